"""The linear bound on a cell: solve, add the rows that the point breaks, and again while that pays."""

from __future__ import annotations

import math

from biblend.kernels import lp as dense
from biblend.kernels.jit import Floats, Record, any_bool, any_int, inner
from biblend.kernels.lp import COLUMNS, LINES, LP, ROWS
from biblend.kernels.solve import cell_rows
from biblend.kernels.solve.workspace import Model

MOST_ROUNDS = 40
ONE_GROUP = any_int(1)


@inner
def bound_by_lp(work: Record, model: Model, lp: LP, cost: Floats, target: float) -> float:
    """A proved lower bound on the cost in the cell in hand. It may stop improving once it has passed `target`."""
    cell_rows.lay_out_columns(work, lp, cost)
    dense.start(lp, ONE_GROUP)
    cell_rows.prepare_sides(work, model)
    work.work += 300.0 + 3.0 * lp.size[COLUMNS]
    status, exact, reached, gain = any_int(dense.OPTIMAL), any_bool(False), -math.inf, math.inf
    margin = work.tune[7] * abs(target) + 1e-12
    for turn in range(MOST_ROUNDS):
        cell_rows.read_point(work, lp)
        rows = lp.size[ROWS]
        shortfall = cell_rows.cut_by_sides(work, model, lp, exact)
        inside = cell_rows.cut_by_limits(work, model, lp)
        cell_rows.cut_by_count(work, model, lp)
        work.work += 150.0 + (40.0 + 0.1 * work.n * work.curved_count) * len(model.quadratic) + 15.0 * len(model.side)
        work.work += (lp.size[ROWS] - rows) * (100.0 + (lp.size[COLUMNS] + 16.0) * (1.0 + 0.15 * lp.size[LINES]))
        work.stat[1] += 1
        rough = work.excess > work.tune[6] * shortfall
        if lp.size[ROWS] == rows:
            if exact or rough or shortfall == 0.0:
                break
            exact = any_bool(True)
            continue
        if inside and rough and turn > work.tune[8] and gain < work.tune[9] * (target - reached):
            break
        status = dense.optimise(lp, target + margin)
        gain = dense.objective(lp) - reached
        reached = dense.objective(lp)
        if status != dense.OPTIMAL or reached >= target + margin:
            break
        if work.tune[10]:
            dense.drop_slack_rows(lp)
    work.stat[13] += not dense.has_room(lp) or turn == MOST_ROUNDS - 1
    work.stat[2] += lp.size[ROWS]
    work.stat[3] += lp.size[COLUMNS]
    work.stat[4] += lp.size[LINES]
    bound = dense.proved_bound(lp, status)
    if bound < target:
        for number in range(len(model.side)):
            model.side[number].weight = 0.0
        for row in range(lp.size[ROWS]):
            if model.row_side[row] >= 0:
                model.side[model.row_side[row]].weight += lp.multiplier[row] / lp.row_scale[row]
    return bound
