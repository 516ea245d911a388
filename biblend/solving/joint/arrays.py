"""A problem laid out for the kernels of the joint LP."""

from __future__ import annotations

import math

import numpy as np

from biblend.base.aliases import Floats
from biblend.numerics.lanes import LANES, padded
from biblend.solving.joint.curve_arrays import SCORE_RANGE, columns_of, cost_unit, score_per_column
from biblend.solving.joint.highs import scales_of
from biblend.solving.joint.kernels.desk import CELL, JOB, Desk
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


def _whole_lanes(count: int) -> int:
    return -(-count // LANES) * LANES


def _power_of_two(sizes: Floats) -> Floats:
    return np.ldexp(1.0, np.frexp(sizes)[1])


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
    of_score = (score_per_column(model) * model.demands)[:, None] / cost_unit(model)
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
