"""Phase 1: dealing shards of the products' work lists to the workers, and collecting what they finish.

Every cell is at all times in a final list or in a shard that is held here, so work can be stopped, shared out anew
or redone at any step.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from biblend.base.aliases import Floats
from biblend.covering.brancher import Brancher, Order, Shard, Step
from biblend.covering.cells import Cells
from biblend.covering.crew import Crew
from biblend.covering.incumbents import Incumbents
from biblend.covering.kernels.bernstein import CAPACITY, OWN, PARETO
from biblend.covering.kernels.branch import EVALUATED
from biblend.covering.kernels.room import lower_least
from biblend.covering.ledger import Ledger
from biblend.covering.lists import CellList, ListBuilder
from biblend.covering.rounds import Round
from biblend.numerics.faces import sizes_of
from biblend.runtime.interface import SharedBounds

# Tuning.
_SEEDS_PER_SHARD = 2048
_FIRST_SECONDS, _LONGEST_SECONDS = 0.004, 0.06
_REMOTE_FACTOR = 3  # a round trip to another process costs milliseconds
_FIXED_BOUNDS_FACTOR = 4  # under bounds that stay as they are, a first step can be longer
_WORK_PER_PAIRING = 20  # times as long as the pairing of recipes took

# The cost model.
_WORK_PER_MATERIAL = 16.0  # the factor by which one more material on a face adds to the work in a cell


@dataclass(eq=False)
class _Job:
    product: int
    shard: Shard
    seconds: float = _FIRST_SECONDS
    """Steps start short, so that a shard is soon back to be shared, and lengthen while nobody is idle."""


def _weights(cells: Cells) -> Floats:
    """A guess at the work in each cell, for the progress line and for advice."""
    return np.power(_WORK_PER_MATERIAL, sizes_of(cells.faces), dtype=np.float64)


class WorkList:
    """One product's cells during a round: seeds that wait their turn, and the cells that are finished."""

    def __init__(self, ledger: Ledger, seeds: CellList, builder: ListBuilder, tested: bool) -> None:
        self.builder = builder
        self.seeds_left = seeds.kept_count
        self.share_left, self._weight = 1.0 if self.seeds_left else 0.0, 0.0
        self.seconds = 0.0
        self._tested = tested
        self._seeds = seeds.survivors()
        self._batch: Cells | None = None
        self._position = 0
        self.finished_least, self.seed_least = ledger.no_cells(), ledger.no_cells()
        for cells in seeds.survivors():
            lower_least(self.seed_least, cells.faces, cells.needs)
            self._weight += _weights(cells).sum()

    def next_shard(self) -> Shard:
        while self._batch is None or self._position >= self._batch.count:
            self._batch, self._position = next(self._seeds), 0
        end = min(self._position + _SEEDS_PER_SHARD, self._batch.count)
        cells = self._batch.select(np.arange(end - 1, self._position - 1, -1)).detached()
        self._position, self.seeds_left = end, self.seeds_left - cells.count
        share = _weights(cells) / self._weight
        self.share_left -= share.sum()
        return Shard(cells, share, np.full(cells.count, self._tested))

    def unused_seeds(self) -> Iterator[Cells]:
        if self._batch is not None:
            yield self._batch.select(np.arange(self._position, self._batch.count))
        yield from self._seeds


class Branching:
    """One round of phase 1, which splits seeds as far as `extent` says.

    Under vertex bounds, β, φ and F^U tighten all the time. Under LP bounds they do so between rounds, which loses
    little and makes the lists the same at any number of workers.
    """

    def __init__(
        self,
        ledger: Ledger,
        work: list[WorkList],
        extent: Round,
        bounds: SharedBounds,
        incumbents: Incumbents,
        counters: list[Counter[str]],
    ) -> None:
        self._ledger, self._work, self.round = ledger, work, extent
        self._bounds, self._incumbents, self._counters = bounds, incumbents, counters
        self._live = not ledger.priced
        self._waiting: deque[_Job] = deque()
        self._running: list[_Job] = []
        self._arrived: deque[tuple[int, Cells]] = deque()
        self._last_job: dict[int, _Job] = {}
        self._next_pairing = 0.0
        self._known = bounds.exchange(least=self.least(), best_cost=incumbents.best_cost)

    def run(self, crew: Crew, watch: Callable[[], None]) -> None:
        """Raises `Stopped` if it must end early. `watch` is called between steps."""
        while self._running or self._waiting or self._seeded():
            crew.pause()
            self._deal(crew)
            self._store_arrivals()
            watch()
            if self._live and self._incumbents.has_news and (began := perf_counter()) >= self._next_pairing:
                self._incumbents.pair(crew.pause)
                self._next_pairing = began + _WORK_PER_PAIRING * (perf_counter() - began)
            for _, job, step in crew.ended():
                self._running.remove(job)
                self._collect(job, step)
        if self._incumbents.has_news:
            self._incumbents.pair(crew.pause)

    def lists(self) -> list[CellList]:
        """The final lists. After an early end they take in the open cells too, so they still cover all solutions."""
        self._store_arrivals()
        for job in (*self._running, *self._waiting):
            self._work[job.product].builder.add(job.shard.cells)
        for work in self._work:
            for cells in work.unused_seeds():
                work.builder.add(cells)
        return [work.builder.finish() for work in self._work]

    def least(self) -> Floats:
        return np.array([self._least_of(product) for product in range(len(self._work))])

    @property
    def share_done(self) -> float:
        seeds = sum(work.share_left for work in self._work)
        shards = sum(float(job.shard.share.sum()) for job in (*self._running, *self._waiting))
        return max(0.0, 1 - (seeds + shards) / len(self._work))

    @property
    def unwritten_bytes(self) -> int:
        """About what it takes to store the lists if the round ends now."""
        open_cells = sum(job.shard.cells.count for job in (*self._running, *self._waiting))
        return sum(
            work.builder.unwritten_bytes + 2 * (work.seeds_left + open_cells) * work.builder.row_bytes
            for work in self._work
        )

    def _least_of(self, product: int) -> Floats:
        work = self._work[product]
        least = np.minimum(work.finished_least, work.seed_least) if work.seeds_left else work.finished_least.copy()
        for job in (*self._running, *self._waiting):
            if job.product == product:
                lower_least(least, job.shard.cells.faces, job.shard.cells.needs)
        return least

    def _deal(self, crew: Crew) -> None:
        idle = crew.idle()
        if self._live and idle:
            self._known = self._bounds.exchange(least=self.least(), best_cost=self._incumbents.best_cost)
        # While there are seeds to spare, a second call waits behind the first and hides the round trip.
        queued = crew.idle(depth=2)[len(idle) :] if crew.workers.remote and not self._live else []
        for position, worker in enumerate(idle + queued):
            if (job := self._choose(worker)) is None:
                return
            others = len(idle) - position - 1
            if others > 0 and not self._waiting and job.shard.cells.count > 1 and not self._seeded():
                # Cells halve in size up a stack, so taking every second one shares the work best.
                count = job.shard.cells.count
                self._waiting.append(_Job(job.product, job.shard.select(np.arange(count % 2, count, 2))))
                job.shard, job.seconds = job.shard.select(np.arange(1 - count % 2, count, 2)), _FIRST_SECONDS
            elsewhere = self._least_of(job.product) if self._live else None
            self._running.append(job)
            self._last_job[worker] = job
            self._work[job.product].seconds += job.seconds
            brancher = crew.hosted(worker, job.product, Brancher, self._ledger, job.product, self._bounds)
            urgent = np.empty(0) if self.round.urgent is None else self.round.urgent[job.product]
            seconds = job.seconds * (_REMOTE_FACTOR if crew.workers.remote else 1)
            order = Order(self.round.accuracy, urgent, seconds, dict(self._known), elsewhere)
            crew.start(worker, job, brancher.call("work", job.shard, order))

    def _seeded(self) -> set[int]:
        return {product for product, work in enumerate(self._work) if work.seeds_left}

    def _choose(self, worker: int) -> _Job | None:
        """A shard of a product with the fewest workers. Where there are too few to go round, products take turns."""
        ready = {job.product for job in self._waiting} | self._seeded()
        if not ready:
            return None
        served, last = Counter(job.product for job in self._running), self._last_job.get(worker)
        product = min(ready, key=lambda j: (served[j], self._work[j].seconds))
        if last in self._waiting and len(ready) <= len(self._last_job) - len(self._running):
            job = last  # Its vertices are on this worker.
        else:
            job = next((job for job in self._waiting if job.product == product), None)
        if job is None:
            seconds = _FIRST_SECONDS * (1 if self._live else _FIXED_BOUNDS_FACTOR)
            return _Job(product, self._work[product].next_shard(), seconds)
        self._waiting.remove(job)
        return job

    def _collect(self, job: _Job, step: Step | None) -> None:
        if step is not None:
            lower_least(self._work[job.product].finished_least, step.finished.faces, step.finished.needs)
            self._arrived.append((job.product, step.finished))
            self._incumbents.add(job.product, step.recipes)
            tally = step.tally.tolist()
            self._counters[job.product].update(
                evaluated=tally[EVALUATED],
                vertices=step.vertices,
                own=tally[OWN],
                capacity=tally[CAPACITY],
                pareto=tally[PARETO],
            )
            job.shard, job.seconds = step.left, min(2 * job.seconds, _LONGEST_SECONDS)
        if job.shard.cells.count:
            self._waiting.append(job)

    def _store_arrivals(self) -> None:
        while self._arrived:
            product, cells = self._arrived.popleft()
            self._work[product].builder.add(cells)
