"""Rounding doses and counts by a series of HiGHS's LPs, with no claim that the recipes are the cheapest."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from biblend.base.aliases import Flags, Floats
from biblend.solving.joint.model import FractionModel
from biblend.solving.joint.relaxation import Box, Relaxation

_STEPS_PER_PRODUCT = 50


class _Point(NamedTuple):
    """Limits on the fractions, and the LP's solution within them."""

    low: Floats
    high: Floats
    solution: Floats


def dive(model: FractionModel, lp: Relaxation, low: Floats, high: Floats, start: Floats | None) -> Floats | None:
    """A solution within these limits that keeps the doses and each product's count, if one is found soon.

    `start` is the LP's solution within them, if that is known.
    """
    if start is None and (start := lp.solve(Box(low, high)).fractions) is None:
        return None
    solution = _round_all_at_once(model, lp, _Point(low, high, start))
    return _round_one_by_one(model, lp, _Point(low, high, start)) if solution is None else solution


def _round_all_at_once(model: FractionModel, lp: Relaxation, point: _Point | None) -> Floats | None:
    """Each product's smallest offending fraction goes to 0 or to its dose, whichever is nearer."""
    while point:
        offending, crowded = _offending(model, point)
        if not offending.any():
            return None if crowded.any() else point.solution
        products = np.flatnonzero(offending.any(axis=1))
        place = products, _urgency(model, point, offending).argmin(axis=1)[products]
        fractions = point.solution[place]
        rise = (fractions == 0) | (~crowded[products] & (fractions >= model.floor[place] / 2))
        point = _decided(model, lp, point, place, rise)
    return None


def _round_one_by_one(model: FractionModel, lp: Relaxation, point: _Point) -> Floats | None:
    """Slower, but a product that meets a dead end goes back without undoing the others."""
    while (offending := _offending(model, point))[0].any():
        product, waiting = int(offending[0].any(axis=1).argmax()), [point]
        for _ in range(_STEPS_PER_PRODUCT):
            own = _offending(model, point := waiting.pop())[0][product]
            if not own.any():
                break
            place = product, int(_urgency(model, point, _offending(model, point)[0])[product].argmin())
            children = [child for rise in (False, True) if (child := _decided(model, lp, point, place, rise))]
            waiting += sorted(children, key=lambda child: -np.vdot(model.cost, child.solution))
            if not waiting:
                return None
        else:
            return None
    return None if offending[1].any() else point.solution


def _offending(model: FractionModel, point: _Point) -> tuple[Flags, Flags]:
    """The undecided fractions that are short of their dose or could mend a count, and the crowded products."""
    used = point.solution > 0
    surplus = used & (used.sum(axis=1) > model.max_materials)[:, None]
    wanted = np.zeros_like(used)
    if model.groups:
        surplus |= used & model.groups.crowded(used)
        wanted = model.groups.lacking(used) & (point.high > 0)
    return wanted | (used & (point.low == 0) & (surplus | (point.solution < model.floor))), surplus.any(axis=1)


def _urgency(model: FractionModel, point: _Point, offending: Flags) -> Floats:
    """Least for the offending fraction to decide first: the smallest, or the cheapest that a group could take in."""
    by_cost = model.cost.argsort(axis=1).argsort(axis=1) - model.cost.shape[1] if model.groups else 0.0
    return np.where(offending, np.where(point.solution > 0, point.solution, by_cost), np.inf)


def _decided(model: FractionModel, lp: Relaxation, point: _Point, place: Any, rise: Flags | bool) -> _Point | None:
    """A fraction with no dose keeps what it has when it is to stay."""
    low, high = point.low.copy(), point.high.copy()
    low[place] = np.where(model.floor[place] > 0, model.floor[place], point.solution[place]) * rise
    high[place] *= rise
    solution = lp.solve(Box(low, high)).fractions
    return None if solution is None else _Point(low, high, solution)
