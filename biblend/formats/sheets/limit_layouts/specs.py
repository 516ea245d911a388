"""Limits in one column, each with its side in its own cell, as "max 4" and "18-22", or in a cell beside it."""

from __future__ import annotations

from biblend.base.fields import show
from biblend.formats.sheets import phrases
from biblend.formats.sheets.draft import Draft
from biblend.formats.sheets.heading_units import units_in_title
from biblend.formats.sheets.headings import MOST_TITLE_ROWS, is_remark
from biblend.formats.sheets.layout import FRACTIONS, SIDES, Layout
from biblend.formats.sheets.limit_layouts.labels import (
    NO_LIMIT,
    ON_PLAIN_CAPS,
    ON_TARGETS,
    Labels,
    side_of_word,
    sides_in_cell,
    written_sides,
)
from biblend.formats.sheets.names import Names, fold, split_unit
from biblend.formats.sheets.sheet import NO_VALUE, Sheet
from biblend.formats.sheets.views import Source, View

_CAPS = ("limit", "limits", "inclusion limit", "inclusion limits")
_OF_SIDES = ("type", "limit type", "side", "bound", "sense", "constraint", "relation", "min/max")


def _is_plain_side(text: str) -> bool:
    return not text[0].isalpha() or bool(phrases.side_of_title(text))


class Specs:
    def __init__(self, draft: Draft, layout: Layout, sheet: Sheet, products: Names, subjects: Names) -> None:
        self._draft, self._layout, self._sheet = draft, layout, sheet
        self._labels, self._products, self._subjects = Labels(sheet, layout, products, subjects), products, subjects

    def with_min_and_max(self) -> Sheet | None:
        """The same rows with a column for each side. None if it is no such table."""
        sheet, columns = self._sheet, range(self._sheet.width)
        start = next((row for row in range(len(sheet.grid))[:MOST_TITLE_ROWS] if self._has_a_limit(row)), 0)
        header = next((row for row in range(start - 1, -1, -1) if sum(map(bool, sheet.texts(row))) > 1), None)
        if header is None or any(self._has_a_side(header, at) for at in columns):
            return None
        body = [row for row in range(header + 1, len(sheet.grid)) if self._has_a_limit(row)]
        figures = [at for at in columns if self._holds_limits(header, body, at)]
        if len(figures) != 1 or self._names_something(header, column := figures[0]):
            return None
        sides = [at for at in columns if at != column and self._holds_sides(header, body, at)]
        is_cap = self._layout is FRACTIONS and fold(split_unit(sheet.text(header, column))[0]) in _CAPS
        is_cap = is_cap and not self._speaks_of_a_min()
        if len(sides) > 1 or not (sides or is_cap or any(written_sides(sheet, (row, column)) for row in body)):
            return None
        unit, rows = next(units_in_title(sheet.text(header, column)), split_unit(sheet.text(header, column))[1]), []
        for row in range(len(sheet.grid)):
            cells: list[Source] = ["" if at in sides and row >= header else (row, at) for at in columns]
            both: list[Source] = [cells[column], ""]
            if sheet.grid[row][1:] == sheet.grid[header][1:]:
                both = [f"{side} ({unit})" if unit else side for side in SIDES]
            elif row > header and self._is_figure(row, column):
                found = self._by_side(row, column, sides, is_cap)
                both = [found.get(side, "") for side in SIDES]
                if not found:  # its product may hold for the rows below
                    cells = [(row, at) if self._products.find(sheet.text(row, at)) else "" for at in columns]
            rows.append([*cells[:column], *both, *cells[column + 1 :]])
        return View(sheet, rows)

    def _is_figure(self, row: int, column: int) -> bool:
        sheet = self._sheet
        is_figure = sheet.holds_value(row, column) or bool(sides_in_cell(sheet.text(row, column)))
        return is_figure and not self._labels.is_known(sheet.text(row, column))

    def _has_a_limit(self, row: int) -> bool:
        texts = self._sheet.texts(row)
        return any(map(self._subjects.find_measured, texts)) and any(
            self._is_figure(row, at) for at in range(len(texts))
        )

    def _has_a_side(self, row: int, column: int) -> bool:
        return self._labels.read((row, column)).side in SIDES

    def _names_something(self, header: int, column: int) -> bool:
        """Then it is a grid of one column."""
        names = (self._labels.read((row, column)).name for row in range(max(header - 1, 0), header + 1))
        return any(map(self._labels.is_known, names))

    def _holds_limits(self, header: int, body: list[int], column: int) -> bool:
        return not is_remark(self._sheet.text(header, column)) and any(self._is_figure(row, column) for row in body)

    def _holds_sides(self, header: int, body: list[int], column: int) -> bool:
        texts = [text for row in body if (text := self._sheet.text(row, column)) not in NO_VALUE]
        sides = [text for text in texts if side_of_word(text) and not self._labels.is_known(text)]
        heading = self._sheet.text(header, column)
        # "low" may be a priority, and "fixed" a price.
        is_plain = any(map(_is_plain_side, sides)) or fold(heading) in _OF_SIDES
        return 2 * len(sides) > len(texts) and is_plain and not heading.startswith("#")

    def _speaks_of_a_min(self) -> bool:
        texts = (self._sheet.name, *(text for row in range(len(self._sheet.grid)) for text in self._sheet.texts(row)))
        return any(phrases.split_side(text).side == "min" and not sides_in_cell(text) for text in texts)

    def _by_side(self, row: int, column: int, sides: list[int], is_cap: bool) -> dict[str, Source]:
        sheet, place = self._sheet, (row, column)
        word = sheet.text(row, sides[0]) if sides else ""
        stated, written = side_of_word(word), written_sides(sheet, place)
        if stated == [NO_LIMIT]:
            self._draft.note(sheet, ON_TARGETS)
            return {}
        if written and (
            not word or stated == list(written) or (len(written) > 1 and fold(word) in ("range", "between"))
        ):
            return {side: (place, figure) for side, figure in written.items()}
        if is_cap and not (word or written):
            self._draft.note(sheet, ON_PLAIN_CAPS)
            return {"max": place}
        if written or not stated:
            raise sheet.error(f'is {show(sheet.text(*place))} a min or a max? Write it as in "max 5"', *place)
        return dict.fromkeys(stated, place)
