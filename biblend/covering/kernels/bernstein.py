"""The cell LP. It has a column for each pair of vertices, and a side's row holds its Bernstein coefficients."""

from __future__ import annotations

import math
from typing import NamedTuple

from biblend.base.aliases import Floats, Ints
from biblend.covering.kernels import margins, tuning
from biblend.covering.kernels.needs import Numbers, round_down
from biblend.covering.kernels.room import OUT_OF_GROUP, fits_group
from biblend.covering.kernels.vertices import Shape
from biblend.numerics.dosing import Sides, add_error, side_at
from biblend.numerics.faces import (
    Face,
)
from biblend.numerics.jit import inner, kernel
from biblend.numerics.lp import LP, add_row, optimise, start
from biblend.numerics.lp_bound import proved_bound, read_multipliers

ALIVE, OWN, CAPACITY, PARETO = range(4)


class CellLP(NamedTuple):
    lp: LP
    rows: Floats
    offsets: Floats  # of the cell's vertices from its centre
    same_as: Ints  # per group of counts, 0 if it has no prices, or else the first need with the same prices


@inner
def _write_pairs(values: Floats, size: int, row: Floats) -> None:
    """The row of a linear function with these values at the vertices."""
    column = 0
    for a in range(size):
        for b in range(a + 1):
            row[column] = 0.5 * (values[a] + values[b])
            column += 1


@inner
def _write_own_rows(
    space: CellLP, shape: Shape, sides: Sides, points: Floats, face: Face, corners: Numbers, size: int
) -> int:
    """A row for each side and greatest fraction that may bind in the cell. Returns how many."""
    n, offsets = points.shape[1], space.offsets
    slope, error, centre, values = shape.scratch[0], shape.scratch[1], shape.scratch[2], shape.scratch[3]
    count, reach = 0, 0.0
    for i in range(n):
        total, most = 0.0, 0.0
        for a in range(size):
            values[a] = points[corners[a], i] - shape.high[i] - margins.SIDE
            total += points[corners[a], i]
            most = max(most, values[a])
        centre[i] = total / size
        if most > 0.0:
            _write_pairs(values, size, space.rows[count])
            count += 1
    for a in range(size):
        square = 0.0
        for i in range(n):
            offsets[a, i] = points[corners[a], i] - centre[i]
            square += offsets[a, i] * offsets[a, i]
        reach = max(reach, square)
    for side in range(len(sides.linear)):
        # A robust recipe meets the side under any one dosing error. Only small cells need the very worst.
        value = side_at(sides, side, centre, slope) - margins.SIDE
        value += add_error(sides, side, face, reach < sides.radius[side] ** 2, slope, error)
        most = -math.inf
        for a in range(size):
            at_vertex = value
            for i in range(n):
                at_vertex += slope[i] * offsets[a, i]
            values[a], most = at_vertex, max(most, at_vertex)
        if most + shape.bend[side, 1] * reach <= 0.0:
            continue
        row, image, column = space.rows[count], error, 0
        _write_pairs(values, size, row)
        count += 1
        for a in range(size if side < len(sides.quadratic) else 0):
            for i in range(n):
                entry = 0.0
                for j in range(n):
                    entry += sides.quadratic[side, i, j] * offsets[a, j]
                image[i] = entry
            for b in range(a + 1):
                entry = 0.0
                for i in range(n):
                    entry += image[i] * offsets[b, i]
                row[column] += entry
                column += 1
    return count


@inner
def _least(lp: LP, rows: Floats, count: int, groups: int, cutoff: float) -> float:
    start(lp, groups)
    for number in range(count):
        for column in range(lp.group_end[groups - 1]):
            lp.rows[number, column] = rows[number, column]
        add_row(lp, math.inf)
    return proved_bound(lp, optimise(lp, cutoff))


@inner
def tighten(
    space: CellLP,
    shape: Shape,
    sides: Sides,
    points: Floats,
    vertex_needs: Floats,
    room: Floats,
    face: Face,
    corners: Numbers,
    needs: Floats,
    plain: bool,
) -> int:
    """Raise a cell's priced costs, and its cost if `plain`, to their LP bounds. Returns ALIVE or the rule against it.

    The priced cost of a group of counts becomes OUT_OF_GROUP once the cell can play no part at those counts.
    """
    lp, values, groups, stocks = space.lp, shape.scratch[3], room.shape[1], len(needs) - 1 - room.shape[1]
    size = len(corners)
    own_rows = count = _write_own_rows(space, shape, sides, points, face, corners, size)
    for stock in range(stocks):
        most, left = 0.0, -math.inf
        for group in range(groups):
            if fits_group(room, face, group, needs):
                left = max(left, room[face, group, 1 + stock])
        for a in range(size):
            values[a] = vertex_needs[corners[a], 1 + stock] - left
            most = max(most, values[a])
        if most > 0.0:
            _write_pairs(values, size, space.rows[count])
            count += 1
    lp.group_end[0] = size * (size + 1) // 2
    solved, bound, alive = -1, -math.inf, False
    for group in range(groups + 1):
        priced = group < groups
        k, objective = (1 + stocks + group, space.same_as[group]) if priced else (0, 0)
        if priced and not fits_group(room, face, group, needs):
            needs[k] = OUT_OF_GROUP
            continue
        if not (priced or (alive and plain)):
            break
        if objective != solved:
            for a in range(size):
                values[a] = vertex_needs[corners[a], objective]
            _write_pairs(values, size, lp.cost)
            for a in range(size if len(shape.needs.curve) else 0):
                for b in range(a):
                    lp.cost[a * (a + 1) // 2 + b] -= shape.needs.sag[a, b]
            # The LP may stop once it has ruled the group out, unless the plain cost takes the same bound.
            past = shape.needs.quantum[k] * tuning.PAST_THE_ROOM
            cutoff = room[face, group, k] + past if priced and objective == k else math.inf
            solved, bound = objective, _least(lp, space.rows, count, len(lp.group_end), cutoff)
        if bound == math.inf:
            for number in range(own_rows, count):
                if lp.multiplier[number] > 0.0:
                    return CAPACITY
            return OWN
        needs[k] = max(needs[k], round_down(bound, shape.needs.quantum[k]))
        if priced:
            if needs[k] > room[face, group, k]:
                needs[k] = OUT_OF_GROUP
            else:
                alive = True
    return ALIVE if alive else PARETO


@kernel
def row_prices(lp: LP, rows: Floats, prices: Floats) -> None:
    """Solve an LP whose `cost` and `group_end` are filled in, for the multipliers of its rows."""
    _least(lp, rows, len(rows), len(lp.group_end), math.inf)
    read_multipliers(lp, 1.0, 0.0)
    for number in range(len(rows)):
        prices[number] = lp.multiplier[number] / lp.row_scale[number]


@kernel
def tangent_planes(sides: Sides, face: Face, recipe: Floats, planes: Floats) -> None:
    """Each side at a recipe, under its worst error, as a row whose product with any recipe approximates it."""
    error = planes[len(sides.linear)]
    for side in range(len(sides.linear)):
        slope = planes[side]
        value = side_at(sides, side, recipe, slope)
        value += add_error(sides, side, face, True, slope, error)
        for i in range(len(recipe)):
            value -= slope[i] * recipe[i]
        for i in range(len(recipe)):
            slope[i] += value
