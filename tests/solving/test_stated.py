"""Problems of format 2: whole fronts against the oracle, and each of their bounds against feasible recipes."""

import formula_oracle as oracle
import numpy as np
import pytest
from benchmarks import stated
from benchmarks.instances import generate
from fronts import assert_same_front

import biblend
from biblend.numerics.faces import face_of
from biblend.result.model import Result
from biblend.result.outcome import Controls
from biblend.solving.cells import cubic_list
from biblend.solving.cells.cubic_list import CubicCellList
from biblend.solving.cells.scaling import units_of
from biblend.solving.joint.amounts import AmountsLP
from biblend.solving.joint.compiled import CompiledLP
from biblend.solving.joint.model import FractionModel
from biblend.solving.joint.relaxation import Box, Range
from biblend.solving.joint.search import solve_jointly
from biblend.solving.kernels.messages import REPLY, REQUEST

KINDS = {
    "mixed": stated.mixed,
    "robust": lambda rng, materials, products=None: stated.mixed(rng, materials, products, rng.choice([0.005, 0.03])),
    "cubic": stated.cubic,
    "lab": stated.lab,
    "field": stated.field,
}


def make(kind, seed, *products):
    return KINDS[kind](np.random.default_rng(seed), 3 + seed % 2, *products) | {"name": f"{kind} {seed}"}


@pytest.mark.parametrize(("kind", "seeds"), [("mixed", 30), ("robust", 16), ("cubic", 4), ("lab", 4), ("field", 30)])
def test_both_searches_prove_the_oracles_front(kind, seeds):
    for seed in range(seeds):
        spec = make(kind, seed)
        problem, scores = biblend.from_dict(spec), oracle.grid_front(spec, 10)
        oracle.assert_true_front(spec, biblend.solve(problem, workers=0), scores)
        if kind != "field":
            oracle.assert_true_front(
                spec, Result(problem, solve_jointly(problem, Controls(), compiled=True), 1e-4, {}), scores
            )


def onto_the_limits(rng, spec, product, recipes):
    """These feasible recipes, and more that lie just inside a limit, where a wrong bound would show."""
    inner = recipes[rng.integers(len(recipes), size=40)]
    floor = spec["min_dose"] * (inner > 0)
    shares = rng.random(inner.shape) ** 3 * (inner > 0)
    outer = floor + (1 - floor.sum(axis=1, keepdims=True)) * shares / shares.sum(axis=1, keepdims=True)
    for _ in range(10):
        good = oracle.own_limits_met(spec, product, middle := (inner + outer) / 2)[:, None]
        inner, outer = np.where(good, middle, inner), np.where(good, outer, middle)
    return np.vstack((inner, recipes[rng.integers(len(recipes), size=10)]))


def lone_products(kind, seeds):
    """Problems of one product with no stock, each with feasible recipes and their scores per unit."""
    for seed in range(seeds):
        rng, spec = np.random.default_rng(seed), make(kind, seed, 1)
        spec["materials"] = {name: {"cost": entry["cost"]} for name, entry in spec["materials"].items()}
        (product,) = spec["products"].values()
        product["requirements"].pop("B", None)
        if len(recipes := oracle.feasible_recipes(spec, product, 8)):
            recipes = onto_the_limits(rng, spec, product, recipes)
            yield rng, biblend.from_dict(spec), recipes, oracle.unit_scores(spec, product, recipes)


@pytest.mark.parametrize(
    ("kind", "seeds", "few"), [("mixed", 24, 12), ("mixed", 24, 0), ("robust", 12, 12), ("lab", 4, 12)]
)
def test_a_cubic_cell_around_a_recipe_is_never_bounded_above_it(kind, seeds, few, monkeypatch):
    """Boxes of all sizes, with a target that no search can reach, so that every kind of row and split is tried."""
    monkeypatch.setattr(cubic_list, "FEW_MATERIALS", few)
    checked, close = 0, 0
    for rng, problem, recipes, scores in lone_products(kind, seeds):
        n, unit, cells = len(problem.materials), units_of(problem).cost, CubicCellList(problem, 0)
        for recipe, score in zip(recipes, scores / unit, strict=True):
            request, reply, width = np.zeros(1, REQUEST), np.zeros(1, REPLY), 10 ** rng.uniform(-5, 0)
            request["count"], request["budget"] = np.count_nonzero(recipe) + rng.integers(2), rng.choice([1.0, 2e5])
            request["inside"] = face_of(recipe * (rng.random(n) < 0.3))
            request["low"][0, :n] = np.maximum(recipe - width * rng.random(n), 0)
            request["high"][0, :n] = np.minimum(recipe + width * rng.random(n), 1)
            request["cost"][0, :n] = problem.objective.common_split[0] / unit
            request["known"] = request["target"] = score + 1e-6
            cells.answer(request, reply)
            assert reply["bound"][0] <= score + 1e-11, problem.name
            checked, close = checked + 1, close + (reply["bound"][0] > score - 1e-4)
    assert close > checked / 5 > 30


@pytest.mark.parametrize(("kind", "seeds"), [("mixed", 30), ("robust", 16), ("lab", 4)])
def test_nor_is_a_box_of_the_joint_lp(kind, seeds):
    checked, close = 0, 0
    for rng, problem, recipes, scores in lone_products(kind, seeds):
        model, size = FractionModel(problem), problem.objective.turnover()
        lp, n = CompiledLP(model, 1e-4, lambda: None), len(problem.materials)
        columns, forms = lp._lp.n, lp._curves.forms[:, :n]
        for recipe, score in zip(recipes, scores * problem.demands[0], strict=True):
            values, width = dict(enumerate(recipe)) | dict(enumerate(forms @ recipe, columns)), 10 ** rng.uniform(-5, 0)
            ranges = [Range(0, form, *(value + width * rng.random(2) * (-1, 1))) for form, value in values.items()]
            on, off = (recipe > 0) & (rng.random(n) < 0.7), (recipe == 0) & (rng.random(n) < 0.4)
            box = Box(
                lp.present * on, model.ceiling * ~off, tuple(each for each in ranges if each.low > 0 or each.form >= n)
            )
            bound = max(lp.solve(box).bound, lp.sharpen(box, recipe > 0, int(rng.integers(2)), np.inf, None).bound)
            assert bound <= score + 1e-9 * size, problem.name
            checked, close = checked + 1, close + (bound > score - 1e-3 * size)
    assert close > checked / 5 > 30


def test_the_bounds_and_hurdles_of_free_totals_hold_for_every_solution():
    checked = hurdles = 0
    for seed in range(30):
        rng, spec = np.random.default_rng(seed), make("field", seed)
        model, (fractions, _, scores) = FractionModel(biblend.from_dict(spec)), oracle.grid_solutions(spec, 8, 40)
        lp, used, margin = AmountsLP(model, 1e-4, lambda: None), fractions > 0, 1e-9 * (abs(scores) + 1)
        for solution in used[np.argsort(scores)[:: len(scores) // 5 + 1]]:
            on, off = solution & (rng.random(solution.shape) < 0.6), ~solution & (rng.random(solution.shape) < 0.5)
            fits = used[:, on].all(axis=1) & ~used[:, off].any(axis=1)
            assert (lp.solve(Box(lp.present * on, model.ceiling * ~off)).bound <= scores + margin)[fits].all()
            checked += fits.sum()
            if hurdle := lp.solve_among(rng.random(solution.shape[1]) < 0.6, np.inf)[1]:
                assert (
                    hurdle.height - used.any(axis=1) @ hurdle.gains <= (scores + margin) * (not hurdle.is_ray)
                ).all()
                hurdles += 1
    assert checked > 1000 and hurdles > 50


def test_a_product_that_does_not_pay_is_not_made():
    materials = {"A": {"cost": -2, "available": 30}, "B": {"cost": 1}}
    products = {
        "rich": {"demand": {}, "fractions": {"A": {"min": 0.5, "max": 0.75}}},
        "poor": {"demand": {"max": 9}, "fractions": {"A": {"min": 0.1, "max": 0.2}}},
    }
    result = biblend.solve({"materials": materials, "products": products})
    assert (result.status, result.best.cost) == ("optimal", pytest.approx(-50))
    assert result.best.demands == {"rich": pytest.approx(40), "poor": 0}
    result = biblend.solve({"materials": materials, "products": {"poor": products["poor"]}})
    assert (result.status, result.best.cost) == ("optimal", 0)


@pytest.mark.parametrize(
    ("materials", "product", "cost"),
    [
        ({"B": {"cost": 1, "available": 0}}, {"demand": {"max": 9}, "fractions": {"B": {"min": 0.5}}}, 10),
        (
            {"B": {"cost": 1}},
            {"demand": {}, "requirements": {"N": {"total_max": 0}}, "fractions": {"B": {"min": 0.9}}},
            10,
        ),
        ({"B": {"cost": 1, "available": 1e30}}, {"demand": {}, "requirements": {"N": {"total_min": 9e5}}}, 12),
        (
            {"B": {"cost": 50}, "C": {"cost": 1}},
            {"demand": {}, "requirements": {"N": {"total_min": 3, "max": 0.3}}},
            20.000327,
        ),
    ],
)
def test_free_totals_with_no_stock_with_endless_stock_and_with_a_premix(materials, product, cost):
    materials, products = {"A": {"cost": 1}} | materials, {"fixed": {"demand": 10}}
    products["free"] = product | {"fractions": {"A": {"max": 0}} | product.get("fractions", {})}
    result = biblend.solve({"materials": materials, "properties": {"N": {"terms": {"B": 4.5e5}}}, "products": products})
    assert (result.status, result.best.cost) == ("optimal", pytest.approx(cost, abs=1e-6))


def test_a_penalty_in_a_cap_on_cost_does_not_stall_cubic_cells():
    spec = generate("lab", 4, 0)
    spec["materials"]["penalty"] = {"cost": 1e9}
    assert biblend.solve(spec, time_limit=20).best.value == pytest.approx(
        biblend.solve(generate("lab", 4, 0)).best.value, rel=1e-4
    )


def test_a_potent_trace_in_an_objective_does_not_widen_the_gap():
    properties = {"x": [1, 2, 1e6], "y": [5, 1, 0], "miss": "(x - 5)^2 + y + A * B * y"}
    problem = biblend.from_arrays(
        "ABC", [1, 1, 1], properties=properties, objective={"minimize": "miss"}, products={"P": {"demand": 1}}
    )
    result = biblend.solve(problem, time_limit=0.3)
    assert result.bounds[-1] <= 1 and (result.status != "optimal" or result.best.value < 1.001)


@pytest.mark.parametrize("more", [{}, {"shine": {"min": 0.01}}])
def test_a_target_that_can_be_met_exactly_is_proved_so(more):
    properties, products = (
        {"x": [10, 21, 50, 7], "shine": "A * B * C", "miss": "(x - 18)^2"},
        {"P": {"demand": 1, "requirements": more}},
    )
    result = biblend.solve(
        biblend.from_arrays(
            "ABCD", np.ones(4), properties=properties, objective={"minimize": "miss"}, products=products
        ),
        time_limit=20,
    )
    assert result.status == "optimal" and result.best.value < 1e-7


def test_the_least_variance_of_many_assets_is_that_of_its_formula():
    rng, names = np.random.default_rng(0), [f"M{i}" for i in range(80)]
    factors = rng.normal(0, 0.03, (80, 2))
    covariance = factors @ factors.T + np.diag(rng.uniform(0.5, 1, 80))
    weights = np.linalg.solve(covariance, np.ones(80))
    assert weights.min() > 0
    problem = biblend.from_arrays(
        names,
        np.zeros(80),
        properties={"risk": {"quadratic": covariance}},
        objective={"minimize": "risk"},
        products={"P": {"demand": 3}},
    )
    result = biblend.solve(problem, counts="cheapest")
    assert result.status == "optimal" and result.bounds[-1] <= 1 / weights.sum() <= result.best.value


def test_cubic_cells_on_a_cluster_give_the_same_front(client):
    spec = generate("lab", 5, 1, 2)
    here, there = biblend.solve(spec, workers=0), biblend.solve(spec, client=client)
    assert there.status == "optimal" and there.bounds[-1] >= here.best.value >= there.best.value * (1 - 1e-4)


def test_a_formula_has_the_front_of_its_multiplied_out_twin():
    spec = generate("formula", 16, 1, 2)
    names, (fat, starch) = list(spec["materials"]), (spec["properties"][name]["terms"] for name in ("fat", "starch"))
    terms = {name: spec["properties"]["binding"]["terms"][name] + 0.25 * starch.get(name, 0) for name in names}
    terms |= {f"{a}*{b}": -0.04 * starch[a] * fat[b] for a in starch for b in fat}
    twin = spec | {"properties": spec["properties"] | {"durability": {"terms": terms}}}
    assert_same_front(biblend.solve(spec), biblend.solve(twin))
