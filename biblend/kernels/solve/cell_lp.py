"""The linear bound on a cell.

A cell is a box of fractions. Its recipes are x = low + slack * share, with the shares on a simplex. A weight on
each pair (a, b) stands for 2 share_a share_b, which makes every quadratic side one linear row. Products of the
cell's own limits give more rows on the same weights. Rows are added only when the LP's point breaks them.
"""

from __future__ import annotations

import math

import numpy as np

from biblend.kernels import lp as dense
from biblend.kernels.dosing import add_error, side_at
from biblend.kernels.jit import Floats, Record, any_bool, any_int, inner
from biblend.kernels.lp import COLUMNS, LINES, LP, ROWS
from biblend.kernels.solve.workspace import SIDE_SLACK, Model

MOST_ROUNDS = 40
NO_SIDE = any_int(-1)
ONE_GROUP = any_int(1)


@inner
def _lay_out_columns(work: Record, lp: LP, cost: Floats) -> None:
    """Materials that enter no paired side need no pairs among themselves: each has one column instead."""
    members, base = 0, 0.0
    for paired in range(1, -1, -1):
        work.paired_members = members
        for i in range(work.n):
            if work.high[i] > work.low[i] and (work.paired >> i) & 1 == paired:
                work.member[members] = i
                work.cap[members] = (work.high[i] - work.low[i]) / max(work.slack, 1e-300)
                members += 1
    for i in range(work.n):
        base += cost[i] * work.low[i]
    if members == 0:  # a single point
        work.member[0], work.cap[0], members = 0, 1.0, 1
    work.members = members
    columns, half = 0, 0.5 * work.slack
    for a in range(members):
        for b in range(a, members if a < work.paired_members else a + 1):
            work.first[columns], work.second[columns] = a, b
            lp.cost[columns] = base + half * (cost[work.member[a]] + cost[work.member[b]])
            columns += 1
    lp.group_end[0] = columns


@inner
def _read_point(work: Record, lp: LP) -> None:
    """The LP's shares and point, and in `matrix` what it takes share_a * share_b to be."""
    columns = lp.size[COLUMNS]
    for a in range(work.members):
        work.share[a] = 0.0
    for line in range(lp.size[LINES]):
        if lp.basic[line] < columns and lp.value[line] > 1e-13:
            work.share[work.first[lp.basic[line]]] += 0.5 * lp.value[line]
            work.share[work.second[lp.basic[line]]] += 0.5 * lp.value[line]
    for i in range(work.n):
        work.point[i] = work.low[i]
    used = 0
    for a in range(work.members):
        if work.share[a] > 0.0:
            work.point[work.member[a]] += work.slack * work.share[a]
            work.used[used] = a
            used += 1
            for earlier in range(used):
                work.matrix[a, work.used[earlier]] = work.matrix[work.used[earlier], a] = 0.0
    work.used_count = used
    for line in range(lp.size[LINES]):
        if lp.basic[line] < columns and lp.value[line] > 1e-13:
            a, b = work.first[lp.basic[line]], work.second[lp.basic[line]]
            work.matrix[a, b] += 0.5 * lp.value[line]
            work.matrix[b, a] += 0.5 * lp.value[line]


@inner
def _add_product_row(work: Record, model: Model, lp: LP, side: int) -> None:
    """The row (factor'share)(other_factor'share) <= 0, plus the quadratic part of `side` if there is one."""
    row = lp.rows[lp.size[ROWS]]
    for c in range(lp.size[COLUMNS]):
        a, b = work.first[c], work.second[c]
        row[c] = 0.5 * (work.factor[a] * work.other_factor[b] + work.factor[b] * work.other_factor[a])
    if side >= 0:
        quadratic, square = model.sides.quadratic[side], work.slack * work.slack
        for c in range(lp.size[COLUMNS]):
            row[c] += square * quadratic[np.uint64(work.member[work.first[c]]), np.uint64(work.member[work.second[c]])]
    model.row_side[lp.size[ROWS]] = -1
    dense.add_row(lp)


@inner
def _lifting_error(work: Record, quadratic: Floats) -> float:
    """What the LP takes a side to be at its point, less what it is."""
    error = 0.0
    for u in range(work.used_count):
        a = work.used[u]
        for v in range(work.used_count):
            b = work.used[v]
            error += quadratic[work.member[a], work.member[b]] * (work.matrix[a, b] - work.share[a] * work.share[b])
    return error * work.slack * work.slack


@inner
def _cut_by_sides(work: Record, model: Model, lp: LP, exact: bool) -> float:
    """Add the sides that the LP breaks, each under a dosing error that is bad at the LP's point.

    Returns how far a cheap dosing error may fall short of the worst, and sets `excess` to the largest violation.
    """
    sides, slack, shortfall = model.sides, work.slack, 0.0
    work.excess = 0.0
    for number in range(len(model.side)):
        side = model.side[number]
        side.value = side_at(sides, number, work.point, side.slope)
        error = _lifting_error(work, sides.quadratic[number]) if number < len(sides.quadratic) else 0.0
        if side.convex and (error < 0.0 or work.paired == 0):
            error = 0.0  # the tangent
        radius = sides.radius[number]
        if radius > 0.0:
            steepness = 0.0
            for i in range(work.n):
                steepness += side.slope[i] * side.slope[i]
            if side.value + max(error, 0.0) + radius * (math.sqrt(steepness) + radius * side.bend) < 0.0:
                continue
            side.value += add_error(sides, number, work.present, exact, side.slope, work.error)
            shortfall = max(shortfall, radius * radius * side.bend)
        work.excess = max(work.excess, side.value)
        worth_a_row = 2.0 * SIDE_SLACK + 4e-10 * slack + (work.tune[0] * abs(error) if side.rows else 0.0)
        if side.value + error <= worth_a_row or not dense.has_room(lp):
            continue
        curved = number < len(sides.quadratic) and not (side.convex and error == 0.0)
        constant = side.value - SIDE_SLACK
        for a in range(work.members):
            work.factor[a], work.other_factor[a] = slack * side.slope[work.member[a]], 1.0
            constant -= work.factor[a] * work.share[a]
        if curved:
            for u in range(work.used_count):
                b = work.used[u]
                weight, line = slack * slack * work.share[b], sides.quadratic[number, work.member[b]]
                for a in range(work.members):
                    work.factor[a] -= 2.0 * weight * line[work.member[a]]
                    constant += weight * line[work.member[a]] * work.share[a]
        for a in range(work.members):
            work.factor[a] += constant
        _add_product_row(work, model, lp, number if curved else NO_SIDE)
        model.row_side[lp.size[ROWS] - 1] = number
        side.rows += 1
    return shortfall


@inner
def _cut_by_limits(work: Record, model: Model, lp: LP) -> bool:
    """For each material in use, add the most broken product of two facts that hold all over the cell."""
    least, inside = work.tune[1], True
    for u in range(work.used_count):
        a = work.used[u]
        share, cap = work.share[a], work.cap[a] * (1.0 + 1e-12)
        # The row is (share_a - level)(offset + sign * share_partner) <= 0.
        broken, level, offset, sign, partner = 0.0, cap, 1.0, 0.0, a
        if share - cap > 4e-10:
            broken, inside = max(share - cap, 0.0) * work.tune[2] + least, False
        if cap < 1.0:
            for v in range(work.used_count):
                b = work.used[v]
                if b >= work.paired_members:
                    break
                by_share = work.matrix[a, b] - cap * work.share[b]
                if by_share > max(broken, least):
                    broken, offset, sign, partner = by_share, 0.0, 1.0, b
                by_cap = (share - cap) * work.cap[b] - by_share
                if work.tune[3] and v <= u and work.cap[b] < 1.0 and by_cap > max(broken, least):
                    broken, offset, sign, partner = by_cap, work.cap[b] * (1.0 + 1e-12), -1.0, b
        if a < work.paired_members and work.tune[4] * (share * share - work.matrix[a, a]) > max(broken, least):
            broken, level, offset, sign, partner = 1.0, share, share, -1.0, a
        if broken > 0.0 and dense.has_room(lp):
            for b in range(work.members):
                work.factor[b], work.other_factor[b] = -level, offset
            work.factor[a] += 1.0
            work.other_factor[partner] += sign
            _add_product_row(work, model, lp, NO_SIDE)
    return inside


@inner
def bound_by_lp(work: Record, model: Model, lp: LP, cost: Floats, target: float) -> float:
    """A proved lower bound on the cost in the cell in hand. It may stop improving once it has passed `target`."""
    _lay_out_columns(work, lp, cost)
    dense.start(lp, ONE_GROUP)
    for number in range(len(model.side)):
        model.side[number].rows = 0
    status, exact, reached, gain = any_int(dense.OPTIMAL), any_bool(False), -math.inf, math.inf
    for turn in range(MOST_ROUNDS):
        _read_point(work, lp)
        rows = lp.size[ROWS]
        shortfall = _cut_by_sides(work, model, lp, exact)
        inside = _cut_by_limits(work, model, lp)
        work.work += 300.0 + 30.0 * work.n * len(model.sides.quadratic) + 2.0 * work.n * len(model.side)
        work.work += (lp.size[ROWS] - rows) * (lp.size[COLUMNS] + 16.0) * (4.0 + 0.5 * lp.size[LINES])
        work.stat[1] += 1
        rough = work.excess > work.tune[6] * shortfall
        if lp.size[ROWS] == rows:
            if exact or rough or shortfall == 0.0:
                break
            exact = any_bool(True)
            continue
        if inside and rough and turn > work.tune[8] and gain < work.tune[9] * (target - reached):
            break
        status = dense.optimise(lp, target + work.tune[7])
        gain = dense.objective(lp) - reached
        reached = dense.objective(lp)
        if status != dense.OPTIMAL or reached >= target + work.tune[7]:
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
