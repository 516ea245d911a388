"""The columns of a cell's LP, how a polynomial becomes a row, and what the LP's weights stand for.

A cell's recipes are x = low + slack * share, with the shares on a simplex. There is a weight for each product of
three shares, times the number of its orders, so the weights sum to 1. A cubic's row is its Bernstein coefficients.
"""

from __future__ import annotations

import math

import numpy as np

from biblend.base.aliases import Floats, Record
from biblend.numerics import lp as dense
from biblend.numerics.jit import inner
from biblend.numerics.lanes import LANES, load, store
from biblend.numerics.lp import COLUMNS, LINES, LP, ROWS
from biblend.solving.kernels import margins
from biblend.solving.kernels import tuning as shared_tuning
from biblend.solving.kernels.cubic import tuning
from biblend.solving.kernels.cubic.model import Model
from biblend.solving.kernels.records import INDICES, MATRIX, ROW, aligned

CELL_LP_PART = aligned(
    ("members", "i8"),  # the materials whose fraction can vary
    ("member", *INDICES),
    ("cap", *ROW),  # on each one's share
    ("corner", *ROW),  # by member: the linear part of the row being written, where it has all of the slack
    ("base", *ROW),  # by material: `low` with a dosing error
    ("columns", "i8"),
    # The LP's point, by used member.
    ("used_count", "i8"),
    ("used", *INDICES),
    ("place", *INDICES),  # by member, its number among the used
    ("share", *ROW),
    ("lifted", *MATRIX),  # what the LP takes the product of two shares to be
)


@inner
def lay_out_columns(work: Record, model: Model) -> None:
    cell, cell_lp = work.cell, work.cell_lp
    members, inverse = 0, 1.0 / max(cell.slack - margins.TERM, shared_tuning.TINY)
    for i in range(work.n):
        if cell.high[i] > cell.low[i]:
            cell_lp.member[members] = i
            cell_lp.cap[members] = min((cell.high[i] - cell.low[i] + margins.SUM) * inverse, 1.0)
            members += 1
    if members == 0:  # a single point
        cell_lp.member[0], cell_lp.cap[0], members = 0, 1.0, 1
    columns = 0
    for a in range(members if model.degree > 2 else 1):
        for b in range(a, members):
            for c in range(b, members):
                model.triple[columns, 0], model.triple[columns, 1], model.triple[columns, 2] = a, b, c
                columns += 1
    cell_lp.members, cell_lp.columns = members, columns


@inner
def write_polynomial(work: Record, model: Model, number: int, row: Floats) -> None:
    """`corner`, plus the curved terms of a polynomial that was just expanded at the cell's base."""
    cell_lp, degree, slack = work.cell_lp, model.side[number].degree, work.cell.slack
    corner, member = cell_lp.corner, cell_lp.member
    for column in range(cell_lp.columns):
        a, b = np.uint64(model.triple[column, 0]), np.uint64(model.triple[column, 1])
        c = np.uint64(model.triple[column, 2])
        i, j, k = np.uint64(member[a]), np.uint64(member[b]), np.uint64(member[c])
        if model.degree == 2:
            row[column] = 0.5 * (corner[b] + corner[c]) + (
                slack * slack * model.bend[number, j, k] if degree > 1 else 0.0
            )
            continue
        pairs = model.bend[number, i, j] + model.bend[number, i, k] + model.bend[number, j, k] if degree > 1 else 0.0
        row[column] = (corner[a] + corner[b] + corner[c] + slack * slack * pairs) * (1.0 / 3.0)
        if degree > 2:
            row[column] += slack * slack * slack * model.cubic[number, i, j, k]
    work.spent += 2.0 * tuning.ROW_PER_COLUMN * cell_lp.columns


@inner
def take_row(work: Record, model: Model, lp: LP, side: int) -> None:
    model.row_side[lp.size[ROWS]] = side
    dense.add_row(lp, math.inf if side < 0 else 1.0)
    work.spent += (lp.size[COLUMNS] + 2 * LANES) * (tuning.ROW_PER_COLUMN + 0.4 * lp.size[LINES])


@inner
def add_product(work: Record, model: Model, lp: LP, f: Floats, g: Floats, h: Floats) -> None:
    """The row that three forms of the shares have no negative product. Under degree 2, `f` is taken for 1."""
    row, members, column = lp.rows[lp.size[ROWS]], work.cell_lp.members, 0
    f_size, g_size, h_size = 0.0, 0.0, 0.0
    for a in range(members):
        f_size, g_size, h_size = max(f_size, abs(f[a])), max(g_size, abs(g[a])), max(h_size, abs(h[a]))
    margin = margins.TERM * g_size * h_size * (f_size if model.degree > 2 else 1.0)
    for a in range(members if model.degree > 2 else 1):
        for b in range(a, members):
            of_f, of_g, of_h = 0.0, -0.5 * h[b], -0.5 * g[b]
            if model.degree > 2:
                of_f = (g[a] * h[b] + g[b] * h[a]) * (-1.0 / 6.0)
                of_g = (f[a] * h[b] + f[b] * h[a]) * (-1.0 / 6.0)
                of_h = (f[a] * g[b] + f[b] * g[a]) * (-1.0 / 6.0)
            for c in range(b, members, LANES):
                store(row, column + c - b, of_f * load(f, c) + of_g * load(g, c) + of_h * load(h, c) - margin)
            column += members - b
    take_row(work, model, lp, -1)


@inner
def read_point(work: Record, model: Model, lp: LP) -> None:
    """The LP's point, its shares, and what it takes their products to be."""
    cell, cell_lp, moment, whole, used = work.cell, work.cell_lp, model.moment, 0.0, 0
    for a in range(cell_lp.members):
        cell_lp.place[a] = -1
    for line in range(lp.size[LINES]):
        if lp.basic[line] < cell_lp.columns and lp.value[line] > shared_tuning.LEAST_WEIGHT:
            whole += lp.value[line]
            for position in range(3 - model.degree, 3):
                a = model.triple[lp.basic[line], position]
                if cell_lp.place[a] < 0:
                    cell_lp.place[a], cell_lp.used[used], used = used, a, used + 1
    layers = used if model.degree > 2 else 1
    for u in range(layers):
        for v in range(used):
            for c in range(0, used, LANES):
                store(moment[u, v], c, 0.0)
    for line in range(lp.size[LINES]):
        if lp.basic[line] < cell_lp.columns and lp.value[line] > shared_tuning.LEAST_WEIGHT:
            triple = model.triple[lp.basic[line]]
            u, v, w = cell_lp.place[triple[0]], cell_lp.place[triple[1]], cell_lp.place[triple[2]]
            part = lp.value[line] / (whole * (6.0 if model.degree > 2 else 2.0))
            for _ in range(3 if model.degree > 2 else 1):
                layer = u if model.degree > 2 else 0
                moment[layer, v, w] += part
                moment[layer, w, v] += part
                u, v, w = v, w, u
    for c in range(0, work.n, LANES):
        store(cell.point, c, load(cell.low, c))
    for v in range(used):
        for c in range(0, used, LANES):
            sums = load(moment[0, v], c)
            for u in range(1, layers):
                sums += load(moment[u, v], c)
            store(cell_lp.lifted[v], c, sums)
        cell_lp.share[v] = 0.0
        for w in range(used):
            cell_lp.share[v] += cell_lp.lifted[v, w]
        cell.point[cell_lp.member[cell_lp.used[v]]] += cell.slack * cell_lp.share[v]
    cell_lp.used_count = used


@inner
def lifted_value(work: Record, lp: LP, row: Floats) -> float:
    value = 0.0
    for line in range(lp.size[LINES]):
        if lp.basic[line] < work.cell_lp.columns:
            value += lp.value[line] * row[lp.basic[line]]
    return value
