"""Units that stand in the name of a material or a product, as in "premix (€/kg)"."""

from __future__ import annotations

import re
from collections.abc import Callable

from biblend.base.figures import listed
from biblend.base.patterns import pattern
from biblend.formats.sheets import units
from biblend.formats.sheets.draft import Draft
from biblend.formats.sheets.layout import Layout
from biblend.formats.sheets.names import PLAIN_FORMS
from biblend.formats.sheets.table import Row

_MONEY = rf"(?:[{units.CURRENCY_SIGNS}]|\b(?:EUR|[Ee]uros?|USD|GBP|CHF|INR)\b)"
_PER = r"(?:/|(?i:per)\b)"
_UNTIL_THE_END = r"[^()\[\],;]+"
# With a figure, as in "contract at €210/t" or "500 IU per g", it describes the material and not its cost.
_PRICE_UNIT = pattern(
    rf"(?<!\d)(?<!\d ){_MONEY} ?{_PER}{_UNTIL_THE_END}"
    rf"|(?:(?<=[(\[])|(?<=[-,] )|(?i:\b(?:priced?|cost|sold) ?)){_PER}{_UNTIL_THE_END}"
    rf"|(?<=[(\[]){_MONEY}(?=[)\]])"
)
_ASIDE = pattern(r"[(\[]([^()\[\]]+)[)\]]|, ([^,]+)$")
_MOST_NAMED = 6


def price_unit_in(name: str) -> str:
    found = _PRICE_UNIT.search(name.translate(PLAIN_FORMS))
    label = re.sub(r"(?i)^(priced?|cost|sold) ?", "", found[0]).strip() if found else ""
    return label if units.currency_within(label) or units.mass(units.price_within(label).per) else ""


def _mass_in(name: str) -> str:
    """It may be the unit of the row's figures, but also the size of a pack, a pig's weight or short for a grade."""
    if price_unit_in(name):
        return ""
    asides = ("".join(found).removeprefix("in ") for found in _ASIDE.findall(name.translate(PLAIN_FORMS)))
    return next((each for each in asides if units.kind(each) == "mass"), "")


def doubt_masses(draft: Draft, layout: Layout, common: str, read_in: Callable[[Row], list[str]]) -> None:
    """`read_in` gives the unit that is stated for each figure of a row. A pack's size gives way to any that is."""
    kind, names = layout.required[0], []
    for name in draft.spec[f"{kind}s"]:
        if mass := units.split_period(_mass_in(name))[0]:
            stated = read_in(draft.origins[f"{kind}s", name][0])
            is_other = any(units.mass(each or common) != units.mass(mass) for each in stated)
            if is_other and not (mass[0].isdigit() and all(stated)):
                names.append(name)
    if names:
        remark = f"the unit in the name is NOT used for the figures of {listed(kind, names, _MOST_NAMED)}"
        draft.note(draft.sheets[layout], f'{remark}; if it is meant, put it in a column "unit"')
