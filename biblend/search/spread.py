"""Pricing on several workers, be they threads or dask's."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from contextlib import closing
from typing import Any

import numpy as np

from biblend.kernels.jit import Records
from biblend.kernels.solve.messages import REPLY
from biblend.problem.model import Problem
from biblend.search.cell_list import CellList
from biblend.search.front import LocalPricer, solve_front
from biblend.search.outcome import Controls, Outcome, Stopped, StopReason
from biblend.search.routing import Router
from biblend.search.site import Site
from biblend.workers import ClusterLost, WorkerLost, Workers

WORK_BEFORE_THREADS = 3e7
"""In the kernels' units of work, each about a nanosecond."""

POLL_SECONDS = 0.1

ShouldStop = Callable[[], StopReason | None]


def solve_on(workers: Workers, problem: Problem, controls: Controls) -> Outcome:
    """Prove the front with these workers' help."""
    if not workers.remote:
        return solve_front(problem, controls, ThreadsWhenTheyPay(problem, workers, controls.should_stop))
    with closing(SpreadPricer(problem, workers, controls.should_stop)) as pricer:
        return solve_front(problem, controls, pricer)


class SpreadPricer:
    """`lists`, one per product, lets threads go on with what this thread has begun."""

    def __init__(self, problem: Problem, workers: Workers, should_stop: ShouldStop, lists: Sequence[CellList] = ()):
        self._problem, self._workers, self._should_stop = problem, workers, should_stop
        self._begun = lists
        self._router = Router(len(problem.products))
        self._sites: dict[int, Any] = {}
        self.width = 1

    def price(self, requests: Records) -> Records:
        replies = np.empty(len(requests), REPLY)
        unanswered = np.ones(len(requests), bool)
        # What a lost worker was asked goes to another. The master keeps all that was proved before.
        while len(waiting := np.flatnonzero(unanswered)):
            try:
                routes = self._router.route(requests[waiting], self._workers.alive())
            except ClusterLost:
                raise Stopped(self._should_stop() or "failure") from None
            places = {worker: waiting[positions] for worker, positions in routes.items()}
            for worker, packed in self._run(
                {worker: requests[own].tobytes() for worker, own in places.items()}
            ).items():
                replies[places[worker]], unanswered[places[worker]] = np.frombuffer(packed, REPLY), False
        return replies

    def close(self) -> None:
        """Free the lists on remote workers, which may have other work to come."""
        for site in self._sites.values():
            site.release()

    def _site(self, worker: int) -> Any:
        if worker not in self._sites:
            if self._workers.remote:
                self._sites[worker] = self._workers.host(worker, Site, self._problem, {})
            else:
                homes = self._router.homes
                begun = {product: cells for product, cells in enumerate(self._begun) if homes[product] == worker}
                self._sites[worker] = Site(self._problem, begun)
        return self._sites[worker]

    def _run(self, orders: dict[int, bytes]) -> dict[int, bytes]:
        """The answers of the workers that were not lost."""
        futures: dict[int, Future[bytes]] = {}
        answers = {}
        for worker, order in sorted(orders.items(), reverse=True):
            site = self._site(worker)
            if self._workers.remote:
                futures[worker] = site.call("work", order)
            elif len(futures) < len(orders) - 1:
                futures[worker] = self._workers.submit(worker, site.work, order)
            else:  # This thread would only wait.
                answers[worker] = site.work(order)
        while wait(futures.values(), POLL_SECONDS).not_done:
            if reason := self._should_stop():
                raise Stopped(reason)
        for worker, future in futures.items():
            if not isinstance(future.exception(), WorkerLost):
                answers[worker] = future.result()
        return answers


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
