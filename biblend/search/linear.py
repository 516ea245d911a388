"""The front of a linear problem, by HiGHS: quick recipes first, then one mixed-integer LP per open count."""

from __future__ import annotations

from contextlib import closing

import numpy as np

from biblend.errors import RunError
from biblend.problem.evaluate import material_count, solution_cost
from biblend.problem.model import Floats, Problem
from biblend.search.linear_child import ChildCountModel
from biblend.search.linear_mip import CountModel
from biblend.search.linear_model import FractionModel
from biblend.search.linear_recipes import RecipeFinder
from biblend.search.outcome import Controls, Outcome, Progress, StopReason, cost_floor

# HiGHS cannot resume, so an open count starts again with a longer turn; fast growth keeps the waste small.
_FIRST_TURN_SECONDS = 1.0
_TURN_GROWTH = 4.0
_MOST_EXCLUSIONS = 200
_MOST_FRACTIONS_IN_PROCESS = 600
_SAME_COST = 1e-12


def solve_linear(problem: Problem, controls: Controls) -> Outcome:
    """Prove the least cost for every count of materials, or stop with the best recipes and true bounds."""
    return _LinearSearch(problem, controls).run()


class _LinearSearch:
    """Entry p-1 of each array is for at most p materials."""

    def __init__(self, problem: Problem, controls: Controls) -> None:
        self._problem, self._controls = problem, controls
        self._stopped_by: StopReason | None = None
        self._model = FractionModel(problem)
        self._finder = RecipeFinder(self._model, self._should_stop)
        self._cost_floor = cost_floor(problem.cost, problem.demands)
        counts = len(problem.materials)
        self._best: dict[int, Floats] = {}
        self._costs = np.full(counts, np.inf)
        self._bounds = np.full(counts, problem.cost.min() * problem.demands.sum())
        self._turns = np.zeros(counts)
        self._counters = {"mips": 0, "exclusions": 0}

    def run(self) -> Outcome:
        self._raise_bounds(len(self._bounds), self._finder.relaxed_bound())
        for solution in self._finder.descend():
            self._record(solution)
        if self._gaps().any() and not self._should_stop():
            self._close_gaps()
        reason: StopReason = (self._stopped_by or "accuracy") if self._gaps().any() else "gap"
        front = [self._best[count] for count in self._front_counts()]
        return Outcome(front, self._proved_bounds(), reason, self._counters)

    def _close_gaps(self) -> None:
        kind = ChildCountModel if self._model.columns.size > _MOST_FRACTIONS_IN_PROCESS else CountModel
        with closing(kind(self._model, self._controls.gap, self._should_stop)) as mip:
            try:
                while (count := self._next_count()) and not self._should_stop():
                    self._take_turn(mip, count)
            except RunError:
                self._stopped_by = self._controls.should_stop() or "failure"

    def _should_stop(self) -> bool:
        self._stopped_by = self._stopped_by or self._controls.should_stop()
        return self._stopped_by is not None

    def _next_count(self) -> int | None:
        """Of the open counts that had the fewest turns, the one with the widest gap; the largest on a tie."""
        gaps = self._gaps()
        waiting = np.flatnonzero((gaps > 0) & np.isfinite(self._turns))
        if not waiting.size:
            return None
        return int(min(waiting, key=lambda i: (self._turns[i], -gaps[i], -i))) + 1

    def _take_turn(self, mip: CountModel | ChildCountModel, count: int) -> None:
        turn = self._turns[count - 1]
        attempt = mip.solve(count, _FIRST_TURN_SECONDS * _TURN_GROWTH**turn, self._incumbent(count))
        self._counters["mips"] += 1
        solution = None if attempt.allowed is None else self._finder.cheapest_on(attempt.allowed)
        if solution is not None:
            self._record(solution)
        # HiGHS's bound leaves out what was excluded, none of which beats the best solution recorded.
        self._raise_bounds(count, min(attempt.bound, self._costs[count - 1]))
        if not attempt.finished:
            # Counts that share this one's recipe would mostly repeat its work, so they wait for the next round.
            first = max((known for known in self._front_counts() if known <= count), default=count // 2 + 1)
            self._turns[first - 1 : count] = np.maximum(self._turns[first - 1 : count], turn + 1)
        elif self._gaps()[count - 1]:
            # HiGHS's optimum leaned on its tolerance. The exact LP has judged those materials: look at the others.
            judged = solution is not None or self._finder.was_infeasible
            if attempt.allowed is not None and judged and self._counters["exclusions"] < _MOST_EXCLUSIONS:
                mip.exclude(attempt.allowed, 1 if solution is None else material_count(solution))
                self._counters["exclusions"] += 1
            else:
                self._turns[count - 1] = np.inf

    def _record(self, solution: Floats) -> None:
        count, cost = material_count(solution), solution_cost(self._problem, solution)
        if cost < self._costs[count - 1]:
            self._best[count] = solution
            self._costs[count - 1 :] = np.minimum(self._costs[count - 1 :], cost)
            self._report()

    def _raise_bounds(self, count: int, bound: float) -> None:
        self._bounds[:count] = np.maximum(self._bounds[:count], bound)
        self._report()

    def _report(self) -> None:
        if self._controls.on_progress:
            self._controls.on_progress(Progress(self._costs.copy(), self._proved_bounds()))

    def _proved_bounds(self) -> Floats:
        """A recipe that is feasible only within the tolerance may cost a hair less than a bound."""
        return np.minimum(self._bounds, self._costs)

    def _gaps(self) -> Floats:
        """The relative gap of each open count, and 0 for a closed one."""
        gaps = np.where(self._bounds == np.inf, 0.0, np.inf)
        known = np.isfinite(self._costs)
        costs = self._costs[known]
        size = np.maximum(np.abs(costs), self._cost_floor or 1.0)
        gaps[known] = (costs - self._bounds[known]) / size
        return np.where(gaps > max(self._controls.gap, _SAME_COST), gaps, 0.0)

    def _front_counts(self) -> list[int]:
        return [count for count in sorted(self._best) if count == 1 or self._costs[count - 1] < self._costs[count - 2]]

    def _incumbent(self, count: int) -> Floats | None:
        known = [known for known in self._front_counts() if known <= count]
        return self._best[known[-1]] if known else None
