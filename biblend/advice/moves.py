"""The small moves that are open to a solution, over all products at once, free of the user's units."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from biblend.advice.limit import Limit, stock_limits
from biblend.advice.tangents import product_tangents
from biblend.base.aliases import Floats, Ints
from biblend.problem.evaluate import material_use, meets_own_limits
from biblend.problem.kinds.pairs import Pairs
from biblend.problem.kinds.polynomial import Bend
from biblend.problem.model import Problem

# Both are distances in fractions, as each row has the length 1.
BINDING = 2e-7
RELIEF = 1e-5
_TRACE = 1e-30


class Moves:
    """There is one column for each fraction that can move, and one row for each limit on them."""

    def __init__(self, problem: Problem, solution: Floats) -> None:
        self.problem, self._solution = problem, solution.copy()
        self._free = self._free_fractions()
        self.products, self._materials = np.nonzero(self._free)
        self.size = len(self.products)
        self.weights = (problem.demands / problem.demands.sum())[self.products]
        unit_costs = problem.objective.weights[self._materials]
        spread = float(np.ptp(unit_costs)) or 1.0
        self.cost = self.weights * unit_costs / spread
        self.cost_unit = spread * problem.demands.sum()
        self._linearise()

    @property
    def fractions(self) -> Floats:
        return self._solution[self._free]

    def _free_fractions(self) -> NDArray[np.bool_]:
        """Those in use, and those that can come in by a trace without breaking a dose, a count or a robust limit."""
        problem, free = self.problem, self._solution > 0
        for j, product in enumerate(problem.products):
            if (free[j] | (product.min_dose == 0)).sum() > product.max_materials:
                continue
            errors_grow = problem.perturbation == "dosed" and any(map(product.radius, product.requirements))
            for i in np.flatnonzero((product.min_dose == 0) & ~free[j]):
                trial = self._solution[j].copy()
                trial[i] = _TRACE
                free[j, i] = not errors_grow or meets_own_limits(problem, product, trial)
        return free

    def advance(self, move: Floats) -> None:
        # A trace stays, so that each recipe keeps its rows; and noise brings in no material.
        before = self.fractions
        after = before + move
        self._solution[self._free] = np.where(before > 0, np.maximum(after, _TRACE), after * (after > BINDING))
        self._linearise()

    def _linearise(self) -> None:
        problem = self.problem
        self.limits: list[Limit] = []
        self.rows: list[tuple[NDArray[np.intp], Floats]] = []
        self.row_units: list[float] = []
        self.slack: list[float] = []
        self._curvature: dict[int, tuple[Pairs | Bend, Ints]] = {}
        for j, product in enumerate(problem.products):
            columns, free = np.flatnonzero(self.products == j), np.flatnonzero(self._free[j])
            own = product_tangents(problem, product, self._solution[j], free)
            for row, slopes in enumerate(own.slopes):
                if row in own.curvature:
                    self._curvature[len(self.rows)] = own.curvature[row], free
                self._add(own.limits[row], columns, slopes - slopes.mean(), own.slack[row], abs(slopes).max())
            for row, column in enumerate(own.columns, len(own.slopes)):
                self._add(own.limits[row], columns[[column]], np.full(1, own.limits[row].sign), own.slack[row], 1)
        use, demands = material_use(problem, self._solution), problem.demands
        for i, limit in stock_limits(problem):
            if (columns := np.flatnonzero(self._materials == i)).size:
                slopes = limit.sign * demands[self.products[columns]]
                self._add(limit, columns, slopes, limit.sign * (limit.limit - use[i]), 0)

    def _add(self, limit: Limit, columns: NDArray[np.intp], slopes: Floats, slack: float, size: float) -> None:
        """`size` is that of the slopes before any were cancelled."""
        unit = max(float(np.sqrt(slopes @ slopes)), 1e-6 * size) or 1.0
        self.limits.append(limit)
        self.rows.append((columns, slopes / unit))
        self.row_units.append(unit)
        self.slack.append(slack / unit)

    def hessian(self, multipliers: Floats) -> Floats:
        hessian = np.zeros((self.size, self.size))
        for row, (pairs, free) in self._curvature.items():
            if multipliers[row]:
                columns = self.rows[row][0]
                hessian[np.ix_(columns, columns)] += 2 * multipliers[row] / self.row_units[row] * pairs.among(free)
        return hessian

    def basis(self) -> Floats:
        """Orthonormal columns that span the moves which keep each recipe's sum."""
        sums = np.equal.outer(self.products, np.arange(len(self.problem.products))).astype(float)
        return np.linalg.qr(sums, mode="complete")[0][:, sums.shape[1] :]
