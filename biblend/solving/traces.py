"""Which materials matter in trace amounts, so that tolerances can be taken relative to those.

Units and sizes only steer tolerances and scaling. A poor guess can cost a proof, but no bound depends on it.
"""

from __future__ import annotations

import numpy as np

from biblend.base.aliases import Floats
from biblend.problem.model import Problem, Product

TRACE = 2.0**-10  # a fraction below this is a trace
HEADROOM = 16.0  # a trace's unit is this much above the amount that matters
LEAST_UNIT = 2.0**-44


def fraction_units(problem: Problem, product: Product, linear: Floats, constant: Floats, quadratic: Floats) -> Floats:
    """Per material, 1, or a power of two near the trace that meets a limit. Sides are x'Ax + b'x + d <= 0.

    The quadratic sides come first, and only they have a matrix.
    """
    ceiling = np.minimum(product.high, problem.available / product.demand)
    limits = np.array((ceiling, product.min_dose, product.low, problem.must_use / product.demand))
    amount = limits.min(axis=0, where=limits > 0, initial=1.0)
    largest = abs(linear).max(axis=1)
    largest[: len(quadratic)] += abs(quadratic).max(axis=(1, 2))
    if amount.min() >= TRACE and (TRACE * largest <= abs(constant)).all():
        return np.ones(len(amount))

    unit = _unit_of(amount)
    for _ in range(2):  # a side with no constant takes its size from the units that the other sides gave
        size = side_sizes(linear, constant, quadratic, unit)
        with np.errstate(divide="ignore"):
            amount = (size[:, None] / abs(linear)).min(axis=0, initial=1.0)
        unit = np.minimum(unit, _unit_of(amount))
    for matrix, side_size in zip(abs(quadratic), size.tolist(), strict=False):
        unit = _shrunk_for_pairs(matrix / side_size, unit, ceiling, np.maximum(product.min_dose, product.low))
    return unit


def stock_units(problem: Problem) -> Floats:
    """Likewise for the share of the total demand that a material's stock, or what must be used of it, comes to."""
    limits = np.array((problem.available, problem.must_use)) / problem.demands.sum()
    return _unit_of(limits.min(axis=0, where=limits > 0, initial=1.0))


def side_sizes(linear: Floats, constant: Floats, quadratic: Floats, unit: Floats) -> Floats:
    """How large each side's terms are where it binds, and so where the rising ones balance the falling."""
    terms = linear * unit
    rising, falling = terms.max(axis=1), -terms.min(axis=1)
    pairs = quadratic * unit * unit[:, None]
    rising[: len(pairs)] = np.maximum(rising[: len(pairs)], pairs.max(axis=(1, 2)))
    falling[: len(pairs)] = np.maximum(falling[: len(pairs)], -pairs.min(axis=(1, 2)))
    balance = np.maximum(np.minimum(rising, falling), 0.0)
    typical = np.sort(abs(linear), axis=1)[:, (len(unit) - 1) // 2]
    size = np.where(constant != 0, np.maximum(abs(constant), np.minimum(balance, typical)), balance)
    # A limit of 0 on terms of one sign keeps materials out, the faintest included.
    faintest = abs(linear).min(axis=1, where=linear != 0, initial=np.inf)
    fallback = np.where(faintest < np.inf, faintest, np.maximum(np.maximum(rising, falling), 1e-300))
    return np.where(size > 0, size, fallback)


def most_allowed(linear: Floats, limits: Floats) -> Floats:
    """The most of each material under sides b'x <= limit, were the rest of the recipe each side's most helpful one."""
    best = linear.min(axis=1, keepdims=True)
    room = limits[:, None] - best + 1e-12 * (abs(limits[:, None]) + abs(best))
    return np.divide(room, linear - best, out=np.ones_like(linear), where=linear > best).min(axis=0, initial=1.0)


def _unit_of(amount: Floats) -> Floats:
    return np.where(amount < TRACE, np.ldexp(HEADROOM, np.frexp(np.maximum(amount, LEAST_UNIT))[1] - 1), 1.0)


def _shrunk_for_pairs(matrix: Floats, unit: Floats, ceiling: Floats, floor: Floats) -> Floats:
    """Of the two materials in a potent product, the trace is the likelier one; in doubt, both are."""
    reach = np.minimum(unit, ceiling)
    terms = matrix * np.outer(reach, reach)
    likely = 2 * (unit < 1) + (floor < TRACE)
    potent = (terms * TRACE > 1) & (likely[:, None] >= likely)
    np.fill_diagonal(terms, np.sqrt(terms.diagonal()))
    amount = np.minimum(reach / terms.max(axis=1, where=potent, initial=1.0), TRACE / 2)
    return np.minimum(unit, _unit_of(np.where(potent.any(axis=1), amount, 1.0)))
