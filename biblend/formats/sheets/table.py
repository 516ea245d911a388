"""A table in a sheet: a header row found by its headings, and the rows below it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from biblend.base.errors import InputError
from biblend.base.fields import show, unknown
from biblend.base.figures import listed
from biblend.formats.sheets import units
from biblend.formats.sheets.heading_units import MEASURED_KEYS, HeadingUnits
from biblend.formats.sheets.headings import Headings, find_header, is_remark, key_of, keys_of, resembled_key
from biblend.formats.sheets.names import Names, fold, tidy
from biblend.formats.sheets.numerals import in_unit
from biblend.formats.sheets.sheet import NO_VALUE, UNCALCULATED, Sheet, column_letters

_SPREADSHEET_ERRORS = {"#N/A", "#REF!", "#NAME?", "#VALUE!", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", UNCALCULATED}
_FLAGS = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(("false", "no", "n", "0"), False)
_NO_LIMIT = ("no limit", "no min", "no max", "no minimum", "no maximum", "unlimited", "\u221e")
_NO_REQUIREMENT = (*_NO_LIMIT, "n/a", "report", "", "\u2026")
"""Of a share or a stock, "n/a" may mean 0. Three dots fold to nothing."""


class Table:
    """`columns` maps the keys found to their columns, and `others` maps the remaining headings, as typed."""

    def __init__(
        self,
        sheet: Sheet,
        headings: Headings,
        required: Sequence[str],
        is_name: Callable[[str], object] | None = None,
        found: tuple[int, list[str]] | None = None,
    ) -> None:
        """`is_name` is for a grid. It knows headings, such as "#2 corn", that only look like remarks.

        `found` is what `find_header` gave, if it was asked already.
        """
        self.sheet, self.headings = sheet, headings
        self.header, missing = found or find_header(sheet, headings, required)
        if len(missing) == len(required):
            raise sheet.error(f"found no header row, which needs the headings {' and '.join(map(show, required))}")
        titles = sheet.texts(self.header)
        if missing:
            others = ", ".join(show(title) for title in titles[:12] if title)
            raise sheet.error(f"no column is headed {show(missing[0])}; found {others}", self.header)
        self.columns: dict[str, int] = {}
        self.others: dict[str, int] = {}
        for column, (title, key) in enumerate(zip(titles, keys_of(titles, headings), strict=True)):
            if title and (not is_remark(title) or (is_name and is_name(title))):
                place, name = (self.columns, key) if key else (self.others, title)
                if name in place:
                    complaint = f"{show(name)} heads column {column_letters(place[name])} already"
                    raise sheet.error(f"{complaint}; start a heading with # to skip its column", self.header, column)
                place[name] = column
        stated = HeadingUnits(sheet, self.header, self.columns, required[0])
        self._titles, self._skipped, self.units = titles, list[int](), stated.of
        """By column."""
        self.unit_of_contents = stated.of_contents
        self.remarks = dict.fromkeys(stated.remarks)
        """On its units."""
        self.unit_columns: dict[int, int] = {}
        """By the column of the numbers."""
        below = [row for row in range(self.header + 1, len(sheet.grid)) if row not in stated.rows]
        self._find_unit_columns(below, bool(is_name))
        self.measured = {
            key
            for key, column in self.columns.items()
            if self.units[column] or column in self.unit_columns or sheet.heads_cells_with_units
        }
        """The keys that may have a unit, whatever their cells show."""
        self.rows = list(self._rows(titles, below))

    def _find_unit_columns(self, rows: list[int], is_grid: bool) -> None:
        sheet, titles, candidates = self.sheet, self._titles, []
        for column in range(sheet.width):
            if column not in self.columns.values() and not "".join(titles[column : column + 1]).startswith("#"):
                first = next((row for row in rows if sheet.text(row, column) not in NO_VALUE), None)
                if first is not None and not sheet.holds_number(first, column):
                    candidates.append(column)
        if candidates:
            from biblend.formats.sheets.unit_columns import Header, UnitColumns

            header = Header(sheet, titles, self.units, self.columns, rows, lambda title: key_of(title, self.headings))
            found = UnitColumns(header, candidates, is_grid)
            self.unit_columns = found.for_column
            self.others = {title: column for title, column in self.others.items() if column not in found.taken}
            self.remarks |= dict.fromkeys(found.remarks())

    def own_unit(self, row: int, column: int) -> str:
        """That of one number: in its cell, or else in a column of units."""
        shown = self.sheet.unit_in(row, column)
        return shown if shown and not units.currency(shown) else self.unit_beside(row, column)

    def unit_beside(self, row: int, column: int) -> str:
        text = self.sheet.text(row, self.unit_columns[column]) if column in self.unit_columns else ""
        return "" if text in NO_VALUE else text

    def _rows(self, titles: list[str], rows: list[int]) -> Iterator[Row]:
        sheet, keyed = self.sheet, list(self.columns.values())
        first = min(column for column, title in enumerate(titles) if title)
        gaps = [column for column in range(first, len(titles)) if not titles[column]]

        def is_keyed(row: int) -> bool:
            return any(sheet.text(row, column) for column in keyed)

        last = next(filter(is_keyed, reversed(rows)), 0)  # below it are notes and sums
        for row in rows:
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
        if even_text:  # as "max 5" under no heading
            untitled = (at for at in range(len(before), sheet.width) if not "".join(titles[at : at + 1]))
            spare |= {column_letters(at): at for at in untitled if at not in self.unit_columns.values()}
        counts = sheet.text if even_text else sheet.holds_number
        yield from self.remarks
        for row in self._skipped:
            if any(units.is_unit(sheet.text(row, column)) for column in self.others.values()):
                yield f"the units in {sheet.name_row(row)} are NOT used; if they are meant, put them below the headings"
        if names := [name for name, at in spare.items() if any(counts(row.index, at) for row in self.rows)]:
            yield f"not used: {listed('column', names)}; start a heading with # if that is meant"
        # One number above the headings is a date or the like.
        rows = [row for row in range(self.header) if numbers(row) > 1] + [row for row in self._skipped if numbers(row)]
        if rows:
            more = f", and {len(rows) - 1} more" if len(rows) > 1 else ""
            yield f"not used: the numbers in {sheet.name_row(rows[0])}{more}"

    def _absent(self) -> Headings:
        return {key: others for key, others in self.headings.items() if key not in self.columns}

    def refuse_other_columns(self, may_skip: Callable[[str], bool]) -> None:
        """One that looks like a known heading is never skipped."""
        for title, column in self.others.items():
            if not may_skip(title) or resembled_key(title, self._absent()):
                complaint = unknown("heading", title, self.headings)
                raise self.sheet.error(f"{complaint} (start it with # to skip the column)", self.header, column)

    def has_numbers(self, title: str) -> bool:
        return any(self.sheet.holds_number(row.index, self.others[title]) for row in self.rows)


class Row:
    """One row of a table. A key whose column is absent reads as blank."""

    __slots__ = ("_cells", "index", "table")

    def __init__(self, table: Table, index: int) -> None:
        self.table, self.index, self._cells = table, index, table.sheet.grid[index]

    def place(self, key: str | None = None) -> str:
        return self.table.sheet.place(self.index, self.table.columns.get(key or ""))

    def error(self, key: str | None, complaint: str) -> InputError:
        return self.table.sheet.error(complaint, self.index, self.table.columns.get(key or ""))

    def text(self, key: str) -> str:
        column, cells = self.table.columns.get(key), self._cells
        if column is None or column >= len(cells) or (cell := cells[column]) == "":
            return ""
        text = tidy(cell) if type(cell) is str else self.table.sheet.text(self.index, column)
        if text in _SPREADSHEET_ERRORS or ("#" in text and text[0] == "#" and text[-1] in "!?" and text.isupper()):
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
        return all(cell == "" for column, cell in enumerate(self._cells) if column != self.table.columns[key])

    def known(self, key: str, names: Names) -> str:
        """The name in this cell, spelt as where it is defined."""
        text = self.name(key)
        if (name := names.find(text)) is None:
            raise self.error(key, unknown(key, text, names.names))
        return name

    def number(self, key: str) -> float | None:
        sheet, column = self.table.sheet, self.table.columns.get(key)
        read = sheet.quantity if key in MEASURED_KEYS else sheet.number
        return None if column is None else read(self.index, column, key)

    def limit(self, key: str) -> float | None:
        """Like `number`, but a dash says that there is none."""
        if (column := self.table.columns.get(key)) is None or column >= len(self._cells):
            return None
        if isinstance(cell := self._cells[column], float):
            return cell
        words = _NO_REQUIREMENT if "property" in self.table.columns else _NO_LIMIT
        is_open = cell in NO_VALUE or (not str(cell)[-1].isdigit() and fold(str(cell)) in words)
        return None if is_open else self.number(key)

    def unit(self, key: str) -> str:
        """That of this row, or else of the column."""
        return self.own_unit(key) or (self.heading_unit(key) if key in self.table.measured else "")

    def heading_unit(self, key: str) -> str:
        if (column := self.table.columns.get(key)) is None:
            return ""
        return self.table.units[column] or self.table.sheet.unit_from_heading(self.index, column)

    def own_unit(self, key: str) -> str:
        column = self.table.columns.get(key)
        return "" if column is None else self.table.own_unit(self.index, column)

    def fraction(self, key: str) -> float | None:
        """Like `limit`, but under a heading such as "max (%)" a plain 5 is 0.05."""
        if (value := self.limit(key)) is None:
            return None
        if units.mass(unit := self.unit(key)) and key == "min_dose":
            self.table.remarks[f"{key} is a share, so 0.5 is 50%, and was NOT converted from {show(unit)}"] = None
        return in_unit(value, unit)

    def flag(self, key: str) -> bool | None:
        text = self.text(key)
        if text and text.casefold() not in _FLAGS:
            raise self.error(key, f"{key}: expected yes or no, not {show(text)}")
        return _FLAGS.get(text.casefold())
