"""The curved sides and the scale of costs, laid out for the kernels of the joint LP."""

from __future__ import annotations

import math

import numpy as np

from biblend.base.aliases import Floats, Ints, Records
from biblend.numerics.lanes import padded
from biblend.problem.kinds.polynomial import Polynomial
from biblend.result.gap import cost_floor
from biblend.solving.joint.kernels import sides as curve_kinds
from biblend.solving.joint.kernels.margins import SIDE_ACCEPTED
from biblend.solving.joint.kernels.sides import Curves
from biblend.solving.joint.kernels.state import (
    HIGH,
    LOW,
)
from biblend.solving.joint.model import FractionModel
from biblend.solving.joint.shapes import Shapes

# Tuning.
_LEAST_COST, _LEAST_SHARE = 1e-200, 1e-100  # keep the scaled costs from overflowing
_BEYOND_SHARE = 0.01  # of the most that a curved objective can add is taken to be usual
_SCORE_SHARE = 0.15  # of the gap: by so much a point may understate its score and still count as exact

SCORE_RANGE = 2.0**-30, 0.5  # above 0, so that the kernels take its column for a material that is always present


def cost_unit(model: FractionModel) -> float:
    """About what one product costs, penalties aside."""
    costs = np.sort(abs(model.cost).mean(axis=0)) + _BEYOND_SHARE * model.beyond.mean()
    costs = costs[costs > 0]
    usual = max(costs[len(costs) // 4], _LEAST_SHARE * costs[-1], _LEAST_COST) if len(costs) else 1.0
    return math.ldexp(1.0, math.frexp(usual)[1])


def columns_of(model: FractionModel) -> int:
    """Under a curved objective, a column after the materials stands for what that adds to their costs."""
    return model.cost.shape[1] + bool(model.beyond.any())


def score_per_column(model: FractionModel) -> Floats:
    """What 1 in that column adds to a unit of each product, so that `SCORE_RANGE` holds all that can be added."""
    return 2.01 * model.beyond / model.demands


def _bend(parts: Polynomial, basis: Floats, whole: Floats) -> float:
    """At least the norm of half its second derivatives, at any recipe."""
    if len(parts.forms):
        root = np.linalg.qr(basis.T)[1]
        whole = root @ whole @ root.T
    return 1.001 * (float(abs(np.linalg.eigvalsh(whole)).max(initial=0.0)) + 3 * parts.remainder(False))


def _lay_out_sides(model: FractionModel, shapes: Shapes, linear: Floats, gap: float) -> Records:
    """The score's column has each product's own coefficient, so its side takes a spare place in `linear`."""
    objective, records, spare = model.problem.objective, [], iter(range(len(shapes.shapes), len(linear)))
    for j, shape, constant, radius, is_score in shapes.sides:
        if not is_score:
            records.append((shape, shape, constant, radius, SIDE_ACCEPTED, 0.0, 0.0))
            continue
        parts, per_column, own = objective.unit_scores[j], score_per_column(model)[j], next(spare)
        linear[own] = linear[shape]
        linear[own, curve_kinds.OWN, model.cost.shape[1]] = -per_column
        in_costs = float((objective.split[0][j] - (parts.linear + parts.constant)).max())
        sizes = cost_unit(model) / model.demands[j], cost_floor(model.problem) / model.demands.sum()
        accepted = max(_SCORE_SHARE * gap, SIDE_ACCEPTED)
        records.append((shape, own, per_column * SCORE_RANGE[0] - in_costs, 0.0, accepted, *sizes))
    return np.array(records, curve_kinds.SIDE)


def lay_out_curves(model: FractionModel, shapes: Shapes, gap: float) -> Curves:
    (k, m), n, size, count = model.cost.shape, columns_of(model), len(shapes.curved), len(shapes.shapes)
    on_faces, stated = model.problem.perturbation == "dosed", len(shapes.stated)
    matrix, linear = padded(count, 2, size, size), padded(count + int(np.count_nonzero(model.beyond)), 2, n)
    forms = np.zeros((stated + sum(len(shape.forms) for shape in shapes.shapes), n))
    forms[:stated, :m], curved = shapes.stated, shapes.curved + (n - m) * (shapes.curved >= m)
    single, basis = curved < m, Polynomial(None, np.zeros(m), 0.0, forms=shapes.stated).basis(shapes.curved)
    models, terms, triples, first_form = [], list[tuple[int, int, float]](), list[tuple[Ints, float]](), stated
    for number, (shape, parts) in enumerate(zip(shapes.shapes, shapes.parts, strict=True)):
        matrix[number, :, :, :size] = shape.whole, shape.convex
        linear[number, curve_kinds.OWN, :m] = parts.linear
        linear[number, curve_kinds.LEFT_OVER, curved[single]] = shape.left_over[single]
        forms[first_form : first_form + len(shape.forms), :m] = shape.forms @ basis
        name = [*curved.tolist(), *range(n + first_form, n + first_form + len(shape.forms))]
        factors, weights = parts.triples
        ends = len(terms), len(terms) + len(shape.terms), len(triples), len(triples) + len(weights)
        models.append((*ends, shape.margin, _bend(parts, basis, shape.whole), parts.remainder(on_faces)))
        terms += [(name[u], name[v], weight) for u, v, weight in shape.terms]
        triples += zip(factors + (n - m) * (factors >= m), weights.tolist(), strict=True)
        first_form += len(shape.forms)
    watched = {form for term in terms for form in term[:2]} | {int(form) for each, _ in triples for form in each}
    watched |= set(range(n, n + len(forms)))
    if on_faces and any(side.radius for side in shapes.sides):
        watched |= set(range(m))
    root = np.empty((k, 2, n + len(forms)))
    root[:, LOW, :m], root[:, HIGH, :m] = model.least, model.reach
    root[:, LOW, m:n], root[:, HIGH, m:n] = SCORE_RANGE
    root[:, LOW, n:], root[:, HIGH, n:] = forms[:, :m].min(axis=1), forms[:, :m].max(axis=1)
    return Curves(
        dosed=on_faces,
        materials=m,
        stated=stated,
        curved=curved,
        matrix=matrix,
        linear=linear,
        model=np.array(models, curve_kinds.MODEL),
        term=np.array(terms, curve_kinds.TERM),
        triple=np.array(triples, curve_kinds.TRIPLE),
        forms=forms,
        watched=np.array(sorted(watched), np.int64),
        root=root,
        side=_lay_out_sides(model, shapes, linear, gap),
        first_side=np.searchsorted([side.product for side in shapes.sides], np.arange(k + 1)),
        space=padded(curve_kinds.PLANES, n + len(forms)),
    )
