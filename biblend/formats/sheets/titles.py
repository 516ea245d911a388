"""What the titles of a table of limits, and its rows with no figures, say of the rows below them."""

from __future__ import annotations

import re

from biblend.base.fields import show
from biblend.formats.sheets import phrases, units
from biblend.formats.sheets.heading_units import units_in_title
from biblend.formats.sheets.names import Names, fold
from biblend.formats.sheets.sheet import Sheet

ALL = "*"


def unit_of_title(title: str) -> str:
    return units.BroadUnit(next(filter(units.share, units_in_title(title)), ""))


def product_of_titles(sheet: Sheet, titles: list[str], products: Names) -> tuple[str, str]:
    """For a table with no column of products: whose its limits are, and what to tell of that."""
    if exact := [name for title in titles if (name := products.find(title))]:
        return exact[-1], ""
    if not titles or len(products.names) == 1:
        return ALL, ""
    mentions = [
        (name, title, found)
        for title in titles
        for name in products.names
        if (found := re.search(rf"(?<!\w){re.escape(fold(name))}(?!\w)", fold(title)))
    ]
    for name, title, found in mentions:
        if phrases.speaks_of_limits(found.string[: found.start()] + found.string[found.end() :]):
            return name, f"its limits were taken for {show(name)} alone, from {show(title)}"
    for name, title, found in mentions:
        if not found.start() or re.search(r"\b(for|except|not|only)\b", found.string):
            complaint = f"{show(title)} names the product {show(name)}"
            raise sheet.error(f'{complaint}; say whose limits these are in a column headed "product"')
    return ALL, "it has no column of products, so its limits were taken for all"


def names_more(corner: str) -> bool:
    """Whether a corner says more than what stands below it, and so is a title too."""
    return not phrases.speaks_of_limits(corner)
