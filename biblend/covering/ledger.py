"""What a cell needs of the things that products share, and the limits on the sum over all products.

A row of needs is: the least cost (D f^L); the least use of each scarce material (D b^L); minus the greatest use of
each material that must be used; and, under LP bounds, the least cost at the stock prices of each group of counts.
"Cost" stands for the objective's score, whatever the objective.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from biblend.base.aliases import Flags, Floats, Ints
from biblend.covering.kernels.room import find_room, lower_least, spread_to_supersets
from biblend.problem.evaluate import TOLERANCE
from biblend.problem.model import Problem


@dataclass(eq=False)
class Ledger:
    problem: Problem
    within: float
    group_of: Ints
    """For each count from 0, its row of `prices`, or -1 if no solution has that count."""
    prices: Floats
    """[group, stock]. Under vertex bounds there are no rows, and all counts are in group 0."""
    _latest_limits: dict[bytes, Floats] = field(default_factory=dict, repr=False)

    @classmethod
    def unpriced(cls, problem: Problem, within: float) -> Ledger:
        group_of = np.array([-1] + [0] * len(problem.materials))
        return cls(problem, within, group_of, np.empty((0, len(_stocks(problem)))))

    @cached_property
    def stock_rows(self) -> Floats:
        """Stock says: stock_rows @ total use <= stock_limits."""
        rows = np.zeros((self.stocks, len(self.problem.materials)))
        for row, (material, sign, _) in zip(rows, _stocks(self.problem), strict=True):
            row[material] = sign
        return rows

    @cached_property
    def stock_limits(self) -> Floats:
        return np.array([sign * amount for _, sign, amount in _stocks(self.problem)], float)

    @property
    def stocks(self) -> int:
        return self.prices.shape[1]

    @property
    def priced(self) -> int:
        return len(self.prices)

    @property
    def width(self) -> int:
        return 1 + self.stocks + self.priced

    @cached_property
    def names(self) -> list[str]:
        materials = self.problem.materials
        stocks = [f"{'use' if sign > 0 else '-use'}:{materials[i]}" for i, sign, _ in _stocks(self.problem)]
        return ["cost", *stocks, *(f"priced:{group}" for group in range(self.priced))]

    @cached_property
    def weights(self) -> Floats:
        """[product, need, material]: the linear part of the needs of one unit."""
        costs = [score.linear + score.constant for score in self.problem.objective.unit_scores]
        return np.array([np.vstack([cost, self.stock_rows, cost + self.prices @ self.stock_rows]) for cost in costs])

    @cached_property
    def curves(self) -> list[Floats]:
        """Per product, the A of the x'Ax that one unit adds to each of its costs. It is empty if they are linear."""
        scores = self.problem.objective.unit_scores
        return [score.matrix() if score.degree > 1 else np.empty((0, 0)) for score in scores]

    @cached_property
    def is_cost(self) -> Flags:
        """Per need: whether it is the cost, plain or priced."""
        return np.array([True] + [False] * self.stocks + [True] * self.priced)

    @cached_property
    def sizes(self) -> Floats:
        """Per need, the most that its terms can come to in a solution."""
        curved = max(abs(curve).max(initial=0.0) for curve in self.curves)
        return (abs(self.weights).max(axis=(0, 2)) + curved * self.is_cost) * self.problem.demands.sum()

    @cached_property
    def quantum(self) -> Floats:
        """Needs and limits are multiples of this. Their sums are then exact, and no order of work changes a test."""
        return np.ldexp(1.0, np.frexp(self.sizes)[1] - 42)

    def round_down(self, needs: Floats) -> Floats:
        return np.floor(needs / self.quantum) * self.quantum

    def needs_at(self, product: int, recipes: Floats) -> Floats:
        """[..., need] of recipes [..., material], not yet rounded."""
        demand, curve = self.problem.demands[product], self.curves[product]
        needs = recipes @ (demand * self.weights[product]).T
        if len(curve):
            needs[..., self.is_cost] += demand * (recipes @ curve * recipes).sum(axis=-1, keepdims=True)
        return needs

    def needs_in(self, product: int, simplices: Floats) -> Floats:
        """[cell, need]: no recipe in these cells [cell, corner, material] needs less.

        A quadratic is a weighted mean of its Bernstein coefficients. Each of those is the mean of its values at two
        corners, less d'Ad / 2 along the edge d between them.
        """
        needs = self.needs_at(product, simplices).min(axis=1)
        if len(curve := self.curves[product]):
            pairs = simplices @ curve @ simplices.transpose(0, 2, 1)
            own = np.diagonal(pairs, axis1=1, axis2=2)
            sag = ((own[:, :, None] + own[:, None]) / 2 - pairs).max(axis=(1, 2))
            needs -= (self.problem.demands[product] * sag[:, None] + self.quantum) * self.is_cost
        return self.round_down(needs)

    def limits(self, best_cost: Floats) -> Floats:
        """[count, need] for the solutions that are wanted, with room for the tolerance that recipes are allowed."""
        key, known = best_cost.tobytes(), self._latest_limits
        if key not in known:
            cost = best_cost * (1 + self.within * np.sign(best_cost)) + TOLERANCE * self.sizes[0]
            limits = self._limits(cost, self.stock_limits + TOLERANCE * abs(self.stock_limits)) + 1024 * self.quantum
            known = self._latest_limits = {key: limits}
        return known[key]

    def limits_to_beat(self, best_cost: Floats) -> Floats:
        """[count, need] for the solutions that are within stock and cheaper by more than noise."""
        limits = self._limits(best_cost * (1 - 1e-8 * np.sign(best_cost)), self.stock_limits) + 16 * self.quantum
        limits[:, 0] -= 32 * self.quantum[0]
        return limits

    def no_cells(self) -> Floats:
        """[face, need]: the least needs of an empty list. With cells, the costs are φ and the uses give β."""
        return np.full((1 << len(self.problem.materials), self.width), math.inf)

    def least_of(self, faces: Ints, needs: Floats) -> Floats:
        least = self.no_cells()
        lower_least(least, faces, needs)
        return least

    def room(self, least: Floats, inside: list[int], limits: Floats, joint: bool = True) -> Floats:
        """[face, group, need]: what is left for the products `inside`, given each product's least needs."""
        spread, is_inside = least.copy(), np.zeros(len(least), bool)
        is_inside[inside] = True
        spread_to_supersets(spread)
        room = np.empty((least.shape[1], max(self.priced, 1), self.width))
        find_room(spread, is_inside, limits, self.group_of, joint, room)
        return room

    def cost_bounds(self, least: Floats, limits: Floats) -> Floats:
        """Per count from 1, a lower bound on the cost of the solutions that meet the limits."""
        spread = least.copy()
        spread_to_supersets(spread)
        total = spread.sum(axis=0)
        sets = np.flatnonzero((total <= limits[np.bitwise_count(np.arange(len(total)))]).all(axis=1))
        return self.least_cost_by_count(sets, total[sets, 0])

    def least_cost_by_count(self, faces: Ints, costs: Floats) -> Floats:
        least = np.full(len(self.group_of), math.inf)
        np.minimum.at(least, np.bitwise_count(faces), costs)
        return np.minimum.accumulate(least)[1:]

    def _limits(self, cost: Floats, stock: Floats) -> Floats:
        limits = np.full((len(cost), self.width), math.inf)
        limits[:, 0], limits[:, 1 : 1 + self.stocks] = cost, stock
        for group, prices in enumerate(self.prices):
            counts = self.group_of == group
            limits[counts, 1 + self.stocks + group] = cost[counts] + prices @ stock
        limits[self.group_of < 0] = -math.inf
        return self.round_down(limits)


def _stocks(problem: Problem) -> list[tuple[int, float, float]]:
    """(material, sign, amount) for each stock that could run out, then for each amount that must be used."""
    scarce = np.flatnonzero((problem.available > 0) & (problem.available < problem.demands.sum())).tolist()
    needed = np.flatnonzero(problem.must_use > 0).tolist()
    return [(i, 1.0, problem.available[i]) for i in scarce] + [(i, -1.0, problem.must_use[i]) for i in needed]
