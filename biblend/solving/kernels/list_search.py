"""A best-first search of one product's list for the cheapest recipe that fits a request."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from biblend.base.aliases import Record, Records
from biblend.numerics.faces import (
    NO_MATERIAL,
    only_if,
    size_of,
    with_material,
)
from biblend.numerics.jit import inner, kernel
from biblend.numerics.lp import LP
from biblend.solving.kernels import effort, tuning
from biblend.solving.kernels.branching import ABSENT_OR_PRESENT
from biblend.solving.kernels.cells import UNSOLVED, Cells, cut_range, pop, push, put, take, tighten
from biblend.solving.kernels.lists import open_list
from biblend.solving.kernels.messages import REPLY_RECIPES

SEARCH_FIELDS = (
    ("n", "i8"),  # the number of materials
    ("width", "i8"),  # of a recipe in a reply
    ("target", "f8"),  # a bound this high is enough for the request in hand
    ("spent", "f8"),  # the work that it has taken so far, as `effort` counts it
)


@inner
def _enlist(work: Record, cells: Cells, cell: int, request: Record, reply: Record, at_least: float) -> None:
    """Queue a cell that the request has yet to look at. The others only count in the reply's bound."""
    lists = work.lists
    bound, at_most = cut_range(work, cells, cell, request.cost)
    bound = max(bound, at_least)
    if bound >= work.target:
        reply.bound = min(reply.bound, bound)
        return
    if cells.head[cell].solved_in != UNSOLVED and at_most - bound <= tuning.SAME_PRICES * (work.target - bound):
        cells.head[cell].solved_in = lists.serial  # the prices have hardly moved, so its split will still do
    push(lists, cells, cell, bound)


@inner
def _split(work: Record, cells: Cells, cell: int, request: Record, reply: Record, bound: float) -> None:
    """The upper part goes to the end of the list, and the lower takes the cell's place."""
    lists, in_hand = work.lists, work.cell
    i, at = cells.head[cell].split_material, cells.head[cell].split_at
    for place in (lists.end, cell):
        take(work, cells, cell)
        if place == cell:
            in_hand.high[i] = 0.0 if at == ABSENT_OR_PRESENT else at
        else:
            in_hand.present, in_hand.low[i] = with_material(in_hand.present, i), max(in_hand.low[i], at)
        if tighten(work):
            put(work, cells, place, cell)
            lists.end += place != cell
            _enlist(work, cells, place, request, reply, bound)
        elif place == cell:
            cells.head[cell].bound = math.inf
    work.spent += effort.SPLIT + effort.SPLIT_PER_MATERIAL * work.n


@inner
def _keep_recipe(work: Record, reply: Record, cost: float, best: float) -> float:
    """Returns the new best cost. A near copy of the best is of no use, and would only trouble the master's LP."""
    if not (cost < best - tuning.NEAR_COPY * abs(cost) or cost < work.target <= best):
        return best
    reply.found = min(reply.found + 1, REPLY_RECIPES)
    for i in range(work.width):
        for place in range(reply.found - 1, 0, -1):
            reply.recipes[place, i] = reply.recipes[place - 1, i]
        reply.recipes[0, i] = work.local.recipe[i]
    return cost


@inner
def _find_halves(work: Record, cells: Cells, reply: Record) -> None:
    """The fraction that a sample of the open cells differ most in, for their size, and its middle."""
    clearest = 0.0
    for i in range(work.n):
        mean, square, width = 0.0, 0.0, tuning.SAMPLE_WIDTH
        for place in range(tuning.SAMPLE):
            cell = cells.queue_cell[place * (work.lists.queued // tuning.SAMPLE)]
            low = cells.box[cell, i, 0]
            half = 0.5 * min(cells.box[cell, i, 1] - low, cells.head[cell].slack)
            mean, square = mean + (low + half) / tuning.SAMPLE, square + (low + half) ** 2 / tuning.SAMPLE
            width += half
        if (square - mean * mean) > clearest * width * width + tuning.SAMPLE_VARIANCE:
            clearest, reply.halve_material, reply.halve_at = (square - mean * mean) / (width * width), i, mean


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


def pricing_with(
    bound_cell: Callable[..., float], choose_cut: Callable[..., None], find_recipe: Callable[..., float]
) -> Callable[..., int]:
    """A pricing kernel, for one way to bound a cell, to cut it, and to find a recipe near its point."""

    @inner
    def search(work: Record, model: Any, lp: LP, cells: Cells, request: Record, reply: Record) -> None:
        product, lists, in_hand, local = work.product, work.lists, work.cell, work.local
        best = request.known
        if request.has_hint:
            for i in range(work.n):
                local.hint[i] = request.hint[i]
            cost = find_recipe(work, model, lp, request, True, best)
            best = _keep_recipe(work, reply, cost, best)
        if request.budget <= 0.0 or best < work.target:
            reply.bound = -math.inf
            return
        lists.serial += 1
        if not open_list(work, cells, request):
            reply.bound, reply.unfinished = -math.inf, 1
            return
        scope, lists.queued = cells.scope[lists.held - 1], 0
        for cell in range(scope.begin, lists.end):
            if cells.head[cell].bound < math.inf:
                _enlist(work, cells, cell, request, reply, -math.inf)
        work.spent += (lists.end - scope.begin) * (effort.REPRICE + effort.REPRICE_PER_SCARCE * product.scarce_count)
        budget, searched = request.budget + tuning.OPENING_ALLOWANCE * work.spent, 0.0
        while lists.queued:
            bound = cells.queue_bound[0]
            # A recipe that gains a good part of what is still possible will change the prices, so go no further.
            if best < work.target and request.known - best >= tuning.GOOD_GAIN * (request.known - bound):
                break
            if work.spent > budget or lists.end == len(cells.head):
                reply.unfinished = 1
                if lists.queued >= tuning.SAMPLE:
                    _find_halves(work, cells, reply)
                break
            cell = pop(lists, cells)
            head = cells.head[cell]
            if head.solved_in == lists.serial:
                _split(work, cells, cell, request, reply, bound)
                continue
            take(work, cells, cell)
            reply.cell_lps += 1
            head.bound, head.solved_in = bound_cell(work, model, lp, request.cost, bound), UNSOLVED
            for s in range(product.scarce_count):
                cells.priced_at[cell, s] = request.cost[product.scarce[s]]
            if head.bound >= min(work.target, best):
                reply.bound = min(reply.bound, head.bound)
                continue
            choose_cut(work, model, head)
            head.used, search = NO_MATERIAL, in_hand.excess > tuning.NEEDS_SEARCH
            for i in range(work.n):
                local.hint[i] = in_hand.point[i]
                head.used |= only_if(in_hand.point[i] > 0.0, i)
                search |= 0.0 < in_hand.point[i] < product.dose[i] * tuning.FULL_DOSE
            search |= size_of(head.used & in_hand.newcomers) > in_hand.room
            if not search or searched <= tuning.SEARCH_SHARE * work.spent:
                before = work.spent
                cost = find_recipe(work, model, lp, request, search, best)
                searched += work.spent - before
                best = _keep_recipe(work, reply, cost, best)
            if head.split_material < 0:
                reply.bound = min(reply.bound, max(head.bound, bound))
            else:
                head.solved_in = lists.serial
                push(lists, cells, cell, max(head.bound, bound))
        if lists.queued:
            reply.bound = min(reply.bound, cells.queue_bound[0])
        scope.length = lists.end - scope.begin
        lists.longest = max(lists.longest, scope.length)

    @kernel
    def price(
        works: Records, model: Any, lp: LP, cells: Cells, product: int, requests: Records, replies: Records
    ) -> int:
        """Answer this product's requests. Replies not yet given must be zeros. Returns the number of cells held."""
        work = works[0]
        for number in range(len(requests)):
            request, reply = requests[number], replies[number]
            if request.product != product:
                continue
            reply.halve_material = -1
            lacking = request.closing - request.floor
            share = _closed_share(requests, replies, number) if lacking > 0.0 else 0.0
            reply.bound, reply.unfinished, reply.cell_lps, reply.found, work.spent = math.inf, 0, 0, 0, 0.0
            work.target = min(request.target, request.closing - share * lacking) if share > 0.0 else request.target
            if share < 1.0:
                search(work, model, lp, cells, request, reply)
            else:
                reply.bound = -math.inf
            if lacking > 0.0:
                reply.closed_share = min(max(reply.bound - request.floor, 0.0) / lacking, 1.0)
            reply.unfinished |= work.target < request.target
            reply.work = work.spent + effort.REQUEST
        return work.lists.end

    return price
