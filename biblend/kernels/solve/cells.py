"""A product's list of cells. Together they hold every recipe of the product that is not proved infeasible.

A cell is a box. Each material in it is absent, present (at least its dose), or undecided. It keeps its last
result as a cut: priced at the costs `priced_at`, none of its recipes is cheaper than `bound`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from biblend.kernels.dosing import size_of
from biblend.kernels.jit import Floats, Ints, Record, Records, inner
from biblend.kernels.solve.workspace import SUM_SLACK

HEAD = np.dtype(
    [
        ("present", "i8"),
        ("allowed", "i8"),
        ("bound", "f8"),  # infinite in a cell that is to be deleted
        ("slack", "f8"),
        ("solved_in", "i8"),  # the request that the split was chosen for
        ("split_material", "i8"),
        ("split_at", "f8"),
    ]
)


class Cells(NamedTuple):
    head: Records
    box: Floats  # cell, material, (low, high)
    priced_at: Floats  # cell, scarce material
    queue_bound: Floats  # a binary heap
    queue_cell: Ints


@inner
def load(work: Record, cells: Cells, cell: int) -> None:
    head = cells.head[cell]
    work.present, work.allowed, work.slack = head.present, head.allowed, head.slack
    for i in range(work.n):
        work.low[i], work.high[i] = cells.box[cell, i, 0], cells.box[cell, i, 1]


@inner
def store(work: Record, cells: Cells, cell: int, parent: int) -> None:
    """Write the cell in hand to place `cell`, with the cut of `parent`."""
    head = cells.head[cell]
    head.present, head.allowed, head.slack, head.solved_in = work.present, work.allowed, work.slack, -1
    head.bound = cells.head[parent].bound
    for i in range(work.n):
        cells.box[cell, i, 0], cells.box[cell, i, 1] = work.low[i], work.high[i]
    for s in range(work.scarce_count):
        cells.priced_at[cell, s] = cells.priced_at[parent, s]


@inner
def tighten(work: Record) -> bool:
    """Shrink the cell in hand to what the doses, the count and the sum of 1 leave of it; false if that is nothing."""
    for _ in range(work.n + 2):
        least, most = 0.0, 0.0
        for i in range(work.n):
            if work.low[i] > 0.0 or (work.present >> i) & 1:
                work.present |= 1 << i
                work.low[i] = max(work.low[i], work.dose[i])
                if work.low[i] > work.high[i] + SUM_SLACK:
                    return False
                work.high[i] = max(work.high[i], work.low[i])
                least += work.low[i]
        if least > 1.0 + SUM_SLACK or size_of(work.present) > work.max_materials:
            return False
        work.slack, work.allowed = max(1.0 - least, 0.0), work.present
        full = size_of(work.present) == work.max_materials
        for i in range(work.n):
            if not (work.present >> i) & 1:
                if full or work.high[i] <= 0.0 or min(work.high[i], work.slack) + SUM_SLACK < work.dose[i]:
                    work.high[i] = 0.0
                else:
                    work.allowed |= 1 << i
            most += work.high[i]
        if most < 1.0 - SUM_SLACK:
            return False
        raised = False
        for i in range(work.n):
            needed = work.high[i] - (most - 1.0) - SUM_SLACK
            if needed > work.low[i] + 1e-9:
                work.low[i], raised = needed, True
        if not raised:
            break
    return True


@inner
def free_bound(work: Record, cells: Cells, cell: int, request: Record) -> float:
    """What the cell's cut still proves at the request's prices; infinite if no recipe in it fits the request."""
    head = cells.head[cell]
    if head.present & request.outside or size_of(head.present | request.inside) > request.count:
        return math.inf
    bound, each, steepest, magnitude = head.bound, 0.0, 0.0, 0.0
    for s in range(work.scarce_count):
        i = work.scarce[s]
        low, high = cells.box[cell, i, 0], cells.box[cell, i, 1]
        if low > request.high[i] or high < request.low[i] or (request.high[i] <= 0.0 and (head.present >> i) & 1):
            return math.inf
        change = request.cost[i] - cells.priced_at[cell, s]
        magnitude += abs(change)
        if change >= 0.0:
            bound += change * max(low, request.low[i])
        elif not (request.outside >> i) & 1 and high > 0.0:
            bound += change * low
            each += change * (min(high, request.high[i]) - low)
            steepest = min(steepest, change)
    return bound + max(each, steepest * head.slack) - 1e-14 * magnitude


@inner
def push(work: Record, cells: Cells, cell: int, bound: float) -> None:
    place = work.queued
    work.queued += 1
    while place > 0 and cells.queue_bound[(place - 1) >> 1] > bound:
        parent = (place - 1) >> 1
        cells.queue_bound[place], cells.queue_cell[place] = cells.queue_bound[parent], cells.queue_cell[parent]
        place = parent
    cells.queue_bound[place], cells.queue_cell[place] = bound, cell


@inner
def pop(work: Record, cells: Cells) -> int:
    first, place = cells.queue_cell[0], 0
    work.queued -= 1
    bound, cell = cells.queue_bound[work.queued], cells.queue_cell[work.queued]
    while 2 * place + 1 < work.queued:
        child = 2 * place + 1
        if child + 1 < work.queued and cells.queue_bound[child + 1] < cells.queue_bound[child]:
            child += 1
        if cells.queue_bound[child] >= bound:
            break
        cells.queue_bound[place], cells.queue_cell[place] = cells.queue_bound[child], cells.queue_cell[child]
        place = child
    cells.queue_bound[place], cells.queue_cell[place] = bound, cell
    return first
