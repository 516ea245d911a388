"""What makes one solution better than another, and what that is called."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from biblend.base import limits
from biblend.base.aliases import Floats
from biblend.problem.aim import SENSES, Aim
from biblend.problem.kinds.polynomial import Polynomial
from biblend.problem.kinds.property import Property, UnsupportedKind

TOKEN = 2.0**-150
"""The amount of a product that is not made. It still has a recipe, and that recipe's materials count."""
SHOWN_AS_ZERO = 1e-40
"""A figure below this comes of a token amount, even at a high price."""


@dataclass(frozen=True, eq=False)
class Objective:
    """The sum of each material's use times its `per_unit`, or else the mean of `models` over the products.

    Searches and proofs know only the *score*, which is minimised: the value times `sign`.
    """

    noun: str
    superlative: str
    """Of the best recipes."""
    sign: Literal[1, -1]
    per_unit: Floats | None
    demands: Floats
    models: tuple[Property, ...] = ()
    row_sums: Floats | None = None
    """As in `Problem`, if it has free totals."""
    is_cost: bool = False
    usual_amount: float = 0.0
    """Of all products together, if it has free totals."""

    @property
    def is_plain(self) -> bool:
        """Whether it has `weights`: it is linear, and the same for all products."""
        return self.per_unit is not None

    @cached_property
    def weights(self) -> Floats:
        """What one unit of each material adds to the score."""
        if self.per_unit is None:
            raise UnsupportedKind(f"the objective {self.noun!r} has no weight for each material")
        return self.sign * self.per_unit

    @cached_property
    def unit_scores(self) -> list[Polynomial]:
        """For each product, what one unit of it adds to the score."""
        if self.is_plain:
            return [Polynomial(None, self.weights, 0.0)] * len(self.demands)
        own = {model: model.polynomial().times(self.sign / self.demands.sum()) for model in set(self.models)}
        return [own[model] for model in self.models]

    @property
    def distinct_scores(self) -> list[Polynomial]:
        """Products under the same conditions share one unit score, which need be looked at only once."""
        return list({id(parts): parts for parts in self.unit_scores}.values())

    @cached_property
    def split(self) -> tuple[Floats, Floats]:
        """Weights [product, material] that lie under the unit scores, and per product the most that they lie under."""
        if self.is_plain:
            return np.tile(self.weights, (len(self.demands), 1)), np.zeros(len(self.demands))
        known = {id(parts): parts.curved_range_by_axes() for parts in self.distinct_scores}
        ranges = np.array([known[id(parts)] for parts in self.unit_scores])
        weights = np.array([parts.linear + parts.constant for parts in self.unit_scores]) + ranges[:, :1]
        return weights, ranges[:, 1] - ranges[:, 0]

    @cached_property
    def common_split(self) -> tuple[Floats, float]:
        """Likewise with one weight for each material, whatever the product."""
        if self.is_plain:
            return self.weights, 0.0
        weights, beyond = self.split
        common = weights.min(axis=0)
        return common, float(((weights - common).max(axis=1) + beyond).max())

    def score(self, solution: Floats) -> float:
        if self.is_plain:
            return float(self._use(solution) @ self.weights)
        return float(
            self.demands @ [parts.value(recipe) for parts, recipe in zip(self.unit_scores, solution, strict=True)]
        )

    def _use(self, solution: Floats) -> Floats:
        """Token amounts cost nothing."""
        if self.row_sums is None:
            return self.demands @ solution
        return (self.demands * (self.demands * solution.sum(axis=1) > 2 * TOKEN)) @ solution

    def slopes(self, solution: Floats) -> Floats:
        """[product, material]: of each unit score."""
        return np.array([parts.slope(recipe) for parts, recipe in zip(self.unit_scores, solution, strict=True)])

    def value(self, solution: Floats) -> float:
        return self.sign * self.score(solution)

    @cached_property
    def trivial_bound(self) -> float:
        """No score is below that of the best material alone."""
        if self.row_sums is not None:
            least = float(self.weights.min())
            return max(least * float(self.demands @ self.row_sums[:, int(least < 0)]), -limits.MAGNITUDE)
        if self.is_plain:
            return float(self.weights.min() * self.demands.sum())
        least = self.split[0].min(axis=1)
        return float(self.demands @ (least - 1e-13 * (abs(least) + self.split[1])))

    @cached_property
    def least_weight(self) -> float:
        """The size of a small weight. Large ones are no guide, as they may be penalties."""
        if self.is_plain:
            return min((abs(each) for each in self.weights.tolist() if each), default=0.0)
        parts = self.unit_scores[0]
        if len(parts.forms):  # their coefficients say little, as a form may be in any unit
            n = len(parts.linear)
            sizes = np.array([parts.size(np.eye(1, n, i)[0], 0.0) for i in range(0, n, n // 16 + 1)])
        else:
            pairs = parts.pairs.matrix.ravel() if parts.pairs else np.zeros(0)
            sizes = abs(np.concatenate((parts.linear, [parts.constant], pairs, parts.triples.weights)))
        sizes = np.sort(sizes[sizes > 0])
        return float(sizes[len(sizes) // 4]) if len(sizes) else float(self.split[1].max())

    def turnover(self, solution: Floats | None = None) -> float:
        """A solution's score with credits counted as costs. If that is 0, as if all were of the least weight."""
        least = self.least_weight * (self.usual_amount or float(self.demands.sum()))
        if solution is None:
            return least
        if not self.is_plain:
            sizes = [parts.size(recipe, 0.0) for parts, recipe in zip(self.unit_scores, solution, strict=True)]
            return float(self.demands @ sizes) or least
        return float(self._use(solution) @ abs(self.weights)) or least

    @property
    def extreme(self) -> str:
        return "least" if self.sign > 0 else "greatest"

    @property
    def bound_name(self) -> str:
        return "lower bound" if self.sign > 0 else "upper bound"


def objective_of(aim: Aim | None, models: tuple[Property, ...], cost: Floats, demands: Floats) -> Objective:
    """`models` has one for each product, or none if the aim is the total cost."""
    sign = SENSES[aim.sense] if aim else 1
    if not (aim and models):
        return Objective("cost", "cheapest" if sign > 0 else "dearest", sign, cost, demands, is_cost=True)
    if len(set(models)) > 1 or (parts := models[0].polynomial()).degree > 1:
        return Objective(aim.name, "best", sign, None, demands, models)
    return Objective(aim.name, "best", sign, (parts.linear + parts.constant) / demands.sum(), demands, models)
