"""Demands, stock and prices in one unit of mass: that of the first demand."""

from __future__ import annotations

from biblend.base.fields import show
from biblend.formats.sheets import units
from biblend.formats.sheets.draft import Draft
from biblend.formats.sheets.layout import MATERIALS, PRODUCTS, STOCK
from biblend.formats.sheets.table import Row


class Amounts:
    """A number with no unit is taken to be in that one. Where the demands have none, the prices' stands in."""

    def __init__(self, draft: Draft) -> None:
        self._draft, self._currency = draft, ""
        stated = (
            unit.rpartition("/")[2] if key == "cost" else unit
            for layout, key in (
                (PRODUCTS, "demand"),
                (MATERIALS, "cost"),
                (MATERIALS, "available"),
                (STOCK, "available"),
            )
            for row in draft.rows(layout)
            if (unit := row.unit(key)) and (key != "cost" or "/" in unit or units.price(unit))
        )
        self.unit = next(stated, "").strip().removeprefix("per ")
        self._assumed = not any(row.unit("demand") for row in draft.rows(PRODUCTS))

    def amount(self, row: Row, key: str) -> float | None:
        value, unit = row.limit(key) if key != "demand" else row.number(key), row.unit(key)
        if value is None or not unit:
            return None if value is None else float(value)
        return units.scaled(float(value), self._factor(row, key, unit, unit, units.mass(unit)))

    def cost(self, row: Row) -> float | None:
        value, unit = row.number("cost"), row.unit("cost")
        if value is None or not ((price := units.price(unit)) or "/" in unit):
            return None if value is None else float(value)
        if price and price.currency:
            self._currency = self._currency or price.currency
            if price.currency != self._currency:
                both = f"{show(self._currency)} and {show(price.currency)}"
                self._draft.note(row.table.sheet, f"prices are in {both}, and were NOT converted")
        factor = self._factor(row, "cost", unit, unit.rpartition("/")[2], price and price.kilograms)
        return units.scaled(float(value), 1 / factor)

    def _factor(self, row: Row, key: str, written: str, unit: str, kilograms: float | None) -> float:
        common, sheet = units.mass(self.unit), row.table.sheet
        if units.plain_unit(unit) == units.plain_unit(self.unit) or (common and kilograms == common):
            return 1.0
        if self._assumed:
            self._draft.note(
                self._draft.sheets[PRODUCTS], f"the demands have no unit, and were taken as {show(self.unit)}"
            )
        if not (common and kilograms):
            self._draft.note(sheet, f"{key} in {show(written)} cannot be converted to {show(self.unit)}, and was NOT")
            return 1.0
        target = f"per {self.unit}" if key == "cost" else self.unit
        self._draft.note(sheet, f"{key} was converted from {show(written)} to {show(target)}")
        return kilograms / common
