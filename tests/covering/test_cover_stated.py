"""What `cover` takes of format 2, and what it refuses."""

import formula_oracle as oracle
import numpy as np
import pytest
from benchmarks.instances import generate
from promise import assert_covered, inside_any
from test_rules import branch, simplices

import biblend
from biblend.cli.main import main
from biblend.covering.kernels.bernstein import PARETO
from biblend.covering.kernels.branch import CELL_LP
from biblend.covering.ledger import Ledger

SPEC = {
    "min_dose": 0.05,
    "groups": {"dear": ["B", "C"]},
    "materials": {"A": {"cost": 1}, "B": {"cost": 3}, "C": {"cost": 2.5}},
    "properties": {
        "Ca": {"terms": {"A": 0.3, "B": 2, "C": 1}},
        "P": {"terms": {"A": 0.4, "B": 0.5, "C": 0.2}},
        "bind": {"formula": "Ca * P"},
    },
    "products": {
        "feed": {
            "demand": 10,
            "requirements": {"Ca:P": {"min": 2}, "bind": {"min": 0.3}, "cost": {"max": 2.4}},
            "fractions": {"dear": {"max": 0.8, "min_materials": 2}},
        }
    },
}


@pytest.mark.parametrize("bounds", ["lp", "vertex"])
@pytest.mark.parametrize("objective", [{"minimize": "cost"}, {"maximize": "P"}])
def test_the_ranges_hold_every_good_recipe_of_a_quadratic_formula(objective, bounds):
    spec, product = SPEC | {"objective": objective}, SPEC["products"]["feed"]
    result = biblend.cover(spec, accuracy=0.02, within=0.03, bounds=bounds, workers=0)
    recipes = oracle.feasible_recipes(spec, product, 80)
    scores, best = 10 * oracle.unit_scores(spec, product, recipes), biblend.solve(spec).best
    best = best.problem.objective.sign * best.value
    good, ranges = recipes[scores <= best + 0.03 * abs(best)], np.array(list(result.regions["feed"]["ranges"].values()))
    assert len(good) > 10 and ((ranges[:, 0] - 1e-9 <= good) & (good <= ranges[:, 1] + 1e-9)).all()
    assert ranges[:, 0].min() >= 0.05 - 1e-9 and (np.diff(ranges)[:, 0] < np.ptp(good, axis=0) + 0.15).all()


AIMS = ("S", "heat * A - B", "(A - 9)^2 + dry", "heat * A * B - 10 * dry", "(M1 - 0.4)^2 + (M2 - heat / 5)^2 + 0.05")


def aiming(seed, products):
    """With an objective that is convex, concave, neither, or linear; `heat` makes it differ between the products."""
    rng, names = np.random.default_rng(seed), ["M1", "M2", "M3"]
    scheffe = dict(zip([*names, "M1*M2", "M1*M3", "M2*M3"], rng.normal(40, 45, 6).round(1).tolist(), strict=True))
    properties = {name: {"terms": dict(zip(names, rng.uniform(1, 20, 3).tolist(), strict=True))} for name in "AB"}
    properties |= {"dry": {"terms": dict.fromkeys(names, 0.9) | {"M2": 0.3}}, "S": {"terms": scheffe}}
    spec = {
        "min_dose": float(rng.choice([0, 0.05])),
        "objective": {("minimize", "minimize", "maximize")[seed % 3]: "aim"},
        "conditions": {"heat": 2.0},
        "materials": {name: {"cost": int(rng.integers(60, 160))} for name in names},
        "properties": properties | {"aim": {"formula": AIMS[seed % len(AIMS)]}},
        "products": {},
    }
    for j in range(products):
        limit = float(np.quantile(list(properties["B"]["terms"].values()), rng.uniform(0.1, 0.5)))
        product = {"demand": 10 + 15 * j, "conditions": {"heat": 2.0 - 1.5 * j}}
        spec["products"][f"P{j}"] = product | {"requirements": {"B": {"min": limit}}}
    spec["materials"][names[seed % 3]]["available"] = 9 * products
    return spec


@pytest.mark.parametrize("bounds", ["lp", "vertex"])
def test_no_good_solution_of_a_quadratic_objective_is_left_out(bounds):
    wanted = dropped = 0
    for seed in range(30):
        spec, within = aiming(seed, 1 + seed % 2), (0.02, 0.1)[seed // 15]
        result = biblend.cover(spec, accuracy=0.05, within=within, bounds=bounds, workers=0)
        fractions, _, scores = oracle.grid_solutions(spec, 16, 300)
        sign, limit = result.problem.objective.sign, np.full(4, np.inf)
        for point in result.front:
            limit[point.materials :] = sign * point.value + within * abs(point.value)
        counts = fractions.any(axis=1).sum(axis=1)
        good = fractions[scores <= limit[counts]]
        assert_covered(result, [*good, *(point.fractions for point in biblend.solve(spec, workers=0).front)])
        for count, bound in enumerate(result.bounds, 1):
            assert (np.inf if bound is None else sign * bound) <= scores[counts <= count].min(initial=np.inf) + 1e-9
        wanted += len(good)
        dropped += sum(each["rejected"]["pareto"] + each["rejected"]["combination"] for each in result.regions.values())
    assert wanted > 1000 and dropped > 1000


@pytest.mark.parametrize("tests", [0, CELL_LP])
def test_a_cell_is_never_dearer_than_a_recipe_in_it(tests):
    """Cells are large, so that a minimum between their vertices lies well below those."""
    dropped = 0
    for seed in range(30):
        spec = aiming(seed, 1)
        problem, product = biblend.from_dict(spec), spec["products"]["P0"]
        ledger = Ledger(problem, 0.0, np.array([-1, 0, 0, 0]), np.zeros((1 if tests else 0, 1)))
        recipes = oracle.feasible_recipes(spec, product, 40)
        recipes = recipes[oracle.within_stock(spec, 10 * recipes)]
        scores = 10 * oracle.unit_scores(spec, product, recipes)
        best = np.quantile(scores, 0.02)
        step = branch(ledger, tests, best_cost=np.full(4, best), accuracy=0.3)
        assert inside_any(simplices(step.finished), recipes[scores <= best]).all(), seed
        for row, least in enumerate(step.finished.vertex_needs(ledger, 0)[:, 0]):
            held = inside_any(simplices(step.finished.select(np.array([row]))), recipes[scores <= best])
            assert (max(least, step.finished.needs[row, 0]) <= scores[scores <= best][held] + 1e-9).all(), seed
        dropped += step.tally[PARETO]
    assert dropped > 200


def test_a_run_with_a_quadratic_objective_is_stored_refined_and_drawn(tmp_path):
    spec = aiming(4, 2)
    coarse = biblend.cover(spec, accuracy=0.1, within=0.05, bounds="vertex", out=tmp_path / "coarse", workers=0)
    finer = biblend.cover(spec, start_from=coarse.folder, bounds="lp", out=tmp_path / "finer", workers=0)
    direct = biblend.cover(spec, accuracy=0.05, within=0.05, workers=0)
    assert finer.status == "optimal" and finer.best.value == pytest.approx(direct.best.value, rel=1e-4)
    assert_covered(biblend.CoverResult.load(finer.folder), [point.fractions for point in direct.front])
    assert biblend.combine(finer.folder, workers=0).regions == finer.regions
    assert main(["report", str(finer.folder)]) == 0
    assert "within 5% of the least aim" in (finer.folder / "report.html").read_text()


@pytest.mark.parametrize(
    ("family", "expected"),
    [("cubic", '"C1" of "P1" is cubic'), ("lab", 'objective "gloss" is cubic'), ("field", '"P1" has a free total')],
)
def test_the_rest_is_refused_by_name(family, expected):
    with pytest.raises(biblend.InputError, match=expected):
        biblend.cover(generate(family, 4, 0))
