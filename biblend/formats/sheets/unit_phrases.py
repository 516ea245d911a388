"""Units among other words, as in "All prices are per tonne" or "Limits as % of DM"."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

from biblend.base.patterns import pattern
from biblend.formats.sheets import units
from biblend.formats.sheets.names import PLAIN_FORMS, is_unit_heading, split_unit
from biblend.formats.sheets.unit_statements import is_on_prices, is_statement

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
_PRICES = pattern(r"(?i)\b(price|cost|quote|preis|prix|sold)")
_CLAUSE = pattern(r"[,;] | and ")
_COMPANY = pattern(r"(?i)(?:(?<=\bco\. )|(?<=\bco )|(?<=\bco\.))kg")


def units_stated_by(title: str, is_name: Callable[[str], object]) -> list[tuple[str, bool]]:
    """Each with whether it is said to be the table's.

    A title may be a unit itself, have some among its words, or set a rarer one apart, as "Limits, wt%" does.
    """
    if _is_a_unit_alone(title):
        return [(title, True)]
    if found := list(_in_context(title)):
        return [
            (unit, is_meant and is_statement(before, unit, after, is_name)) for before, unit, after, is_meant in found
        ]
    label, colon, rest = title.partition(": ")
    bare, last = split_unit(title)
    is_figures = _AFTER_A_FIGURE.search(f"{bare} ") and title[-1] not in ")]"
    parts = (last * (not is_figures), *re.split(r"[(),]| in ", rest if colon and is_unit_heading(label) else title))
    for unit in filter(_is_a_unit_alone, map(str.strip, parts)):
        before, _, after = title.rpartition(unit)
        if not _COMPANY.match(title, len(before)):
            return [(unit, is_statement(before, unit, after, is_name))]
    return []


def _is_a_unit_alone(text: str) -> bool:
    """ "Prices per kg" has the form of one, with "prices" for a currency."""
    return units.is_unit(text) and not (" per " in text and units.is_per_mass_but_no_price(text))


def units_among_words(text: str) -> Iterator[str]:
    """Each as the functions of `units` take it. A mass in a clause on prices is what they are for."""
    return (unit for _, unit, _, _ in _in_context(text))


def _in_context(text: str) -> Iterator[tuple[str, str, str, bool]]:
    """Each unit between the texts on its sides, and whether it is of the kind that the text is about."""
    text = units.with_plain_counts(text.translate(PLAIN_FORMS))
    for found in _UNIT.finditer(text):
        before, unit, after = text[: found.start()], found[0], text[found.end() :]
        if _AFTER_A_FIGURE.search(before) or re.match(r" ?\d", after * bool(found["price"])):
            continue
        if found["percent"]:
            yield before, f"%{found['basis']}", after, True
        elif found["per"]:
            if _PRICES.search(text) or re.match(r"(?i)all\b", text):
                yield before, unit, after, is_on_prices(before)
        elif found["alone"]:
            is_unit = unit not in ("G", "MG") or text.isupper()  # and no grade or place
            if not _COMPANY.match(text, found.start()):
                is_per = is_on_prices(_CLAUSE.split(before)[-1]) and re.search(r"(?i)(\bin |[(\[]|s )$", before)
                yield before, f"per {unit}" if is_per else unit, after, is_unit
        elif not units.currency(unit) and not units.currency(units.price(unit).per):
            yield before, unit, after, True
