"""A linear problem in the form that HiGHS takes, scaled so that its tolerances do not depend on units."""

from __future__ import annotations

from collections.abc import Callable

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray

from biblend.errors import RunError
from biblend.problem.model import Floats, Problem
from biblend.search.outcome import cost_floor

Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]
Status = highspy.HighsModelStatus
# Every variable is bounded, so "unbounded or infeasible" can only be the latter.
INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible)

_WIDEST_ROW = 1e10


class FractionModel:
    """The LP over all fractions: sums, requirements and stock, without doses or counts.

    Arrays are [product, material]. A fraction is 0, unless `required`, or lies between `floor` and `ceiling`.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        demands = problem.demands[:, None]
        low = np.array([product.low for product in problem.products])
        high = np.array([product.high for product in problem.products])
        self.required: Flags = low > 0
        self.floor: Floats = np.maximum(low, [product.min_dose for product in problem.products])
        in_stock = np.divide(problem.available, demands, out=np.ones_like(high), where=demands > 0)
        ceiling = np.minimum(high, in_stock)
        # Stock of exactly one dose must stay usable, however the division rounds.
        self.ceiling: Floats = np.where(ceiling >= self.floor * (1 - 1e-12), np.maximum(ceiling, self.floor), 0.0)
        self.least: Floats = self.floor * self.required
        self.columns: Indices = np.arange(high.size).reshape(high.shape)
        self.max_materials = np.array([product.max_materials for product in problem.products])
        self.cost_unit = _cost_unit(problem)

    def load(self, tolerance: float, should_interrupt: Callable[[], bool]) -> highspy.Highs:
        """A new solver that holds this LP."""
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("small_matrix_value", 1e-12)
        highs.setOptionValue("primal_feasibility_tolerance", tolerance)
        highs.setOptionValue("dual_feasibility_tolerance", 1e-8)
        highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(should_interrupt()))
        highs.addVars(self.columns.size, self.least.ravel(), self.ceiling.ravel())
        cost = np.outer(self.problem.demands, self.problem.cost) / self.cost_unit
        highs.changeColsCost(self.columns.size, self.columns.ravel(), cost.ravel())
        add_rows(highs, self.columns, 1.0, 1.0, 1.0)
        self._add_requirements(highs)
        self._add_stock(highs)
        return highs

    def _add_requirements(self, highs: highspy.Highs) -> None:
        for product, columns, ceiling in zip(self.problem.products, self.columns, self.ceiling, strict=True):
            rows, limits = [], []
            for requirement in product.requirements:
                model = requirement.property
                swing = product.radius(requirement) * float(np.linalg.norm(model.linear))
                usable = model.linear * (ceiling > 0)
                for sign, limit in ((1, requirement.max), (-1, requirement.min)):
                    if np.isfinite(limit):
                        rows.append(sign * usable)
                        limits.append(sign * (limit - model.constant) - swing)
            if rows:
                _add_scaled_rows(highs, columns, np.array(rows), np.array(limits))

    def _add_stock(self, highs: highspy.Highs) -> None:
        problem = self.problem
        for sign, limits in ((1, problem.available), (-1, problem.must_use)):
            limited = np.isfinite(limits) & (limits > 0)
            if limited.any():
                rows = np.tile(sign * problem.demands, (limited.sum(), 1))
                _add_scaled_rows(highs, self.columns.T[limited], rows, sign * limits[limited])


def _cost_unit(problem: Problem) -> float:
    """Puts a typical total cost near 1000, well above the solver's absolute tolerances."""
    priced = np.abs(problem.cost[problem.cost != 0])
    typical = float(np.median(priced) * problem.demands.sum()) if priced.size else 0.0
    return max(typical / 1e3, cost_floor(problem.cost, problem.demands) / 10) or 1.0


def _add_scaled_rows(highs: highspy.Highs, columns: Indices, rows: Floats, limits: Floats) -> None:
    """Add rows <= limits, each in units of its limit (or of its smallest entry), as the tolerance is relative."""
    size = np.abs(rows)
    smallest = np.where(size > 0, size, np.inf).min(axis=1)
    unit = np.maximum(np.where(limits != 0, np.abs(limits), smallest), size.max(axis=1) / _WIDEST_ROW)
    add_rows(highs, columns, rows / unit[:, None], -np.inf, limits / unit)


def add_rows(highs: highspy.Highs, columns: Indices, values: ArrayLike, low: ArrayLike, high: ArrayLike) -> None:
    """Add one row per line of `columns` and `values`, which are broadcast against each other."""
    indices, entries = np.broadcast_arrays(np.atleast_2d(columns), np.asarray(values, dtype=float))
    count, present = len(indices), entries != 0
    if count == 0:
        return
    lengths = present.sum(axis=1)
    status = highs.addRows(
        count,
        np.full(count, low, dtype=float),
        np.full(count, high, dtype=float),
        int(lengths.sum()),
        np.cumsum(lengths) - lengths,
        indices[present],
        entries[present],
    )
    if status == highspy.HighsStatus.kError:
        raise RunError("HiGHS refused the model: its numbers span too many orders of magnitude")


def add_switches(highs: highspy.Highs, count: int) -> Indices:
    """Add 0/1 variables and return their columns."""
    columns = np.arange(count) + highs.getNumCol()
    if count:
        highs.addVars(count, np.zeros(count), np.ones(count))
        highs.changeColsIntegrality(count, columns, np.full(count, highspy.HighsVarType.kInteger.value, np.uint8))
    return columns
