"""One recipe for each product, and what follows from them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from biblend.base.aliases import Floats
from biblend.base.fields import Fields
from biblend.problem.amounts import is_made, with_amounts
from biblend.problem.evaluate import (
    Breach,
    breaches,
    finite_or_none,
    material_count,
    property_ranges,
    solution_cost,
)
from biblend.problem.kinds.property import Property
from biblend.problem.model import Problem, Product, Requirement
from biblend.problem.objective import TOKEN


@dataclass(frozen=True, eq=False)
class Solution:
    """`fractions` is indexed [product, material]. It need not be feasible.

    Give the row of a free total in amounts. `problem` then becomes one with those as its demands.
    """

    problem: Problem = field(repr=False)
    fractions: Floats = field(repr=False)
    materials: int = field(init=False)
    cost: float = field(init=False)

    def __post_init__(self) -> None:
        for name, value in zip(("problem", "fractions"), with_amounts(self.problem, self.fractions), strict=True):
            object.__setattr__(self, name, value)
        object.__setattr__(self, "materials", material_count(self.fractions))
        object.__setattr__(self, "cost", solution_cost(self.problem, self.fractions))

    @cached_property
    def recipes(self) -> dict[str, dict[str, float]]:
        """Per product, the fraction of each material that it uses."""
        return {
            product.name: {name: x for name, x in zip(self.problem.materials, recipe, strict=True) if x}
            for product, recipe in zip(self.problem.products, self.fractions.tolist(), strict=True)
        }

    @property
    def value(self) -> float:
        """Of the objective."""
        return self.problem.objective.value(self.fractions)

    @cached_property
    def demands(self) -> dict[str, float]:
        """Each product's amount. One that is not made has 0, or a token if its recipe alone brings in a material."""
        products = self.problem.products
        in_use = self.fractions[[is_made(product) for product in products]].any(axis=0)
        return {
            product.name: product.demand
            if is_made(product) or (recipe[~in_use].any() and self.problem.available[recipe > 0].all())
            else 0.0
            for product, recipe in zip(products, self.fractions, strict=True)
        }

    @cached_property
    def unit_costs(self) -> dict[str, float]:
        """What one unit of each product costs."""
        return dict(zip(self.demands, (self.fractions @ self.problem.cost).tolist(), strict=True))

    @cached_property
    def use(self) -> dict[str, float]:
        """Each material's total use, in the unit of the demands."""
        return dict(zip(self.problem.materials, (list(self.demands.values()) @ self.fractions).tolist(), strict=True))

    @cached_property
    def properties(self) -> dict[str, dict[str, dict[str, Any]]]:
        """Per product and property: `value`, `range` under the worst dosing errors, and any `min` and `max`.

        A ratio's value is None where its denominator is 0, as is an end of its range where an error can make it so.
        """
        return {
            product.name: _property_entries(self.problem, product, recipe)
            for product, recipe in zip(self.problem.products, self.fractions, strict=True)
        }

    @cached_property
    def breaches(self) -> list[Breach]:
        """Every limit that is missed by more than the tolerance."""
        return breaches(self.problem, self.fractions)

    def to_dict(self) -> dict[str, Any]:
        head = {"materials": self.materials, "cost": self.cost} | (
            {"objective": self.value} if self.problem.aim else {}
        )
        return head | {name: getattr(self, name) for name in ("demands", "unit_costs", "recipes", "properties", "use")}


def _property_entries(problem: Problem, product: Product, recipe: Floats) -> dict[str, dict[str, Any]]:
    required = {requirement.property.name: requirement for requirement in product.requirements}
    requirements = [
        required.pop(model.name, Requirement(model, -math.inf, math.inf, model.robust_by_default))
        for model in (problem.properties if product.properties is None else product.properties)
    ]
    requirements += required.values()  # the cost, totals, shares of groups, and ratios that have no name of their own
    models = [requirement.property for requirement in requirements]
    radii = np.array([product.radius(requirement) for requirement in requirements], dtype=float)
    recipes = np.tile(recipe, (len(requirements), 1))
    ranges = property_ranges(models, recipes, radii, problem.perturbation == "dosed").tolist()
    ranges = [[_without_noise(x, model, recipe) for x in row] for model, row in zip(models, ranges, strict=True)]
    return {
        requirement.property.name: {
            "value": finite_or_none(value),
            "range": [finite_or_none(least), finite_or_none(greatest)],
        }
        | {side: limit for side, limit in (("min", requirement.min), ("max", requirement.max)) if math.isfinite(limit)}
        for requirement, (value, least, greatest) in zip(requirements, ranges, strict=True)
    }


def _without_noise(value: float, model: Property, recipe: Floats) -> float:
    """Terms that cancel leave their last digits behind."""
    return 0.0 if 0 < abs(value) < 1e-6 and abs(value) < 1e-13 * model.term_size(recipe, 0.0) else value


def margin(entry: Mapping[str, Any]) -> float | None:
    """How far a property's worst case lies inside its nearer limit; below 0 outside. None if it has no limits.

    It is None too where the worst case is undefined.
    """
    least, greatest = entry["range"]
    if least is None or greatest is None:
        return None
    room = min(least - entry.get("min", -math.inf), entry.get("max", math.inf) - greatest)
    if abs(room) < 1e-12 * max(abs(least), abs(greatest)):
        return 0.0
    return room if room < math.inf else None


def read_fractions(problem: Problem, recipes: Fields, demands: Fields | None = None) -> Floats:
    """The array of recipes that are given by name, as in `Solution.recipes`. `demands` has the free totals."""
    recipes.only([product.name for product in problem.products], "product")
    rows = []
    for product in problem.products:
        recipe = recipes.table(product.name).only(dict.fromkeys(problem.materials), "material")
        if not recipe.values:
            raise recipe.error(None, "the recipe is missing")
        rows.append([recipe.number(name, 0.0, least=0) for name in problem.materials])
        if demands and product.demand_range:
            rows[-1] = [max(demands.number(product.name, least=0), TOKEN) * share for share in rows[-1]]
    return np.array(rows)
