"""Given recipes beside a problem's limits and its optimum."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

from biblend.advice.given_recipes import read_given
from biblend.advice.leeway import within_rounding, within_share
from biblend.base.aliases import Floats
from biblend.base.errors import InputError
from biblend.base.fields import Fields, show
from biblend.base.text import keeping_warnings
from biblend.formats.files import ProblemLike, as_problem
from biblend.problem.amounts import is_made
from biblend.problem.evaluate import Breach
from biblend.problem.solution import Solution, margin
from biblend.result.model import FrontPoint, Result

FORMAT = 1

Tolerance = float | Literal["rounding"]


@dataclass(frozen=True, eq=False)
class Check:
    solution: Solution
    optimum: Result | None = None
    tolerance: Tolerance = 0.0
    warnings: tuple[str, ...] = ()
    slips: Floats | None = field(default=None, repr=False)

    @cached_property
    def within_rounding(self) -> set[Breach]:
        """The misses that the rounding of typed figures can explain."""
        return set() if self.slips is None else set(within_rounding(self.solution, self.slips))

    @cached_property
    def tolerated(self) -> list[Breach]:
        """The misses that `tolerance` lets pass."""
        slight = self.within_rounding if self.tolerance == "rounding" else within_share(self.solution, self.tolerance)
        return [each for each in self._missed if each in slight]

    @cached_property
    def breaches(self) -> list[Breach]:
        return [each for each in self._missed if each not in self.tolerated]

    @cached_property
    def _missed(self) -> list[Breach]:
        """Of a product that is not made, only the amounts matter."""
        idle = {product.name: product for product in self.solution.problem.products if not is_made(product)}
        totals = {(name, need.property.name) for name in idle for need in idle[name].requirements if need.total_of}
        return [
            each
            for each in self.solution.breaches
            if each.product not in idle or each.kind == "demand" or (each.product, each.subject) in totals
        ]

    @property
    def passed(self) -> bool:
        return not self.breaches

    @property
    def saving(self) -> float | None:
        """The cost less that of the best recipes found. Recipes that break a limit may cost less than those."""
        return self.solution.cost - self.optimum.best.cost if self.optimum and self.optimum.best else None

    @property
    def gain(self) -> float | None:
        """By how much the best recipes found are better in the objective."""
        best = self.optimum and self.optimum.best
        return self.solution.problem.objective.sign * (self.solution.value - best.value) if best else None

    @property
    def alternatives(self) -> list[FrontPoint]:
        """The best point of the front, after the best with no more materials if that is another."""
        front = self.optimum.front if self.optimum else []
        as_few = [point for point in front if point.materials <= self.solution.materials]
        return list(dict.fromkeys(as_few[-1:] + front[-1:]))

    @cached_property
    def changes(self) -> dict[str, Any] | None:
        """From these recipes to the best: what is added to each fraction in `recipes`, and to each material's `use`."""
        if not (best := self.optimum and self.optimum.best):
            return None
        (recipes, use), (best_recipes, best_use) = _made(self.solution), _made(best)
        return {
            "recipes": {name: _differences(recipe, best_recipes.get(name, {})) for name, recipe in recipes.items()},
            "use": _differences(use, best_use),
        }

    def to_dict(self) -> dict[str, Any]:
        solution = self.solution
        properties = {
            product: {name: entry | {"margin": margin(entry)} for name, entry in entries.items()}
            for product, entries in solution.properties.items()
        }
        optimum = self.optimum and {
            "status": self.optimum.status,
            "stopped_by": self.optimum.stopped_by,
            "front": [
                {"materials": point.materials, "cost": point.cost, "recipes": point.recipes, "demands": point.demands}
                | ({"objective": point.value} if solution.problem.aim else {})
                for point in self.optimum.front
            ],
            "bounds": self.optimum.bounds,
        }
        return {
            "format": FORMAT,
            "name": solution.problem.name,
            "passed": self.passed,
            "breaches": [self._entry(breach) for breach in self.breaches],
            "tolerated": [self._entry(breach) for breach in self.tolerated],
            "warnings": list(self.warnings),
            **solution.to_dict(),
            "properties": properties,
            "saving": self.saving,
            **({"gain": self.gain} if solution.problem.aim else {}),
            "changes": self.changes,
            "optimum": optimum,
        }

    def _entry(self, breach: Breach) -> dict[str, Any]:
        return breach.to_dict() | {"within_rounding": breach in self.within_rounding}


def _made(solution: Solution) -> tuple[dict[str, dict[str, float]], dict[str, float]]:
    """The recipes and the use, without the tokens of products that are not made."""
    recipes = {each.name: solution.recipes[each.name] if is_made(each) else {} for each in solution.problem.products}
    used = {name for recipe in recipes.values() for name in recipe}
    return recipes, {name: use for name, use in solution.use.items() if name in used}


def _differences(before: Mapping[str, float], after: Mapping[str, float]) -> dict[str, float]:
    pairs = {name: (before.get(name, 0.0), after.get(name, 0.0)) for name in {**before, **after}}
    return {name: new - old for name, (old, new) in pairs.items() if abs(new - old) > 1e-9 * max(old, new)}


def _read_tolerance(tolerance: object) -> Tolerance:
    if tolerance == "rounding":
        return "rounding"
    if isinstance(tolerance, str):
        try:
            tolerance = float(tolerance.removesuffix("%")) / (100 if tolerance.endswith("%") else 1)
        except ValueError:
            expected = 'a share of each limit, such as 0.001 or 0.1%, or "rounding"'
            raise InputError(f"tolerance: expected {expected}, not {show(tolerance)}") from None
    return Fields({"tolerance": tolerance}, "").fraction("tolerance", 0.0)


def check_point(
    problem: ProblemLike, recipes: object, materials: int | None, tolerance: object, amounts: Mapping[str, float] | None
) -> Check:
    """`check`, of a result's point with at most so many materials."""
    allowed, problem = _read_tolerance(tolerance), as_problem(problem)
    with keeping_warnings() as told:
        given = read_given(problem, recipes, materials, amounts)
        for remark in given.assumed:
            warnings.warn(remark, stacklevel=1)
    return Check(given.solution, None, allowed, (*problem.warnings, *told), given.slips)


def check(
    problem: ProblemLike,
    recipes: str | os.PathLike[str] | Result | Mapping[str, Mapping[str, float]],
    *,
    optimum: Result | None = None,
    tolerance: Tolerance = 0.0,
    amounts: Mapping[str, float] | None = None,
) -> Check:
    """Judge recipes: a CSV file, a workbook, a result, or fractions by product and material.

    With the `optimum` that `solve` gives for the problem, it also tells the saving. `tolerance` lets a limit be missed
    by this share of it, or by the "rounding" of a sheet's figures. `amounts` are those of products with a free total.
    """
    return replace(check_point(problem, recipes, None, tolerance, amounts), optimum=optimum)
