"""Demands, stock and prices in one unit of mass: that of the first demand."""

from __future__ import annotations

from itertools import chain

from biblend.base.fields import printable, show
from biblend.formats.sheets import units
from biblend.formats.sheets.draft import Draft
from biblend.formats.sheets.layout import MATERIALS, PRODUCTS, STOCK, STOCK_KEYS, Layout
from biblend.formats.sheets.names import fold
from biblend.formats.sheets.sheet import NO_VALUE, Sheet
from biblend.formats.sheets.table import Row
from biblend.problem.measures import Units

_DEMANDS = ("demand", "demand_min", "demand_max")
_CURRENCY_HEADINGS = ("currency", "curr", "ccy")


class Amounts:
    """A number with no unit is taken to be in that one. Where the demands have none, the prices' stands in."""

    def __init__(self, draft: Draft) -> None:
        self._draft, self._currency = draft, ""
        self._has_one_unit = self._has_one_currency = True
        others = draft.tables[MATERIALS].others
        self._currency_column = next((at for title, at in others.items() if fold(title) in _CURRENCY_HEADINGS), None)
        places = [(PRODUCTS, key) for key in _DEMANDS]
        places += [(MATERIALS, "cost"), (MATERIALS, "available"), (STOCK, "available")]
        stated = (
            self._price(row).per if key == "cost" else row.unit(key) for each, key in places for row in draft.rows(each)
        )
        self._in_names: dict[Row, str] = {}
        """The units of prices."""
        self._with_named_units = [each for each in (MATERIALS, PRODUCTS) if _may_name_units(draft, each)]
        if MATERIALS in self._with_named_units:
            from biblend.formats.sheets.item_units import price_units

            self._in_names = price_units(draft)
        named = (units.price_within(each).per for each in self._in_names.values())
        self.unit, self._period = units.split_period(next(filter(None, chain(stated, named)), ""))
        self._bare: dict[tuple[Sheet, str], None] = {}
        """The columns in which a number has no unit."""
        self._labelled: set[tuple[Sheet, str]] = set()
        """Those in which one has."""
        self._has_several_units = False

    @property
    def labels(self) -> Units:
        """For the reports. What does not hold for all the numbers is left out."""
        currency = self._currency.upper() if self._has_one_currency and len(self._currency) <= 3 else ""
        return Units(printable(units.symbol(self.unit)) if self._has_one_unit else "", printable(currency))

    def amount(self, row: Row, key: str) -> float | None:
        if (value := row.limit(key) if key != "demand" else row.number(key)) is None:
            return None
        written = row.unit(key)
        unit, period = units.split_period(written)
        if period and self._period not in ("", period):
            self._draft.note(row.table.sheet, f"{key} is for one {period}, and was NOT converted to one {self._period}")
        return units.scaled(float(value), self._factor(row, key, written, unit) if value else 1.0)

    def cost(self, row: Row) -> float | None:
        value, in_name = row.number("cost"), self._in_names.get(row, "")
        currency, per = price = self._price(row, in_name)
        self._currency = self._currency or currency
        if currency not in ("", self._currency):
            self._has_one_currency, both = False, f"{show(self._currency)} and {show(currency)}"
            self._draft.note(row.table.sheet, f"prices are in {both}, and were NOT converted")
        if not value:
            return None if value is None else float(value)
        written = per and row.unit("cost")
        if in_name and price != self._price(row):
            written, name = units.spell_price(price), row.text("material")
            self._draft.note(
                row.table.sheet, f"the cost of {show(name)} was taken in {show(written)}, from its name or title"
            )
        return units.scaled(float(value), 1 / self._factor(row, "cost", written, per))

    def _price(self, row: Row, in_name: str = "") -> units.Price:
        """Its cell, a column of units, its name and the heading may each give a part. A heading may hold anything."""
        table, currency, per = row.table, "", ""
        if (column := table.columns.get("cost")) is None:
            return units.Price("", "")
        if self._currency_column is not None and (text := table.sheet.text(row.index, self._currency_column)):
            currency = "" if text in NO_VALUE else units.currency(text) or text.casefold()
        beside = table.unit_beside(row.index, column) if table.unit_columns else ""
        for text in (table.sheet.unit_in(row.index, column), beside, in_name):
            if text:
                parts = units.pack_price(text)
                currency, per = currency or parts.currency, per or parts.per
        parts = units.price_within(table.units[column])
        return units.Price(currency or parts.currency, per or parts.per) if currency or per else parts

    def cost_limit(self, row: Row, value: float, unit: str) -> float:
        """One with no unit is in that of the prices, if they share one."""
        currency, per = units.price_within(unit)
        if currency and self._currency not in ("", currency):
            both = f"{show(currency)} and prices in {show(self._currency)}"
            self._draft.note(row.table.sheet, f"a limit on the cost is in {both}, and it was NOT converted")
        if not per and "cost" in self._draft.converted:
            pers = {self._price(each, self._in_names.get(each, "")).per for each in self._draft.rows(MATERIALS)} - {""}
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
        return units.scaled(float(value), 1 / self._factor(row, "cost", unit or f"per {per}", per))

    def _factor(self, row: Row, key: str, written: str, unit: str) -> float:
        if not unit:
            self._bare[row.table.sheet, key] = None
            return 1.0
        self._labelled.add((row.table.sheet, key))
        common, kilograms, sheet = units.mass(self.unit), units.mass(unit), row.table.sheet
        if units.plain_unit(unit) == units.plain_unit(self.unit) or (common and kilograms == common):
            return 1.0
        self._has_several_units = True
        if not (common and kilograms):
            self._has_one_unit = False
            self._draft.note(sheet, f"{key} in {show(written)} cannot be converted to {show(self.unit)}, and was NOT")
            return 1.0
        self._draft.note(sheet, f"{key} was converted from {show(written)} to {self._target(key)}")
        self._draft.converted.add(key)
        return kilograms / common

    def _target(self, key: str) -> str:
        return show(f"per {self.unit}" if key == "cost" else self.unit)

    def tell_assumed(self) -> None:
        """A number with no unit is in doubt among several units, and in a column where others state theirs."""
        for sheet, key in (each for each in self._bare if self._has_several_units or each in self._labelled):
            subject = "demands have" if key in _DEMANDS else f"figures for {key} have"
            self._draft.note(sheet, f"where the {subject} no unit, they were taken as {self._target(key)}")
        for layout in self._with_named_units:
            from biblend.formats.sheets.item_units import doubt_masses

            doubt_masses(self._draft, layout, self.unit, self._stated_masses)

    def _stated_masses(self, row: Row) -> list[str]:
        """One for each price, stock or demand in the row; empty where none is stated."""
        keys = (key for key in (*STOCK_KEYS, *_DEMANDS) if row.text(key) not in NO_VALUE)
        return [units.split_period(row.unit(key))[0] for key in keys] + [self._price(row).per] * bool(row.text("cost"))


def _may_name_units(draft: Draft, layout: Layout) -> bool:
    table = draft.tables[layout]
    column = table.columns[layout.required[0]]
    names = " ".join([table.sheet.text(row.index, column) for row in table.rows]).lower()
    return not names.isascii() or any(hint in names for hint in ("(", "[", "/", ",", " per ", " kg"))
