"""Limits that are kept as a grid, brought into one row for each product and subject.

Each number has labels above it and to its left. Between them they say the side, the subject and the product, which
may be left out for all products.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from biblend.base.fields import show
from biblend.base.patterns import pattern
from biblend.formats.sheets import units
from biblend.formats.sheets.layout import LOW_HIGH, SIDES, Layout
from biblend.formats.sheets.names import Names, fold, split_unit
from biblend.formats.sheets.sheet import NO_VALUE, Sheet
from biblend.formats.sheets.summaries import is_summary
from biblend.formats.sheets.table import MOST_TITLE_ROWS, is_remark, key_of
from biblend.formats.sheets.unit_columns import is_unit_heading
from biblend.formats.sheets.views import Place, Source, View

_WORDS = "|".join(sorted((word for side, others in SIDES.items() for word in (side, *others)), key=len, reverse=True))
_SIDE = pattern(rf"(?i)(?:({_WORDS})\.?[ _:]+(.+)|(.+?)[ _,.]+({_WORDS})\.?)")


class _Label(NamedTuple):
    """What the cells above a column, or those before a row, say. Any part may be empty."""

    name: str = ""
    place: Place = (0, 0)
    side: str = ""
    unit: str = ""


class LimitGrid:
    def __init__(self, sheet: Sheet, layout: Layout, products: Names, subjects: Names) -> None:
        self._sheet, self._subject, self._products, self._subjects = sheet, layout.required[1], products, subjects
        self._sides = {**SIDES, **layout.later_headings}
        self._heading_units: dict[Place, str] = {}
        self._width = max(map(len, sheet.grid), default=0)
        self._corner_unit, self._unit_columns = "", list[int]()
        self.remarks: list[str] = []

    def as_rows(self) -> View | None:
        """None if no row looks like the grid's headings."""
        sheet = self._sheet
        filled = [row for row, cells in enumerate(sheet.grid) if any(cell != "" for cell in cells)]
        first = min((column for row in filled for column in self._filled(row)[:1]), default=0)
        top = next((row for row in filled[:MOST_TITLE_ROWS] if self._heads(row, first)), None)
        if top is None:
            return None
        headings, body = [top], [row for row in filled if row > top]
        while body and len(headings) < 3 and self._goes_on_heading(body[0], top, first):
            headings.append(body.pop(0))
        has_names = any(self._read((row, c)).name for row in headings for c in self._filled(row) if c > first)
        if not has_names and top - 1 in filled and self._filled(top - 1)[-1] > first:
            headings.insert(0, top - 1)  # names that are not known, which is reported later
        labels = [column for column in range(first, self._width) if self._holds_labels(column, first, headings, body)]
        if not labels:
            return None
        self._corner_unit = next(filter(units.share, (split_unit(sheet.text(top, c))[1] for c in labels)), "")
        self._unit_columns = [c for c in range(self._width) if is_unit_heading(sheet.text(headings[0], c))]
        columns = dict(self._column_labels(headings, [c for c in range(first, self._width) if c not in labels]))
        rows = dict(self._row_labels(top, body, labels, list(columns)))
        entries = self._merged(rows, columns)
        if all(product == "" for product, _ in entries):
            self._refuse_stray_products(filled)
        header = ["product", self._subject, *(title for side in self._sides for title in (side, "unit"))]
        return View(sheet, [header, *entries.values()], self._heading_units)

    def _holds_labels(self, column: int, first: int, headings: list[int], body: list[int]) -> bool:
        if any(self._tells(row, column, first) or self._read((row, column)).side for row in headings):
            return False
        texts = {self._sheet.text(row, column) for row in body} - set(NO_VALUE)
        return column == first or (bool(texts) and not any(self._sheet.holds_number(row, column) for row in body))

    def _refuse_stray_products(self, rows: list[int]) -> None:
        """The limits would hold for all products, which is hardly meant."""
        for row, column in ((each, at) for each in rows[1:] for at in self._filled(each)):
            text = self._sheet.text(row, column)
            if (
                self._products.find(text)
                and not self._subjects.find(text)
                and not self._sheet.holds_number(row, column)
            ):
                complaint = f'which limits are those of {show(text)}? Name it in a column headed "product"'
                raise self._sheet.error(complaint, row, column)

    def _filled(self, row: int) -> list[int]:
        return [column for column, cell in enumerate(self._sheet.grid[row]) if cell != ""]

    def _is_known(self, name: str) -> bool:
        return bool(self._products.find(name) or self._subjects.find_measured(name))

    def _read(self, place: Place) -> _Label:
        text = self._sheet.text(*place)
        bare, unit = split_unit(text)
        if text in NO_VALUE:
            return _Label("", place)
        if self._products.find(text) or self._subjects.find(text):
            return _Label(text, place)
        if side := key_of(text, self._sides) or key_of(text, LOW_HIGH):
            return _Label("", place, side, unit)
        if side := key_of(unit, SIDES):  # "Protein (min)"
            return _Label(bare, place, side)
        for whole, own_unit in ((bare, unit), (text, "")):
            if found := _SIDE.fullmatch(whole):
                return _Label(found[2] or found[3], place, key_of(found[1] or found[4], SIDES) or "", own_unit)
        return _Label("", place, "", text) if units.share(text) else _Label(text, place)

    def _tells(self, row: int, column: int, first: int) -> bool:
        label = self._read((row, column))
        return column > first and bool(label.side or (label.name and self._is_known(label.name)))

    def _heads(self, row: int, first: int) -> bool:
        return any(self._tells(row, column, first) for column in self._filled(row))

    def _goes_on_heading(self, row: int, top: int, first: int) -> bool:
        sheet, corner = self._sheet, self._sheet.text(row, first)
        has_values = any(sheet.holds_number(row, column) for column in self._filled(row))
        is_own = corner in ("", sheet.text(top, first)) or not self._is_known(self._read((row, first)).name)
        return is_own and not has_values and any(column > first for column in self._filled(row))

    def _column_labels(self, headings: list[int], columns: list[int]) -> Iterator[tuple[int, _Label]]:
        """A heading holds for the columns to its right, as far as the row below it has headings of its own."""
        sheet, carried = self._sheet, dict.fromkeys(headings, _Label())
        for column in columns:
            texts = [sheet.text(row, column) for row in headings]
            for number, row in enumerate(headings):
                if texts[number] or not any(texts[number + 1 :]):
                    carried[row] = self._read((row, column))
            label = _joined(list(carried.values()))
            if self._is_known(label.name) or not (is_remark(label.name) or self._is_summary(label)):
                yield column, label

    def _is_summary(self, label: _Label) -> bool:
        if found := is_summary(label.name) and not self._is_known(label.name):
            self.remarks.append(f"left out as a summary: {show(label.name)}")
        return found

    def _row_labels(
        self, top: int, body: list[int], before: list[int], columns: list[int]
    ) -> Iterator[tuple[int, _Label]]:
        """A name holds for the rows below it that say only a side."""
        sheet = self._sheet
        before = [column for column in before if column not in self._unit_columns] or before
        named = max(before, key=lambda c: sum(self._is_known(self._read((row, c)).name) for row in body))
        last = _Label()
        for row in body:
            if sheet.grid[row] == sheet.grid[top]:
                continue
            own = self._read((row, named))
            others = [self._read((row, column))._replace(name="") for column in before if column != named]
            label = _joined([own, *others])
            if label.side and not label.name:
                label = label._replace(name=last.name, place=last.place)
            last = label
            if any(sheet.text(row, column) not in NO_VALUE for column in columns) and not self._is_summary(label):
                yield row, label

    def _merged(self, rows: dict[int, _Label], columns: dict[int, _Label]) -> dict[tuple[str, str], list[Source]]:
        sheet, entries = self._sheet, dict[tuple[str, str], list[Source]]()
        across, down = ([label.name for label in labels.values() if label.name] for labels in (columns, rows))
        products_across = self._evidence(across, down) >= self._evidence(down, across)
        told = {side for word in fold(sheet.name).split() if (side := key_of(word, SIDES))}
        for row, left in rows.items():
            for column, above in columns.items():
                if sheet.text(row, column) in NO_VALUE:
                    continue
                product, subject = (above, left) if products_across else (left, above)
                side = above.side or left.side or "".join(told)
                if side not in self._sides or len({above.side, left.side} - {""}) > 1:
                    raise sheet.error(f"is {show(sheet.text(row, column))} a min or a max? Head it so", row, column)
                if not subject.name or (not product.name and (across if products_across else down)):
                    missing = "product" if subject.name else self._subject
                    raise sheet.error(f"no {missing} is named for {show(sheet.text(row, column))}", row, column)
                names: list[Source] = [(product.place, product.name or "*"), (subject.place, subject.name)]
                entry = entries.setdefault((product.name, subject.name), names + ["", ""] * len(self._sides))
                at = 2 + 2 * list(self._sides).index(side)
                if entry[at] != "":
                    raise sheet.error(f"the {side} of {show(subject.name)} is given twice", row, column)
                entry[at : at + 2] = (row, column), self._unit_beside(row, column) or subject.unit
                self._heading_units[row, column] = product.unit or self._corner_unit
        return entries

    def _unit_beside(self, row: int, column: int) -> str:
        at = next((at for at in self._unit_columns if at > column or len(self._unit_columns) == 1), None)
        return "" if at is None or self._sheet.text(row, at) in NO_VALUE else self._sheet.text(row, at)

    def _evidence(self, products: list[str], subjects: list[str]) -> int:
        return sum(bool(self._products.find(name)) for name in set(products)) + sum(
            bool(self._subjects.find_measured(name)) for name in set(subjects)
        )


def _joined(labels: list[_Label]) -> _Label:
    """A second name is one that was not understood, such as a unit."""
    named = [label for label in labels if label.name] or [_Label()]
    side = next((label.side for label in labels if label.side), "")
    unit = next((label.unit for label in labels if label.unit), named[1].name if len(named) > 1 else "")
    return _Label(named[0].name, named[0].place, side, unit)
