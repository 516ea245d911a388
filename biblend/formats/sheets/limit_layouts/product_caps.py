"""Columns of Materials that limit the share in one product, such as "Max layer (%)"."""

from __future__ import annotations

import re

from biblend.base.figures import listed
from biblend.formats.sheets import phrases, units
from biblend.formats.sheets.draft import Draft, Guess
from biblend.formats.sheets.layout import FRACTIONS, MATERIALS
from biblend.formats.sheets.names import Names
from biblend.formats.sheets.sheet import NO_VALUE
from biblend.formats.sheets.table import Table
from biblend.formats.sheets.views import Place, Source, View


def take_product_caps(draft: Draft, materials: Names, products: Names) -> Table | None:
    """As a table of shares. They are then no properties."""
    table, taken, stated = draft.tables[MATERIALS], [], dict[Place, str]()
    sheet, entries = table.sheet, dict[tuple[str, str], list[Source]]()
    for title, column in table.others.items():
        if not (found := _heading(title, _banner(table, column), products)):
            continue
        side, product, unit = found
        taken.append(title)
        unit = unit or table.units[column]
        for name in materials.names:
            row = draft.origins["materials", name][0].index
            if sheet.text(row, column) not in NO_VALUE:
                entry = entries.setdefault((product, name), [product, name, "", ""])
                if entry[at := 2 if side == "min" else 3]:
                    raise sheet.error(f"the {side} for this product is given twice", table.header, column)
                entry[at], stated[row, column] = (row, column), unit * units.is_unit(unit)
    if not taken:
        return None
    draft.guesses.add(Guess.LIMITS)
    draft.note(sheet, f"taken for limits on the share in one product: {listed('column', taken)}")
    table.others = {title: column for title, column in table.others.items() if title not in taken}
    view = View(sheet, [["product", "material", "min", "max"], *entries.values()], stated)
    return Table(view, FRACTIONS.headings, FRACTIONS.required)


def _heading(title: str, banner: str, products: Names) -> tuple[str, str, str] | None:
    """The side, the product and any unit. A banner may give the side to a heading that is a name alone."""
    readings, (side, about) = phrases.ways_to_split_side(title), phrases.split_side(banner)
    if side and phrases.speaks_of_a_share(about):
        readings.append(phrases.Sided(side, f"{title} {about}"))
    for side, rest in readings:
        if found := _product_in(rest, products):
            return side, found[0], phrases.share_unit(found[1])
    return None


def _banner(table: Table, column: int) -> str:
    """The nearest text above its heading, or to the left of that."""
    texts = table.sheet.texts(table.header - 1)[1 : column + 1] if table.header else []
    return next(filter(None, reversed(texts)), "")


def _product_in(text: str, products: Names) -> tuple[str, str] | None:
    """And the rest of the text."""
    words = list(re.finditer(r"[^\s,()_]+|\)", text))
    spans = sorted(((a.start(), b.end()) for i, a in enumerate(words) for b in words[i:]), key=lambda at: at[0] - at[1])
    for start, end in spans:
        if (product := products.find(text[start:end])) and phrases.speaks_of_a_share(text[:start] + text[end:]):
            return product, text[:start] + text[end:]
    return None
