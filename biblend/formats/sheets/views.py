"""A sheet's cells in another arrangement. Messages still name the cells where the user has them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property

from biblend.formats.sheets.sheet import Grid, Sheet

Place = tuple[int, int]
Source = Place | str | tuple[Place, str]
"""A cell of the sheet, a text that stands nowhere in it, or a cell with the part of its text that is meant."""


class View(Sheet):
    def __init__(
        self, sheet: Sheet, rows: Sequence[Sequence[Source]], units: Mapping[Place, str] | None = None
    ) -> None:
        """`units` has those that headings give to cells of the sheet."""
        super().__init__(sheet.path, sheet.name, sheet.label, lambda _: self._cells())
        self._sheet, self._rows, self._units = sheet, rows, units or {}
        self.heads_cells_with_units = bool(units)

    def _cells(self) -> Grid:
        return [[self._cell(source) for source in row] for row in self._rows]

    def _cell(self, source: Source) -> object:
        match source:
            case (int(row), int(column)):
                return self._sheet.cell(row, column)
            case (_, text):
                return text
        return source

    def _origin(self, row: int, column: int | None) -> Place | None:
        """A row as a whole is placed at its last cell, which is a number where the others are shared labels."""
        sources = self._rows[row]
        for source in (*(() if column is None else sources[column : column + 1]), *reversed(sources)):
            match source:
                case (int(own_row), int(own_column)) | ((int(own_row), int(own_column)), _):
                    return own_row, own_column
        return None

    def place(self, row: int | None = None, column: int | None = None) -> str:
        origin = None if row is None else self._origin(row, column)
        return self._sheet.place(*origin) if origin else self.label

    def unit_from_heading(self, row: int, column: int) -> str:
        origin = self._origin(row, column) if self._units else None
        return self._units.get(origin, "") if origin else ""

    def name_row(self, row: int) -> str:
        return self.place(row).removeprefix(f"{self.label}, ")

    @cached_property
    def decimal_marks(self) -> set[str]:
        return self._sheet.decimal_marks


def transposed(sheet: Sheet) -> View:
    rows = range(len(sheet.grid))
    return View(sheet, [[(row, column) for row in rows] for column in range(sheet.width)])
