"""Units among other words, as in "All prices are per tonne" or "Limits as % of DM"."""

from __future__ import annotations

import re
from collections.abc import Iterator

from biblend.base.patterns import pattern
from biblend.formats.sheets import units
from biblend.formats.sheets.names import PLAIN_FORMS, is_unit_heading, split_unit

_MASS = rf"(?:metric )?(?:{'|'.join(units.KILOGRAMS)}|tons?|cwt)\b"
_FOR_A_MASS = rf"(?:\d[\d.,]* ?)?{_MASS}"
_PER = r"(?: ?/ ?| per )"
_MONEY = rf"(?:[{units.CURRENCY_SIGNS}]|\b(?:{'|'.join(units.CURRENCIES)})\b)"
_BASIS = r"(?: (?:of |in |on )?(?:the |a )?(?:dm|dry matter|tm|ts)\b)?"
_UNIT = pattern(
    rf"(?i)(?P<price>{_MONEY}(?:{_PER}(?:{_FOR_A_MASS}|[^\W\d]+))?)"
    rf"|(?P<mass>\b{_MASS}(?:/| per )(?:{'|'.join(units.PERIODS)})\b)"
    rf"|(?P<content>(?:%|‰|\bpp[mb]\b|\b(?:{_MASS}|[km]?cal|[km]j|iu){_PER}(?:{_FOR_A_MASS}|batch|l|litre)\b){_BASIS})"
    rf"|(?P<percent>\bper ?cent(?:ages?)?\b(?P<basis>{_BASIS}))"
    rf"|(?P<per>(?:\bper |/){_FOR_A_MASS})"
    rf"|(?P<alone>\b(?:kgs?|kilo(?:gram)?s|tonnes|lbs|grams)\b|(?:(?<=\bin )|(?<=[(\[])){_MASS}(?![-&.]\w))"
)
# "88 % dry matter" is a figure, but a year or the end of "B12" is none.
_AFTER_A_FIGURE = pattern(r"(?<![\w.,/])(?!(?:\d\d[/.])*(?:19|20)\d\d(?:/\d\d)? $)[\d.,/]*\d ?$")
_PRICES = pattern(r"(?i)\b(price|cost|preis|prix|sold)")
_CLAUSE = pattern(r"[,;] | and ")


def units_stated_by(title: str) -> list[str]:
    """It may be one itself, have some among its words, or set a rarer one apart, as "Limits, wt%" does."""
    if _is_a_unit_alone(title):
        return [title]
    label, colon, rest = title.partition(": ")
    bare, last = split_unit(title)
    parts = (
        last * (not _AFTER_A_FIGURE.search(f"{bare} ") or title[-1] in ")]"),
        *re.split(r"[(),]| in ", rest if colon and is_unit_heading(label) else title),
    )
    return list(units_among_words(title)) or list(filter(_is_a_unit_alone, map(str.strip, parts)))[:1]


def _is_a_unit_alone(text: str) -> bool:
    """ "Prices per kg" has the form of one, with "prices" for a currency."""
    return units.is_unit(text) and not (" per " in text and units.is_per_mass_but_no_price(text))


def units_among_words(text: str) -> Iterator[str]:
    """Each as the functions of `units` take it. A mass in a clause on prices is what they are for."""
    text = units.with_plain_counts(text.translate(PLAIN_FORMS))
    for found in _UNIT.finditer(text):
        before, unit = text[: found.start()], found[0]
        if _AFTER_A_FIGURE.search(before) or re.match(r" ?\d", text[found.end() :] * bool(found["price"])):
            continue
        if found["percent"]:
            yield f"%{found['basis']}"
        elif found["per"]:
            yield from [unit] * bool(_PRICES.search(text))
        elif found["alone"] and _is_on_prices(_CLAUSE.split(before)[-1]):
            yield f"per {unit}"
        elif not units.currency(unit):
            yield unit


def _is_on_prices(clause: str) -> bool:
    return bool(_PRICES.search(clause)) and not re.search(r"(?i)stock|invent|avail|quantit|amount", clause)
