"""What a heading in the user's own words says: a price, a demand, a stock, or the side of a limit."""

from __future__ import annotations

import re
from typing import NamedTuple

from biblend.base.patterns import pattern
from biblend.formats.sheets import units
from biblend.formats.sheets.heading_units import units_in_title
from biblend.formats.sheets.layout import SIDES
from biblend.formats.sheets.names import fold, has_bare_unit, split_unit, tidy
from biblend.formats.sheets.unit_statements import MONTHS

_SIDE_WORDS = {word: side for side, others in SIDES.items() for word in (side, *others)}
_SIDE_WORDS |= {"minima": "min", "maxima": "max", "\u2265": "min", ">=": "min", "\u2264": "max", "<=": "max"}
_SIDE_WORDS |= dict.fromkeys(("minimums", "not less than", "no less than", "nlt", "lsl"), "min")
_SIDE_WORDS |= dict.fromkeys(
    ("maximums", "not more than", "no more than", "not to exceed", "up to", "nmt", "usl"), "max"
)
_SIDES_ALONE = {"maxes": "max", "caps": "max"}
"""Among other words, they may mean something else."""
_SIDE = pattern(rf"(?i)(?<![^\W\d_])({'|'.join(sorted(_SIDE_WORDS, key=len, reverse=True))})(?![^\W\d_])\.?")
_SIGN = pattern("(\u2265|>=|\u2264|<=)")
_FIGURE_AFTER = pattern(r"(?i)[ :=]*(?:(?:of|inclusion|incl\.?|level)[ :]+)?\d[\d.,]* ?(\w*)")
_FIGURE_BEFORE = pattern(r"(?:^\d[\d.,]*|\d ?%)[ (]*$")
_LEFT_OVER = pattern(r"\([ ,]*\)|(?<=\()[ ,]+|[ ,]+(?=\))")
_OF_A_SHARE = set(
    """addition allowable allowed batch blend cap charge content diet dosage dose formula fraction
    in incl inclusion level limit limits loading mix of percent percentage proportion rate ration
    recipe share the usage use vol wt""".split()  # noqa: SIM905
)
_OF_INCLUSION = {"addition", "dosage", "incl", "inclusion", "loading", "share", "usage"}
_OF_LIMITS = set(
    """bound by each feed for grade ingredient legal material max maximum min minimum nutrient nutrition per permitted
    product property range raw requirement spec specification value""".split()  # noqa: SIM905
) | {""}
_PRICES = (
    pattern(r"(?i)(?:(?:unit|purchase|delivered)[ _])?(?:price|cost)s?(?:[\W_].{0,60}|)"),
    pattern(r"(?i)(?:.{0,60}[\W_])?(?:price|preis|prix|precio|prezzo|prijs)(?:[\W_].{0,60}|)"),
)
_DEMAND = pattern(r"\b(demand|volume|quantity|qty|amount|tonnage|tonnes|tons|ordered|batch)\b")
_MAYBE_DEMAND = pattern(r"\b(planned|weight)\b")
_NO_DEMAND = pattern(r"\b(min|max|minimum|maximum|price|cost|no|nr|number|code|id|bags?|packs?|sacks?|pallets?)\b")
_VOLUME = pattern(r"(?i)\b(l|litres?|liters?|hl|m3|m³|gal|gallons?|bbl|barrels?)\b")
_STOCK = {"stock", "stocks", "inventory", "available", "availability", "hand", "supply", "soh", "avail", "bestand"}
_BESIDE_STOCK = set(
    """actual amount as at bin silo warehouse closing current free in level max of on opening qty quantity today total
    balance mass tank tonnage volume weight yard""".split()  # noqa: SIM905
)


class Sided(NamedTuple):
    side: str
    rest: str


def ways_to_split_side(text: str) -> list[Sided]:
    """One for each word of a side in it, as a name may have one too."""
    found = list(_SIDE.finditer(text)) or list(_SIGN.finditer(text))
    rests = (_LEFT_OVER.sub("", f"{text[: each.start()]} {text[each.end() :]}") for each in found)
    sides = (_SIDE_WORDS.get(each[1].lower(), "") for each in found)
    return [Sided(side, tidy(rest).strip(" -\u2013_,.:")) for side, rest in zip(sides, rests, strict=True) if side]


def split_side(text: str) -> Sided:
    """("min", "Protein (%)") for "Protein (%, min)". The side is empty unless the text names just one."""
    ways = ways_to_split_side(text)
    return ways[0] if len({each.side for each in ways}) == 1 else Sided("", text)


def has_side_and_figure(text: str) -> bool:
    """As "bitter: max 10%" has, but not "min order 5 t", "valid up to 31 May" or "<2 mm"."""
    for side in (*_SIDE.finditer(text), *re.finditer("[<>]=?|[\u2264\u2265]", text)):
        if figure := _FIGURE_AFTER.match(text, side.end()):
            if (word := figure[1].casefold()) not in MONTHS and word not in ("mm", "µm", "um", "days", "weeks"):
                return True
        elif _FIGURE_BEFORE.search(text[: side.start()]):
            return True
    return False


def side_of_title(text: str) -> str:
    """That of "Maximum levels", but none for "Prepared by Max"."""
    side, rest = split_side(text)
    return side if side and speaks_of_limits(rest) else _SIDES_ALONE.get(fold(split_unit(text)[0]).rstrip(":"), "")


def share_unit(text: str) -> str:
    """That which a heading names, as "%" in "% max"."""
    stated, words = next(filter(units.share, units_in_title(text)), ""), _words(text)
    has_sign = re.search(r"(?<![\d ])\s+%|^%", text) or {"percent", "percentage", "pct"} & set(words)
    return stated or ("%" if has_sign and not {"dm", "dry"} & set(words) else "")


def speaks_of_a_share(text: str) -> bool:
    """Whether it has no words but such as "in diet (%)". So "moisture (%)" and "304 (%)" do not."""
    return _OF_A_SHARE.issuperset(_words(text.replace(share_unit(text), "")))


def side_of_a_share(title: str) -> str:
    """That of a heading such as "Max in diet (%)" or "Blend limit (%)". A least dose has none, as it allows for 0."""
    side, rest = split_side(title)
    side = side or ("max" if _words(split_unit(title)[0])[-1:] == ["limit"] else "")
    is_dose = side == "min" and "dos" in fold(rest)
    return side if side and share_unit(rest) and speaks_of_a_share(rest) and not is_dose else ""


def limits_an_inclusion(title: str) -> bool:
    """As "Max addition" does in so many words, and "Max level" does not."""
    side, rest = split_side(title)
    return bool(side) and speaks_of_a_share(rest) and not _OF_INCLUSION.isdisjoint(_words(rest))


def speaks_of_limits(text: str) -> bool:
    """Likewise for a title, such as "Legal levels 2026"."""
    words = (word.removesuffix("s") for word in _words(text.replace(share_unit(text), "")) if not word.isdigit())
    return all(word in _OF_A_SHARE or word in _OF_LIMITS for word in words)


def speaks_of_an_amount(text: str) -> bool:
    """As "Batch weight (kg)" and "kg/t" do, but not "Stock (t)"."""
    words = _words(units.without_mass(text.replace(share_unit(text), "")))
    return all(word in _OF_A_SHARE or word in ("per", "weight", "amount", "quantity", "qty") for word in words)


def _words(text: str) -> list[str]:
    return re.findall(r"\w+", fold(text))


def price_rank(title: str) -> int:
    """The more surely it is the heading of the prices, the higher. It is 0 for any other."""
    is_money = any(
        units.currency(each.currency) and each.per for each in map(units.price, (title, split_unit(title)[1]))
    )
    return 3 if _PRICES[0].fullmatch(title) else 2 if is_money else int(bool(_PRICES[1].fullmatch(title)))


def price_unit(title: str) -> str:
    """From "price_per_kg", "Cost $/t" or "Price 100 kg"."""
    if stated := [each for each in units_in_title(title) if units.currency_within(each)]:
        return units.spell_price(
            units.price_within(next((each for each in stated if units.price(each).per), stated[0]))
        )
    words = re.sub(r"(?i)^.*?(price|cost)s?(?![^\W\d_])(?=.*[^\W_])|[][()_]|as[ _]fed", " ", title)
    parts = units.price_within(tidy(words))
    return units.spell_price(parts._replace(currency=units.currency_within(title) or parts.currency))


def demand_rank(title: str) -> int:
    """Likewise."""
    if _NO_DEMAND.search(fold(title)):
        return 0
    return 3 if _DEMAND.search(fold(title)) else 2 if units.mass_within(title) else int(names_a_demand(title))


def names_a_demand(title: str) -> bool:
    """By a word, and not just by a unit of mass."""
    text = fold(title)
    return bool(_DEMAND.search(text) or _MAYBE_DEMAND.search(text)) and not _NO_DEMAND.search(text)


def amount_unit(title: str) -> str:
    if units.kind(stated := split_unit(title)[1]) == "mass" and not has_bare_unit(title):
        return stated
    volume = _VOLUME.search(title)
    return units.mass_within(title) or (volume[0] if volume else stated or "ton" * ("tonnage" in fold(title)))


def stock_rank(title: str) -> int:
    """So "Current stock (t)" is 1, and "Stock value" or "Available P" is 0."""
    text = re.sub("in (store|silo|bin|tank|warehouse|yard)", "in stock", fold(units.without_mass(title)))
    words = {word for word in _words(text) if not word.isdigit()}
    is_located = (
        words & {"bin", "silo", "tank", "warehouse", "yard"}
        and not units.mass_within(title)
        and _words(text)[-1] not in _STOCK
    )
    is_stock = words & _STOCK and words <= _STOCK | _BESIDE_STOCK | MONTHS and not is_located
    return int(bool(is_stock) and "%" not in title and not units.currency_within(title))
