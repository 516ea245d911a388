"""Cells: boxes in which each material is absent, present (at least its dose), or undecided.

A cell keeps its last result as a cut: priced at the costs `priced_at`, none of its recipes is cheaper than `bound`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biblend.base.aliases import Floats, Ints, Record, Records
from biblend.numerics.dosing import size_of
from biblend.numerics.jit import inner
from biblend.solving.kernels.workspace import SUM_SLACK

UNSOLVED = -1
HEAD = np.dtype(
    [
        ("present", "i8"),
        ("allowed", "i8"),
        ("bound", "f8"),  # infinite in a cell that is to be deleted
        ("slack", "f8"),
        ("solved_in", "i8"),  # the request that the split was chosen for, or UNSOLVED
        ("used", "i8"),  # the materials at the point where the bound was reached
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
    scope: Records  # of each list
    scope_box: Floats


@inner
def fraction_scale(unit: float, fraction: float) -> float:
    """What thresholds on a fraction are relative to: 1, unless its material is a trace and is used as one."""
    return min(max(unit, 16.0 * fraction), 1.0)


@inner
def take(work: Record, cells: Cells, cell: int) -> None:
    head = cells.head[cell]
    work.present, work.allowed, work.slack = head.present, head.allowed, head.slack
    for i in range(work.n):
        work.low[i], work.high[i] = cells.box[cell, i, 0], cells.box[cell, i, 1]


@inner
def put(work: Record, cells: Cells, cell: int, parent: int) -> None:
    """Write the cell in hand to place `cell`, with the cut of `parent`."""
    head = cells.head[cell]
    head.present, head.allowed, head.slack, head.solved_in = work.present, work.allowed, work.slack, UNSOLVED
    source = cells.head[parent]
    head.bound, head.used = source.bound, source.used
    head.split_material, head.split_at = source.split_material, source.split_at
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
                if work.low[i] > work.high[i] + SUM_SLACK * fraction_scale(work.unit[i], work.low[i]):
                    return False
                work.high[i] = max(work.high[i], work.low[i])
                least += work.low[i]
        taken = size_of(work.present | work.inside)
        if least > 1.0 + SUM_SLACK or size_of(work.present) > work.max_materials or taken > work.count:
            return False
        work.slack, work.allowed = max(1.0 - least, 0.0), work.present
        may_join = 0 if size_of(work.present) == work.max_materials else work.inside if taken == work.count else -1
        for i in range(work.n):
            if not (work.present >> i) & 1:
                reach = min(work.high[i] * (1.0 + 16.0 * SUM_SLACK), work.slack + SUM_SLACK)
                if not (may_join >> i) & 1 or work.high[i] <= 0.0 or reach < work.dose[i]:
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
def count_room(work: Record) -> None:
    """Of the two limits on the number of materials, find the one that leaves the cell in hand less room."""
    work.newcomers = work.allowed & ~(work.present | work.inside)
    work.room = work.count - size_of(work.present | work.inside)
    if work.max_materials - size_of(work.present) <= work.room or not work.newcomers:
        work.newcomers, work.room = work.allowed & ~work.present, work.max_materials - size_of(work.present)


@inner
def cut_range(work: Record, cells: Cells, cell: int, cost: Floats) -> tuple[float, float]:
    """What the cell's cut still proves at these priced costs, and the most that solving it again could give."""
    bound, fall, steepest, rise, magnitude = cells.head[cell].bound, 0.0, 0.0, 0.0, 0.0
    for s in range(work.scarce_count):
        i = work.scarce[s]
        change, low = cost[i] - cells.priced_at[cell, s], cells.box[cell, i, 0]
        bound += change * low
        magnitude += abs(change) * cells.box[cell, i, 1]
        if cells.box[cell, i, 1] > low:
            fall += min(change, 0.0) * (cells.box[cell, i, 1] - low)
            rise += max(change, 0.0) * min(cells.box[cell, i, 1] - low, cells.head[cell].slack)
            steepest = min(steepest, change)
    return bound + max(fall, steepest * cells.head[cell].slack) - 1e-14 * magnitude, bound + rise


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
