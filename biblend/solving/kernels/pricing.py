"""Pricing: a best-first search of one product's list for the cheapest recipe that fits a request."""

from __future__ import annotations

import math

from biblend.base.aliases import Record, Records
from biblend.numerics.dosing import size_of
from biblend.numerics.jit import inner, kernel
from biblend.numerics.lp import LP
from biblend.solving.kernels.branching import ABSENT_OR_PRESENT, choose_cut
from biblend.solving.kernels.cell_bound import bound_cell
from biblend.solving.kernels.cells import UNSOLVED, Cells, cut_range, pop, push, put, take, tighten
from biblend.solving.kernels.lists import open_list
from biblend.solving.kernels.messages import REPLY_RECIPES
from biblend.solving.kernels.recipes import find_recipe
from biblend.solving.kernels.workspace import Model

SAMPLE = 32
SEARCH_SHARE = 0.1  # of the work may go to local searches


@inner
def _enlist(work: Record, cells: Cells, cell: int, request: Record, reply: Record, at_least: float) -> None:
    """Queue a cell that the request has yet to look at. The others only count in the reply's bound."""
    bound, at_most = cut_range(work, cells, cell, request.cost)
    bound = max(bound, at_least)
    if bound >= work.target:
        reply.bound = min(reply.bound, bound)
        return
    if cells.head[cell].solved_in != UNSOLVED and at_most - bound <= 0.3 * (work.target - bound):
        cells.head[cell].solved_in = work.serial  # the prices have hardly moved, so its split will still do
    push(work, cells, cell, bound)


@inner
def _split(work: Record, cells: Cells, cell: int, request: Record, reply: Record, bound: float) -> None:
    """The upper part goes to the end of the list, and the lower takes the cell's place."""
    i, at = cells.head[cell].split_material, cells.head[cell].split_at
    for place in (work.cells, cell):
        take(work, cells, cell)
        if place == cell:
            work.high[i] = 0.0 if at == ABSENT_OR_PRESENT else at
        else:
            work.present, work.low[i] = work.present | 1 << i, max(work.low[i], at)
        if tighten(work):
            put(work, cells, place, cell)
            work.cells += place != cell
            _enlist(work, cells, place, request, reply, bound)
        elif place == cell:
            cells.head[cell].bound = math.inf
    work.work += 100.0 + 12.0 * work.n


@inner
def _keep_recipe(work: Record, reply: Record, cost: float, best: float) -> float:
    """Returns the new best cost. A near copy of the best is of no use, and would only trouble the master's LP."""
    if not (cost < best - 1e-6 * abs(cost) or cost < work.target <= best):
        return best
    reply.found = min(reply.found + 1, REPLY_RECIPES)
    for i in range(work.n):
        for place in range(reply.found - 1, 0, -1):
            reply.recipes[place, i] = reply.recipes[place - 1, i]
        reply.recipes[0, i] = work.recipe[i]
    return cost


@inner
def _find_halves(work: Record, cells: Cells, reply: Record) -> None:
    """The fraction that a sample of the open cells differ most in, for their size, and its middle."""
    clearest = 0.0
    for i in range(work.n):
        mean, square, width = 0.0, 0.0, 1e-9
        for place in range(SAMPLE):
            cell = cells.queue_cell[place * (work.queued // SAMPLE)]
            low = cells.box[cell, i, 0]
            half = 0.5 * min(cells.box[cell, i, 1] - low, cells.head[cell].slack)
            mean, square, width = mean + (low + half) / SAMPLE, square + (low + half) ** 2 / SAMPLE, width + half
        if (square - mean * mean) > clearest * width * width + 1e-14:
            clearest, reply.halve_material, reply.halve_at = (square - mean * mean) / (width * width), i, mean


@inner
def _price(work: Record, model: Model, lp: LP, cells: Cells, request: Record, reply: Record) -> None:
    best = request.known
    if request.has_hint:
        for i in range(work.n):
            work.point[i] = request.hint[i]
        cost = find_recipe(work, model, request, True, best)
        best = _keep_recipe(work, reply, cost, best)
    if request.budget <= 0.0 or best < work.target:
        reply.bound = -math.inf
        return
    work.serial += 1
    if not open_list(work, cells, request):
        reply.bound, reply.unfinished = -math.inf, 1
        return
    scope, work.queued = cells.scope[work.lists - 1], 0
    for cell in range(scope.begin, work.cells):
        if cells.head[cell].bound < math.inf:
            _enlist(work, cells, cell, request, reply, -math.inf)
    work.work += (work.cells - scope.begin) * (4.0 + 2.0 * work.scarce_count)
    budget, searched = request.budget + 3.0 * work.work, 0.0  # a long list must not spend it all on being opened
    while work.queued:
        bound = cells.queue_bound[0]
        # A recipe that gains a good part of what is still possible will change the prices, so go no further.
        if best < work.target and request.known - best >= 0.3 * (request.known - bound):
            break
        if work.work > budget or work.cells == len(cells.head):
            reply.unfinished = 1
            if work.queued >= SAMPLE:
                _find_halves(work, cells, reply)
            break
        cell = pop(work, cells)
        head = cells.head[cell]
        if head.solved_in == work.serial:
            _split(work, cells, cell, request, reply, bound)
            continue
        take(work, cells, cell)
        reply.cell_lps += 1
        head.bound, head.solved_in = bound_cell(work, model, lp, request.cost, bound), UNSOLVED
        for s in range(work.scarce_count):
            cells.priced_at[cell, s] = request.cost[work.scarce[s]]
        if head.bound >= min(work.target, best):
            reply.bound = min(reply.bound, head.bound)
            continue
        choose_cut(work, model)
        head.split_material, head.split_at, head.used = work.split_material, work.split_at, 0
        search = work.excess > 1e-7
        for i in range(work.n):
            head.used |= (work.point[i] > 0.0) << i
            search |= 0.0 < work.point[i] < work.dose[i] * (1.0 - 1e-7)
        search |= size_of(head.used & work.newcomers) > work.room
        if not search or searched <= SEARCH_SHARE * work.work:
            before = work.work
            cost = find_recipe(work, model, request, search, best)
            searched += work.work - before
            best = _keep_recipe(work, reply, cost, best)
        if head.split_material < 0:
            reply.bound = min(reply.bound, max(head.bound, bound))
        else:
            head.solved_in = work.serial
            push(work, cells, cell, max(head.bound, bound))
    if work.queued:
        reply.bound = min(reply.bound, cells.queue_bound[0])
    scope.length = work.cells - scope.begin
    work.longest = max(work.longest, scope.length)


@inner
def _closed_share(requests: Records, replies: Records, number: int) -> float:
    """How much of the node's gap the replies for its other products have closed so far."""
    share = 0.0
    for step in (-1, 1):
        other = number + step
        while 0 <= other < len(requests) and requests[other].slot == requests[number].slot:
            share += replies[other].closed_share
            other += step
    return share


@kernel
def price(works: Records, model: Model, lp: LP, cells: Cells, product: int, requests: Records, replies: Records) -> int:
    """Answer this product's requests. Replies not yet given must be zeros. Returns the number of cells held."""
    work = works[0]
    for number in range(len(requests)):
        request, reply = requests[number], replies[number]
        if request.product != product:
            continue
        reply.halve_material = -1
        lacking = request.closing - request.floor
        share = _closed_share(requests, replies, number) if lacking > 0.0 else 0.0
        reply.bound, reply.unfinished, reply.cell_lps, reply.found, work.work = math.inf, 0, 0, 0, 0.0
        work.target = min(request.target, request.closing - share * lacking) if share > 0.0 else request.target
        if share < 1.0:
            _price(work, model, lp, cells, request, reply)
        else:
            reply.bound = -math.inf
        if lacking > 0.0:
            reply.closed_share = min(max(reply.bound - request.floor, 0.0) / lacking, 1.0)
        reply.unfinished |= work.target < request.target
        reply.work = work.work + 1000.0
    return work.cells
