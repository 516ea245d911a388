"""A table in a sheet: a header row found by its headings, and the rows below it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import lru_cache

from biblend.base.errors import InputError
from biblend.base.fields import show, unknown
from biblend.base.figures import listed
from biblend.formats.sheets import units
from biblend.formats.sheets.names import Names, fold, has_bare_unit, split_unit
from biblend.formats.sheets.numerals import in_unit
from biblend.formats.sheets.sheet import NO_VALUE, UNCALCULATED, Sheet, column_letters
from biblend.formats.sheets.unit_columns import UNIT_HEADINGS, UnitColumns

Headings = Mapping[str, Collection[str]]
"""Each key that may head a column, with its other spellings."""

_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "description", *UNIT_HEADINGS}
_SPREADSHEET_ERRORS = {"#N/A", "#REF!", "#NAME?", "#VALUE!", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", UNCALCULATED}
_FLAGS = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(("false", "no", "n", "0"), False)
MOST_TITLE_ROWS = 50
PERCENT_WORDS = ("pct", "percent")
_NO_LIMIT = ("no limit", "unlimited", "\u221e")  # not "none" or "n/a", which may mean 0


def is_remark(heading: str) -> bool:
    return heading.startswith("#") or fold(heading) in _REMARKS


@lru_cache(4096)
def _spelling(heading: str) -> tuple[str, str]:
    """As the other spellings are written, and as a key is."""
    folded = fold(split_unit(heading)[0].rstrip(":*").replace("-", " "))
    return folded, folded.replace(" ", "_")


def key_of(heading: str, headings: Headings) -> str | None:
    """The key that a heading spells, with or without a unit."""
    folded, as_key = _spelling(heading)
    for key, others in headings.items():
        if as_key == key or folded in others:
            return key
    return None


def resembled_key(heading: str, headings: Headings) -> str | None:
    """The key that a heading may be a misspelling or a longer form of."""
    from difflib import get_close_matches

    keys = {fold(spelling): key for key, others in headings.items() for spelling in (key, *others)}
    folded = fold(split_unit(heading)[0])
    close = get_close_matches(folded, keys, 1, 0.75) or [word for word in folded.split() if word in keys]
    return keys[close[0]] if close else None


def _keys_plainly_headed(titles: list[str], headings: Headings) -> set[str | None]:
    return {key_of(title, headings) for title in titles if not has_bare_unit(title)}


def _unit_in_words(heading: str) -> str:
    return heading if units.mass(heading) else "%" if fold(heading).rpartition(" ")[2] in PERCENT_WORDS else ""


def find_header(sheet: Sheet, headings: Headings, required: Sequence[str]) -> tuple[int, list[str]]:
    """The first row with all the required headings, or else the nearest to that; and the headings that it lacks."""
    best = 0, list(required)
    filled = (row for row, cells in enumerate(sheet.grid) if cells.count("") < len(cells))
    for _, row in zip(range(MOST_TITLE_ROWS), filled, strict=False):
        keys = {key_of(title, headings) for title in sheet.texts(row) if title}
        missing = [key for key in required if key not in keys]
        if not missing:
            return row, missing
        if len(missing) < len(best[1]):
            best = row, missing
    return best


class Table:
    """`columns` maps the keys found to their columns, and `others` maps the remaining headings, as typed."""

    def __init__(
        self,
        sheet: Sheet,
        headings: Headings,
        required: Sequence[str],
        is_name: Callable[[str], object] = lambda _: False,
    ) -> None:
        """`is_name` knows headings, such as "#2 corn", that only look like remarks."""
        self.sheet, self.headings = sheet, headings
        self.header, missing = find_header(sheet, headings, required)
        if len(missing) == len(required):
            raise sheet.error(f"found no header row, which needs the headings {' and '.join(map(show, required))}")
        titles = sheet.texts(self.header)
        if missing:
            found = ", ".join(show(title) for title in titles[:12] if title)
            raise sheet.error(f"no column is headed {show(missing[0])}; found {found}", self.header)
        self.columns: dict[str, int] = {}
        self.others: dict[str, int] = {}
        for column, title in enumerate(titles):
            if title and (not is_remark(title) or is_name(title)):
                key = key_of(title, headings)
                if key and has_bare_unit(title) and key in _keys_plainly_headed(titles, headings):
                    key = None  # "Cost kg" beside "cost"
                place, name = (self.columns, key) if key else (self.others, title)
                if name in place:
                    complaint = f"{show(name)} heads column {column_letters(place[name])} already"
                    raise sheet.error(f"{complaint}; start a heading with # to skip its column", self.header, column)
                place[name] = column
        row = self.header + 1
        has_units = row < len(sheet.grid) and self._holds_units(Row(self, row), required[0])
        below = [sheet.text(row, column).strip("()[]") if has_units else "" for column in range(len(titles))]
        stated = [
            "%" if under == "%" else split_unit(title)[1] or under.strip("-")
            for title, under in zip(titles, below, strict=True)
        ]
        self.units = {key: stated[at] or _unit_in_words(titles[at]) for key, at in self.columns.items()}
        self.other_units = {title: stated[column] for title, column in self.others.items()}
        self._titles, self._skipped = titles, list[int]()
        self.columns_of_units = UnitColumns(sheet, titles, row + has_units)
        self.columns_of_units.take_from(self.others, self.columns)
        self.unit_columns = self.columns_of_units.for_keys(self.columns, self.units, lambda x: key_of(x, headings))
        self.measured = {key for key, unit in self.units.items() if unit or sheet.heads_cells_with_units}
        """The keys whose cells may have a unit."""
        self.measured.update(self.unit_columns)
        self.rows = list(self._rows(titles, row + has_units))

    def _holds_units(self, row: Row, first_key: str) -> bool:
        """A second header row: right below the first, with no number, and no name but "unit"."""
        if fold(row.text(first_key)) not in ("", "-", *UNIT_HEADINGS) or first_key == "group" or row.text("formula"):
            return False
        return not any(self.sheet.holds_number(row.index, column) for column in range(len(self.sheet.grid[row.index])))

    def _rows(self, titles: list[str], start: int) -> Iterator[Row]:
        sheet, keyed = self.sheet, list(self.columns.values())
        first = min(column for column, title in enumerate(titles) if title)
        gaps = [column for column in range(first, len(titles)) if not titles[column]]

        def is_keyed(row: int) -> bool:
            return any(sheet.text(row, column) for column in keyed)

        last = next(filter(is_keyed, range(len(sheet.grid) - 1, start - 1, -1)), start)  # below it are notes and sums
        for row in range(start, len(sheet.grid)):
            cells = sheet.grid[row]
            if not (sheet.text(row, keyed[0]) or is_keyed(row)):
                if row < last and any(sheet.holds_number(row, column) for column in self.others.values()):
                    yield Row(self, row)  # its missing name is then reported
                else:
                    self._skipped.append(row)
            elif cells != sheet.grid[self.header]:
                for column in gaps if len(cells) <= len(titles) else (*gaps, *range(len(titles), len(cells))):
                    if sheet.holds_number(row, column):
                        complaint = f"{show(sheet.text(row, column))} stands under no heading"
                        raise sheet.error(f"{complaint}; is one missing, or has a comma split a number?", row, column)
                yield Row(self, row)

    def unread(self, others: bool, even_text: bool = False) -> Iterator[str]:
        """Remarks on the numbers that are no part of the table, or stand in its `others` columns."""
        sheet, titles = self.sheet, self._titles

        def numbers(row: int) -> int:
            filled = (at for at, cell in enumerate(sheet.grid[row]) if cell != "")
            return sum(sheet.holds_number(row, at) and not hidden(at) for at in filled)

        def hidden(column: int) -> bool:
            return column < len(titles) and titles[column].startswith("#")

        before = range(min(column for column, title in enumerate(titles) if title))
        spare = {column_letters(column): column for column in before} | (self.others if others else {})
        counts = sheet.text if even_text else sheet.holds_number
        yield from self.remarks_on_units()
        if names := [name for name, at in spare.items() if any(counts(row.index, at) for row in self.rows)]:
            yield f"not used: {listed('column', names)}; start a heading with # if that is meant"
        # One number above the headings is a date or the like.
        rows = [row for row in range(self.header) if numbers(row) > 1] + [row for row in self._skipped if numbers(row)]
        if rows:
            more = f", and {len(rows) - 1} more" if len(rows) > 1 else ""
            yield f"not used: the numbers in {sheet.name_row(rows[0])}{more}"

    def remarks_on_units(self) -> Iterator[str]:
        return self.columns_of_units.remarks(self.unit_columns, self.units)

    def _absent(self) -> Headings:
        return {key: others for key, others in self.headings.items() if key not in self.columns}

    def refuse_other_columns(self, misspelt_only: bool = False) -> None:
        for title, column in self.others.items():
            if misspelt_only and not resembled_key(title, self._absent()):
                continue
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
        if text in _SPREADSHEET_ERRORS or (text[:1] == "#" and text[-1] in "!?" and text.isupper()):
            raise self.error(key, f"{key}: the cell holds {text}")
        return text

    def as_typed(self, key: str) -> str:
        """With its line breaks and spaces."""
        return str(self.table.sheet.cell(self.index, self.table.columns[key]))

    def name(self, key: str) -> str:
        if not (text := self.text(key)):
            raise self.error(key, f"the {key} is blank")
        return text

    def is_name_alone(self, key: str) -> bool:
        cells = self.table.sheet.grid[self.index]
        return all(cell == "" for column, cell in enumerate(cells) if column != self.table.columns[key])

    def known(self, key: str, names: Names) -> str:
        """The name in this cell, spelt as where it is defined."""
        text = self.name(key)
        if (name := names.find(text)) is None:
            raise self.error(key, unknown(key, text, names.names))
        return name

    def number(self, key: str) -> float | None:
        column = self.table.columns.get(key)
        return None if column is None else self.table.sheet.number(self.index, column, key)

    def limit(self, key: str) -> float | None:
        """Like `number`, but a dash says that there is none."""
        if (column := self.table.columns.get(key)) is None:
            return None
        cell = self.table.sheet.cell(self.index, column)
        if isinstance(cell, float):
            return cell
        is_open = cell in NO_VALUE or (not str(cell)[-1].isdigit() and fold(str(cell)) in _NO_LIMIT)
        return None if is_open else self.table.sheet.number(self.index, column, key)

    def unit(self, key: str) -> str:
        """That of this row, or else of the column."""
        return (self.own_unit(key) or self.heading_unit(key)) if key in self.table.measured else ""

    def heading_unit(self, key: str) -> str:
        column = self.table.columns.get(key)
        return "" if column is None else self.table.units[key] or self.table.sheet.unit_from_heading(self.index, column)

    def own_unit(self, key: str) -> str:
        column = self.table.unit_columns.get(key)
        text = "" if column is None else self.table.sheet.text(self.index, column)
        return "" if text in NO_VALUE else text

    def fraction(self, key: str) -> float | None:
        """Like `number`, but under a heading such as "max (%)" a plain 5 is 0.05."""
        value = self.limit(key)
        return None if value is None else in_unit(value, self.unit(key))

    def flag(self, key: str) -> bool | None:
        text = self.text(key)
        if text and text.casefold() not in _FLAGS:
            raise self.error(key, f"{key}: expected yes or no, not {show(text)}")
        return _FLAGS.get(text.casefold())
