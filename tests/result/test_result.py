"""What a result claims, given what a search hands it."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import biblend
from biblend.base.storage import atomic_file
from biblend.cli import exit_codes
from biblend.report.terminal import render
from biblend.result.outcome import Outcome, Progress
from biblend.result.progress import describe_front

PROBLEM = biblend.load(Path(__file__).parents[2] / "configs" / "three-materials.toml")
ONE, TWO, THREE = [0, 0, 1], [0.75, 0, 0.25], [0.51, 0.3, 0.19]
INF = math.inf


def result(recipes, bounds, stopped_by="gap"):
    outcome = Outcome([np.array([x], float) for x in recipes], np.array(bounds, float), stopped_by, {"nodes": 3})
    return biblend.Result(PROBLEM, outcome, 1e-4, {"solve": 0.5})


@pytest.mark.parametrize(
    ("recipes", "bounds", "stopped_by", "status", "code"),
    [
        ([ONE, TWO, THREE], [300, 149.99, 144], "gap", "optimal", 0),
        ([ONE, TWO, THREE], [300, 149.98, 144], "gap", "feasible", 0),
        ([TWO, THREE], [INF, 150, 144], "time", "optimal", 0),
        ([TWO, THREE], [290, 150, 144], "time", "feasible", 0),
        ([TWO], [INF, 150, 144], "interrupt", "feasible", 130),
        ([TWO], [INF, 150, 144], "failure", "feasible", 1),
        ([], [INF, INF, INF], "gap", "infeasible", 3),
        ([], [INF, INF, 120], "time", "unknown", 4),
        ([], [math.nan, -INF, -INF], "time", "unknown", 4),
    ],
)
def test_status_follows_from_costs_and_bounds_alone(recipes, bounds, stopped_by, status, code):
    found = result(recipes, bounds, stopped_by)
    assert (found.status, exit_codes.for_result(found)) == (status, code)
    assert f": {status}, " in render(found)
    assert biblend.Result.from_dict(json.loads(found.to_json())).to_json() == found.to_json()


def test_the_front_drops_dominated_solutions():
    found = result([[0.5, 0, 0.5], [0.45, 0.3, 0.25], TWO, ONE], [100, 100, 100])
    assert [(point.materials, point.cost) for point in found.front] == [(1, 300), (2, 150)]


def test_no_bound_yet_is_never_taken_for_impossible():
    assert result([], [-INF, 120, -INF]).bounds == [120, 120, 100]


def test_entries_give_recipes_properties_and_use():
    entry = result([TWO], [INF, 150, 144]).to_dict()["front"][0]
    assert entry["recipes"] == {"feed": {"corn": 0.75, "soy": 0.25}}
    assert entry["properties"] == {"feed": {"protein": {"value": 20, "range": [20, 20], "min": 20}}}
    assert entry["use"] == {"corn": 75, "peas": 0, "soy": 25}


def test_a_saved_result_reads_back_with_its_details(tmp_path):
    found = result([TWO, THREE], [INF, 150, 144])
    found.details["regions"] = {"feed": {"kept": 4}}
    found.save(tmp_path / "run")
    assert biblend.Result.load(tmp_path / "run").to_dict() == found.to_dict()


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"format": 3}, "format 3 is later"),
        ({"bounds": [1]}, "expected 3 bounds"),
        ({"front": [{"recipes": {"feed": {"corn": "x"}}}]}, "front.1.recipes.feed.corn: expected a number"),
        ({"problem": None}, "expected a table"),
    ],
)
def test_a_damaged_result_is_refused(change, expected):
    with pytest.raises(biblend.InputError, match=expected):
        biblend.Result.from_dict(result([TWO], [INF, 150, 144]).to_dict() | change)


def test_a_failed_write_leaves_the_earlier_file(tmp_path):
    path = tmp_path / "result.json"
    path.write_text("earlier")
    with pytest.raises(biblend.RunError, match="No space"), atomic_file(path) as scratch:
        scratch.write_text("half")
        raise OSError(28, "No space left on device")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("result.json", "earlier")]


def test_progress_shows_the_largest_open_count():
    text = describe_front(PROBLEM, 1e-4, Progress(np.array([INF, 150, 144]), np.array([200, 147, 144])), range(1, 4))
    assert text == "<=2 materials: best 150, bound 147, gap 2.00% (2 open)"


@pytest.mark.parametrize(
    ("bounds", "refuted", "words"),
    [
        ([INF, 151, 144], {"materials": 2, "cost": 150, "bound": 151}, "had been given a lower bound of 151"),
        ([INF, 150, 150.001], {"materials": 2, "cost": 150, "bound": 150.001}, "a lower bound of 150.001"),
        ([INF, INF, 144], {"materials": 2, "cost": 150, "bound": None}, "had been called impossible"),
    ],
)
def test_a_recipe_below_its_bound_withdraws_every_proof_and_says_so(bounds, refuted, words):
    found = result([TWO, THREE], bounds)
    assert (found.status, found.stopped_by, exit_codes.for_result(found)) == ("feasible", "failure", 1)
    assert (found.bounds, found.details["refuted"]) == ([100, 100, 100], refuted)
    stored = biblend.Result.from_dict(json.loads(found.to_json()))
    assert stored.to_json() == found.to_json()
    assert "the proof is withdrawn" in render(stored)
    assert words in render(stored)


def test_a_bound_gives_way_to_rounding_and_to_a_recipe_that_needs_the_tolerance():
    assert result([TWO, THREE], [INF, 150.00001, 144]).bounds == [None, 150, pytest.approx(144)]
    barely = result([[0.75 + 1e-8, 0, 0.25 - 1e-8], THREE], [INF, INF, 144])
    assert (barely.status, barely.bounds[1]) == ("optimal", barely.front[0].cost)


def test_a_large_credit_that_goes_unused_does_not_widen_the_gap():
    spec = biblend.to_dict(PROBLEM)
    spec["materials"]["peas"]["cost"] = -1e9
    outcome = Outcome([np.array([TWO], float)], np.array([INF, 149, -1e11]), "time")
    assert not biblend.Result(biblend.from_dict(spec), outcome, 1e-4, {}).is_proved(2)
