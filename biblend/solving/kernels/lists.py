"""A product's lists of cells, one for each node that it was lately asked about.

A list holds every recipe within its scope that is not proved infeasible. A new node's list is a copy of the nearest
one that covers it, clipped to fit, so it inherits all the cuts. The first list is the product's own box and stays;
any other may be dropped at any time.
"""

from __future__ import annotations

import math

import numpy as np

from biblend.base.aliases import Record
from biblend.numerics.dosing import size_of
from biblend.numerics.jit import inner
from biblend.solving.kernels.cells import Cells, put, take, tighten

SCOPE = np.dtype(
    [
        ("count", "i8"),
        ("inside", "i8"),
        ("outside", "i8"),
        ("depth", "i8"),  # how many restrictions it has
        ("begin", "i8"),
        ("length", "i8"),
        ("used_in", "i8"),
    ]
)
DROPPED = -1  # as a count, which then covers nothing


@inner
def _nearest_cover(work: Record, cells: Cells, request: Record) -> int:
    nearest, best = 0, -math.inf
    for number in range(work.lists - 1, 0, -1):
        scope = cells.scope[number]
        if scope.outside & ~request.outside or request.count + size_of(scope.inside & ~request.inside) > scope.count:
            continue
        likeness = scope.depth - 2.0 * scope.count
        if likeness > best:
            covers = True
            for i in range(work.n):
                covers &= cells.scope_box[number, i, 0] <= request.low[i]
                covers &= cells.scope_box[number, i, 1] >= request.high[i]
            if covers:
                nearest, best = number, likeness
    return nearest


@inner
def _drop_old_lists(work: Record, cells: Cells, source: int) -> int:
    """Keep the latest lists that fill half of the space, and `source`. Returns its new number."""
    horizon = work.serial
    while True:
        lists, held = 0, 0
        for number in range(work.lists):
            if cells.scope[number].count != DROPPED and cells.scope[number].used_in >= work.serial - horizon:
                lists, held = lists + 1, held + cells.scope[number].length
        if horizon == 0 or (2 * lists <= len(cells.scope) and 2 * held <= len(cells.head)):
            break
        horizon = 3 * horizon // 4
    lists, work.cells, moved_source = 1, 1, 0
    for number in range(1, work.lists):
        old, new = cells.scope[number], cells.scope[lists]
        if old.count == DROPPED or old.used_in < work.serial - horizon:
            continue
        moved_source = lists if number == source else moved_source
        begin, end, new.begin = old.begin, old.begin + old.length, work.cells
        for cell in range(begin, end):
            if cells.head[cell].bound < math.inf:
                solved_in = cells.head[cell].solved_in
                take(work, cells, cell)
                put(work, cells, work.cells, cell)
                cells.head[work.cells].solved_in = solved_in
                work.cells += 1
        new.count, new.inside, new.outside, new.depth = old.count, old.inside, old.outside, old.depth
        new.length, new.used_in = work.cells - new.begin, old.used_in
        for i in range(work.n):
            for end in range(2):
                cells.scope_box[lists, i, end] = cells.scope_box[number, i, end]
        lists += 1
    work.lists = lists
    return moved_source


@inner
def _append_clipped(work: Record, cells: Cells, cell: int, request: Record) -> None:
    head = cells.head[cell]
    if head.bound == math.inf or head.present & request.outside or size_of(head.present | work.inside) > work.count:
        return
    take(work, cells, cell)
    limited = False
    for i in range(work.n):
        limited |= request.low[i] > work.low[i] or request.high[i] < work.high[i]
        work.low[i] = max(work.low[i], request.low[i])
        work.high[i] = 0.0 if (request.outside >> i) & 1 else min(work.high[i], request.high[i])
    if tighten(work):
        put(work, cells, work.cells, cell)
        fits = not (limited or head.used & ~work.allowed) and size_of(head.used | work.inside) <= work.count
        if fits and work.present == head.present and (work.allowed >> head.split_material) & 1:
            cells.head[work.cells].solved_in = head.solved_in
        work.cells += 1
    work.work += 20.0 + 5.0 * work.n


@inner
def open_list(work: Record, cells: Cells, request: Record) -> bool:
    """Make the request's own list the last one. False if there is no space for it."""
    work.count, work.inside = request.count, request.inside
    source = _nearest_cover(work, cells, request)
    old = cells.scope[source]
    same = source > 0 and old.count == request.count and old.inside == request.inside and old.outside == request.outside
    depth = size_of(request.inside) + size_of(request.outside)
    for i in range(work.n):
        same &= cells.scope_box[source, i, 0] == request.low[i] and cells.scope_box[source, i, 1] == request.high[i]
        depth += (request.low[i] > 0.0) + (request.high[i] < 1.0)
    cells.scope[source].used_in = work.serial
    work.work += 200.0 + work.lists
    if same and source == work.lists - 1 and work.cells < len(cells.head):
        return True
    if work.lists == len(cells.scope) or work.cells + 2 * cells.scope[source].length + 64 > len(cells.head):
        source = _drop_old_lists(work, cells, source)
    old, new = cells.scope[source], cells.scope[work.lists]
    if work.cells + old.length >= len(cells.head):
        return False
    new.count, new.inside, new.outside, new.depth = request.count, request.inside, request.outside, depth
    new.begin, new.used_in = work.cells, work.serial
    for i in range(work.n):
        cells.scope_box[work.lists, i, 0], cells.scope_box[work.lists, i, 1] = request.low[i], request.high[i]
    for cell in range(old.begin, old.begin + old.length):
        _append_clipped(work, cells, cell, request)
    work.lists += 1
    if same:
        old.count = DROPPED
    return True
