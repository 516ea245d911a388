"""A grid of cells from any kind of file, and its cells as text or numbers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from functools import cached_property
from pathlib import Path

from biblend.base import limits
from biblend.base.errors import InputError
from biblend.base.fields import show
from biblend.base.text import file_error
from biblend.formats.sheets.names import tidy
from biblend.formats.sheets.numerals import PLAIN_NUMERAL, Quantity, parse_numeral, split_label

Grid = list[list[object]]
"""Rows from the sheet's first, of any lengths. An empty cell is the empty text."""

NO_VALUE = ("", "-", "--", "\u2013", "\u2014")
UNCALCULATED = "a formula that was never calculated"


class UnreadableSheet(Exception):
    """Raised while a grid is loaded; the sheet adds its name."""


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def check_extent(rows: int, columns: int) -> None:
    if rows * columns > limits.SHEET_CELLS:
        raise UnreadableSheet(
            f"its values reach row {rows} and column {column_letters(columns - 1)}, "
            f"past the limit of {limits.SHEET_CELLS} cells"
        )


def fill_down(grid: Grid, row: int, column: int, last_row: int) -> None:
    """A cell merged over several rows holds for each of them."""
    if row < len(grid) and column < len(grid[row]):
        for cells in grid[row + 1 : last_row + 1]:
            cells += [""] * (column + 1 - len(cells))
            cells[column] = grid[row][column]


class Sheet:
    """One sheet of a workbook, or one CSV file. Rows and columns count from 0, and are loaded on first use."""

    def __init__(self, path: Path, name: str, label: str, load: Callable[[Sheet], Grid]) -> None:
        self.path, self.name, self.label, self._load = path, name, label, load
        self.siblings: Sequence[Sheet] = ()
        """The sheets whose decimal marks count as evidence where this one shows none."""
        self.usual_mark = "."
        """The decimal mark to assume without evidence; empty if there is no telling."""
        self.heads_cells_with_units = False
        """Whether `unit_from_heading` has anything to say."""

    @cached_property
    def grid(self) -> Grid:
        try:
            return self._load(self)
        except UnreadableSheet as error:
            raise self.error(str(error)) from None

    @property
    def width(self) -> int:
        return max(map(len, self.grid), default=0)

    def place(self, row: int | None = None, column: int | None = None) -> str:
        if row is None:
            return self.label
        cell = f"row {row + 1}" if column is None else f"cell {column_letters(column)}{row + 1}"
        return f"{self.label}, {cell}" if self.label else cell

    def name_row(self, row: int) -> str:
        return f"row {row + 1}"

    def unit_from_heading(self, row: int, column: int) -> str:
        """Only in another arrangement has a cell a heading that is not its column's."""
        return ""

    def with_text(self, row: int, column: int, text: str) -> Sheet:
        """A copy in which one cell differs."""
        other, cells = copy(self), [self.cell(row, at) for at in range(max(len(self.grid[row]), column + 1))]
        cells[column] = text
        other.grid = [*self.grid[:row], cells, *self.grid[row + 1 :]]
        return other

    def error(self, complaint: str, row: int | None = None, column: int | None = None) -> InputError:
        return file_error(self.path, ": ".join(filter(None, [self.place(row, column), complaint])))

    def cell(self, row: int, column: int) -> object:
        cells = self.grid[row]
        return cells[column] if column < len(cells) else ""

    def text(self, row: int, column: int) -> str:
        """The cell as a tidy name; the number 101.0 is "101"."""
        cells = self.grid[row]
        cell = cells[column] if column < len(cells) else ""
        return tidy(cell) if isinstance(cell, str) else str(cell).removesuffix(".0")

    def texts(self, row: int) -> list[str]:
        """A row's cells as names. An empty sheet has none."""
        cells = self.grid[row] if self.grid else ()
        return [tidy(cell) if isinstance(cell, str) else str(cell).removesuffix(".0") for cell in cells]

    def holds_number(self, row: int, column: int) -> bool:
        cell = self.cell(row, column)
        return parse_numeral(cell) is not None if isinstance(cell, str) else _is_number(cell)

    def holds_value(self, row: int, column: int) -> bool:
        """A number, with or without a unit in its text."""
        return self.holds_number(row, column) or bool(self.unit_in(row, column))

    def has_values_below(self, row: int, column: int) -> bool:
        return any(self.holds_value(below, column) for below in range(row + 1, len(self.grid)))

    def unit_in(self, row: int, column: int) -> str:
        """That which a cell shows beside its number, unless it is a percent cell."""
        cell = self.cell(row, column)
        if isinstance(cell, str):
            if not cell or (cell[0].isdigit() and cell[-1].isdigit()):
                return ""
            return label if (label := split_label(tidy(cell))[1]) != "%" else ""
        return cell.unit if isinstance(cell, Quantity) else ""

    def quantity(self, row: int, column: int, what: str = "") -> float | None:
        """As `number`, but text may have a unit, which makes it a `Quantity`."""
        cell = self.cell(row, column)
        if isinstance(cell, str) and PLAIN_NUMERAL.fullmatch(cell):
            return float(cell)
        if isinstance(cell, str) and (unit := self.unit_in(row, column)):
            figure = cell if parse_numeral(cell) else split_label(tidy(cell))[0]
            return Quantity.of(self._number(figure, row, column, what) or 0.0, unit)
        return self._number(cell, row, column, what)

    def number(self, row: int, column: int, what: str = "") -> float | None:
        """The cell's number, a `Percent` if it shows as one, or None if it is blank. `what` names it in an error."""
        return self._number(self.cell(row, column), row, column, what)

    def _number(self, cell: object, row: int, column: int, what: str) -> float | None:
        if isinstance(cell, float):
            return cell
        if not isinstance(cell, str):
            if type(cell) is int:
                return float(cell)
            complaint = f"expected a number, not {'' if isinstance(cell, bool) else 'the date or time '}{show(cell)}"
        elif PLAIN_NUMERAL.fullmatch(cell):
            return float(cell)
        elif not (text := tidy(cell)):
            return None
        elif text == UNCALCULATED:
            complaint = f"this is {UNCALCULATED}; open the workbook in a spreadsheet program, recalculate and save it"
        elif (numeral := parse_numeral(text)) is None:
            complaint = f"expected a number, not {show(text)}"
        elif numeral.ambiguous and self.decimal_marks != {numeral.mark}:
            complaint = (
                f'{show(text)} is ambiguous, as "{numeral.mark}" may mark decimals or thousands; '
                f"write {text.replace(numeral.mark, '')} or {_with_fourth_decimal(text, numeral.mark)}"
            )
        else:
            return numeral.value
        raise self.error(f"{what}: {complaint}" if what else complaint, row, column)

    def numbers(self, rows: Iterable[int], column: int, what: str, with_units: bool) -> Iterator[float | None]:
        """As `number` or `quantity` for each row, but a dash is blank. It does less work on plain cells."""
        grid, is_plain, read = self.grid, PLAIN_NUMERAL.fullmatch, self.quantity if with_units else self.number
        for row in rows:
            cells = grid[row]
            cell = cells[column] if column < len(cells) else ""
            if type(cell) is float:
                yield cell
            elif type(cell) is str and is_plain(cell):
                yield float(cell)
            else:
                yield None if cell in NO_VALUE else read(row, column, what)

    @cached_property
    def _own_marks(self) -> set[str]:
        texts = {
            cell for cells in self.grid for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell)
        }
        numerals = (parse_numeral(text) or parse_numeral(split_label(tidy(text))[0]) for text in texts)
        return {found.mark for found in numerals if found and found.mark and not found.ambiguous}

    @cached_property
    def decimal_marks(self) -> set[str]:
        return self._own_marks or {mark for sheet in self.siblings for mark in sheet._own_marks} or {self.usual_mark}


def _is_number(cell: object) -> bool:
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def _with_fourth_decimal(text: str, mark: str) -> str:
    end = text.index(mark) + 4
    return f"{text[:end]}0{text[end:]}"
