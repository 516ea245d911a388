"""Units of mass, of price and of content, as people write them."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from biblend.formats.sheets.names import PLAIN_FORMS

_KILOGRAMS = {
    spelling: size
    for size, spellings in (
        (1e-9, "µg μg ug mcg"),
        (1e-6, "mg"),
        (1e-3, "g gram grams gramme grammes"),
        (1.0, "kg kgs kilo kilos kilogram kilograms"),
        (1e3, "t mt tonne tonnes"),  # not "ton", of which there are three
        (0.45359237, "lb lbs"),
        (0.028349523125, "oz"),
    )
    for spelling in spellings.split()
}
_SHARES = {"%": 1e-2, "percent": 1e-2, "pct": 1e-2, "wt%": 1e-2, "%w/w": 1e-2, "‰": 1e-3, "ppm": 1e-6, "ppb": 1e-9}
_CURRENCIES = {"eur": "€", "euro": "€", "euros": "€", "usd": "$", "gbp": "£", "inr": "₹"}


class Price(NamedTuple):
    currency: str
    per: str


@lru_cache(256)
def plain_unit(text: str) -> str:
    """Two spellings of one unit mostly agree in this."""
    if not text or (text.isascii() and text.isalpha() and text.lower() != "per"):
        return text.lower()
    text = re.sub(r"(?<=\S),? as[ -](fed|is)\b", "", text.translate(PLAIN_FORMS).casefold())
    text = re.sub(r"[ ·.](\w+?)(\^?-1|⁻¹)$", r"/\1", text)  # g kg-1
    return "".join(re.sub(r"\bper\b", "/", text).split()).strip("()[].")


@lru_cache(256)
def mass(text: str) -> float | None:
    """In kilograms. "100 g" is a unit too."""
    unit = plain_unit(text)
    count = unit[: -len(bare := unit.lstrip("01"))]
    return int(count or 1) * _KILOGRAMS[bare] if bare in _KILOGRAMS and count in ("", "10", "100", "1000") else None


@lru_cache(256)
def share(text: str) -> float | None:
    """Of the whole, which 1 of this unit is."""
    part, _, whole = (unit := plain_unit(text)).partition("/")
    top, bottom = mass(part), mass(whole)
    return top / bottom if top and bottom else _SHARES.get(unit)


@lru_cache(256)
def price(text: str) -> Price:
    """Either part may be missing: "€" is a currency, and "kg" what the price is for."""
    money, slash, per = plain_unit(text).rpartition("/")
    if not slash and (per in _CURRENCIES or per in _CURRENCIES.values()):
        money, per = per, ""
    return Price(_CURRENCIES.get(money, money), per)


def mass_meant(text: str) -> float | None:
    """Of an amount, or of what a price is for."""
    return mass(price(text).per)


def is_unit(text: str) -> bool:
    """Of a mass, a content or a price. One with a figure, such as "100 g", may be the size of a pack."""
    return not text[:1].isdigit() and bool(share(text) or mass_meant(text))


def symbol(text: str) -> str:
    """As "t" for "Tonnes". Any other unit stays as it is."""
    return {1.0: "kg", 1e3: "t", 1e-3: "g"}.get(mass(text) or 0.0, text)


def are_alike(one: str, other: str) -> bool:
    return (share(one) or plain_unit(one)) == (share(other) or plain_unit(other))


def scaled(value: float, factor: float) -> float:
    """Without the noise in the last digit, so that 7% is the very same number as 0.07."""
    return value if factor == 1 else float(f"{value * factor:.15g}")
