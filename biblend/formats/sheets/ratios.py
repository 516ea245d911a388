"""Limits on a ratio such as Ca:P, whose halves may be spelt loosely or be in different units."""

from __future__ import annotations

from biblend.base.fields import show
from biblend.formats.sheets import units
from biblend.formats.sheets.contents import Contents
from biblend.formats.sheets.draft import Draft
from biblend.formats.sheets.names import Meaning, split_unit
from biblend.formats.sheets.numerals import Numeral, parse_numeral
from biblend.formats.sheets.ratio_names import Ratio
from biblend.formats.sheets.table import Row


class Ratios:
    """One that a problem file would not read in the same way becomes a formula, under the name that was typed."""

    def __init__(self, draft: Draft, contents: Contents) -> None:
        self._draft, self._contents = draft, contents
        self._keys: dict[tuple[Meaning, Meaning], str] = {}

    @staticmethod
    def limit(row: Row, side: str) -> float | None:
        """It may be written as a proportion, such as 2:1."""
        text = row.text(side)
        if text.count(":") == 2:  # Excel makes the time 02:01:00 of it
            text = text.removesuffix(":00")
        halves = [parse_numeral(half) for half in text.split(":")]
        match halves:
            case [Numeral(above, _, False), Numeral(below, _, False)] if below:
                return above / below
        return row.limit(side)

    def key(self, ratio: Ratio, row: Row) -> str:
        """That of its requirements."""
        halves, factor = (ratio.above, ratio.below), self._factor(ratio, row)
        if ratio.is_spelt_exactly and factor == 1:
            self._keys.setdefault(halves, ratio.name)
            return ratio.name
        if halves not in self._keys:
            from biblend.problem.formula import spell_name

            quotient = " / ".join(spell_name(half.name, half.kind) for half in halves)
            name = self._keys[halves] = ratio.name
            self._draft.claim(("properties", name), row, "property", f"the property {show(name)}")
            self._draft.spec["properties"][name] = {
                "formula": quotient if factor == 1 else f"{factor:.15g} * {quotient}"
            }
        return self._keys[halves]

    def _factor(self, ratio: Ratio, row: Row) -> float:
        """Halves that are typed with their units are meant in those."""
        contents, halves = self._contents, (ratio.above, ratio.below)
        top, bottom = (contents.size(half.name) if half.kind == "property" else 1.0 for half in halves)
        shown = [contents.unit_shown(half.name) if half.kind == "property" else "fractions" for half in halves]
        if units.are_alike(*shown) or (top and top == bottom):
            return 1.0
        both = f"{show(ratio.above.name)} is in {shown[0]} and {show(ratio.below.name)} in {shown[1]}"
        if top and bottom and not (ratio.is_spelt_exactly and any(split_unit(half.name)[1] for half in halves)):
            self._draft.note(row.table.sheet, f"{both}, so they were converted for {show(ratio.name)}")
            return units.scaled(top, 1 / bottom)
        self._draft.note(row.table.sheet, f"{both}, and they were NOT converted for {show(ratio.name)}")
        return 1.0
