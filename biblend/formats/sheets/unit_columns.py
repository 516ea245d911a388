"""Columns that give each row's unit, and which numbers they are for."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from itertools import takewhile

from biblend.base.fields import show
from biblend.base.figures import listed
from biblend.base.patterns import pattern
from biblend.formats.sheets import units
from biblend.formats.sheets.names import fold, split_unit
from biblend.formats.sheets.sheet import NO_VALUE, Sheet

UNIT_HEADINGS = ("unit", "units", "uom", "unit of measure")
_IF_IT_HOLDS_UNITS = ("per", "in", "um", "u/m", "einheit")
_OF_ANOTHER = pattern(r"(.+) (?:units?|uom|per)|units? of (.+)")
_MEASURED: tuple[str, ...] = ("min", "max", "min_dose", "demand", "amount", "available", "must_use", "value", "formula")
_MEASURED += ("demand_min", "demand_max", "total_min", "total_max")
_MASSES = ("cost", "demand", "demand_min", "demand_max", "amount", "available", "must_use")


def is_unit_heading(heading: str) -> bool:
    return fold(heading) in UNIT_HEADINGS


class UnitColumns:
    """Only a heading makes a column one of units. Under any other, "t" or "MG" may say how it is sold, or where."""

    def __init__(self, sheet: Sheet, titles: list[str], start: int) -> None:
        self._sheet, self._titles, self._rows = sheet, titles, range(start, len(sheet.grid))
        self._plain = [column for column, title in enumerate(titles) if is_unit_heading(title)]
        self._named: dict[int, str] = {}
        """Such as "Stock unit", each with the name before that."""
        self._unused: set[int] = set()

    def take_from(self, others: dict[str, int], columns: Mapping[str, int]) -> None:
        measured = {at for key, at in columns.items() if key == "cost" or key in _MEASURED}
        for title, column in list(others.items()):
            texts = self._texts(column)
            if not units.is_unit(first := next(texts, "")) or not all(map(units.is_unit, found := {first, *texts})):
                continue
            if fold(title) in _IF_IT_HOLDS_UNITS:
                self._plain = sorted([*self._plain, others.pop(title)])
            elif of_another := _OF_ANOTHER.fullmatch(fold(title)):
                self._named[others.pop(title)] = of_another[1] or of_another[2]
                self._unused.add(column)
            elif len(found) > 1 or column - 1 in measured:
                self._unused.add(column)

    def for_keys(
        self, columns: Mapping[str, int], in_headings: Mapping[str, str], key_of: Callable[[str], str | None]
    ) -> dict[str, int]:
        found = self._for_keys_nearby(columns, in_headings)
        found |= {key: column for column, name in self._named.items() if (key := key_of(name)) and key in columns}
        if "cost" in columns:
            self._unused.update(column for column in self._plain if any(map(units.mass, self._texts(column))))
        self._unused -= set(found.values())
        return found

    def _for_keys_nearby(self, columns: Mapping[str, int], in_headings: Mapping[str, str]) -> dict[str, int]:
        """A column of units is for the numbers just before it. A lone one is for all that it can be for."""
        keys_at, beside = {at: key for key, at in columns.items()}, dict[str, int]()
        for column in self._plain:
            run = takewhile(lambda key: key in _MEASURED, (keys_at.get(at, "") for at in range(column - 1, -1, -1)))
            beside |= dict.fromkeys(["cost"] if keys_at.get(column - 1) == "cost" else run, column)
        if len(self._plain) != 1:
            return beside
        (lone,) = self._plain
        if "cost" not in columns:
            return dict.fromkeys(columns.keys() & _MEASURED, lone)
        per = any("/" in text for text in self._texts(lone))
        keys = ("cost",) if per else beside or ("cost", "available", "must_use")
        has_its_own = {"cost"} if not per and "/" in units.plain_unit(in_headings["cost"]) else set()
        return dict.fromkeys((columns.keys() & keys) - has_its_own, lone)

    def for_column(self, column: int) -> int | None:
        """Of a grid."""
        title = self._titles[column]
        named = (at for at, name in self._named.items() if name in (fold(title), fold(split_unit(title)[0])))
        found = next(named, next((at for at in self._plain if at > column or len(self._plain) == 1), None))
        self._unused -= {found}
        return found

    def remarks(self, for_keys: Mapping[str, int], in_headings: Mapping[str, str]) -> Iterator[str]:
        if self._unused:
            names = listed("column", [self._titles[column] for column in sorted(self._unused)])
            yield f'the units in {names} are NOT used; if they are meant, head it "unit" and put it after its numbers'
        for key, column in for_keys.items():
            stated = units.mass_meant(in_headings[key]) if key in _MASSES else None
            if stated and any(units.mass_meant(text) not in (stated, None) for text in self._texts(column)):
                taken = f"the units in {listed('column', [self._titles[column]])} were taken for the {key}"
                yield f"{taken}, and not the {show(in_headings[key])} in its heading"

    def _texts(self, column: int) -> Iterator[str]:
        return (text for row in self._rows if (text := self._sheet.text(row, column)) not in NO_VALUE)
