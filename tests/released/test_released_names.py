"""A program written for 0.1.0, with every public name, argument and attribute."""

import inspect
import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import biblend

HERE = {"client": None, "workers": 0, "scheduler": None, "scheduler_file": None, "cluster": None}
RUN = HERE | {"time_limit": 600, "pin": False, "memory_limit": "64GB", "progress": False}
FORM = {"method": "scan", "strategy": 1, "first": "short"}
BEST = {"corn": 0.51, "peas": 0.3, "soy": 0.19}


def test_the_names():
    classes = {"BiblendError", "CoverResult", "InputError", "Problem", "Result", "RunError", "SweepResult"}
    calls = {"check", "combine", "cover", "explain", "from_arrays", "from_dict", "load", "solve", "sweep", "to_dict"}
    assert classes | calls <= set(biblend.__all__) <= set(dir(biblend))
    assert biblend.__version__[0].isdigit()
    assert {biblend.BiblendError, ValueError} <= set(biblend.InputError.__mro__)
    assert {biblend.BiblendError, RuntimeError} <= set(biblend.RunError.__mro__)


def test_a_problem():
    problem = biblend.from_dict(spec=biblend.to_dict(problem=biblend.load(path=Path("dough.toml"))), source="mine")
    assert isinstance(problem, biblend.Problem)
    assert (problem.name, problem.materials) == ("dough", ("flour", "crème", "cane sugar"))
    assert (problem.perturbation, problem.is_linear, problem.demands.tolist()) == ("dosed", False, [100, 50])
    assert (problem.cost.tolist(), problem.must_use.tolist()) == ([1, 2, 4], [0, 0, 10])
    assert problem.available.tolist() == [np.inf, 30, np.inf]
    (fat, liking), (bun, _) = problem.properties, problem.products
    assert (fat.name, fat.quadratic, fat.linear.tolist(), fat.constant) == ("fat", None, [2, 40, 0], 0)
    assert liking.quadratic.tolist() == [[0, 0, 6.25], [0, -6.25, 0], [6.25, 0, 0]]
    assert (bun.name, bun.demand, bun.robustness, bun.max_materials) == ("bun", 100, 0.005, 2)
    assert (bun.low[0], bun.high[0], bun.min_dose.tolist()) == (0.2, 0.9, [0.05, 0.1, 0.05])
    (limit,) = bun.requirements
    assert (limit.property.name, limit.min, limit.max, limit.robust) == ("liking", 4.5, np.inf, True)
    assert bun.radius(limit) == 0.005
    with pytest.raises(biblend.InputError, match="mine: sheet 1: "):
        biblend.from_dict({}, "mine", locate=lambda keys: "sheet 1")


def test_a_problem_from_arrays():
    problem = biblend.from_arrays(
        materials=["corn", "peas", "soy"],
        cost=np.array([1, 1.2, 3]),
        products={"feed": {"demand": 100, "requirements": {"protein": {"min": 20}}}},
        properties={"protein": [10, 18, 50], "body": {"quadratic": np.eye(3), "linear": [1, 0, 0], "constant": 2}},
        available=[np.inf, 30, np.inf],
        must_use=[0, 0, 1],
        min_dose=0.05,
        robustness=0.01,
        perturbation="dosed",
        name="arrays",
    )
    best = biblend.solve(problem).best
    assert (problem.name, best.recipes["feed"]) == ("arrays", approx(BEST))
    assert best.properties["feed"]["body"]["value"] == approx(0.51**2 + 0.3**2 + 0.19**2 + 0.51 + 2)


def test_a_result():
    result = biblend.solve(problem="feed.toml", gap=1e-6, **RUN)
    assert isinstance(result, biblend.Result) and result.problem.name == "feed"
    assert (result.status, result.stopped_by, result.gap) == ("optimal", "gap", 1e-6)
    assert result.bounds == approx([300, 150, 144], rel=2e-6) and max(result.gaps) < 2e-6 and result.is_proved(count=2)
    assert result.seconds["solve"] > 0 and isinstance(result.counters, dict)
    assert [(point.materials, point.cost) for point in result.front] == [(1, 300), (2, approx(150)), (3, approx(144))]
    assert result.point(materials=2).recipes == {"feed": approx({"corn": 0.75, "soy": 0.25})}
    best = result.best
    assert (best.bound, best.gap, best.breaches) == (approx(144, rel=2e-6), approx(0, abs=2e-6), [])
    assert best.fractions == approx(np.array([[0.51, 0.3, 0.19]])) and best.problem is result.problem
    assert best.use == approx({"corn": 51, "peas": 30, "soy": 19})
    assert best.properties["feed"]["protein"]["range"] == approx([20, 20])
    assert best.to_dict().keys() >= {"materials", "cost", "recipes", "properties", "use"}
    assert "optimal" in repr(result) and "<table" in result._repr_html_()

    worth = biblend.explain(result=result, time_limit=60)
    assert {limit["subject"]: limit["cost_change"] for limit in worth["limits"]} == approx(
        {"protein": -5, "peas": -0.2}
    )
    assert result.details["worth"] == worth == result.section(key="worth").values
    assert json.loads(result.to_json()) == result.to_dict()
    assert result.save(folder="saved") == Path("saved/result.json")
    for again in (biblend.Result.load(path="saved"), biblend.Result.from_dict(stored=result.to_dict(), source="mine")):
        assert again.to_dict() == result.to_dict()


def test_progress_is_told():
    told = []
    best = biblend.solve("dough.toml", progress=told.append).best
    assert told and all(each.bounds[-1] <= best.cost * 1.001 and each.costs[-1] >= best.cost * 0.999 for each in told)


def test_a_check():
    check = biblend.check(problem="feed.toml", recipes={"feed": {"corn": 1}}, optimum=biblend.Result.load("solved"))
    assert (check.passed, check.saving, check.solution.cost, check.optimum.status) == (
        False,
        approx(-44),
        100,
        "optimal",
    )
    assert [point.materials for point in check.alternatives] == [1, 3]
    (breach,) = check.solution.breaches
    assert (breach.kind, breach.product, breach.subject, breach.side) == ("requirement", "feed", "protein", "min")
    assert (breach.value, breach.limit, check.to_dict()["properties"]["feed"]["protein"]["margin"]) == (10, 20, -10)
    assert biblend.check("feed.toml", check.optimum).passed


def test_a_cover():
    extent = {"accuracy": 0.1, "within": 0.01, "bounds": "vertex", "gap": 1e-3}
    coarse = biblend.cover(problem="feed.toml", start_from=None, out="mine", force=False, **extent, **FORM, **RUN)
    again = biblend.combine(folder="mine", **FORM, **RUN)
    assert again.regions["feed"]["ranges"] == coarse.regions["feed"]["ranges"]
    biblend.cover("feed.toml", start_from="mine", bounds="lp", out="mine", force=True)
    result = biblend.CoverResult.load(path="mine")
    assert isinstance(result, biblend.Result) and isinstance(coarse, biblend.CoverResult)
    assert (result.folder, result.complete, result.best.cost) == (Path("mine"), True, approx(144, rel=1e-4))
    assert result.contains(product="feed", recipe=BEST) and not result.contains("feed", [1, 0, 0])
    kept, faces = result.regions["feed"]["kept"], result.faces(product="feed")
    assert len(result.cells(product="feed", kept_only=True)) == sum(faces.values()) == kept
    assert {"face", "vertices", "cost", "use:peas", "kept"} <= set(result.cells("feed", kept_only=False).column_names)
    assert {"vertex", "fractions"} <= set(result.vertices(product="feed").column_names)
    assert sum(map(len, result.simplices(product="feed", materials=list(BEST)))) == faces["corn", "peas", "soy"]


def test_a_sweep():
    plan = {"problem": biblend.load("feed.toml"), "name": "demands", "axes": {"products.feed.demand": [50, 100]}}
    result = biblend.sweep(sweep=plan, out="mine", **RUN)
    assert isinstance(result, biblend.SweepResult) and result == biblend.SweepResult.load(folder="mine")
    assert (result.folder, result.name, result.axes) == (Path("mine"), "demands", ("products.feed.demand",))
    assert (result.runs, result.finished, result.statuses) == (2, 2, {"optimal": 2})
    assert (result.first_error, result.stopped_by) == (None, None)
    assert result.table(columns=["cost"])["cost"].to_pylist()[-3:] == approx([300, 150, 144])
    columns = "run status stopped_by error seconds materials materials_used cost bound recipes"
    assert set(columns.split()) <= set(result.table().column_names)


def test_the_places_to_run(client):
    address = client.scheduler.address
    Path("scheduler.json").write_text(json.dumps({"address": address}))
    for place in ({"client": client}, {"scheduler": address}, {"scheduler_file": "scheduler.json"}):
        assert biblend.solve("feed.toml", pin=False, **place).best.cost == approx(144)
    with pytest.raises(biblend.InputError, match=r"absent\.toml"):
        biblend.solve("feed.toml", cluster="absent.toml")


@pytest.mark.parametrize("name", ["solve", "cover", "combine", "sweep"])
def test_signatures_name_the_places_to_run(name):
    shown = inspect.signature(getattr(biblend, name)).parameters
    defaults = dict.fromkeys([*HERE, "memory_limit"]) | {"pin": True}
    assert {keyword: shown[keyword].default for keyword in defaults} == defaults
