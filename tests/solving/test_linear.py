"""Linear problems on either simplex, against answers worked by hand, every choice of materials, and the grid."""

import itertools

import highspy
import numpy as np
import pytest
from benchmarks.instances import generate
from exact import exact_front
from oracle import assert_feasible, grid_front
from trace_problems import around_recipes

import biblend
from biblend.problem.evaluate import material_count, solution_cost
from biblend.result.outcome import Controls
from biblend.solving.joint import search
from biblend.solving.joint.checked import CheckedLP
from biblend.solving.joint.compiled import CompiledLP
from biblend.solving.joint.model import FractionModel
from biblend.solving.joint.neighbours import descend
from biblend.solving.joint.search import solve_jointly


@pytest.fixture(autouse=True, params=["HiGHS", "compiled"])
def each_simplex(request, monkeypatch):
    monkeypatch.setattr(search, "starts_compiled", lambda _: request.param == "compiled")


def solved(spec, **controls):
    """The outcome, its solutions checked, and the best cost at each count."""
    problem = biblend.from_dict(spec)
    outcome = solve_jointly(problem, Controls(**controls))
    costs = np.full(len(problem.materials), np.inf)
    for solution in outcome.solutions:
        assert_feasible(problem, solution)
        count = material_count(solution)
        costs[count - 1 :] = np.minimum(costs[count - 1 :], solution_cost(problem, solution))
    return outcome, costs


def protein(limits, contents=(10, 50, 0), **top):
    return {
        "materials": {"A": {"cost": 1}, "B": {"cost": 3}, "C": {"cost": 9}},
        "properties": {"protein": {"terms": dict(zip("ABC", contents, strict=True))}},
        "products": {"feed": {"demand": 1, "requirements": {"protein": limits}}},
        **top,
    }


def varied(seed):
    """Four materials and two products, with every kind of limit."""
    rng = np.random.default_rng(seed)
    spec = generate("linear", 4, seed, products=2)
    spec["min_dose"] = float(rng.choice([0, 0.05, 0.15]))
    spec["materials"]["M2"]["cost"] *= float(rng.choice([1, 0, -1]))
    spec["materials"]["M3"] = {"cost": 100, "must_use": float(rng.choice([0, 10]))}
    spec["products"]["P1"]["max_materials"] = int(rng.integers(2, 5))
    spec["products"]["P2"]["fractions"]["M4"] = {"min": float(rng.choice([0, 0.01])), "max": 0.8}
    for product in spec["products"].values():
        for name in list(product["requirements"])[2:]:
            del product["requirements"][name]
        for limits in product["requirements"].values():
            limits["robust"] = bool(rng.random() < 0.5)
    return spec


def front_by_enumeration(problem):
    """One plain LP for every choice of faces."""
    size = len(problem.materials)
    faces = [face for count in range(1, size + 1) for face in itertools.combinations(range(size), count)]
    best = np.full(size, np.inf)
    highs = highspy.Highs()
    highs.silent()
    x = np.array([[highs.addVariable() for _ in range(size)] for _ in problem.products])
    for product, recipe in zip(problem.products, x, strict=True):
        highs.addConstr(sum(recipe) == 1)
        for need in product.requirements:
            swing = product.radius(need) * np.linalg.norm(need.property.linear)
            highs.addConstr(need.min + swing <= need.property.linear @ recipe <= need.max - swing)
    use = problem.demands @ x
    for i in range(size):
        highs.addConstr(problem.must_use[i] <= use[i] <= problem.available[i])
    highs.minimize(problem.cost @ use)
    own_faces = [[face for face in faces if len(face) <= product.max_materials] for product in problem.products]
    for choice in itertools.product(*own_faces):
        for product, face, recipe in zip(problem.products, choice, x, strict=True):
            for i, fraction in enumerate(recipe):
                low = max(product.low[i], product.min_dose[i] * (i in face))
                highs.changeColBounds(fraction.index, low, product.high[i] * (i in face))
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            count = len(set().union(*choice))
            best[count - 1 :] = np.minimum(best[count - 1 :], highs.getObjectiveValue())
    return best


@pytest.mark.parametrize("seed", range(20))
def test_front_equals_the_best_of_every_choice_of_materials(seed):
    spec = varied(seed)
    problem = biblend.from_dict(spec)
    exact = front_by_enumeration(problem)
    outcome, costs = solved(spec, gap=1e-8)
    assert outcome.stopped_by == "gap"
    assert costs == pytest.approx(exact, rel=1e-7)
    assert outcome.bounds == pytest.approx(exact, rel=1e-7)
    assert (outcome.bounds <= grid_front(problem, 8) + 1e-6).all()


def test_a_dose_is_met_exactly():
    outcome, costs = solved(protein({"min": 11}, min_dose=0.05))
    assert costs == pytest.approx([3, 1.1, 1.1])
    assert outcome.solutions[-1][0].tolist() == [pytest.approx(0.95), 0.05, 0]


def test_infeasible_is_proved_for_every_count():
    outcome, _ = solved(protein({"min": 60}))
    assert (outcome.solutions, outcome.bounds.tolist(), outcome.stopped_by) == ([], [np.inf] * 3, "gap")


def test_a_required_material_that_is_out_of_stock_is_infeasible():
    spec = protein({"min": 11}, min_dose=0.1)
    spec["materials"]["C"]["available"] = 0.05
    spec["products"]["feed"]["fractions"] = {"C": {"min": 0.01}}
    assert solved(spec)[0].bounds.tolist() == [np.inf] * 3


def test_stock_of_exactly_one_dose_is_used():
    spec = protein({"min": 11}, min_dose=0.1)
    spec["products"]["feed"]["demand"] = 3
    spec["materials"]["B"]["available"] = 0.3
    assert solved(spec)[1] == pytest.approx([np.inf, 3.6, 3.6])


@pytest.mark.parametrize("potency", [1e6, 1e8, 1e10])
def test_a_trace_of_a_potent_material_still_counts(potency):
    outcome, costs = solved(protein({"min": 1}, contents=(0, 0, potency)))
    assert outcome.stopped_by == "gap"
    assert costs == pytest.approx([9, 1 + 8 / potency, 1 + 8 / potency], rel=1e-9)
    assert outcome.bounds == pytest.approx(costs, rel=1e-4)


def test_a_limit_of_zero_keeps_a_faint_contaminant_out():
    assert solved(protein({"max": 0}, contents=(1e-9, 0, 1e-3)))[1].tolist() == [3, 3, 3]


def test_free_materials_are_proved():
    spec = protein({"min": 20, "max": 30})
    spec["materials"] = {name: {"cost": 0} for name in "ABC"}
    outcome, costs = solved(spec)
    assert (outcome.stopped_by, costs.tolist()) == ("gap", [np.inf, 0, 0])


def test_bounds_are_true_at_a_loose_gap_and_at_every_stop():
    spec = generate("linear", 12, 0, products=2)
    polls = itertools.count()
    _, exact = solved(spec, gap=1e-8, should_stop=lambda: next(polls) and None)
    total = next(polls)
    assert (solved(spec, gap=0.05)[0].bounds <= exact * (1 + 1e-9)).all()
    for allowed in np.unique(np.geomspace(1, total / 2, 12).astype(int)) - 1:
        answers = itertools.chain([None] * allowed, itertools.repeat("time"))
        outcome, _ = solved(spec, gap=1e-8, should_stop=answers.__next__)
        assert outcome.stopped_by == "time"
        assert (outcome.bounds <= exact * (1 + 1e-9)).all()


def test_500_materials_have_recipes_at_many_counts_early():
    reports = []

    def stop_at_four_points():
        return "interrupt" if reports and len(set(reports[-1].costs)) > 4 else None

    outcome, costs = solved(generate("linear", 500, 0), should_stop=stop_at_four_points, on_progress=reports.append)
    assert (outcome.stopped_by, outcome.counters["nodes"], len(outcome.solutions)) == ("interrupt", 0, 4)
    assert 0.9 * costs[-1] < outcome.bounds[-1] <= costs[-1]


def with_twins(seed):
    """Two or three materials, and copies that are alike, dearer, scarcer, capped or dosed otherwise."""
    rng = np.random.default_rng(seed)
    spec = around_recipes(seed, bulk=2 + seed % 2, traces=0, products=2 - seed % 2)[0]
    total = sum(product["demand"] for product in spec["products"].values())
    for twin in ("x", "y", "z")[: 2 + seed % 2]:
        source = str(rng.choice(list(spec["materials"])))
        spec["materials"][twin] = {"cost": spec["materials"][source]["cost"] * float(rng.choice([1, 1, 1.1, 0.9]))}
        for model in spec["properties"].values():
            model["terms"][twin] = model["terms"][source]
        for name in (source, twin):
            change = rng.integers(7)
            if change < 2:
                spec["materials"][name] |= {"available": 0.3 * total, "must_use": 0.0}
            elif change == 2:
                spec["materials"][name]["min_dose"] = 0.3
            elif change == 3:
                spec["products"]["P0"].setdefault("fractions", {})[name] = {"max": 0.3}
            elif change == 4:
                spec["materials"][name] |= {"available": total, "must_use": 0.05 * total}
    return spec


@pytest.mark.parametrize("seed", range(40))
def test_twins_are_left_out_only_where_another_does_as_well(seed):
    spec = with_twins(seed)
    exact = exact_front(biblend.from_dict(spec))
    outcome, costs = solved(spec, gap=1e-7)
    assert costs == pytest.approx(exact, rel=1e-6)
    assert outcome.bounds == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize("stock", [{}, {"available": 150}])
def test_copies_of_materials_do_not_multiply_the_tree(stock):
    spec = generate("linear", 8, 0, products=2)
    for name, material in list(spec["materials"].items()):
        for copy in (name, f"{name} b", f"{name} c", f"{name} d"):
            spec["materials"][copy] = {"cost": material["cost"]} | stock
            for model in spec["properties"].values():
                model["terms"][copy] = model["terms"].get(name, 0)
    stops = itertools.chain([None] * 5000, itertools.repeat("time"))
    assert solved(spec, should_stop=stops.__next__)[0].stopped_by == "gap"


@pytest.mark.parametrize("simplex", [CheckedLP, CompiledLP])
def test_a_dead_end_in_one_product_loses_no_recipe(simplex):
    """Rounding B down, to the nearer side, leaves the odd products nothing; rounding it up, the even ones."""
    spec = protein({}, contents=(10, 50, 0), min_dose=0.1)
    spec["materials"] |= {"C": {"cost": 0.5, "available": 0}, "D": {"cost": 9, "min_dose": 0}}
    spec["properties"] |= {"fat": {"terms": {"B": 10}}, "ash": {"terms": {"B": 10, "D": 10}}}
    limits = [{"fat": {"max": 0.9}, "ash": {"min": 0.8}}, {"protein": {"min": 11}}]
    spec["products"] = {f"P{j}": {"demand": 1, "requirements": limits[j % 2]} for j in range(20)}
    model = FractionModel(biblend.from_dict(spec))
    solution = next(descend(model, simplex(model, 1e-4, lambda: None)))
    assert solution_cost(model.problem, solution) == pytest.approx(10 * 1.64 + 10 * 1.2)


@pytest.mark.parametrize("costs", [(1e-300, 1e50, 1), (5e-324, 1, 2)])
def test_costs_at_the_ends_of_the_number_range_give_recipes(costs):
    spec = protein({"min": 20})
    spec["materials"] = {name: {"cost": cost} for name, cost in zip("ABC", costs, strict=True)}
    assert solved(spec)[1][-1] == pytest.approx(costs[1] / 4)
