"""The bound on a cell: by its LP, or by the interior-point method where every side is convex."""

from __future__ import annotations

import math

from biblend.base.aliases import Floats, Record
from biblend.numerics import lp as dense
from biblend.numerics.dosing import size_of
from biblend.numerics.jit import inner
from biblend.numerics.lp import COLUMNS, LINES, LP, ROWS
from biblend.solving.kernels import cell_rows
from biblend.solving.kernels.cell_scale import limit_stretch, scale_columns, unscaled_bound
from biblend.solving.kernels.cells import count_room
from biblend.solving.kernels.interior import minimise
from biblend.solving.kernels.side_values import set_face
from biblend.solving.kernels.workspace import Model

MOST_ROUNDS = 40
OVERSHOOT = 0.03  # a bound this far past the target will still do when the prices have moved a little
LEAST_ROUNDS, LEAST_GAIN = 4, 0.03  # after so many, a round must close this share of the way to the target
START_DEPTH = 0.3
ONE_GROUP = 1
DOUBT = 2e-5  # of the cost
MOST_LEVELS, LEVEL_LOSS = 3, 1e-5  # scaled columns are solved again at a nearer level while they may lose this share


@inner
def _bound_by_lp(work: Record, model: Model, lp: LP, cost: Floats, enough: float, level: float) -> float:
    """Solve, add the rows that the point breaks, and again while that pays."""
    cell_rows.lay_out_columns(work, lp, cost)
    if work.has_traces:
        scale_columns(work, model, lp, level)
    dense.start(lp, ONE_GROUP)
    if work.stretch > 1.0:
        limit_stretch(work, model, lp)
        dense.optimise(lp, math.inf)
    cell_rows.prepare_sides(work, model)
    work.work += 300.0 + 3.0 * lp.size[COLUMNS]
    status, exact, reached, gain = dense.OPTIMAL, False, -math.inf, math.inf
    for turn in range(MOST_ROUNDS):
        cell_rows.read_point(work, model, lp)
        rows = lp.size[ROWS]
        shortfall = cell_rows.cut_by_sides(work, model, lp, exact)
        inside = cell_rows.cut_by_limits(work, model, lp)
        cell_rows.cut_by_count(work, model, lp)
        work.work += 150.0 + (40.0 + 0.1 * work.n * work.curved_count) * len(model.quadratic) + 15.0 * len(model.side)
        work.work += (lp.size[ROWS] - rows) * (100.0 + (lp.size[COLUMNS] + 16.0) * (1.0 + 0.15 * lp.size[LINES]))
        rough = work.excess > 2.0 * shortfall  # so the worst dosing error would change little
        if lp.size[ROWS] == rows:
            if exact or rough or shortfall == 0.0:
                break
            exact = True
            continue
        if inside and rough and turn >= LEAST_ROUNDS and gain < LEAST_GAIN * (work.target - reached):
            break
        status = dense.optimise(lp, enough)
        gain = dense.objective(lp) - reached
        reached = dense.objective(lp)
        if status != dense.OPTIMAL or reached >= enough:
            break
        dense.drop_slack_rows(lp)
    bound = dense.proved_bound(lp, status)
    if work.has_traces:
        reached = dense.objective(lp)
        work.doubtful = status in (dense.INFEASIBLE, dense.GAVE_UP) or abs(reached - bound) > DOUBT * abs(reached)
        bound = unscaled_bound(work, bound, level)
    if bound < work.target:  # the cell will be split, guided by the multipliers of its sides
        for number in range(len(model.side)):
            model.side[number].weight = 0.0
        for row in range(lp.size[ROWS]):
            if model.row_side[row] >= 0:
                model.side[model.row_side[row]].weight += lp.multiplier[row] / lp.row_scale[row]
    return bound


@inner
def _bound_by_tangents(work: Record, model: Model, cost: Floats, enough: float) -> tuple[float, float]:
    """The bound, and the cost at the point where the method ended."""
    room = 1e-300
    for i in range(work.n):
        work.floor[i], work.ceiling[i] = work.low[i], min(work.high[i], work.low[i] + 2.0 * work.slack)
        room += min(work.ceiling[i] - work.floor[i], work.unit[i])
    for i in range(work.n):
        work.recipe[i] = work.floor[i] + min(work.ceiling[i] - work.floor[i], work.unit[i]) * work.slack / room
    set_face(work, model, work.present)
    work.pooling = 0 < work.room < size_of(work.newcomers)
    bound, reached, work.excess = minimise(work, model, cost, START_DEPTH, enough), 0.0, 0.0
    for i in range(work.n):
        moved = work.recipe[i] > work.low[i] + 1e-6 * min(work.slack, work.unit[i])
        work.point[i] = work.recipe[i] if moved else work.low[i]
        reached += cost[i] * work.recipe[i]
    return bound, reached


@inner
def bound_cell(work: Record, model: Model, lp: LP, cost: Floats, known: float) -> float:
    """A proved lower bound on the cost in the cell in hand, or infinity if it is proved empty.

    It may stop improving once it has passed `target`. If not, `point` is where it is reached.
    `known` is a bound from before, or minus infinity.
    """
    count_room(work)
    work.doubtful = 0
    dearest, credit, fixed = -math.inf, 0.0, 0.0
    for i in range(work.n):
        if (work.allowed >> i) & 1:
            dearest, credit, fixed = max(dearest, cost[i]), max(credit, -cost[i]), fixed + abs(cost[i]) * work.low[i]
    magnitude = credit + fixed  # with the bound itself, the size of the terms that rounding can act on
    enough, bound, settled = work.target + OVERSHOOT * abs(work.target) + 1e-12, -math.inf, False
    if work.convex and size_of(work.allowed) > 1 and work.slack > 1e-9:
        bound, reached = _bound_by_tangents(work, model, cost, enough)
        settled = bound >= work.target or abs(reached - bound) < 1e-6 * (magnitude + abs(reached))
    level = known if known > -math.inf else 0.0
    for _ in range(0 if settled else MOST_LEVELS):
        bound = max(bound, _bound_by_lp(work, model, lp, cost, enough, level))
        if bound >= work.target or not (work.stretch - 1.0) * abs(bound - level) > LEVEL_LOSS * abs(bound):
            break
        level = bound
    if bound > dearest + 1e-9 * (magnitude + abs(dearest)):
        return math.inf
    return bound - 1e-13 * (magnitude + abs(bound))
