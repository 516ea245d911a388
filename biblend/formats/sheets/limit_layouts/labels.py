"""What the cells around a grid's numbers say of them, and limits that are written as text."""

from __future__ import annotations

from difflib import get_close_matches
from typing import NamedTuple

from biblend.base.fields import show
from biblend.base.patterns import pattern
from biblend.formats.sheets import phrases, units
from biblend.formats.sheets.heading_units import units_in_title
from biblend.formats.sheets.headings import key_of
from biblend.formats.sheets.layout import FOR_INFORMATION, LOW_HIGH, SIDES, Layout
from biblend.formats.sheets.names import Names, fold, split_unit
from biblend.formats.sheets.numerals import parse_numeral, split_label
from biblend.formats.sheets.sheet import NO_VALUE, Sheet
from biblend.formats.sheets.views import Place

NO_LIMIT = "for information"
"""The side of a target or the like."""
BOTH = "min and max"
ON_TARGETS = "the targets and other such figures are no limits, and are not used"
ON_PLAIN_CAPS = "no heading says min or max, so plain figures were read as the greatest shares"
_BOTH_SIDES = ("=", "==", "fixed", "exact", "exactly", "equal", "equals")
_FIGURE = r"\d+(?:[.,]\d+)?"
_RANGE = pattern(rf"({_FIGURE}) ?(\D{{0,8}}?) ?(?:[-\u2013\u2014]|\.\.\.?|to) ?({_FIGURE}) ?(\D{{0,8}})")


class Label(NamedTuple):
    """What the cells above a column, or those before a row, say. Any part may be empty."""

    name: str = ""
    place: Place = (0, 0)
    side: str = ""
    unit: str = ""


class Labels:
    def __init__(self, sheet: Sheet, layout: Layout, products: Names, subjects: Names) -> None:
        self._sheet, self._products, self._subjects = sheet, products, subjects
        self.sides = {**SIDES, **layout.later_headings}

    def is_known(self, name: str) -> bool:
        return bool(self._products.find(name) or self._subjects.find_measured(name))

    def resembles_a_name(self, text: str) -> bool:
        names = (*self._products.names, *self._subjects.names)
        return bool(get_close_matches(fold(text), list(map(fold, names)), 1))

    def read(self, place: Place) -> Label:
        text = self._sheet.text(*place)
        if text in NO_VALUE:
            return Label("", place)
        if self._products.find(text) or self._subjects.find(text):
            return Label(text, place)
        bare, unit = split_unit(text)
        if side := key_of(text, self.sides) or key_of(text, LOW_HIGH):
            return Label("", place, side, unit)
        if units.is_unit(unit) and self._subjects.find(bare):
            return Label(text, place)
        if fold(bare) in FOR_INFORMATION:
            return Label("", place, NO_LIMIT)
        for side, rest in (*phrases.ways_to_split_side(text), phrases.Sided("", text)):
            bare, unit = split_unit(rest)
            if self._products.find(rest) or self._subjects.find(rest):
                return Label(rest, place, side)
            if self._products.find(bare) or (side and self._subjects.find(bare)):
                return Label(bare, place, side, unit)
        side, rest = phrases.split_side(text)
        if not side and (unit := rest.strip("()[]")) in units_in_title(unit) and ("/" in unit or "%" in unit):
            return Label("", place, "", unit)
        if units.share(rest) or (side and phrases.speaks_of_a_share(rest)):
            return Label("", place, side, phrases.share_unit(rest))
        return Label(rest, place, side)


def joined(labels: list[Label]) -> Label:
    """A second name is one that was not understood, such as a unit."""
    named = [label for label in labels if label.name] or [Label()]
    side = next((label.side for label in labels if label.side), "")
    unit = next((label.unit for label in labels if label.unit), named[1].name if len(named) > 1 else "")
    return Label(named[0].name, named[0].place, side, unit)


def side_of_word(text: str) -> list[str]:
    """The sides that a cell such as "min", "<=" or "fixed" gives to figures elsewhere."""
    word = fold(split_unit(text)[0]).rstrip(":")
    if word in _BOTH_SIDES:
        return list(SIDES)
    if word.removesuffix("s") in FOR_INFORMATION or word.startswith("for information"):
        return [NO_LIMIT]
    side = key_of(text, LOW_HIGH) or phrases.side_of_title({"<": "<=", ">": ">="}.get(text, text))
    return [side] if side else []


def written_sides(sheet: Sheet, place: Place) -> dict[str, str]:
    """As `sides_in_cell`, but it refuses a figure such as 1,200."""
    written = sides_in_cell(text := sheet.text(*place))
    if any(found and found.ambiguous for found in (parse_numeral(split_label(x)[0]) for x in written.values())):
        raise sheet.error(f"in {show(text)} a mark may be for decimals or thousands; leave it out", *place)
    return written


def may_state_a_limit(text: str, heading: str) -> bool:
    """A range may also be a code or a date, so it needs a unit or a heading that suits."""
    if _RANGE.fullmatch(text):
        return "%" in text or phrases.speaks_of_limits(heading)
    return phrases.has_side_and_figure(text)


def sides_in_cell(text: str) -> dict[str, str]:
    """The figure for each side in "18-22%" or "max 5". It is empty for any other text."""
    if found := _RANGE.fullmatch(text):
        return {"min": f"{found[1]}{found[2] or found[4]}", "max": f"{found[3]}{found[4] or found[2]}"}
    if text[:1] in ("<", ">") and text[1:2] != "=":  # no recipe is cheapest short of a limit
        text = f"{text[0]}={text[1:]}"
    side, figure = phrases.split_side(text)
    is_cut = any(f"{sign}{figure}" in text for sign in "-\u2212\u2013.,")  # which may belong to the number
    return {side: figure} if side and figure[:1].isdigit() and not is_cut else {}
