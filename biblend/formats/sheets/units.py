"""Units of mass, of price and of content, as people write them."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from biblend.base.patterns import pattern
from biblend.formats.sheets.names import PLAIN_FORMS

KILOGRAMS = {
    spelling: size
    for size, spellings in (
        (1e-9, "µg μg ug mcg"),
        (1e-6, "mg"),
        (1e-3, "g gm gms gram grams gramme grammes"),
        (1.0, "kg kgs kilo kilos kilogram kilograms"),
        (1e2, "dt"),
        (1e3, "t mt tonne tonnes metricton metrictons metrictonne metrictonnes"),  # not "ton", of which there are three
        (1e6, "kt"),
        (0.45359237, "lb lbs"),
        (0.028349523125, "oz"),
    )
    for spelling in spellings.split()
}
_SHARES = (
    dict.fromkeys(("%", "percent", "percentage", "pct"), 1e-2)
    | dict.fromkeys(("‰", "kg/ton"), 1e-3)  # whoever weighs in kg means the metric ton
    | dict.fromkeys(("ppm", "ppmw"), 1e-6)
    | {"ppb": 1e-9}
)
_PERCENT_BY_MASS = pattern(r"(wt|w|m|mass|weight)[.-]?%|%\(?(w/w|m/m|(by)?(wt|mass|weight))")
_OF_THE_WHOLE = pattern(
    r"(.+?)(?:of|in)?(?:the)?(?:finished|complete|final|total|fresh)?"
    r"(?:feed|diet|ration|mix|mixture|blend|batch|formula|formulation|recipe|product|charge|fm|matter|weight)"
)
CURRENCIES = {"eur": "€", "euro": "€", "euros": "€", "usd": "$", "gbp": "£", "inr": "₹", "chf": "chf", "rs": "rs"}
CURRENCIES |= {code: code for code in "aud brl cad cny czk dkk huf jpy kr mxn nok nzd pln sek zar zł".split()}  # noqa: SIM905
CURRENCY_SIGNS = "$€£¥₹"
PERIODS = ("h", "hour", "shift", "d", "day", "wk", "week", "mo", "month", "a", "yr", "year")
_LONGEST = 40
_BASES = ("dm", "drymatter", "tm", "ts")

_THOUSANDS = r"[1-9]\d{0,2}[.,' ]000|'?000"
_PLAIN_COUNT = r"0[.,]\d+|\d+(?:[.,](?:\d{4,}|\d\d?))?"  # three decimals may be thousands
_COUNT = rf"{_THOUSANDS}|{_PLAIN_COUNT}|thousands?(?: ?of)?|millions?(?: ?of)?"
_COUNTED = pattern(rf"x?(?:({_THOUSANDS})|({_PLAIN_COUNT}))(\D+?)(?:bags?|sacks?|drums?|packs?)?")
_MULTIPLE = pattern(rf"(?i)(?<![\w.,])(\d{{1,3}}) ?[x\u00d7*] ?({_PLAIN_COUNT})(?= ?[a-z])")
_FRACTION = pattern(r"(?i)(?<![\w.,])(?:(\d{1,3})[ -])?(1(?=/[2348])|3(?=/4))/(\d)(?= ?[a-z])")
"""Not "6/10 lb", which is a case of six."""
_TIMES = pattern(rf"(?i)(?<![\w.,])({_PLAIN_COUNT}) ?([a-z]+) ?[x\u00d7*] ?(\d{{1,3}})(?![\w.,])")
_COUNT_SIGNS = frozenset("/xX\u00d7*½¼¾")
_FRACTION_SIGNS = str.maketrans({"½": " 1/2", "¼": " 1/4", "¾": " 3/4"})
_MASS_WITHIN = pattern(
    rf"(?i)(?<![^\W_])(?:(?:{_COUNT}) ?)?(?:metric )?(?:{'|'.join(KILOGRAMS)}|tons?|cwt)(?![^\W_])"
    r"(?: (?:dm|dry|active)\b[a-z ]*)?"  # a price on such a basis is not one for the material as it is
)
_CURRENCY_WITHIN = pattern(rf"(?i)[{CURRENCY_SIGNS}]|(?<![^\W_])(?:{'|'.join(CURRENCIES)})(?![^\W_])")
_COUNT_IN_WORDS = pattern(r"(?i)\b(half|quarter|doz|dozen|two|three|four|five|six|ten|twelve|hundred)\b")
_MEGAGRAM = pattern(r"\bMg\b(?! ?(/|per\b))")  # "Mg/kg" is milligrams with a capital


class BroadUnit(str):
    """One that a title or a corner gives to a whole table, which may have exceptions."""


class Price(NamedTuple):
    currency: str
    per: str


def spell_count(count: float) -> str:
    """Never with three decimals."""
    figure = f"{count:.12g}"
    return figure + "0" * (len(figure.partition(".")[2]) == 3)


def with_plain_counts(text: str) -> str:
    """ "12 kg" for "24 x 0.5 kg", and "10.5 oz" for "10 1/2 oz"."""
    if _COUNT_SIGNS.isdisjoint(text) or not any(map(str.isnumeric, text)):
        return text
    text = " ".join(text.translate(_FRACTION_SIGNS).split())
    text = _TIMES.sub(r"\3 x \1 \2", text)
    text = _FRACTION.sub(lambda found: spell_count(int(found[1] or 0) + int(found[2]) / int(found[3])), text)
    return _MULTIPLE.sub(lambda found: spell_count(int(found[1]) * float(found[2].replace(",", "."))), text)


@lru_cache(256)
def plain_unit(text: str) -> str:
    """Two spellings of one unit mostly agree in this."""
    text = with_plain_counts(text)
    text = _MEGAGRAM.sub("t", text) if "Mg" in text else text
    text = (text if text.isascii() else text.translate(PLAIN_FORMS)).casefold().strip()
    if " as" in text and ("fed" in text or "s is" in text or "s-is" in text):
        text = re.sub(r"(?<=\S),? as[ -](fed|is)\b", "", text)
    if text.endswith(("-1", "⁻¹")):
        text = re.sub(r"[ ·.](\w+?)(\^?-1|⁻¹)$", r"/\1", text)  # g kg-1
    if "per" in text:
        text = re.sub(r"\bper\b", "/", text)
    return "".join(text.removeprefix("in ").split()).strip("()[].:*")


@lru_cache(256)
def mass(text: str) -> float | None:
    """In kilograms. "100 g" and "25 kg bag" are units too."""
    unit = plain_unit(text)
    if not any(map(str.isdigit, unit[:2])) or not (found := _COUNTED.fullmatch(unit)):
        return KILOGRAMS.get(unit)
    count = 1000 * int(found[1][:-3].strip(".,'") or 1) if found[1] else float(found[2].replace(",", "."))
    return count * KILOGRAMS.get(found[3], 0.0) or None


@lru_cache(256)
def share(text: str) -> float | None:
    """Of the whole, which 1 of this unit is."""
    unit = plain_unit(text)
    if (size := _share(unit)) or len(unit) < 5 or not ("%" in unit or "/" in unit or unit.startswith("pp")):
        return size
    return _share(found[1].strip("(,")) if (found := _OF_THE_WHOLE.fullmatch(unit)) else None  # as in "g/kg feed"


def _share(unit: str) -> float | None:
    part, slash, whole = unit.partition("/")
    if slash and (top := mass(part)) and (bottom := mass(whole)):
        return top / bottom
    return _SHARES.get(unit) or (1e-2 if "%" in (unit[:1], unit[-1:]) and _PERCENT_BY_MASS.fullmatch(unit) else None)


def share_factor(unit: str, other: str) -> float | None:
    """How many of the other make one of it, if both are shares of one thing, such as the dry matter."""
    ends = (basis for basis in _BASES if plain_unit(unit).endswith(basis) and plain_unit(other).endswith(basis))
    basis = next(ends, "")
    above, below = (share(plain_unit(each).removesuffix(basis).removesuffix("of")) for each in (unit, other))
    return above / below if above and below else None


def currency(text: str) -> str:
    """Its usual sign, or nothing if the text is no currency."""
    unit = plain_unit(text)
    return unit if len(unit) == 1 and unit in CURRENCY_SIGNS else CURRENCIES.get(unit, "")


@lru_cache(256)
def price(text: str) -> Price:
    """Either part may be missing: "€" is a currency, and "kg" what the price is for."""
    money, slash, per = plain_unit(text).rpartition("/")
    if not slash and currency(per):
        money, per = per, ""
    return Price(currency(money) or money, per)


@lru_cache(256)
def price_within(text: str) -> Price:
    """Among other words, as in "€/kg, delivered" or "EUR 100 kg". Of "May 2026" both parts are missing."""
    plain, text = price(text), with_plain_counts(text)
    if not plain.per or (mass(plain.per) and plain_unit(text).count("/") < 2):
        return plain
    before, *after = re.split(r"(?i)/|\bper\b", text, maxsplit=1)
    if not after:
        return Price(currency_within(text), plain_unit(mass_within(text)))
    per = found[0] if (found := _MASS_WITHIN.match(after[0].strip())) else after[0]
    return Price(currency_within(text) or plain_unit(before), plain_unit(per))


def pack_price(text: str) -> Price:
    """As `price_within`, for the unit of one row. One such as "6 cans of 400 g" is kept whole, and so is no mass."""
    parts, rest = price_within(text), without_mass(with_plain_counts(text))
    is_counted = any(map(str.isnumeric, rest)) or _COUNT_IN_WORDS.search(rest)
    return Price(currency_within(text), text) if is_counted else parts._replace(per=parts.per or price(text).per)


def currency_within(text: str) -> str:
    return currency(found[0]) if (found := _CURRENCY_WITHIN.search(text)) else ""


def mass_within(text: str) -> str:
    """The last unit of mass among its words, with any count before it, as in "1000 t"."""
    return "".join(_MASS_WITHIN.findall(with_plain_counts(text))[-1:])


def without_mass(text: str) -> str:
    return _MASS_WITHIN.sub(" ", text)


def spell_price(parts: Price) -> str:
    return "/".join(parts) if all(parts) else f"per {parts.per}" if parts.per else parts.currency


@lru_cache(256)
def split_period(text: str) -> tuple[str, str]:
    """("t", "week") for "t/week". Any other unit stays as it is."""
    amount, _, period = plain_unit(text).partition("/")
    return (amount, period) if period in PERIODS and mass(amount) else (text, "")


@lru_cache(256)
def kind(text: str) -> str:
    """One of "share", "mass" and "price", which is anything else for a mass. It is empty for no such unit."""
    if share(text):
        return "share"
    if mass(split_period(text)[0]):
        return "mass" if text != "Mg" else ""  # by itself, that is magnesium
    above = text.casefold().partition("per ")[0].partition("/")[0]
    is_one_word = len(above.split()) < 2 and not any(map(str.isdigit, above))  # "$4/kg" is a price, and no unit
    return "price" if is_one_word and mass(price(text).per) else ""


def is_per_mass_but_no_price(text: str) -> bool:
    """As those of energy and of vitamins are."""
    return kind(text) == "price" and bool(money := price(text).currency) and not currency_within(money)


def is_unit(text: str) -> bool:
    """One with a figure, such as "100 g", may be the size of a pack."""
    return 0 < len(text) <= _LONGEST and not text[0].isdigit() and bool(kind(text))


def symbol(text: str) -> str:
    """As "t" for "Tonnes". Any other unit stays as it is."""
    return {1.0: "kg", 1e3: "t", 1e-3: "g"}.get(mass(text) or 0.0, text)


def are_alike(one: str, other: str) -> bool:
    first, second = ((share(each), mass(each)) if share(each) or mass(each) else price(each) for each in (one, other))
    return first == second


def scaled(value: float, factor: float) -> float:
    """Without the noise in the last digit, so that 7% is the very same number as 0.07."""
    return value if factor == 1 else float(f"{value * factor:.15g}")
