"""What makes one solution better than another, and what that is called."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from biblend.base.aliases import Floats


@dataclass(frozen=True, eq=False)
class Objective:
    """The sum of each material's use times its `per_unit`.

    Searches and proofs know only the *score*, which is minimised: the value times `sign`.
    """

    noun: str
    superlative: str
    """Of the best recipes."""
    sign: Literal[1, -1]
    per_unit: Floats
    demands: Floats

    @cached_property
    def weights(self) -> Floats:
        """What one unit of each material adds to the score."""
        return self.sign * self.per_unit

    def score(self, solution: Floats) -> float:
        return float(self.demands @ solution @ self.weights)

    def value(self, solution: Floats) -> float:
        return self.sign * self.score(solution)

    @cached_property
    def trivial_bound(self) -> float:
        """No score is below that of the best material alone."""
        return float(self.weights.min() * self.demands.sum())

    @cached_property
    def least_weight(self) -> float:
        """The size of a small weight. Large ones are no guide, as they may be penalties."""
        return min((abs(each) for each in self.per_unit.tolist() if each), default=0.0)

    def turnover(self, solution: Floats | None = None) -> float:
        """A solution's score with credits counted as costs. If that is 0, as if all were of the least weight."""
        paid = 0.0 if solution is None else float(self.demands @ solution @ abs(self.per_unit))
        return paid or self.least_weight * float(self.demands.sum())

    @property
    def extreme(self) -> str:
        return "least" if self.sign > 0 else "greatest"

    @property
    def bound_name(self) -> str:
        return "lower bound" if self.sign > 0 else "upper bound"


def total_cost(cost: Floats, demands: Floats) -> Objective:
    return Objective("cost", "cheapest", 1, cost, demands)
