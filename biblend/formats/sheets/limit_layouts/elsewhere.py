"""Requirements that are kept as columns of Products, or on a sheet for each product or side."""

from __future__ import annotations

from collections.abc import Callable

from biblend.base.fields import show
from biblend.base.figures import listed
from biblend.base.patterns import pattern
from biblend.formats.sheets import phrases, units
from biblend.formats.sheets.draft import Draft, Guess
from biblend.formats.sheets.headings import key_of
from biblend.formats.sheets.layout import MATERIALS, PRODUCTS, REQUIREMENTS, SIDES
from biblend.formats.sheets.limit_layouts.labels import Label, Labels, sides_in_cell
from biblend.formats.sheets.limit_layouts.titles import product_named_by
from biblend.formats.sheets.names import Names
from biblend.formats.sheets.sheet import Sheet
from biblend.formats.sheets.table import Table
from biblend.formats.sheets.views import Source, View

_YEAR = pattern(r"\b(19|20)\d\d\b")  # beside "layer", a sheet "layer 2023" is an old one


def take_product_columns(draft: Draft, products: Names, subjects: Names) -> Sheet | None:
    """Such as "protein min", as a grid of their own."""
    table = draft.tables[PRODUCTS]
    sheet, labels = table.sheet, Labels(table.sheet, REQUIREMENTS, products, subjects)
    rows = [draft.origins["products", name][0].index for name in products.names]

    def holds_limits(column: int) -> bool:
        label = labels.read((table.header, column))
        has_side = label.side in SIDES or any(sides_in_cell(sheet.text(row, column)) for row in rows)
        is_measured = column not in table.unit_columns and (not label.unit or units.is_unit(label.unit))
        is_sales = key_of(label.name, MATERIALS.headings) == "cost" and not _is_cost_cap(label)
        return has_side and is_measured and not is_sales and bool(subjects.find_measured(label.name))

    if not (taken := {title: column for title, column in table.others.items() if holds_limits(column)}):
        return None
    draft.guesses.add(Guess.LIMITS)
    draft.note(sheet, f"taken for requirements: {listed('column', list(taken))}")
    table.others = {title: column for title, column in table.others.items() if title not in taken}
    header: list[Source] = ["product"]
    for title, column in taken.items():
        is_apart = units.is_unit(unit := table.units[column]) and unit not in title  # as in a row of units
        header.append(((table.header, column), f"{title} ({unit})" if is_apart else title))
    columns = (table.columns["product"], *taken.values())
    return View(sheet, [header, *([(row, column) for column in columns] for row in rows)])


def _is_cost_cap(label: Label) -> bool:
    """Among products, a price is what they sell for."""
    return label.side == "max" and "cost" in label.name.casefold()


def take_spare_sheets(draft: Draft, products: Names, read: Callable[[Sheet], Table]) -> list[Table]:
    """Those that are named after a product or a side."""
    owners = {sheet: _owner(sheet.name, products) for sheet in draft.spare}
    plain = {product for sheet, product in owners.items() if not _YEAR.search(sheet.name)}
    owners = {sheet: own for sheet, own in owners.items() if not (own in plain - {""} and _YEAR.search(sheet.name))}
    if taken := [sheet for sheet, product in owners.items() if product or phrases.side_of_title(sheet.name)]:
        draft.spare = [sheet for sheet in draft.spare if sheet not in taken]
        draft.note(None, f"read as {REQUIREMENTS.name}: {draft.name_sheets(taken)}")
    tables = {sheet: read(sheet) for sheet in taken}
    for sheet in filter(owners.get, taken):
        _refuse_other_products(tables[sheet], owners[sheet], products)
    served = {owners[sheet] for sheet in taken if tables[sheet].rows}
    if any(map(owners.get, taken)) and (left := [name for name in draft.spec["products"] if name not in served]):
        draft.note(None, f"NO limits of their own were found for {listed('product', left)}")
    return list(tables.values())


def _owner(name: str, products: Names) -> str:
    return "" if "recipe" in name.casefold() else products.find(name) or product_named_by(name, products)


def _refuse_other_products(table: Table, product: str, products: Names) -> None:
    """A sheet that was copied from another product's may still have that one's title."""
    for row in table.rows if len(products.names) > 1 else ():
        if (text := row.text("product")) and products.find(text) != product:
            whose = show(text) if products.find(text) else "other products"
            raise row.error("property", f"the sheet is named after {show(product)}, but this limit is for {whose}")
