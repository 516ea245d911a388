"""Pricing on several workers, be they threads or dask's.

The nodes in hand go out in a few waves. While the master reads one wave's replies the workers have the next, so
neither waits for the other. Waves are taken back in the order they left, which makes a run repeatable.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from contextlib import closing
from dataclasses import dataclass, field, replace
from time import monotonic

import numpy as np

from biblend.kernels.jit import Ints, Records
from biblend.kernels.solve.messages import REPLY, REQUEST
from biblend.problem.model import Problem
from biblend.search.cell_list import CellList
from biblend.search.front import LocalPricer, solve_front
from biblend.search.outcome import Controls, Outcome, Progress, Stopped, StopReason
from biblend.search.routing import Router
from biblend.search.site import EXCHANGE_SECONDS, Site
from biblend.workers import ClusterLost, Hosted, SharedBounds, WorkerLost, Workers

WORK_BEFORE_THREADS = 1e8
"""In the kernels' units of work, each about a nanosecond."""

WAVES = 3
NODES_PER_WORKER = 6
MOST_NODES = 1024
POLL_SECONDS = 0.1

# Numpy copies records field by field, and these as one block.
_RAW_REQUEST, _RAW_REPLY = np.dtype((np.void, REQUEST.itemsize)), np.dtype((np.void, REPLY.itemsize))

ShouldStop = Callable[[], StopReason | None]


def solve_on(workers: Workers, problem: Problem, controls: Controls) -> Outcome:
    """Prove the front with these workers' help."""
    pricer: SpreadPricer | ThreadsWhenTheyPay
    if workers.remote:
        front, controls = _share_front(workers, len(problem.materials), controls)
        pricer = SpreadPricer(problem, workers, controls.should_stop, front=front)
    else:
        pricer = ThreadsWhenTheyPay(problem, workers, controls.should_stop)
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
            # Stricter than the master's own test, so that it never waits for a count that a worker has dropped.
            cutoff = progress.costs * (1 - 0.9 * controls.gap * np.sign(progress.costs))
            front.exchange(bound=progress.bounds, cutoff=cutoff)
        if controls.on_progress:
            controls.on_progress(progress)

    return front, replace(controls, on_progress=publish)


@dataclass
class _Wave:
    """The requests of some slots, and for each call that is out the positions of those that it took."""

    slots: Ints
    requests: Records
    calls: list[tuple[Future[bytes], Ints]] = field(default_factory=list)


class SpreadPricer:
    """`lists`, one per product, lets threads go on with what this thread has begun."""

    def __init__(
        self,
        problem: Problem,
        workers: Workers,
        should_stop: ShouldStop,
        lists: Sequence[CellList] = (),
        front: SharedBounds | None = None,
    ) -> None:
        self._problem, self._workers, self._should_stop, self._front = problem, workers, should_stop, front
        self._begun = dict(enumerate(lists))
        self._router = Router(len(problem.products))
        self._sites: dict[int, Hosted] = {}
        self._waves: deque[_Wave] = deque()
        self._is_out = np.zeros(MOST_NODES, bool)
        self.width = 1

    def price(self, requests: Records) -> Records:
        """The replies to the oldest wave. The others are `pending`, and the master will repeat their requests."""
        slots = requests["slot"]
        fresh = np.flatnonzero(np.bincount(slots, minlength=1).astype(bool) & ~self._is_out[: slots[-1] + 1])
        full = -(-self.width // WAVES)
        parts = min(max(WAVES - len(self._waves), -(-len(fresh) // (2 * full))), len(fresh))
        for part in range(parts):
            own = fresh[part * len(fresh) // parts : (part + 1) * len(fresh) // parts]
            wave = _Wave(own, requests.view(_RAW_REQUEST)[self._positions(slots, own)].view(REQUEST))
            self._is_out[own] = True
            self._waves.append(wave)
            self._send(wave, np.arange(len(wave.requests)))
        replies = np.zeros(len(requests), REPLY)
        replies["pending"] = 1
        while True:
            wave = self._waves.popleft()
            replies.view(_RAW_REPLY)[self._positions(slots, wave.slots)] = self._collect(wave)
            self._is_out[wave.slots] = False
            if len(self._waves) < WAVES:
                return replies

    def close(self) -> None:
        """Free the lists on the workers, which may have other work to come."""
        for wave in self._waves:
            for future, _ in wave.calls:
                future.cancel()
        for site in self._sites.values():
            site.release()

    @staticmethod
    def _positions(slots: Ints, wanted: Ints) -> Records:
        is_wanted = np.zeros(slots[-1] + 1, bool)
        is_wanted[wanted] = True
        return is_wanted[slots]

    def _send(self, wave: _Wave, positions: Ints) -> None:
        try:
            alive = self._workers.alive()
        except ClusterLost:
            raise Stopped(self._should_stop() or "failure") from None
        self.width = min(NODES_PER_WORKER * len(alive), MOST_NODES) if len(alive) > 1 else WAVES
        routes = self._router.route(wave.requests["product"][positions], wave.requests["slot"][positions], len(alive))
        for route in sorted(set(routes.tolist())):
            own = positions[routes == route]
            packed = wave.requests.view(_RAW_REQUEST)[own].tobytes()
            wave.calls.append((self._site(alive[route], route, len(alive)).call("work", packed), own))

    def _site(self, worker: int, route: int, routes: int) -> Hosted:
        if worker not in self._sites:
            products = np.array(list(self._begun), np.int64)
            homes = self._router.route(products, 0 * products, routes)
            begun = {product: self._begun.pop(product) for product in products[homes == route].tolist()}
            self._sites[worker] = self._workers.host(worker, Site, self._problem, begun, self._front)
        return self._sites[worker]

    def _collect(self, wave: _Wave) -> Records:
        replies = np.empty(len(wave.requests), _RAW_REPLY)
        while wave.calls:
            future, own = wave.calls.pop()
            while not future.done() and not wait([future], POLL_SECONDS).done:
                if reason := self._should_stop():
                    raise Stopped(reason)
            if isinstance(future.exception(), WorkerLost):
                self._send(wave, own)  # To another worker. The master keeps all that was proved before.
            else:
                replies[own] = np.frombuffer(future.result(), _RAW_REPLY)
        self._router.record(wave.requests["product"], replies.view(REPLY)["work"])
        return replies


class ThreadsWhenTheyPay(LocalPricer):
    """Starts in this thread, and spreads once the search has lasted. It counts work and not time, to be repeatable."""

    def __init__(self, problem: Problem, threads: Workers, should_stop: ShouldStop) -> None:
        super().__init__(problem)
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
