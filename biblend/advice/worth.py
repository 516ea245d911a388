"""What each binding limit costs: the slope of the least cost as that one limit is loosened.

It is local, as the recipes keep their materials and only a small relief is meant. Where several limits bind in the
same direction, loosening one alone gains less than its multiplier says, so the slope is taken on the loose side.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from biblend.advice.least_distance import least_distance
from biblend.advice.limit import KINDS, Limit
from biblend.advice.moves import BINDING, RELIEF, Moves
from biblend.base.aliases import Floats
from biblend.base.fields import Fields
from biblend.problem.solution import Solution

_MOST_DENSE_FRACTIONS = 400
_MOST_STEPS = 25
_LONGEST_STEP = 0.05
_SETTLED, _NEARLY_SETTLED = 1e-5, 2e-3
_FIRST_DAMPING, _DAMPING = 1.0, 0.02


class Worth(NamedTuple):
    limit: Limit
    cost_change: float
    """Per unit by which the limit is loosened; never above 0."""

    def to_dict(self) -> dict[str, Any]:
        return self.limit._asdict() | {"cost_change": self.cost_change}

    @classmethod
    def read(cls, stored: Fields) -> Worth:
        return cls(Limit.read(stored), stored.number("cost_change"))


def find_worth(solution: Solution, should_stop: Callable[[], object]) -> list[Worth] | None:
    """One entry per binding limit, or None if the work was stopped or found no local optimum nearby."""
    moves = Moves(solution.problem, solution.fractions)
    if solution.problem.is_linear or moves.size > _MOST_DENSE_FRACTIONS:
        from biblend.advice.moves_lp import sparse_prices

        prices = sparse_prices(moves, should_stop)
    else:
        prices = _dense_prices(moves, should_stop)
    if prices is None:
        return None
    entries = [
        Worth(moves.limits[row], -float(price * moves.cost_unit / moves.row_units[row]) if price > 1e-9 else 0.0)
        for row, price in sorted(prices.items())
    ]
    return sorted(entries, key=lambda entry: KINDS.index(entry.limit.kind))


def _dense_prices(moves: Moves, should_stop: Callable[[], object]) -> dict[int, float] | None:
    """A recipe within the gap is not yet stationary, so a few steps of quadratic programming go to where it is."""
    basis = moves.basis()
    multipliers = np.zeros(len(moves.limits) + moves.size)
    for turn in range(_MOST_STEPS):
        step = _Step(moves, basis, multipliers, _DAMPING if turn else _FIRST_DAMPING)
        found = step.solve(step.slack) or step.solve(np.maximum(step.slack, 0))
        if found is None or should_stop():
            return None
        move, multipliers = found
        length = abs(move).max(initial=0)
        if length < _SETTLED:
            break
        moves.advance(move * min(1, _LONGEST_STEP / length) / (1 + turn // 6))
    if length > _NEARLY_SETTLED:
        return None
    left = step.slack - step.rows @ (basis.T @ move)
    binding = np.flatnonzero((left < BINDING) | (multipliers > 0))
    prices = {int(row): float(multipliers[row]) for row in binding if row < len(moves.limits)}
    for row in binding[_dependent(step.rows[binding])].tolist():
        if prices.get(row):
            slack = np.maximum(step.slack, step.slack - left)
            slack[row] += RELIEF
            if (found := step.solve(slack)) is None or should_stop():
                return None
            prices[row] = float(found[1][row])
    return prices


def _dependent(rows: Floats) -> NDArray[np.intp]:
    """The indices of the rows that are a combination of the others."""
    if not rows.size:
        return np.arange(len(rows))
    left, sizes, _ = np.linalg.svd(rows, full_matrices=False)
    return np.flatnonzero((left[:, sizes > 1e-7] ** 2).sum(axis=1) < 1 - 1e-9)


class _Step:
    """The cheapest move under the tangents and a convex model of their curvature, as a problem of least distance."""

    def __init__(self, moves: Moves, basis: Floats, multipliers: Floats, damping: float) -> None:
        rows = np.zeros((len(moves.limits), moves.size))
        for row, (columns, slopes) in enumerate(moves.rows):
            rows[row, columns] = slopes
        self.rows = np.vstack([rows, -np.eye(moves.size)]) @ basis
        self.slack = np.concatenate([moves.slack, moves.fractions])
        self._guess = (multipliers > 0) if multipliers.any() else self.slack < BINDING
        bends, axes = np.linalg.eigh(basis.T @ moves.hessian(multipliers) @ basis)
        hessian = (axes * np.maximum(bends, 0)) @ axes.T + damping * (basis.T * moves.weights) @ basis
        root = np.linalg.inv(np.linalg.cholesky(hessian)).T
        self._to_fractions, self._scaled_rows = basis @ root, self.rows @ root
        self._pull = moves.cost @ self._to_fractions

    def solve(self, slack: Floats) -> tuple[Floats, Floats] | None:
        """The move and the multipliers."""
        found = least_distance(self._scaled_rows, slack + self._scaled_rows @ self._pull + 1e-11, self._guess)
        if found is None:
            return None
        self._guess = found[1] > 0
        return self._to_fractions @ (found[0] - self._pull), found[1]
