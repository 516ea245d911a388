"""The bound on a cell, and where to cut one whose bound is not yet high enough."""

from __future__ import annotations

import math

from biblend.base.aliases import Floats, Record
from biblend.numerics import lp as dense
from biblend.numerics.faces import size_of
from biblend.numerics.jit import inner
from biblend.numerics.lp import LP, ROWS
from biblend.numerics.lp_bound import proved_bound
from biblend.solving.kernels import effort, margins
from biblend.solving.kernels import tuning as shared_tuning
from biblend.solving.kernels.branching import cut_by_blame, cut_on_presence
from biblend.solving.kernels.cells import count_room
from biblend.solving.kernels.cubic import tuning
from biblend.solving.kernels.cubic.columns import lay_out_columns, read_point, write_polynomial
from biblend.solving.kernels.cubic.groups import cut_in_group, tighten_by_groups
from biblend.solving.kernels.cubic.model import SCORE, Model
from biblend.solving.kernels.cubic.products import cut_by_bends, cut_by_limits
from biblend.solving.kernels.cubic.rows import cut_by_count, cut_by_sides
from biblend.solving.kernels.cubic.values import expand

ONE_GROUP = 1


@inner
def _start(work: Record, model: Model, lp: LP, cost: Floats) -> float:
    """Returns the size of the terms that rounding can act on, beside the bound itself."""
    cell, cell_lp, score = work.cell, work.cell_lp, model.side[SCORE]
    lay_out_columns(work, model)
    expand(work, model, SCORE, cell.low)
    base, magnitude, credit, least_slack = score.value, work.score_size, 0.0, max(cell.slack - margins.TERM, 0.0)
    for i in range(work.n):
        base, magnitude = base + cost[i] * cell.low[i], magnitude + abs(cost[i]) * cell.low[i]
    for a in range(cell_lp.members):
        i = cell_lp.member[a]
        cell_lp.corner[a] = base + min(least_slack * cost[i], cell.slack * cost[i]) + cell.slack * score.slope[i]
        credit = max(credit, -cost[i])
    write_polynomial(work, model, SCORE, lp.cost)
    lp.group_end[0] = cell_lp.columns
    dense.start(lp, ONE_GROUP)
    for number in range(len(model.side)):
        model.side[number].rows, model.side[number].is_written, model.side[number].multiplier = 0, 0, 0.0
    count_room(work)
    cut_by_count(work, model, lp, cell.newcomers, cell.room)
    for number in range(len(model.group)):
        group = model.group[number]
        room = group.most - size_of(group.members & cell.present)
        cut_by_count(work, model, lp, group.members & cell.allowed & ~cell.present, room)
    work.spent += effort.LP_START + effort.LP_START_PER_COLUMN * cell_lp.columns
    return magnitude + credit


@inner
def bound_cell(work: Record, model: Model, lp: LP, cost: Floats, known: float) -> float:
    """A proved lower bound on the priced score in the cell in hand, or infinity if it is proved empty.

    It may stop improving once it has passed `target`. If not, `point` is where it is reached.
    """
    if not tighten_by_groups(work, model):
        return math.inf
    magnitude = _start(work, model, lp, cost)
    enough = work.target + shared_tuning.OVERSHOOT * (work.target - max(known, work.target - abs(work.target)))
    enough += shared_tuning.PAST_TARGET * (1.0 + magnitude)
    status, reached, gain = dense.optimise(lp, math.inf), -math.inf, math.inf
    for turn in range(tuning.MOST_ROUNDS if status == dense.OPTIMAL else 0):
        read_point(work, model, lp)
        rows = lp.size[ROWS]
        cut_by_sides(work, model, lp)
        met = lp.size[ROWS] == rows
        inside = cut_by_limits(work, model, lp)
        cut_by_bends(work, model, lp)
        tired = turn >= tuning.LEAST_ROUNDS and gain < tuning.LEAST_GAIN * (work.target - reached)
        if lp.size[ROWS] == rows or (inside and tired and (met or work.cell.excess > shared_tuning.ROUGH)):
            break
        status = dense.optimise(lp, enough)
        gain, reached = dense.objective(lp) - reached, dense.objective(lp)
        if status != dense.OPTIMAL or reached >= enough:
            break
        dense.drop_slack_rows(lp)
    bound = proved_bound(lp, status)
    if bound == math.inf:
        return bound
    for row in range(lp.size[ROWS]):
        if model.row_side[row] >= 0:
            model.side[model.row_side[row]].multiplier += lp.multiplier[row] / lp.row_scale[row]
    return bound - margins.CELL_BOUND * (magnitude + abs(bound))


@inner
def _blame(work: Record, model: Model, number: int, weight: float) -> None:
    """Blame each material for the LP's wrong products of fractions, as far as they flatter this polynomial."""
    cell_lp, used, share, lifted = work.cell_lp, work.cell_lp.used_count, work.cell_lp.share, work.cell_lp.lifted
    expand(work, model, number, work.cell.point)
    bend = model.bend[number]
    for u in range(used):
        i, third = cell_lp.member[cell_lp.used[u]], 0.0
        for v in range(used):
            j = cell_lp.member[cell_lp.used[v]]
            hidden = (bend[i, i] + bend[j, j] - 2.0 * bend[i, j]) * (lifted[u, v] - share[u] * share[v])
            work.cut.blame[i] += weight * (max(hidden, 0.0) + shared_tuning.HARMLESS_BLAME * max(-hidden, 0.0))
            for w in range(used if model.side[number].degree > 2 else 0):
                skew = model.moment[u, v, w] + 2.0 * share[u] * share[v] * share[w]
                skew -= share[u] * lifted[v, w] + share[v] * lifted[u, w] + share[w] * lifted[u, v]
                third += abs(skew * model.cubic[number, i, j, cell_lp.member[cell_lp.used[w]]])
        work.cut.blame[i] += weight * tuning.THIRD_BLAME * work.cell.slack * third


@inner
def choose_cut(work: Record, model: Model, head: Record) -> None:
    """Write to `head` where to cut the cell that was last bounded. The material is -1 if it is too small to cut."""
    head.split_material = -1
    if cut_in_group(work, model, head) or cut_on_presence(
        work, head, work.cell.excess > shared_tuning.ROUGH, model.dosed
    ):
        return
    mean_weight = shared_tuning.LEAST_BLAME
    for number in range(SCORE + 1, len(model.quadratic)):
        mean_weight += model.side[number].multiplier / len(model.quadratic)
    for number in range(len(model.quadratic)):
        side = model.side[number]
        if side.degree > 1 and (number == SCORE or side.point_value > 0.0):
            _blame(
                work,
                model,
                number,
                1.0 if number == SCORE else side.multiplier + shared_tuning.SHARED_BLAME * mean_weight,
            )
    cut_by_blame(work, head)
