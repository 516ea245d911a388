"""The best solutions known, F^U, and the pairing of feasible vertices that finds better ones."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from biblend.kernels.cover.dominance import Rows
from biblend.kernels.jit import Floats, Ints
from biblend.problem.evaluate import breaches, material_count, solution_cost
from biblend.regions.ledger import Ledger
from biblend.regions.rows import Pause, joined, no_rows, nothing, undominated, undominated_sums

_MOST_SUMS = 2000  # carried from one product to the next, where there are three or more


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
        self._recipes = [Recipes(no_rows(ledger), np.empty((0, n))) for _ in ledger.problem.products]
        self.has_news = False
        for solution in solutions:
            self._accept(solution)

    def add(self, product: int, new: Recipes) -> None:
        if len(new.points):
            old = self._recipes[product]
            rows, origins = undominated(self._ledger, joined([old.rows, new.rows]))
            self._recipes[product] = Recipes(rows, np.concatenate((old.points, new.points))[origins])
            self.has_news |= bool((origins >= len(old.points)).any())

    def pair(self, pause: Pause) -> None:
        """Add up one recipe of each product in every undominated way that beats the best cost at its count."""
        ledger, self.has_news = self._ledger, False
        least = np.array([ledger.least_of(*recipes.rows) for recipes in self._recipes])
        limits = ledger.limits_to_beat(self.best_cost)
        sums, picks = nothing(ledger), np.empty((1, 0), np.int64)
        for product, (rows, _) in enumerate(self._recipes):
            if len(picks) > _MOST_SUMS and product > 1:
                spread = np.argsort(sums.needs[:, 0])[:: len(picks) // _MOST_SUMS + 1]
                sums, picks = Rows(sums.faces[spread], sums.needs[spread]), picks[spread]
            room = ledger.room(least, list(range(product + 1)), limits)
            sums, origins = undominated_sums(ledger, sums, rows, room, pause)
            if not len(origins):
                return
            picks = np.column_stack((picks[origins // len(rows.faces)], origins % len(rows.faces)))
        counts = np.bitwise_count(sums.faces)
        for row in np.lexsort((sums.needs[:, 0], counts)).tolist():
            if sums.needs[row, 0] <= limits[counts[row], 0] and self._offer(picks[row]):
                limits = ledger.limits_to_beat(self.best_cost)

    def _offer(self, picks: Ints) -> bool:
        solution = np.array([recipes.points[pick] for recipes, pick in zip(self._recipes, picks, strict=True)])
        return not breaches(self._ledger.problem, solution) and self._accept(solution)

    def _accept(self, solution: Floats) -> bool:
        count, cost = material_count(solution), solution_cost(self._ledger.problem, solution)
        if cost >= self.best_cost[count]:
            return False
        self.solutions[count] = solution
        self.best_cost[count:] = np.minimum(self.best_cost[count:], cost)
        return True
