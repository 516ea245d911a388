"""How far a score is from its bound, and when a recipe proves a bound wrong."""

from __future__ import annotations

import math
from typing import NamedTuple

from biblend.base.aliases import Floats
from biblend.problem.evaluate import leans_on_tolerance
from biblend.problem.model import Problem

FLOOR_SHARE = 1e-6
UNDERCUT = 1e-6  # of a solution's turnover: what the tolerances of a limit may save


class Refutation(NamedTuple):
    """Recipes of so many materials that cost less than their bound, which is None if they were called impossible."""

    materials: int
    cost: float
    bound: float | None


def cost_floor(problem: Problem, solution: Floats | None = None) -> float:
    """The gap is taken relative to at least this much, so that a cost near 0 can be proved too."""
    return FLOOR_SHARE * problem.objective.turnover(solution)


def relative_gap(cost: float, bound: float, floor: float) -> float:
    """(cost - bound) / |cost|: 0 where the count is proved impossible, infinite where it has no recipe yet."""
    if bound >= cost:
        return 0.0
    size = max(abs(cost), floor)
    return (cost - bound) / size if 0 < size < math.inf else math.inf


def refutes(problem: Problem, solution: Floats, cost: float, bound: float) -> bool:
    """Bounds speak of recipes that meet the limits. One that needs the tolerance to pass may cost less than they."""
    if bound <= cost or bound <= cost + UNDERCUT * problem.objective.turnover(solution):
        return False
    return not leans_on_tolerance(problem, solution)
