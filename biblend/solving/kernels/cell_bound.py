"""The bound on a cell: by its LP, or by the interior-point method where every side is convex."""

from __future__ import annotations

import math

from biblend.base.aliases import Floats, Record
from biblend.numerics import lp as dense
from biblend.numerics.faces import (
    has,
    size_of,
)
from biblend.numerics.jit import inner
from biblend.numerics.lp import COLUMNS, LINES, LP, ROWS
from biblend.numerics.lp_bound import proved_bound
from biblend.solving.kernels import cell_rows, effort, margins, tuning
from biblend.solving.kernels.cell_columns import lay_out_columns, read_point
from biblend.solving.kernels.cell_scale import limit_stretch, scale_columns, unscaled_bound
from biblend.solving.kernels.cells import count_room
from biblend.solving.kernels.interior import minimise
from biblend.solving.kernels.product import Model
from biblend.solving.kernels.side_values import set_face

ONE_GROUP = 1


@inner
def _bound_by_lp(work: Record, model: Model, lp: LP, cost: Floats, enough: float, level: float) -> float:
    """Solve, add the rows that the point breaks, and again while that pays."""
    product, cell = work.product, work.cell
    lay_out_columns(work, lp, cost)
    if product.has_traces:
        scale_columns(work, model, lp, level)
    dense.start(lp, ONE_GROUP)
    if work.cell_lp.stretch > 1.0:
        limit_stretch(work, model, lp)
        dense.optimise(lp, math.inf)
    cell_rows.prepare_sides(work, model)
    work.spent += effort.LP_START + effort.LP_START_PER_COLUMN * lp.size[COLUMNS]
    status, exact, reached, gain = dense.OPTIMAL, False, -math.inf, math.inf
    for turn in range(tuning.MOST_ROUNDS):
        read_point(work, model, lp)
        rows = lp.size[ROWS]
        shortfall = cell_rows.cut_by_sides(work, model, lp, exact)
        inside = cell_rows.cut_by_limits(work, model, lp)
        cell_rows.cut_by_count(work, model, lp)
        per_quadratic = effort.LP_ROUND_PER_QUADRATIC + effort.QUADRATIC_ENTRY * work.n * product.curved_count
        work.spent += effort.LP_ROUND + per_quadratic * len(model.quadratic) + effort.ANY_SIDE * len(model.side)
        per_row = (lp.size[COLUMNS] + effort.LP_SPARE_COLUMNS) * (1.0 + effort.LP_ROW_PER_LINE * lp.size[LINES])
        work.spent += (lp.size[ROWS] - rows) * (effort.LP_ROW + per_row)
        rough = cell.excess > 2.0 * shortfall  # so the worst dosing error would change little
        if lp.size[ROWS] == rows:
            if exact or rough or shortfall == 0.0:
                break
            exact = True
            continue
        if inside and rough and turn >= tuning.LEAST_ROUNDS and gain < tuning.LEAST_GAIN * (work.target - reached):
            break
        status = dense.optimise(lp, enough)
        gain = dense.objective(lp) - reached
        reached = dense.objective(lp)
        if status != dense.OPTIMAL or reached >= enough:
            break
        dense.drop_slack_rows(lp)
    bound = proved_bound(lp, status)
    if product.has_traces:
        reached = dense.objective(lp)
        failed = status in (dense.INFEASIBLE, dense.GAVE_UP)
        cell.doubtful = failed or abs(reached - bound) > tuning.DOUBT * abs(reached)
        bound = unscaled_bound(work, bound, level)
    if bound < work.target:  # the cell will be split, guided by the multipliers of its sides
        for number in range(len(model.side)):
            model.side[number].multiplier = 0.0
        for row in range(lp.size[ROWS]):
            if model.row_side[row] >= 0:
                model.side[model.row_side[row]].multiplier += lp.multiplier[row] / lp.row_scale[row]
    return bound


@inner
def _bound_by_tangents(work: Record, model: Model, cost: Floats, enough: float) -> tuple[float, float]:
    """The bound, and the cost at the point where the method ended."""
    product, cell, local = work.product, work.cell, work.local
    room = tuning.TINY
    for i in range(work.n):
        local.floor[i], local.ceiling[i] = cell.low[i], min(cell.high[i], cell.low[i] + 2.0 * cell.slack)
        room += min(local.ceiling[i] - local.floor[i], product.unit[i])
    for i in range(work.n):
        span = min(local.ceiling[i] - local.floor[i], product.unit[i])
        local.recipe[i] = local.floor[i] + span * cell.slack / room
    set_face(work, model, cell.present)
    local.pooling = 0 < cell.room < size_of(cell.newcomers)
    bound, reached, cell.excess = minimise(work, model, cost, tuning.START_DEPTH, enough), 0.0, 0.0
    for i in range(work.n):
        moved = local.recipe[i] > cell.low[i] + tuning.OFF_FLOOR * min(cell.slack, product.unit[i])
        cell.point[i] = local.recipe[i] if moved else cell.low[i]
        reached += cost[i] * local.recipe[i]
    return bound, reached


@inner
def bound_cell(work: Record, model: Model, lp: LP, cost: Floats, known: float) -> float:
    """A proved lower bound on the cost in the cell in hand, or infinity if it is proved empty.

    It may stop improving once it has passed `target`. If not, `point` is where it is reached.
    `known` is a bound from before, or minus infinity.
    """
    cell = work.cell
    count_room(work)
    cell.doubtful = 0
    dearest, credit, fixed = -math.inf, 0.0, 0.0
    for i in range(work.n):
        if has(cell.allowed, i):
            dearest, credit, fixed = max(dearest, cost[i]), max(credit, -cost[i]), fixed + abs(cost[i]) * cell.low[i]
    magnitude = credit + fixed  # with the bound itself, the size of the terms that rounding can act on
    enough, bound, settled = work.target + tuning.OVERSHOOT * abs(work.target) + tuning.PAST_TARGET, -math.inf, False
    if work.product.convex and size_of(cell.allowed) > 1 and cell.slack > tuning.HAS_INTERIOR:
        bound, reached = _bound_by_tangents(work, model, cost, enough)
        settled = bound >= work.target or abs(reached - bound) < tuning.TANGENT_GAP * (magnitude + abs(reached))
    level = known if known > -math.inf else 0.0
    for _ in range(0 if settled else tuning.MOST_LEVELS):
        bound = max(bound, _bound_by_lp(work, model, lp, cost, enough, level))
        if bound >= work.target or not (work.cell_lp.stretch - 1.0) * abs(bound - level) > tuning.LEVEL_LOSS * abs(
            bound
        ):
            break
        level = bound
    if bound > dearest + margins.EMPTY_CELL * (magnitude + abs(dearest)):
        return math.inf
    return bound - margins.CELL_BOUND * (magnitude + abs(bound))
