"""Lending nodes to several workers, be they threads or dask's.

Each works through its lot for a set effort and hands back what is left. Lots are taken back in the order in which
they left, which makes a run repeatable.
"""

from __future__ import annotations

import itertools
from collections import Counter, deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from functools import partial
from typing import NamedTuple

from biblend.base.aliases import Floats, StopReason
from biblend.problem.model import Problem
from biblend.result.outcome import Stopped
from biblend.runtime.hosting import enclosing_stop
from biblend.runtime.interface import ClusterLost, Hosted, WorkerLost, Workers
from biblend.solving.joint.bounding import Bounder
from biblend.solving.joint.compiled import CompiledLP
from biblend.solving.joint.front import Front, Node
from biblend.solving.joint.hurdles import Batch
from biblend.solving.joint.model import FractionModel
from biblend.solving.joint.tree import Tree

# Tuning.
_LOTS_PER_WORKER = 2  # so that the next is there when one is done
_FIRST_NODES, _MOST_NODES, _TURNS_PER_LOT = 2, 256, 8
_EFFORT_SHARE, _LEAST_EFFORT, _MOST_EFFORT = 0.02, 3e7, 1e8  # of a lot, and of all so far
_MOST_NEWS = 16  # batches of hurdles in one lot
_POLL_SECONDS = 0.1


class Lot(NamedTuple):
    nodes: list[Node]
    costs: Floats
    cutoffs: Floats
    bounds: Floats
    hurdles: list[Batch]
    effort: float


class Report(NamedTuple):
    nodes: list[Node]
    closed: Floats
    solutions: list[Floats]
    hurdles: Batch
    counters: dict[str, int]
    effort: float
    untouched: int


class Helper:
    """What one worker keeps between lots. It is only a warm start: a new one gives equally true reports."""

    def __init__(self, problem: Problem, gap: float, counts: range, favourites: Sequence[int]) -> None:
        self._new_front, model = partial(Front, problem, gap, counts), FractionModel(problem)
        # One node can take seconds, which the end of the run must not wait for.
        self._lp = CompiledLP(model, gap, enclosing_stop.get() or (lambda: None))
        self._tree = Tree(Bounder(model, self._lp, self._new_front()), favourites, lambda: None)

    def work(self, lot: Lot) -> Report:
        tree, lp = self._tree, self._lp
        front = tree.bounder.front = self._new_front()
        front.costs[:], front.cutoffs[:], front.bounds[:] = lot.costs, lot.cutoffs, lot.bounds
        for node in lot.nodes:
            front.put(node)
        for batch in lot.hurdles:
            tree.bounder.hurdles.adopt(batch)
        began, lp.solves, tree.nodes = lp.effort, 0, 0
        while lp.effort - began < lot.effort and (count := tree.whose_turn(front.open_counts())):
            tree.advance(count)
        left, given = front.take_all(), set(map(id, lot.nodes))
        untouched = sum(id(node) in given for node in left)
        counters = {"lps": lp.solves, "nodes": tree.nodes}
        found = list(front.best.values()), tree.bounder.hurdles.fresh()
        return Report(left, front.closed, *found, counters, lp.effort - began, untouched)


class Lender:
    def __init__(
        self, workers: Workers, tree: Tree, helper: tuple[object, ...], should_stop: Callable[[], StopReason | None]
    ) -> None:
        """`helper` holds the arguments of `Helper`."""
        self._workers, self._tree, self._helper, self._should_stop = workers, tree, helper, should_stop
        self._helpers: dict[int, Hosted] = {}
        self._out: deque[tuple[int, Lot, Future[Report]]] = deque()
        self._nodes = _FIRST_NODES
        self._news: deque[tuple[int, int | None, Batch]] = deque(maxlen=_MOST_NEWS)
        """Hurdles, each batch with a serial number and the worker that found it."""
        self._serial, self._told = itertools.count(1), Counter[int]()
        self.counters: Counter[str] = Counter()
        self.effort = self.last_effort = 0.0

    def exchange(self) -> bool:
        """Give every worker its lots, and take the oldest back. False when there is nothing left to do."""
        try:
            alive = self._workers.alive()
        except ClusterLost:
            raise Stopped(self._should_stop() or "failure") from None
        self._publish(None, self._tree.bounder.hurdles.fresh())
        held = Counter(worker for worker, _, _ in self._out)
        wanted = [worker for lots in range(_LOTS_PER_WORKER) for worker in alive if held[worker] <= lots]
        for worker in wanted:
            if not self._lend(worker, len(alive)):
                break
        if not self._out:
            return False
        self._take_back()
        return True

    def close(self) -> None:
        for _, _, future in self._out:
            future.cancel()
        for helper in self._helpers.values():
            helper.release()

    def _lend(self, worker: int, workers: int) -> bool:
        front, nodes = self._tree.bounder.front, list[Node]()
        size = min(self._nodes, 1 + front.queued // (_LOTS_PER_WORKER * workers))
        while len(nodes) < size and (count := self._tree.whose_turn(front.open_counts())):
            for _ in range(1 + size // _TURNS_PER_LOT):
                if (taken := front.take(count)) and (node := front.narrowed(taken)):
                    nodes.append(self._share_of(node, count) if front.queued < _LOTS_PER_WORKER * workers else node)
        if not nodes:
            return False
        effort = min(max(_EFFORT_SHARE * self.effort / workers, _LEAST_EFFORT), _MOST_EFFORT)
        news = [batch for serial, finder, batch in self._news if serial > self._told[worker] and finder != worker]
        self._told[worker] = self._news[-1][0] if self._news else 0
        lot = Lot(nodes, front.costs.copy(), front.cutoffs.copy(), front.bounds.copy(), news, effort)
        if worker not in self._helpers:
            self._helpers[worker] = self._workers.host(worker, Helper, *self._helper)
        front.lend(nodes)
        self._out.append((worker, lot, self._helpers[worker].call("work", lot)))
        return True

    def _share_of(self, node: Node, count: int) -> Node:
        """Where there are too few nodes to go round, the larger counts are left for another lot."""
        if count >= node.most:
            return node
        self._tree.bounder.front.put(node._replace(fewest=count + 1))
        return node._replace(most=count)

    def _publish(self, finder: int | None, batch: Batch) -> None:
        if len(batch.heights):
            self._news.append((next(self._serial), finder, batch))

    def _take_back(self) -> None:
        front, (worker, lot, future) = self._tree.bounder.front, self._out[0]
        while not future.done() and not wait([future], _POLL_SECONDS).done:
            if reason := self._should_stop():
                raise Stopped(reason)
        self._out.popleft()
        if isinstance(future.exception(), WorkerLost):
            front.take_back(lot.nodes)
            return
        report = future.result()
        for solution in report.solutions:
            front.offer(solution)
        front.take_back(report.nodes, report.closed)
        self._tree.bounder.hurdles.adopt(report.hurdles)
        self._publish(worker, report.hurdles)
        self.counters.update(report.counters)
        self.effort, self.last_effort = self.effort + report.effort, report.effort
        if report.effort < lot.effort and len(lot.nodes) >= self._nodes:
            self._nodes = min(2 * self._nodes, _MOST_NODES)
        elif 2 * report.untouched > len(lot.nodes):
            self._nodes = max(self._nodes * 3 // 4, _FIRST_NODES)
