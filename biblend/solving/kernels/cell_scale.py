"""Columns of their own scale for the traces that a cell caps, so that its LP never meets one in bulk.

The LP's rows are homogeneous, so they hold for a recipe's weights w just as for u = (w / scale) / Z, where Z makes
the u sum to 1. Only the cost changes. With each column's cost drawn toward a level by its scale, u costs
level + (cost of w - level) / Z. As Z lies between 1 and `stretch`, a bound on that gives one on the cost of w.
"""

from __future__ import annotations

import math

from biblend.base.aliases import Record
from biblend.numerics import lp as dense
from biblend.numerics.jit import inner
from biblend.numerics.lanes import LANES, load, store
from biblend.numerics.lp import COLUMNS, LP, ROWS
from biblend.solving.kernels import margins, tuning
from biblend.solving.kernels.product import Model


@inner
def scale_columns(work: Record, model: Model, lp: LP, level: float) -> None:
    """The nearer `level` is to the cell's least cost, the less the bound loses."""
    cell_lp = work.cell_lp
    scale, added = cell_lp.member_scale, 0.0
    for a in range(cell_lp.members):
        scale[a] = 1.0
        while work.product.unit[cell_lp.member[a]] < 1.0 and 0.0 < cell_lp.cap[a] < 0.5 * tuning.SCALED_CAP * scale[a]:
            scale[a] *= 0.5
        added += cell_lp.cap[a] / scale[a] if scale[a] < 1.0 else 0.0
    cell_lp.stretch = (1.0 + margins.STRETCH * added) ** 2
    for c in range(lp.group_end[0]):
        a, b = cell_lp.first[c], cell_lp.second[c]
        is_pair = c < cell_lp.pair_columns and a < cell_lp.paired_members
        model.column_scale[c] = scale[a] * scale[b] if is_pair else scale[a]
        if model.column_scale[c] < 1.0:
            lp.cost[c] = level + model.column_scale[c] * (lp.cost[c] - level)


@inner
def limit_stretch(work: Record, model: Model, lp: LP) -> None:
    """Say that Z is at most `stretch`, or the LP would put its weight on the columns that cost just the level."""
    for c in range(lp.size[COLUMNS]):
        lp.rows[lp.size[ROWS], c] = 1.0 - work.cell_lp.stretch * model.column_scale[c]
    model.row_side[lp.size[ROWS]] = -1
    dense.add_row(lp, math.inf)


@inner
def add_scaled_row(work: Record, model: Model, lp: LP, size: float) -> None:
    row = lp.rows[lp.size[ROWS]]
    for c in range(0, lp.size[COLUMNS] if work.cell_lp.stretch > 1.0 else 0, LANES):
        store(row, c, load(row, c) * load(model.column_scale, c))
    dense.add_row(lp, size)


@inner
def unscaled_bound(work: Record, bound: float, level: float) -> float:
    cell_lp = work.cell_lp
    if cell_lp.stretch == 1.0 or bound == math.inf:
        return bound
    return min(bound, level + cell_lp.stretch * (bound - level)) - margins.UNSCALED_BOUND * cell_lp.stretch * abs(level)
