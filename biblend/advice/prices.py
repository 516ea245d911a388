"""At which price an unused material would come in, and between which prices the recipes stay as they are.

An entry price is that at which the recipes cost the same with the least dose of the material in one product. All other
prices stay, and so do the choices that a minimum dose or a count forces, so a swap may bring it in sooner.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from biblend.advice.freedom import errors_grow, within_counts
from biblend.advice.moves import Moves
from biblend.advice.moves_qp import MOST_DENSE_FRACTIONS, DenseOptimum
from biblend.advice.worth import Surroundings
from biblend.base.aliases import Floats
from biblend.base.fields import Fields
from biblend.problem.evaluate import finite_or_none, material_use
from biblend.problem.model import Problem

NEAREST_ENTRIES = 8
_LINEAR_TRIALS, _CURVED_TRIALS = 240, 6  # shared among the unused materials, each of which has at least one
_MOST_JOINT_FRACTIONS = 40  # with more, a curved trial moves one product alone, and pays for scarce stock at its rate
_FAINT, _NOTICEABLE = 1e-4, 0.02  # the shares tried where there is no dose; the second, if any trace adds an error


class Prices(NamedTuple):
    """By material. None is no such price, and one that is absent was not reached in time."""

    entry_prices: dict[str, float | None]
    price_ranges: dict[str, list[float | None]]

    def to_dict(self) -> dict[str, Any]:
        return self._asdict()

    @classmethod
    def read(cls, stored: Fields, problem: Problem) -> Prices:
        def price(table: Fields, key: str) -> float | None:
            return None if table.values.get(key) is None else table.number(key)

        entries, ranges = (stored.table(key).only(dict.fromkeys(problem.materials), "material") for key in cls._fields)
        return cls(
            {name: price(entries, name) for name in entries.values},
            {name: [price(ranges.items(name), end) for end in "12"] for name in ranges.values},
        )


def find_prices(near: Surroundings, briefly: bool) -> Prices:
    """For a problem that minimises cost, once the optimum is found. `briefly` gives only the nearest entry prices."""
    problem, in_use = near.solution.problem, near.optimum.moves.in_use
    entries = _Entries(near).find(NEAREST_ENTRIES if briefly else None)
    ranges = {}
    for i in () if briefly else np.flatnonzero(in_use).tolist():
        if near.should_stop():
            break
        more, less = near.optimum.use_margins(i)
        ranges[problem.materials[i]] = [_tidy(problem.cost[i], change) for change in (-more, less)]
    return Prices({problem.materials[i]: _tidy(problem.cost[i], -entries[i]) for i in sorted(entries)}, ranges)


def _tidy(price: float, change: float) -> float | None:
    if abs(change) <= 1e-9 * abs(price):
        return float(price)
    return 0.0 if abs(price + change) < 1e-9 * abs(price) else finite_or_none(float(f"{price + change:.12g}"))


class _Entries:
    def __init__(self, near: Surroundings) -> None:
        self._near, self._optimum, self._moves = near, near.optimum, near.optimum.moves
        self._problem, self._is_linear = near.solution.problem, near.solution.problem.is_linear
        self._has_ties = near.optimum.has_ties
        rows = zip(self._moves.rows, self._optimum.multipliers.tolist(), strict=False)
        self._scarce = [(row, multiplier) for row, multiplier in rows if row.limit.kind == "stock" and multiplier > 0]
        self._before: dict[int, float] = {}

    def find(self, most: int | None) -> dict[int, float]:
        """By material, how far its price must fall. The nearest are taken first."""
        unused, found = np.flatnonzero(~self._moves.in_use), dict[int, float]()
        reduced = self._moves.reduced_scores(self._optimum.multipliers, unused)
        trials = max((_LINEAR_TRIALS if self._is_linear else _CURVED_TRIALS) // max(len(unused), 1), 1)
        nearness = reduced.min(axis=0) / np.maximum(abs(self._problem.cost[unused]), 1e-100)
        for place in np.argsort(nearness, kind="stable")[:most].tolist():
            i, fall, failures, tried = int(unused[place]), math.inf, 0, 0
            for j in np.argsort(reduced[:, place], kind="stable").tolist():
                # To first order is the best case, so products further down cannot do better.
                if reduced[j, place] >= fall - 1e-9 * abs(fall) or tried >= trials or failures > trials:
                    break
                if self._near.should_stop():
                    return found
                if self._may_take(j, i):
                    own = self._fall(j, i, float(reduced[j, place]))
                    fall, failures, tried = min(fall, own), failures + (own == math.inf), tried + (own < math.inf)
            found[i] = max(fall, 0.0)
        return found

    def _may_take(self, j: int, i: int) -> bool:
        product, used = self._problem.products[j], self._moves.solution[j] > 0
        used[i] = True
        fits = product.high[i] > 0 and product.high[i] >= product.min_dose[i] and self._problem.available[i] > 0
        return bool(fits) and within_counts(product, used)

    def _fall(self, j: int, i: int, to_first_order: float) -> float:
        product = self._problem.products[j]
        jumps = errors_grow(self._problem, product)
        if not (product.min_dose[i] or jumps or self._has_ties):
            return to_first_order
        if self._is_linear and not isinstance(self._optimum, DenseOptimum):
            return self._optimum.entering(j, i)
        faintest = (_NOTICEABLE if jumps else _FAINT) * self._moves.all_scales[j, i]
        return self._curved_fall(j, i, product.min_dose[i] or min(faintest, product.high[i]))

    def _curved_fall(self, j: int, i: int, share: float) -> float:
        """Tangents do not reach as far as a dose, so the recipes settle again with the material in."""
        problem, solution, row = self._problem, self._moves.solution.copy(), j
        if self._moves.size > _MOST_JOINT_FRACTIONS or not self._scarce:
            problem, solution, row = self._alone(j), solution[[j]], 0
        if (key := j - row) not in self._before:
            self._before[key] = self._settled(problem, solution, roughly=False)
        product = problem.products[row]
        low, high = product.low.copy(), product.high.copy()
        low[i] = high[i] = share
        solution[row] *= 1 - share
        solution[row, i] = share
        products = (*problem.products[:row], replace(product, low=low, high=high), *problem.products[row + 1 :])
        added = self._settled(replace(problem, products=products), solution, share > 10 * _FAINT) - self._before[key]
        return added / (share * product.demand) if math.isfinite(added) else math.inf

    def _settled(self, problem: Problem, solution: Floats, roughly: bool) -> float:
        moves = Moves(problem, solution, more_materials=False)
        return (
            DenseOptimum(moves, self._near.should_stop, roughly).score
            if moves.size <= MOST_DENSE_FRACTIONS
            else math.inf
        )

    def _alone(self, j: int) -> Problem:
        problem, moves = self._problem, self._moves
        others = material_use(problem, moves.solution) - problem.demands[j] * moves.solution[j]
        cost, available, must_use = problem.cost.copy(), problem.available - others, problem.must_use - others
        for row, multiplier in self._scarce:
            i = problem.materials.index(row.limit.subject)
            cost[i] += row.limit.sign * multiplier * moves.score_unit * row.relief
            available[i], must_use[i] = math.inf, 0.0
        available, must_use = np.maximum(available, 0), np.maximum(must_use, 0)
        return replace(problem, products=(problem.products[j],), cost=cost, available=available, must_use=must_use)
