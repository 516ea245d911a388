"""One product at a time: what is wrong with its point, a search of its own at the stock's prices, and rounding it.

Splitting every product in one tree would multiply their work. At fixed prices their searches only add up.
"""

from __future__ import annotations

import math

from biblend.base.aliases import Flags, Floats
from biblend.numerics.jit import inner
from biblend.solving.joint.kernels import margins, tuning
from biblend.solving.joint.kernels.cuts import BY_TANGENTS, adopt_box, look_again, relax
from biblend.solving.joint.kernels.desk import FAILED, SOLVED, SPLIT, WAITING, Desk
from biblend.solving.joint.kernels.groups import close_groups, group_flaw
from biblend.solving.joint.kernels.proof import prove
from biblend.solving.joint.kernels.sides import Curves
from biblend.solving.joint.kernels.state import FLOOR, HIGH, LOW, NONE, OPTIMAL, BlockLP, copy


@inner
def find_flaw(lp: BlockLP, j: int, inside: Flags, room: int, near: float) -> tuple[int, float]:
    """The form to split and where, or NONE if the point is a recipe but for sides that it breaks by `near`.

    It may use `room` materials that are not `inside`. A split at 0 is on absent or present.
    """
    block, x = lp.block[j], lp.point[j]
    used, newcomers, short, shortest, small, large = 0, 0, NONE, 0.0, NONE, NONE
    for i in range(lp.n):
        present = lp.box[j, LOW, i] > 0.0
        if present or x[i] > 0.0:
            used, newcomers = used + 1, newcomers + (not inside[i])
        if x[i] > 0.0 and not present:
            lack = min(x[i], lp.given[j, FLOOR, i] - x[i]) / lp.given[j, FLOOR, i] if lp.given[j, FLOOR, i] else 0.0
            if lack > shortest:
                short, shortest = i, lack
            if small == NONE or x[i] < x[small]:
                small = i
            if not inside[i] and (large == NONE or x[i] > x[large]):
                large = i
    if newcomers > room and large != NONE:
        return large, 0.0
    if block.excess <= tuning.ROUGH or block.curved_form == NONE:
        if used > block.most_materials and small != NONE:
            return small, 0.0
        member = group_flaw(lp, j)[1]
        if member != NONE:
            return member, 0.0
        if short != NONE:
            return short, 0.0
    return (block.curved_form, block.curved_at) if block.excess > near else (NONE, 0.0)


@inner
def is_recipe(lp: BlockLP, j: int) -> bool:
    """Whether the point keeps the product's doses, counts and curved sides."""
    used, dosed = 0, True
    for i in range(lp.n):
        used += lp.point[j, i] > 0.0
        dosed &= not 0.0 < lp.point[j, i] < lp.given[j, FLOOR, i]
    return dosed and used <= lp.block[j].most_materials and lp.block[j].excess == 0.0 and not group_flaw(lp, j)[0]


@inner
def _narrow(lp: BlockLP, j: int, form: int, at: float, upper: int) -> None:
    box = lp.box[j]
    floor = max(lp.given[j, FLOOR, form], margins.PRESENT) if form < lp.n else -math.inf
    if upper:
        box[LOW, form] = max(box[LOW, form], at, floor)
    else:
        box[HIGH, form] = min(box[HIGH, form], at if at >= floor else 0.0)


@inner
def _close_if_full(lp: BlockLP, j: int, inside: Flags, room: int) -> bool:
    """Leave out the undecided materials that there is no room for. False if too many are present."""
    box, free = lp.box[j], lp.block[j].most_materials
    if not close_groups(lp, j):
        return False
    for i in range(lp.n):
        if box[LOW, i] > 0.0:
            free, room = free - 1, room - (not inside[i])
    for i in range(lp.n if min(free, room) == 0 else 0):
        if box[LOW, i] == 0.0 and (free == 0 or not inside[i]):
            box[HIGH, i] = 0.0
    return min(free, room) >= 0


@inner
def copy_box(source: Floats, target: Floats) -> None:
    copy(source[LOW], target[LOW])
    copy(source[HIGH], target[HIGH])


@inner
def search_product(lp: BlockLP, curves: Curves, desk: Desk, j: int, enough: float) -> float:
    """A bound on the product's priced cost, by a best-first search.

    If it ends below `enough`, the product's point and guide become the point and the box where that is reached.
    """
    cells, job, inside, guide = desk.cells, desk.job[0], desk.inside, desk.guide[j]
    copy_box(lp.box[j], guide)
    desk.found[j] = False
    cells[0].parent, cells[0].stage, cells[0].bound, count = NONE, WAITING, lp.block[j].bound, 1
    while True:
        best = NONE
        for number in range(count):
            if cells[number].stage != SPLIT and (best == NONE or cells[number].bound <= cells[best].bound):
                best = number
        cell = cells[best]
        if cell.bound >= enough or lp.work[0] > lp.work[1]:
            return cell.bound
        if cell.stage == SOLVED and cell.form != NONE and count + 2 <= len(cells):
            for upper in range(2):
                child = cells[count + upper]
                child.parent, child.upper, child.stage, child.bound = best, upper, WAITING, cell.bound
            cell.stage, count = SPLIT, count + 2
            continue
        copy_box(guide, lp.box[j])
        step = cell
        while step.parent != NONE:
            _narrow(lp, j, cells[step.parent].form, cells[step.parent].at, step.upper)
            step = cells[step.parent]
        fits = _close_if_full(lp, j, inside, job.room)
        if cell.stage != WAITING:
            copy_box(lp.box[j], guide)
            copy(desk.cell_point[best], lp.point[j])
            desk.found[j] = cell.stage == SOLVED
            return cell.bound
        cell.stage, cell.form = FAILED, NONE
        if not (fits and adopt_box(lp, curves, j)):
            cell.bound = math.inf
            continue
        status = relax(lp, curves, j, j + 1, False, enough, job.tolerance)
        cell.bound = max(cell.bound, prove(lp, j, j + 1, False, status)[0])
        if status == OPTIMAL:
            cell.form, cell.at = find_flaw(lp, j, inside, job.room, job.near)
            cell.stage = SOLVED
            copy(lp.point[j], desk.cell_point[best])


@inner
def try_box(lp: BlockLP, curves: Curves, j: int, former: Floats, cutoff: float, tolerance: float) -> bool:
    """Solve all products with this one's new box. If that fails, it gets its `former` one back, unsolved."""
    if adopt_box(lp, curves, j) and relax(lp, curves, 0, len(lp.block), True, cutoff, tolerance) == OPTIMAL:
        return True
    copy_box(former, lp.box[j])
    adopt_box(lp, curves, j)
    return False


@inner
def round_products(lp: BlockLP, curves: Curves, inside: Flags, former: Floats, cutoff: float) -> bool:
    """Decide doses and counts one by one, the nearer way first, while the sides' tangents bring the point onto them."""
    look_again(lp)
    if relax(lp, curves, 0, len(lp.block), True, cutoff, BY_TANGENTS) != OPTIMAL:
        return False
    j, clean = 0, 0
    for _ in range(tuning.MOST_ROUNDINGS * len(lp.block)):
        i = find_flaw(lp, j, inside, lp.n, math.inf)[0]
        if i == NONE:
            j, clean = (j + 1) % len(lp.block), clean + 1
            if clean == len(lp.block):
                return True
            continue
        clean, rise = 0, lp.point[j, i] == 0.0 or 0.5 * lp.given[j, FLOOR, i] <= lp.point[j, i] < lp.given[j, FLOOR, i]
        copy_box(lp.box[j], former)
        for attempt in range(3):
            if attempt == 2:
                return False
            _narrow(lp, j, i, 0.0, rise != (attempt == 1))
            _close_if_full(lp, j, inside, lp.n)
            if try_box(lp, curves, j, former, cutoff, BY_TANGENTS):
                break
    return False
