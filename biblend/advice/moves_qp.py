"""The best of the moves for a curved problem of moderate size, by steps of quadratic programming."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from biblend.advice.least_distance import least_distance
from biblend.advice.moves import BINDING, RELIEF, Moves
from biblend.base.aliases import Flags, Floats

MOST_DENSE_FRACTIONS = 400
_MOST_STEPS, _ROUGH_STEPS = 25, 12
_LONGEST_STEP = 0.05
_SETTLED, _ROUGHLY_SETTLED, _NEARLY_SETTLED = 1e-5, 1e-3, 2e-3
_FIRST_DAMPING, _DAMPING = 1.0, 0.02
_RANK = 1e-7


class DenseOptimum:
    """A recipe within the gap is not yet stationary, so `moves` is advanced to where it is, but for a last `move`.

    After the rows of the limits, the `multipliers` have one for each fraction's floor of 0.
    """

    def __init__(self, moves: Moves, should_stop: Callable[[], object], roughly: bool = False) -> None:
        """`roughly` will do for its score, which is far less sensitive than its multipliers."""
        steps, settled = (_ROUGH_STEPS, _ROUGHLY_SETTLED) if roughly else (_MOST_STEPS, _SETTLED)
        self.moves, self.found, self._basis = moves, False, moves.basis()
        self.multipliers = np.zeros(len(moves.rows) + moves.size)
        for turn in range(steps):
            step = self._step = _Step(moves, self._basis, self.multipliers, _DAMPING if turn else _FIRST_DAMPING)
            found = step.solve(step.slack) or step.solve(np.maximum(step.slack, 0))
            if found is None or should_stop():
                return
            self.move, self.multipliers = found
            length = abs(self.move).max(initial=0)
            if length < settled or turn == steps - 1:
                break
            moves.advance(self.move * min(1, _LONGEST_STEP / length) / (1 + turn // 6))
        self.found = length <= _NEARLY_SETTLED
        self._left = step.slack - step.rows @ (self._basis.T @ self.move)
        self._binding = np.flatnonzero((self._left < BINDING) | (self.multipliers > 0))

    @property
    def score(self) -> float:
        """Infinite unless the optimum was found, and meets the limits."""
        if not self.found or self._left.min() < -BINDING:
            return math.inf
        return self.moves.problem.objective.score(self.moves.moved(self.move))

    @cached_property
    def _tied(self) -> Flags:
        """The binding rows that are a combination of the others."""
        tied, rows = np.zeros(len(self._left), bool), self._step.rows[self._binding]
        tied[self._binding] = True
        if 0 < len(rows) <= rows.shape[1] and abs(np.diag(np.linalg.qr(rows.T, "r"))).min() > 100 * _RANK:
            tied[:] = False
        elif rows.size:
            left, sizes, _ = np.linalg.svd(rows, full_matrices=False)
            tied[self._binding] = (left[:, sizes > _RANK] ** 2).sum(axis=1) < 1 - 1e-9
        return tied

    def is_tied(self, row: int) -> bool:
        """Whether its multiplier may not hold on its loose side."""
        return bool(self._tied[row])

    @property
    def has_ties(self) -> bool:
        return bool(self._tied.any())

    def relieved(self, row: int) -> tuple[float, Floats] | None:
        """The row's multiplier on its loose side, and the move for each unit of relief."""
        slack = np.maximum(self._step.slack, self._step.slack - self._left)
        slack[row] += RELIEF
        found = self._step.solve(slack)
        return found and (float(found[1][row]), (found[0] - self.move) / RELIEF)

    @cached_property
    def _held(self) -> tuple[Floats, Floats, Floats]:
        """The binding rows, their pseudo-inverse, and how far each one's multiplier can fall."""
        moves, rows = self.moves, self._step.rows[self._binding]
        closed = np.append(np.zeros(len(moves.rows), bool), ~moves.in_use[moves.materials])[self._binding]
        # A row that binds from both sides takes a multiplier of either sign.
        lengths = np.maximum(np.linalg.norm(rows, axis=1), _RANK)
        is_equation = closed | (rows @ rows.T / np.outer(lengths, lengths) < 1e-12 - 1).any(axis=1)
        room = np.where(is_equation, np.inf, self.multipliers[self._binding])
        weights = np.where(room > 0, 1.0, 1e-3)  # where rows tie, those with no room are left alone
        scaled, inverse = rows * weights[:, None], rows.T
        if self.has_ties:
            inverse = np.linalg.pinv(scaled, _RANK * 1e-3) * weights
        elif rows.size:  # which is far quicker
            inverse = np.linalg.solve(rows @ rows.T, rows).T.astype(float)
        return rows, inverse, room

    def use_margins(self, i: int) -> tuple[float, float]:
        """What one unit more, and one less, of a material adds to the score at least, while unused ones stay out."""
        (columns, uses), (rows, inverse, room) = self.moves.use_of(i), self._held
        unit = float(uses.max())
        use = uses / unit @ self._basis[columns]
        parts = use @ inverse
        if abs(use - parts @ rows).max(initial=0) > 1e-6:  # it can move along the limits, at no cost to first order
            return 0.0, 0.0
        more, less = (
            float((room[falling] / abs(parts[falling])).min(initial=math.inf)) * self.moves.score_unit / unit
            for falling in (parts < -1e-5, parts > 1e-5)
        )
        return more, less


class _Step:
    """The best move under the tangents and a convex model of their curvature, as a problem of least distance."""

    def __init__(self, moves: Moves, basis: Floats, multipliers: Floats, damping: float) -> None:
        rows = np.zeros((len(moves.rows), moves.size))
        for dense, row in zip(rows, moves.rows, strict=True):
            dense[row.columns] = row.slopes
        self.rows = np.vstack([rows, -np.eye(moves.size)]) @ basis
        self.slack = np.concatenate([moves.slack, moves.fractions])
        self._guess = (multipliers > 0) if multipliers.any() else self.slack < BINDING
        bends, axes = np.linalg.eigh(basis.T @ moves.hessian(multipliers) @ basis)
        hessian = (axes * np.maximum(bends, 0)) @ axes.T + damping * (basis.T * moves.weights * moves.scales) @ basis
        root = np.linalg.inv(np.linalg.cholesky(hessian)).T
        self._to_fractions, self._scaled_rows = basis @ root, self.rows @ root
        self._pull = moves.scores @ self._to_fractions

    def solve(self, slack: Floats) -> tuple[Floats, Floats] | None:
        """The move and the multipliers."""
        found = least_distance(self._scaled_rows, slack + self._scaled_rows @ self._pull + 1e-11, self._guess)
        if found is None:
            return None
        self._guess = found[1] > 0
        return self._to_fractions @ (found[0] - self._pull), found[1]
