"""The recipe that a local search moves within a box, and the sides' values there."""

from __future__ import annotations

import math

from biblend.base.aliases import Record
from biblend.numerics.faces import (
    has,
    without,
)
from biblend.numerics.jit import inner
from biblend.solving.kernels import effort, tuning
from biblend.solving.kernels.product import Model
from biblend.solving.kernels.records import ROW, aligned
from biblend.solving.kernels.side_values import add_dosing_error, move, set_offset, steepness

LOCAL_PART = aligned(
    ("hint", *ROW),  # the point that a recipe is looked for near
    ("recipe", *ROW),
    ("floor", *ROW),
    ("ceiling", *ROW),
    ("pooling", "i8"),  # the sides are raised by the limit on the newcomers of the cell in hand
)
LOCAL_PER_SIDE = (
    ("pooled", *ROW),  # `separable`, for the newcomers in the pool
    ("pool_room", "f8"),  # how many of those a recipe may have
)


@inner
def _pool_newcomers(work: Record, side: Record) -> None:
    """Raise a convex side to its convex hull over the recipes with at most `room` newcomers.

    A sum of the squares of r numbers is at least the square of their sum over r. The largest are left as they are.
    """
    cell, local = work.cell, work.local
    pool, room = cell.newcomers, cell.room
    while True:
        pooled, largest, most = 0.0, 0, 0.0
        for i in range(work.n):
            side.pooled[i] = side.separable[i] if has(pool, i) else 0.0
            term = side.pooled[i] * local.recipe[i]
            pooled += term
            if term > most:
                largest, most = i, term
        if room == 1 or most * room <= pooled:
            break
        pool, room = without(pool, largest), room - 1
    side.pool_room, level = room, pooled / room
    for i in range(work.n):
        term = side.pooled[i] * local.recipe[i]
        side.value += term * (level - term)
        side.slope[i] += 2.0 * side.pooled[i] * (level - term)


@inner
def evaluate_sides(work: Record, model: Model, exact: bool) -> float:
    """Each side's value and slope at `recipe`, under a dosing error on `face`. Returns the largest value."""
    sides, local = work.sides, work.local
    set_offset(sides.from_zero, local.recipe, work.n)
    largest = -math.inf
    for number in range(len(model.side)):
        side = model.side[number]
        move(work, model, number, sides.from_zero, side.constant, side.linear)
        if side.radius > 0.0:
            steepest = steepness(work, model, number)
            near = side.value + side.radius * (steepest + side.radius * side.bend) > -tuning.NEAR_SIDE
            add_dosing_error(work, model, number, steepest, exact and near)
        if local.pooling and number < len(model.quadratic):
            _pool_newcomers(work, side)
        largest = max(largest, side.value)
    per_quadratic = effort.EVALUATION_PER_QUADRATIC + effort.QUADRATIC_ENTRY * work.n * work.product.curved_count
    work.spent += effort.EVALUATION + per_quadratic * len(model.quadratic) + effort.ANY_SIDE * len(model.side)
    return largest
