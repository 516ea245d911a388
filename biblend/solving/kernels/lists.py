"""A product's lists of cells, one for each node that it was lately asked about.

A list holds every recipe within its scope that is not proved infeasible. A new node's list is a copy of the nearest
one that covers it, clipped to fit, so it inherits all the cuts. The first list is the product's own box and stays;
any other may be dropped at any time.
"""

from __future__ import annotations

import math

import numpy as np

from biblend.base.aliases import Record
from biblend.numerics.faces import (
    FACE,
    has,
    size_of,
)
from biblend.numerics.jit import inner
from biblend.solving.kernels import effort, tuning
from biblend.solving.kernels.cells import UNSOLVED, Cells, put, take, tighten
from biblend.solving.kernels.records import aligned

SCOPE = np.dtype(
    [
        ("count", "i8"),
        ("inside", FACE),
        ("outside", FACE),
        ("depth", "i8"),  # how many restrictions it has
        ("begin", "i8"),
        ("length", "i8"),
        ("used_in", "i8"),
    ]
)
DROPPED = -1  # as a count, which then covers nothing

LISTS_PART = aligned(
    ("held", "i8"),  # how many there are; the last is the one in use
    ("end", "i8"),  # the place after its last cell
    ("queued", "i8"),  # how many of its cells are in the heap
    ("longest", "i8"),  # the most cells that a list has had
    ("serial", "i8"),  # the number of the request in hand
)


@inner
def _nearest_cover(work: Record, cells: Cells, request: Record) -> int:
    nearest, best = 0, -math.inf
    for number in range(work.lists.held - 1, 0, -1):
        scope = cells.scope[number]
        if scope.outside & ~request.outside or request.count + size_of(scope.inside & ~request.inside) > scope.count:
            continue
        likeness = scope.depth - tuning.COUNT_LIKENESS * scope.count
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
    horizon = work.lists.serial
    while True:
        lists, held = 0, 0
        for number in range(work.lists.held):
            if cells.scope[number].count != DROPPED and cells.scope[number].used_in >= work.lists.serial - horizon:
                lists, held = lists + 1, held + cells.scope[number].length
        if horizon == 0 or (2 * lists <= len(cells.scope) and 2 * held <= len(cells.head)):
            break
        horizon = 3 * horizon // 4
    lists, work.lists.end, moved_source = 1, 1, 0
    for number in range(1, work.lists.held):
        old, new = cells.scope[number], cells.scope[lists]
        if old.count == DROPPED or old.used_in < work.lists.serial - horizon:
            continue
        moved_source = lists if number == source else moved_source
        begin, end, new.begin = old.begin, old.begin + old.length, work.lists.end
        for cell in range(begin, end):
            if cells.head[cell].bound < math.inf:
                solved_in = cells.head[cell].solved_in
                take(work, cells, cell)
                put(work, cells, work.lists.end, cell)
                cells.head[work.lists.end].solved_in = solved_in
                work.lists.end += 1
        new.count, new.inside, new.outside, new.depth = old.count, old.inside, old.outside, old.depth
        new.length, new.used_in = work.lists.end - new.begin, old.used_in
        for i in range(work.n):
            for end in range(2):
                cells.scope_box[lists, i, end] = cells.scope_box[number, i, end]
        lists += 1
    work.lists.held = lists
    return moved_source


@inner
def _append_clipped(work: Record, cells: Cells, cell: int, request: Record) -> None:
    lists, in_hand = work.lists, work.cell
    head = cells.head[cell]
    if (
        head.bound == math.inf
        or head.present & request.outside
        or size_of(head.present | in_hand.inside) > in_hand.count
    ):
        return
    take(work, cells, cell)
    limited = False
    for i in range(work.n):
        limited |= request.low[i] > in_hand.low[i] or request.high[i] < in_hand.high[i]
        in_hand.low[i] = max(in_hand.low[i], request.low[i])
        in_hand.high[i] = 0.0 if has(request.outside, i) else min(in_hand.high[i], request.high[i])
    if tighten(work):
        put(work, cells, lists.end, cell)
        fits = not (limited or head.used & ~in_hand.allowed) and size_of(head.used | in_hand.inside) <= in_hand.count
        if (
            fits
            and in_hand.present == head.present
            and head.solved_in != UNSOLVED
            and has(in_hand.allowed, head.split_material)
        ):
            cells.head[lists.end].solved_in = head.solved_in
        lists.end += 1
    work.spent += effort.CLIP + effort.CLIP_PER_MATERIAL * work.n


@inner
def open_list(work: Record, cells: Cells, request: Record) -> bool:
    """Make the request's own list the last one. False if there is no space for it."""
    lists, in_hand = work.lists, work.cell
    in_hand.count, in_hand.inside = request.count, request.inside
    source = _nearest_cover(work, cells, request)
    old = cells.scope[source]
    same = source > 0 and old.count == request.count and old.inside == request.inside and old.outside == request.outside
    depth = size_of(request.inside) + size_of(request.outside)
    for i in range(work.n):
        same &= cells.scope_box[source, i, 0] == request.low[i] and cells.scope_box[source, i, 1] == request.high[i]
        depth += (request.low[i] > 0.0) + (request.high[i] < 1.0)
    cells.scope[source].used_in = lists.serial
    work.spent += effort.OPEN_LIST + lists.held
    if same and source == lists.held - 1 and lists.end < len(cells.head):
        return True
    if lists.held == len(cells.scope) or lists.end + 2 * cells.scope[source].length + tuning.SPARE_CELLS > len(
        cells.head
    ):
        source = _drop_old_lists(work, cells, source)
    old, new = cells.scope[source], cells.scope[lists.held]
    if lists.end + old.length >= len(cells.head):
        return False
    new.count, new.inside, new.outside, new.depth = request.count, request.inside, request.outside, depth
    new.begin, new.used_in = lists.end, lists.serial
    for i in range(work.n):
        cells.scope_box[lists.held, i, 0], cells.scope_box[lists.held, i, 1] = request.low[i], request.high[i]
    for cell in range(old.begin, old.begin + old.length):
        _append_clipped(work, cells, cell, request)
    lists.held += 1
    if same:
        old.count = DROPPED
    return True
