"""Vertices: each is stored once, and judged once against the product's own limits."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from biblend.base.aliases import Flags, Floats, Ints
from biblend.covering.kernels import margins, tuning
from biblend.covering.kernels.needs import NeedModel, Numbers, write_needs
from biblend.numerics.dosing import Sides, add_error, side_at
from biblend.numerics.faces import (
    Face,
    has,
    size_of,
)
from biblend.numerics.jit import inner, kernel

STEEPEST = False
MIX = np.uint64(0x9E3779B97F4A7C15)
HALF_WORD = np.uint64(32)
LIMIT_BITS = 63  # of `Verdicts.broken`; linear sides past these get spheres
STORED, JUDGED = range(2)


class VertexSet(NamedTuple):
    """Distinct (face, point) pairs, found through an open-addressed hash table with twice as many slots."""

    faces: Ints
    points: Floats
    slots: Numbers
    size: Ints


class Verdicts(NamedTuple):
    """What is known of each vertex of a set."""

    needs: Floats
    radius: Floats  # no recipe on the vertex's face lies closer than this
    broken: Ints  # a bit for each linear limit that it breaks
    feasible: Flags  # looked at only where the vertex could be part of a better solution


class Shape(NamedTuple):
    """A product's recipes, and what they need."""

    floor: Floats  # the least fraction of a material that is used
    high: Floats
    needs: NeedModel
    bend: Floats  # per side, the least and the greatest curvature among moves that keep the sum, or 0
    scratch: Floats


@inner
def find_or_add(vertices: VertexSet, face: Face, points: Floats, row: int) -> int:
    n, mask = points.shape[1], len(vertices.slots) - 1
    code = np.uint64(face)
    for i in range(n):
        code = ((code ^ (code >> HALF_WORD)) + np.uint64(np.int64(points[row, i] * margins.GRID))) * MIX
    slot = np.int64(code >> HALF_WORD) & mask
    while vertices.slots[slot] >= 0:
        number = vertices.slots[slot]
        same = vertices.faces[number] == face
        for i in range(n):
            same &= vertices.points[number, i] == points[row, i]
        if same:
            return number
        slot = (slot + 1) & mask
    number = vertices.size[STORED]
    vertices.size[STORED] += 1
    vertices.slots[slot], vertices.faces[number] = number, face
    for i in range(n):
        vertices.points[number, i] = points[row, i]
    return number


@kernel
def take_vertices(vertices: VertexSet, faces: Ints, corners: Numbers, points: Floats, recent: Numbers) -> None:
    """Add the corners of some cells, and renumber them in place from rows of `points` to those of the set.

    `recent` starts as -1s, and remembers pairs of old and new numbers: neighbouring cells share most corners.
    """
    mask = len(recent) - 1
    for cell in range(len(corners)):
        for a in range(corners.shape[1]):
            old = corners[cell, a]
            if old < 0:
                break
            place = old & mask
            if recent[place, 0] != old:
                recent[place, 0], recent[place, 1] = old, find_or_add(vertices, faces[cell], points, old)
            corners[cell, a] = recent[place, 1]


@inner
def add_midpoint(vertices: VertexSet, shape: Shape, face: Face, first: int, second: int) -> int:
    """The midpoint is put on a fine binary grid of its face, so that it is the same point from every edge."""
    middle, spare = shape.scratch[0], 1.0
    for i in range(len(middle)):
        if has(face, i):
            spare -= shape.floor[i]
    steps = margins.GRID / spare
    for i in range(len(middle)):
        middle[i] = 0.0
        if has(face, i):
            above = 0.5 * (vertices.points[first, i] + vertices.points[second, i]) - shape.floor[i]
            middle[i] = shape.floor[i] + spare * (np.floor(above * steps + 0.5) / margins.GRID)
    return find_or_add(vertices, face, shape.scratch, 0)


@inner
def _sphere_radius(excess: float, slope: Floats, face: Face, sag: float) -> float:
    """How far one must go on the face before excess - |slope| t - sag t^2, which is under the side, reaches 0."""
    mean, squares = 0.0, 0.0
    for i in range(len(slope)):
        if has(face, i):
            mean += slope[i]
    mean /= size_of(face)
    for i in range(len(slope)):
        if has(face, i):
            squares += (slope[i] - mean) * (slope[i] - mean)
    return min(2.0, 2.0 * excess / (math.sqrt(squares) + math.sqrt(squares + 4.0 * sag * excess) + tuning.TINY))


@inner
def judge(vertices: VertexSet, verdicts: Verdicts, shape: Shape, sides: Sides, number: int) -> bool:
    """Fill in a vertex's verdict but for `feasible`, and say whether it may be feasible.

    A robust recipe meets the side under every dosing error, so under the one that is steepest at this vertex. That
    gives one sphere both for a vertex outside the side and for one inside it that is not robust.
    """
    point, face = vertices.points[number], vertices.faces[number]
    n, slope, error = len(point), shape.scratch[0], shape.scratch[1]
    write_needs(shape.needs, point, verdicts.needs[number])
    broken, radius, worst = 0, 0.0, 0.0
    for i in range(n):
        worst = max(worst, point[i] - shape.high[i])
        if point[i] > shape.high[i] + margins.SIDE:
            broken |= 1 << i
    for side in range(len(sides.linear)):
        value = side_at(sides, side, point, slope)
        value += add_error(sides, side, face, STEEPEST, slope, error)
        worst = max(worst, value)
        if value > margins.SIDE:
            bit = n + side - len(sides.quadratic)
            if n <= bit < LIMIT_BITS:
                broken |= 1 << bit
            else:
                radius = max(radius, _sphere_radius(value - margins.SIDE, slope, face, -shape.bend[side, 0]))
    verdicts.broken[number], verdicts.radius[number] = broken, radius
    return worst <= margins.ACCEPTED


@inner
def withstands_worst_errors(shape: Shape, sides: Sides, face: Face, point: Floats) -> bool:
    slope, error = shape.scratch[0], shape.scratch[1]
    for side in range(len(sides.quadratic)):
        value = side_at(sides, side, point, slope)
        if value + add_error(sides, side, face, True, slope, error) > margins.ACCEPTED:
            return False
    return True
