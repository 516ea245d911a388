"""The LP under a product's box, with rows taken in for the curved sides that its point breaks."""

from __future__ import annotations

from biblend.base.aliases import Floats
from biblend.numerics.jit import inner
from biblend.numerics.lanes import LANES, load, same, store, total
from biblend.solving.joint.kernels import margins, tuning
from biblend.solving.joint.kernels.basis import limit_line, refresh, seat
from biblend.solving.joint.kernels.curves import plain_value, plane_under, worst_rise
from biblend.solving.joint.kernels.proof import read_point
from biblend.solving.joint.kernels.sides import AT, GRADIENT, PLANE, TILT, Curves
from biblend.solving.joint.kernels.simplex import optimise
from biblend.solving.joint.kernels.state import (
    COST,
    GAVE_UP,
    HIGH,
    IS_LOCAL,
    KEY,
    LOW,
    NONE,
    NONKEY,
    NORM,
    OPTIMAL,
    PLACE,
    SCALE,
    UNUSED,
    VALUE,
    WAY,
    BlockLP,
)

BY_TANGENTS = -1.0  # in place of a tolerance: cut by each side's own tangent, which finds recipes and proves nothing


@inner
def adopt_box(lp: BlockLP, curves: Curves, j: int) -> bool:
    """Follow a change in the product's box. Cuts that need not hold in the new one are freed. False if it is empty."""
    box, limit, block, holds, filled = lp.box[j], lp.limit[j], lp.block[j], True, True
    for i in range(lp.n):
        filled &= box[LOW, i] <= box[HIGH, i]
        limit[LOW, i], limit[HIGH, i] = box[LOW, i] / lp.given[j, SCALE, i], box[HIGH, i] / lp.given[j, SCALE, i]
    for w in range(len(curves.watched) if block.has_local_cuts else 0):
        form = curves.watched[w]
        holds &= max(box[LOW, form], curves.root[j, LOW, form]) >= lp.cut_box[j, LOW, form]
        holds &= min(box[HIGH, form], curves.root[j, HIGH, form]) <= lp.cut_box[j, HIGH, form]
    for variable in range(lp.n + lp.own_rows, lp.n + (0 if holds else len(lp.rows))):
        if lp.order[j, IS_LOCAL, variable]:
            limit[HIGH, variable], lp.order[j, IS_LOCAL, variable] = -limit[LOW, variable], 0
    block.has_local_cuts &= holds
    seat(lp, j)
    return filled


@inner
def look_again(lp: BlockLP) -> None:
    """Call it when the tolerance changes."""
    for j in range(len(lp.block)):
        lp.block[j].has_moved = 1


@inner
def leave_out(lp: BlockLP, j: int, i: int) -> None:
    """Quicker than `adopt_box`, for a material that may be absent. If it is so already, nothing moves."""
    lp.box[j, HIGH, i] = lp.limit[j, HIGH, i] = 0.0
    place = lp.order[j, PLACE, i]
    if place < 0:
        limit_line(lp, j, ~place)
        refresh(lp, j)
    elif lp.column[j, WAY, place] != 0.0:
        moves = lp.column[j, VALUE, place] != 0.0
        lp.column[j, VALUE, place] = lp.column[j, WAY, place] = 0.0
        if moves:
            refresh(lp, j)


@inner
def _take_line(lp: BlockLP, j: int) -> int:
    """For a new cut: that of the slackest, or a fresh one. NONE if all bind."""
    order, block, line, most = lp.order[j], lp.block[j], NONE, tuning.FEASIBLE
    for p in range(block.lines):
        slack = lp.limit[j, HIGH, order[KEY, p]] - lp.line[j, VALUE, p]
        if order[KEY, p] >= lp.n + lp.own_rows and slack > most:
            line, most = p, slack
    for variable in range(lp.n + lp.own_rows, lp.n + (len(lp.rows) if most < tuning.FREED else 0)):
        if order[PLACE, variable] == UNUSED:
            order[KEY, block.lines], order[PLACE, variable] = variable, ~block.lines
            block.lines += 1
            return block.lines - 1
    return line


@inner
def _add_cut(lp: BlockLP, curves: Curves, j: int, plane: Floats, constant: float, local: bool) -> bool:
    """Take in plane'x + constant <= 0, if the LP can tell that its point breaks it."""
    largest, widest, excess = tuning.TINY, abs(constant), constant
    for i in range(lp.n):
        unit = lp.given[j, SCALE, i] * lp.given[j, SCALE, i]  # as for the own rows, or a trace would blunt the cut
        largest, widest = max(largest, abs(plane[i]) * unit), max(widest, abs(plane[i]))
        excess += plane[i] * lp.point[j, i]
    line = _take_line(lp, j) if excess > 2.0 * tuning.FEASIBLE * largest else NONE
    if line == NONE:
        return False
    order, table, variable, inverse = lp.order[j], lp.table[j], lp.order[j, KEY, line], 1.0 / largest
    row, target, squares = lp.rows[variable - lp.n, j], table[line], same(tuning.NEGLIGIBLE)
    for i in range(lp.n):
        row[i] = (
            inverse * (plane[i] - margins.OTHER_ROUNDINGS * margins.ROUNDING * abs(plane[i])) * lp.given[j, SCALE, i]
        )
    for c in range(lp.n):
        target[c] = row[order[NONKEY, c]] if order[NONKEY, c] < lp.n else 0.0
    for p in range(lp.block[j].lines):
        for c in range(0, lp.n if order[KEY, p] < lp.n else 0, LANES):
            store(target, c, load(target, c) + row[order[KEY, p]] * load(table[p], c))
    for c in range(0, lp.n, LANES):
        squares += load(target, c) * load(target, c)
    # No recipe comes near the lower limit, nor near its opposite, which is the upper one of a freed cut.
    lp.limit[j, LOW, variable], lp.limit[j, HIGH, variable] = -2.0 * widest * inverse, -constant * inverse
    lp.line[j, NORM, line], order[IS_LOCAL, variable] = total(squares), local
    limit_line(lp, j, line)
    for w in range(len(curves.watched) if local else 0):
        form, earlier = curves.watched[w], lp.block[j].has_local_cuts
        low, high = curves.space[LOW, form], curves.space[HIGH, form]
        lp.cut_box[j, LOW, form] = max(low, lp.cut_box[j, LOW, form]) if earlier else low
        lp.cut_box[j, HIGH, form] = min(high, lp.cut_box[j, HIGH, form]) if earlier else high
    lp.block[j].has_local_cuts |= local
    refresh(lp, j)
    return lp.block[j].worst > 0.0


@inner
def _cut_by_ranges(lp: BlockLP, curves: Curves, j: int, cutting: bool) -> bool:
    """Also writes the point's forms to AT, and to LOW and HIGH the ranges that cuts will rest on.

    An absent material keeps its whole range there. The planes are as exact at 0, and stay true when it comes back.
    """
    at, plane, box, added = curves.space[AT], curves.space[PLANE], curves.space, False
    for w in range(len(curves.watched)):
        form = curves.watched[w]
        high = 1.0 if form < lp.n and lp.box[j, HIGH, form] == 0.0 else lp.box[j, HIGH, form]
        box[LOW, form] = max(lp.box[j, LOW, form], curves.root[j, LOW, form])
        box[HIGH, form] = min(high, curves.root[j, HIGH, form])
    for i in range(lp.n):
        at[i] = lp.point[j, i]
    for f in range(len(curves.forms)):
        form, value = lp.n + f, 0.0
        for i in range(lp.n):
            value += curves.forms[f, i] * at[i]
        at[form] = value
        if cutting and max(box[LOW, form] - value, value - box[HIGH, form]) > tuning.OUT_OF_RANGE:
            sign, end = (1.0, box[HIGH, form]) if value > box[HIGH, form] else (-1.0, box[LOW, form])
            for i in range(lp.n):
                plane[i] = sign * curves.forms[f, i]
            added |= _add_cut(lp, curves, j, plane, -sign * end, True)
    return added


@inner
def _note_split(lp: BlockLP, curves: Curves, j: int, form: int, on_presence: bool) -> None:
    block, box = lp.block[j], curves.space
    block.curved_form, block.curved_at, largest = NONE, 0.0, 0.0
    for i in range(lp.n if on_presence else 0):
        if lp.box[j, LOW, i] == 0.0 and lp.point[j, i] > largest:
            block.curved_form, largest = i, lp.point[j, i]
    if block.curved_form == NONE and form != NONE and box[HIGH, form] - box[LOW, form] > tuning.NARROWEST:
        at = min(max(curves.space[AT, form], box[LOW, form]), box[HIGH, form])
        block.curved_form = form
        block.curved_at = at + tuning.TOWARD_MIDDLE * (0.5 * (box[LOW, form] + box[HIGH, form]) - at)


@inner
def _cost_of_point(lp: BlockLP, j: int) -> float:
    cost = 0.0
    for i in range(lp.n):
        cost += lp.given[j, COST, i] * lp.point[j, i] / lp.given[j, SCALE, i]
    return cost


@inner
def _cut_product(lp: BlockLP, curves: Curves, j: int, tolerance: float) -> bool:
    """Look at the product's curved sides, and note the worst with the split for it. True if a cut was added."""
    n, block, x, plane = lp.n, lp.block[j], lp.point[j], curves.space[PLANE]
    read_point(lp, j)
    block.excess, block.curved_form, block.has_moved = 0.0, NONE, 0
    added = _cut_by_ranges(lp, curves, j, tolerance != BY_TANGENTS)
    for number in range(curves.first_side[j], curves.first_side[j + 1]):
        side, model = curves.side[number], curves.model[curves.side[number].model]
        if side.per_cost and tolerance == BY_TANGENTS:  # a solution's score is worked out afresh anyway
            continue
        plain, size = plain_value(curves, n, side)
        if side.per_cost:
            size = max(abs(side.per_cost * _cost_of_point(lp, j) + plain), side.least_size)
        value = plain + worst_rise(curves, n, side, x, -plain)
        lp.work[0] += tuning.LOOK + tuning.PER_COLUMN * (n + len(curves.curved) * block.lines)
        if value <= side.accepted * size:
            continue
        if tolerance == BY_TANGENTS:
            block.excess, constant = max(block.excess, value / (size + tuning.TINY)), value
            for i in range(n):
                plane[i] = curves.space[GRADIENT, i] + curves.space[TILT, i]
                constant -= plane[i] * x[i]
            added |= _add_cut(lp, curves, j, plane, constant, True)
            continue
        on_face = curves.dosed and side.radius > 0.0  # a cut may only dose wrongly what is sure to be present
        sure = plain + worst_rise(curves, n, side, lp.box[j, LOW], 0.0) if on_face else value
        constant, form, loss = plane_under(curves, n, side, curves.root[j])
        terms = model.end_term - model.first_term + tuning.TERMS_PER_TRIPLE * (model.end_triple - model.first_triple)
        lp.work[0] += tuning.LOOK + tuning.PER_COLUMN * (4 * n + 4 * terms)
        if value > block.excess * size:
            block.excess = value / (size + tuning.TINY)
            _note_split(lp, curves, j, form, value - sure > loss)
        if sure - loss > max(tolerance * size, tuning.WORTH_A_CUT * (value - sure + loss)):
            added |= _add_cut(lp, curves, j, plane, constant, on_face or terms > 0)
    return added


@inner
def relax(lp: BlockLP, curves: Curves, first: int, last: int, linking: bool, cutoff: float, tolerance: float) -> int:
    """Solve these blocks' LP, and again while a cut removes more than `tolerance` of a side's terms."""
    for _ in range(tuning.MOST_CUTTING_ROUNDS):
        status, added = optimise(lp, first, last, linking, cutoff), False
        for j in range(first, last if status == OPTIMAL else first):
            if lp.block[j].has_moved and curves.first_side[j] < curves.first_side[j + 1]:
                added |= _cut_product(lp, curves, j, tolerance)
            elif lp.block[j].has_moved:
                read_point(lp, j)
                lp.block[j].has_moved = 0
        if not added:
            return status
    return GAVE_UP
