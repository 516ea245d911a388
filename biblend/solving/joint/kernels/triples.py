"""A side's terms of degree three: their value and slopes, and a plane that lies under them within a box."""

from __future__ import annotations

import math

from biblend.base.aliases import Floats, Record
from biblend.numerics.jit import inner
from biblend.solving.joint.kernels import margins, tuning
from biblend.solving.joint.kernels.sides import AT, ERROR, GRADIENT, PLANE, TILT, Curves
from biblend.solving.joint.kernels.state import HIGH, LOW, NONE


@inner
def add_triple_slopes(curves: Curves, model: Record) -> tuple[float, float]:
    """Add to GRADIENT. Returns their value and their summed sizes."""
    at, slope, value, size = curves.space[AT], curves.space[GRADIENT], 0.0, 0.0
    for t in range(model.first_triple, model.end_triple):
        factors, weight = curves.triple[t].factors, curves.triple[t].weight
        for turn in range(3):
            slope[factors[turn]] += weight * at[factors[(turn + 1) % 3]] * at[factors[(turn + 2) % 3]]
        term = weight * at[factors[0]] * at[factors[1]] * at[factors[2]]
        value, size = value + term, size + abs(term)
    return value, size


@inner
def add_triple_tilts(curves: Curves, model: Record) -> float:
    """Add to TILT their second derivatives times ERROR. Returns their second-order part."""
    at, error, tilt, value = curves.space[AT], curves.space[ERROR], curves.space[TILT], 0.0
    for t in range(model.first_triple, model.end_triple):
        factors, weight = curves.triple[t].factors, curves.triple[t].weight
        for turn in range(3):
            u, v, w = factors[turn], factors[(turn + 1) % 3], factors[(turn + 2) % 3]
            tilt[u] += weight * (at[v] * error[w] + at[w] * error[v])
            value += weight * at[u] * error[v] * error[w]
    return value


@inner
def add_triple_planes(curves: Curves, model: Record, root: Floats) -> tuple[float, int, float]:
    """Add to PLANE one under each triple at the forms plus ERROR, less the triple of ERROR itself.

    It is McCormick's plane for the product of a pair with the third form, and then for the pair. Of the twelve ways
    the highest is taken. Returns their constant, rounded down; the form to split; and how far they are all above.
    """
    at, error, plane, box = curves.space[AT], curves.space[ERROR], curves.space[PLANE], curves.space
    constant, size, form, largest, loss = 0.0, 0.0, NONE, 0.0, 0.0
    for t in range(model.first_triple, model.end_triple):
        factors, weight = curves.triple[t].factors, curves.triple[t].weight
        least, chosen = math.inf, (0, 0, 0, 0.0, 0.0, 0.0, 0.0)
        for turn in range(3):
            u, v, w = factors[turn], factors[(turn + 1) % 3], factors[(turn + 2) % 3]
            a, b, c = at[u] + error[u], at[v] + error[v], at[w] + error[w]
            a_ends, b_ends = (
                (box[LOW, u] + error[u], box[HIGH, u] + error[u]),
                (box[LOW, v] + error[v], box[HIGH, v] + error[v]),
            )
            corners = a_ends[0] * b_ends[0], a_ends[0] * b_ends[1], a_ends[1] * b_ends[0], a_ends[1] * b_ends[1]
            for upper in range(2):
                pair = max(corners) if upper else min(corners)
                c_end = box[HIGH if (upper == 1) == (weight > 0.0) else LOW, w] + error[w]
                for end in range(2):
                    a_end, b_end = a_ends[end], b_ends[end if weight * c_end > 0.0 else 1 - end]
                    if u == v and weight * c_end > 0.0:  # a square lies above its tangent
                        a_end = b_end = a
                    above = weight * ((a * b - pair) * (c - c_end) + c_end * (a - a_end) * (b - b_end))
                    if above < least:
                        least, chosen = above, (u, v, w, a_end, b_end, c_end, pair)
        u, v, w, a_end, b_end, c_end, pair = chosen
        plane[u] += weight * c_end * b_end
        plane[v] += weight * c_end * a_end
        plane[w] += weight * pair
        constant += weight * (c_end * (b_end * error[u] + a_end * error[v] - a_end * b_end - pair) + pair * error[w])
        constant -= weight * error[u] * error[v] * error[w]
        reach, widest, widest_form = abs(weight), -1.0, NONE
        for turn in range(3):
            u = factors[turn]
            reach *= max(abs(box[LOW, u]), abs(box[HIGH, u]), abs(at[u])) + abs(error[u])
            width = (box[HIGH, u] - box[LOW, u]) / (root[HIGH, u] - root[LOW, u] + tuning.TINY)
            if width > widest:
                widest, widest_form = width, u
        size, loss = size + 8.0 * reach, loss + least
        if least > largest:
            form, largest = widest_form, least
    return (
        constant - (model.end_triple - model.first_triple + margins.OTHER_ROUNDINGS) * margins.ROUNDING * size,
        form,
        loss,
    )
