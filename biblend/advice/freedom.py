"""Which fractions of a solution can move a little, and what counts as a little for each."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from biblend.advice.tangents import Tangent
from biblend.base.aliases import Flags, Floats
from biblend.problem.evaluate import TOLERANCE, meets_own_limits
from biblend.problem.model import Problem, Product

TRACE = 1e-30
_MOST_PAIRED = 1000
_ORDINARY = 1e-2  # a material that matters only in smaller fractions is measured on a finer scale


def errors_grow(problem: Problem, product: Product) -> bool:
    """Whether one more material makes the dosing errors larger, however little of it there is."""
    return problem.perturbation == "dosed" and any(map(product.radius, product.requirements))


def within_counts(product: Product, used: Flags) -> bool:
    return used.sum() <= product.max_materials and all(
        used[group.members].sum() <= group.most for group in product.group_counts
    )


def free_fractions(
    problem: Problem, product: Product, recipe: Floats, tangents: Sequence[Tangent], allowed: Flags
) -> Flags:
    """Those in use, and those `allowed` that can all come in by a trace without breaking a limit."""
    used = recipe > 0
    entering = allowed & ~used & (product.min_dose == 0)
    for group in product.group_counts:
        if (used | entering)[group.members].sum() > group.most:
            entering[group.members] = False
    if not within_counts(product, used | entering):
        return used
    for i in np.flatnonzero(entering) if errors_grow(problem, product) else ():
        trial = recipe.copy()
        trial[i] = TRACE
        entering[i] = meets_own_limits(problem, product, trial)
    for each in tangents:
        # A limit such as A * B <= 0 has no slope while both are out, so its tangent would let them in together.
        if each.curve and each.slack <= TOLERANCE * each.size and entering.any():
            slopes, candidates = each.slope - each.slope[recipe.argmax()], np.flatnonzero(entering)
            if abs(slopes[used]).max() <= TOLERANCE * each.size:
                level = candidates[abs(slopes[candidates]) <= TOLERANCE * each.size]
                entering[level if len(level) > _MOST_PAIRED else level[each.curve.among(level).any(axis=0)]] = False
    return used | entering


def fraction_scales(
    product: Product, recipe: Floats, tangents: Sequence[Tangent], stock_shares: Floats, scores: Floats
) -> Floats:
    """1 for most materials, and less for one whose traces already matter to a limit or to the objective."""
    rows = [(each.slope, each.size) for each in tangents] + [(scores, float(abs(scores) @ recipe))]
    steepness = np.reshape([slope / size for slope, size in rows if size > 0], (-1, len(recipe)))
    telling = 1 / abs(steepness).max(axis=0, initial=1.0)
    for shares in (product.low, product.high, product.min_dose, *stock_shares):
        telling = np.where(shares > 0, np.minimum(telling, shares), telling)
    return np.minimum(np.maximum(telling, recipe) / _ORDINARY, 1.0)
