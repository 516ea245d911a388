"""What a product's own linear limits leave possible: a negative denominator, or a cost that falls for ever."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from biblend.base.aliases import Floats
from biblend.problem.kinds.polynomial import Polynomial
from biblend.problem.model import Problem, Product

_NOISE = 1e-9  # of the largest term below 0
_LARGEST = 1e15
_MOST_BOXES = 2000


class Reach:
    """The recipes within a product's limits on fractions and its linear requirements, with no regard to doses."""

    def __init__(self, product: Product, high: Floats | None = None, rows: Sequence[Floats] = ()) -> None:
        """Further `rows` are to be at most 0."""
        self._product, self._high, self._rows = product, product.high if high is None else high, rows

    @cached_property
    def _highs(self) -> Any:
        import highspy

        product, highs, columns = self._product, highspy.Highs(), np.arange(len(self._high))
        highs.silent()
        highs.addVars(len(columns), np.minimum(product.low, self._high), self._high)
        highs.addRow(1.0, 1.0, len(columns), columns, np.ones(len(columns)))
        rows = [*self._rows, *([np.ones(len(columns))] if (product.low > self._high).any() else [])]
        for need in product.requirements:
            # A ratio's rows say what is meant only once its denominator is known not to be negative.
            if not (need.total_of and product.demand_range):
                parts = [
                    (model.polynomial(), sign, limit) for model, sign, limit in need.sides if model is need.property
                ]
                rows += [
                    sign * (each.linear + each.constant - limit) for each, sign, limit in parts if each.degree == 1
                ]
        for row in rows:
            highs.addRow(-math.inf, 0.0, len(columns), columns, row / (abs(row).max() or 1.0))
        return highs

    def least(self, form: Floats) -> float:
        """Infinite if there is no recipe."""
        highs, size = self._highs, float(-form.min() if form.min() < 0 else form.max()) or 1.0
        highs.changeColsCost(len(form), np.arange(len(form)), np.minimum(form / size, _LARGEST))
        highs.run()
        status = highs.getModelStatus().name
        return (
            size * highs.getObjectiveValue()
            if status == "kOptimal"
            else math.inf
            if "Infeasible" in status
            else form.min()
        )

    def keeps_sign(self, parts: Polynomial) -> bool:
        """Whether it can be shown never to be below 0."""
        form, fall = parts.linear + parts.constant, parts.curved_range()[0]
        noise = _NOISE * max(-float(form.min()), -fall, 0.0)
        if form.min() + fall >= -noise * (parts.degree > 1) or (least := self.least(form)) + fall >= -noise:
            return True
        if parts.degree == 1:
            return False
        basis = parts.basis(parts.variables)
        # As far as the linear part is one in the same variables, it can offset the curved part in each box.
        along = np.linalg.lstsq(np.vstack((basis, np.ones(len(form)))).T, form)[0][:-1]
        rest = self.least(form - along @ basis)
        boxes = [np.array([(self.least(row), -self.least(-row)) for row in basis]).T]
        widths = np.maximum(boxes[0][1] - boxes[0][0], 1e-300)
        for _ in range(_MOST_BOXES):
            box = boxes.pop()
            if max(least, rest + (box * along).min(axis=0).sum()) + parts.curved_range(*box)[0] < -noise:
                widest, halves = ((box[1] - box[0]) / widths).argmax(), [box.copy(), box.copy()]
                halves[0][1, widest] = halves[1][0, widest] = box[:, widest].mean()
                boxes += halves
            elif not boxes:
                return True
        return False


def can_be_negative(reach: Reach, factors: Sequence[Polynomial]) -> bool:
    """Whether their product may be."""
    negative = [factor for factor in factors if not reach.keeps_sign(factor)]
    return len(negative) % 2 == 1 or not all(reach.keeps_sign(factor.times(-1.0)) for factor in negative)


def pays_for_ever(problem: Problem, product: Product) -> bool:
    """Whether any amount of some recipe can be added to a free total, at a gain."""
    unlimited = problem.available == math.inf
    if not product.demand_range or product.demand_range[1] < math.inf or not (problem.cost[unlimited] < 0).any():
        return False
    rows = [
        side.linear - side.limit
        for need in product.requirements
        for model, sign, limit in need.sides
        for side in [model.linear_side(sign, 0.0 if need.total_of else limit, product.radius(need))]
    ]
    least = Reach(product, product.high * unlimited, rows).least(problem.cost * unlimited)
    return bool(least < _NOISE * problem.cost[unlimited].min())
