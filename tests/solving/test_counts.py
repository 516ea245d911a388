"""Proving only some counts, on either route, from Python, the command line and a sweep."""

import json
import sys

import numpy as np
import pytest
from benchmarks.instances import generate
from feed import run, saved

import biblend
from biblend.base import status_line
from biblend.result.outcome import Controls
from biblend.solving.route import load_search

PROBLEMS = {
    "HiGHS": lambda seed: generate("linear", 10, seed, 3),
    "compiled": lambda seed: generate("plant", 16, seed, 3),
    "cells": lambda seed: generate("wide", 7, seed, 2),
}


def cost_at(result, count):
    return min((point.cost for point in result.front if point.materials <= count), default=np.inf)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("route", PROBLEMS)
def test_the_counts_asked_for_are_proved_and_the_others_keep_true_bounds(route, seed):
    problem = biblend.from_dict(PROBLEMS[route](seed))
    whole, size = biblend.solve(problem, workers=0), len(problem.materials)
    assert whole.counts == list(range(1, size + 1))
    choices = [("cheapest", [size]), (1, [1]), (4, [4]), ("3-5", [3, 4, 5]), (range(6, 99), list(range(6, size + 1)))]
    for counts, asked in choices:
        part = biblend.solve(problem, counts=counts, workers=0)
        assert part.counts == asked
        assert part.status == ("optimal" if cost_at(whole, asked[-1]) < np.inf else "infeasible")
        assert [cost_at(part, n) for n in asked] == pytest.approx([cost_at(whole, n) for n in asked], rel=1e-4)
        assert not part.front or part.best.materials <= asked[-1]
        for count, bound in enumerate(part.bounds, 1):
            assert (np.inf if bound is None else bound) <= cost_at(whole, count) * (1 + 1e-7)
        again = biblend.Result.from_dict(part.to_dict())
        assert (again.counts, again.status) == (asked, part.status)


@pytest.mark.parametrize(("spec", "first"), [(generate("mill", 30, 0, 12), 14), (generate("wide", 12, 1, 3), 5)])
def test_a_favourite_count_is_proved_before_the_smaller_ones(spec, first):
    problem, proved_at = biblend.from_dict(spec), {}

    def note(progress):
        for count in np.flatnonzero(progress.bounds >= progress.costs * (1 - 1e-4)) + 1:
            proved_at.setdefault(int(count), len(proved_at) and max(proved_at.values()) + 1)

    load_search(problem, None)(problem, Controls(on_progress=note, first=first))
    assert proved_at[first] < proved_at.get(first - 2, np.inf)


@pytest.mark.parametrize("counts", ["most", "0", "5-3", "3-", "", 2.5, -1, True, [3, 4], None, float("nan")])
def test_bad_counts_are_refused_by_name(counts):
    with pytest.raises(biblend.InputError, match="counts: expected all, cheapest"):
        biblend.solve(PROBLEMS["HiGHS"](0), counts=counts)


@pytest.mark.parametrize("counts", [[], [0], [2, 4], [11], [1.5], "all"])
def test_a_result_with_damaged_counts_is_refused(counts):
    stored = biblend.solve(PROBLEMS["HiGHS"](0), counts=5).to_dict()
    with pytest.raises(biblend.InputError, match="counts"):
        biblend.Result.from_dict(stored | {"counts": counts})


def test_the_command_speaks_of_the_counts_asked_for(capsys, tmp_path):
    file = saved(generate("mill", 14, 0, 2), tmp_path)
    code, out, _ = run(capsys, "solve", file, "--counts", "cheapest")
    assert code == 0 and "optimal, the cost with any number of materials is proved" in out and "not asked" in out
    code, out, _ = run(capsys, "solve", file, "--counts", "1-2")
    assert code == 3 and "no recipes with at most 2 materials meet" in out and "cannot all hold" not in out
    assert json.loads(run(capsys, "solve", file, "--counts", "11-12", "--json")[1])["counts"] == [11, 12]
    code, _, err = run(capsys, "solve", file, "--counts", "few")
    assert code == 2 and '"few"' in err


def test_a_terminal_shows_the_cheapest_recipes_once_while_the_rest_is_searched(capsys, monkeypatch, tmp_path):
    monkeypatch.setattr(status_line, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(status_line, "_REDRAW_SECONDS", 0)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    spec = generate("mill", 14, 0, 2)
    err = run(capsys, "solve", saved(spec, tmp_path))[2]
    assert err.count("the cheapest recipes with any number of materials are proved") == 1
    assert err.count("Ctrl-C stops, and keeps these recipes") == 1
    assert all(f"\n  {product}: " in err for product in spec["products"])


@pytest.mark.parametrize("given", [{"options": {"counts": "4-5"}}, {"axes": {"counts": ["cheapest", 4, "4-5"]}}])
def test_a_sweep_has_rows_for_the_counts_asked_for(given, tmp_path):
    spec = PROBLEMS["HiGHS"](0)
    whole = biblend.solve(spec)
    swept = biblend.sweep({"problem": spec, "axes": {"gap": [1e-4]}} | given, tmp_path, workers=0)
    rows = swept.table(["run", "materials", "cost", "status"]).to_pylist()
    expected = [(0, 4), (0, 5)] if "options" in given else [(0, 10), (1, 4), (2, 4), (2, 5)]
    assert sorted((row["run"], row["materials"]) for row in rows) == expected
    for row in rows:
        assert (row["status"], row["cost"]) == ("optimal", pytest.approx(cost_at(whole, row["materials"]), rel=1e-4))
