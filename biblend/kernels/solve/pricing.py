"""Pricing: a best-first search of one product's list for the cheapest recipe that fits a request."""

from __future__ import annotations

import math

from biblend.kernels.dosing import size_of
from biblend.kernels.jit import Record, Records, any_bool, any_int, inner, kernel
from biblend.kernels.lp import LP
from biblend.kernels.solve.branching import ABSENT_OR_PRESENT, choose_cut
from biblend.kernels.solve.cell_lp import bound_by_lp
from biblend.kernels.solve.cells import Cells, free_bound, load, pop, push, store, tighten
from biblend.kernels.solve.interior import minimise
from biblend.kernels.solve.messages import REPLY_RECIPES
from biblend.kernels.solve.recipes import find_recipe
from biblend.kernels.solve.workspace import Model

SEARCH = any_bool(True)


@inner
def _enlist(work: Record, cells: Cells, cell: int, request: Record, reply: Record, at_least: float) -> None:
    """Queue a cell that the request has yet to look at. The others only count in the reply's bound."""
    bound = max(free_bound(work, cells, cell, request), at_least)
    if bound < request.target:
        push(work, cells, cell, bound)
    else:
        reply.bound = min(reply.bound, bound)


@inner
def _scan(work: Record, cells: Cells, request: Record, reply: Record) -> None:
    work.queued, cell = 0, any_int(0)
    while cell < work.cells:
        head = cells.head[cell]
        if head.bound == math.inf or size_of(head.present) > request.largest_count:
            work.cells -= 1
            load(work, cells, work.cells)
            store(work, cells, cell, work.cells)
        else:
            if not head.present & request.outside and size_of(head.present | request.inside) <= request.count:
                _enlist(work, cells, cell, request, reply, -math.inf)
            cell += 1
    work.work += work.cells * (4.0 + work.scarce_count)
    work.stat[7] += work.cells


@inner
def _add_part(work: Record, cells: Cells, parent: int, request: Record, reply: Record, bound: float) -> None:
    """Add the cell in hand as a part of `parent`, unless it is empty."""
    if size_of(work.present) <= request.largest_count and tighten(work):
        store(work, cells, work.cells, parent)
        work.cells += 1
        _enlist(work, cells, work.cells - 1, request, reply, bound)
    work.work += 50.0 + 6.0 * work.n


@inner
def _split(work: Record, cells: Cells, cell: int, request: Record, reply: Record, bound: float) -> None:
    i, at = cells.head[cell].split_material, cells.head[cell].split_at
    work.present |= 1 << i
    work.low[i] = max(work.low[i], at)
    _add_part(work, cells, cell, request, reply, bound)
    load(work, cells, cell)
    work.high[i] = 0.0 if at == ABSENT_OR_PRESENT else at
    _add_part(work, cells, cell, request, reply, bound)
    cells.head[cell].bound = math.inf


@inner
def _close_face(work: Record, cells: Cells, cell: int, request: Record, reply: Record, bound: float) -> None:
    """With no room for another material: one part has none of the others, and each further part a first of them."""
    others = work.allowed & ~(work.present | request.inside)
    for i in range(work.n):
        if (others >> i) & 1:
            work.present |= 1 << i
            _add_part(work, cells, cell, request, reply, bound)
            cells.box[cell, i, 1] = 0.0
            load(work, cells, cell)
    _add_part(work, cells, cell, request, reply, bound)
    cells.head[cell].bound = math.inf
    work.stat[11] += 1


@inner
def _bound_cell(work: Record, model: Model, lp: LP, request: Record) -> float:
    """A proved bound on the cell in hand, which also leaves in `point` where it is reached."""
    dearest, magnitude = -math.inf, 0.0
    for i in range(work.n):
        if (work.allowed >> i) & 1:
            dearest, magnitude = max(dearest, request.cost[i]), max(magnitude, abs(request.cost[i]))
    if work.convex and size_of(work.allowed) > 1 and work.slack > 1e-9:
        room = 0.0
        for i in range(work.n):
            work.floor[i], work.ceiling[i] = work.low[i], min(work.high[i], work.low[i] + 2.0 * work.slack)
            room += work.ceiling[i] - work.floor[i]
        for i in range(work.n):
            work.recipe[i] = work.floor[i] + (work.ceiling[i] - work.floor[i]) * work.slack / max(room, 1e-300)
        work.face = work.present
        bound = minimise(work, model, request.cost, work.tune[24], request.target + work.tune[7])
        reached, work.excess = 0.0, 0.0
        for i in range(work.n):
            work.point[i] = work.recipe[i] if work.recipe[i] > work.low[i] + 1e-6 * work.slack else work.low[i]
            reached += request.cost[i] * work.recipe[i]
        if not bound >= request.target and not abs(reached - bound) < 1e-6 * magnitude:
            work.stat[12] += 1
            bound = max(bound, bound_by_lp(work, model, lp, request.cost, request.target))
    else:
        bound = bound_by_lp(work, model, lp, request.cost, request.target)
    return math.inf if bound > dearest + 1e-9 * magnitude else bound - 1e-13 * magnitude


@inner
def _keep_recipe(work: Record, reply: Record) -> None:
    reply.found = min(reply.found + 1, REPLY_RECIPES)
    for i in range(work.n):
        for place in range(reply.found - 1, 0, -1):
            reply.recipes[place, i] = reply.recipes[place - 1, i]
        reply.recipes[0, i] = work.recipe[i]


@inner
def _price(work: Record, model: Model, lp: LP, cells: Cells, request: Record, reply: Record) -> None:
    best = request.known
    if request.has_hint:
        cost = find_recipe(work, model, request, request.hint, SEARCH, best)
        if cost < best:
            best = cost
            _keep_recipe(work, reply)
    if request.budget <= 0.0 or best < request.target:
        reply.bound = -math.inf
        return
    work.serial += 1
    _scan(work, cells, request, reply)
    budget, searched = request.budget + work.tune[25] * work.work, 0.0
    while work.queued:
        bound = cells.queue_bound[0]
        # A recipe that gains a good part of what is still possible will change the prices, so go no further.
        if best < request.target and request.known - best >= work.tune[26] * (request.known - bound):
            break
        if work.work > budget or work.cells + work.n + 2 > len(cells.head):
            reply.unfinished = 1
            break
        cell = pop(work, cells)
        head = cells.head[cell]
        load(work, cells, cell)
        taken = work.present | request.inside
        if size_of(taken) == request.count and work.allowed & ~taken:
            _close_face(work, cells, cell, request, reply, bound)
            continue
        if head.solved_in == work.serial:
            _split(work, cells, cell, request, reply, bound)
            continue
        reply.cell_lps += 1
        head.bound, head.solved_in = _bound_cell(work, model, lp, request), work.serial
        for s in range(work.scarce_count):
            cells.priced_at[cell, s] = request.cost[work.scarce[s]]
        if head.bound >= min(request.target, best):
            reply.bound = min(reply.bound, head.bound)
            continue
        choose_cut(work, model, request)
        head.split_material, head.split_at = work.split_material, work.split_at
        search = work.excess > 1e-7
        if not search or searched <= work.tune[27] * work.work + work.tune[28]:
            before = work.work
            cost = find_recipe(work, model, request, work.point, search, best)
            searched += work.work - before
            if cost < best - 1e-9 * abs(cost):
                best = cost
                _keep_recipe(work, reply)
        if head.split_material < 0:
            reply.bound = min(reply.bound, max(head.bound, bound))
        else:
            push(work, cells, cell, max(head.bound, bound))
    if work.queued:
        reply.bound = min(reply.bound, cells.queue_bound[0])


@kernel
def price(works: Records, model: Model, lp: LP, cells: Cells, product: int, requests: Records, replies: Records) -> int:
    """Answer this product's requests. Returns the length of the list."""
    work = works[0]
    if work.serial == 0:  # the first cell is the product's own box, as given
        work.serial = 1
        load(work, cells, work.cells - 1)
        if tighten(work):
            store(work, cells, work.cells - 1, work.cells - 1)
        else:
            work.cells = 0
    for number in range(len(requests)):
        if requests[number].product == product:
            reply = replies[number]
            reply.bound, reply.unfinished, reply.cell_lps, reply.found, work.work = math.inf, 0, 0, 0, 0.0
            _price(work, model, lp, cells, requests[number], reply)
            reply.work = work.work + 2000.0
            work.stat[0] += reply.work
    return work.cells
