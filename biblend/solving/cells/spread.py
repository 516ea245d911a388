"""Pricing on several workers, be they threads or dask's.

The nodes in hand go out in two waves. While the master reads one wave's replies the workers have the next, so
neither waits for the other. Waves are taken back in the order they left, which makes a run repeatable.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from contextlib import closing
from dataclasses import dataclass, field, replace
from time import monotonic

import numpy as np

from biblend.base.aliases import Ints, Records, StopReason
from biblend.problem.model import Problem
from biblend.result.outcome import Controls, Outcome, Progress, Stopped
from biblend.runtime.interface import ClusterLost, Hosted, SharedBounds, WorkerLost, Workers
from biblend.solving.cells.cell_list import CellList
from biblend.solving.cells.packing import packings
from biblend.solving.cells.rounds import LocalPricer, solve_front
from biblend.solving.cells.routing import Router
from biblend.solving.cells.scaling import recipe_width
from biblend.solving.cells.site import EXCHANGE_SECONDS, Site

# Tuning. These four are in the kernels' units of work, each about a nanosecond.
WORK_BEFORE_THREADS = 1e8
THREAD_CALL_WORK = 4e6
REMOTE_CALL_WORK = 2e7
WORK_PER_NODE = 2e7

WAVES = 2
LEAST_NODES_PER_WORKER, MOST_NODES_PER_WORKER = 6, 128
MOST_NODES = 1024
WIDER, NARROWER = 1.1, 0.9
SETTLED_GAP = (
    0.9  # of the gap; stricter than the master's test, so that it never waits for a count that a worker dropped
)
POLL_SECONDS = 0.1
_NOT_OUT = -1

ShouldStop = Callable[[], StopReason | None]


def solve_on(workers: Workers, problem: Problem, controls: Controls, kind: type[CellList] = CellList) -> Outcome:
    """Prove the front with these workers' help."""
    pricer: SpreadPricer | ThreadsWhenTheyPay
    if workers.remote:
        front, controls = _share_front(workers, len(problem.materials), controls)
        pricer = SpreadPricer(problem, workers, controls.should_stop, front=front, kind=kind)
    else:
        pricer = ThreadsWhenTheyPay(problem, workers, controls.should_stop, kind)
    with closing(pricer):
        return solve_front(problem, controls, pricer)


def _share_front(workers: Workers, counts: int, controls: Controls) -> tuple[SharedBounds, Controls]:
    """Bounds for the workers to read, and controls that keep them up to date."""
    front = workers.share_bounds({"bound": np.full(counts, -np.inf)}, {"cutoff": np.full(counts, np.inf)})
    next_exchange = 0.0

    def publish(progress: Progress) -> None:
        nonlocal next_exchange
        if monotonic() >= next_exchange:
            next_exchange = monotonic() + EXCHANGE_SECONDS
            cutoff = progress.costs * (1 - SETTLED_GAP * controls.gap * np.sign(progress.costs))
            front.exchange(bound=progress.bounds, cutoff=cutoff)
        if controls.on_progress:
            controls.on_progress(progress)

    return front, replace(controls, on_progress=publish)


@dataclass
class _Wave:
    """The requests of some slots, packed, and for each call that is out the positions of those that it took."""

    slots: Ints
    products: Ints
    packed: Ints
    calls: list[tuple[Future[Ints], Ints]] = field(default_factory=list)


class SpreadPricer:
    """`lists`, one per product, lets threads go on with what this thread has begun."""

    def __init__(
        self,
        problem: Problem,
        workers: Workers,
        should_stop: ShouldStop,
        lists: Sequence[CellList] = (),
        front: SharedBounds | None = None,
        kind: type[CellList] = CellList,
    ) -> None:
        self._problem, self._workers, self._should_stop, self._front = problem, workers, should_stop, front
        self._begun, self._kind = dict(enumerate(lists)), type(lists[0]) if lists else kind
        self._router = Router(len(problem.products))
        self._requests, self._replies = packings(recipe_width(problem))
        self._sites: dict[int, Hosted] = {}
        self._waves: deque[_Wave] = deque()
        self._wave_of = np.full(MOST_NODES, _NOT_OUT)
        """By slot, the number of the wave that it is out in."""
        self._waves_sent = 0
        self._nodes_per_worker = float(LEAST_NODES_PER_WORKER)
        self._worker_count = 1
        self._work = WORK_BEFORE_THREADS if lists else 0.0

    @property
    def width(self) -> int:
        """It starts small: before good recipes are known, most further nodes would be worked on in vain."""
        return int(min(self._nodes_per_worker * self._worker_count, 1 + self._work / WORK_PER_NODE, MOST_NODES))

    def price(self, requests: Records) -> Records:
        """The replies to the oldest wave. The others are `pending`, and the master will repeat their requests."""
        slots = requests["slot"].copy()
        fresh = np.unique(slots[self._wave_of[slots] == _NOT_OUT])
        busy_slots = len(fresh) + int(np.count_nonzero(self._wave_of != _NOT_OUT))
        share = math.ceil(busy_slots / WAVES)  # What is left over waits for the next wave, which evens them out.
        while len(fresh) and len(self._waves) < WAVES:
            self._wave_of[fresh[:share]], fresh = self._waves_sent, fresh[share:]
            positions = np.flatnonzero(self._wave_of[slots] == self._waves_sent)
            wave = _Wave(slots[positions], requests["product"][positions], self._requests.pack(requests, positions))
            self._waves.append(wave)
            self._waves_sent += 1
            self._send(wave, np.arange(len(positions)))
        oldest = self._wave_of[slots] == self._waves_sent - len(self._waves)
        replies = self._replies.space(len(requests))
        replies["pending"] = 1
        work = self._collect(self._waves[0], replies, np.flatnonzero(oldest))
        self._fit_width(work, busy_slots)
        self._wave_of[self._waves.popleft().slots] = _NOT_OUT
        return replies

    def close(self) -> None:
        """Free the lists on the workers, which may have other work to come."""
        for wave in self._waves:
            for future, _ in wave.calls:
                future.cancel()
        for site in self._sites.values():
            site.release()

    def _fit_width(self, work: float, busy_slots: int) -> None:
        """Cheap nodes go out in greater numbers, so that each call is worth its cost."""
        self._work += work
        wanted = self._worker_count * (REMOTE_CALL_WORK if self._workers.remote else THREAD_CALL_WORK)
        if work < wanted and busy_slots >= self.width:
            self._nodes_per_worker = min(WIDER * self._nodes_per_worker, MOST_NODES_PER_WORKER)
        elif work > 2 * wanted:
            self._nodes_per_worker = max(NARROWER * self._nodes_per_worker, LEAST_NODES_PER_WORKER)

    def _send(self, wave: _Wave, positions: Ints) -> None:
        try:
            alive = self._workers.alive()
        except ClusterLost:
            raise Stopped(self._should_stop() or "failure") from None
        self._worker_count = len(alive)
        routes = self._router.route(wave.products[positions], wave.slots[positions], len(alive))
        for route in sorted(set(routes.tolist())):
            own = positions[routes == route]
            wave.calls.append((self._site(alive[route], route).call("work", wave.packed[own]), own))

    def _site(self, worker: int, route: int) -> Hosted:
        if worker not in self._sites:
            products = np.array(list(self._begun), np.int64)
            homes = self._router.route(products, 0 * products, self._worker_count)
            begun = {product: self._begun.pop(product) for product in products[homes == route].tolist()}
            self._sites[worker] = self._workers.host(worker, Site, self._problem, self._kind, begun, self._front)
        return self._sites[worker]

    def _collect(self, wave: _Wave, replies: Records, positions: Ints) -> float:
        """Wait for a wave, and write its replies at these positions. Returns the work that it took."""
        while wave.calls:
            future, own = wave.calls.pop()
            while not future.done() and not wait([future], POLL_SECONDS).done:
                if reason := self._should_stop():
                    raise Stopped(reason)
            if isinstance(future.exception(), WorkerLost):
                self._send(wave, own)  # To another worker. The master keeps all that was proved before.
            else:
                self._replies.unpack(future.result(), replies, positions[own])
        work = replies["work"][positions]
        self._router.record(wave.products, work)
        return float(work.sum())


class ThreadsWhenTheyPay(LocalPricer):
    """Starts in this thread, and spreads once the search has lasted. It counts work and not time, to be repeatable."""

    def __init__(
        self, problem: Problem, threads: Workers, should_stop: ShouldStop, kind: type[CellList] = CellList
    ) -> None:
        super().__init__(problem, kind)
        self._problem, self._threads, self._should_stop = problem, threads, should_stop
        self._spread: SpreadPricer | None = None
        self._rounds, self._work = 0, 0.0

    def price(self, requests: Records) -> Records:
        if self._spread:
            replies = self._spread.price(requests)
            self.width = self._spread.width
            return replies
        replies = super().price(requests)
        self._rounds += 1
        if self._rounds % 8 == 0:  # Even this sum would show in a run of a few milliseconds.
            self._work += 8 * replies["work"].sum()
            if self._work > WORK_BEFORE_THREADS and len(self._threads.alive()) > 1:
                self._spread = SpreadPricer(self._problem, self._threads, self._should_stop, self.lists)
        return replies

    def close(self) -> None:
        if self._spread:
            self._spread.close()
