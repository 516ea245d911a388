"""Numbers that were typed or saved as text, in any country's spelling."""

from __future__ import annotations

import re
from typing import NamedTuple

from biblend.base.patterns import pattern
from biblend.formats.sheets import units
from biblend.formats.sheets.names import PLAIN_FORMS


class Percent(float):
    """A number that its cell shows as a percentage. 5% is 0.05."""


class Quantity(float):
    """A number whose cell shows a unit or a currency, as "600 kg" does."""

    unit: str

    @classmethod
    def of(cls, value: float, unit: str) -> Quantity:
        quantity = cls(value)
        quantity.unit = unit
        return quantity


class Numeral(NamedTuple):
    value: float
    mark: str
    """The decimal mark that the text has or implies; empty if it shows none."""
    ambiguous: bool
    """Whether that mark could also separate thousands, as in 1,234."""


PLAIN_NUMERAL = pattern(r"-?[0-9]+(?:\.(?:[0-9]{1,2}|[0-9]{4,}))?")  # most cells; three decimals may be thousands
_CURRENCY = units.CURRENCY_SIGNS
_LABELLED = pattern(r"(?s)([^\d]{0,12}?) ?([-+]?\.?\d(?:[\d.,' \xa0\u202f]*\d)?) ?(.{0,24})")
_NUMERAL = pattern(
    rf"'?(?:[{_CURRENCY}] ?)?(?P<sign>[-+]?) ?(?:[{_CURRENCY}] ?)?"
    r"(?:(?P<grouped>[1-9]\d{0,2}(?P<group>[., '])\d{3}(?:(?P=group)\d{3})*)|(?P<whole>\d*))"
    r"(?:(?P<mark>[.,])(?P<decimals>\d*))?(?:[eE](?P<exponent>[-+]?\d{1,4}))?"
    rf" ?(?:(?P<percent>%)|[{_CURRENCY}])?",
    re.ASCII,
)


def parse_numeral(text: str) -> Numeral | None:
    """None if the text is no number. An ambiguous mark is read as a decimal one."""
    if not text or text[0].isalpha():
        return None
    if PLAIN_NUMERAL.fullmatch(text):
        return Numeral(float(text), "." * ("." in text), False)
    found = _NUMERAL.fullmatch(text.strip() if text.isascii() else text.translate(PLAIN_FORMS).strip())
    if not found:
        return None
    sign, grouped, group, whole, mark, decimals, exponent, percent = found.groups("")
    if not (grouped or whole or decimals) or (mark and mark == group):
        return None
    ambiguous = False
    if group in (".", ",") and not mark and grouped.count(group) == 1:
        whole, mark, decimals = grouped.partition(group)
        ambiguous = not exponent
    elif grouped:
        whole, mark = grouped.replace(group, ""), mark or {".": ",", ",": "."}.get(group, "")
    # Shifting the exponent makes 7% the very same float as 0.07.
    value = float(f"{sign}{whole or 0}.{decimals}e{int(exponent or 0) - 2 * len(percent)}")
    return Numeral(Percent(value) if percent else value, mark, ambiguous)


def is_label(text: str) -> bool:
    """Whether it says something of a number beside it."""
    return units.is_unit(text) or bool(units.currency(text))


def split_label(text: str) -> tuple[str, str]:
    """("0.42", "€/kg") for "€0.42/kg". Without such a label, the text and nothing."""
    found = _LABELLED.fullmatch(text)
    label = f"{found[1]}{found[3]}".strip() if found else ""
    is_code = found and found[1].strip() and not units.currency(found[1])  # as in "G2"
    return (found[2], label) if found and is_label(label) and not is_code else (text, "")


def in_unit(value: float, unit: str) -> float:
    """A share under a heading with this unit: under "%", a plain 5 is 5%, and under "g/kg" it is 0.5%."""
    size = units.share(unit) if unit and not isinstance(value, Percent) else None
    return Percent(units.scaled(value, size)) if size else value
