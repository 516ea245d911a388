"""Recipes for a linear problem from LPs alone: exact ones on given materials, and quick ones for every count."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from biblend.problem.evaluate import breaches, material_use
from biblend.problem.model import Floats
from biblend.search.linear_model import INFEASIBLE, Flags, FractionModel, Status

_LP_TOLERANCE = 1e-9
_ROUNDING_NOISE = 1e-14
_REMOVAL_TRIES = 10


class RecipeFinder:
    """One warm LP whose bounds change from call to call."""

    def __init__(self, model: FractionModel, should_interrupt: Callable[[], bool]) -> None:
        self._model = model
        self._should_interrupt = should_interrupt
        self._interruptible = True
        self._highs = model.load(_LP_TOLERANCE, lambda: self._interruptible and should_interrupt())

    def relaxed_bound(self) -> float:
        """The least cost without doses and counts, which bounds every count. Minus infinity if cut short."""
        if self._solve(self._model.least, self._model.ceiling) is not None:
            return self._highs.getObjectiveValue() * self._model.cost_unit
        return np.inf if self.was_infeasible else -np.inf

    @property
    def was_infeasible(self) -> bool:
        """Whether the last LP was proved infeasible."""
        return self._highs.getModelStatus() in INFEASIBLE

    def cheapest_on(self, allowed: Flags) -> Floats | None:
        """The cheapest checked solution that doses just these fractions (or leaves out those with no dose).

        It runs even after a stop, so that the last recipe found is not lost.
        """
        model = self._model
        self._interruptible = False
        self._highs.clearSolver()  # from a warm start, a banned fraction may keep a trace within the tolerance
        solution = self._solve(np.maximum(model.floor * allowed, model.least), model.ceiling * allowed)
        self._interruptible = True
        return self._checked(solution)

    def descend(self) -> Iterator[Floats]:
        """Solutions with ever fewer materials, each time without the least used one that can be spared."""
        ceiling = self._model.ceiling.copy()
        needed = self._model.required.any(axis=0) | (self._model.problem.must_use > 0)
        solution = self._dive(ceiling)
        while solution is not None:
            yield solution
            use = material_use(self._model.problem, solution)
            ceiling[:, ~solution.any(axis=0)] = 0
            spare = [i for i in np.argsort(use) if use[i] > 0 and not needed[i]]
            solution = None
            for material in spare[:_REMOVAL_TRIES]:
                without = ceiling.copy()
                without[:, material] = 0
                if (solution := self._dive(without)) is not None:
                    break

    def _dive(self, ceiling: Floats) -> Floats | None:
        """Round each product's smallest offending fraction, to 0 or to its dose, until none is left."""
        model = self._model
        low, high = model.least.copy(), ceiling.copy()
        solution = self._solve(low, high)
        while solution is not None:
            used = solution > 0
            crowded = (used.sum(axis=1) > model.max_materials)[:, None]
            offending = used & (low == 0) & (crowded | (solution < model.floor))
            if not offending.any():
                return self._checked(solution)
            products = np.flatnonzero(offending.any(axis=1))
            place = products, np.where(offending, solution, np.inf).argmin(axis=1)[products]
            can_rise = ~crowded[products, 0]
            before = high[place]
            for rise in (can_rise & (solution[place] >= model.floor[place] / 2), can_rise):
                low[place], high[place] = model.floor[place] * rise, before * rise
                if (solution := self._solve(low, high)) is not None:
                    break
        return None

    def _solve(self, low: Floats, high: Floats) -> Floats | None:
        highs, columns = self._highs, self._model.columns
        highs.changeColsBounds(columns.size, columns.ravel(), low.ravel(), high.ravel())
        if self._interruptible and self._should_interrupt():
            return None
        highs.run()
        if highs.getModelStatus() != Status.kOptimal:
            return None
        fractions = np.reshape(highs.getSolution().col_value, columns.shape)
        return np.clip(np.where(fractions > _ROUNDING_NOISE, fractions, 0.0), low, high)

    def _checked(self, solution: Floats | None) -> Floats | None:
        return None if solution is None or breaches(self._model.problem, solution) else solution
