"""A convex objective that bends in too many directions for cuts: HiGHS finds its least, and one tangent proves it."""

from __future__ import annotations

import math
from collections.abc import Callable
from copy import copy

import numpy as np

from biblend.base.aliases import Floats, StopReason
from biblend.problem.evaluate import materials_of
from biblend.solving.joint.checked import CheckedLP
from biblend.solving.joint.highs import ScaledLP
from biblend.solving.joint.model import FractionModel
from biblend.solving.joint.proof import rounding_share
from biblend.solving.joint.relaxation import Answer, Box
from biblend.solving.joint.shapes import is_convex

# Tuning.
_MOST_MATERIALS, _MOST_FRACTIONS = 300, 3000
_EFFORT_PER_PAIR = 500.0
_NOISE = 1e-10  # of a fraction


def has_convex_score(model: FractionModel) -> bool:
    """And nothing else that is curved, and a size that HiGHS takes in good time."""
    if not model.beyond.any() or any(model.curved) or model.cost.shape[1] > _MOST_MATERIALS:
        return False
    return model.cost.size <= _MOST_FRACTIONS and all(map(is_convex, model.problem.objective.distinct_scores))


class ConvexScore(CheckedLP):
    def __init__(self, model: FractionModel, gap: float, should_stop: Callable[[], StopReason | None]) -> None:
        super().__init__(model, gap, should_stop)
        self._gap, self._scores, n = gap, model.problem.objective.unit_scores, model.cost.shape[1]
        bends = model.demands[:, None, None] * np.array([parts.matrix() for parts in self._scores])
        centring = np.eye(n) - 1 / n
        values = np.linalg.eigvalsh(centring @ bends @ centring)
        # Two recipes are at most 2 ** 0.5 apart, so a score lies no further below its tangent.
        self._sag = float(
            2 * np.maximum(-values[:, 0], 0).sum() + rounding_share(model) * abs(bends).sum(axis=1).max(axis=1).sum()
        )
        linear = self._with_costs(model.demands[:, None] * np.array([parts.linear for parts in self._scores]))
        size = float(abs(bends).max(axis=(1, 2)).sum() + abs(linear.cost).mean(axis=1).sum())
        self._quadratic = ScaledLP(linear, self._scales, 0.0, size, should_stop)
        self._quadratic.add_bends(bends - np.minimum(values[:, :1, None], 0) * np.eye(n))

    def _with_costs(self, costs: Floats) -> FractionModel:
        model = copy(self._model)
        model.cost = costs
        return model

    def solve(self, box: Box, enough: float = math.inf) -> Answer:
        model = self._model
        self.effort += _EFFORT_PER_PAIR * model.cost.size * model.cost.shape[1]
        guess = None if (box.low > box.high).any() else self._quadratic.solve(box.low, box.high)
        if guess is None or guess.fractions is None:
            return super().solve(box, enough)
        point, objective = guess.fractions * ((guess.fractions > _NOISE) | (box.low > 0)), model.problem.objective
        slopes = model.demands[:, None] * objective.slopes(point)
        sizes = model.demands @ [parts.size(recipe, 0.0) for parts, recipe in zip(self._scores, point, strict=True)]
        constant = (
            objective.score(point)
            - float(np.vdot(slopes, point))
            - 4 * rounding_share(model) * float(sizes)
            - self._sag
        )
        bound = constant + CheckedLP(self._with_costs(slopes), self._gap, self._should_stop).solve(box).bound
        self.solves, self._proof, used = self.solves + 1, None, materials_of(point)
        if bound >= enough:
            return Answer(bound)
        return Answer(bound, used, int(np.count_nonzero(used)), self._is_solution(point, model.miss(point)), point)
