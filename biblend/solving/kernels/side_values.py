"""The sides' values and slopes at a point, with a dosing error."""

from __future__ import annotations

import math

from biblend.base.aliases import Floats, Record
from biblend.numerics.dosing import add_error, size_of
from biblend.numerics.jit import inner
from biblend.numerics.lanes import LANES, load, same, store, total
from biblend.solving.kernels.workspace import Model


@inner
def set_offset(work: Record, offset: Floats) -> None:
    moved = 0
    for c in range(0, work.n, LANES):
        store(work.offset, c, load(offset, c))
    for i in range(work.n):
        work.moved[moved] = i
        moved += offset[i] != 0.0
    work.moved_count = moved


@inner
def set_face(work: Record, model: Model, face: int) -> None:
    """Say which materials a dosing error may move."""
    work.face = face
    if model.sides.dosed:
        for i in range(work.n):
            work.on_face[i] = (face >> i) & 1


@inner
def move(work: Record, model: Model, number: int, value: float, slope: Floats) -> float:
    """Set the side's value and slope at `offset` from a point where they are known.

    `bent` becomes A @ offset. Returns offset' A offset.
    """
    side, straight, curved = model.side[number], same(0.0), same(0.0)
    moved = work.moved_count if number < len(model.quadratic) else 0
    for c in range(0, work.n, LANES):
        bent = same(0.0)
        for m in range(moved):
            bent += work.offset[work.moved[m]] * load(model.quadratic[number, work.moved[m]], c)
        store(work.bent, c, bent)
        store(side.slope, c, load(slope, c) + 2.0 * bent)
        straight += load(work.offset, c) * load(slope, c)
        curved += load(work.offset, c) * bent
    side.value = value + total(straight + curved)
    return total(curved)


@inner
def slope_terms(work: Record, model: Model, number: int, i: int) -> float:
    """The summed sizes of the terms of a side's slope at `point`, under any dosing error. Rounding acts on these."""
    side = model.side[number]
    size = abs(side.linear[i])
    for m in range(work.curved_count if number < len(model.quadratic) else 0):
        j = work.curved[m]
        size += 2.0 * abs(model.quadratic[number, i, j]) * (work.point[j] + side.radius * work.on_face[j])
    return size


@inner
def value_terms(work: Record, model: Model, number: int) -> float:
    """Likewise for its value."""
    side = model.side[number]
    size = abs(side.constant)
    for i in range(work.n):
        reach = work.point[i] + side.radius * work.on_face[i]
        if reach > 0.0:
            size += reach * slope_terms(work, model, number, i)
    return size


@inner
def steepness(work: Record, model: Model, number: int) -> float:
    """Put the steepest admissible direction in `error`, and return the side's slope along it."""
    slope, removed, squares = model.side[number].slope, 0.0, same(0.0)
    for c in range(0, work.n, LANES):
        store(work.error, c, load(slope, c) * load(work.on_face, c))
    for _ in range(2 if model.sides.dosed else 0):  # the second pass removes what rounding left of the sum
        sums = same(0.0)
        for c in range(0, work.n, LANES):
            sums += load(work.error, c)
        mean = total(sums) / max(size_of(work.face), 1)
        removed += abs(mean)
        for c in range(0, work.n, LANES):
            store(work.error, c, load(work.error, c) - mean * load(work.on_face, c))
    for c in range(0, work.n, LANES):
        squares += load(work.error, c) * load(work.error, c)
    length = math.sqrt(total(squares))
    return length if length > 1e-14 * removed + 1e-100 else 0.0  # any less is rounding, with no direction


@inner
def add_dosing_error(work: Record, model: Model, number: int, steepest: float, exact: bool) -> None:
    """Move the side's value and slope by the worst error if `exact`, else by the one that `steepness` found."""
    side, curved = model.side[number], number < len(model.quadratic)
    if exact and curved:
        side.value += add_error(model.sides, number, work.face, True, side.slope, work.error)
        work.work += 150.0 + 2.0 * work.n * work.n
    elif steepest > 0.0:
        scale, rise = side.radius / steepest, same(0.0)
        for c in range(0, work.n if curved else 0, LANES):
            bent = same(0.0)
            for m in range(work.curved_count):
                bent += work.error[work.curved[m]] * load(model.quadratic[number, work.curved[m]], c)
            rise += load(work.error, c) * bent
            store(side.slope, c, load(side.slope, c) + 2.0 * scale * bent)
        side.value += side.radius * steepest + scale * scale * total(rise)


@inner
def _pool_newcomers(work: Record, side: Record) -> None:
    """Raise a convex side to its convex hull over the recipes with at most `room` newcomers.

    A sum of the squares of r numbers is at least the square of their sum over r. The largest are left as they are.
    """
    pool, room = work.newcomers, work.room
    while True:
        pooled, largest, most = 0.0, 0, 0.0
        for i in range(work.n):
            side.pooled[i] = side.separable[i] if (pool >> i) & 1 else 0.0
            term = side.pooled[i] * work.offset[i]
            pooled += term
            if term > most:
                largest, most = i, term
        if room == 1 or most * room <= pooled:
            break
        pool, room = pool & ~(1 << largest), room - 1
    side.pool_room, level = room, pooled / room
    for i in range(work.n):
        term = side.pooled[i] * work.offset[i]
        side.value += term * (level - term)
        side.slope[i] += 2.0 * side.pooled[i] * (level - term)


@inner
def evaluate_sides(work: Record, model: Model, exact: bool) -> float:
    """Each side's value and slope at `recipe`, under a dosing error on `face`. Returns the largest value."""
    set_offset(work, work.recipe)
    largest = -math.inf
    for number in range(len(model.side)):
        side = model.side[number]
        move(work, model, number, side.constant, side.linear)
        if side.radius > 0.0:
            steepest = steepness(work, model, number)
            near = side.value + side.radius * (steepest + side.radius * side.bend) > -1e-9
            add_dosing_error(work, model, number, steepest, exact and near)
        if work.pooling and number < len(model.quadratic):
            _pool_newcomers(work, side)
        largest = max(largest, side.value)
    work.work += 30.0 + (20.0 + 0.1 * work.n * work.curved_count) * len(model.quadratic) + 15.0 * len(model.side)
    return largest
