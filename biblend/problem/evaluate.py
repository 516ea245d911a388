"""Judge given recipes: what their properties come to, and which limits they break.

A solution is an array [product, material] of fractions; several are stacked along a first axis. The row of a free
total holds amounts instead. Of the functions here, only `breaches`, `leans_on_tolerance` and those on use, cost and
count take that; for the others, go through `with_amounts`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np

from biblend.base.aliases import Flags, Floats
from biblend.problem.amounts import is_made, with_amounts
from biblend.problem.kinds.property import Property
from biblend.problem.kinds.ratio import RatioProperty
from biblend.problem.model import Problem, Product

TOLERANCE = 1e-7
# A dose is a hard floor, so it gets room for rounding only: the lesser of a fraction, and a share of the dose.
_DOSE_TOLERANCE, _DOSE_SHARE = 1e-12, 1e-9
# Within these, a limit counts as met outright. Branch and price uses up 1e-9 more than the stock.
_STRICT, _STRICT_STOCK = 1e-10, 2e-9


@dataclass(frozen=True)
class Breach:
    """A limit that a solution misses. `subject` is a property, material or group, and `value` is at its worst."""

    kind: Literal["requirement", "fraction", "dose", "count", "sum", "stock", "demand"]
    product: str | None
    subject: str | None
    side: Literal["min", "max"]
    value: float
    limit: float

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"value": finite_or_none(self.value)}


def finite_or_none(value: float) -> float | None:
    """A ratio is undefined where its denominator is 0."""
    return value if math.isfinite(value) else None


def material_use(problem: Problem, solution: Floats) -> Floats:
    return problem.demands @ solution


def solution_cost(problem: Problem, solution: Floats) -> float:
    """With free totals the objective is the cost, and knows that token amounts cost nothing."""
    objective = problem.objective
    return objective.value(solution) if objective.is_cost else float(material_use(problem, solution) @ problem.cost)


def materials_of(solution: Floats) -> Flags:
    return np.asarray(solution.any(axis=0))


def material_count(solution: Floats) -> int:
    return int(np.count_nonzero(materials_of(solution)))


def property_ranges(properties: Sequence[Property], recipes: Floats, radii: Floats, dosed: bool) -> Floats:
    """Row i is (value, least, greatest) of `properties[i]` at `recipes[i]` under dosing errors up to `radii[i]`."""
    places: dict[type[Property], list[int]] = {}
    for place, model in enumerate(properties):
        places.setdefault(type(model), []).append(place)
    ranges = np.empty((len(properties), 3))
    for kind, own in places.items():
        ranges[own] = kind.ranges([properties[place] for place in own], recipes[own], radii[own], dosed)
    return ranges


def product_ranges(problem: Problem, product: Product, recipes: Floats) -> Floats:
    """An array [recipe, requirement, (value, least, greatest)] for several recipes of one product."""
    models = [requirement.property for requirement in product.requirements]
    radii = np.array([product.radius(requirement) for requirement in product.requirements] * len(recipes), dtype=float)
    ranges = property_ranges(
        models * len(recipes), recipes.repeat(len(models), axis=0), radii, problem.perturbation == "dosed"
    )
    return ranges.reshape(len(recipes), len(models), 3)


def requirement_ranges(problem: Problem, solutions: Floats | Sequence[Floats]) -> list[Floats]:
    """Per product, an array [solution, requirement, (value, least, greatest)], from one kernel call for all."""
    stack = np.asarray(solutions, dtype=float).reshape(-1, len(problem.products), len(problem.materials))
    counts = [len(product.requirements) for product in problem.products]
    models = [requirement.property for product in problem.products for requirement in product.requirements]
    radii = [product.radius(requirement) for product in problem.products for requirement in product.requirements]
    ranges = property_ranges(
        models * len(stack),
        stack.repeat(counts, axis=1).reshape(-1, len(problem.materials)),
        np.array(radii * len(stack), dtype=float),
        problem.perturbation == "dosed",
    ).reshape(len(stack), len(models), 3)
    ends = np.cumsum(counts).tolist()
    return [ranges[:, end - count : end] for end, count in zip(ends, counts, strict=True)]


def side_tolerance(model: Property, limit: float, recipe: Floats, share: float = TOLERANCE) -> float:
    """How far a property may pass a limit: a share of the size of the terms added up, so that units do not matter."""
    return share * model.term_size(recipe, limit)


def breaches(problem: Problem, solution: Floats) -> list[Breach]:
    """Every limit that the solution misses by more than the tolerance. An empty list means that it is feasible."""
    return _breaches(problem, solution, TOLERANCE, TOLERANCE)


def leans_on_tolerance(problem: Problem, solution: Floats) -> bool:
    """Whether the solution is feasible, but only by the tolerance."""
    return bool(_breaches(problem, solution, _STRICT, _STRICT_STOCK)) and not breaches(problem, solution)


def _breaches(problem: Problem, solution: Floats, share: float, stock_share: float) -> list[Breach]:
    found: list[Breach] = []
    problem, solution = with_amounts(problem, solution)
    for product, recipe, ranges in zip(problem.products, solution, requirement_ranges(problem, solution), strict=True):
        found += _composition_breaches(problem.materials, product, recipe, share)
        found += _requirement_breaches(problem, product, recipe, ranges[0], share)
    use = [product.demand * is_made(product) for product in problem.products] @ solution
    for i in np.flatnonzero(use > problem.available * (1 + stock_share)):
        found.append(Breach("stock", None, problem.materials[i], "max", float(use[i]), float(problem.available[i])))
    for i in np.flatnonzero(use < problem.must_use * (1 - stock_share)):
        found.append(Breach("stock", None, problem.materials[i], "min", float(use[i]), float(problem.must_use[i])))
    return found


def meets_own_limits(problem: Problem, product: Product, recipe: Floats) -> bool:
    """Whether one product's recipe is feasible, leaving stock aside."""
    ranges = product_ranges(problem, product, recipe[None])[0]
    return not any(_composition_breaches(problem.materials, product, recipe, TOLERANCE)) and not any(
        _requirement_breaches(problem, product, recipe, ranges, TOLERANCE)
    )


def _composition_breaches(materials: Sequence[str], product: Product, recipe: Floats, share: float) -> Iterator[Breach]:
    name, total, used = product.name, float(recipe.sum()), recipe != 0
    if not abs(total - 1) <= share:
        yield Breach("sum", name, None, "max" if total > 1 else "min", total, 1.0)
    if used.sum() > product.max_materials:
        yield Breach("count", name, None, "max", int(used.sum()), product.max_materials)
    for group, members, fewest, most in product.group_counts:
        if not fewest <= (count := int(used[members].sum())) <= most:
            yield Breach(
                "count", name, group, "min" if count < fewest else "max", count, fewest if count < fewest else most
            )
    if product.demand_range and product.demand < product.demand_range[0] * (1 - share):
        yield Breach("demand", name, None, "min", product.demand, product.demand_range[0])
    if product.demand_range and product.demand > product.demand_range[1] * (1 + share):
        yield Breach("demand", name, None, "max", product.demand, product.demand_range[1])
    least = product.min_dose - np.minimum(_DOSE_TOLERANCE, _DOSE_SHARE * product.min_dose)
    for i in np.flatnonzero(used & (recipe < least)).tolist():
        yield Breach("dose", name, materials[i], "min", float(recipe[i]), float(product.min_dose[i]))
    for i in np.flatnonzero(recipe < product.low * (1 - share)).tolist():
        yield Breach("fraction", name, materials[i], "min", float(recipe[i]), float(product.low[i]))
    for i in np.flatnonzero(recipe > product.high * (1 + share)).tolist():
        yield Breach("fraction", name, materials[i], "max", float(recipe[i]), float(product.high[i]))


def _requirement_breaches(
    problem: Problem, product: Product, recipe: Floats, ranges: Floats, share: float
) -> Iterator[Breach]:
    for requirement, (_, least, greatest) in zip(product.requirements, ranges.tolist(), strict=True):
        model, low, high = requirement.property, requirement.min, requirement.max
        if requirement.total_of and not is_made(product):
            least = greatest = 0.0
        if isinstance(model, RatioProperty):  # it may be undefined, and its limits still have a meaning
            for (side, sign, _), (_, limit) in zip(requirement.sides, requirement.limits(), strict=True):
                worst = side.range_at(recipe, product.radius(requirement), problem.perturbation == "dosed")[
                    1 + (sign > 0)
                ]
                if sign * worst > side_tolerance(model, limit, recipe, share) * model.divisor(recipe):
                    value = greatest if sign > 0 else least
                    yield Breach("requirement", product.name, model.name, "max" if sign > 0 else "min", value, limit)
            continue
        if least < low and low - least > side_tolerance(model, low, recipe, share):
            yield Breach("requirement", product.name, model.name, "min", least, low)
        if greatest > high and greatest - high > side_tolerance(model, high, recipe, share):
            yield Breach("requirement", product.name, model.name, "max", greatest, high)
