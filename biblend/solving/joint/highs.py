"""The LP of a linear problem inside HiGHS, under one choice of scales. What comes back is a guess, to be checked."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray

from biblend.base.aliases import Floats
from biblend.base.errors import RunError
from biblend.solving.joint.model import FractionModel
from biblend.solving.joint.proof import Multipliers
from biblend.solving.traces import fraction_units, side_sizes

Indices = NDArray[np.intp]
Status = highspy.HighsModelStatus
# Every variable is bounded, so "unbounded or infeasible" can only be the latter.
INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible)

OPTIONS: dict[str, str | int | float] = {
    "presolve": "off",  # it would leave no ray
    "solver": "simplex",
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-9,
}
_TYPICAL_COST = 1e4  # of a solution as HiGHS sees it, well above its absolute tolerances
_LARGEST_COST = 1e9  # so a penalty is lowered, until a solution needs it
_LARGEST_ENTRY = 1e14  # HiGHS refuses much more
_NOISE = 1e-14  # of a fraction's unit
_MOST_UNWATCHED_COLUMNS = 2000  # a smaller LP ends soon, and a look at the clock in each pivot would slow it


class Guess(NamedTuple):
    """With no fractions, the multipliers are a ray."""

    fractions: Floats | None
    multipliers: Multipliers


class Scales(NamedTuple):
    unit: Floats  # product, material
    size: Floats  # product, property


def scales_of(model: FractionModel) -> Scales:
    problem, none = model.problem, np.empty((0, model.cost.shape[1], model.cost.shape[1]))
    unit, size = np.empty(model.cost.shape), np.full(model.at_most.shape, np.inf)
    for j, product in enumerate(problem.products):
        rows, linear, limits = model.sides(j)
        linear *= model.ceiling[j] > 0
        unit[j] = fraction_units(problem, product, linear, -limits, none)
        np.minimum.at(size[j], rows, side_sizes(linear, -limits, none, unit[j]))
    return Scales(unit, size)


class ScaledLP:
    """Rows are in units of their size, and fractions in units of `scales.unit` to this `power`.

    Costs are scaled for a solution of about this `cost`.
    """

    def __init__(
        self, model: FractionModel, scales: Scales, power: float, cost: float, should_stop: Callable[[], object]
    ) -> None:
        self._model, self._scale, self._noise = model, scales.unit**power, _NOISE * scales.unit
        self._low, self._high = np.zeros_like(model.ceiling), model.ceiling.copy()
        highs = self._highs = highspy.Highs()
        highs.silent()
        for option, value in OPTIONS.items():
            highs.setOptionValue(option, value)
        columns = np.arange(model.cost.size).reshape(model.cost.shape)
        highs.addVars(columns.size, np.zeros(columns.size), (self._high / self._scale).ravel())
        add_rows(highs, columns, self._scale, 1.0, 1.0)

        self._limited = np.nonzero(scales.size < np.inf)
        self._size = scales.size[self._limited]
        for j, size in enumerate(scales.size):
            own = size < np.inf
            rows = model.contents[own] * (self._scale[j] * (model.ceiling[j] > 0)) / size[own, None]
            add_rows(highs, columns[j], rows, model.at_least[j, own] / size[own], model.at_most[j, own] / size[own])

        available, must_use = model.problem.available, model.problem.must_use
        self._stocked = np.flatnonzero(((available > 0) & (available < model.demands.sum())) | (must_use > 0))
        available, must_use = available[self._stocked], must_use[self._stocked]
        self._amount = np.where(must_use > 0, must_use, available)
        rows = (model.demands[:, None] * self._scale).T[self._stocked] / self._amount[:, None]
        least = np.where(must_use > 0, 1.0, -np.inf)
        add_rows(highs, columns.T[self._stocked], rows, least, available / self._amount)

        self._cost_unit = cost / _TYPICAL_COST
        costs = np.clip(model.cost * self._scale / self._cost_unit, -_LARGEST_COST, _LARGEST_COST)
        highs.changeColsCost(columns.size, columns.ravel(), costs.ravel())
        if columns.size > _MOST_UNWATCHED_COLUMNS:
            highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(bool(should_stop())))
        highs.setOptionValue("simplex_iteration_limit", 1000 + 20 * (columns.size + highs.getNumRow()))

    def add_bends(self, bends: Floats) -> None:
        """Add x'Ax to each product's cost, for a convex A. The fractions must be in plain units."""
        products, columns, rows = np.nonzero(np.triu(bends))
        starts = np.searchsorted(products * bends.shape[1] + columns, np.arange(self._scale.size + 1))
        entries, highs = 2 * bends[products, columns, rows] / self._cost_unit, self._highs
        triangular = int(highspy.HessianFormat.kTriangular)
        highs.passHessian(self._scale.size, len(entries), triangular, starts, products * bends.shape[1] + rows, entries)
        highs.setOptionValue("solver", "choose")
        highs.setOptionValue("qp_iteration_limit", 1000 + 20 * self._scale.size)

    def suitable_cost(self, fractions: Floats) -> float:
        """The `cost` to scale for, such that nothing in this solution has its cost lowered."""
        sizes = abs(self._model.cost)
        dearest = (sizes * self._scale).max(where=fractions > 0, initial=0.0)
        return float(max(np.vdot(sizes, fractions), dearest * 100 * _TYPICAL_COST / _LARGEST_COST))

    def forget(self) -> None:
        """Start the next solve afresh."""
        self._highs.clearSolver()

    def solve(self, low: Floats, high: Floats) -> Guess | None:
        highs: Any = self._highs
        changed = np.flatnonzero((low != self._low) | (high != self._high))
        scale = self._scale.flat[changed]
        highs.changeColsBounds(len(changed), changed, low.flat[changed] / scale, high.flat[changed] / scale)
        self._low[:], self._high[:] = low, high
        highs.run()
        if highs.getModelStatus() in INFEASIBLE:
            _, has_ray, ray = highs.getDualRay()
            return Guess(None, self._multipliers(np.asarray(ray))) if has_ray else None
        solution = highs.getSolution()
        if not (solution.value_valid and solution.dual_valid):
            return None
        fractions = self._tidied(np.array(solution.col_value).reshape(low.shape) * self._scale)
        return Guess(fractions, self._multipliers(np.array(solution.row_dual) * self._cost_unit))

    def refined(self, fractions: Floats) -> Floats:
        """The last solve's fractions, moved onto the rows that they miss: a trace taken from the sum has few digits."""
        highs: Any = self._highs
        model, problem, stocked = self._model, self._model.problem, self._stocked
        values, use = fractions @ model.contents.T, (model.demands @ fractions)[stocked]
        lacking = (
            1 - fractions.sum(axis=1),
            (np.clip(values, model.at_least, model.at_most) - values)[self._limited] / self._size,
            (np.clip(use, problem.must_use[stocked], problem.available[stocked]) - use) / self._amount,
        )
        (found, basic), (solved, step) = (
            highs.getBasicVariables(),
            highs.getBasisSolve(np.concatenate(lacking) / _NOISE),
        )
        if not found == solved == highspy.HighsStatus.kOk:
            return fractions
        moves = np.zeros(fractions.shape)
        moves.flat[basic[basic >= 0]] = _NOISE * step[basic >= 0]  # HiGHS would have dropped such small numbers
        return self._tidied(fractions + moves * self._scale * (fractions > 0))

    def _tidied(self, fractions: Floats) -> Floats:
        return np.minimum(np.maximum(fractions * (fractions > self._noise), self._low), self._high)

    def _multipliers(self, duals: Floats) -> Multipliers:
        requirements, stock = np.zeros(self._model.at_most.shape), np.zeros(self._scale.shape[1])
        first, last = len(requirements), len(requirements) + len(self._size)
        requirements[self._limited], stock[self._stocked] = duals[first:last] / self._size, duals[last:] / self._amount
        return Multipliers(duals[:first], requirements, stock)


def add_rows(highs: highspy.Highs, columns: Indices, values: ArrayLike, low: ArrayLike, high: ArrayLike) -> None:
    """Add one row per line of `columns` and `values`, which are broadcast against each other."""
    indices, entries = np.broadcast_arrays(np.atleast_2d(columns), np.clip(values, -_LARGEST_ENTRY, _LARGEST_ENTRY))
    count, present = len(indices), entries != 0
    if count == 0:
        return
    lengths = present.sum(axis=1)
    status = highs.addRows(
        count,
        np.minimum(np.full(count, low, dtype=float), _LARGEST_ENTRY),
        np.maximum(np.full(count, high, dtype=float), -_LARGEST_ENTRY),
        int(lengths.sum()),
        np.cumsum(lengths) - lengths,
        indices[present],
        entries[present],
    )
    if status == highspy.HighsStatus.kError:
        raise RunError("HiGHS refused the model")
