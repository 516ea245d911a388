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
from biblend.problem.evaluate import Breach, breaches, material_count, material_use, property_ranges, solution_cost
from biblend.problem.model import Problem, Product, Requirement


@dataclass(frozen=True, eq=False)
class Solution:
    """`fractions` is indexed [product, material]. It need not be feasible."""

    problem: Problem = field(repr=False)
    fractions: Floats = field(repr=False)
    materials: int = field(init=False)
    cost: float = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "materials", material_count(self.fractions))
        object.__setattr__(self, "cost", solution_cost(self.problem, self.fractions))

    @cached_property
    def recipes(self) -> dict[str, dict[str, float]]:
        """Per product, the fraction of each material that it uses."""
        return {
            product.name: {name: x for name, x in zip(self.problem.materials, recipe, strict=True) if x}
            for product, recipe in zip(self.problem.products, self.fractions.tolist(), strict=True)
        }

    @cached_property
    def use(self) -> dict[str, float]:
        """Each material's total use, in the unit of the demands."""
        return dict(zip(self.problem.materials, material_use(self.problem, self.fractions).tolist(), strict=True))

    @cached_property
    def properties(self) -> dict[str, dict[str, dict[str, Any]]]:
        """Per product and property: `value`, `range` under the worst dosing errors, and any `min` and `max`."""
        return {
            product.name: _property_entries(self.problem, product, recipe)
            for product, recipe in zip(self.problem.products, self.fractions, strict=True)
        }

    @cached_property
    def breaches(self) -> list[Breach]:
        """Every limit that is missed by more than the tolerance."""
        return breaches(self.problem, self.fractions)

    def to_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("materials", "cost", "recipes", "properties", "use")}


def _property_entries(problem: Problem, product: Product, recipe: Floats) -> dict[str, dict[str, Any]]:
    required = {requirement.property.name: requirement for requirement in product.requirements}
    requirements = [
        required.get(model.name) or Requirement(model, -math.inf, math.inf, model.robust_by_default)
        for model in problem.properties
    ]
    radii = np.array([product.radius(requirement) for requirement in requirements], dtype=float)
    recipes = np.tile(recipe, (len(requirements), 1))
    ranges = property_ranges(problem.properties, recipes, radii, problem.perturbation == "dosed").tolist()
    return {
        requirement.property.name: {"value": value, "range": [least, greatest]}
        | {side: limit for side, limit in (("min", requirement.min), ("max", requirement.max)) if math.isfinite(limit)}
        for requirement, (value, least, greatest) in zip(requirements, ranges, strict=True)
    }


def margin(entry: Mapping[str, Any]) -> float | None:
    """How far a property's worst case lies inside its nearer limit; below 0 outside. None if it has no limits."""
    least, greatest = entry["range"]
    room = min(least - entry.get("min", -math.inf), entry.get("max", math.inf) - greatest)
    if abs(room) < 1e-12 * max(abs(least), abs(greatest)):
        return 0.0
    return room if room < math.inf else None


def read_fractions(problem: Problem, recipes: Fields) -> Floats:
    """The array of recipes that are given by name, as in `Solution.recipes`."""
    recipes.only([product.name for product in problem.products], "product")
    rows = []
    for product in problem.products:
        recipe = recipes.table(product.name).only(dict.fromkeys(problem.materials), "material")
        if not recipe.values:
            raise recipe.error(None, "the recipe is missing")
        rows.append([recipe.number(name, 0.0, least=0) for name in problem.materials])
    return np.array(rows)
