"""Bounds on a linear problem from any multipliers at all, worked out from the problem's own numbers.

Whoever supplies the multipliers is not trusted: poor ones give a weak bound, and never a wrong one.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from biblend.base.aliases import Floats
from biblend.solving.joint.model import FractionModel

ROUNDING = 2.0**-52
LOOSE = 1e-13  # every limit gives this share of itself, as decimals are not exact in binary
_SHRINK = 1 - 1e-11  # leaves a used material's reduced cost just above 0, where its range does not multiply errors


class Multipliers(NamedTuple):
    """Above 0 on a lower limit, and below 0 on an upper one."""

    sums: Floats  # per product
    requirements: Floats  # product, property
    stock: Floats  # per material


def rounding_share(model: FractionModel) -> float:
    """Of a sum with a term for each fraction, and a few more steps."""
    return LOOSE + model.cost.size * ROUNDING


class Proof:
    """Every solution costs at least `constant` + `reduced` · fractions. For a ray, that sum is at most 0."""

    def __init__(self, model: FractionModel, multipliers: Multipliers, is_ray: bool) -> None:
        self._model, self.is_ray = model, is_ray
        problem, demands = model.problem, model.demands[:, None]
        sums, requirements, stock = (_SHRINK * part for part in multipliers)
        limits = np.where(requirements > 0, model.at_least, model.at_most)
        amounts = np.where(stock > 0, problem.must_use, problem.available)
        no_limit, no_amount = np.isinf(limits), np.isinf(amounts)
        requirements[no_limit] = limits[no_limit] = stock[no_amount] = amounts[no_amount] = 0.0

        paid = requirements @ model.contents + demands * stock + sums[:, None]
        weights = abs(requirements)
        size = weights @ model.content_sizes + demands * abs(stock) + abs(sums)[:, None]
        cost = model.cost * (not is_ray)
        terms = np.count_nonzero(requirements, axis=1)[:, None] + 8
        self.reduced: Floats = cost - paid - terms * ROUNDING * (size + abs(cost))

        earned = np.concatenate(((requirements * limits).ravel(), stock * amounts, sums))
        self._share = rounding_share(model)
        doubt = (LOOSE + len(earned) * ROUNDING) * abs(earned).sum() + np.vdot(weights, model.limit_error)
        self._constant = float(earned.sum() - doubt)

    def bound(self, low: Floats, high: Floats) -> float:
        """The least cost of any solution between these fractions; infinite if there is none."""
        value = self.least(low, high)
        if self.is_ray:
            return math.inf if value > 0 else -math.inf
        return value if value > -math.inf else -math.inf  # never NaN

    def least(self, low: Floats, high: Floats) -> float:
        rise = float(np.vdot(np.maximum(self.reduced, 0.0), low))
        fall = float(np.vdot(np.minimum(self.reduced, 0.0), np.minimum(high, self._model.reach)))
        return self._constant + (1 - self._share) * rise + (1 + self._share) * fall
