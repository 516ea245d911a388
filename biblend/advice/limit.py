"""A problem's limits one by one, so that each can be named, measured and loosened."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from biblend.base.aliases import Floats, Ints
from biblend.base.fields import Fields
from biblend.problem.amounts import with_amounts
from biblend.problem.evaluate import material_use, product_ranges
from biblend.problem.model import Problem, Product

KINDS = ("requirement", "stock", "fraction", "dose", "count", "demand")
_FAINTEST_DOSE = 1e-6  # without any, a trace would count towards a group's least number of members


class Limit(NamedTuple):
    """`subject` is a property, material or group. A dose without one is that of all materials which share its value."""

    kind: str
    product: str | None
    subject: str | None
    side: str
    limit: float

    @property
    def sign(self) -> int:
        """The direction in which the limit gets looser."""
        return 1 if self.side == "max" else -1

    @classmethod
    def read(cls, stored: Fields) -> Limit:
        product, subject = (stored.text(key, "") if stored.values.get(key) else None for key in ("product", "subject"))
        side = stored.choice("side", ("min", "max"))
        return cls(stored.choice("kind", KINDS), product, subject, side, stored.number("limit"))


def stock_limits(problem: Problem) -> Iterator[tuple[int, Limit]]:
    """Each with its material's index."""
    for i in np.flatnonzero(problem.available < math.inf).tolist():
        yield i, Limit("stock", None, problem.materials[i], "max", float(problem.available[i]))
    for i in np.flatnonzero(problem.must_use).tolist():
        yield i, Limit("stock", None, problem.materials[i], "min", float(problem.must_use[i]))


def fraction_limits(problem: Problem, product: Product, among: Ints | None = None) -> Iterator[tuple[int, Limit]]:
    """Each with its material's index."""
    materials = np.arange(len(problem.materials)) if among is None else among
    for side, values, default in (("min", product.low, 0), ("max", product.high, 1)):
        for i in materials[values[materials] != default].tolist():
            yield i, Limit("fraction", product.name, problem.materials[i], side, float(values[i]))


def requirement_limits(product: Product) -> Iterator[tuple[int, Limit]]:
    """Each with its requirement's index."""
    for index, requirement in enumerate(product.requirements):
        for side, value in (("min", requirement.min), ("max", requirement.max)):
            if math.isfinite(value):
                yield index, Limit("requirement", product.name, requirement.property.name, side, value)


def demand_limits(product: Product) -> Iterator[Limit]:
    for side, value in zip(("min", "max"), product.demand_range or (), strict=False):
        if 0 < value < math.inf:
            yield Limit("demand", product.name, None, side, value)


def product_limits(problem: Problem, product: Product) -> Iterator[Limit]:
    if product.max_materials < len(problem.materials):
        yield Limit("count", product.name, None, "max", product.max_materials)
    for group, members, fewest, most in product.group_counts:
        if fewest:
            yield Limit("count", product.name, group, "min", fewest)
        if most < len(members):
            yield Limit("count", product.name, group, "max", most)
    yield from demand_limits(product)
    for dose in sorted(set(product.min_dose.tolist()) - {0}):
        first, *others = np.flatnonzero(product.min_dose == dose).tolist()
        yield Limit("dose", product.name, None if others else problem.materials[first], "min", dose)
    yield from (limit for _, limit in (*fraction_limits(problem, product), *requirement_limits(product)))


def reached(problem: Problem, solution: Floats, limit: Limit) -> float:
    """The tightest value of this limit that the solution meets. It is not finite where a ratio is undefined."""
    problem, solution = with_amounts(problem, solution)
    if limit.kind == "stock":
        return float(material_use(problem, solution)[problem.materials.index(limit.subject)])
    j = [product.name for product in problem.products].index(str(limit.product))
    product, recipe = problem.products[j], solution[j]
    if limit.kind == "count":
        return int(np.count_nonzero(recipe[problem.groups[limit.subject]] if limit.subject else recipe))
    if limit.kind == "demand":
        return product.demand
    if limit.kind == "dose":
        return float(recipe[(product.min_dose == limit.limit) & (recipe > 0)].min(initial=limit.limit))
    if limit.kind == "fraction":
        return float(recipe[problem.materials.index(limit.subject)])
    index = [requirement.property.name for requirement in product.requirements].index(str(limit.subject))
    return float(product_ranges(problem, product, recipe[None])[0, index, 2 if limit.side == "max" else 1])


def loosened(problem: Problem, values: Mapping[Limit, float | None]) -> Problem:
    """The problem with these limits at other values; None lifts one."""
    changes: dict[str | None, dict[Limit, float]] = defaultdict(dict)
    for limit, value in values.items():
        changes[limit.product][limit] = limit.sign * math.inf if value is None else value
    index = {name: i for i, name in enumerate(problem.materials)}
    stock = {"min": problem.must_use.copy(), "max": problem.available.copy()}
    for limit, value in changes[None].items():
        stock[limit.side][index[str(limit.subject)]] = max(value, 0)
    products = tuple(_loosened_product(product, changes[product.name], index) for product in problem.products)
    return replace(problem, available=stock["max"], must_use=stock["min"], products=products)


def _loosened_product(product: Product, values: Mapping[Limit, float], index: Mapping[str, int]) -> Product:
    if not values:
        return product
    shares = {"min": product.low.copy(), "max": product.high.copy()}
    doses, count = product.min_dose.copy(), product.max_materials
    sides = {each.property.name: {"min": each.min, "max": each.max} for each in product.requirements}
    groups = {each.name: each for each in product.group_counts}
    amounts = dict(zip(("min", "max"), product.demand_range or (), strict=False))
    for limit, value in values.items():
        if limit.kind == "demand":
            amounts[limit.side] = max(value, 0.0)
        elif limit.kind == "count" and limit.subject:
            group = groups[limit.subject]
            used = int(min(max(value, 0), len(group.members)))
            groups[group.name] = group._replace(fewest=used) if limit.sign < 0 else group._replace(most=used)
        elif limit.kind == "count":
            count = int(min(value, len(index)))
        elif limit.kind == "dose":
            doses[product.min_dose == limit.limit] = max(value, 0)
        elif limit.kind == "fraction":
            shares[limit.side][index[str(limit.subject)]] = min(max(value, 0), 1)
        else:
            sides[str(limit.subject)][limit.side] = value
    requirements = tuple(
        replace(each, min=limits["min"], max=limits["max"])
        for each, limits in zip(product.requirements, sides.values(), strict=True)
        if any(map(math.isfinite, limits.values()))
    )
    for members in (each.members for each in groups.values() if each.fewest):
        doses[members] = np.maximum(doses[members], np.minimum(product.min_dose[members], _FAINTEST_DOSE))
    return replace(
        product,
        min_dose=doses,
        low=shares["min"],
        high=shares["max"],
        max_materials=count,
        requirements=requirements,
        group_counts=tuple(each for each in groups.values() if each.fewest or each.most < len(each.members)),
        demand_range=(amounts["min"], amounts["max"]) if amounts else None,
    )
