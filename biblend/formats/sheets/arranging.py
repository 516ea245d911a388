"""Finding a layout's table in a sheet that is arranged in the user's own way."""

from __future__ import annotations

import re

from biblend.base.fields import show
from biblend.base.patterns import pattern
from biblend.formats.sheets import units
from biblend.formats.sheets.draft import Draft, Guess
from biblend.formats.sheets.layout import FRACTIONS, MATERIALS, MODELS, PRODUCTS, STOCK, Layout
from biblend.formats.sheets.names import Names, fold, split_unit, tidy
from biblend.formats.sheets.sheet import NO_VALUE, Sheet, column_letters
from biblend.formats.sheets.table import MOST_TITLE_ROWS, Headings, Table, find_header, is_remark, key_of
from biblend.formats.sheets.views import Source, View, transposed

_PRICE = pattern(r"(?i)(?:(?:unit|purchase|delivered)[ _])?(?:price|cost)s?([\W_].{0,60}|)")
_MONEY = pattern(r"(?i)[€$£₹]|\b(?:eur|usd|gbp)\b")
_WORD = pattern(r"(?i)(?:(?:'?\b1?0{2,}|thousands?(?: of)?|millions?(?: of)?) ?)?([^\W\d_]+)")
_MONEY_PER = pattern(r"(?i)((?:[€$£₹]|eur|usd|gbp) ?(?:/|per ).{1,20})")
_DEMAND = pattern(r"\b(demand|volume|quantity|qty|amount|tonnage|tonnes|tons|ordered|batch)\b")
_NO_DEMAND = pattern(r"\b(min|max|minimum|maximum|price|cost|no|nr|number|code|id)\b")
_NO_RESPONSES = ("std error", "se", "t value", "t ratio", "p", "p value", "pr(>|t|)", "prob>|t|", "vif", "df")


def plain_table(draft: Draft, layout: Layout) -> Table:
    """For any sheet but those of limits."""
    sheet, required = draft.sheets[layout], layout.required
    headings = layout.headings if layout is MATERIALS and Guess.LIMITS in draft.declined else layout.all_headings
    header, missing = find_header(sheet, headings, required)
    titles = sheet.texts(header)
    if layout is MATERIALS and any(key_of(title, headings) != key_of(title, layout.headings) for title in titles):
        draft.guesses.add(Guess.LIMITS)
    if layout is PRODUCTS and "demand" in missing:
        for key in layout.later_headings:
            if key not in (found := find_header(sheet, headings, ("product", key)))[1]:
                required, (header, missing) = ("product", key), found
    if layout in (MATERIALS, PRODUCTS, STOCK) and missing:
        sheet, header, missing = _upright(sheet, header, missing, headings, required)
    if layout is MATERIALS and "cost" in missing and (named := _with_price_column(draft, sheet, headings)):
        sheet, (header, missing) = named, find_header(named, headings, required)
    if layout is PRODUCTS and missing == ["demand"] and (named := _with_demand_column(draft, sheet, header, headings)):
        return Table(named, headings, required)
    if layout is MATERIALS and missing == ["cost"] and "objective" in draft.spec:
        return Table(sheet, headings, required[:1])
    if layout is MODELS and len(missing) == len(required) and (corner := _blank_corner(sheet)):
        sheet, header, missing = sheet.with_text(*corner, "term"), corner[0], ["property", "coefficient"]
    if layout is MODELS and missing == ["property", "coefficient"]:
        return Table(_responses_in_turn(draft, sheet, header), headings, required)
    unnamed = ["term"] if layout is MODELS else [required[0]] if layout in (MATERIALS, PRODUCTS, STOCK) else None
    if missing == unnamed and (column := _name_column(sheet, header, headings)) is not None:
        if title := sheet.text(header, column):
            draft.note(sheet, f"the column {show(title)} was taken for the {missing[0]}'s name")
        sheet = sheet.with_text(header, column, missing[0])
    return Table(sheet, headings, required)


def limits_table(draft: Draft, layout: Layout, products: Names, subjects: Names) -> Table:
    """One row for each limit. Without a column for the product, they are for all."""
    sheet, headings, subject = draft.sheets[layout], layout.all_headings, layout.required[1]
    if not find_header(sheet, layout.headings, layout.required)[1]:
        return Table(sheet, headings, layout.required)
    if layout is FRACTIONS and find_header(sheet, headings, (subject,))[1]:
        headings = {**headings, subject: ("group", "groups")}
    header, missing = find_header(sheet, headings, (subject,))
    keys = {key_of(title, headings) for title in sheet.texts(header) if title and not is_remark(title)}
    if not missing and keys - {None, subject, "product"}:
        near = range(max(header - 2, 0), min(header + 2, len(sheet.grid)))
        heads_a_grid = any(products.find(title) for row in near if row != header for title in sheet.texts(row)[1:])
        if "product" in keys or not (None in keys or heads_a_grid):
            return Table(sheet, headings, (subject,))
    from biblend.formats.sheets.limit_grids import LimitGrid

    grid = LimitGrid(sheet, layout, products, subjects)
    table = Table(grid.as_rows() or sheet, headings, layout.required)
    for remark in grid.remarks:
        draft.note(sheet, remark)
    return table


def _upright(
    sheet: Sheet, header: int, missing: list[str], headings: Headings, required: tuple[str, ...]
) -> tuple[Sheet, int, list[str]]:
    """Turned over if its headings run down a column, which shows in the numbers beside them."""
    if required[1] not in missing and not any(sheet.holds_number(header, c) for c in range(len(sheet.grid[header]))):
        return sheet, header, missing
    turned = transposed(sheet)
    found = find_header(turned, headings, required)
    return (sheet, header, missing) if required[1] in found[1] else (turned, *found)


def _with_price_column(draft: Draft, sheet: Sheet, headings: Headings) -> Sheet | None:
    """If one heading alone starts as "price_per_kg" or "Cost $/t" do, or is "€/t", a copy in which it is plain."""
    header, missing = find_header(sheet, headings, ("material",))
    for row in range(min(len(sheet.grid), MOST_TITLE_ROWS)) if missing else (header,):
        titles = sheet.texts(row)
        prices = [(column, found) for column, title in enumerate(titles) if (found := _PRICE.fullmatch(title))]
        prices = prices or [(at, found) for at, title in enumerate(titles) if (found := _MONEY_PER.fullmatch(title))]
        if len(prices) == 1 and sum(map(bool, titles)) > 1:
            column, rest = prices[0][0], re.sub(r"[][()_]|(?i:as[ _]fed)", " ", prices[0][1][1])
            unit = _price_unit(re.sub(r"(?i)^\W*in ", "", tidy(rest)))
            draft.note(sheet, f"the column {show(titles[column])} was taken for the cost")
            return sheet.with_text(row, column, f"cost ({unit})" if unit else "cost")
    return None


def _price_unit(text: str) -> str:
    """From "€ per t", "EUR kg" or "100 kg"."""
    if "/" in units.plain_unit(text):
        return text
    money = found[0] if (found := _MONEY.search(text)) else ""
    return f"{money} per {mass}".strip() if (mass := _mass_in(text)) else money


def _with_demand_column(draft: Draft, sheet: Sheet, header: int, headings: Headings) -> Sheet | None:
    """If one heading alone speaks of an amount, as "Tonnes to make" does, a copy in which it is plain."""
    titles = sheet.texts(header)
    found = [
        column
        for column, title in enumerate(titles)
        if not (key_of(title, headings) or is_remark(title)) and _DEMAND.search(fold(title))
        if not _NO_DEMAND.search(fold(title))
    ]
    if len(found) != 1:
        return None
    title = titles[found[0]]
    unit = _mass_in(title) or split_unit(title)[1]
    draft.note(sheet, f"the column {show(title)} was taken for the demand")
    return sheet.with_text(header, found[0], f"demand ({unit})" if unit else "demand")


def _mass_in(text: str) -> str:
    """With any factor before it, as in "1000 t"."""
    found = (each for each in _WORD.finditer(text) if units.mass(each[1]) or fold(each[1]) in ("ton", "tons"))
    return next((each[0] for each in found), "")


def _name_column(sheet: Sheet, header: int, headings: Headings) -> int | None:
    """Of the columns that are mostly text, the one with the most different entries; of equals, the longest."""
    rows, best, most = range(header + 1, len(sheet.grid)), None, (0, 0)
    for column in range(max(map(len, sheet.grid))):
        title = sheet.text(header, column)
        if not (key_of(title, headings) or title.startswith("#")):
            texts = {sheet.text(row, column) for row in rows if not sheet.holds_number(row, column)} - {""}
            if 2 * len(texts) >= sum(bool(sheet.text(row, column)) for row in rows):
                best, most = max((best, most), (column, (len(texts), sum(map(len, texts)))), key=lambda pair: pair[1])
    return best


def _blank_corner(sheet: Sheet) -> tuple[int, int] | None:
    """Above the first term of a matrix of coefficients, as R prints it."""
    for row in range(1, min(len(sheet.grid), MOST_TITLE_ROWS)):
        filled = [column for column, text in enumerate(sheet.texts(row)) if text]
        if numbers := [column for column in filled if sheet.holds_number(row, column)]:
            is_headed = all(sheet.text(row - 1, column) for column in numbers) and not sheet.text(row - 1, filled[0])
            return (row - 1, filled[0]) if is_headed else None
    return None


def _responses_in_turn(draft: Draft, sheet: Sheet, header: int) -> View:
    """From one column of coefficients for each response. A blank one leaves the term out."""
    titles, rows = sheet.texts(header), range(header + 1, len(sheet.grid))
    terms = next(column for column, title in enumerate(titles) if key_of(title, MODELS.headings) == "term")
    entries: list[list[Source]] = [["property", "term", "coefficient"]]
    for column in range(max(map(len, sheet.grid))):
        title = sheet.text(header, column)
        if column == terms or is_remark(title) or not any(sheet.holds_number(row, column) for row in rows):
            continue
        if not title or fold(title) in _NO_RESPONSES:
            draft.note(sheet, f"the column {show(title) if title else column_letters(column)} is not used")
        else:
            given = (row for row in rows if sheet.text(row, column) not in NO_VALUE)
            entries += ([(header, column), (row, terms), (row, column)] for row in given)
    return View(sheet, entries)
