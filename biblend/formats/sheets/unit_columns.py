"""Columns that give each row's unit, and which numbers they are for."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from itertools import islice, takewhile
from typing import NamedTuple

from biblend.base.fields import show
from biblend.base.figures import listed
from biblend.base.patterns import pattern
from biblend.formats.sheets import units
from biblend.formats.sheets.heading_units import MASS_KEYS, MEASURED_KEYS, SHARE_KEYS
from biblend.formats.sheets.names import fold, is_unit_heading, split_unit
from biblend.formats.sheets.sheet import NO_VALUE, Sheet, column_letters

_IF_IT_HOLDS_UNITS = ("per", "in", "um", "u/m", "einheit", "measure", "weighed in")
_OF_ANOTHER = pattern(r"(.+?)d? (?:units?|uom|per|basis)|units? (?:of |\()([^)]+)\)?")
_OF_A_SALE = ("sold by", "sold per", "purchase unit", "buying unit")  # beside a price that has no unit of its own
_OF_THE_ITEM = ("uom", "u o m", "unit of measure")  # in which it is both priced and stocked
_PRICE_OR_PACK = pattern(r"\b(price|cost|pack|bag)")
_TAKE_UNITS = (*MEASURED_KEYS, "value", "formula")
_MOST_SAMPLED = 200


class Header(NamedTuple):
    sheet: Sheet
    titles: list[str]
    units: list[str]
    """By column."""
    columns: Mapping[str, int]
    rows: list[int]
    """Those below it."""
    key_of: Callable[[str], str | None]


class UnitColumns:
    """Under a heading that does not speak of units, "t" or "MG" may say how a material is sold, or where.

    Such a column is not used, but named.
    """

    def __init__(self, header: Header, candidates: list[int], is_grid: bool) -> None:
        """In a grid, every column of numbers takes a unit."""
        self._header, self._is_grid = header, is_grid
        self._keys = {column: key for key, column in header.columns.items()}
        self._texts = {column: self._sample(column) for column in candidates}
        self.for_column: dict[int, int] = {}
        plain = [column for column in candidates if self._is_plain(column)]
        if len(plain) == 1:
            self.for_column = dict.fromkeys(self._of_a_lone(plain[0]), plain[0])
        elif plain:
            lead = not self._run(plain[0], -1) and all(self._run(column, 1) for column in plain)
            self.for_column = {at: column for column in plain for at in self._run(column, 1 if lead else -1)}
        for column in candidates:
            if (target := self._named_by(column)) is not None:
                self.for_column[target] = column
        self.taken = {*plain, *self.for_column.values()}

    def _sample(self, column: int) -> list[str]:
        texts = (self._header.sheet.text(row, column) for row in self._header.rows)
        return list(islice(dict.fromkeys(text for text in texts if text not in NO_VALUE), _MOST_SAMPLED))

    def _title(self, column: int) -> str:
        return "".join(self._header.titles[column : column + 1])

    def _kinds(self, column: int) -> set[str]:
        return set(map(units.kind, self._texts[column])) - {""}

    def _holds_units(self, column: int, is_unit: Callable[[str], object]) -> bool:
        texts = self._texts[column]
        return 2 * sum(bool(is_unit(text)) for text in texts) >= len(texts) > 0

    def _is_plain(self, column: int) -> bool:
        """Whether it is one of units that does not say whose they are."""
        if title := self._title(column):
            return is_unit_heading(title) or (
                fold(title) in _IF_IT_HOLDS_UNITS and self._holds_units(column, units.kind)
            )
        is_in_place = self._run(column, -1) or ("cost" not in self._header.columns and column > min(self._keys))
        return bool(is_in_place) and self._holds_units(column, units.is_unit)

    def _named_by(self, column: int) -> int | None:
        """The column of "Stock" for "Stock unit"."""
        header, found = self._header, _OF_ANOTHER.fullmatch(fold(self._title(column)))
        if fold(self._title(column)) in _OF_A_SALE and self._keys.get(column - 1) == "cost" and self._kinds(column):
            return None if units.price_within(header.units[column - 1]).per else column - 1
        if not (found and self._kinds(column)):
            return None
        for name in filter(None, (found[1], found[1] and f"{found[1]}d", found[2])):
            if (key := header.key_of(name)) in header.columns:
                return header.columns[key] if key in _TAKE_UNITS else None
            for at, title in enumerate(header.titles):
                if name in (fold(title), fold(split_unit(title)[0])) and self._suits(column, at):
                    return at
        return None

    def _is_figures(self, column: int) -> bool:
        """Of the columns that have no key."""
        sheet = self._header.sheet
        has_numbers = any(sheet.holds_number(row, column) for row in self._header.rows)
        return column not in self._keys and bool(self._title(column)) and has_numbers

    def _suits(self, column: int, target: int) -> bool:
        kinds, key, is_materials = self._kinds(column), self._keys.get(target), "cost" in self._header.columns
        if key != "cost" and any(text[0].isdigit() and units.mass(text) for text in self._texts[column]):
            return False  # a price may be for "25 kg", but beside an amount that is the size of a pack
        if key is None:
            return self._is_figures(target) and (self._is_grid or (is_materials and "share" in kinds))
        if key == "cost":
            has_its_own = "price" not in kinds and "/" in units.plain_unit(self._header.units[target])
            return "share" not in kinds and not has_its_own
        if is_materials:
            return "price" not in kinds and (key in SHARE_KEYS or (key in MASS_KEYS and "share" not in kinds))
        return key in _TAKE_UNITS and not (key in MASS_KEYS and "price" in kinds)

    def _run(self, column: int, step: int) -> list[int]:
        """The numbers next to it on one side. Only those of one kind, such as a min and a max, share it."""

        def kind(at: int) -> object:
            key = self._keys.get(at, "")
            return "mass" if key in MASS_KEYS else key if key == "cost" else bool(key) or self._is_grid or at

        beside = range(column + step, -1 if step < 0 else len(self._header.titles), step)
        return list(takewhile(lambda at: kind(at) == kind(column + step) and self._suits(column, at), beside))

    def _of_a_lone(self, column: int) -> list[int]:
        """It is for all that it can be for. Among materials, those beside it come first."""
        header, kinds = self._header, self._kinds(column)
        suited = [
            at for at in range(len(header.titles)) if (self._is_grid or at in self._keys) and self._suits(column, at)
        ]
        if "cost" not in header.columns:
            if self._is_figures(column - 1) and _PRICE_OR_PACK.search(fold(self._title(column - 1))):
                return []
            follows_another = not self._is_grid and self._is_figures(column - 1)
            return [at for at in suited if not (follows_another and header.units[at])]
        if kinds == {"mass"} and fold(self._title(column)) in _OF_THE_ITEM:
            return [at for at in suited if self._keys[at] not in SHARE_KEYS and not units.is_unit(header.units[at])]
        if (beside := self._run(column, -1)) or (self._keys.get(column - 1) == "cost" and "share" not in kinds):
            return beside
        return [at for at in suited if (self._keys[at] in SHARE_KEYS) == ("share" in kinds)]

    def remarks(self) -> Iterator[str]:
        header = self._header
        if unused := [at for at in self._texts if at not in self.for_column.values() and self._may_be_meant(at)]:
            advice = 'if they are meant, head it "unit" and put it after its numbers'
            yield f"the units in {self._named(unused)} are NOT used; {advice}"
        for target, column in self.for_column.items():
            key, stated = self._keys.get(target) or show(header.titles[target]), header.units[target]
            taken = f"the units in {self._named([column])} were taken for the {key}"
            mass = units.mass(units.price(stated).per) if key in (*MASS_KEYS, "cost") else None
            if mass and any(units.mass(units.price(text).per) not in (mass, None) for text in self._texts[column]):
                yield f"{taken}, and not the {show(stated)} in its heading"
            elif not self._title(column):
                yield (
                    taken
                    if target in self._keys
                    else f"the units in {self._named([column])} were taken for the figures"
                )

    def _may_be_meant(self, column: int) -> bool:
        texts, title = self._texts[column], self._title(column)
        if any("/" in units.plain_unit(text) and units.is_unit(text) for text in texts):
            return True
        is_telling = column in self.taken or not title or _OF_ANOTHER.fullmatch(fold(title)) or len(texts) > 1
        is_beside = self._keys.get(column - 1) in _TAKE_UNITS
        has_units = self._holds_units(column, units.kind) and (
            is_beside or column in self.taken or any(map(units.is_unit, texts))
        )
        return bool(is_telling or is_beside) and has_units

    def _named(self, columns: list[int]) -> str:
        return listed("column", [self._title(column) or column_letters(column) for column in columns])
