"""A table in a sheet: a header row found by its headings, and the rows below it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from biblend.base.errors import InputError
from biblend.base.fields import show, unknown
from biblend.formats.sheets.names import Names, fold, split_unit
from biblend.formats.sheets.numerals import in_unit
from biblend.formats.sheets.sheet import UNCALCULATED, Sheet, column_letters

Headings = Mapping[str, Sequence[str]]
"""Each key that may head a column, with its other spellings."""

_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "description", "unit", "units"}
_SPREADSHEET_ERRORS = {"#N/A", "#REF!", "#NAME?", "#VALUE!", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", UNCALCULATED}
_FLAGS = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(("false", "no", "n", "0"), False)
_MOST_TITLE_ROWS = 50


def is_remark(heading: str) -> bool:
    return heading.startswith("#") or fold(heading) in _REMARKS


def is_summary(name: str) -> bool:
    return fold(split_unit(name)[0]).rstrip(":") in ("total", "totals", "sum", "average")


def key_of(heading: str, headings: Headings) -> str | None:
    """The key that a heading spells, with or without a unit."""
    folded = fold(split_unit(heading)[0].rstrip(":*").replace("-", " "))
    return next((key for key, others in headings.items() if folded in others or folded == fold(key)), None)


def resembled_key(heading: str, headings: Headings) -> str | None:
    """The key that a heading may be a misspelling or a longer form of."""
    from difflib import get_close_matches

    keys = {fold(spelling): key for key, others in headings.items() for spelling in (key, *others)}
    folded = fold(split_unit(heading)[0])
    close = get_close_matches(folded, keys, 1, 0.75) or [word for word in folded.split() if word in keys]
    return keys[close[0]] if close else None


def find_header(sheet: Sheet, headings: Headings, required: Sequence[str]) -> tuple[int, list[str]]:
    """The first row with all the required headings, or else the nearest to that; and the headings that it lacks."""
    best = 0, list(required)
    filled = (row for row, cells in enumerate(sheet.grid) if any(cell != "" for cell in cells))
    for _, row in zip(range(_MOST_TITLE_ROWS), filled, strict=False):
        keys = {key_of(sheet.text(row, column), headings) for column in range(len(sheet.grid[row]))}
        missing = [key for key in required if key not in keys]
        if not missing:
            return row, missing
        if len(missing) < len(best[1]):
            best = row, missing
    return best


class Table:
    """`columns` maps the keys found to their columns, and `others` maps the remaining headings, as typed."""

    def __init__(self, sheet: Sheet, headings: Headings, required: Sequence[str]) -> None:
        self.sheet, self.headings = sheet, headings
        self.header, missing = find_header(sheet, headings, required)
        if len(missing) == len(required):
            raise sheet.error(f"found no header row, which needs the headings {' and '.join(map(show, required))}")
        titles = [sheet.text(self.header, column) for column in range(len(sheet.grid[self.header]))]
        if missing:
            found = ", ".join(show(title) for title in titles[:12] if title)
            raise sheet.error(f"no column is headed {show(missing[0])}; found {found}", self.header)
        self.columns: dict[str, int] = {}
        self.others: dict[str, int] = {}
        for column, title in enumerate(titles):
            if title and not is_remark(title):
                key = key_of(title, headings)
                place, name = (self.columns, key) if key else (self.others, title)
                if name in place:
                    complaint = f"{show(name)} heads column {column_letters(place[name])} already"
                    raise sheet.error(f"{complaint}; start a heading with # to skip its column", self.header, column)
                place[name] = column
        self.units = {key: split_unit(titles[column])[1] for key, column in self.columns.items()}
        self.percent_others: set[str] = set()
        """The other headings that have "%" below them, in a row of units."""
        row = self.header + 1
        has_units = row < len(sheet.grid) and self._holds_units(Row(self, row), required[0])
        self.rows = list(self._rows(titles, row + has_units))
        if has_units:
            marked = {column for column in range(len(titles)) if sheet.text(row, column).strip("()[]") == "%"}
            self.units |= {key: "%" for key, column in self.columns.items() if column in marked}
            self.percent_others = {title for title, column in self.others.items() if column in marked}

    def _holds_units(self, row: Row, first_key: str) -> bool:
        """A second header row: right below the first, with no name and no number."""
        return row.text(first_key) in ("", "-") and not any(
            self.sheet.holds_number(row.index, column) for column in range(len(self.sheet.grid[row.index]))
        )

    def _rows(self, titles: list[str], start: int) -> Iterator[Row]:
        sheet, keyed = self.sheet, list(self.columns.values())
        first = min(column for column, title in enumerate(titles) if title)
        gaps = [column for column in range(first, len(titles)) if not titles[column]]
        for row in range(start, len(sheet.grid)):
            cells = sheet.grid[row]
            if not any(sheet.text(row, column) for column in keyed):
                if any(sheet.holds_number(row, column) for column in self.others.values()):
                    yield Row(self, row)  # its missing name is then reported
            elif cells != sheet.grid[self.header]:
                for column in (*gaps, *range(len(titles), len(cells))):
                    if sheet.holds_number(row, column):
                        complaint = f"{show(sheet.text(row, column))} stands under no heading"
                        raise sheet.error(f"{complaint}; is one missing, or has a comma split a number?", row, column)
                yield Row(self, row)

    def refuse_other_columns(self) -> None:
        for title, column in self.others.items():
            complaint = unknown("heading", title, self.headings)
            raise self.sheet.error(f"{complaint} (start it with # to skip the column)", self.header, column)


class Row:
    """One row of a table. A key whose column is absent reads as blank."""

    __slots__ = ("index", "table")

    def __init__(self, table: Table, index: int) -> None:
        self.table, self.index = table, index

    def place(self, key: str | None = None) -> str:
        return self.table.sheet.place(self.index, self.table.columns.get(key or ""))

    def error(self, key: str | None, complaint: str) -> InputError:
        return self.table.sheet.error(complaint, self.index, self.table.columns.get(key or ""))

    def text(self, key: str) -> str:
        column = self.table.columns.get(key)
        text = "" if column is None else self.table.sheet.text(self.index, column)
        if text in _SPREADSHEET_ERRORS:
            raise self.error(key, f"{key}: the cell holds {text}")
        return text

    def name(self, key: str) -> str:
        if not (text := self.text(key)):
            raise self.error(key, f"the {key} is blank")
        return text

    def known(self, key: str, names: Names) -> str:
        """The name in this cell, spelt as where it is defined."""
        text = self.name(key)
        if (name := names.find(text)) is None:
            raise self.error(key, unknown(key, text, names.names))
        return name

    def number(self, key: str) -> float | None:
        column = self.table.columns.get(key)
        return None if column is None else self.table.sheet.number(self.index, column, key)

    def fraction(self, key: str) -> float | None:
        """Like `number`, but under a heading such as "max (%)" a plain 5 is 0.05."""
        value = self.number(key)
        return None if value is None else in_unit(value, self.table.units[key])

    def flag(self, key: str) -> bool | None:
        text = self.text(key)
        if text and text.casefold() not in _FLAGS:
            raise self.error(key, f"{key}: expected yes or no, not {show(text)}")
        return _FLAGS.get(text.casefold())
