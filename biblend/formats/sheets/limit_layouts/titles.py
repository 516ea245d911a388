"""What the titles of a table of limits, and its rows with no figures, say of the rows below them."""

from __future__ import annotations

import re
from collections.abc import Iterator

from biblend.base.fields import show
from biblend.base.patterns import pattern
from biblend.formats.sheets import phrases, units
from biblend.formats.sheets.heading_units import stated_units
from biblend.formats.sheets.names import Names, fold, split_unit
from biblend.formats.sheets.sheet import Sheet

ALL = "*"
_COPY = pattern(r"^\d$")  # as in "Limits (2)"
_NUMBER = pattern(r"(?<!\d)\d{1,3}(?!\d)")  # it may be part of a name, which a year is not


def unit_of_title(title: str, subjects: Names) -> str:
    """The one for its limits, of which a share is the likeliest. A mass or a price is none."""
    stated = stated_units(title, subjects.find)
    found = (each for each in stated if units.kind(each) != "mass" and not units.currency_within(each))
    return units.BroadUnit(min(found, key=lambda unit: not units.share(unit), default=""))


def product_of_titles(sheet: Sheet, titles: list[str], products: Names) -> tuple[str, str]:
    """For a table with no column of products: whose its limits are, and what to tell of that."""
    if exact := [name for title in titles if (name := products.find(title))]:
        return exact[-1], ""
    if len(products.names) == 1:
        return ALL, ""
    if (own := products.find(sheet.name)) and not any(product_named_by(title, products) for title in titles):
        return own, ""
    for title in (*titles, *[sheet.name] * (not phrases.speaks_of_limits(sheet.name))):
        if name := product_named_by(title, products):
            return name, f"its limits were taken for {show(name)} alone, from {show(title)}"
    for title in (*titles, _COPY.sub("", split_unit(sheet.name)[1])):
        for name, found in _mentions(title, products, plurals=False):
            if not found.start() or re.search(r"\b(for|except|not|only)\b", found.string):
                complaint = f"{show(title)} names the product {show(name)}"
                raise sheet.error(f'{complaint}; say whose limits these are in a column headed "product"')
    return ALL, "it has no column of products, so its limits were taken for all" * bool(titles)


def product_named_by(title: str, products: Names) -> str:
    """As by "Product: layer" or "Limits for layers"."""
    rests = (
        (name, found.string[: found.start()] + found.string[found.end() :])
        for name, found in _mentions(title, products, plurals=True)
    )
    return next((name for name, rest in rests if phrases.speaks_of_limits(rest) and not _NUMBER.search(rest)), "")


def names_a_product(title: str, products: Names) -> bool:
    return any(_mentions(title, products, plurals=True))


def _mentions(title: str, products: Names, plurals: bool) -> Iterator[tuple[str, re.Match[str]]]:
    """ "Layers" is one of the product "layer", unless there is a "layer 2" too. "All feeds" is none of "feed"."""
    within = (name for name in products.names if fold(name) in fold(title))
    for name in sorted(within, key=len, reverse=True):  # "layer 2" before "layer"
        is_alone = plurals and len(name) > 2 and sum(fold(name) in fold(other) for other in products.names) == 1
        plural = "s?" if is_alone and not phrases.speaks_of_limits(name) else ""
        if found := re.search(rf"(?<!\w){re.escape(fold(name))}{plural}(?!\w)", fold(title)):
            yield name, found


def names_more(corner: str) -> bool:
    """Whether a corner says more than what stands below it, and so is a title too."""
    return not phrases.speaks_of_limits(corner)
