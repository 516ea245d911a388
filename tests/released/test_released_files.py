"""Files that 0.1.0 wrote open whole, and work goes on from them."""

import json
from pathlib import Path

import pytest
from pytest import approx
from python_calamine import CalamineWorkbook

import biblend

DOUGH_COST = 224.2233
FEED = {"feed": approx({"corn": 0.51, "peas": 0.3, "soy": 0.19})}
DOUGH = {
    "name": "dough",
    "min_dose": 0.05,
    "robustness": 0.005,
    "perturbation": "dosed",
    "materials": {
        "flour": {"cost": 1},
        "crème": {"cost": 2, "available": 30, "min_dose": 0.1},
        "cane sugar": {"cost": 4, "must_use": 10},
    },
    "properties": {
        "fat": {"terms": {"flour": 2, "crème": 40}},
        "liking": {  # in the files it is in pseudo-components
            "constant": 0.25,
            "terms": {"flour": 2.5, "crème": 7.5, "cane sugar": 5, "flour*cane sugar": 12.5, "crème^2": -6.25},
        },
    },
    "products": {
        "bun": {
            "demand": 100,
            "max_materials": 2,
            "requirements": {"liking": {"min": 4.5}},
            "fractions": {"flour": {"min": 0.2, "max": 0.9}},
        },
        "cake": {
            "demand": 50,
            "min_dose": 0.02,
            "robustness": 0.01,
            "requirements": {"liking": {"min": 5.5, "robust": False}, "fat": {"max": 30}},
            "fractions": {"cane sugar": {"max": 0.3, "min_dose": 0.08}},
        },
    },
}


def assert_holds(found, wanted):
    """Everything wanted is there. A later version may add keys."""
    if isinstance(wanted, dict):
        for key, value in wanted.items():
            assert_holds(found[key], value)
    elif isinstance(wanted, list):
        for each, value in zip(found, wanted, strict=True):
            assert_holds(each, value)
    else:
        assert found == (approx(wanted) if isinstance(wanted, float) else wanted)


def stored(path):
    """Without the versions, which a later release may raise when it writes the same again."""
    return json.loads(Path(path).read_bytes(), object_hook=lambda keys: {k: keys[k] for k in keys if k != "format"})


def amounts(folder):
    with CalamineWorkbook.from_path(f"{folder}/recipes.xlsx") as book:
        return {row[1]: row[2] for row in book.get_sheet_by_name("Recipes").to_python() if row[0] == "feed"}


@pytest.mark.parametrize("path", ["dough.toml", "dough.xlsx", "dough.ods", "dough"])
def test_a_problem_opens_in_each_form(path, command):
    problem = biblend.load(path)
    assert_holds(biblend.to_dict(problem), DOUGH)
    assert biblend.solve(problem).best.cost == approx(DOUGH_COST, rel=1e-4)
    command(f"convert {path} again.toml")
    assert "Every key of the format" in Path("again.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize("path", ["solved/result.json", "infeasible.json", "cover/result.json"])
def test_a_result_opens_whole(path):
    assert_holds(biblend.Result.load(path).to_dict(), stored(path))


def test_results_keep_their_meaning():
    result, infeasible = biblend.Result.load("solved"), biblend.Result.load("infeasible.json")
    assert (result.status, result.stopped_by, result.best.recipes) == ("optimal", "gap", FEED)
    assert [point.cost for point in result.front] == approx([300, 150, 144]) == result.bounds
    assert (infeasible.status, infeasible.front, infeasible.bounds) == ("infeasible", [], [None] * 3)


def test_a_batch_sheet_is_read_as_recipes():
    check = biblend.check("feed.toml", "solved/recipes.xlsx")
    assert (check.passed, check.solution.recipes) == (True, FEED)
    assert biblend.check("dough.xlsx", "cover/recipes.xlsx").solution.cost == approx(DOUGH_COST, rel=1e-4)


def test_a_result_is_drawn_again_with_its_rounding(command):
    command("report solved --materials 2")
    assert amounts("solved") == {"corn": 37.5, "soy": 12.5}


def test_a_run_is_written_over(command):
    command("solve feed.toml --out solved")
    assert amounts("solved") == {"corn": 51, "peas": 30, "soy": 19}
    command("cover feed.toml --out cover --force")
    assert biblend.CoverResult.load("cover").best.cost == approx(144, rel=1e-4)
    assert amounts("cover") == {"corn": 51, "peas": 30, "soy": 19}


def test_a_cover_opens_whole():
    result = biblend.CoverResult.load("cover")
    assert_holds(result.to_dict(), stored("cover/result.json") | {"seconds": {}})
    assert result.complete and result.regions["bun"]["ranges"]["flour"] == [0.809375, 0.903125]
    assert result.faces("cake") == {("flour", "cane sugar"): 2, ("flour", "crème", "cane sugar"): 5}
    assert [len(table) for table in (result.cells("cake"), result.cells("cake", False))] == [7, 10]
    assert len(result.vertices("cake")) == 12
    assert result.contains("cake", {"flour": 0.7742, "cane sugar": 0.2258})
    assert not result.contains("cake", {"flour": 0.5, "cane sugar": 0.5})


def test_a_cover_is_combined_reported_and_refined(command):
    before = biblend.CoverResult.load("cover").regions
    assert_holds(json.loads(command("combine cover --method scan --json"))["regions"], before)
    Path("cover/report.html").unlink()
    command("report cover")
    page = Path("cover/report.html").read_text(encoding="utf-8")
    assert "80.94%" in page and "<svg" in page and "not in this folder" not in page
    finer = biblend.cover("dough.toml", start_from="cover")
    assert_holds(finer.details["cover"], {"accuracy": 0.05, "within": 0.02, "complete": True})
    assert finer.contains("cake", {"flour": 0.7742, "cane sugar": 0.2258})


def test_a_stopped_cover_goes_on(command):
    assert not biblend.CoverResult.load("stopped-cover").complete
    command("cover dough.toml --out stopped-cover")
    result = biblend.CoverResult.load("stopped-cover")
    assert_holds(result.details["cover"], {"accuracy": 0.1, "within": 0.02, "bounds": "vertex", "complete": True})
    assert result.contains("cake", {"flour": 0.7742, "cane sugar": 0.2258})


def test_a_sweep_does_only_its_missing_batch(command):
    def batches():
        return {file: (file.read_bytes(), file.stat().st_mtime_ns) for file in Path("sweep/results").glob("*.parquet")}

    before, earlier = batches(), biblend.SweepResult.load("sweep")
    assert (earlier.runs, earlier.finished, set(earlier.table()["run"].to_pylist())) == (6, 5, {0, 2, 3, 4, 5})
    result = biblend.sweep("prices.toml", "sweep", workers=0)
    assert result.statuses == {"optimal": 6}
    assert len(batches()) == len(before) + 1 and before.items() < batches().items()
    rows = [row for row in result.table().to_pylist() if row["materials"] == 3]
    assert [(row["run"], row["materials.soy.cost"]) for row in rows] == [(run, run + 3) for run in range(6)]
    assert [row["cost"] for row in rows] == approx([51 + 36 + 19 * price for price in range(3, 9)])
    command("report sweep")
    assert "materials.soy.cost" in Path("sweep/report.html").read_text(encoding="utf-8")
