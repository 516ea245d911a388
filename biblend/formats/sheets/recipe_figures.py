"""From the figures of a sheet of recipes to fractions, with how finely they were typed and what they add up to."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from biblend.base.aliases import Floats
from biblend.base.fields import show
from biblend.base.text import warn_about
from biblend.formats.sheets import units
from biblend.formats.sheets.numerals import Percent
from biblend.formats.sheets.sheet import Sheet
from biblend.problem.model import Problem, Product

_NEAR = 0.02
_COARSEST_SLIP = 5.2e-4  # figures in steps of more than a thousandth of the batch are meant as they stand


class Entry(NamedTuple):
    value: float
    row: int
    column: int
    unit: str


Entries = dict[str, dict[str, Entry]]


class TypedRecipes(NamedTuple):
    fractions: Floats
    """[product, material]. A free total that is not made has none."""
    slips: Floats
    """How far each may be off for having been rounded: half of its last digit."""
    amounts: dict[str, float]
    """Of the products that were given in amounts."""


def as_fractions(sheet: Sheet, problem: Problem, recipes: Entries, measures: Mapping[str, str]) -> TypedRecipes:
    shape = len(problem.products), len(problem.materials)
    typed, index = TypedRecipes(np.zeros(shape), np.zeros(shape), {}), {m: i for i, m in enumerate(problem.materials)}
    usual = _usual_decimals(recipes)
    for j, product in enumerate(problem.products):
        given = {name: entry for name, entry in recipes.get(product.name, {}).items() if entry.value}
        if not given and product.demand_range and recipes:
            typed.amounts[product.name] = 0.0
            continue
        if not given:
            raise sheet.error(f"there is no recipe for {show(product.name)}")
        recipe = _in_one_unit(sheet, given)
        whole, is_amount = _whole(sheet, product, list(recipe.values()), measures[product.name])
        for name, entry in recipe.items():
            share = typed.fractions[j, index[name]] = entry.value / whole
            figure = given[name].value
            slip = share * 0.5 * 10.0 ** -max(_decimals(figure), usual[_kind(given[name])]) / figure
            typed.slips[j, index[name]] = slip if slip <= _COARSEST_SLIP else 0.0
        main = given[max(recipe, key=recipe.__getitem__)]
        _allow_for_zeros(typed.slips[j], product, index, recipes[product.name], main, usual[_kind(main)], whole)
        if is_amount:
            stated, own = units.mass(max(recipe.values()).unit), units.mass(problem.units.amount)
            typed.amounts[product.name] = whole * stated / own if stated and own else whole
    return typed


def _allow_for_zeros(
    slips: Floats,
    product: Product,
    index: dict[str, int],
    recipe: dict[str, Entry],
    main: Entry,
    usual: int,
    whole: float,
) -> None:
    """A typed 0 may have been a trace, if the product allows for one."""
    slip = 0.5 * 10.0**-usual / whole
    for name, entry in recipe.items():
        is_alike = entry.unit == main.unit and isinstance(entry.value, Percent) == isinstance(main.value, Percent)
        if not entry.value and is_alike and product.min_dose[index[name]] <= slip <= _COARSEST_SLIP:
            slips[index[name]] = min(slip, product.high[index[name]])


def _kind(entry: Entry) -> float | None:
    """Figures in one unit of mass are typed alike, and so are all others."""
    return units.mass(entry.unit)


def _usual_decimals(recipes: Entries) -> dict[float | None, int]:
    """A last digit of 0 is not seen, so each figure has at least as many decimals as most of its kind have."""
    counts = defaultdict[float | None, Counter[int]](Counter)
    for entry in (entry for recipe in recipes.values() for entry in recipe.values() if entry.value):
        counts[_kind(entry)][_decimals(entry.value)] += 1
    return {kind: max(own, key=lambda decimals: (own[decimals], decimals)) for kind, own in counts.items()}


def _decimals(value: float) -> int:
    return max(-int(Decimal(f"{value:.13g}").as_tuple().exponent), 0)


def _in_one_unit(sheet: Sheet, recipe: dict[str, Entry]) -> dict[str, Entry]:
    """That of its largest amount."""
    plain = {name: entry for name, entry in recipe.items() if not isinstance(entry.value, Percent)}
    stated = dict.fromkeys(units.plain_unit(entry.unit) for entry in plain.values())
    if is_stated_once := list(stated)[1:] == [""]:
        name, first = next(iter(plain.items()))
        remark = f"the unit {show(first.unit)} of {show(name)} was taken for the amounts that have none"
        warn_about(sheet.path, remark)
    if len(stated) < 2 or is_stated_once:
        return recipe
    sizes = {}
    for name, entry in plain.items():
        if not (size := units.mass(entry.unit)):
            unit = show(entry.unit) if entry.unit else "no unit"
            complaint = f"{entry.value:g} has {unit}, which cannot be converted to the recipe's other units"
            raise sheet.error(complaint, entry.row, entry.column)
        sizes[name] = size
    main = max(plain, key=lambda name: plain[name].value * sizes[name])
    return recipe | {
        name: entry._replace(value=entry.value * sizes[name] / sizes[main], unit=plain[main].unit)
        for name, entry in plain.items()
    }


def _whole(sheet: Sheet, product: Product, entries: list[Entry], measure: str) -> tuple[float, bool]:
    """The number that stands for the whole batch, and whether it is an amount. Shares may miss it."""
    total = math.fsum(entry.value for entry in entries)
    plain = [entry for entry in entries if not isinstance(entry.value, Percent)]
    if measure == "amount" and len(plain) == len(entries):
        return total, True
    largest = max(plain or entries)
    if not plain or (largest.value <= 1 and (measure or len(plain) < len(entries))):
        return 1.0, False
    if measure or len(plain) < len(entries):
        advice = f'write {largest.value:g}%, or head the column "percent" or "amount"'
        raise sheet.error(f"{largest.value:g} is no fraction; {advice}", largest.row, largest.column)
    whole = min((1.0, 100.0, product.demand), key=lambda whole: abs(total / whole - 1))
    if abs(total / whole - 1) <= _NEAR:
        return whole, False
    if product.demand_range:
        return total, True
    complaint = f"the recipe of {show(product.name)} adds up to {total:g}, not to 1, 100 or its demand"
    advice = 'if these are amounts, add the unit to their headings, as in "(kg)"'
    raise sheet.error(f"{complaint}; {advice}", entries[0].row, entries[0].column)
