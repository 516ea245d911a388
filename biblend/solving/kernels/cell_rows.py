"""The columns and rows of a cell's LP.

A cell is a box of fractions. Its recipes are x = low + slack * share, with the shares on a simplex. A weight on
each pair (a, b) stands for 2 share_a share_b, which makes every quadratic one linear row: the sides, and also the
products of two facts that hold all over the cell. Rows are added only when the LP's point breaks them.
"""

from __future__ import annotations

import math

import numpy as np

from biblend.base.aliases import Floats, Record
from biblend.numerics import lp as dense
from biblend.numerics.jit import inner
from biblend.numerics.lanes import LANES, if_less, load, same, store, total
from biblend.numerics.lp import COLUMNS, LINES, LP, ROWS
from biblend.solving.kernels.cell_scale import SCALED_CAP, add_scaled_row
from biblend.solving.kernels.cells import fraction_scale
from biblend.solving.kernels.side_values import (
    add_dosing_error,
    move,
    set_face,
    set_offset,
    slope_terms,
    steepness,
    value_terms,
)
from biblend.solving.kernels.workspace import SIDE_SLACK, SUM_SLACK, TERM_SLACK, Model

LEAST_BREACH = 2e-4  # a product of two limits that is broken by less is not worth a row
NARROW = 256.0  # unless a share is held to less than one part in so many: splitting it further would change nothing


@inner
def lay_out_columns(work: Record, lp: LP, cost: Floats) -> None:
    """A pair needs no column if it enters no side, or if there is no room for both of its materials.

    An unpaired member has one column, for its share. Each paired one then has a column for its product with them all.
    """
    varying, base = 0, 0.0
    for i in range(work.n):
        varying |= (work.high[i] > work.low[i]) << i
        base += cost[i] * work.low[i]
    star = work.room == 1 and not varying & ~work.paired
    leading = varying & (~work.newcomers if star else work.paired)
    least_slack = max(work.slack - TERM_SLACK, 0.0)  # it is a difference from 1, so a small one has few digits
    members, inverse = 0, 1.0 / max(least_slack, 1e-300)
    for group in (leading, varying & ~leading):
        work.leading_members = members
        for i in range(work.n):
            if (group >> i) & 1:
                width = work.high[i] - work.low[i] + SUM_SLACK * fraction_scale(work.unit[i], work.high[i])
                work.member[members], work.cap[members] = i, width * inverse
                work.factor[members] = 0.5 * (base + min(least_slack * cost[i], work.slack * cost[i]))
                members += 1
    if members == 0:  # a single point
        work.member[0], work.cap[0], work.factor[0], members = 0, 1.0, 0.5 * base, 1
    work.members, work.paired_members = members, members if star else work.leading_members
    columns = 0
    for a in range(members):
        work.own_column[a] = columns
        for b in range(a, work.paired_members if a < work.leading_members else a + 1):
            work.first[columns], work.second[columns] = a, b
            lp.cost[columns] = work.factor[a] + work.factor[b]
            columns += 1
    work.pair_columns = columns
    for a in range(work.paired_members if work.paired_members < members else 0):
        work.first[columns] = work.second[columns] = a
        lp.cost[columns] = 2.0 * work.factor[a]
        columns += 1
    lp.group_end[0] = columns


@inner
def prepare_sides(work: Record, model: Model) -> None:
    set_face(work, model, work.present)
    set_offset(work, work.low)
    for number in range(len(model.side)):
        side = model.side[number]
        move(work, model, number, side.constant, side.linear)
        side.low_value, side.rows, side.has_pairs = side.value, 0, 0
        for c in range(0, work.n, LANES):
            store(side.low_slope, c, load(side.slope, c))


@inner
def read_point(work: Record, model: Model, lp: LP) -> None:
    """The LP's shares and point, and in `matrix` what it takes share_a * share_b to be."""
    columns = lp.size[COLUMNS]
    for c in range(0, work.n, LANES):
        store(work.share, c, 0.0)
        store(work.offset, c, 0.0)
    weighted, whole = 0, 0.0
    for line in range(lp.size[LINES]):
        work.weighted[weighted] = line
        weighted += (lp.basic[line] < columns) & (lp.value[line] > 1e-13 * lp.fineness[np.uint64(lp.basic[line])])
    for w in range(weighted):
        work.weight[w] = lp.value[work.weighted[w]] * model.column_scale[np.uint64(lp.basic[work.weighted[w]])]
        whole += work.weight[w]
    work.weighted_count, halving = 0, 0.5 / whole  # a tangent holds only if it is taken where the shares sum to 1
    for w in range(weighted):
        column, half = np.uint64(lp.basic[work.weighted[w]]), halving * work.weight[w]
        work.weighted[work.weighted_count], work.weight[work.weighted_count] = work.weighted[w], 2.0 * half
        work.weighted_count += lp.basic[work.weighted[w]] < work.pair_columns
        work.share[work.first[column]] += half
        work.share[work.second[column]] += half
    used = 0
    for a in range(work.members):
        if work.share[a] > 0.0:
            work.offset[work.member[a]] = work.slack * work.share[a]
            work.used[used], work.moved[used] = a, work.member[a]
            used += 1
            for c in range(0, work.members, LANES):
                store(work.matrix[a], c, 0.0)
    work.used_count = work.moved_count = used
    for u in range(used):
        a = work.used[u]
        unit = work.unit[work.member[a]]
        work.grain[a] = min(NARROW * work.cap[a], 1.0)
        if unit < 1.0:
            work.grain[a] = min(fraction_scale(unit / work.slack, work.share[a]), 4.0 * work.cap[a])
    for w in range(work.weighted_count):
        column, half = np.uint64(lp.basic[work.weighted[w]]), 0.5 * work.weight[w]
        work.matrix[work.first[column], work.second[column]] += half
        work.matrix[work.second[column], work.first[column]] += half
    for c in range(0, work.n, LANES):
        store(work.point, c, load(work.low, c) + load(work.offset, c))


@inner
def _write_product(work: Record, model: Model, lp: LP) -> None:
    """Write (factor'share)(other_factor'share) as the next row."""
    row, factor, other = lp.rows[lp.size[ROWS]], work.factor, work.other_factor
    for a in range(work.leading_members):
        for b in range(a, work.paired_members, LANES):
            entries = 0.5 * factor[a] * load(other, b) + 0.5 * other[a] * load(factor, b)
            store(row, work.own_column[a] + b - a, entries)
    for a in range(work.leading_members, work.members, LANES):
        store(row, work.own_column[a], load(factor, a) * load(other, a))
    rest = work.paired_members
    for a in range(0, rest if rest < work.members else 0, LANES):
        entries = other[rest] * load(factor, a) + factor[rest] * (load(other, a) - other[rest])
        store(row, work.pair_columns + a, entries)
    model.row_side[lp.size[ROWS]] = -1


@inner
def _gather_pairs(work: Record, model: Model, number: int) -> None:
    pairs, quadratic = model.pairs[number], model.quadratic[number]
    if not model.side[number].has_pairs:
        model.side[number].has_pairs = 1
        for a in range(work.members):
            line, start = quadratic[np.uint64(work.member[a])], work.own_column[a] - a
            for b in range(a, work.paired_members if a < work.leading_members else a + 1):
                pairs[np.uint64(start + b)] = line[np.uint64(work.member[np.uint64(b)])]
        for c in range(0, work.paired_members, LANES):
            store(pairs, work.pair_columns + c, 0.0)


@inner
def _add_side_row(work: Record, model: Model, lp: LP, number: int, curved: bool, size: float) -> None:
    """The side under its present dosing error, or its tangent there. `size` is that of its terms at the point."""
    side, bending, along = model.side[number], 1.0 if curved else 0.0, same(0.0)
    for c in range(0, work.n, LANES):
        along += load(work.offset, c) * (load(side.slope, c) - bending * load(work.bent, c))
        store(work.other_factor, c, load(side.slope, c) - 2.0 * bending * load(work.bent, c))
    constant = side.value - total(along) - SIDE_SLACK - 4.0 * TERM_SLACK * size
    for a in range(work.members):
        work.factor[a] = constant + work.slack * work.other_factor[np.uint64(work.member[a])]
    for a in range(work.members if work.has_traces else 0):
        work.factor[a] -= TERM_SLACK * slope_terms(work, model, number, work.member[a])
    for c in range(0, work.members + LANES, LANES):
        store(work.other_factor, c, 1.0)
    _write_product(work, model, lp)
    if curved:
        _gather_pairs(work, model, number)
        row, pairs = lp.rows[lp.size[ROWS]], model.pairs[number]
        less, more = max(work.slack - TERM_SLACK, 0.0) ** 2, (work.slack + TERM_SLACK) ** 2
        for c in range(0, lp.size[COLUMNS], LANES):
            store(row, c, load(row, c) + if_less(load(pairs, c), 0.0, more, less) * load(pairs, c))
    model.row_side[lp.size[ROWS]] = number
    side.rows += 1
    add_scaled_row(work, model, lp, size)


@inner
def _lifted_square(work: Record, lp: LP, quadratic: Floats) -> float:
    """What the LP takes offset' A offset to be."""
    lifted = 0.0
    for w in range(work.weighted_count):
        c = np.uint64(lp.basic[work.weighted[w]])
        i, j = np.uint64(work.member[work.first[c]]), np.uint64(work.member[work.second[c]])
        lifted += work.weight[w] * quadratic[i, j]
    return lifted * work.slack * work.slack


@inner
def cut_by_sides(work: Record, model: Model, lp: LP, exact: bool) -> float:
    """Add the sides that the LP breaks, each under a dosing error that is bad at the LP's point.

    Returns how far a cheap dosing error may fall short of the worst, and sets `excess` to the largest violation.
    """
    shortfall, work.excess = 0.0, 0.0
    for number in range(len(model.side)):
        side = model.side[number]
        square = move(work, model, number, side.low_value, side.low_slope)
        curved = number < len(model.quadratic) and work.paired != 0
        error = _lifted_square(work, lp, model.quadratic[number]) - square if curved else 0.0
        if side.convex and error <= 0.0:
            curved, error = False, 0.0
        if side.radius > 0.0:
            steepest = steepness(work, model, number)
            if side.value + max(error, 0.0) + side.radius * (steepest + side.radius * side.bend) < -1e-6:
                continue
            add_dosing_error(work, model, number, steepest, exact)
            shortfall = max(shortfall, side.radius * side.radius * side.bend)
        work.excess = max(work.excess, side.value)
        worth_a_row = 2.0 * SIDE_SLACK + 4e-10 * work.slack + (0.1 * abs(error) if side.rows else 0.0)
        if side.value + error > worth_a_row and dense.has_room(lp):
            size = max(value_terms(work, model, number), 1.0) if work.has_traces else 1.0
            if side.value + error > 16.0 * TERM_SLACK * size:
                _add_side_row(work, model, lp, number, curved, size)
    return shortfall


@inner
def _fill_factors(work: Record, constant: float, other_constant: float) -> None:
    for c in range(0, work.members, LANES):
        store(work.factor, c, constant)
        store(work.other_factor, c, other_constant)


@inner
def cut_by_limits(work: Record, model: Model, lp: LP) -> bool:
    """For each material in use, add the most broken product of two limits. False if the point is outside the cell."""
    inside = True
    for u in range(work.used_count):
        a = work.used[u]
        share, cap, grain = work.share[a], work.cap[a], work.grain[a]
        # The row is (share_a - level)(offset + sign * share_partner) <= 0.
        broken, level, offset, sign, partner = 0.0, cap, 1.0, 0.0, a
        if share - cap > 4e-10 * min(grain / SCALED_CAP, 1.0):
            broken, inside = (share - cap) / grain + LEAST_BREACH, False
        for v in range(work.used_count if cap < 1.0 and a < work.paired_members else 0):
            b = work.used[v]
            if b >= work.paired_members:
                break
            by_share = work.matrix[a, b] - cap * work.share[b]
            both = grain * work.grain[b]
            if by_share > both * max(broken, LEAST_BREACH):
                broken, offset, sign, partner = by_share / both, 0.0, 1.0, b
            by_cap = (share - cap) * work.cap[b] - by_share
            if v <= u and work.cap[b] < 1.0 and by_cap > both * max(broken, LEAST_BREACH):
                broken, offset, sign, partner = by_cap / both, work.cap[b], -1.0, b
        if a < work.paired_members and share * share - work.matrix[a, a] > grain * grain * max(broken, LEAST_BREACH):
            broken, level, offset, sign, partner = 1.0, share, share, -1.0, a
        if broken > 0.0 and dense.has_room(lp):
            _fill_factors(work, -level, offset)
            work.factor[a] += 1.0
            work.other_factor[partner] += sign
            _write_product(work, model, lp)
            add_scaled_row(work, model, lp, max(grain, level) * max(work.grain[partner], offset))
    return inside


@inner
def cut_by_count(work: Record, model: Model, lp: LP) -> None:
    """With at most r newcomers, the square of their sum is at most r times the sum of their squares."""
    broken = 0.0
    for u in range(work.used_count):
        a = work.used[u]
        if a < work.paired_members and (work.newcomers >> work.member[a]) & 1:
            broken -= work.room * work.matrix[a, a]
            for v in range(work.used_count):
                b = work.used[v]
                if b < work.paired_members and (work.newcomers >> work.member[b]) & 1:
                    broken += work.matrix[a, b]
    if broken > 0.01 and dense.has_room(lp):
        for a in range(work.members):
            work.factor[a] = work.other_factor[a] = a < work.paired_members and (work.newcomers >> work.member[a]) & 1
        _write_product(work, model, lp)
        for a in range(work.paired_members):
            lp.rows[lp.size[ROWS], work.own_column[a]] -= work.room * work.factor[a]
        add_scaled_row(work, model, lp, math.inf)
