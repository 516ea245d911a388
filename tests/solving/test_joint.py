"""The joint search as a whole: against the search by cells, at large sizes, and on several workers."""

import itertools
from concurrent.futures import Future
from types import SimpleNamespace

import numpy as np
import pytest
from benchmarks.instances import generate
from curved_problems import KINDS, curved
from fronts import assert_same_front
from oracle import assert_feasible
from trace_problems import around_recipes

import biblend
from biblend.result.outcome import Controls
from biblend.runtime.interface import WorkerLost
from biblend.solving.cells import loading as cell_loading
from biblend.solving.cells.rounds import solve_front
from biblend.solving.joint import arrays, loading, search
from biblend.solving.joint.branching import Brancher
from biblend.solving.joint.search import solve_jointly
from biblend.solving.route import goes_jointly, load_search


def result_of(problem, outcome):
    result = biblend.Result(problem, outcome, 1e-4, {})
    for point in result.front:
        assert_feasible(problem, point.fractions)
    return result


def costs_of(result):
    return np.array([min((p.cost for p in result.front if p.materials <= n), default=np.inf) for n in result.counts])


def assert_agree(one, other, materials=None):
    assert one.status == other.status in ("optimal", "infeasible"), one.problem.name
    for result, peer in ((one, other), (other, one)):
        bounds = np.array([np.inf if bound is None else bound for bound in result.bounds])
        assert (bounds[:materials] <= costs_of(peer)[:materials] * (1 + 1e-6)).all(), one.problem.name


@pytest.mark.parametrize("kind", KINDS)
def test_curved_fronts_are_those_of_the_search_by_cells(kind):
    for seed in range(15):
        problem = biblend.from_dict(curved(kind, seed, 12 if kind == "two products" else 7))
        assert_agree(*(result_of(problem, route(problem, Controls())) for route in (solve_jointly, solve_front)))


@pytest.mark.parametrize("first", range(0, 40, 20))
def test_mills_with_doses_that_bite_have_one_front_on_either_simplex(first):
    for seed in range(first, first + 20):
        problem = biblend.from_dict(generate("dosed", 8 + seed % 4, seed, 2))
        assert_agree(*(result_of(problem, solve_jointly(problem, Controls(), compiled=way)) for way in (False, True)))


@pytest.mark.parametrize("perturbation", ["all", "dosed"])
@pytest.mark.parametrize("kind", ["printed", "convex", "pairs"])
def test_materials_that_are_out_of_stock_change_nothing_past_64(kind, perturbation):
    for seed in range(3):
        spec = curved(kind, seed, 7, robustness=0.01, perturbation=perturbation)
        small = biblend.solve(spec, workers=0)
        spec["materials"] = {f"X{i}": {"cost": 0.1, "available": 0} for i in range(70)} | spec["materials"]
        large = biblend.solve(spec, workers=0)
        assert_agree(small, large, 7)
        for point in large.front:
            assert_feasible(small.problem, point.fractions[:, 70:])
            assert not biblend.check(large.problem, point.recipes).solution.breaches


@pytest.mark.parametrize(("family", "materials"), [("mill", 10_000), ("curved", 2000)])
def test_the_largest_problems_have_their_cheapest_recipes_proved(family, materials):
    result = biblend.solve(generate(family, materials, 0, 2), counts="cheapest", workers=0)
    assert (result.status, result.counts) == ("optimal", [materials])
    assert not result.best.breaches


def test_more_stocks_may_run_out_than_the_simplex_has_room_for(monkeypatch):
    problems = [biblend.from_dict(generate(family, 16, seed, 3)) for family in ("mill", "plant") for seed in range(3)]
    roomy = [result_of(problem, solve_jointly(problem, Controls(), compiled=True)) for problem in problems]
    monkeypatch.setattr(arrays, "MOST_BINDING", 1)
    for problem, expected in zip(problems, roomy, strict=True):
        cramped = result_of(problem, solve_jointly(problem, Controls(), compiled=True))
        assert not problem.is_linear or cramped.status == "optimal"
        assert (np.array(cramped.bounds, float) > costs_of(expected) * (1 + 1e-6)).sum() == 0


def test_the_route_follows_how_a_model_bends():
    joint = [
        generate("curved", 20, 0, 2),
        generate("plant", 20, 0, 2),
        generate("linear", 4, 0),
        generate("wide", 65, 0),
    ]
    cells = [generate("wide", 20, 0), generate("convex", 20, 0), generate("plant", 8, 0, 2)]
    assert [goes_jointly(biblend.from_dict(spec)) for spec in joint + cells] == [True] * 4 + [False] * 3


def test_a_model_that_bends_in_a_trace_goes_to_the_cells():
    spec, _ = around_recipes(5028, curved=True, bulk=14, traces=2, squares=True)
    assert not goes_jointly(biblend.from_dict(spec))
    assert biblend.solve(spec, workers=0).status == "optimal"


@pytest.mark.parametrize("seed", [5032, 5037, 5184, 5249, 5254])
def test_traces_beside_a_curved_side_leave_no_gap(seed):
    problem = biblend.from_dict(around_recipes(seed, curved=True)[0])
    polls = itertools.chain([None] * 20_000, itertools.repeat("time"))
    outcomes = solve_jointly(problem, Controls(1e-4, polls.__next__)), solve_front(problem, Controls())
    assert_agree(*(result_of(problem, outcome) for outcome in outcomes))


@pytest.mark.parametrize("seed", [5133, 5264, 6753, 7680, 9073])
def test_so_it_is_where_a_trace_has_few_digits_or_a_stale_point_has_one_that_is_out(seed):
    problem = biblend.from_dict(around_recipes(seed, curved=True, bulk=14, traces=3)[0])
    polls = itertools.chain([None] * 20_000, itertools.repeat("time"))
    assert result_of(problem, solve_jointly(problem, Controls(1e-4, polls.__next__))).status == "optimal"


def test_the_cells_take_the_counts_that_the_joint_search_gives_up(monkeypatch):
    spec = generate("plant", 16, 2, 2)
    expected = biblend.solve(spec, workers=0)
    monkeypatch.setattr(Brancher, "_within_products", give_up_within_products)
    problem = biblend.from_dict(spec)
    assert result_of(problem, solve_jointly(problem, Controls())).status == "feasible"
    assert_same_front(result := biblend.solve(spec, workers=0), expected)
    assert {"lps", "cell_lps"} <= set(result.counters) and "cell_lps" not in expected.counters


def give_up_within_products(brancher, node):
    brancher._bounder.front.close(0.0, node.fewest, node.most)
    return ()


def test_a_run_can_be_stopped_while_the_cells_are_compiled_for_it(monkeypatch):
    problem, children = biblend.from_dict(generate("plant", 16, 2, 2)), []
    monkeypatch.setattr(Brancher, "_within_products", give_up_within_products)
    monkeypatch.setattr(cell_loading, "_load", lambda _, announce: announce())
    running = SimpleNamespace(poll=lambda: None)
    monkeypatch.setattr(cell_loading, "start_compiling", lambda load, _: children.append(load) or running)
    outcome = load_search(problem, None)(problem, Controls(should_stop=lambda: "time" if children else None))
    assert outcome.stopped_by == "time" and outcome.solutions and len(children) == 2


@pytest.mark.parametrize("seed", range(3))
def test_curved_recipes_that_cost_nothing_are_found(seed):
    spec = curved("pairs", seed, 16)
    for material in spec["materials"].values():
        material["cost"] = 0
    assert biblend.solve(spec, counts="cheapest", workers=0).status == "optimal"


def test_a_dose_is_decided_before_scarce_materials_are_sliced():
    problem = biblend.from_dict(generate("dosed", 20, 213, 4))
    polls = itertools.chain([None] * 2500, itertools.repeat("time"))
    outcome = solve_jointly(problem, Controls(1e-4, polls.__next__, counts=range(20, 21)), compiled=True)
    assert outcome.stopped_by == "gap"


def test_many_products_with_doses_that_bite_add_up_and_do_not_multiply():
    result = biblend.solve(generate("linear", 20, 0, 60), counts="cheapest", workers=0)
    assert result.status == "optimal" and result.counters["nodes"] < 200


def test_the_cheapest_is_proved_before_any_other_count_is_searched_and_leaves_no_holes():
    problem, reports = biblend.from_dict(generate("mill", 40, 0, 15)), []
    polls = itertools.chain([None] * 400, itertools.repeat("time"))
    result = result_of(problem, solve_jointly(problem, Controls(1e-4, polls.__next__, reports.append)))
    first = next(each for each in reports if each.costs[-1] <= each.bounds[-1] * (1 + 1e-4))
    assert len(set(first.costs.tolist())) <= 4
    counts = [point.materials for point in result.front if point.cost > result.best.cost * 1.001]
    assert result.stopped_by == "time" and len(counts) > 2
    assert counts == list(range(counts[0], counts[-1] + 1))


class Flaky:
    """Workers in this thread, which lose a third of their calls."""

    remote = False

    def __init__(self, rng):
        self.rng, self.calls, self.released = rng, 0, 0

    def alive(self):
        return [0, 1, 2]

    def prepare(self, load):
        load()

    def host(self, worker, factory, *arguments):
        workers, hosted = self, factory(*arguments)

        class Hosted:
            def call(self, method, *given):
                future, workers.calls = Future(), workers.calls + 1
                if workers.rng.random() < 0.3:
                    future.set_exception(WorkerLost("lost"))
                else:
                    future.set_result(getattr(hosted, method)(*given))
                return future

            def release(self):
                workers.released += 1

        return Hosted()


@pytest.mark.parametrize("seed", range(6))
def test_bounds_are_true_at_every_report_while_lots_are_out_or_lost(seed, monkeypatch):
    monkeypatch.setattr(search, "_BEFORE_WORKERS", 0)
    problem = biblend.from_dict(generate(("mill", "plant")[seed % 2], 24, seed, 4))
    alone = result_of(problem, solve_jointly(problem, Controls(), compiled=True))
    workers, reports = Flaky(np.random.default_rng(seed)), []
    helped = result_of(problem, solve_jointly(problem, Controls(on_progress=reports.append), workers, compiled=True))
    assert_agree(alone, helped)
    assert all((report.bounds <= costs_of(alone) * (1 + 1e-6)).all() for report in reports)
    assert workers.calls > 3 and workers.released


@pytest.mark.parametrize("workers", [None, 2])
def test_threads_and_dask_give_the_same_front(workers, monkeypatch):
    monkeypatch.setattr(search, "_BEFORE_WORKERS", 0)
    spec = generate("mill", 32, 0, 10)
    assert_same_front(biblend.solve(spec, workers=workers), biblend.solve(spec, workers=0))


@pytest.mark.parametrize("cached", [False, True])
def test_a_longer_linear_front_starts_on_kernels_only_if_they_are_cached(cached, monkeypatch):
    problem, load = biblend.from_dict(generate("mill", 30, 0, 8)), loading.load_kernels
    load()
    monkeypatch.setattr(loading, "_loaded", False)
    monkeypatch.setattr(loading, "load_kernels", lambda announce: load() if cached else announce())
    starts = [load_search(problem, None, counts=range(first, 31)).keywords["compiled"] for first in (30, 1)]
    assert starts == [None, cached or None]


def test_a_small_linear_problem_never_waits_for_a_compile(monkeypatch):
    """It goes on with HiGHS while a child compiles, and changes over if that ends in time."""

    class Child:
        looks = 0

        def poll(self):
            self.looks += 1
            return 0 if self.looks > 2 else None

    def load_kernels(announce=None):
        if child.looks <= 2:
            announce()
        load()

    child, load, spec = Child(), loading.load_kernels, generate("mill", 20, 0, 4)
    expected, switch, switched = biblend.solve(spec, workers=0), search._Search._switch, []
    monkeypatch.setattr(search._Search, "_switch", lambda self: switched.append(child.looks) or switch(self))
    monkeypatch.setattr(search, "_BEFORE_KERNELS", 0)
    monkeypatch.setattr(loading, "_loaded", False)
    monkeypatch.setattr(loading, "load_kernels", load_kernels)
    monkeypatch.setattr(loading, "start_compiling", lambda *_: child)
    assert_same_front(biblend.solve(spec, workers=0), expected)
    assert switched == [3]
