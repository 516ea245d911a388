"""The best of the moves, as one LP in HiGHS: exact for a linear problem, and first-order for a large curved one."""

from __future__ import annotations

import math
from collections.abc import Callable

import highspy
import numpy as np

from biblend.advice.limit import Limit
from biblend.advice.moves import BINDING, RELIEF, Moves
from biblend.base.aliases import Floats, Ints
from biblend.problem.amounts import with_amounts
from biblend.problem.evaluate import materials_of
from biblend.problem.model import Problem
from biblend.solving.joint.highs import INFEASIBLE, Status

_TRUSTED_MOVE = 1e-3
_ZOOM = 1e3  # of both the moves and the scores, to lift them well above the solver's absolute tolerances
_NUDGE = RELIEF / 10
_TIE = 1e-9
_AMOUNT_STEPS = 4


class SparseOptimum:
    """`move` leads to it, and has the `multipliers`. Each question leaves the LP as it was."""

    def __init__(self, moves: Moves, slack: Floats, should_stop: Callable[[], object]) -> None:
        self.moves, self._slack = moves, slack
        highs = self._highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("presolve", "off")  # it would leave no ray
        highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
        highs.setOptionValue("small_matrix_value", 1e-12)
        reach = np.full(moves.size, np.inf if moves.problem.is_linear else _TRUSTED_MOVE)
        highs.addVars(moves.size, -_ZOOM * np.minimum(moves.fractions, reach), _ZOOM * reach)
        highs.changeColsCost(moves.size, np.arange(moves.size), moves.scores * _ZOOM)
        self._sum_room = [math.inf if product.demand_range else 0.0 for product in moves.problem.products]
        sums = [(columns, moves.scales[columns]) for columns in map(moves.columns_of, range(len(self._sum_room)))]
        columns, slopes = zip(*((row.columns, row.slopes) for row in moves.rows), *sums, strict=True)
        starts = np.cumsum([0, *map(len, columns)])
        lower, upper = -np.append(np.full(len(slack), np.inf), self._sum_room), np.append(slack, self._sum_room)
        highs.addRows(
            len(columns), lower, _ZOOM * upper, starts[-1], starts[:-1], np.concatenate(columns), np.concatenate(slopes)
        )
        highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(bool(should_stop())))
        self.found = self._run()
        highs.cbSimplexInterrupt.clear()
        highs.setOptionValue("simplex_dual_edge_weight_strategy", 0)  # later runs take too few steps to repay weights
        if self.found:
            solution = highs.getSolution()
            self.move, self._score = self._move(), highs.getObjectiveValue()
            self.multipliers = np.maximum(-np.array(solution.row_dual[: len(slack)]) / _ZOOM, 0)
            self._left = slack - np.array(solution.row_value[: len(slack)]) / _ZOOM
            self._holds_up_to = highs.getRanging()[1].row_bound_up.value_
            self._kept_use: Floats | None = None

    def _run(self) -> bool:
        self._highs.run()
        return self._highs.getModelStatus() == Status.kOptimal

    def _move(self) -> Floats:
        return np.array(self._highs.getSolution().col_value) / _ZOOM

    def limits_in_proof(self) -> set[Limit] | None:
        if self._highs.getModelStatus() not in INFEASIBLE:
            return None
        _, has_ray, ray = self._highs.getDualRay()  # type: ignore[attr-defined]
        rows = zip(self.moves.rows, ray, strict=False)
        return {row.limit for row, weight in rows if abs(weight) > 1e-9} if has_ray else None

    def is_tied(self, row: int) -> bool:
        """Whether its multiplier may not hold on its loose side."""
        return not (self._holds_up_to and self._holds_up_to[row] > _ZOOM * (self._slack[row] + _NUDGE))

    @property
    def has_ties(self) -> bool:
        """Whether more limits bind than it takes to fix the optimum."""
        at_zero = self.move + self.moves.fractions < BINDING
        return bool((self._left < BINDING).sum() + at_zero.sum() + self._sum_room.count(0.0) > self.moves.size)

    def relieved(self, row: int) -> tuple[float, Floats] | None:
        """The row's multiplier on its loose side, and the move for each unit of relief."""
        self._highs.changeRowBounds(row, -np.inf, _ZOOM * (self._slack[row] + _NUDGE))
        found = None
        if self._run():
            found = -self._highs.getSolution().row_dual[row] / _ZOOM, (self._move() - self.move) / _NUDGE
        self._highs.changeRowBounds(row, -np.inf, _ZOOM * self._slack[row])
        return found

    def entering(self, j: int, i: int) -> float:
        """What each unit of an unused material adds to the score, if product j takes the least of it that it can."""
        moves, product = self.moves, self.moves.problem.products[j]
        dose, high, faintest = product.min_dose[i], product.high[i], RELIEF * moves.all_scales[j, i]
        whole = float(moves.made[j])
        share = max(dose * whole, faintest)
        for _ in range(_AMOUNT_STEPS if product.demand_range and dose and whole else 0):  # the dose grows with it
            if self._with_share(j, i, share, -math.inf, math.inf) < math.inf:
                columns = moves.columns_of(j)
                share = max(dose * (1 + share + self._last[columns] @ moves.scales[columns]) * (1 + 1e-4), faintest)
        if share * moves.amounts[j] > moves.problem.available[i]:
            return math.inf
        least, most = (share / high, share / dose if dose else math.inf) if product.demand_range else (whole, whole)
        added = self._with_share(j, i, share, least - whole - share, most - whole - share)
        return added * moves.score_unit / (share * moves.amounts[j])

    def _with_share(self, j: int, i: int, share: float, least: float, most: float) -> float:
        """The score that it adds, while the product's other fractions add between `least` and `most` to their sum."""
        highs, sum_row = self._highs, len(self._slack) + j
        rows, entries = self.moves.entries(j, np.array([i]))
        self._set_slack(rows, self._slack[rows] - share * entries[:, 0])
        highs.changeRowBounds(sum_row, _ZOOM * least, _ZOOM * most)
        added = math.inf
        if self._run():
            added = (highs.getObjectiveValue() - self._score) / _ZOOM**2 + share * self.moves.all_scores[j, i]
            if self._sum_room[j]:
                self._last = self._move()
        self._set_slack(rows, self._slack[rows])
        highs.changeRowBounds(sum_row, -self._sum_room[j], self._sum_room[j])
        return added

    def _set_slack(self, rows: Ints, slack: Floats) -> None:
        for row, room in zip(rows.tolist(), (_ZOOM * slack).tolist(), strict=True):
            self._highs.changeRowBounds(row, -math.inf, room)

    def use_margins(self, i: int) -> tuple[float, float]:
        """What one unit more, and one less, of a material adds to the score. From now on, unused ones stay out."""
        highs, moves = self._highs, self.moves
        if self._kept_use is None:
            closed = np.flatnonzero(~materials_of(moves.solution)[moves.materials])
            highs.changeColsBounds(len(closed), closed, np.zeros(len(closed)), np.zeros(len(closed)))
            # Where other recipes are just as good, it is the given ones that the margins are about.
            is_better = self._run() and highs.getObjectiveValue() < -_TIE * _ZOOM**2
            self._kept_use = self._move() if is_better else np.zeros(moves.size)
        columns, uses = moves.use_of(i)
        unit, row, margins = float(uses.max()), highs.getNumRow(), []
        highs.addRow(-np.inf, np.inf, len(columns), columns, uses / unit)
        now = float(self._kept_use[columns] @ uses) / unit
        for lower, upper in ((now + _NUDGE, np.inf), (-np.inf, now - _NUDGE)):
            highs.changeRowBounds(row, _ZOOM * lower, _ZOOM * upper)
            if self._run():
                margins.append(abs(highs.getSolution().row_dual[row]) / _ZOOM * moves.score_unit / unit)
            else:
                margins.append(math.inf if highs.getModelStatus() in INFEASIBLE else 0.0)
        highs.changeRowBounds(row, -np.inf, np.inf)
        return margins[0], margins[1]


def limits_in_proof(problem: Problem, should_stop: Callable[[], object]) -> set[Limit] | None:
    """Those that the proof of infeasibility rests on, for a linear problem without doses and counts."""
    shape = len(problem.products), len(problem.materials)
    moves = Moves(*with_amounts(problem, np.full(shape, 1 / shape[1])))
    return SparseOptimum(moves, moves.slack, should_stop).limits_in_proof()
