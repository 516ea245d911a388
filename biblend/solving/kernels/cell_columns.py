"""The columns of a cell's LP, and the point that their weights stand for.

A cell is a box of fractions. Its recipes are x = low + slack * share, with the shares on a simplex. A weight on
each pair (a, b) stands for 2 share_a share_b, which makes every quadratic one linear row.
"""

from __future__ import annotations

import numpy as np

from biblend.base.aliases import Floats, Record
from biblend.base.limits import FACE_MATERIALS
from biblend.numerics.faces import (
    NO_MATERIAL,
    has,
    only_if,
)
from biblend.numerics.jit import inner
from biblend.numerics.lanes import LANES, load, store
from biblend.numerics.lp import COLUMNS, LINES, LP
from biblend.solving.kernels import margins, tuning
from biblend.solving.kernels.cells import fraction_scale
from biblend.solving.kernels.product import Model
from biblend.solving.kernels.records import INDICES, MATRIX, ROW, aligned
from biblend.solving.kernels.side_values import OFFSET

MOST_ROWS = 1024
_PER_COLUMN = (np.min_scalar_type(FACE_MATERIALS), (FACE_MATERIALS * (FACE_MATERIALS + 1) // 2,))

# The members are the materials that can vary in the cell. Rows are by member, unless they say otherwise.
CELL_LP_PART = aligned(
    ("members", "i8"),
    ("member", *INDICES),
    ("leading_members", "i8"),  # these have a column with every later member, the rest only one of their own
    ("paired_members", "i8"),  # the LP knows the product of one of these with any member
    ("cap", *ROW),  # of the share
    ("half_cost", *ROW),  # of the recipe that gives it all the slack
    ("member_scale", *ROW),
    ("stretch", "f8"),  # the most that a recipe's weights sum to, in the columns' scales; 1 if none is scaled
    ("own_column", *INDICES),
    ("pair_columns", "i8"),
    ("first", *_PER_COLUMN),  # the two members behind a column
    ("second", *_PER_COLUMN),
    # The LP's point.
    ("weighted_count", "i8"),
    ("weighted", "u8", (MOST_ROWS + 1,)),  # the lines of the LP that give weight to a column
    ("weight", "f8", (MOST_ROWS + 1,)),
    ("share", *ROW),
    ("lifted", *MATRIX),  # what the LP takes share_a * share_b to be, for a in use
    ("used_count", "i8"),
    ("used", *INDICES),  # the members with a share
    ("grain", *ROW),  # of a share in use: what the breaches of its products are measured against
    ("offset", OFFSET),  # by material, from the cell's `low`
    # The row that is being written: (factor'share)(other_factor'share).
    ("factor", *ROW),
    ("other_factor", *ROW),
    ("row_slope", *ROW),  # by material, the linear part of a side's row
)
CELL_LP_PER_SIDE = (
    ("low_value", "f8"),  # at the cell's `low`
    ("low_slope", *ROW),
    ("lp_value", "f8"),  # at the LP's point
    ("multiplier", "f8"),  # of its rows together
    ("rows", "i8"),
    ("has_pairs", "i8"),  # its line of `Model.pairs` is filled in
)


@inner
def lay_out_columns(work: Record, lp: LP, cost: Floats) -> None:
    """A pair needs no column if it enters no side, or if there is no room for both of its materials.

    An unpaired member has one column, for its share. Each paired one then has a column for its product with them all.
    """
    product, cell, cell_lp = work.product, work.cell, work.cell_lp
    varying, base = NO_MATERIAL, 0.0
    for i in range(work.n):
        varying |= only_if(cell.high[i] > cell.low[i], i)
        base += cost[i] * cell.low[i]
    star = cell.room == 1 and not varying & ~product.paired
    leading = varying & (~cell.newcomers if star else product.paired)
    least_slack = max(cell.slack - margins.TERM, 0.0)  # it is a difference from 1, so a small one has few digits
    members, inverse = 0, 1.0 / max(least_slack, tuning.TINY)
    for group in (leading, varying & ~leading):
        cell_lp.leading_members = members
        for i in range(work.n):
            if has(group, i):
                width = cell.high[i] - cell.low[i] + margins.SUM * fraction_scale(product.unit[i], cell.high[i])
                cell_lp.member[members], cell_lp.cap[members] = i, width * inverse
                cell_lp.half_cost[members] = 0.5 * (base + min(least_slack * cost[i], cell.slack * cost[i]))
                members += 1
    if members == 0:  # a single point
        cell_lp.member[0], cell_lp.cap[0], cell_lp.half_cost[0], members = 0, 1.0, 0.5 * base, 1
    cell_lp.members, cell_lp.paired_members = members, members if star else cell_lp.leading_members
    columns = 0
    for a in range(members):
        cell_lp.own_column[a] = columns
        for b in range(a, cell_lp.paired_members if a < cell_lp.leading_members else a + 1):
            cell_lp.first[columns], cell_lp.second[columns] = a, b
            lp.cost[columns] = cell_lp.half_cost[a] + cell_lp.half_cost[b]
            columns += 1
    cell_lp.pair_columns = columns
    for a in range(cell_lp.paired_members if cell_lp.paired_members < members else 0):
        cell_lp.first[columns] = cell_lp.second[columns] = a
        lp.cost[columns] = 2.0 * cell_lp.half_cost[a]
        columns += 1
    lp.group_end[0] = columns


@inner
def read_point(work: Record, model: Model, lp: LP) -> None:
    """The LP's shares and point, and in `lifted` what it takes share_a * share_b to be."""
    cell, cell_lp = work.cell, work.cell_lp
    columns, offset = lp.size[COLUMNS], cell_lp.offset
    for c in range(0, work.n, LANES):
        store(cell_lp.share, c, 0.0)
        store(offset.by, c, 0.0)
    weighted, whole = 0, 0.0
    for line in range(lp.size[LINES]):
        cell_lp.weighted[weighted] = line
        least = tuning.LEAST_WEIGHT * lp.fineness[np.uint64(lp.basic[line])]
        weighted += (lp.basic[line] < columns) & (lp.value[line] > least)
    for w in range(weighted):
        cell_lp.weight[w] = lp.value[cell_lp.weighted[w]] * model.column_scale[np.uint64(lp.basic[cell_lp.weighted[w]])]
        whole += cell_lp.weight[w]
    cell_lp.weighted_count, halving = 0, 0.5 / whole  # a tangent holds only if it is taken where the shares sum to 1
    for w in range(weighted):
        column, half = np.uint64(lp.basic[cell_lp.weighted[w]]), halving * cell_lp.weight[w]
        cell_lp.weighted[cell_lp.weighted_count], cell_lp.weight[cell_lp.weighted_count] = (
            cell_lp.weighted[w],
            2.0 * half,
        )
        cell_lp.weighted_count += lp.basic[cell_lp.weighted[w]] < cell_lp.pair_columns
        cell_lp.share[cell_lp.first[column]] += half
        cell_lp.share[cell_lp.second[column]] += half
    used = 0
    for a in range(cell_lp.members):
        if cell_lp.share[a] > 0.0:
            offset.by[cell_lp.member[a]] = cell.slack * cell_lp.share[a]
            cell_lp.used[used], offset.moved[used] = a, cell_lp.member[a]
            used += 1
            for c in range(0, cell_lp.members, LANES):
                store(cell_lp.lifted[a], c, 0.0)
    cell_lp.used_count = offset.moved_count = used
    for u in range(used):
        a = cell_lp.used[u]
        unit = work.product.unit[cell_lp.member[a]]
        cell_lp.grain[a] = min(tuning.NARROW * cell_lp.cap[a], 1.0)
        if unit < 1.0:
            cell_lp.grain[a] = min(
                fraction_scale(unit / cell.slack, cell_lp.share[a]), tuning.NARROW_TRACE * cell_lp.cap[a]
            )
    for w in range(cell_lp.weighted_count):
        column, half = np.uint64(lp.basic[cell_lp.weighted[w]]), 0.5 * cell_lp.weight[w]
        cell_lp.lifted[cell_lp.first[column], cell_lp.second[column]] += half
        cell_lp.lifted[cell_lp.second[column], cell_lp.first[column]] += half
    for c in range(0, work.n, LANES):
        store(cell.point, c, load(cell.low, c) + load(offset.by, c))
