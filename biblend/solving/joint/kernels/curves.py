"""Curved sides: their value under the worst dosing error, and a plane that lies under one within a box."""

from __future__ import annotations

import math

from biblend.base.aliases import Floats, Record
from biblend.numerics.jit import inner
from biblend.numerics.lanes import LANES, load, store
from biblend.solving.joint.kernels import margins, tuning
from biblend.solving.joint.kernels.sides import (
    AT,
    CONVEX,
    ERROR,
    GRADIENT,
    LEFT_OVER,
    OWN,
    PACKED,
    PLANE,
    REST,
    TILT,
    WHOLE,
    Curves,
)
from biblend.solving.joint.kernels.state import HIGH, LOW, NONE
from biblend.solving.joint.kernels.triples import add_triple_planes, add_triple_slopes, add_triple_tilts


@inner
def _add_slope(curves: Curves, matrix: Floats, x: Floats, slope: Floats) -> float:
    """Add the gradient of x'(matrix)x to `slope`, and return its value."""
    image, value = curves.space[PACKED], 0.0
    for c in range(0, len(curves.curved), LANES):
        store(image, c, 0.0)
    for a in range(len(curves.curved)):
        fraction = x[curves.curved[a]]
        for c in range(0, len(curves.curved) if fraction else 0, LANES):
            store(image, c, load(image, c) + fraction * load(matrix[a], c))
    for a in range(len(curves.curved)):
        slope[curves.curved[a]] += 2.0 * image[a]
        value += x[curves.curved[a]] * image[a]
    return value


@inner
def _lift(curves: Curves, n: int, vector: Floats) -> None:
    """Write the stated forms of a vector after it."""
    for f in range(curves.stated):
        value = 0.0
        for i in range(n):
            value += curves.forms[f, i] * vector[i]
        vector[n + f] = value


@inner
def _fold(curves: Curves, n: int, forms: int, slope: Floats) -> None:
    """Turn the slopes in the first so many forms into slopes in the fractions."""
    for f in range(forms):
        factor, slope[n + f] = slope[n + f], 0.0
        for i in range(n if factor else 0):
            slope[i] += factor * curves.forms[f, i]


@inner
def plain_value(curves: Curves, n: int, side: Record) -> tuple[float, float]:
    """With no dosing error: the side's value at AT, and the summed sizes of its terms. Writes GRADIENT."""
    linear, matrix, slope = curves.linear[side.linear, OWN], curves.matrix[side.model, WHOLE], curves.space[GRADIENT]
    x, value, size = curves.space[AT], side.constant, abs(side.constant)
    for i in range(n):
        slope[i] = linear[i]
        value, size = value + linear[i] * x[i], size + abs(linear[i]) * x[i]
    value += _add_slope(curves, matrix, x, slope)
    for a in range(len(curves.curved)):
        for b in range(len(curves.curved) if x[curves.curved[a]] else 0):
            size += abs(matrix[a, b] * x[curves.curved[a]] * x[curves.curved[b]])
    of_triples, their_size = add_triple_slopes(curves, curves.model[side.model])
    _fold(curves, n, curves.stated, slope)
    return value + of_triples, size + their_size


@inner
def _make_admissible(curves: Curves, n: int, radius: float, present: Floats) -> None:
    error, length = curves.space[ERROR], 0.0
    for _ in range(2 if curves.dosed else 0):  # the second pass removes what rounding left of the sum
        whole, count = 0.0, 0
        for i in range(n):
            whole, count = whole + (error[i] if present[i] > 0.0 else 0.0), count + (present[i] > 0.0)
        for i in range(n):
            error[i] = error[i] - whole / count if present[i] > 0.0 else 0.0
    for i in range(n):
        length += error[i] * error[i]
    scale = min(margins.SHORTER * radius / (math.sqrt(length) + tuning.TINY), 1.0)
    for i in range(n):
        error[i] *= scale


@inner
def worst_rise(curves: Curves, n: int, side: Record, present: Floats, floor: float) -> float:
    """What a dosing error adds at the point of `plain_value`; 0 if none can add more than `floor`.

    Projected gradient steps reach the worst error without the matrix's axes. Any error at all gives a true cut.
    Writes ERROR, to TILT what it adds to the gradient, and to REST the part that bounds its cubic terms.
    """
    slope, error, tilt, model = (
        curves.space[GRADIENT],
        curves.space[ERROR],
        curves.space[TILT],
        curves.model[side.model],
    )
    steepness, rise, moved, curves.space[REST, 0] = 0.0, 0.0, 0, 0.0
    for i in range(n):
        steepness, moved = steepness + slope[i] * slope[i], moved + (i < curves.materials and present[i] > 0.0)
    for i in range(n + curves.stated):
        error[i] = tilt[i] = 0.0
    rest = model.remainder * side.radius**3 if moved > 1 or not curves.dosed else 0.0
    if side.radius * (math.sqrt(steepness) + side.radius * model.bend) + rest <= max(floor, 0.0):
        return 0.0
    stride = 1.0 / (2.0 * model.bend + tuning.OFF_CENTRE * math.sqrt(steepness) / side.radius)
    for step in range(tuning.ERROR_STEPS):
        for i in range(curves.materials):
            error[i] += stride * (slope[i] + tilt[i]) + (0.0 if step else tuning.OFF_CENTRE * side.radius / (i + 1))
            tilt[i] = 0.0
        _make_admissible(curves, curves.materials, side.radius, present)
        _lift(curves, n, error)
        last, rise = rise, _add_slope(curves, curves.matrix[side.model, WHOLE], error, tilt)
        rise += add_triple_tilts(curves, model)
        _fold(curves, n, curves.stated, tilt)
        for i in range(n):
            rise += slope[i] * error[i]
        if step and rise - last <= tuning.ERROR_SETTLED * rise:
            break
    curves.space[REST, 0] = rest
    return rise + rest


@inner
def _add_terms(curves: Curves, model: Record, root: Floats) -> tuple[float, int, float]:
    """Add to PLANE the higher of each term's two McCormick planes.

    Returns their constant, rounded down; the form to split for the term that is furthest above; and how far all are.
    """
    at, plane, box = curves.space[AT], curves.space[PLANE], curves.space
    constant, size, form, largest, loss = 0.0, 0.0, NONE, 0.0, 0.0
    for t in range(model.first_term, model.end_term):
        u, v, weight = curves.term[t].first, curves.term[t].second, curves.term[t].weight
        near, far = (LOW, HIGH) if weight > 0.0 else (HIGH, LOW)
        one = weight * (at[u] - box[LOW, u]) * (at[v] - box[near, v])
        other = weight * (at[u] - box[HIGH, u]) * (at[v] - box[far, v])
        u_end, v_end = (box[LOW, u], box[near, v]) if one <= other else (box[HIGH, u], box[far, v])
        plane[u] += weight * v_end
        plane[v] += weight * u_end
        constant, size = constant - weight * u_end * v_end, size + abs(weight * u_end * v_end)
        loss += min(one, other)
        if min(one, other) > largest:
            u_width = (box[HIGH, u] - box[LOW, u]) * (root[HIGH, v] - root[LOW, v])
            v_width = (box[HIGH, v] - box[LOW, v]) * (root[HIGH, u] - root[LOW, u])
            form, largest = u if u_width >= v_width else v, min(one, other)
    return (
        constant - (model.end_term - model.first_term + margins.OTHER_ROUNDINGS) * margins.ROUNDING * size,
        form,
        loss,
    )


@inner
def plane_under(curves: Curves, n: int, side: Record, root: Floats) -> tuple[float, int, float]:
    """Write a PLANE that, with the constant returned, is at most 0 on every feasible recipe between LOW and HIGH.

    It is the highest at AT, under the ERROR of `worst_rise`. Also returns as `_add_terms` does.
    """
    model, linear, space = curves.model[side.model], curves.linear[side.linear], curves.space
    plane, error, tilt = space[PLANE], space[ERROR], space[TILT]
    constant, size, drift, steepest = side.constant, abs(side.constant), 0.0, 0.0
    for i in range(n if model.end_triple > model.first_triple else 0):
        tilt[i] = 0.0
    if model.end_triple > model.first_triple:  # the triples take the error in their own way
        _add_slope(curves, curves.matrix[side.model, WHOLE], error, tilt)
        _fold(curves, n, curves.stated, tilt)
    doubt = (n + margins.OTHER_ROUNDINGS) * margins.ROUNDING
    for i in range(n):
        plane[i] = linear[OWN, i] - doubt * abs(linear[OWN, i]) + linear[LEFT_OVER, i] + tilt[i]
        constant += error[i] * (linear[OWN, i] + 0.5 * tilt[i])
        size += abs(error[i]) * (abs(linear[OWN, i]) + abs(tilt[i]))
        drift, steepest = drift + error[i], max(steepest, abs(linear[OWN, i]) if error[i] else 0.0)
    if curves.dosed:  # the error without its mean is admissible, and differs by no more than this
        constant -= abs(drift) * (steepest + 8.0 * model.bend)
    for f in range(len(curves.forms)):
        plane[n + f] = 0.0
    constant -= _add_slope(curves, curves.matrix[side.model, CONVEX], space[AT], plane)
    of_terms, form, loss = _add_terms(curves, model, root)
    of_triples, their_form, their_loss = add_triple_planes(curves, model, root)
    _fold(curves, n, len(curves.forms), plane)
    constant += of_terms + of_triples + margins.SHORTER * space[REST, 0]
    return (
        constant - model.margin - (doubt + margins.LOOSE) * size,
        their_form if their_loss > loss else form,
        loss + their_loss,
    )
