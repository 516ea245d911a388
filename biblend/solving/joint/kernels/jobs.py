"""What Python can ask of the joint LP. There is one entry, so that the code is compiled once."""

from __future__ import annotations

import math

from biblend.base.aliases import Record
from biblend.numerics.jit import inner, kernel
from biblend.solving.joint.kernels import margins, tuning
from biblend.solving.joint.kernels.basis import restart, unlink
from biblend.solving.joint.kernels.cuts import adopt_box, leave_out, look_again, relax
from biblend.solving.joint.kernels.desk import (
    BEATEN,
    CLEAN,
    DOUBTFUL,
    EACH_ALONE,
    EMPTY,
    FLAWED,
    OUT_OF_WORK,
    PRICE,
    PROBE,
    ROUND_GUIDED,
    SHARPEN,
    SOLVE,
    Desk,
)
from biblend.solving.joint.kernels.products import (
    copy_box,
    find_flaw,
    is_recipe,
    round_products,
    search_product,
    try_box,
)
from biblend.solving.joint.kernels.proof import meets_rows, prove, rounding_share, stock_value
from biblend.solving.joint.kernels.sides import Curves
from biblend.solving.joint.kernels.state import (
    COST,
    GAVE_UP,
    HIGH,
    LOW,
    NONE,
    OPTIMAL,
    REDUCED,
    SCALE,
    UNFINISHED,
    BlockLP,
    copy,
)


@inner
def _judge(lp: BlockLP, curves: Curves, desk: Desk, answer: int, enough: float, last_try: bool) -> None:
    job, k = desk.job[0], len(lp.block)
    if lp.head[0].gave_up:
        restart(lp)
    status = relax(lp, curves, 0, k, True, enough, job.tolerance)
    bound, job.excess = prove(lp, 0, k, True, status)
    desk.bound[answer] = bound
    desk.verdict[answer] = BEATEN if bound >= enough else OUT_OF_WORK if status == UNFINISHED else DOUBTFUL
    lp.head[0].gave_up = status == GAVE_UP
    if status != OPTIMAL or bound >= enough or not meets_rows(lp):
        return
    cost, turnover, clean = 0.0, 0.0, True
    for i in range(lp.n):
        desk.used[answer, i] = False
    for j in range(k):
        clean &= is_recipe(lp, j)
        for i in range(lp.n):
            if lp.point[j, i] > 0.0:
                paid = lp.given[j, COST, i] * lp.point[j, i] / lp.given[j, SCALE, i]
                cost, turnover, desk.used[answer, i] = cost + paid, turnover + abs(paid), True
    desk.used_count[answer] = 0
    for i in range(lp.n):
        desk.used_count[answer] += desk.used[answer, i]
    # HiGHS may give a closer bound, but it could not take over the curved sides.
    if cost - bound <= job.accuracy * turnover or (last_try and len(curves.side) > 0):
        desk.verdict[answer] = CLEAN if clean else FLAWED


@inner
def _take_box(lp: BlockLP, curves: Curves, desk: Desk) -> bool:
    filled = True
    for j in range(len(lp.block)):
        box, changed = lp.box[j], False
        for form in range(desk.low.shape[1]):
            changed |= box[LOW, form] != desk.low[j, form] or box[HIGH, form] != desk.high[j, form]
            box[LOW, form], box[HIGH, form] = desk.low[j, form], desk.high[j, form]
            filled &= box[LOW, form] <= box[HIGH, form]
        if changed:
            adopt_box(lp, curves, j)
    return filled


@inner
def _probe(lp: BlockLP, curves: Curves, desk: Desk, probes: int, enough: float) -> int:
    """Each starts from the same basis. Ends once more are beaten than there is room for. Returns how many it did."""
    room = desk.job[0].room
    for answer in range(1, probes + 1):
        filled = True
        for i in range(lp.n):
            for j in range(len(lp.block) if desk.dropped[answer, i] else 0):
                filled &= lp.box[j, LOW, i] == 0.0
                leave_out(lp, j, i)
        desk.bound[answer], desk.verdict[answer] = math.inf, BEATEN
        if filled:
            _judge(lp, curves, desk, answer, enough, False)
        copy(lp.saved, lp.memory)
        room -= desk.verdict[answer] == BEATEN
        if room < 0 or lp.work[0] > lp.work[1]:
            return answer
    return probes


@inner
def _keep_point(lp: BlockLP, desk: Desk) -> None:
    for j in range(len(lp.block)):
        copy(lp.point[j], desk.point[j])


@inner
def _sharpen(lp: BlockLP, curves: Curves, desk: Desk, job: Record, enough: float) -> None:
    """Raise the bound by each flawed product's own search, and suggest a split in the one that gained most."""
    highest, stock, share = -1.0, stock_value(lp), rounding_share(lp)
    reached, deadline, rest = desk.bound[0], lp.work[1], 0.0
    unlink(lp)
    for s in range(len(lp.link)):
        desk.price[s] = lp.link[s].price
    for j in range(len(lp.block)):
        copy_box(lp.box[j], desk.guide[j])
        desk.found[j] = True
        form, at = find_flaw(lp, j, desk.inside, job.room, margins.SIDE_ACCEPTED)
        before = bound = lp.block[j].bound
        if form != NONE and reached < enough:
            excess, target = lp.block[j].excess, before + (enough - reached) + 4.0 * share * (abs(enough) + abs(stock))
            lp.work[1] = lp.work[0] + (deadline - lp.work[0]) / (len(lp.block) - j)
            bound = search_product(lp, curves, desk, j, target)
            reached += bound - before
            if bound - before + job.accuracy * excess > highest:
                highest, job.product, job.form, job.at = bound - before + job.accuracy * excess, j, form, at
        rest += bound - share * abs(bound) if bound < math.inf else bound
    desk.bound[0] = max(desk.bound[0], stock + rest)


@inner
def _price(lp: BlockLP, curves: Curves, desk: Desk) -> None:
    """The bound from every product's own search at the desk's prices."""
    restart(lp)
    deadline, share, rest = lp.work[1], rounding_share(lp), 0.0
    for s in range(len(lp.link)):
        lp.link[s].price, lp.link[s].way = desk.price[s], 1.0 if desk.price[s] > 0.0 else -1.0
        lp.link[s].multiplier = tuning.SHRINK * desk.price[s]  # as in each product's proof
    stock = stock_value(lp)
    for j in range(len(lp.block)):
        for s in range(len(lp.link)):
            lp.column[j, REDUCED, lp.link[s].material] -= desk.price[s] * lp.weight[j, s]
        lp.block[j].bound, lp.work[1] = -math.inf, lp.work[0] + (deadline - lp.work[0]) / (len(lp.block) - j)
        bound = search_product(lp, curves, desk, j, desk.target[j])
        rest += bound - share * abs(bound) if bound < math.inf else bound
    desk.bound[0] = stock + rest if stock + rest > -math.inf else -math.inf  # never NaN


@inner
def _round(lp: BlockLP, curves: Curves, desk: Desk, guided: bool, enough: float) -> bool:
    """With a guide, each product first moves to the box where its own search ended, if the stock allows."""
    former, k = desk.guide[len(lp.block)], len(lp.block)
    for j in range(k if guided else 0):
        copy_box(lp.box[j], former)
        changed = False
        for form in range(desk.low.shape[1]):
            changed |= former[LOW, form] != desk.guide[j, LOW, form] or former[HIGH, form] != desk.guide[j, HIGH, form]
        if changed:
            copy_box(desk.guide[j], lp.box[j])
            try_box(lp, curves, j, former, enough, desk.job[0].tolerance)
    clean = round_products(lp, curves, desk.inside, former, enough) and meets_rows(lp)
    for j in range(k):
        clean &= is_recipe(lp, j)
    return clean


@kernel
def run(lp: BlockLP, curves: Curves, desk: Desk, task: int, probes: int, enough: float, budget: float) -> int:
    """Do a task under the desk's box. A bound that reaches `enough` needs no more work.

    Returns how many probes were answered, or for a rounding whether `desk.point` is a solution.
    """
    job, done = desk.job[0], 0
    lp.work[1], job.product, job.excess = lp.work[0] + budget, NONE, 0.0
    desk.bound[0], desk.verdict[0] = math.inf, BEATEN
    filled = _take_box(lp, curves, desk)
    look_again(lp)
    if task >= EACH_ALONE:  # for new costs. With no stock, each product's bound is left in its block
        restart(lp)
        for j in range(len(lp.block) if task == EACH_ALONE else 0):
            status = relax(lp, curves, j, j + 1, False, math.inf, job.tolerance)
            lp.block[j].bound = prove(lp, j, j + 1, False, status)[0]
        return 0
    if not filled:
        desk.verdict[0] = EMPTY
        return 0
    if task == PRICE:
        copy(lp.memory, lp.saved)
        _price(lp, curves, desk)
        _keep_point(lp, desk)
        copy(lp.saved, lp.memory)
        return 0
    for attempt in range(2):
        if attempt:
            restart(lp)
        _judge(lp, curves, desk, 0, enough, attempt == 1)
        if desk.verdict[0] != DOUBTFUL:
            break
    if desk.verdict[0] not in (CLEAN, FLAWED):
        return 0
    if task != SOLVE:
        copy(lp.memory, lp.saved)
    if task == PROBE:
        return _probe(lp, curves, desk, probes, enough)
    if task == SHARPEN:
        _sharpen(lp, curves, desk, job, enough)
    elif task != SOLVE:
        done = 1 if _round(lp, curves, desk, task == ROUND_GUIDED, enough) else 0
    _keep_point(lp, desk)
    if task != SOLVE:
        copy(lp.saved, lp.memory)
    return done
