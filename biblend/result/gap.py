"""How far a cost is from its bound, and when a recipe proves a bound wrong."""

from __future__ import annotations

import math
from typing import NamedTuple

from biblend.base.aliases import Floats
from biblend.problem.evaluate import leans_on_tolerance, material_use
from biblend.problem.model import Problem

FLOOR_SHARE = 1e-6
UNDERCUT = 1e-6  # of a solution's turnover: what the tolerances of a limit may save


class Refutation(NamedTuple):
    """Recipes of so many materials that cost less than their bound, which is None if they were called impossible."""

    materials: int
    cost: float
    bound: float | None


def least_unit_cost(cost: Floats) -> float:
    """The size of a small unit cost. Large ones are no guide, as they may be penalties."""
    return min((abs(each) for each in cost.tolist() if each), default=0.0)


def plain_bound(problem: Problem) -> float:
    """Nothing costs less than the cheapest material alone."""
    return float(problem.cost.min() * problem.demands.sum())


def turnover(problem: Problem, solution: Floats | None) -> float:
    """A solution's cost with credits counted as costs. If that is 0, the least at which a priced material would do."""
    paid = 0.0 if solution is None else float(material_use(problem, solution) @ abs(problem.cost))
    return paid or least_unit_cost(problem.cost) * float(problem.demands.sum())


def cost_floor(problem: Problem, solution: Floats | None = None) -> float:
    """The gap is taken relative to at least this much, so that a cost near 0 can be proved too."""
    return FLOOR_SHARE * turnover(problem, solution)


def relative_gap(cost: float, bound: float, floor: float) -> float:
    """(cost - bound) / |cost|: 0 where the count is proved impossible, infinite where it has no recipe yet."""
    if bound >= cost:
        return 0.0
    size = max(abs(cost), floor)
    return (cost - bound) / size if 0 < size < math.inf else math.inf


def refutes(problem: Problem, solution: Floats, cost: float, bound: float) -> bool:
    """Bounds speak of recipes that meet the limits. One that needs the tolerance to pass may cost less than they."""
    if bound <= cost or bound <= cost + UNDERCUT * turnover(problem, solution):
        return False
    return not leans_on_tolerance(problem, solution)
