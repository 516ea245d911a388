"""The best solutions known, F^U, and the pairing of feasible vertices that finds better ones."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from biblend.base.aliases import Floats
from biblend.covering.kernels.dominance import Rows
from biblend.covering.ledger import Ledger
from biblend.covering.partners import Matcher, index_of
from biblend.covering.rows import Pause, joined, nothing, rows_at, undominated, undominated_sums
from biblend.problem.evaluate import breaches, material_count

_MOST_PAIRS = 200_000  # tried at each product in between, where there are three or more


class Recipes(NamedTuple):
    """Feasible vertices of one product."""

    rows: Rows
    points: Floats


class Incumbents:
    def __init__(self, ledger: Ledger, solutions: Iterable[Floats]) -> None:
        self._ledger = ledger
        n = len(ledger.problem.materials)
        self.best_cost = np.full(n + 1, math.inf)
        """By the most materials, from 0."""
        self.solutions: dict[int, Floats] = {}
        self._recipes: list[list[Recipes]] = [[] for _ in ledger.problem.products]
        self.has_news = False
        for solution in solutions:
            self._accept(solution)

    def add(self, product: int, new: Recipes) -> None:
        if len(new.points):
            self._recipes[product].append(new)
            self.has_news = True

    def pair(self, pause: Pause) -> None:
        """Add up one recipe of each product in every undominated way that beats the best cost at its count."""
        ledger, self.has_news = self._ledger, False
        if not all(self._recipes):
            return
        *earlier, last = recipes = [self._reduced(product, pause) for product in range(len(self._recipes))]
        least = np.array([ledger.least_of(*own.rows) for own in recipes])
        limits = ledger.limits_to_beat(self.best_cost)
        sums, picks = nothing(ledger), np.empty((1, 0), np.int64)
        for product, (rows, _) in enumerate(earlier):
            if product == 0:
                sums, picks = rows, np.arange(len(rows.faces))[:, None]
                continue
            if (excess := len(picks) * len(rows.faces) // _MOST_PAIRS) > 0:
                spread = np.argsort(sums.needs[:, 0])[:: excess + 1]
                sums, picks = rows_at(sums, spread), picks[spread]
            room = ledger.room(least, list(range(product + 1)), limits)
            sums, origins = undominated_sums(ledger, sums, rows, room, pause)
            picks = np.column_stack((picks[origins // len(rows.faces)], origins % len(rows.faces)))
        useful = np.flatnonzero(Matcher(index_of(sums), nothing(ledger), limits).witnesses(last.rows) >= 0)
        if not len(useful):
            return
        room = ledger.room(least, list(range(len(recipes))), limits)
        sums, origins = undominated_sums(ledger, sums, rows_at(last.rows, useful), room, pause, by_cost=True)
        picks = np.column_stack((picks[origins // len(useful)], useful[origins % len(useful)]))
        counts = np.bitwise_count(sums.faces)
        for row in np.lexsort((sums.needs[:, 0], counts)).tolist():
            if sums.needs[row, 0] <= limits[counts[row], 0]:
                solution = np.array([own.points[pick] for own, pick in zip(recipes, picks[row], strict=True)])
                if not breaches(ledger.problem, solution):
                    self._accept(solution)
                    limits = ledger.limits_to_beat(self.best_cost)

    def _reduced(self, product: int, pause: Pause) -> Recipes:
        parts = self._recipes[product]
        if len(parts) > 1:
            rows, origins = undominated(self._ledger, joined([part.rows for part in parts]), pause=pause)
            parts[:] = [Recipes(rows, np.concatenate([part.points for part in parts])[origins])]
        return parts[0]

    def _accept(self, solution: Floats) -> None:
        count, cost = material_count(solution), self._ledger.problem.objective.score(solution)
        if cost < self.best_cost[count]:
            self.solutions[count] = solution
            self.best_cost[count:] = np.minimum(self.best_cost[count:], cost)
