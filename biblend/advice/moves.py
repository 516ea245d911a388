"""The small moves that are open to a solution, over all products at once, free of the user's units."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biblend.advice.freedom import TRACE, fraction_scales, free_fractions
from biblend.advice.limit import Limit, demand_limits, stock_limits
from biblend.advice.tangents import Curve, Tangent, Tangents, product_tangents, requirement_tangents
from biblend.base.aliases import Floats, Ints
from biblend.problem.amounts import is_made
from biblend.problem.evaluate import material_use, materials_of
from biblend.problem.model import Problem

# Both are distances in the columns' scales, as each row has the length 1.
BINDING = 2e-7
RELIEF = 1e-5


class Row(NamedTuple):
    limit: Limit
    columns: Ints
    slopes: Floats
    slack: float
    relief: float
    """The slack that one unit of the limit gives."""


class _Block(NamedTuple):
    """A product's rows, for any material: its slopes in the first of them, less the shifts, over the units."""

    rows: Ints
    slopes: Floats
    shifts: Floats
    units: Floats


class Moves:
    """There is one column for each fraction that can move, and one row for each limit on them.

    A column counts in its own scale. Those of a free total are shares of a fixed amount, so their sum may change.
    `problem` has its amounts chosen. Unless `more_materials`, none comes in that no product uses.
    """

    def __init__(self, problem: Problem, solution: Floats, more_materials: bool = True) -> None:
        self.problem, self.solution = problem, solution.copy()
        self.made = np.array([is_made(product) for product in problem.products])
        self.in_use = materials_of(solution[self.made])
        usual = problem.demands[self.made].max() if self.made.any() else 1.0
        self.amounts = np.where(self.made, problem.demands, usual)
        scores, allowed = problem.objective.slopes(solution), materials_of(solution) | more_materials
        self._free, self.all_scales = np.zeros(solution.shape, bool), np.ones(solution.shape)
        required = self._required()
        for j, (product, recipe, tangents) in enumerate(zip(problem.products, solution, required, strict=True)):
            stock = np.array([problem.available, problem.must_use]) / self.amounts[j]
            self._free[j] = free_fractions(problem, product, recipe, tangents, allowed)
            self.all_scales[j] = fraction_scales(product, recipe, tangents, stock, scores[j])
        self.products, self.materials = np.nonzero(self._free)
        self.size, self.scales = len(self.products), self.all_scales[self._free]
        self.weights = (self.amounts / self.amounts.sum())[self.products]
        self._own_columns = [np.flatnonzero(self.products == j) for j in range(len(solution))]
        self.score_unit = 0.0
        self._linearise(required)

    @property
    def fractions(self) -> Floats:
        """How far each column can fall."""
        return self.solution[self._free] * self.made[self.products] / self.scales

    def columns_of(self, j: int) -> Ints:
        return self._own_columns[j]

    def use_of(self, i: int) -> tuple[Ints, Floats]:
        """A material's columns, and what each adds to its use."""
        columns = np.flatnonzero(self.materials == i)
        return columns, self.amounts[self.products[columns]] * self.scales[columns]

    def cost_of(self, move: Floats) -> float:
        """What it adds to the total cost, whatever the objective."""
        return float((self.amounts[self.products] * self.scales * move) @ self.problem.cost[self.materials])

    def moved(self, move: Floats) -> Floats:
        # A trace stays, so that each recipe keeps its rows; and noise brings in no material.
        before, solution = self.fractions, self.solution.copy()
        after = before + move
        solution[self._free] = self.scales * np.where(before > 0, np.maximum(after, TRACE), after * (after > BINDING))
        return solution

    def advance(self, move: Floats) -> None:
        self.solution = self.moved(move)
        self._linearise(self._required())

    def _required(self) -> list[list[Tangent]]:
        recipes = zip(self.problem.products, self.solution, strict=True)
        return [list(requirement_tangents(self.problem, product, recipe)) for product, recipe in recipes]

    def _linearise(self, required: list[list[Tangent]]) -> None:
        problem = self.problem
        self.rows: list[Row] = []
        self._blocks: list[_Block] = []
        self._curves: list[tuple[int, int, Curve, float]] = []
        for j, product in enumerate(problem.products):
            free = np.flatnonzero(self._free[j])
            self._add_product(j, product_tangents(problem, product, self.solution[j], free, required[j]))
        use = material_use(problem, self.solution)
        for i, limit in stock_limits(problem):
            columns, slopes = self.use_of(i)
            if columns.size:
                self._add(limit, columns, limit.sign * slopes, limit.sign * (limit.limit - use[i]))
        self.slack = np.array([row.slack for row in self.rows])
        self._score()

    def _score(self) -> None:
        problem, slopes = self.problem, self.problem.objective.slopes(self.solution)
        for j, product in enumerate(problem.products):
            if not product.demand_range:
                slopes[j] -= slopes[j, self.solution[j].argmax()]
        if not self.score_unit:  # at a peak inside the limits, only the curvature tells the objective's size
            spread = float(abs(slopes[self._free] * self.scales).max())
            bends = (
                float(abs(each.bend(recipe).among(np.flatnonzero(recipe > 1e-2))).max(initial=0.0))
                for each, recipe in zip(problem.objective.unit_scores, self.solution, strict=True)
                if each.degree > 1
            )
            self.score_unit = (max([spread, *bends]) or 1.0) * float(self.amounts.sum())
        self.all_scores = slopes * self.amounts[:, None] / self.score_unit
        self.scores = self.all_scores[self._free] * self.scales

    def _add_product(self, j: int, own: Tangents) -> None:
        product, recipe, columns = self.problem.products[j], self.solution[j], self._own_columns[j]
        free, scales, first = self.materials[columns], self.scales[columns], len(self.rows)
        slopes = np.reshape([each.slope for each in own.required], (len(own.required), len(recipe)))
        shifts, units, made = [], [], float(self.made[j])
        means = (slopes[:, free] @ scales**2 / (scales @ scales)).tolist()
        for row, each in enumerate(own.required):
            slack, relief = each.slack, each.relief
            if not product.demand_range:
                shift = means[row]
            elif each.requirement.total_of:
                slopes[row] *= self.amounts[j] / product.demand
                shift = float(each.slope @ recipe - each.worst) * self.amounts[j] / product.demand
            else:  # a limit on a share holds for any amount
                shift, slack, relief = float(each.slope @ recipe + slack), made * slack, made * relief
            size = float(abs(slopes[row, free] * scales).max())
            shifts.append(shift)
            units.append(self._add(each.limit, columns, (slopes[row, free] - shift) * scales, slack, relief, size))
            if each.curve:
                self._curves.append((first + row, j, each.curve, units[-1]))
        for row, place in enumerate(np.searchsorted(free, own.materials).tolist(), len(own.required)):
            limit = own.limits[row]
            if product.demand_range:
                shifts.append(limit.sign * limit.limit)
                shares = limit.sign * (np.arange(len(free)) == place) - shifts[-1]
                units.append(self._add(limit, columns, shares * scales, made * own.slack[row], made))
            else:
                self._add(limit, columns[place : place + 1], limit.sign * scales[place : place + 1], own.slack[row])
        for limit in demand_limits(product):
            shifts.append(-limit.sign * self.amounts[j])
            units.append(self._add(limit, columns, -shifts[-1] * scales, limit.sign * (limit.limit - product.demand)))
        self._blocks.append(_Block(first + np.arange(len(units)), slopes, np.array(shifts), np.array(units)))

    def _add(
        self, limit: Limit, columns: Ints, slopes: Floats, slack: float, relief: float = 1.0, size: float = 0.0
    ) -> float:
        """`size` is that of the slopes before any were cancelled. Returns the row's unit."""
        unit = max(float(slopes @ slopes) ** 0.5, 1e-6 * size) or 1.0
        self.rows.append(Row(limit, columns, slopes / unit, slack / unit, relief / unit))
        return unit

    def entries(self, j: int, materials: Ints) -> tuple[Ints, Floats]:
        """Rows, and what a whole fraction of each of these unused materials adds to them in product j."""
        rows, slopes, shifts, units = self._blocks[j]
        entries = np.zeros((len(rows), len(materials)))
        entries[: len(slopes)] = slopes[:, materials]
        return rows, (entries - shifts[:, None]) / units[:, None]

    def reduced_scores(self, multipliers: Floats, materials: Ints) -> Floats:
        """[product, material]: what one unit of each of these unused materials adds to the score, to first order."""
        pull = self.scores.copy()
        for row in np.flatnonzero(multipliers[: len(self.rows)]).tolist():
            pull[self.rows[row].columns] += multipliers[row] * self.rows[row].slopes
        reduced, fractions = self.all_scores[:, materials], self.solution[self._free]
        for j, columns in enumerate(self._own_columns):
            rows, entries = self.entries(j, materials)
            reduced[j] += multipliers[rows] @ entries
            if not self.problem.products[j].demand_range:
                main = columns[fractions[columns].argmax()]
                reduced[j] -= pull[main] / self.scales[main]
        return reduced * self.score_unit / self.amounts[:, None]

    def _in_columns(self, j: int, curve: Curve) -> Floats:
        columns = self._own_columns[j]
        return curve.among(self.materials[columns]) * np.outer(self.scales[columns], self.scales[columns])

    def hessian(self, multipliers: Floats) -> Floats:
        parts = [
            (j, self._in_columns(j, Curve(each.bend(self.solution[j]))) * self.amounts[j] / self.score_unit)
            for j, each in enumerate(self.problem.objective.unit_scores)
            if each.degree > 1
        ]
        for row, j, curve, unit in self._curves:
            if multipliers[row]:
                parts.append((j, multipliers[row] / unit * self._in_columns(j, curve)))
        hessian = np.zeros((self.size, self.size))
        for j, matrix in parts:
            hessian[np.ix_(self._own_columns[j], self._own_columns[j])] += 2 * matrix
        return hessian

    def basis(self) -> Floats:
        """Orthonormal columns that span the moves which keep each recipe's sum."""
        sums = np.equal.outer(self.products, np.arange(len(self.problem.products))) * self.scales[:, None]
        return np.linalg.qr(sums, mode="complete")[0][:, sums.shape[1] :]
