"""Limits that are kept one to a row, with their product or their subject under another heading, or in a title."""

from __future__ import annotations

from collections.abc import Callable

from biblend.base.fields import show, unknown
from biblend.formats.sheets import units
from biblend.formats.sheets.draft import Draft
from biblend.formats.sheets.heading_units import units_in_title
from biblend.formats.sheets.headings import MOST_TITLE_ROWS, Headings, find_header, key_of
from biblend.formats.sheets.layout import FRACTIONS, Layout, means_all_products
from biblend.formats.sheets.limit_layouts.labels import sides_in_cell
from biblend.formats.sheets.limit_layouts.titles import ALL, names_more, product_named_by, product_of_titles
from biblend.formats.sheets.names import Names
from biblend.formats.sheets.sheet import NO_VALUE, Sheet
from biblend.formats.sheets.table import Table
from biblend.formats.sheets.views import Source, View


def as_list(draft: Draft, layout: Layout, sheet: Sheet, products: Names, subjects: Names) -> Table | None:
    """None if it is no such list, and so may be a grid."""
    headings, subject = layout.all_headings, layout.required[1]
    if layout is FRACTIONS and find_header(sheet, headings, (subject,))[1]:
        headings = {**headings, subject: ("group", "groups")}
    if (header := _header(sheet, headings, subject)) is None:
        return None
    keys, corner = [key_of(title, headings) for title in sheet.texts(header)], ""
    near = [sheet.texts(row) for row in range(max(header - 2, 0), min(header + 2, len(sheet.grid)))]
    if "product" not in keys and any(sum(bool(products.find(text)) for text in texts) > 1 for texts in near):
        return None
    if subject not in keys:
        has_banner = "product" not in keys and header and any(sheet.texts(header - 1)[1:])
        has_names_below = sum(bool(subjects.find_measured(text)) for text in near[-1]) > 1
        if (
            has_banner
            or has_names_below
            or (column := _column_of(sheet, header, headings, subjects.find_measured)) is None
        ):
            return None
        corner = sheet.text(header, column)
        unit = next(units_in_title(corner), "")
        sheet = sheet.with_text(header, column, f"{subject} ({unit})" if unit else subject)
    if "product" not in keys:
        column = _column_of(sheet, header, headings, lambda text: products.find(text) or means_all_products(text))
        if column is not None and _has_gaps_after_the_names(sheet, header, column, headings, subject):
            return None
        if column is not None:
            if title := sheet.text(header, column):
                draft.note(sheet, f"the column {show(title)} was taken for the product's name")
            sheet = sheet.with_text(header, column, "product")
        elif any(sheet.has_values_below(header, at) and key is None for at, key in enumerate(keys)):
            return None
        else:
            sheet = _Sections(draft, sheet, header, corner, products, subjects).with_products()
    return Table(sheet, headings, layout.required)


def _header(sheet: Sheet, headings: Headings, subject: str) -> int | None:
    """The first row that heads limits, unless it does so twice, as in a grid."""
    for row in range(min(len(sheet.grid), MOST_TITLE_ROWS)):
        titles = sheet.texts(row)
        limits = [at for at, title in enumerate(titles) if key_of(title, headings) not in (None, subject, "product")]
        if limits and sum(map(bool, titles)) > 1:
            keys = [key_of(titles[column], headings) for column in limits]
            has_numbers = any(sheet.holds_value(row, at) or sides_in_cell(title) for at, title in enumerate(titles))
            return None if has_numbers or len(set(keys)) < len(keys) else row
    return None


def _has_gaps_after_the_names(sheet: Sheet, header: int, column: int, headings: Headings, subject: str) -> bool:
    """In such a column, as in one of notes, a blank may mean all products as well as the one above."""
    own = [key_of(title, headings) for title in sheet.texts(header)].index(subject)
    rows = range(header + 1, len(sheet.grid))
    return column > own and any(sheet.text(row, own) and not sheet.text(row, column) for row in rows)


def _column_of(sheet: Sheet, header: int, headings: Headings, is_name: Callable[[str], object]) -> int | None:
    """The first with no known heading in which most cells are such names, so that a misspelt one is reported."""
    for column in range(sheet.width):
        title = sheet.text(header, column)
        texts = {sheet.text(row, column) for row in range(header + 1, len(sheet.grid))} - {title, *NO_VALUE}
        is_free = not (key_of(title, headings) or title.startswith("#"))
        if is_free and 2 * sum(bool(is_name(text)) for text in texts) >= len(texts) > 0:
            return column
    return None


class _Sections:
    """A product's name in a title, in the corner or on a row of its own holds for the rows below it."""

    def __init__(self, draft: Draft, sheet: Sheet, header: int, corner: str, products: Names, subjects: Names) -> None:
        """`corner` is the heading that the subjects had, if it was not a known one."""
        self._draft, self._sheet, self._header, self._corner = draft, sheet, header, corner
        self._products, self._subjects = products, subjects

    def with_products(self) -> Sheet:
        sheet, header, width, corner = self._sheet, self._header, self._sheet.width, self._corner
        titles = [text for row in range(header) for text in sheet.texts(row) if text]
        product, remark = product_of_titles(sheet, titles + [corner] * names_more(corner), self._products)
        if remark:
            self._draft.note(sheet, remark)
        rows: list[list[Source]] = []
        for row in range(len(sheet.grid)):
            cells: list[Source] = [(row, column) for column in range(width)]
            if row <= header:
                rows.append([*cells, "product" if row == header else ""])
            elif named := self._section(row):
                product = named
            elif sheet.texts(row)[1:] != sheet.texts(header)[1:]:
                rows.append([*cells, product if any(sheet.texts(row)) and not self._holds_units(row) else ""])
        return View(sheet, rows)

    def _holds_units(self, row: int) -> bool:
        return all(units.is_unit(text.strip("()[]")) for text in self._sheet.texts(row)[1:] if text) and any(
            self._sheet.texts(row)[1:]
        )

    def _section(self, row: int) -> str | None:
        """A row with a name alone, or with the headings again."""
        sheet, texts = self._sheet, self._sheet.texts(row)
        name, is_header = next(filter(None, texts), ""), texts[1:] == sheet.texts(self._header)[1:]
        if self._subjects.find_measured(name):
            return None
        if (is_header or sum(map(bool, texts)) == 1) and (
            product := self._products.find(name) or ALL * means_all_products(name)
        ):
            return product
        if product := product_named_by(name if is_header else " ".join(filter(None, texts)), self._products):
            return product
        if is_header and texts[0] not in ("", self._corner, sheet.text(self._header, 0)):
            raise sheet.error(unknown("product", name, self._products.names), row, 0)
        return None
