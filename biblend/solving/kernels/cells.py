"""Cells: boxes in which each material is absent, present (at least its dose), or undecided.

A cell keeps its last result as a cut: priced at the costs `priced_at`, none of its recipes is cheaper than `bound`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biblend.base.aliases import Floats, Ints, Record, Records
from biblend.numerics.faces import (
    EVERY_MATERIAL,
    FACE,
    NO_MATERIAL,
    has,
    only,
    size_of,
)
from biblend.numerics.jit import inner
from biblend.solving.kernels import margins, tuning
from biblend.solving.kernels.records import ROW, aligned

UNSOLVED = -1
HEAD = np.dtype(
    [
        ("present", FACE),
        ("allowed", FACE),
        ("bound", "f8"),  # infinite in a cell that is to be deleted
        ("slack", "f8"),
        ("solved_in", "i8"),  # the request that the split was chosen for, or UNSOLVED
        ("used", FACE),  # the materials at the point where the bound was reached
        ("split_material", "i8"),
        ("split_at", "f8"),
    ]
)
# The cell in hand.
CELL_PART = aligned(
    ("low", *ROW),
    ("high", *ROW),
    ("present", FACE),
    ("allowed", FACE),
    ("slack", "f8"),  # what `low` leaves of the sum of 1
    ("count", "i8"),  # as in the scope of its list
    ("inside", FACE),  # likewise
    ("newcomers", FACE),  # materials of which no recipe has more than `room`
    ("room", "i8"),
    # What `bound_cell` leaves.
    ("point", *ROW),  # where the bound was reached
    ("excess", "f8"),  # the most by which that breaks a side
    ("doubtful", "i8"),  # rounding kept its LP from proving what it had reached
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
    return min(max(unit, tuning.TRACE_SCALE * fraction), 1.0)


@inner
def take(work: Record, cells: Cells, place: int) -> None:
    cell = work.cell
    head = cells.head[place]
    cell.present, cell.allowed, cell.slack = head.present, head.allowed, head.slack
    for i in range(work.n):
        cell.low[i], cell.high[i] = cells.box[place, i, 0], cells.box[place, i, 1]


@inner
def put(work: Record, cells: Cells, place: int, parent: int) -> None:
    """Write the cell in hand to `place`, with the cut of `parent`."""
    cell = work.cell
    head = cells.head[place]
    head.present, head.allowed, head.slack, head.solved_in = cell.present, cell.allowed, cell.slack, UNSOLVED
    source = cells.head[parent]
    head.bound, head.used = source.bound, source.used
    head.split_material, head.split_at = source.split_material, source.split_at
    for i in range(work.n):
        cells.box[place, i, 0], cells.box[place, i, 1] = cell.low[i], cell.high[i]
    for s in range(work.product.scarce_count):
        cells.priced_at[place, s] = cells.priced_at[parent, s]


@inner
def tighten(work: Record) -> bool:
    """Shrink the cell in hand to what the doses, the count and the sum of 1 leave of it; false if that is nothing."""
    product, cell = work.product, work.cell
    for _ in range(work.n + 2):
        least, most = 0.0, 0.0
        for i in range(work.n):
            if cell.low[i] > 0.0 or has(cell.present, i):
                cell.present |= only(i)
                cell.low[i] = max(cell.low[i], product.dose[i])
                if cell.low[i] > cell.high[i] + margins.SUM * fraction_scale(product.unit[i], cell.low[i]):
                    return False
                cell.high[i] = max(cell.high[i], cell.low[i])
                least += cell.low[i]
        taken = size_of(cell.present | cell.inside)
        if least > 1.0 + margins.SUM or size_of(cell.present) > product.max_materials or taken > cell.count:
            return False
        cell.slack, cell.allowed = max(1.0 - least, 0.0), cell.present
        may_join = cell.inside if taken == cell.count else EVERY_MATERIAL
        if size_of(cell.present) == product.max_materials:
            may_join = NO_MATERIAL
        for i in range(work.n):
            if not has(cell.present, i):
                reach = min(cell.high[i] * (1.0 + margins.DOSE), cell.slack + margins.SUM)
                if not has(may_join, i) or cell.high[i] <= 0.0 or reach < product.dose[i]:
                    cell.high[i] = 0.0
                else:
                    cell.allowed |= only(i)
            most += cell.high[i]
        if most < 1.0 - margins.SUM:
            return False
        raised = False
        for i in range(work.n):
            needed = cell.high[i] - (most - 1.0) - margins.SUM
            if needed > cell.low[i] + tuning.LEAST_RAISE:
                cell.low[i], raised = needed, True
        if not raised:
            break
    return True


@inner
def count_room(work: Record) -> None:
    """Of the two limits on the number of materials, find the one that leaves the cell in hand less room."""
    product, cell = work.product, work.cell
    cell.newcomers = cell.allowed & ~(cell.present | cell.inside)
    cell.room = cell.count - size_of(cell.present | cell.inside)
    if product.max_materials - size_of(cell.present) <= cell.room or not cell.newcomers:
        cell.newcomers, cell.room = cell.allowed & ~cell.present, product.max_materials - size_of(cell.present)


@inner
def cut_range(work: Record, cells: Cells, cell: int, cost: Floats) -> tuple[float, float]:
    """What the cell's cut still proves at these priced costs, and the most that solving it again could give."""
    product = work.product
    bound, fall, steepest, rise, magnitude = cells.head[cell].bound, 0.0, 0.0, 0.0, 0.0
    for s in range(product.scarce_count):
        i = product.scarce[s]
        change, low = cost[i] - cells.priced_at[cell, s], cells.box[cell, i, 0]
        bound += change * low
        magnitude += abs(change) * cells.box[cell, i, 1]
        if cells.box[cell, i, 1] > low:
            fall += min(change, 0.0) * (cells.box[cell, i, 1] - low)
            rise += max(change, 0.0) * min(cells.box[cell, i, 1] - low, cells.head[cell].slack)
            steepest = min(steepest, change)
    return bound + max(fall, steepest * cells.head[cell].slack) - margins.REPRICED_BOUND * magnitude, bound + rise


@inner
def push(lists: Record, cells: Cells, cell: int, bound: float) -> None:
    place = lists.queued
    lists.queued += 1
    while place > 0 and cells.queue_bound[(place - 1) >> 1] > bound:
        parent = (place - 1) >> 1
        cells.queue_bound[place], cells.queue_cell[place] = cells.queue_bound[parent], cells.queue_cell[parent]
        place = parent
    cells.queue_bound[place], cells.queue_cell[place] = bound, cell


@inner
def pop(lists: Record, cells: Cells) -> int:
    first, place = cells.queue_cell[0], 0
    lists.queued -= 1
    bound, cell = cells.queue_bound[lists.queued], cells.queue_cell[lists.queued]
    while 2 * place + 1 < lists.queued:
        child = 2 * place + 1
        if child + 1 < lists.queued and cells.queue_bound[child + 1] < cells.queue_bound[child]:
            child += 1
        if cells.queue_bound[child] >= bound:
            break
        cells.queue_bound[place], cells.queue_cell[place] = cells.queue_bound[child], cells.queue_cell[child]
        place = child
    cells.queue_bound[place], cells.queue_cell[place] = bound, cell
    return first
