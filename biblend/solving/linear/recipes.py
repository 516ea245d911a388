"""Quick recipes for a linear problem from LPs alone, with no claim that they are the cheapest."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from biblend.base.aliases import Floats
from biblend.problem.evaluate import material_use
from biblend.solving.linear.lp import CheckedLP
from biblend.solving.linear.model import FractionModel

_REMOVAL_TRIES = 10


def descend(model: FractionModel, lp: CheckedLP) -> Iterator[Floats]:
    """Solutions with ever fewer materials, each time without the least used one that can be spared."""
    ceiling = model.ceiling.copy()
    needed = model.required.any(axis=0) | (model.problem.must_use > 0)
    solution = _dive(model, lp, ceiling)
    while solution is not None:
        yield solution
        use = material_use(model.problem, solution)
        ceiling[:, ~solution.any(axis=0)] = 0
        spare = [i for i in np.argsort(use) if use[i] > 0 and not needed[i]]
        solution = None
        for material in spare[:_REMOVAL_TRIES]:
            without = ceiling.copy()
            without[:, material] = 0
            if (solution := _dive(model, lp, without)) is not None:
                break


def _dive(model: FractionModel, lp: CheckedLP, ceiling: Floats) -> Floats | None:
    """Round each product's smallest offending fraction, to 0 or to its dose, until none is left."""
    low, high = model.least.copy(), ceiling.copy()
    solution = lp.solve(low, high).fractions
    while solution is not None:
        used = solution > 0
        crowded = (used.sum(axis=1) > model.max_materials)[:, None]
        offending = used & (low == 0) & (crowded | (solution < model.floor))
        if not offending.any():
            return None if crowded.any() else solution
        products = np.flatnonzero(offending.any(axis=1))
        place = products, np.where(offending, solution, np.inf).argmin(axis=1)[products]
        can_rise = ~crowded[products, 0]
        before = high[place]
        for rise in (can_rise & (solution[place] >= model.floor[place] / 2), can_rise):
            low[place], high[place] = model.floor[place] * rise, before * rise
            if (solution := lp.solve(low, high).fractions) is not None:
                break
    return None
