"""Dealing a sweep's runs to workers in batches, and storing each batch as it comes back."""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from pathlib import Path
from time import monotonic

from biblend.base.aliases import StopReason
from biblend.runtime.hosting import BaseWorkers
from biblend.runtime.interface import ClusterLost, Hosted, WorkerLost
from biblend.sweeps.batch import Batch, BatchRunner
from biblend.sweeps.folder import write_part
from biblend.sweeps.plan import Plan

SHORTEST_BATCH_SECONDS = 0.2
LONGEST_BATCH_SECONDS = 30.0
BATCH_SHARE_OF_ELAPSED = 0.05
"""Batches grow with the sweep's age: a night's sweep needs few files, and a kill still costs little of it."""

QUEUED_PER_WORKER = 2
"""A worker has its next batch at hand while the last is being stored."""

WORK_PER_WORKER_SECONDS = 10.0
"""An adaptive cluster is asked for a worker for each so much work that remains."""

SUSPECT_AFTER_LOSSES = 2
GIVE_UP_AFTER_LOSSES = 3


class Dispatcher:
    """The runs that remain, and the pace so far. It can go on with other workers than it began with."""

    def __init__(
        self, plan: Plan, identity: str, folder: Path, done: Iterable[range], memory_limit: int | None
    ) -> None:
        self._plan, self._identity, self._folder, self._memory_limit = plan, identity, folder, memory_limit
        self._waiting: deque[range] = deque()
        position = 0
        for runs in (*done, range(plan.runs, plan.runs)):
            if position < runs.start:
                self._waiting.append(range(position, runs.start))
            position = runs.stop
        self.remaining = sum(map(len, self._waiting))
        self._began = self._last_stored = monotonic()
        self._seconds_per_run: float | None = None
        self._losses: Counter[range] = Counter()

    @property
    def remaining_seconds(self) -> float:
        """For one worker, at the recent pace, or at that of runs which are overdue."""
        return self.remaining * max(self._seconds_per_run or 0.0, self.overdue_seconds)

    @property
    def quiet_seconds(self) -> float:
        """Since a run was last stored, or since the present workers began."""
        return monotonic() - self._last_stored

    @property
    def overdue_seconds(self) -> float:
        """How long ago a batch of short runs would have come back."""
        return max(0.0, self.quiet_seconds - 2 * self._batch_seconds)

    @property
    def _batch_seconds(self) -> float:
        share = BATCH_SHARE_OF_ELAPSED * (monotonic() - self._began)
        return min(max(share, SHORTEST_BATCH_SECONDS), LONGEST_BATCH_SECONDS)

    def run(
        self,
        workers: BaseWorkers,
        should_stop: Callable[[], object],
        on_progress: Callable[[], None],
        threads: bool = False,
    ) -> StopReason | None:
        """Work until no run remains or `should_stop` says so. Returns the reason if the workers had to give up."""
        runners: dict[int, Hosted] = {}
        in_flight: dict[Future[Batch], tuple[int, range]] = {}
        self._last_stored = monotonic()
        try:
            while self.remaining and not should_stop():
                workers.want(min(self.remaining, math.ceil(self.remaining_seconds / WORK_PER_WORKER_SECONDS)))
                alive = workers.alive()
                for worker in alive:
                    if worker not in runners:
                        runners[worker] = workers.host(worker, BatchRunner, self._plan, self._identity, threads)
                self._deal(workers, [runners[worker] for worker in alive], in_flight)
                wait(in_flight, timeout=0.1, return_when=FIRST_COMPLETED)
                if self._collect(in_flight):
                    return "memory"
                on_progress()
        except ClusterLost:
            return "failure"
        finally:
            self._collect(in_flight)
            for future, (_, runs) in in_flight.items():
                future.cancel()
                self._waiting.appendleft(runs)
        return None

    def _deal(
        self, workers: BaseWorkers, runners: list[Hosted], in_flight: dict[Future[Batch], tuple[int, range]]
    ) -> None:
        seconds = self._batch_seconds
        queued = Counter(worker for worker, _ in in_flight.values())
        # A long run must not wait behind another while a worker idles.
        quick = workers.remote and self._seconds_per_run is not None and self._seconds_per_run < SHORTEST_BATCH_SECONDS
        for depth in range(QUEUED_PER_WORKER if quick else 1):
            for runner in runners:
                if self._waiting and queued[runner.worker] == depth:
                    queued[runner.worker] += 1
                    runs = self._next_runs(seconds, len(runners))
                    # Runs may turn slow, so a batch has a deadline, with room for the usual spread.
                    limit = workers.memory_share(runner.worker, self._memory_limit)
                    in_flight[runner.call("run", runs, 2 * seconds, limit)] = runner.worker, runs

    def _next_runs(self, seconds: float, worker_count: int) -> range:
        """Batches shrink toward the end, so that all workers finish together."""
        runs = self._waiting.popleft()
        if runs in self._losses:
            return runs
        size = 1
        if self._seconds_per_run is not None:
            share = self.remaining_seconds / (2 * QUEUED_PER_WORKER * worker_count) if worker_count > 1 else seconds
            size = max(1, round(min(seconds, max(share, SHORTEST_BATCH_SECONDS / 8)) / self._seconds_per_run))
        if runs[size:]:
            self._waiting.appendleft(runs[size:])
        return runs[:size]

    def _collect(self, in_flight: dict[Future[Batch], tuple[int, range]]) -> bool:
        """Store what has come back and queue again what was not done. Says whether a worker is out of memory."""
        out_of_memory = False
        blamed: set[int] = set()
        for future in [future for future in in_flight if future.done()]:
            worker, runs = in_flight.pop(future)
            if isinstance(future.exception(), WorkerLost):
                # Only a worker's first batch had started.
                self._redo(runs, self._losses.pop(runs, 0) + (worker not in blamed))
                blamed.add(worker)
                continue
            batch = future.result()
            self._losses.pop(runs, None)
            self._store(batch)
            if rest := runs[len(batch.runs) :]:
                self._waiting.appendleft(rest)
            out_of_memory |= batch.out_of_memory
        return out_of_memory

    def _redo(self, runs: range, losses: int) -> None:
        """A run that kills its worker is singled out and becomes a row, or it would end every attempt at the sweep."""
        if losses >= GIVE_UP_AFTER_LOSSES and len(runs) == 1:
            reason = f"its worker died {losses} times"
            self._store(BatchRunner(self._plan, self._identity).give_up(runs.start, reason))
            return
        parts = [range(run, run + 1) for run in runs] if losses >= SUSPECT_AFTER_LOSSES else [runs]
        for part in reversed(parts):
            self._losses[part] = losses
            self._waiting.appendleft(part)

    def _store(self, batch: Batch) -> None:
        if batch.runs:
            write_part(self._folder, batch.runs, batch.parquet)
            self.remaining -= len(batch.runs)
            self._last_stored = monotonic()
        if batch.runs and batch.seconds:
            pace = batch.seconds / len(batch.runs)
            self._seconds_per_run = pace if self._seconds_per_run is None else (pace + self._seconds_per_run) / 2
