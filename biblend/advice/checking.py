"""Given recipes beside a problem's limits and its optimum."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from biblend.advice.given_recipes import given_solution
from biblend.formats.files import ProblemLike, as_problem
from biblend.problem.solution import Solution, margin
from biblend.result.model import FrontPoint, Result

FORMAT = 1


@dataclass(frozen=True)
class Check:
    solution: Solution
    optimum: Result | None = None

    @property
    def passed(self) -> bool:
        return not self.solution.breaches

    @property
    def saving(self) -> float | None:
        """The cost less that of the cheapest recipes found. Recipes that break a limit may cost less than those."""
        return self.solution.cost - self.optimum.best.cost if self.optimum and self.optimum.best else None

    @property
    def alternatives(self) -> list[FrontPoint]:
        """The cheapest point of the front, after the cheapest with no more materials if that is another."""
        front = self.optimum.front if self.optimum else []
        as_few = [point for point in front if point.materials <= self.solution.materials]
        return list(dict.fromkeys(as_few[-1:] + front[-1:]))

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
                {"materials": point.materials, "cost": point.cost, "recipes": point.recipes}
                for point in self.optimum.front
            ],
            "bounds": self.optimum.bounds,
        }
        return {
            "format": FORMAT,
            "name": solution.problem.name,
            "passed": self.passed,
            "breaches": [breach.to_dict() for breach in solution.breaches],
            **solution.to_dict(),
            "properties": properties,
            "saving": self.saving,
            "optimum": optimum,
        }


def check(
    problem: ProblemLike,
    recipes: str | os.PathLike[str] | Result | Mapping[str, Mapping[str, float]],
    *,
    optimum: Result | None = None,
) -> Check:
    """Judge recipes: a CSV file, a workbook, a result, or fractions by product and material.

    With the `optimum` that `solve` gives for the problem, it also tells the saving.
    """
    return Check(given_solution(as_problem(problem), recipes), optimum)
