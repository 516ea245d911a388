"""Units that stand in the name of a material or a product, as in "premix (€/kg)"."""

from __future__ import annotations

from collections.abc import Callable

from biblend.base.figures import listed
from biblend.base.patterns import pattern
from biblend.formats.sheets import units
from biblend.formats.sheets.draft import Draft
from biblend.formats.sheets.layout import MATERIALS, Layout
from biblend.formats.sheets.names import PLAIN_FORMS, split_unit
from biblend.formats.sheets.table import Row
from biblend.formats.sheets.unit_phrases import units_among_words

_CURRENCY = pattern(rf"[(\[]([{units.CURRENCY_SIGNS}]|EUR|USD|GBP|CHF|INR)[)\]]")
_PER_MASS_ALONE = pattern(r"(?i)(?:[(\[]|[,-] |\b(?:prices?|priced|costs?|sold) ?)((?:per |/)[^,;()\[\]]+)")
_SPEAKS_OF_PRICE = pattern(r"(?i)\b(price|cost|sold)")
_HISTORY = pattern(r"(?i)\b(converted|quoted|was)\b")
_PER_AT_THE_END = pattern(
    r"(?i)(?!.*\b(?:[a-z]{0,2}u|units?|[mµu]?g|k?cal|[km]j|values?|levels?) per )\D+[ (](?:per |/)"
)
_SOLD_BY = ("l", "litre", "liter", "gal", "gallon", "m", "bag", "sack", "drum", "pack", "each", "piece", "unit")
_FOR_NUTRIENTS = 0.1  # kg
_GRADES = ("G", "T", "MG")
_ASIDE = pattern(r"[(\[]([^()\[\]]+)[)\]]|, ([^,]+)$")
_MOST_NAMED = 6


def price_unit_in(name: str) -> str:
    """With a figure, as in "contract at €210/t" or "500 IU per g", a unit describes the material and not its cost."""
    name = name.translate(PLAIN_FORMS)
    if _HISTORY.search(name):
        return ""
    if stated := next(filter(_is_a_price, units_among_words(name)), ""):
        return stated
    per = next((each for each in _PER_MASS_ALONE.findall(name) if units.mass(units.price(each).per)), "")
    if units.mass(units.price(per).per) == _FOR_NUTRIENTS and not _SPEAKS_OF_PRICE.search(name):
        return ""
    return per.strip() or "".join(_CURRENCY.findall(name)[:1])


def _is_a_price(unit: str) -> bool:
    """ "Euro/Asia" is none."""
    per = units.price(unit).per
    return bool(units.currency_within(unit)) and (per in _SOLD_BY or bool(units.mass_within(per)))


def _mass_in(name: str) -> str:
    """It may be the unit of the row's figures, but also the size of a pack, a pig's weight or short for a grade."""
    if price_unit_in(name):
        return ""
    if (
        _SPEAKS_OF_PRICE.search(name)
        or (units.currency_within(name) and _HISTORY.search(name))
        or _PER_AT_THE_END.match(name)
    ):
        return units.mass_within(name)
    asides = ["".join(found).removeprefix("in ") for found in _ASIDE.findall(name.translate(PLAIN_FORMS))]
    bare, unit = split_unit(name)
    asides += [unit] * (not bare[-1].isdigit())
    return next((each for each in asides if units.kind(each) == "mass" and each not in _GRADES), "")


def price_units(draft: Draft) -> dict[Row, str]:
    """A title among the materials gives its unit to those below it, as far as an empty row or the next title."""
    found, section, title, last = dict[Row, str](), "", -1, -1
    for row in draft.rows(MATERIALS):
        own = price_unit_in(row.text("material"))
        if row.is_name_alone("material"):
            section, title = own, row.index
        elif row.index > last + 1 and last != title:
            section = ""
        found[row], last = own or section, row.index
    return found


def doubt_masses(draft: Draft, layout: Layout, common: str, read_in: Callable[[Row], list[str]]) -> None:
    """`read_in` gives the unit that is stated for each figure of a row. Only a price or stock may be by the pack."""
    kind, names = layout.required[0], []
    for name in draft.spec[f"{kind}s"]:
        if mass := units.split_period(_mass_in(name))[0]:
            stated = read_in(draft.origins[f"{kind}s", name][0])
            is_other = any(units.mass(each or common) != units.mass(mass) for each in stated)
            if is_other and not (mass[0].isdigit() and (all(stated) or kind == "product")):
                names.append(name)
    if names:
        remark = f"the unit in the name is NOT used for the figures of {listed(kind, names, _MOST_NAMED)}"
        draft.note(draft.sheets[layout], f'{remark}; if it is meant, put it in a column "unit"')
