"""A polynomial's value, slope and bend at a point, and what a dosing error adds."""

from __future__ import annotations

import math

from biblend.base.aliases import Floats, Record
from biblend.numerics.faces import Face, has, size_of
from biblend.numerics.jit import inner
from biblend.numerics.lanes import LANES, load, same, store, total
from biblend.solving.kernels import margins
from biblend.solving.kernels.cubic import tuning
from biblend.solving.kernels.cubic.model import Model
from biblend.solving.kernels.records import ROW
from biblend.solving.kernels.tuning import TINY

VALUE_PER_SIDE = (
    ("value", "f8"),
    ("slope", *ROW),
    ("cubed", "f8"),  # the part of `value` that is of degree three
    ("error", *ROW),  # the last dosing error that was found
    ("tilt", *ROW),  # what that adds to the slope
)


@inner
def expand(work: Record, model: Model, number: int, point: Floats) -> None:
    side, n = model.side[number], work.n
    value, cubed = side.constant, 0.0
    for i in range(n):
        paired, tripled = same(0.0), same(0.0)
        for c in range(0, n if side.degree > 1 else 0, LANES):
            inner_sum, entries = same(0.0), load(model.quadratic[number, i], c)
            for j in range(n if side.degree > 2 else 0):
                inner_sum += point[j] * load(model.cubic[number, i, j], c)
            store(model.bend[number, i], c, entries + 3.0 * inner_sum)
            paired, tripled = paired + entries * load(point, c), tripled + inner_sum * load(point, c)
        second, third = total(paired), total(tripled)
        side.slope[i] = side.linear[i] + 2.0 * second + 3.0 * third
        value, cubed = value + point[i] * (side.linear[i] + second), cubed + point[i] * third
    side.value, side.cubed = value + cubed, cubed
    work.spent += tuning.EXPANSION + tuning.EXPANSION_PER_ENTRY * n * (n + LANES) * (n if side.degree > 2 else 2)


@inner
def size_of_terms(work: Record, model: Model, number: int, point: Floats) -> float:
    side = model.side[number]
    size = abs(side.constant)
    for i in range(work.n):
        size += abs(side.linear[i]) * point[i]
        for j in range(work.n if point[i] and side.degree > 1 else 0):
            terms = abs(model.quadratic[number, i, j])
            for k in range(work.n if point[j] and side.degree > 2 else 0):
                terms += abs(model.cubic[number, i, j, k]) * point[k]
            size += terms * point[i] * point[j]
    return size


@inner
def _make_admissible(n: int, dosed: bool, face: Face, radius: float, error: Floats) -> None:
    for _ in range(2 if dosed else 0):  # the second pass removes what rounding left of the sum
        whole = 0.0
        for i in range(n):
            whole += error[i] if has(face, i) else 0.0
        for i in range(n):
            error[i] = error[i] - whole / size_of(face) if has(face, i) else 0.0
    squares = 0.0
    for i in range(n):
        squares += error[i] * error[i]
    scale = min(radius / (math.sqrt(squares) + margins.LEAST_SLOPE), 1.0)
    for i in range(n):
        error[i] *= scale


@inner
def add_dosing_error(work: Record, model: Model, number: int, face: Face) -> bool:
    """Move the value and slope of a side that was just expanded by its worst case. False if no error is made.

    None is looked for if the side holds whatever it is. Any admissible one gives a true row.
    """
    side, n = model.side[number], work.n
    if side.radius == 0.0 or (model.dosed and size_of(face) < 2):
        return False
    steepness, bend, rise = 0.0, 0.0, 0.0
    for i in range(n):
        steepness += side.slope[i] * side.slope[i]
        side.error[i] = side.tilt[i] = 0.0
        for j in range(n if side.degree > 1 else 0):
            bend += model.bend[number, i, j] * model.bend[number, i, j]
    steepness, bend = math.sqrt(steepness), math.sqrt(bend)
    if side.value + side.radius * (steepness + side.radius * bend) + side.remainder < -margins.SIDE:
        side.value += side.radius * (steepness + side.radius * bend) + side.remainder
        return False
    stride = 1.0 / (2.0 * bend + tuning.OFF_CENTRE * steepness / side.radius + TINY)
    for step in range(tuning.ERROR_STEPS):
        for i in range(n):
            start = 0.0 if step else tuning.OFF_CENTRE * side.radius / (i + 1)
            side.error[i] += stride * (side.slope[i] + side.tilt[i]) + start
        _make_admissible(n, model.dosed, face, side.radius, side.error)
        last, rise = rise, 0.0
        for i in range(n):
            bent = same(0.0)
            for c in range(0, n if side.degree > 1 else 0, LANES):
                bent += load(model.bend[number, i], c) * load(side.error, c)
            side.tilt[i] = 2.0 * total(bent)
            rise += side.error[i] * (side.slope[i] + 0.5 * side.tilt[i])
        work.spent += tuning.EXPANSION + 2.0 * n * n * tuning.EXPANSION_PER_ENTRY
        if step and rise - last <= tuning.ERROR_SETTLED * rise:
            break
    side.value += rise + side.remainder
    for i in range(n):
        side.slope[i] += side.tilt[i]
    return True
