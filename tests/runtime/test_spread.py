"""A search that is spread over workers proves the same front as one in a single thread."""

from concurrent.futures import Future

import numpy as np
import pytest
from benchmarks.instances import generate
from fronts import assert_same_front

import biblend
from biblend.result.model import Result
from biblend.result.outcome import Controls
from biblend.runtime.hosting import BaseWorkers, Shelf, settle
from biblend.runtime.interface import ClusterLost, WorkerLost
from biblend.runtime.local import Threads
from biblend.runtime.stopping import StopConditions
from biblend.solving.cells import routing, site, spread
from biblend.solving.cells.loading import load_kernels


class MortalWorkers(BaseWorkers):
    """Remote workers in this thread. Each call kills its worker with some chance, and a new one may take its place."""

    remote = True

    def __init__(self, count, seed, risk=0.0, replacements=0):
        super().__init__()
        self.shelves = {number: Shelf() for number in range(count)}
        self.rng, self.risk, self.replacements = np.random.default_rng(seed), risk, replacements
        self.born, self.deaths = count, 0

    def alive(self):
        if not self.shelves:
            raise ClusterLost("all workers are gone")
        return list(self.shelves)

    def send(self, worker, action, *args):
        if worker in self.shelves and self.rng.random() < self.risk:
            del self.shelves[worker]
            self.deaths += 1
            if self.deaths <= self.replacements:
                self.shelves[self.born] = Shelf()
                self.born += 1
            if self.deaths == self.replacements:
                self.risk = 0.0
        future = Future()
        if worker not in self.shelves:
            future.set_exception(WorkerLost("lost"))
            return future
        settle(future, getattr(self.shelves[worker], action), *args)
        return future


@pytest.fixture
def eager(monkeypatch):
    """Small problems are spread as if they were hard."""
    monkeypatch.setattr(spread, "WORK_BEFORE_THREADS", 0)
    monkeypatch.setattr(spread, "WORK_PER_NODE", 1e3)
    monkeypatch.setattr(routing, "REVIEW_WORK", 1e4)
    monkeypatch.setattr(site, "EXCHANGE_SECONDS", 0)
    monkeypatch.setattr(spread, "EXCHANGE_SECONDS", 0)


def problems(count):
    for seed in range(count):
        problem = biblend.from_dict(generate("small", 4 + seed % 3, seed))
        if not problem.is_linear:
            yield seed, problem


def solve_on(workers, problem):
    load_kernels()
    controls = Controls(should_stop=StopConditions(time_limit=20).poll)
    return Result(problem, spread.solve_on(workers, problem, controls), 1e-4, {})


def test_lost_workers_change_no_front(eager):
    deaths = 0
    for seed, problem in problems(30):
        workers = MortalWorkers(2 + seed % 4, seed, risk=0.05 * (seed % 3), replacements=6)
        assert_same_front(solve_on(workers, problem), biblend.solve(problem, workers=0))
        deaths += workers.deaths
    assert deaths > 20


def test_with_the_last_worker_gone_the_bounds_are_still_true(eager):
    failures = 0
    for seed, problem in problems(15):
        result, whole = solve_on(MortalWorkers(2, seed, risk=0.1), problem), biblend.solve(problem, workers=0)
        failures += result.stopped_by == "failure"
        for point in whole.front:
            assert result.bounds[point.materials - 1] <= point.cost + 1e-6 * abs(point.cost)
    assert failures > 3


def test_threads_take_over_a_search_and_repeat_it_exactly(eager):
    problem = biblend.from_dict(generate("wide", 7, 3, products=3))
    results = []
    for _ in range(2):
        threads = Threads(4)
        results.append(solve_on(threads, problem))
        assert threads._lanes
        threads.close()
    assert_same_front(results[0], biblend.solve(problem, workers=0))
    assert results[0].to_dict() == results[1].to_dict()


def test_equal_products_have_their_own_workers_and_a_hard_one_takes_more():
    router, slots = routing.Router(2), np.arange(100)

    def workers_of(product, workers):
        return set(router.route(np.full(100, product), slots, workers).tolist())

    assert (workers_of(0, 2), workers_of(1, 2)) == ({0}, {1})
    router.record(np.array([0, 1]), np.array([7.2e9, 0.8e9]))
    assert (workers_of(0, 8), workers_of(1, 8)) == (set(range(8)), {7})


def test_a_short_search_starts_no_thread():
    threads = Threads(4)
    assert solve_on(threads, biblend.load("configs/three-materials.toml")).status == "optimal"
    assert not threads._lanes


@pytest.mark.parametrize("products", [1, 2, 5])
def test_a_real_cluster_proves_the_same_front(client, eager, products):
    problem = biblend.from_dict(generate("wide", 6, 1, products))
    assert_same_front(biblend.solve(problem, client=client), biblend.solve(problem, workers=0))
    assert client.status == "running"
