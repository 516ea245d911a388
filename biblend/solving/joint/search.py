"""The front by the joint search: the favourite counts first, quick recipes for the others, then one tree for all."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, closing

from biblend.base.aliases import StopReason
from biblend.problem.evaluate import breaches
from biblend.problem.model import Problem
from biblend.result.outcome import Controls, Outcome, Progress, Stopped
from biblend.runtime.interface import Workers
from biblend.solving.joint.amounts import AmountsLP
from biblend.solving.joint.bounding import Bounder
from biblend.solving.joint.checked import CheckedLP
from biblend.solving.joint.front import Front, Node
from biblend.solving.joint.loading import KernelsOnTheWay, load_kernels
from biblend.solving.joint.model import FractionModel
from biblend.solving.joint.neighbours import Neighbours, descend
from biblend.solving.joint.relaxation import Relaxation
from biblend.solving.joint.tree import Tree
from biblend.solving.joint.twins import never_needed

# Tuning, in the units of `Relaxation.effort`.
_HEAD_START = 5e8  # of a favourite count
_BEFORE_KERNELS = 6e8  # about what loading them takes
_BEFORE_NEIGHBOURS, _NEIGHBOURS_SHARE = 3e7, 0.2
_BEFORE_WORKERS = 3e8  # in a shorter run they would mostly learn the same hurdles twice
_BETWEEN_REPORTS = 2e6
_MOST_SMALL_FRACTIONS, _MOST_QUICK_PAIRS = 300, 6000


def starts_compiled(problem: Problem) -> bool:
    """A small linear problem is mostly solved by HiGHS before compiled code could be loaded."""
    return len(problem.products) * len(problem.materials) > _MOST_SMALL_FRACTIONS or not problem.is_linear


def may_last(problem: Problem) -> bool:
    """Whether HiGHS is likely to need longer for a front than it takes to load kernels that are in the cache."""
    return len(problem.products) * len(problem.materials) ** 2 > _MOST_QUICK_PAIRS


def solve_jointly(
    problem: Problem, controls: Controls, workers: Workers | None = None, compiled: bool | None = None
) -> Outcome:
    """Prove the least cost for the counts asked for, or stop with the best recipes and true bounds.

    `compiled` holds the search to one simplex.
    """
    return _Search(problem, controls, workers, compiled).run()


class _Search:
    def __init__(self, problem: Problem, controls: Controls, workers: Workers | None, compiled: bool | None) -> None:
        self._problem, self._controls, self._workers = problem, controls, workers
        self._counts, self._favourites = controls.counts_of(problem), controls.favourites(problem)
        self._model, self._front = FractionModel(problem), Front(problem, controls.gap, self._counts)
        compiled = False if problem.has_free_totals else compiled
        self._compiled = starts_compiled(problem) if compiled is None else compiled
        self._may_switch = compiled is None and not self._compiled
        self._bounder = Bounder(self._model, self._new_lp(), self._front)
        self._tree = Tree(self._bounder, self._favourites, controls.should_stop)
        self._neighbours = Neighbours(self._bounder)
        self._helped: Counter[str] = Counter()
        self._next_report = 0.0

    def _new_lp(self) -> Relaxation:
        kind: Callable[..., Relaxation] = AmountsLP if self._problem.has_free_totals else CheckedLP
        if self._compiled:
            load_kernels()
            from biblend.solving.joint.compiled import CompiledLP as kind
        return kind(self._model, self._controls.gap, self._controls.should_stop)

    def run(self) -> Outcome:
        reason: StopReason = "gap"
        try:
            with ExitStack() as cleanup:
                self._search(cleanup)
        except Stopped as stop:
            reason = stop.reason
        counters = {
            "lps": self._bounder.lp.solves + self._helped["lps"],
            "nodes": self._tree.nodes + self._helped["nodes"],
        }
        # Judged once more by other code, so that a fault in the search could cost a proof but never give a bad recipe.
        solutions = [solution for solution in self._front.solutions if not breaches(self._problem, solution)]
        return Outcome(solutions, self._front.bounds[1:], reason, counters)

    def _search(self, cleanup: ExitStack) -> None:
        front, tree, bounder = self._front, self._tree, self._bounder
        self._plant()
        if self._favourites[0] == front.top:
            self._settle(front.top)
        if self._counts.start < front.top:
            for solution in descend(self._model, bounder.lp):
                front.offer(solution)
                self._report()
        for count in self._favourites:
            self._settle(count)
        kernels = cleanup.enter_context(closing(KernelsOnTheWay()))
        while count := tree.whose_turn(front.open_counts()):
            if self._may_switch and bounder.lp.effort > _BEFORE_KERNELS and kernels.have_arrived():
                self._switch()
            if self._compiled and bounder.lp.effort > _BEFORE_WORKERS and self._workers and self._spread(self._workers):
                break
            if not self._look_around(bounder.lp.effort):
                tree.advance(count)
            self._report(only_if_due=True)
        self._report()

    def _plant(self) -> None:
        """The counts that are not asked for keep the bound of the LP with every material."""
        model, front, counts = self._model, self._front, self._counts
        dropped = never_needed(model, self._tree.brancher.twins)
        root = self._bounder.solved(Node(front.bounds[-1], front.top, front.top, model.needed, dropped))
        least = max(int(model.needed.sum()), 1)
        front.close(root.bound, least, counts.start - 1)
        front.close(root.bound, max(counts.stop, least), front.top)
        if front.top in counts:
            front.put(root)
        if (fewest := max(least, counts.start)) <= (most := min(counts[-1], front.top - 1)):
            front.put(root._replace(fewest=fewest, most=most))
        self._report()

    def _settle(self, count: int) -> None:
        """Give a count every turn, unless it proves hard."""
        lp, front = self._bounder.lp, self._front
        began = lp.effort
        while front.open_counts()[count] and lp.effort - began < _HEAD_START:
            if count == front.top or not self._look_around(lp.effort):
                self._tree.advance(count)
            self._report()

    def _look_around(self, effort: float) -> bool:
        neighbours, spare = self._neighbours, _NEIGHBOURS_SHARE * effort - _BEFORE_NEIGHBOURS * (not self._compiled)
        if spare <= 0 or self._counts.start == self._front.top:
            return False
        return neighbours.fill_hole(self._counts) or (neighbours.effort < spare and neighbours.step(self._counts))

    def _switch(self) -> None:
        self._compiled, self._may_switch, former = True, False, self._bounder.lp
        lp = self._bounder.lp = self._new_lp()
        lp.solves, lp.effort = former.solves, former.effort

    def _spread(self, workers: Workers) -> bool:
        """Finish on the workers, if there are several or they are elsewhere."""
        from biblend.solving.joint.helpers import Lender

        self._workers = None
        if not workers.remote and len(workers.alive()) < 2:
            return False
        workers.prepare(load_kernels)
        helper = self._problem, self._controls.gap, self._counts, self._favourites
        with closing(Lender(workers, self._tree, helper, self._controls.should_stop)) as lender:
            self._helped = lender.counters
            while lender.exchange():
                if reason := self._controls.should_stop():
                    raise Stopped(reason)
                until = self._bounder.lp.effort + lender.last_effort
                while self._bounder.lp.effort < until and self._look_around(self._bounder.lp.effort + lender.effort):
                    pass
                self._report()
        return True

    def _report(self, only_if_due: bool = False) -> None:
        front, effort = self._front, self._bounder.lp.effort
        if only_if_due and effort < self._next_report:
            return
        self._next_report = effort + _BETWEEN_REPORTS
        front.update_bounds()
        if self._controls.on_progress:
            self._controls.on_progress(Progress(front.costs[1:].copy(), front.bounds[1:].copy(), front.best_within))
