"""A product's requirements as the kernels take them."""

from __future__ import annotations

import numpy as np

from biblend.base.aliases import Floats
from biblend.numerics.dosing import Sides, make_sides
from biblend.problem.model import Problem, Product
from biblend.solving.traces import fraction_units


def product_sides(problem: Problem, product: Product) -> Sides:
    """Each finite limit as g(x) <= 0, scaled by a power of two so that its largest coefficient is just under 1.

    That scaling is exact, and makes every tolerance in the kernels independent of the user's units.
    """
    n = len(problem.materials)
    sides = [
        model.side(sign, limit, product.radius(requirement))
        for requirement in product.requirements
        for model, sign, limit in requirement.sides
    ]
    sides.sort(key=lambda side: side.quadratic is None)
    quadratic = np.array([side.quadratic for side in sides if side.quadratic is not None], float).reshape(-1, n, n)
    linear = np.array([side.linear for side in sides], float).reshape(-1, n)
    constant = np.array([side.constant for side in sides], float)
    curved = len(quadratic)
    largest = np.maximum(abs(linear).max(axis=1), abs(constant))
    largest[:curved] = np.maximum(largest[:curved], abs(quadratic).max(axis=(1, 2)))
    scale = np.ldexp(1.0, -np.frexp(largest)[1])
    return make_sides(
        quadratic * scale[:curved, None, None],
        linear * scale[:, None],
        constant * scale,
        np.array([side.radius for side in sides], float),
        problem.perturbation == "dosed",
    )


def sides_and_units(problem: Problem, product: Product) -> tuple[Sides, Floats]:
    """Also each fraction's unit. Here it is the largest coefficient times its material's unit that is just under 1."""
    sides = product_sides(problem, product)
    linear, constant, quadratic = sides.linear, sides.constant, sides.quadratic
    unit = fraction_units(problem, product, linear, constant, quadratic)
    if unit.min() < 1:
        largest = np.maximum(abs(linear * unit).max(axis=1), abs(constant))
        pairs = abs(quadratic * np.outer(unit, unit)).max(axis=(1, 2))
        largest[: len(pairs)] = np.maximum(largest[: len(pairs)], pairs)
        scale = np.ldexp(1.0, -np.frexp(largest)[1])
        linear *= scale[:, None]
        constant *= scale
        quadratic *= scale[: len(pairs), None, None]
    return sides, unit
