"""Fractions down to 1e-9 and costs that span 1e12, on both routes."""

import itertools
from functools import partial

import numpy as np
import pytest
from exact import exact_front
from oracle import assert_feasible, feasible_recipes
from trace_problems import around_recipes

import biblend
from biblend.result.outcome import Controls, Outcome
from biblend.solving.cells.loading import load_kernels
from biblend.solving.cells.rounds import solve_front
from biblend.solving.joint import highs as linear_highs
from biblend.solving.joint import search as linear
from biblend.solving.joint.search import solve_jointly
from biblend.solving.traces import most_allowed

INF = np.inf
solve_compiled = partial(solve_jointly, compiled=True)
ROUTES = pytest.mark.parametrize("search", [solve_jointly, solve_compiled, solve_front])


def searched(search, problem, polls=1000):
    """The result, the best cost at each count, and the bounds as the search itself gave them."""
    load_kernels()
    stops = itertools.chain([None] * polls, itertools.repeat("time"))
    outcome = search(problem, Controls(should_stop=stops.__next__))
    result, costs = biblend.Result(problem, outcome, 1e-4, {}), np.full(len(problem.materials), INF)
    for point in result.front:
        assert_feasible(problem, point.fractions)
        costs[point.materials - 1 :] = point.cost
    return result, costs, outcome.bounds


def at_most(lower, upper, share=1e-8):
    return (lower <= upper + share * abs(np.nan_to_num(upper, posinf=0))).all()


def assert_proves(search, problem, least):
    result, costs, bounds = searched(search, problem)
    assert result.status in ("optimal", "infeasible"), problem.name
    assert at_most(bounds, np.array(least)), problem.name
    assert costs == pytest.approx(least, rel=1e-4, abs=0), problem.name


def assert_holds_known(problem, known, result, costs, bounds):
    fits = slice(np.count_nonzero(known.any(axis=0)) - 1, None)
    cost = problem.demands @ known @ problem.cost
    assert (result.status, result.stopped_by) == ("optimal", "gap"), problem.name
    assert at_most(bounds[fits], cost), problem.name
    assert at_most(costs[fits], cost, 1e-4), problem.name


def feed(materials, properties, requirements, **top):
    spec = {
        "materials": {name: cost if isinstance(cost, dict) else {"cost": cost} for name, cost in materials.items()},
        "properties": {name: {"terms": terms} for name, terms in properties.items()},
        "products": {"feed": {"demand": 100, "requirements": requirements}},
    }
    return biblend.from_dict(spec | top)


def selenium(trace, dose):
    """Barley alone has the protein, and the salt is the only source of selenium."""
    materials = {"oats": 1, "barley": 2, "salt": {"cost": 500, "min_dose": dose}}
    properties = {"protein": {"oats": 10, "barley": 30}, "selenium": {"salt": 1 / trace}}
    return feed(materials, properties, {"protein": {"min": 25}, "selenium": {"min": 1, "max": 3}}, min_dose=0.02)


@ROUTES
@pytest.mark.parametrize("dosed", [0, 0.25, 2])
@pytest.mark.parametrize("trace", [1e-6, 3e-8, 1e-9])
def test_a_trace_salt_counts_as_a_material_and_costs_what_it_weighs(search, trace, dosed):
    salt = trace * max(dosed, 1)
    assert_proves(search, selenium(trace, trace * dosed), [INF, 200 + 49800 * salt, 175 + 49950 * salt])


@ROUTES
def test_a_dose_just_above_what_a_trace_may_be_is_impossible(search):
    assert_proves(search, selenium(1e-9, 3.003e-9), [INF] * 3)


@ROUTES
@pytest.mark.parametrize("penalty", [1e9, 1e12, -1e9])
def test_most_materials_priced_out_or_in(search, penalty):
    others = {f"other {number}": penalty for number in range(4)}
    protein = {"oats": 10, "barley": 30} | dict.fromkeys(others, 0 if penalty < 0 else 25)
    problem = feed({"oats": 1, "barley": 2} | others, {"protein": protein}, {"protein": {"min": 24, "max": 26}})
    least = [100 * penalty] + [170] * 5 if penalty > 0 else [INF] + [160 + 20 * penalty] * 5
    assert_proves(search, problem, least)


@ROUTES
def test_salts_in_free_water_are_proved_relative_to_their_own_cost(search):
    materials = {"water": 0, "chelate": 9, "sulphate": 2, "lime": 1}
    properties = {"iron": {"chelate": 1e9, "sulphate": 2e8}, "sulphur": {"sulphate": 1e9}}
    problem = feed(materials, properties, {"iron": {"min": 2}, "sulphur": {"min": 5}})
    assert_proves(search, problem, [200, 2e-6, 1.9e-6, 1.9e-6])


@ROUTES
def test_a_trace_that_only_dilutes_a_limit_past_its_value_refutes_nothing(search):
    properties = {"protein": {"oats": 10, "barley": 20, "meal": 40}, "selenium": {"salt": 1e9}}
    for needed in (0.5, 1, 2, 10, 30, 100):
        requirements = {"protein": {"min": 20, "max": 20.5}, "selenium": {"min": needed, "max": 2 * needed}}
        problem = feed({"oats": 1, "barley": 2, "meal": 9, "salt": 5}, properties, requirements, min_dose=0)
        result, costs, _ = searched(search, problem)
        assert (result.status, result.stopped_by, costs[-1]) == ("optimal", "gap", pytest.approx(200, rel=1e-4))


def test_a_vitamin_beside_a_quadratic_model():
    properties = {"texture": {"oats*barley": 4}, "vitamin": {"premix": 2e7}}
    problem = feed(
        {"oats": 1, "barley": 2, "premix": 50}, properties, {"texture": {"min": 0.64}, "vitamin": {"min": 1}}
    )
    assert_proves(solve_front, problem, [INF, INF, 120])


@pytest.mark.parametrize("vitamins", [3, 5, 9])
def test_many_vitamins_with_only_a_floor_beside_a_quadratic_model(vitamins):
    premixes = {f"premix{v}": 50 for v in range(vitamins)}
    properties = {"texture": {"oats*barley": 4}} | {f"V{name}": {name: 1e6} for name in premixes}
    needs = {"texture": {"min": 0.64}} | {f"V{name}": {"min": 1} for name in premixes}
    problem = feed({"oats": 1, "barley": 2} | premixes, properties, needs)
    assert_proves(solve_front, problem, [INF] * (vitamins + 1) + [120 + 0.0049 * vitamins])


def test_an_enzyme_with_a_curved_response_to_its_dose():
    properties = {"gain": {"enzyme": 4e8, "enzyme^2": -1e16}}
    problem = feed({"oats": 1, "enzyme": 1e8}, properties, {"gain": {"min": 3}})
    assert_proves(solve_front, problem, [INF, 200])


def test_a_cover_holds_the_optimum_with_a_trace():
    covered = biblend.cover(selenium(2e-8, 5e-9), accuracy=0.05, workers=0)
    assert [(point.materials, round(point.cost)) for point in covered.front] == [(2, 200), (3, 175)]
    assert covered.details["regions"]["feed"]["ranges"]["barley"][1] > 0.999


@pytest.mark.parametrize("seed", range(45))
def test_both_routes_give_the_front_of_rational_arithmetic(seed):
    sizes = (2, 1, 2) if seed % 5 == 0 else (2 + seed % 2, seed % 3, 1)
    problem = biblend.from_dict(around_recipes(seed, False, *sizes)[0])
    least = exact_front(problem)
    for search in (solve_jointly, solve_compiled, solve_front):
        assert_proves(search, problem, least)


@pytest.mark.parametrize("first", range(0, 300, 50))
def test_both_routes_agree_and_keep_the_known_recipe(first):
    for seed in range(first, first + 50):
        spec, known = around_recipes(seed)
        problem = biblend.from_dict(spec)
        assert_feasible(problem, known)
        by_lp, by_cells = searched(solve_jointly, problem), searched(solve_front, problem)
        for own, other in ((by_lp, by_cells), (by_cells, by_lp)):
            assert_holds_known(problem, known, *own)
            assert at_most(own[2], other[1], 1e-6), problem.name


@pytest.mark.parametrize("squares", [False, True])
@pytest.mark.parametrize("first", range(0, 200, 50))
def test_curved_problems_keep_the_known_recipe(first, squares):
    for seed in range(first, first + 50):
        spec, known = around_recipes(seed, curved=True, squares=squares)
        problem = biblend.from_dict(spec)
        assert_feasible(problem, known)
        by_cells, by_lp = searched(solve_front, problem), searched(solve_compiled, problem, polls=200)
        assert_holds_known(problem, known, *by_cells)
        assert at_most(by_lp[2], by_cells[1], 1e-6) and at_most(by_cells[2], by_lp[1], 1e-6), problem.name


@pytest.mark.parametrize("curved", [False, True])
@pytest.mark.parametrize("materials", [13, 24, 33, 63, 64])
def test_bounds_hold_for_the_oracles_recipes_among_many_materials(materials, curved):
    """Any recipes on a few of the materials are recipes of the whole problem. The last ones have the highest bits."""
    held = 0
    for seed in range(4):
        spec, known = around_recipes(seed, curved, materials - 2 * (seed % 2), 2 * (seed % 2), products=1)
        problem = biblend.from_dict(spec)
        found = np.concatenate([known, *recipes_on_few(problem, known[0], np.random.default_rng(seed))])
        least = np.full(materials, INF)
        np.minimum.at(least, np.count_nonzero(found, axis=1) - 1, problem.demands[0] * found @ problem.cost)
        for search in (solve_jointly, solve_compiled, solve_front)[curved:]:
            result, costs, bounds = searched(search, problem)
            assert result.status == "optimal"
            assert at_most(bounds, np.minimum.accumulate(least))
            assert at_most(costs, np.minimum.accumulate(least), 1e-4)
        held += len(found)
    assert held > 50


def recipes_on_few(problem, known, rng):
    """The known recipe with part of its bulk moved to another material, where the oracle calls that feasible."""
    for target in [*rng.integers(len(known), size=40), len(known) - 3, len(known) - 1]:
        source = rng.choice(np.flatnonzero(known > 0.01))
        for share in (0.2, 0.5, 1.0):
            recipe = known.copy()
            recipe[source] -= share * known[source]
            recipe[target] += share * known[source]
            try:
                assert_feasible(problem, recipe[None], tolerance=1e-13)
            except AssertionError:
                continue
            yield recipe[None]


@pytest.mark.parametrize("lie", ["infeasible", "multipliers", "fractions", "silence"])
def test_a_lying_lp_solver_costs_the_proof_but_never_the_truth(lie, monkeypatch):
    honest, rng, unproved = linear_highs.ScaledLP.solve, np.random.default_rng(0), 0

    def lying(self, low, high):
        guess = honest(self, low, high)
        if guess is None or rng.random() < 0.15:
            return guess
        garbled = type(guess.multipliers)(*(part * rng.normal(1, 1, part.shape) for part in guess.multipliers))
        return {
            "infeasible": guess._replace(fractions=None),
            "multipliers": guess._replace(multipliers=garbled),
            "fractions": guess._replace(fractions=np.clip(rng.dirichlet(np.ones(low.shape[1]), len(low)), low, high)),
            "silence": None,
        }[lie]

    for seed in range(20):
        problem = biblend.from_dict(around_recipes(seed)[0])
        _, least, _ = searched(solve_jointly, problem)
        with monkeypatch.context() as patch:
            patch.setattr(linear_highs.ScaledLP, "solve", lying)
            result, _, bounds = searched(solve_jointly, problem, polls=300)
        assert at_most(bounds, least, 1e-7)
        unproved += result.status != "optimal"
    assert unproved


def test_solve_says_when_it_withdraws_a_proof(monkeypatch, capsys):
    def too_sure(problem, controls, **_):
        outcome = solve_jointly(problem, controls)
        return Outcome(outcome.solutions, 1.01 * outcome.bounds, "gap")

    monkeypatch.setattr(linear, "solve_jointly", too_sure)
    assert biblend.solve(selenium(1e-6, 0), workers=0).status == "feasible"
    assert "the proof is withdrawn" in capsys.readouterr().err


@pytest.mark.parametrize("seed", range(10))
def test_no_recipe_has_more_of_a_material_than_its_sides_allow(seed):
    rng = np.random.default_rng(seed)
    contents = rng.integers(-20, 40, (2, 4)).astype(float)
    limits = contents @ rng.multinomial(12, [0.25] * 4) / 12
    properties = {f"p{k}": dict(zip("ABCD", row.tolist(), strict=True)) for k, row in enumerate(contents)}
    problem = feed(dict.fromkeys("ABCD", 1), properties, {f"p{k}": {"max": float(limits[k])} for k in range(2)})
    most = most_allowed(contents, limits)
    assert (feasible_recipes(problem, problem.products[0], 12).max(axis=0) <= most).all()
    assert most.min() < 1
