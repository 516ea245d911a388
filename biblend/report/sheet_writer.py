"""Sheets that print well: a title and headings on every page, headings over their numbers, and no formula."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import islice
from typing import Any, NamedTuple

import xlsxwriter

_STYLES: dict[str, dict[str, Any]] = {
    "": {"bottom": 1, "bottom_color": "#d0d5db"},  # On paper, the rule leads from a name to its number.
    "title": {"bold": True, "font_size": 13},
    "name": {"bold": True, "font_size": 20, "valign": "top", "text_wrap": True},
    "note": {"text_wrap": True, "valign": "top"},
    "heading": {"bold": True, "bg_color": "#dde6f0", "bottom": 1},
    "total": {"bold": True, "top": 1},
    "breach": {"bold": True, "font_color": "#b3261e"},
}
_A4, _LEAST_WIDTH, _LINE_HEIGHT = 9, 70, 15
_PORTRAIT_WIDTH = 85  # in characters; a wider sheet would be shrunk to fit
_NAME_SCALE, _NAME_HEIGHT, _WIDEST_NAME = 2.0, 28, 36
_MOST_BREAKS = 1023
_DIGITS = 5


class Fixed(NamedTuple):
    """A number that is shown with so many decimals."""

    value: float
    decimals: int
    is_share: bool = False

    @classmethod
    def in_full(cls, value: Decimal) -> Fixed:
        return cls(float(value), len(f"{value:f}".partition(".")[2]))

    @classmethod
    def share(cls, percent: Decimal) -> Fixed:
        return cls(float(percent / 100), cls.in_full(percent).decimals, True)


class Row(NamedTuple):
    cells: Sequence[object]
    style: str = ""
    ends_page: bool = False
    names_rows: int = 0
    """Its first cell is shown once, in large type, for so many rows. Each of them still holds it for `check`."""


class SheetWriter:
    def __init__(self, book: xlsxwriter.Workbook, date: str) -> None:
        self._book, self._date = book, date
        self._formats: dict[tuple[str, str, str], Any] = {}

    def sheet(self, name: str, title: str, notes: Sequence[Row], headings: Sequence[str], rows: Iterable[Row]) -> None:
        sheet, header, body = self._book.add_worksheet(name), len(notes) + 2, list(rows)
        columns = [[row.cells[i] for row in body if i < len(row.cells)] for i in range(len(headings))]
        sides = ["left" if {*map(type, cells)} == {str} else "right" for cells in columns]
        widths = [10.0] * len(headings)
        for index, row in enumerate([Row(headings, "heading"), *body], header):
            if row.names_rows:
                widths[0] = max(widths[0], self._write_name(sheet, index, row.names_rows, str(row.cells[0])))
            for column, cell in islice(enumerate(row.cells), bool(row.names_rows), None):
                side = "indented" if sides[column] == "left" and "right" in sides[:column] else sides[column]
                needed = self._write(sheet, index, column, cell, row.style, side)
                widths[column] = max(widths[column], min(needed + 3, 70))
        widths = [width * max(_LEAST_WIDTH / sum(widths), 1) for width in widths]
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        self._write(sheet, 0, 0, title, "title", "left")
        for index, note in enumerate(notes, 1):
            text, style = str(note.cells[0]), note.style or "note"
            sheet.merge_range(index, 0, index, len(headings) - 1, "", self._format(style, "", "left"))
            self._write(sheet, index, 0, text, style, "left")
            sheet.set_row(index, _LINE_HEIGHT * math.ceil(len(text) / sum(widths) + 0.05))
        sheet.freeze_panes(header + 1, 0)
        sheet.repeat_rows(0, header)
        sheet.set_paper(_A4)
        sheet.fit_to_pages(1, 0)
        if sum(widths) > _PORTRAIT_WIDTH:
            sheet.set_landscape()
        sheet.set_h_pagebreaks([header + 2 + i for i, row in enumerate(body[:-1]) if row.ends_page][:_MOST_BREAKS])
        sheet.set_footer(f"&L&A, {self._date}&RPage &P of &N")

    def _write_name(self, sheet: Any, first: int, rows: int, name: str) -> float:
        """Returns the width that it needs."""
        if rows > 1:
            sheet.merge_range(first, 0, first + rows - 1, 0, "", self._format("name", "", "left"))
        width = _NAME_SCALE * self._write(sheet, first, 0, name, "name", "left") + 3
        lines = len(textwrap.wrap(name, int(_WIDEST_NAME / _NAME_SCALE) - 1))
        for row in range(first, first + rows):
            sheet.set_row(row, max(_LINE_HEIGHT, _NAME_HEIGHT * lines / rows))
        return min(width, _WIDEST_NAME)

    def _write(self, sheet: Any, row: int, column: int, cell: Any, style: str, side: str) -> int:
        """Returns the width that the cell needs."""
        if isinstance(cell, str):
            sheet.write_string(row, column, cell, self._format(style, "", side))
            return len(cell)
        if cell is None or not math.isfinite((cell := cell if isinstance(cell, Fixed) else _to_digits(cell)).value):
            sheet.write_blank(row, column, None, self._format(style, "", side))
            return 0
        pattern = f"0.{'0' * cell.decimals}".rstrip(".") + "%" * cell.is_share
        sheet.write_number(row, column, cell.value, self._format(style, pattern, side))
        return len(f"{cell.value:.{cell.decimals}f}") + 3 * cell.is_share

    def _format(self, style: str, pattern: str, side: str) -> Any:
        if (key := (style, pattern, side)) not in self._formats:
            align = {"align": "left", "indent": 1} if side == "indented" else {"align": side}
            self._formats[key] = self._book.add_format(_STYLES[style] | align | {"num_format": pattern or "General"})
        return self._formats[key]


def _to_digits(value: float) -> Fixed:
    """The cell keeps them all, and shows a few."""
    if not value or not math.isfinite(value):
        return Fixed(value, 0)
    decimals = min(max(_DIGITS - 1 - math.floor(math.log10(abs(value))), 0), 15)
    return Fixed(value, len(f"{value:.{decimals}f}".partition(".")[2].rstrip("0")))
