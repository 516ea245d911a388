"""`biblend.solve` from end to end on quadratic problems, against the grid oracle and against itself."""

import itertools

import numpy as np
import pytest
from benchmarks.instances import generate
from oracle import assert_feasible, grid_front
from tiny_problems import STEPS, in_other_units, shuffled, tiny

import biblend
from biblend.runtime.stopping import StopConditions

SEEDS = range(120)
GAP = 1e-4


def solved(spec, **options):
    """The result, its recipes checked, with the best cost and the bound at each count."""
    result = biblend.solve(spec, **{"workers": 0, "time_limit": 5} | options)
    assert "refuted" not in result.details
    costs = np.full(len(result.bounds), np.inf)
    for point in result.front:
        assert_feasible(result.problem, point.fractions)
        assert point.materials == point.fractions.any(axis=0).sum()
        assert point.cost == pytest.approx(result.problem.demands @ point.fractions @ result.problem.cost)
        costs[point.materials - 1 :] = point.cost
    return result, costs, np.array([np.inf if bound is None else bound for bound in result.bounds])


def at_most(lower, upper, share, problem):
    """Whether each entry is at most the other, give or take a share of it and a little for costs near 0."""
    slack = 1e-9 * abs(problem.cost).max() * problem.demands.sum()
    return (lower <= upper + share * abs(np.nan_to_num(upper, posinf=0)) + slack).all()


def check_against_grid(spec, steps=STEPS, **options):
    result, costs, bounds = solved(spec, **options)
    grid = grid_front(result.problem, steps)
    assert result.status in ("optimal", "infeasible"), f"stopped by {result.stopped_by}"
    assert at_most(bounds, grid, 0, result.problem), f"bounds {bounds} above the grid's {grid}"
    assert at_most(costs, grid, 1.01 * GAP, result.problem), f"costs {costs} above the grid's {grid}"
    return result


def check_same_front(spec, other, factor=1.0):
    (result, costs, _), (other_result, other_costs, _) = solved(spec), solved(other)
    assert other_result.status == result.status in ("optimal", "infeasible")
    for lower, upper in itertools.permutations((costs, other_costs / factor)):
        assert at_most(lower, upper, 1.1 * GAP, result.problem), f"{lower} against {upper}"


@pytest.mark.parametrize("seed", SEEDS)
def test_no_grid_recipe_beats_the_front(seed):
    check_against_grid(tiny(seed))


@pytest.mark.parametrize("seed", range(6))
def test_no_grid_recipe_beats_the_front_of_three_products(seed):
    check_against_grid(tiny(seed, materials=3, products=3))


@pytest.mark.parametrize("seed", range(10))
def test_no_recipe_of_a_dense_grid_beats_the_front_of_one_product(seed):
    check_against_grid(tiny(seed, materials=3, products=1), steps=20 * STEPS)


def test_the_seeds_use_every_feature():
    problems = [biblend.from_dict(tiny(seed)) for seed in SEEDS]
    products = [product for problem in problems for product in problem.products]
    needs = [need for product in products for need in product.requirements]
    features = {
        "negative cost": [(problem.cost < 0).any() for problem in problems],
        "no stock": [(problem.available == 0).any() for problem in problems],
        "must use": [problem.must_use.any() for problem in problems],
        "dosed": [problem.perturbation == "dosed" and problem.products[0].robustness > 0 for problem in problems],
        "all": [problem.perturbation == "all" and problem.products[0].robustness > 0 for problem in problems],
        "own dose": [np.ptp(product.min_dose) > 0 for product in products],
        "fixed fraction": [((product.low == product.high) & (product.low > 0)).any() for product in products],
        "max_materials": [product.max_materials < len(product.low) for product in products],
        "two sides": [-np.inf < need.min < need.max < np.inf for need in needs],
        "min = max": [need.min == need.max and need.property.quadratic is not None for need in needs],
        "infeasible": [biblend.solve(problem, workers=0).status == "infeasible" for problem in problems],
    }
    assert [name for name, present in features.items() if sum(present) < 5] == []
    assert not any(problem.is_linear for problem in problems)


@pytest.mark.parametrize("seed", range(20))
def test_the_order_of_materials_products_and_terms_changes_nothing(seed):
    spec = tiny(seed, materials=5)
    check_same_front(spec, shuffled(spec, seed))


@pytest.mark.parametrize(("money", "amount", "measure"), list(itertools.product((1e-6, 1e6), repeat=3)))
def test_units_change_nothing(money, amount, measure):
    for seed in range(8):
        spec = tiny(seed, materials=5)
        check_same_front(spec, in_other_units(spec, money, amount, measure), money * amount)


@pytest.mark.parametrize("seed", range(3))
def test_bounds_are_true_wherever_the_time_runs_out(seed, monkeypatch):
    spec = generate("wide", 9, seed)
    polls = itertools.count()
    monkeypatch.setattr(StopConditions, "poll", lambda self: next(polls) and None)
    exact, least_costs, _ = solved(spec, gap=1e-6)
    assert exact.status == "optimal"
    for allowed in np.unique(np.geomspace(1, next(polls), 10).astype(int)) - 1:
        answers = itertools.chain([None] * allowed, itertools.repeat("time"))
        monkeypatch.setattr(StopConditions, "poll", lambda self, answers=answers: next(answers))
        result, _, bounds = solved(spec, gap=1e-6)
        assert result.stopped_by == "time"
        assert at_most(bounds, least_costs, 1e-7, result.problem)


def test_a_time_limit_ends_a_hard_problem_without_a_claim():
    spec = generate("wide", 40, 0, products=6)
    result, _, bounds = solved(spec, time_limit=0.05)
    assert (result.stopped_by, result.status) == ("time", "feasible" if result.front else "unknown")
    _, later_costs, _ = solved(spec, time_limit=1.5)
    assert later_costs[-1] < np.inf
    assert at_most(bounds, later_costs, 1e-7, result.problem)


def test_a_loose_gap_still_gives_true_bounds():
    spec = generate("wide", 7, 0)
    result, least_costs, _ = solved(spec, gap=1e-7)
    _, costs, bounds = solved(spec, gap=0.05)
    assert at_most(bounds, least_costs, 1e-7, result.problem)
    assert at_most(costs, least_costs, 0.053, result.problem)


@pytest.mark.parametrize("level", [0.0, 1e3, 1e5])
def test_a_dosing_error_counts_however_alike_the_materials_are(level):
    spec = {
        "perturbation": "dosed",
        "robustness": 0.02,
        "materials": {"A": {"cost": 2}, "B": {"cost": 1}},
        "properties": {"density": {"terms": {"A": level, "B": level + 0.1}}},
        "products": {"p": {"demand": 1, "requirements": {"density": {"max": level + 0.05, "robust": True}}}},
    }
    result, _, bounds = solved(spec)
    assert result.status == "optimal"
    assert bounds[-1] <= 1.5 + 0.02 / 2**0.5
    if level < 1e5:  # beyond that, the whole error is within the tolerance
        assert result.front[-1].cost == pytest.approx(1.5 + 0.02 / 2**0.5, rel=1e-3)


@pytest.mark.parametrize("penalty", [1e6, 1e12])
@pytest.mark.parametrize("seed", range(6))
def test_materials_at_a_penalty_cost_change_no_recipe_that_does_without_them(seed, penalty):
    spec = generate("wide", 4, seed) | {"robustness": 0.0}
    _, costs, _ = solved(spec)
    spec["materials"] |= {f"penalty {number}": {"cost": penalty} for number in range(5)}
    result, with_penalties, _ = solved(spec)
    assert result.status == "optimal"
    assert with_penalties[-1] == pytest.approx(costs[-1], rel=1.1 * GAP)
