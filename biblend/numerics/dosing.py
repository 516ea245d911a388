"""The worst dosing error: the r with |r| <= radius that maximises a side g(x + r) = (x+r)'A(x+r) + b'(x+r) + d.

This is a trust-region problem. In the eigenbasis of A it comes down to the root of one scalar equation.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from biblend.base.aliases import Floats, Ints
from biblend.numerics import margins, tuning
from biblend.numerics.faces import (
    EVERY_MATERIAL,
    FACE,
    NO_MATERIAL,
    Face,
    has,
    only,
    size_of,
)
from biblend.numerics.jit import inner, kernel


class Sides(NamedTuple):
    """The sides g(x) <= 0 of one product. The quadratic ones come first, and only they have a matrix.

    The rest is working space, so one thread at a time may use it.
    """

    quadratic: Floats
    linear: Floats
    constant: Floats
    radius: Floats
    dosed: bool
    axes: Floats  # per quadratic side, the eigenvectors of A among the admissible errors, as rows
    curvature: Floats  # their eigenvalues
    axes_face: Ints  # the face that they were computed for, or NO_MATERIAL
    scratch: Floats


def make_sides(quadratic: Floats, linear: Floats, constant: Floats, radius: Floats, dosed: bool) -> Sides:
    count, n = len(quadratic), linear.shape[1]
    working = np.zeros((count, n, n)), np.zeros((count, n)), np.zeros(count, FACE), np.zeros((n + 2, n))
    return Sides(quadratic, linear, constant, radius, dosed, *working)


@inner
def side_at(sides: Sides, side: int, x: Floats, slope: Floats) -> float:
    """The side's value at x, with its gradient written to `slope`."""
    n = sides.linear.shape[1]
    for i in range(n):
        slope[i] = sides.linear[side, i]
    if side < len(sides.quadratic):
        for i in range(n):
            twice = 2.0 * x[i]
            if twice != 0.0:
                for j in range(n):
                    slope[j] += twice * sides.quadratic[side, i, j]
    value = 0.0
    for i in range(n):
        value += x[i] * (slope[i] + sides.linear[side, i])
    return 0.5 * value + sides.constant[side]


@inner
def _diagonalise(matrix: Floats, axes: Floats, size: int) -> None:
    """Jacobi rotations, applied to the rows of `axes` too."""
    for _ in range(margins.MOST_SWEEPS):
        diagonal, rest = 0.0, 0.0
        for p in range(size):
            diagonal += matrix[p, p] * matrix[p, p]
            for q in range(p):
                rest += matrix[p, q] * matrix[p, q]
        if rest <= margins.DIAGONAL_ENOUGH * diagonal:
            return
        for p in range(size):
            for q in range(p):
                off = matrix[p, q]
                if off * off <= margins.NO_ROTATION * diagonal:
                    continue
                tau = (matrix[q, q] - matrix[p, p]) / (2.0 * off)
                tangent = math.copysign(1.0, tau) / (abs(tau) + math.sqrt(1.0 + tau * tau))
                cosine = 1.0 / math.sqrt(1.0 + tangent * tangent)
                sine = tangent * cosine
                at_p, at_q = matrix[p, p] - tangent * off, matrix[q, q] + tangent * off
                for i in range(size):
                    first, second = matrix[p, i], matrix[q, i]
                    matrix[p, i] = matrix[i, p] = cosine * first - sine * second
                    matrix[q, i] = matrix[i, q] = sine * first + cosine * second
                matrix[p, p], matrix[q, q] = at_p, at_q
                matrix[p, q] = matrix[q, p] = 0.0
                for i in range(axes.shape[1]):
                    first, second = axes[p, i], axes[q, i]
                    axes[p, i] = cosine * first - sine * second
                    axes[q, i] = sine * first + cosine * second


@inner
def _find_axes(sides: Sides, side: int, face: Face) -> None:
    axes, matrix = sides.axes[side], sides.scratch
    n = axes.shape[1]
    size, earlier = 0, 0
    for i in range(n):
        if not has(face, i):
            continue
        if not sides.dosed:
            for j in range(n):
                axes[size, j] = 1.0 if j == i else 0.0
            size += 1
        elif earlier:  # Helmert's basis of the vectors that sum to 0
            unit = 1.0 / math.sqrt(earlier * (earlier + 1.0))
            for j in range(n):
                axes[size, j] = unit if j < i and has(face, j) else 0.0
            axes[size, i] = -earlier * unit
            size += 1
        earlier += 1
    for p in range(size):
        for q in range(p + 1):
            matrix[p, q] = 0.0
        for i in range(n):
            if has(face, i):
                image = 0.0
                for j in range(n):
                    image += sides.quadratic[side, i, j] * axes[p, j]
                for q in range(p + 1):
                    matrix[p, q] += image * axes[q, i]
        for q in range(p):
            matrix[q, p] = matrix[p, q]
    _diagonalise(matrix, axes, size)
    for p in range(size):
        sides.curvature[side, p] = matrix[p, p]
    sides.axes_face[side] = face


@inner
def _steepest_error(sides: Sides, side: int, face: Face, slope: Floats, error: Floats) -> None:
    n = sides.linear.shape[1]
    mean, length = 0.0, 0.0
    if sides.dosed:
        for i in range(n):
            error[i] = slope[i] if has(face, i) else 0.0
        for _ in range(2):  # the second pass removes what rounding left of the sum
            mean = 0.0
            for i in range(n):
                mean += error[i]
            mean /= size_of(face)
            for i in range(n):
                error[i] = error[i] - mean if has(face, i) else 0.0
    else:
        for i in range(n):
            error[i] = slope[i]
    for i in range(n):
        length += error[i] * error[i]
    has_direction = length > margins.CLEAR_OF_MEAN * mean * mean and length > margins.LEAST_SQUARE
    scale = sides.radius[side] / math.sqrt(length) if has_direction else 0.0
    for i in range(n):
        error[i] *= scale


@inner
def _exact_error(sides: Sides, side: int, face: Face, slope: Floats, error: Floats) -> None:
    n, radius = sides.linear.shape[1], sides.radius[side]
    size = size_of(face) - 1 if sides.dosed else n
    if sides.axes_face[side] != face:
        _find_axes(sides, side, face)
    axes, curvature, pull = sides.axes[side], sides.curvature[side], sides.scratch[n]
    top = 0
    for p in range(size):
        along = 0.0
        for i in range(n):
            along += axes[p, i] * slope[i]
        pull[p] = 0.5 * along
        if curvature[p] > curvature[top]:
            top = p
    # The step is pull / (floor - curvature + shift). Newton's method on 1 / length rises to the shift from below.
    floor, shift = max(curvature[top], 0.0), tuning.LEAST_SHIFT
    for p in range(size):
        shift = max(shift, abs(pull[p]) / radius - (floor - curvature[p]))
    step, length = sides.scratch[n + 1], 0.0
    for _ in range(margins.MOST_SHIFTS):
        length, change = 0.0, 0.0
        for p in range(size):
            inverse = 1.0 / (max(floor - curvature[p], 0.0) + shift)
            step[p] = pull[p] * inverse
            length += step[p] * step[p]
            change += step[p] * step[p] * inverse
        if length <= radius * radius * (1.0 + margins.ON_THE_SPHERE):
            break
        shift += (math.sqrt(length) / radius - 1.0) * length / change
    if length < radius * radius and curvature[top] > 0.0:  # the hard case: the rest goes along the top axis
        step[top] = math.copysign(math.sqrt(radius * radius - length + step[top] * step[top]), pull[top])
    scale = radius / math.sqrt(length) if length > radius * radius else 1.0
    for i in range(n):
        error[i] = 0.0
    for p in range(size):
        along = scale * step[p]
        for i in range(n):
            error[i] += along * axes[p, i]


@inner
def add_error(sides: Sides, side: int, face: Face, exact: bool, slope: Floats, error: Floats) -> float:
    """How much a dosing error adds to the side, given its gradient `slope` at a recipe on `face`.

    The error is the worst one if `exact`, else the steepest; either is admissible. It is written to `error`,
    and `slope` becomes the gradient at the recipe plus the error.
    """
    n, curved = sides.linear.shape[1], side < len(sides.quadratic)
    if sides.radius[side] == 0.0 or (sides.dosed and size_of(face) < 2):
        for i in range(n):
            error[i] = 0.0
        return 0.0
    if exact and curved:
        _exact_error(sides, side, face if sides.dosed else EVERY_MATERIAL, slope, error)
    else:
        _steepest_error(sides, side, face, slope, error)
    rise = 0.0
    for i in range(n):
        bend = 0.0
        if curved:
            for j in range(n):
                bend += sides.quadratic[side, i, j] * error[j]
        rise += error[i] * (slope[i] + bend)
        slope[i] += 2.0 * bend
    return rise


@kernel
def worst_values(sides: Sides, recipes: Floats, vectors: Floats, values: Floats) -> None:
    """Per side, at its own row of `recipes`: the value, and the value under the worst error."""
    for side in range(len(recipes)):
        face = NO_MATERIAL
        for i in range(recipes.shape[1]):
            if recipes[side, i] > 0.0:
                face |= only(i)
        values[side, 0] = side_at(sides, side, recipes[side], vectors[0])
        values[side, 1] = values[side, 0] + add_error(sides, side, face, True, vectors[0], vectors[1])


def worst_ranges(
    quadratic: Floats, linear: Floats, constant: Floats, recipes: Floats, radius: Floats, dosed: bool
) -> Floats:
    """One row of (value, least, greatest) under dosing errors for each model, recipe and radius."""
    count, n = linear.shape
    quadratic, linear, constant = (np.concatenate((part, -part), dtype=float) for part in (quadratic, linear, constant))
    sides = make_sides(quadratic, linear, constant, np.concatenate((radius, radius), dtype=float), bool(dosed))
    values = np.empty((2 * count, 2))
    worst_values(sides, np.concatenate((recipes, recipes), dtype=float), np.empty((2, n)), values)
    return np.stack((values[:count, 0], -values[count:, 1], values[:count, 1]), axis=1)
