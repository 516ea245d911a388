"""Quick recipes for a linear problem from LPs alone, with no claim that they are the cheapest."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from biblend.base.aliases import Flags, Floats
from biblend.problem.evaluate import material_use
from biblend.solving.linear.lp import CheckedLP
from biblend.solving.linear.model import FractionModel

_REMOVAL_TRIES = 10
_STEPS_PER_PRODUCT = 50


class _Box(NamedTuple):
    """Limits on the fractions, and the LP's solution within them."""

    low: Floats
    high: Floats
    solution: Floats


def descend(model: FractionModel, lp: CheckedLP) -> Iterator[Floats]:
    """Solutions with ever fewer materials, each time without the least used one that can be spared."""
    ceiling = model.ceiling.copy()
    needed = model.required.any(axis=0) | (model.problem.must_use > 0)
    solution = dive(model, lp, model.least, ceiling)
    while solution is not None:
        yield solution
        use = material_use(model.problem, solution)
        ceiling[:, ~solution.any(axis=0)] = 0
        spare = [i for i in np.argsort(use) if use[i] > 0 and not needed[i]]
        solution = None
        for material in spare[:_REMOVAL_TRIES]:
            without = ceiling.copy()
            without[:, material] = 0
            if (solution := dive(model, lp, model.least, without)) is not None:
                break


def dive(model: FractionModel, lp: CheckedLP, low: Floats, high: Floats) -> Floats | None:
    """A solution within these limits that keeps the doses and each product's count, if one is found soon."""
    if (start := lp.solve(low, high).fractions) is None:
        return None
    solution = _round_all_at_once(model, lp, _Box(low, high, start))
    return _round_one_by_one(model, lp, _Box(low, high, start)) if solution is None else solution


def _round_all_at_once(model: FractionModel, lp: CheckedLP, box: _Box | None) -> Floats | None:
    """Each product's smallest offending fraction goes to 0 or to its dose, whichever is nearer."""
    while box:
        offending, crowded = _offending(model, box)
        if not offending.any():
            return None if crowded.any() else box.solution
        products = np.flatnonzero(offending.any(axis=1))
        place = products, np.where(offending, box.solution, np.inf).argmin(axis=1)[products]
        box = _decided(model, lp, box, place, ~crowded[products] & (box.solution[place] >= model.floor[place] / 2))
    return None


def _round_one_by_one(model: FractionModel, lp: CheckedLP, box: _Box) -> Floats | None:
    """Slower, but a product that meets a dead end goes back without undoing the others."""
    while (offending := _offending(model, box))[0].any():
        product, waiting = int(offending[0].any(axis=1).argmax()), [box]
        for _ in range(_STEPS_PER_PRODUCT):
            own = _offending(model, box := waiting.pop())[0][product]
            if not own.any():
                break
            place = product, int(np.where(own, box.solution[product], np.inf).argmin())
            children = [child for rise in (False, True) if (child := _decided(model, lp, box, place, rise))]
            waiting += sorted(children, key=lambda child: -np.vdot(model.cost, child.solution))
            if not waiting:
                return None
        else:
            return None
    return None if offending[1].any() else box.solution


def _offending(model: FractionModel, box: _Box) -> tuple[Flags, Flags]:
    """The undecided fractions that are short of their dose or in a crowded product, and the crowded products."""
    used = box.solution > 0
    crowded = used.sum(axis=1) > model.max_materials
    return used & (box.low == 0) & (crowded[:, None] | (box.solution < model.floor)), crowded


def _decided(model: FractionModel, lp: CheckedLP, box: _Box, place: Any, rise: Flags | bool) -> _Box | None:
    """A fraction with no dose keeps what it has when it is to stay."""
    low, high = box.low.copy(), box.high.copy()
    low[place] = np.where(model.floor[place] > 0, model.floor[place], box.solution[place]) * rise
    high[place] *= rise
    solution = lp.solve(low, high).fractions
    return None if solution is None else _Box(low, high, solution)
