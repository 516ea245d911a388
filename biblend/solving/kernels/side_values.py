"""The sides' values and slopes at a point, with a dosing error."""

from __future__ import annotations

import math

from biblend.base.aliases import Floats, Record
from biblend.numerics.dosing import add_error
from biblend.numerics.faces import (
    FACE,
    Face,
    has,
    size_of,
)
from biblend.numerics.jit import inner
from biblend.numerics.lanes import LANES, load, same, store, total
from biblend.solving.kernels import effort, margins
from biblend.solving.kernels.product import Model
from biblend.solving.kernels.records import INDICES, ROW, aligned

# A move from one point to another.
OFFSET = aligned(("by", *ROW), ("moved_count", "i8"), ("moved", *INDICES))  # `moved` lists where `by` is not 0
SIDES_PART = aligned(
    ("from_zero", OFFSET),  # a point that is reached from the sides' own coefficients
    ("bent", *ROW),  # A @ offset, of the side that was last moved
    ("face", FACE),  # the materials that a dosing error may move
    ("on_face", *ROW),  # the same, as 0s and 1s
    ("error", *ROW),  # the direction of the dosing error in hand
)
VALUE_PER_SIDE = (("value", "f8"), ("slope", *ROW))  # where it was last moved to, with its dosing error


@inner
def set_offset(offset: Record, by: Floats, n: int) -> None:
    moved = 0
    for c in range(0, n, LANES):
        store(offset.by, c, load(by, c))
    for i in range(n):
        offset.moved[moved] = i
        moved += by[i] != 0.0
    offset.moved_count = moved


@inner
def set_face(work: Record, model: Model, face: Face) -> None:
    """Say which materials a dosing error may move."""
    sides = work.sides
    sides.face = face
    if model.sides.dosed:
        for i in range(work.n):
            sides.on_face[i] = has(face, i)


@inner
def move(work: Record, model: Model, number: int, offset: Record, value: float, slope: Floats) -> float:
    """Set the side's value and slope at `offset` from a point where they are known.

    `bent` becomes A @ offset. Returns offset' A offset.
    """
    side, straight, curved = model.side[number], same(0.0), same(0.0)
    moved = offset.moved_count if number < len(model.quadratic) else 0
    for c in range(0, work.n, LANES):
        bent = same(0.0)
        for m in range(moved):
            bent += offset.by[offset.moved[m]] * load(model.quadratic[number, offset.moved[m]], c)
        store(work.sides.bent, c, bent)
        store(side.slope, c, load(slope, c) + 2.0 * bent)
        straight += load(offset.by, c) * load(slope, c)
        curved += load(offset.by, c) * bent
    side.value = value + total(straight + curved)
    return total(curved)


@inner
def slope_terms(work: Record, model: Model, number: int, i: int) -> float:
    """The summed sizes of the terms of a side's slope at the cell's `point`, under any dosing error."""
    product = work.product
    side = model.side[number]
    size = abs(side.linear[i])
    for m in range(product.curved_count if number < len(model.quadratic) else 0):
        j = product.curved[m]
        size += 2.0 * abs(model.quadratic[number, i, j]) * (work.cell.point[j] + side.radius * work.sides.on_face[j])
    return size


@inner
def value_terms(work: Record, model: Model, number: int) -> float:
    """Likewise for its value."""
    side = model.side[number]
    size = abs(side.constant)
    for i in range(work.n):
        reach = work.cell.point[i] + side.radius * work.sides.on_face[i]
        if reach > 0.0:
            size += reach * slope_terms(work, model, number, i)
    return size


@inner
def steepness(work: Record, model: Model, number: int) -> float:
    """Put the steepest admissible direction in `error`, and return the side's slope along it."""
    sides = work.sides
    slope, removed, squares = model.side[number].slope, 0.0, same(0.0)
    for c in range(0, work.n, LANES):
        store(sides.error, c, load(slope, c) * load(sides.on_face, c))
    for _ in range(2 if model.sides.dosed else 0):  # the second pass removes what rounding left of the sum
        sums = same(0.0)
        for c in range(0, work.n, LANES):
            sums += load(sides.error, c)
        mean = total(sums) / max(size_of(sides.face), 1)
        removed += abs(mean)
        for c in range(0, work.n, LANES):
            store(sides.error, c, load(sides.error, c) - mean * load(sides.on_face, c))
    for c in range(0, work.n, LANES):
        squares += load(sides.error, c) * load(sides.error, c)
    length = math.sqrt(total(squares))
    return length if length > margins.NO_DIRECTION * removed + margins.LEAST_SLOPE else 0.0


@inner
def add_dosing_error(work: Record, model: Model, number: int, steepest: float, exact: bool) -> None:
    """Move the side's value and slope by the worst error if `exact`, else by the one that `steepness` found."""
    product, sides = work.product, work.sides
    side, curved = model.side[number], number < len(model.quadratic)
    if exact and curved:
        side.value += add_error(model.sides, number, sides.face, True, side.slope, sides.error)
        work.spent += effort.WORST_ERROR + effort.WORST_ERROR_PER_ENTRY * work.n * work.n
    elif steepest > 0.0:
        scale, rise = side.radius / steepest, same(0.0)
        for c in range(0, work.n if curved else 0, LANES):
            bent = same(0.0)
            for m in range(product.curved_count):
                bent += sides.error[product.curved[m]] * load(model.quadratic[number, product.curved[m]], c)
            rise += load(sides.error, c) * bent
            store(side.slope, c, load(side.slope, c) + 2.0 * scale * bent)
        side.value += side.radius * steepest + scale * scale * total(rise)
