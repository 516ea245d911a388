"""At which price an unused material would come in, and between which prices the recipes stay as they are.

An entry price is that at which the recipes cost the same with the least dose of the material in one product. All other
prices stay, and so do the choices that a minimum dose or a count forces, so a swap may bring it in sooner. With curved
limits a larger share can pay before a small one does, so a few of those are tried too.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, pairwise, zip_longest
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
_LARGER = (0.02, 0.1, 0.25, 0.5, 0.75, 1.0)  # of the most that a product can take
_LARGER_TRIALS = 40  # in all, as each costs as much as the rates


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
    search = _Entries(near)
    entries = search.find(NEAREST_ENTRIES if briefly else None)
    ranges = {}
    for i in () if briefly else np.flatnonzero(in_use).tolist():
        if near.should_stop():
            break
        more, less = near.optimum.use_margins(i)
        ranges[problem.materials[i]] = [_tidy(problem.cost[i], change) for change in (-more, less)]
    if not problem.is_linear:  # last, so that it takes no time from the rest
        entries = search.with_larger_shares(entries)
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
        self._before: dict[tuple[int | None, bool], float] = {}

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

    def with_larger_shares(self, falls: dict[int, float]) -> dict[int, float]:
        """Each material gets its most promising product before any gets a second."""
        falls, left = dict(falls), _LARGER_TRIALS
        reduced = self._moves.reduced_scores(self._optimum.multipliers, np.array(list(falls), int))
        takers = [
            [(j, i) for j in np.argsort(own, kind="stable").tolist() if self._moves.made[j] and self._may_take(j, i)]
            for i, own in zip(falls, reduced.T, strict=True)
        ]
        for j, i in filter(None, chain(*zip_longest(*takers))):
            for fall in self._larger_falls(j, i, falls[i]):
                falls[i], left = max(fall, 0.0), left - 1
            if left <= 0 or self._near.should_stop():
                break
        return falls

    def _larger_falls(self, j: int, i: int, known: float) -> Iterator[float]:
        """For one stretch of shares after another, until two have given no recipe."""
        product = self._problem.products[j]
        most = min(product.high[i], 1 - product.low.sum(), self._problem.available[i] / product.demand)
        ends = sorted({max(part * most, product.min_dose[i]) for part in _LARGER})
        failures = 0
        for least, greatest in pairwise(ends):
            fall = self._curved_fall(j, i, least, greatest, known if math.isfinite(known) else 0.0)
            yield (known := min(known, fall))
            if (failures := failures + (fall == math.inf)) == 2:
                return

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
        share = product.min_dose[i] or min(faintest, product.high[i])
        return self._curved_fall(j, i, share, share)

    def _curved_fall(self, j: int, i: int, least: float, greatest: float, discount: float = 0.0) -> float:
        """Tangents do not reach as far as a dose, so the recipes settle again with the material in.

        At the `discount` that is known to bring it in, its share settles where a smaller one would do.
        """
        problem, solution, row, alone = self._problem, self._moves.solution.copy(), j, None
        is_small = least == greatest  # the rate of a scarce stock reaches no further
        if self._moves.size > _MOST_JOINT_FRACTIONS or not self._scarce:
            problem, solution, row, alone = self._alone(j, at_rates=is_small), solution[[j]], 0, j
        if (key := (alone, is_small)) not in self._before:
            self._before[key] = self._settled(problem, solution, roughly=False)[0]
        product = problem.products[row]
        low, high, cost = product.low.copy(), product.high.copy(), problem.cost.copy()
        low[i], high[i], cost[i] = least, greatest, cost[i] - discount
        solution[row] *= 1 - greatest
        solution[row, i] = greatest
        products = (*problem.products[:row], replace(product, low=low, high=high), *problem.products[row + 1 :])
        score, settled = self._settled(replace(problem, products=products, cost=cost), solution, least > 10 * _FAINT)
        # At a large share a free total may move far, and other products may take some too.
        added, use = score - self._before[key], least * product.demand if is_small else problem.demands @ settled[:, i]
        return float(discount + added / use) if math.isfinite(added) and use > 0 else math.inf

    def _settled(self, problem: Problem, solution: Floats, roughly: bool) -> tuple[float, Floats]:
        """The score and the recipes."""
        moves = Moves(problem, solution, more_materials=False)
        if moves.size > MOST_DENSE_FRACTIONS:
            return math.inf, solution
        optimum = DenseOptimum(moves, self._near.should_stop, roughly)
        return (optimum.score, moves.moved(optimum.move)) if optimum.found else (math.inf, solution)

    def _alone(self, j: int, at_rates: bool) -> Problem:
        problem, moves = self._problem, self._moves
        others = material_use(problem, moves.solution) - problem.demands[j] * moves.solution[j]
        cost, available, must_use = problem.cost.copy(), problem.available - others, problem.must_use - others
        for row, multiplier in self._scarce if at_rates else ():
            i = problem.materials.index(row.limit.subject)
            cost[i] += row.limit.sign * multiplier * moves.score_unit * row.relief
            available[i], must_use[i] = math.inf, 0.0
        available, must_use = np.maximum(available, 0), np.maximum(must_use, 0)
        return replace(problem, products=(problem.products[j],), cost=cost, available=available, must_use=must_use)
