"""Finding a layout's table in a sheet that is arranged in the user's own way.

Most sheets are plain, so the modules that know the other ways are imported only for one that is not.
"""

from __future__ import annotations

from collections.abc import Iterator

from biblend.formats.sheets.draft import Draft, Guess
from biblend.formats.sheets.headings import Headings, find_header, key_of
from biblend.formats.sheets.layout import MATERIALS, MODELS, PRODUCTS, REQUIREMENTS, STOCK, Layout
from biblend.formats.sheets.names import Names, fold
from biblend.formats.sheets.sheet import Sheet
from biblend.formats.sheets.table import Table

_HINTS: tuple[str, ...] = ("min", "max", "upper", "lower", "limit", "stock", "avail", "invent", "hand", "supply")
_HINTS += ("in store", "soh", "more than", "less than", "exceed")


def plain_table(draft: Draft, layout: Layout) -> Table:
    """For any sheet but those of limits."""
    sheet, required = draft.sheets[layout], layout.required
    headings = layout.headings if layout is MATERIALS and Guess.LIMITS in draft.declined else layout.all_headings
    header, missing = find_header(sheet, headings, required)
    if layout is MODELS and missing:
        from biblend.formats.sheets.fitted.model_tables import as_rows_of_terms

        return Table(as_rows_of_terms(draft, sheet, header, missing), headings, required)
    if layout in (MATERIALS, PRODUCTS, STOCK) and (missing or _may_say_more(sheet, header, headings)):
        from biblend.formats.sheets.reheading import Reheading

        plain = Reheading(draft, layout, headings)
        table = Table(plain.sheet, headings, plain.required)
    else:
        table = Table(sheet, headings, required, found=(header, missing))
    if layout is MATERIALS and any(
        key_of(table.sheet.text(table.header, column), layout.headings) != key for key, column in table.columns.items()
    ):
        draft.guesses.add(Guess.LIMITS)
    return table


def _may_say_more(sheet: Sheet, header: int, headings: Headings) -> bool:
    """Whether the headings may go on in a second row, or one may speak of stock or a cap."""
    titles, below = sheet.texts(header), sheet.texts(header + 1) if header + 1 < len(sheet.grid) else []
    unknown = " ".join(fold(title) for title in titles if not key_of(title, headings))
    has_numbers = any(sheet.holds_number(header + 1, column) for column in range(len(below)))
    return any(hint in unknown for hint in _HINTS) or (any(below) and not has_numbers)


def further_requirements(draft: Draft, products: Names, subjects: Names) -> Iterator[Table]:
    """A sheet that is named after a product may hold anything, so it is taken only for want of Requirements."""
    has_own_sheet = REQUIREMENTS in draft.sheets
    if Guess.LIMITS in draft.declined or (has_own_sheet and not draft.tables[PRODUCTS].others):
        return
    from biblend.formats.sheets.limit_layouts import elsewhere

    if columns := elsewhere.take_product_columns(draft, products, subjects):
        yield limits_table(draft, REQUIREMENTS, columns, products, subjects)
    if not has_own_sheet:
        yield from elsewhere.take_spare_sheets(
            draft, products, lambda sheet: limits_table(draft, REQUIREMENTS, sheet, products, subjects)
        )


def limits_table(draft: Draft, layout: Layout, sheet: Sheet, products: Names, subjects: Names) -> Table:
    """One row for each limit. Without a column for the product, they are for all."""
    headings = layout.all_headings
    header, missing = find_header(sheet, layout.headings, layout.required)
    if not missing and {key_of(title, headings) for title in sheet.texts(header)} - {None, *layout.required}:
        return Table(sheet, headings, layout.required, found=(header, missing))
    from biblend.formats.sheets.limit_layouts.lists import as_list

    if table := as_list(draft, layout, sheet, products, subjects):
        return table
    from biblend.formats.sheets.limit_layouts.specs import Specs

    sided = Specs(draft, layout, sheet, products, subjects).with_min_and_max()
    if sided and (table := as_list(draft, layout, sided, products, subjects)):
        return table
    if not missing:
        return Table(sheet, headings, layout.required)
    from biblend.formats.sheets.limit_layouts.grids import LimitGrid

    grid = LimitGrid(sheet, layout, products, subjects)
    table = Table(grid.as_rows() or sheet, headings, layout.required)
    for remark in grid.remarks:
        draft.note(sheet, remark)
    return table
