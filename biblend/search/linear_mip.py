"""The mixed-integer LP for one count of materials: fractions, and switches that say which may be above 0."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import highspy
import numpy as np

from biblend.problem.model import Floats
from biblend.search.linear_model import INFEASIBLE, Flags, FractionModel, Status, add_rows, add_switches

_MIP_TOLERANCE = 1e-7
_OPTIONS: dict[str, bool | int | float] = {
    "mip_feasibility_tolerance": _MIP_TOLERANCE,
    "mip_abs_gap": 0.0,
    # A run starts from a good recipe and has a small tree, so these cost more than they save.
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 1,
}


class Attempt(NamedTuple):
    """A proved bound, the fractions that the best solution may use, and whether more time would be of no use."""

    bound: float
    allowed: Flags | None
    finished: bool


class _Exclusion(NamedTuple):
    row: int
    least: float
    from_count: int


class CountModel:
    """Each material has a switch that counts. A fraction has its own if it has a dose or counts in its product."""

    def __init__(self, model: FractionModel, gap: float, should_interrupt: Callable[[], bool]) -> None:
        self._model = model
        self._exclusions: list[_Exclusion] = []
        highs = self._highs = model.load(_MIP_TOLERANCE, should_interrupt)
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(should_interrupt()))
        for option, value in _OPTIONS.items():
            highs.setOptionValue(option, value)
        highs.setOptionValue("mip_rel_gap", 0.9 * gap)

        products, materials = model.columns.shape
        self._counted = add_switches(highs, materials)
        shared = np.tile(self._counted, (products, 1))
        limited = model.max_materials < materials
        own = ((model.floor > 0) | limited[:, None]) & (products > 1)
        self._switch = shared.copy()
        self._switch[own] = add_switches(highs, int(own.sum()))

        pairs = np.column_stack([model.columns.ravel(), self._switch.ravel()])
        ones, dosed = np.ones(len(pairs)), model.floor.ravel() > 0
        add_rows(highs, pairs, np.column_stack([ones, -model.ceiling.ravel()]), -np.inf, 0.0)
        add_rows(highs, pairs[dosed], np.column_stack([ones, -model.floor.ravel()])[dosed], 0.0, np.inf)
        add_rows(highs, np.column_stack([self._switch[own], shared[own]]), [1.0, -1.0], -np.inf, 0.0)
        add_rows(highs, self._switch[limited], 1.0, -np.inf, model.max_materials[limited])
        # Said outright, as a trace amount would slip through a switch that is off within the tolerance.
        forced = np.concatenate([self._switch[model.required], self._counted[model.problem.must_use > 0]])
        add_rows(highs, forced[:, None], 1.0, 1.0, np.inf)
        self._count_row = highs.getNumRow()
        add_rows(highs, self._counted, 1.0, -np.inf, materials)

    def solve(self, count: int, seconds: float, start: Floats | None) -> Attempt:
        highs = self._highs
        highs.clearSolver()
        highs.changeRowBounds(self._count_row, -np.inf, count)
        for row, least, from_count in self._exclusions:
            highs.changeRowBounds(row, least if count >= from_count else -np.inf, np.inf)
        highs.setOptionValue("time_limit", seconds)
        if start is not None:
            self._start_from(start)
        highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        if status in INFEASIBLE:
            return Attempt(np.inf, None, True)
        if status not in (Status.kOptimal, Status.kTimeLimit, Status.kInterrupt):
            return Attempt(-np.inf, None, True)
        allowed = None
        if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            allowed = np.array(highs.getSolution().col_value)[self._switch] > 0.5
        finished = status == Status.kOptimal
        proved = finished or np.isfinite(info.mip_dual_bound)
        return Attempt(info.mip_dual_bound * self._model.cost_unit if proved else -np.inf, allowed, finished)

    def exclude(self, allowed: Flags, from_count: int) -> None:
        """Rule out what `allowed` permits, at the counts where its best solution is known or it has none."""
        on, off = np.unique(self._switch[allowed & (self._model.floor > 0)]), np.unique(self._switch[~allowed])
        signs = np.concatenate([-np.ones(len(on)), np.ones(len(off))])
        self._exclusions.append(_Exclusion(self._highs.getNumRow(), 1.0 - len(on), from_count))
        add_rows(self._highs, np.concatenate([on, off]), signs, -np.inf, np.inf)

    def close(self) -> None:
        self._highs.clear()

    def _start_from(self, solution: Floats) -> None:
        values = np.zeros(self._highs.getNumCol())
        values[self._model.columns] = solution
        values[self._switch[solution > 0]] = 1
        values[self._counted[solution.any(axis=0)]] = 1
        self._highs.setSolution(len(values), np.arange(len(values)), values)
