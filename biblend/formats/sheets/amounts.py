"""Demands, stock and prices in one unit of mass: that of the first demand."""

from __future__ import annotations

from biblend.base.fields import printable, show
from biblend.formats.sheets import units
from biblend.formats.sheets.draft import Draft
from biblend.formats.sheets.layout import MATERIALS, PRODUCTS, STOCK
from biblend.formats.sheets.table import Row
from biblend.problem.measures import Units

_DEMANDS = ("demand", "demand_min", "demand_max")


class Amounts:
    """A number with no unit is taken to be in that one. Where the demands have none, the prices' stands in."""

    def __init__(self, draft: Draft) -> None:
        self._draft, self._currency = draft, ""
        self._has_one_unit = self._has_one_currency = True
        places = [(PRODUCTS, key) for key in _DEMANDS]
        places += [(MATERIALS, "cost"), (MATERIALS, "available"), (STOCK, "available")]
        stated = (
            _price_of(row)[1] if key == "cost" else row.unit(key) for each, key in places for row in draft.rows(each)
        )
        self.unit = next(filter(None, stated), "")
        self._assumed = not any(row.unit(key) for row in draft.rows(PRODUCTS) for key in _DEMANDS)

    @property
    def labels(self) -> Units:
        """For the reports. What does not hold for all the numbers is left out."""
        currency = self._currency.upper() if self._has_one_currency and len(self._currency) <= 3 else ""
        return Units(printable(units.symbol(self.unit)) if self._has_one_unit else "", printable(currency))

    def amount(self, row: Row, key: str) -> float | None:
        value, unit = row.limit(key) if key != "demand" else row.number(key), row.unit(key)
        if value is None or not unit:
            return None if value is None else float(value)
        return units.scaled(float(value), self._factor(row, key, unit, unit, units.mass(unit)))

    def cost(self, row: Row) -> float | None:
        value, (currency, per) = row.number("cost"), _price_of(row)
        self._currency = self._currency or currency
        if currency not in ("", self._currency):
            self._has_one_currency, both = False, f"{show(self._currency)} and {show(currency)}"
            self._draft.note(row.table.sheet, f"prices are in {both}, and were NOT converted")
        if value is None or not per:
            return None if value is None else float(value)
        return units.scaled(float(value), 1 / self._factor(row, "cost", row.unit("cost"), per, units.mass(per)))

    def cost_limit(self, row: Row, value: float, unit: str) -> float:
        """One with no unit is in that of the prices, if they share one."""
        currency, per = units.price(unit)
        if currency and self._currency not in ("", currency):
            both = f"{show(currency)} and prices in {show(self._currency)}"
            self._draft.note(row.table.sheet, f"a limit on the cost is in {both}, and it was NOT converted")
        if not per and "cost" in self._draft.converted:
            pers = {_price_of(each).per for each in self._draft.rows(MATERIALS)} - {""}
            if len({units.mass(each) for each in pers}) > 1:
                raise row.error(
                    "property", "the prices are in several units; give this limit its own, as in cost (€/t)"
                )
            per = min(pers)
        if not per:
            return float(value)
        if not self.unit:
            self._draft.note(row.table.sheet, f"the prices have no unit, and were taken as {show(unit)}")
            return float(value)
        return units.scaled(float(value), 1 / self._factor(row, "cost", unit or f"per {per}", per, units.mass(per)))

    def _factor(self, row: Row, key: str, written: str, unit: str, kilograms: float | None) -> float:
        common, sheet = units.mass(self.unit), row.table.sheet
        if units.plain_unit(unit) == units.plain_unit(self.unit) or (common and kilograms == common):
            return 1.0
        if self._assumed:
            self._draft.note(
                self._draft.sheets[PRODUCTS], f"the demands have no unit, and were taken as {show(self.unit)}"
            )
        if not (common and kilograms):
            self._has_one_unit = False
            self._draft.note(sheet, f"{key} in {show(written)} cannot be converted to {show(self.unit)}, and was NOT")
            return 1.0
        target = f"per {self.unit}" if key == "cost" else self.unit
        self._draft.note(sheet, f"{key} was converted from {show(written)} to {show(target)}")
        self._draft.converted.add(key)
        return kilograms / common


def _price_of(row: Row) -> units.Price:
    """Brackets in a heading may hold anything, such as a month, while a column of units holds units."""
    price = units.price(unit := row.unit("cost"))
    is_stated = not unit or row.own_unit("cost") or "/" in units.plain_unit(unit) or units.mass(price.per)
    return price if is_stated else price._replace(per="")
