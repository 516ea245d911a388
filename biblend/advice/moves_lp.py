"""The moves as one LP in HiGHS: exact for a linear problem, and first-order for a large quadratic one."""

from __future__ import annotations

from collections.abc import Callable

import highspy
import numpy as np

from biblend.advice.limit import Limit
from biblend.advice.moves import BINDING, RELIEF, Moves
from biblend.base.aliases import Floats
from biblend.problem.model import Problem
from biblend.solving.joint.highs import INFEASIBLE, Status, add_rows

_TRUSTED_MOVE = 1e-3
_COST_SCALE = 1e3  # well above the solver's absolute tolerances


def _solved(moves: Moves, slack: Floats, should_stop: Callable[[], object]) -> highspy.Highs:
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("presolve", "off")  # it would leave no ray
    highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
    highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(bool(should_stop())))
    reach = np.full(moves.size, np.inf if moves.problem.is_linear else _TRUSTED_MOVE)
    highs.addVars(moves.size, -np.minimum(moves.fractions, reach), reach)
    highs.changeColsCost(moves.size, np.arange(moves.size), moves.cost * _COST_SCALE)
    for (columns, slopes), room in zip(moves.rows, slack, strict=True):
        highs.addRow(-np.inf, room, len(columns), columns, slopes)
    for j in range(len(moves.problem.products)):
        add_rows(highs, np.flatnonzero(moves.products == j), 1.0, 0.0, 0.0)
    highs.run()
    return highs


def limits_in_proof(problem: Problem, should_stop: Callable[[], object]) -> set[Limit] | None:
    """Those that the proof of infeasibility rests on, for a linear problem without doses and counts."""
    shape = len(problem.products), len(problem.materials)
    moves = Moves(problem, np.full(shape, 1 / shape[1]))
    highs = _solved(moves, np.array(moves.slack), should_stop)
    if highs.getModelStatus() not in INFEASIBLE:
        return None
    _, has_ray, ray = highs.getDualRay()  # type: ignore[attr-defined]
    return {limit for limit, weight in zip(moves.limits, ray, strict=False) if abs(weight) > 1e-9} if has_ray else None


def sparse_prices(moves: Moves, should_stop: Callable[[], object]) -> dict[int, float] | None:
    """The multiplier of each binding row, on its loose side."""
    slack = np.maximum(moves.slack, 0)
    highs = _solved(moves, slack, should_stop)
    if highs.getModelStatus() != Status.kOptimal:
        return None
    solution, count = highs.getSolution(), len(slack)
    binding = np.flatnonzero(slack - solution.row_value[:count] < BINDING).tolist()
    duals, holds_up_to = solution.row_dual, highs.getRanging()[1].row_bound_up.value_
    prices = {row: -duals[row] / _COST_SCALE for row in binding}
    for row in binding:
        if prices[row] > 0 and not (holds_up_to and holds_up_to[row] > slack[row] + RELIEF / 10):
            highs.changeRowBounds(row, -np.inf, slack[row] + RELIEF / 10)
            highs.run()
            if highs.getModelStatus() != Status.kOptimal or should_stop():
                return None
            prices[row] = -highs.getSolution().row_dual[row] / _COST_SCALE
            highs.changeRowBounds(row, -np.inf, slack[row])
    return prices
