"""The rows of a cell's LP: the sides, and the products of two facts that hold all over the cell.

Each is linear in the weights of `cell_columns`. Rows are added only when the LP's point breaks them.
"""

from __future__ import annotations

import math

import numpy as np

from biblend.base.aliases import Floats, Record
from biblend.numerics import lp as dense
from biblend.numerics.faces import (
    NO_MATERIAL,
    has,
)
from biblend.numerics.jit import inner
from biblend.numerics.lanes import LANES, if_less, load, same, store, total
from biblend.numerics.lp import COLUMNS, LP, ROWS
from biblend.solving.kernels import margins, tuning
from biblend.solving.kernels.cell_scale import add_scaled_row
from biblend.solving.kernels.product import Model
from biblend.solving.kernels.side_values import (
    add_dosing_error,
    move,
    set_face,
    set_offset,
    slope_terms,
    steepness,
    value_terms,
)


@inner
def prepare_sides(work: Record, model: Model) -> None:
    cell, sides = work.cell, work.sides
    set_face(work, model, cell.present)
    set_offset(sides.from_zero, cell.low, work.n)
    for number in range(len(model.side)):
        side = model.side[number]
        move(work, model, number, sides.from_zero, side.constant, side.linear)
        side.low_value, side.rows, side.has_pairs = side.value, 0, 0
        for c in range(0, work.n, LANES):
            store(side.low_slope, c, load(side.slope, c))


@inner
def _write_product(work: Record, model: Model, lp: LP) -> None:
    """Write (factor'share)(other_factor'share) as the next row."""
    cell_lp = work.cell_lp
    row, factor, other = lp.rows[lp.size[ROWS]], cell_lp.factor, cell_lp.other_factor
    for a in range(cell_lp.leading_members):
        for b in range(a, cell_lp.paired_members, LANES):
            entries = 0.5 * factor[a] * load(other, b) + 0.5 * other[a] * load(factor, b)
            store(row, cell_lp.own_column[a] + b - a, entries)
    for a in range(cell_lp.leading_members, cell_lp.members, LANES):
        store(row, cell_lp.own_column[a], load(factor, a) * load(other, a))
    rest = cell_lp.paired_members
    for a in range(0, rest if rest < cell_lp.members else 0, LANES):
        entries = other[rest] * load(factor, a) + factor[rest] * (load(other, a) - other[rest])
        store(row, cell_lp.pair_columns + a, entries)
    model.row_side[lp.size[ROWS]] = -1


@inner
def _gather_pairs(work: Record, model: Model, number: int) -> None:
    cell_lp = work.cell_lp
    pairs, quadratic = model.pairs[number], model.quadratic[number]
    if not model.side[number].has_pairs:
        model.side[number].has_pairs = 1
        for a in range(cell_lp.members):
            line, start = quadratic[np.uint64(cell_lp.member[a])], cell_lp.own_column[a] - a
            for b in range(a, cell_lp.paired_members if a < cell_lp.leading_members else a + 1):
                pairs[np.uint64(start + b)] = line[np.uint64(cell_lp.member[np.uint64(b)])]
        for c in range(0, cell_lp.paired_members, LANES):
            store(pairs, cell_lp.pair_columns + c, 0.0)


@inner
def _add_side_row(work: Record, model: Model, lp: LP, number: int, curved: bool, size: float) -> None:
    """The side under its present dosing error, or its tangent there. `size` is that of its terms at the point."""
    cell, cell_lp, sides = work.cell, work.cell_lp, work.sides
    side, bending, along = model.side[number], 1.0 if curved else 0.0, same(0.0)
    for c in range(0, work.n, LANES):
        along += load(cell_lp.offset.by, c) * (load(side.slope, c) - bending * load(sides.bent, c))
        store(cell_lp.row_slope, c, load(side.slope, c) - 2.0 * bending * load(sides.bent, c))
    constant = side.value - total(along) - margins.SIDE - margins.ROW_CONSTANT * size
    for a in range(cell_lp.members):
        cell_lp.factor[a] = constant + cell.slack * cell_lp.row_slope[np.uint64(cell_lp.member[a])]
    for a in range(cell_lp.members if work.product.has_traces else 0):
        cell_lp.factor[a] -= margins.TERM * slope_terms(work, model, number, cell_lp.member[a])
    for c in range(0, cell_lp.members + LANES, LANES):
        store(cell_lp.other_factor, c, 1.0)
    _write_product(work, model, lp)
    if curved:
        _gather_pairs(work, model, number)
        row, pairs = lp.rows[lp.size[ROWS]], model.pairs[number]
        less, more = max(cell.slack - margins.TERM, 0.0) ** 2, (cell.slack + margins.TERM) ** 2
        for c in range(0, lp.size[COLUMNS], LANES):
            store(row, c, load(row, c) + if_less(load(pairs, c), 0.0, more, less) * load(pairs, c))
    model.row_side[lp.size[ROWS]] = number
    side.rows += 1
    add_scaled_row(work, model, lp, size)


@inner
def _lifted_square(work: Record, lp: LP, quadratic: Floats) -> float:
    """What the LP takes offset' A offset to be."""
    cell, cell_lp = work.cell, work.cell_lp
    lifted = 0.0
    for w in range(cell_lp.weighted_count):
        c = np.uint64(lp.basic[cell_lp.weighted[w]])
        i, j = np.uint64(cell_lp.member[cell_lp.first[c]]), np.uint64(cell_lp.member[cell_lp.second[c]])
        lifted += cell_lp.weight[w] * quadratic[i, j]
    return lifted * cell.slack * cell.slack


@inner
def cut_by_sides(work: Record, model: Model, lp: LP, exact: bool) -> float:
    """Add the sides that the LP breaks, each under a dosing error that is bad at the LP's point.

    Returns how far a cheap dosing error may fall short of the worst, and sets `excess` to the largest violation.
    """
    product, cell = work.product, work.cell
    shortfall, cell.excess = 0.0, 0.0
    for number in range(len(model.side)):
        side = model.side[number]
        square = move(work, model, number, work.cell_lp.offset, side.low_value, side.low_slope)
        side.lp_value = side.value
        curved = number < len(model.quadratic) and product.paired != NO_MATERIAL
        error = _lifted_square(work, lp, model.quadratic[number]) - square if curved else 0.0
        if side.convex and error <= 0.0:
            curved, error = False, 0.0
        if side.radius > 0.0:
            steepest = steepness(work, model, number)
            if (
                side.value + max(error, 0.0) + side.radius * (steepest + side.radius * side.bend)
                < -tuning.CLEAR_OF_SIDE
            ):
                continue
            add_dosing_error(work, model, number, steepest, exact)
            side.lp_value, shortfall = side.value, max(shortfall, side.radius * side.radius * side.bend)
        cell.excess = max(cell.excess, side.value)
        worth_a_row = (
            2.0 * margins.SIDE
            + tuning.LEAST_EXCESS * cell.slack
            + (tuning.ANOTHER_ROW * abs(error) if side.rows else 0.0)
        )
        if side.value + error > worth_a_row and dense.has_room(lp):
            size = max(value_terms(work, model, number), 1.0) if product.has_traces else 1.0
            if side.value + error > tuning.CLEAR_OF_TERMS * margins.TERM * size:
                _add_side_row(work, model, lp, number, curved, size)
    return shortfall


@inner
def _fill_factors(work: Record, constant: float, other_constant: float) -> None:
    cell_lp = work.cell_lp
    for c in range(0, cell_lp.members, LANES):
        store(cell_lp.factor, c, constant)
        store(cell_lp.other_factor, c, other_constant)


@inner
def cut_by_limits(work: Record, model: Model, lp: LP) -> bool:
    """For each material in use, add the most broken product of two limits. False if the point is outside the cell."""
    cell_lp = work.cell_lp
    inside = True
    for u in range(cell_lp.used_count):
        a = cell_lp.used[u]
        share, cap, grain = cell_lp.share[a], cell_lp.cap[a], cell_lp.grain[a]
        # The row is (share_a - level)(offset + sign * share_partner) <= 0.
        broken, level, offset, sign, partner = 0.0, cap, 1.0, 0.0, a
        if share - cap > tuning.LEAST_EXCESS * min(grain / tuning.SCALED_CAP, 1.0):
            broken, inside = (share - cap) / grain + tuning.LEAST_BREACH, False
        for v in range(cell_lp.used_count if cap < 1.0 and a < cell_lp.paired_members else 0):
            b = cell_lp.used[v]
            if b >= cell_lp.paired_members:
                break
            by_share = cell_lp.lifted[a, b] - cap * cell_lp.share[b]
            both = grain * cell_lp.grain[b]
            if by_share > both * max(broken, tuning.LEAST_BREACH):
                broken, offset, sign, partner = by_share / both, 0.0, 1.0, b
            by_cap = (share - cap) * cell_lp.cap[b] - by_share
            if v <= u and cell_lp.cap[b] < 1.0 and by_cap > both * max(broken, tuning.LEAST_BREACH):
                broken, offset, sign, partner = by_cap / both, cell_lp.cap[b], -1.0, b
        if a < cell_lp.paired_members and share * share - cell_lp.lifted[a, a] > grain * grain * max(
            broken, tuning.LEAST_BREACH
        ):
            broken, level, offset, sign, partner = 1.0, share, share, -1.0, a
        if broken > 0.0 and dense.has_room(lp):
            _fill_factors(work, -level, offset)
            cell_lp.factor[a] += 1.0
            cell_lp.other_factor[partner] += sign
            _write_product(work, model, lp)
            add_scaled_row(work, model, lp, max(grain, level) * max(cell_lp.grain[partner], offset))
    return inside


@inner
def cut_by_count(work: Record, model: Model, lp: LP) -> None:
    """With at most r newcomers, the square of their sum is at most r times the sum of their squares."""
    cell, cell_lp = work.cell, work.cell_lp
    broken = 0.0
    for u in range(cell_lp.used_count):
        a = cell_lp.used[u]
        if a < cell_lp.paired_members and has(cell.newcomers, cell_lp.member[a]):
            broken -= cell.room * cell_lp.lifted[a, a]
            for v in range(cell_lp.used_count):
                b = cell_lp.used[v]
                if b < cell_lp.paired_members and has(cell.newcomers, cell_lp.member[b]):
                    broken += cell_lp.lifted[a, b]
    if broken > tuning.LEAST_CROWDING and dense.has_room(lp):
        for a in range(cell_lp.members):
            cell_lp.factor[a] = cell_lp.other_factor[a] = a < cell_lp.paired_members and has(
                cell.newcomers, cell_lp.member[a]
            )
        _write_product(work, model, lp)
        for a in range(cell_lp.paired_members):
            lp.rows[lp.size[ROWS], cell_lp.own_column[a]] -= cell.room * cell_lp.factor[a]
        add_scaled_row(work, model, lp, math.inf)
