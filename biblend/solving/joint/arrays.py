"""A problem laid out for the kernels of the joint LP."""

from __future__ import annotations

import math

import numpy as np

from biblend.base.aliases import Floats, Ints
from biblend.numerics.lanes import LANES, padded
from biblend.problem.kinds.polynomial import Polynomial
from biblend.result.gap import cost_floor
from biblend.solving.joint.highs import scales_of
from biblend.solving.joint.kernels import sides as curve_kinds
from biblend.solving.joint.kernels.desk import CELL, JOB, Desk
from biblend.solving.joint.kernels.margins import SIDE_ACCEPTED
from biblend.solving.joint.kernels.sides import Curves
from biblend.solving.joint.kernels.state import (
    BLOCK,
    COST,
    FLOOR,
    HEAD,
    HIGH,
    LINK,
    LOW,
    PLACE,
    REACH,
    SCALE,
    UNUSED,
    BlockLP,
)
from biblend.solving.joint.model import FractionModel
from biblend.solving.joint.shapes import Shapes

# Tuning.
SPARE_CUTS, CUTS_PER_SIDE, CUTS_PER_AXIS, MOST_AXES = 8, 3, 2, 60
MOST_PROBES, MOST_CELLS = 64, 257
MOST_BINDING = 200  # stocks that run out at once; with more, HiGHS takes the LP, as each pivot here costs their cube
_LEAST_COST, _LEAST_SHARE = 1e-200, 1e-100  # keep the scaled costs from overflowing
_BEYOND_SHARE = 0.01  # of the most that a curved objective can add is taken to be usual
_SCORE_SHARE = 0.15  # of the gap: by so much a point may understate its score and still count as exact

SCORE_RANGE = 2.0**-30, 0.5  # above 0, so that the kernels take its column for a material that is always present


def _whole_lanes(count: int) -> int:
    return -(-count // LANES) * LANES


def _power_of_two(sizes: Floats) -> Floats:
    return np.ldexp(1.0, np.frexp(sizes)[1])


def cost_unit(model: FractionModel) -> float:
    """About what one product costs, penalties aside."""
    costs = np.sort(abs(model.cost).mean(axis=0)) + _BEYOND_SHARE * model.beyond.mean()
    costs = costs[costs > 0]
    usual = max(costs[len(costs) // 4], _LEAST_SHARE * costs[-1], _LEAST_COST) if len(costs) else 1.0
    return math.ldexp(1.0, math.frexp(usual)[1])


def columns_of(model: FractionModel) -> int:
    """Under a curved objective, a column after the materials stands for what that adds to their costs."""
    return model.cost.shape[1] + bool(model.beyond.any())


def _score_per_column(model: FractionModel) -> Floats:
    """What 1 in that column adds to a unit of each product, so that `SCORE_RANGE` holds all that can be added."""
    return 2.01 * model.beyond / model.demands


def _bend(parts: Polynomial, basis: Floats, whole: Floats) -> float:
    """At least the norm of half its second derivatives, at any recipe."""
    if len(parts.forms):
        root = np.linalg.qr(basis.T)[1]
        whole = root @ whole @ root.T
    return 1.001 * (float(abs(np.linalg.eigvalsh(whole)).max(initial=0.0)) + 3 * parts.remainder(False))


def lay_out_curves(model: FractionModel, shapes: Shapes, gap: float) -> Curves:
    (k, m), n, size, count = model.cost.shape, columns_of(model), len(shapes.curved), len(shapes.shapes)
    on_faces, stated = model.problem.perturbation == "dosed", len(shapes.stated)
    # The score's column has its product's own coefficient, so each such side gets its own linear part.
    scored = [side for side in shapes.sides if side.is_score]
    matrix, linear = padded(count, 2, size, size), padded(count + len(scored), 2, n)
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
    sides = np.array(
        [(side.shape, side.shape, side.constant, side.radius, SIDE_ACCEPTED, 0.0, 0.0) for side in shapes.sides],
        curve_kinds.SIDE,
    )
    for number, place in enumerate((place for place, side in enumerate(shapes.sides) if side.is_score), count):
        (j, shape, *_), objective = shapes.sides[place], model.problem.objective
        parts, per_column = objective.unit_scores[j], _score_per_column(model)[j]
        linear[number], linear[number, curve_kinds.OWN, m] = linear[shape], -per_column
        lowest = float((objective.split[0][j] - (parts.linear + parts.constant)).max())
        accepted = max(_SCORE_SHARE * gap, SIDE_ACCEPTED)
        floor = cost_floor(model.problem) / model.demands.sum()
        sides[place] = (
            shape,
            number,
            per_column * SCORE_RANGE[0] - lowest,
            0.0,
            accepted,
            cost_unit(model) / model.demands[j],
            floor,
        )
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
        side=sides,
        first_side=np.searchsorted([side.product for side in shapes.sides], np.arange(k + 1)),
        space=padded(curve_kinds.PLANES, n + len(forms)),
    )


def _cut_rows(shapes: Shapes, products: int) -> int:
    rows = np.full(products, SPARE_CUTS * bool(shapes.sides))
    for side in shapes.sides:
        shape, parts = shapes.shapes[side.shape], shapes.parts[side.shape]
        in_triples = len(parts.variables) if parts.degree > 2 or len(parts.forms) else 0
        rows[side.product] += CUTS_PER_SIDE + CUTS_PER_AXIS * min(
            shape.convex_rank + len(shape.forms) + in_triples, MOST_AXES
        )
    return int(rows.max())


def _allocate(k: int, n: int, own_rows: int, rows: int, links: int, forms: int, groups: int) -> BlockLP:
    width, variables = _whole_lanes(n), _whole_lanes(n + rows) + LANES
    binding = min(links, MOST_BINDING)
    parts: dict[str, tuple[tuple[int, ...], np.dtype]] = {
        name: (shape, np.dtype(kind))
        for name, shape, kind in (
            ("rows", (rows, k, width), float),  # first, so that the own rows can be left out of `memory`
            ("limit", (k, 2, variables), float),
            ("table", (k, rows, width), float),
            ("column", (k, 5, width), float),
            ("line", (k, 4, rows), float),
            ("point", (k, width), float),
            ("share", (k, links), float),
            ("inverse", (binding, _whole_lanes(2 * binding)), float),
            ("box", (k, 2, forms), float),
            ("cut_box", (k, 2, forms), float),
            ("order", (k, 4, n + rows), np.int64),
            ("head", (1,), HEAD),
            ("block", (k,), BLOCK),
            ("link", (links,), LINK),
        )
    }
    sizes = [math.prod(shape) * kind.itemsize // 8 for shape, kind in parts.values()]
    whole, start, arrays = padded(sum(map(_whole_lanes, sizes))), 0, {}
    for (name, (shape, kind)), size in zip(parts.items(), sizes, strict=True):
        arrays[name] = whole[start : start + size].view(kind).reshape(shape)
        start += _whole_lanes(size)
    memory = whole[own_rows * k * width :]
    fixed = padded(k, 4, n), np.zeros((k, links)), np.zeros(2), padded(max(n, links))
    counts = np.zeros((groups, n), bool), np.zeros((k, groups, 2), np.int64)
    return BlockLP(n, own_rows, *counts, *fixed, padded(len(memory)), memory, **arrays)


def lay_out_lp(model: FractionModel, shapes: Shapes, curves: Curves) -> BlockLP:
    """It must be restarted before it is solved."""
    (k, m), n, problem, (unit, size) = model.cost.shape, columns_of(model), model.problem, scales_of(model)
    total = model.demands.sum()
    stocked = np.flatnonzero(((problem.available > 0) & (problem.available < total)) | (problem.must_use > 0))
    own_rows = 1 + int((size < np.inf).sum(axis=1).max())
    lp = _allocate(
        k,
        n,
        own_rows,
        own_rows + _cut_rows(shapes, k),
        len(stocked),
        curves.root.shape[2],
        len(model.groups.members) if model.groups else 0,
    )
    if model.groups:
        lp.members[:, :m], lp.counts[:] = (
            model.groups.members,
            np.stack((model.groups.fewest, model.groups.most), axis=2),
        )

    # A trace in its own unit suits the tolerance on limits, and in bulk that on costs. Halfway suits both.
    scale = np.ldexp(1.0, np.frexp(unit)[1] // 2)
    lp.given[:, SCALE] = 1.0
    of_score = (_score_per_column(model) * model.demands)[:, None] / cost_unit(model)
    lp.given[:, SCALE, :m], lp.given[:, COST, :m] = (
        scale,
        (model.cost / cost_unit(model) - of_score * SCORE_RANGE[0]) * scale,
    )
    lp.given[:, REACH, :m], lp.given[:, FLOOR, :m] = model.reach / scale, model.floor
    lp.given[:, COST, m:n], lp.given[:, REACH, m:n] = of_score, SCORE_RANGE[1]
    lp.block["most_materials"], lp.block["choosy_block"] = model.max_materials + n - m, np.arange(k)
    lp.block["has_traces"] = (scale < 1).any(axis=1)
    lp.order[:, PLACE, n:] = UNUSED
    lp.rows[0, :, :m], lp.limit[:, :, n] = scale, 1.0
    for j in range(k):
        limited = np.flatnonzero(size[j] < np.inf)
        sizes, rows = _power_of_two(size[j, limited]), slice(n + 1, n + 1 + len(limited))
        contents, error = model.contents[limited] * (model.ceiling[j] > 0), model.limit_error[j, limited]
        lp.rows[1 : 1 + len(limited), j, :m] = contents * scale[j] / sizes[:, None]
        # A side with no limit gets one that no recipe comes near.
        low, high = model.at_least[j, limited] - error, model.at_most[j, limited] + error
        far = 2 * np.maximum(abs(contents).max(axis=1), np.minimum(abs(low), abs(high))) + sizes
        lp.limit[j, LOW, rows], lp.limit[j, HIGH, rows] = np.maximum(low, -far) / sizes, np.minimum(high, far) / sizes
        lp.order[j, PLACE, n : rows.stop] = 0

    available, must_use = problem.available[stocked], problem.must_use[stocked]
    amount = _power_of_two(np.where(must_use > 0, must_use, available))
    lp.weight[:] = model.demands[:, None] * scale[:, stocked] / amount
    lp.link["material"] = stocked
    lp.link["low"] = np.where(must_use > 0, must_use / amount, -1.0)
    lp.link["high"] = np.minimum(available, 2 * np.maximum(total, must_use)) / amount
    return lp


def lay_out_desk(model: FractionModel, curves: Curves, links: int) -> Desk:
    k, n, forms, answers = len(model.cost), columns_of(model), curves.root.shape[2], MOST_PROBES + 1
    return Desk(
        job=np.zeros(1, JOB),
        low=np.full((k, forms), -np.inf),
        high=np.full((k, forms), np.inf),
        inside=np.ones(n, bool),
        dropped=np.zeros((answers, n), bool),
        bound=np.zeros(answers),
        verdict=np.zeros(answers, np.int64),
        used=np.zeros((answers, n), bool),
        used_count=np.zeros(answers, np.int64),
        point=padded(k, n),
        price=np.zeros(links),
        target=np.zeros(k),
        found=np.zeros(k, bool),
        guide=np.zeros((k + 1, 2, forms)),
        cells=np.zeros(MOST_CELLS, CELL),
        cell_point=padded(MOST_CELLS, n),
    )
