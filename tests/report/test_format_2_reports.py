"""Ratios, groups, objectives and free totals, from a solve to its files and back through `check`."""

import json
import re

import pytest
from advice_problems import blend
from feed import feed, run, saved
from python_calamine import CalamineWorkbook

import biblend


def solved(capsys, folder, spec, *options):
    """The terminal's lines as words, and the text of all that was written."""
    code, out, _ = run(capsys, "solve", saved(spec, folder), "--full", "--workers", 0, "--out", folder, *options)
    book = CalamineWorkbook.from_path(folder / "recipes.xlsx")
    sheets = str([book.get_sheet_by_name(name).to_python() for name in book.sheet_names])
    assert code == 0
    return [line.split() for line in out.splitlines()], [out, sheets, (folder / "report.html").read_text()]


@pytest.mark.parametrize("options", [[], ["--step", 0.01], ["--step", 0.1, "--batch", 500, "--unit", "kg"]])
@pytest.mark.parametrize("kind", ["ratio", "groups", "free", "aim"])
def test_what_solve_wrote_passes_check_at_the_same_cost(capsys, tmp_path, kind, options):
    solved(capsys, tmp_path, blend(kind, 1), "--counts", "cheapest", *options)
    best = biblend.Result.load(tmp_path).best
    for name in ("result.json", "recipes.xlsx"):
        check = biblend.check(tmp_path / "problem.toml", tmp_path / name)
        assert (check.breaches, check.warnings) == ([], ())
        assert (check.solution.cost, check.solution.value) == pytest.approx((best.cost, best.value), rel=0.01)


def test_a_ratio_with_no_denominator_is_undefined(capsys, tmp_path):
    spec = feed({"min": 5})
    spec["properties"] |= {"fat": {"terms": {"B": 8}}, "leanness": {"formula": "protein / fat"}}
    spec["products"]["feed"]["requirements"]["leanness"] = {"min": 2}
    rows, texts = solved(capsys, tmp_path, spec, "--step", 0.1)
    assert ["leanness", "2", "undefined"] in rows and all("undefined" in text for text in texts)
    spec["products"]["feed"]["requirements"]["leanness"] = {"max": 9}
    code, out, _ = run(capsys, "check", saved(spec, tmp_path), tmp_path)
    assert (code, "leanness at most 9, but it is undefined" in out) == (1, True)


def test_a_group_is_in_percent(capsys, tmp_path):
    spec = feed({"min": 5}, groups={"rich": ["B"]})
    spec["products"]["feed"]["fractions"] = {"rich": {"min": 0.3}}
    rows, texts = solved(capsys, tmp_path, spec, "--counts", "cheapest")
    assert ["share", "of", "rich", "(%)", "30", "30"] in rows
    assert "feed: share of rich at least 30% -0.02 1 percentage point less -0.006" in map(" ".join, rows)
    assert all("share of rich at least 30%" in text for text in texts)


def test_another_objective_leads_and_costs_that_are_not_given_are_not_shown(capsys, tmp_path):
    spec = feed(objective={"maximize": "protein"}, materials={"A": {}, "B": {"available": 0.5}})
    rows, texts = solved(capsys, tmp_path, spec)
    assert "The best recipes, with 2 materials: protein 30" in map(" ".join, rows)
    assert "B: stock of 0.5 40 1 unit more 0.2" in map(" ".join, rows)
    assert not any(re.search("cost|cheap|price", text, re.I) for text in texts)
    (tmp_path / "today.csv").write_text("material,percent\nA,75\nB,25")
    out = run(capsys, "check", tmp_path / "problem.toml", tmp_path / "today.csv")[1]
    assert "The optimum with 2 materials has protein 30: 10 (50.00%) more protein." in out


def test_a_product_that_does_not_pay_is_not_made(capsys, tmp_path):
    spec = feed()
    spec["products"]["extra"] = {"demand": {"max": 10}, "requirements": {"protein": {"min": 30}}}
    _, texts = solved(capsys, tmp_path, spec, "--step", 0.01)
    assert all("not made" in text and not re.search(r"\de-4\d", text) for text in texts)
    code, out, _ = run(capsys, "check", tmp_path / "problem.toml", tmp_path / "recipes.xlsx", "--json")
    assert (code, json.loads(out)["demands"], json.loads(out)["saving"]) == (
        0,
        {"feed": 1, "extra": 0},
        pytest.approx(0),
    )


def test_a_sweep_has_the_objective_and_draws_it(capsys, tmp_path):
    spec = feed(objective={"maximize": "protein"})
    result = biblend.sweep({"problem": spec, "axes": {"materials.B.available": [0.25, 0.5]}}, tmp_path, workers=0)
    rows = result.table(["objective", "cost"]).to_pylist()
    assert rows == [pytest.approx({"objective": 20, "cost": 1.5}), pytest.approx({"objective": 30, "cost": 2})]
    run(capsys, "report", tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "Protein against stock of B" in page and re.findall("<title>protein (.*?)</title>", page) == ["20", "30"]


def test_a_sweep_has_the_amounts_only_where_they_are_free(tmp_path):
    def swept(spec, name):
        return biblend.sweep({"problem": spec, "axes": {"materials.B.cost": [3]}}, tmp_path / name, workers=0).table()

    free = swept(feed({"total_min": 100}, demand={"max": 9}), "free")
    assert free["demands"].to_pylist()[-1] == [{"product": "feed", "amount": pytest.approx(2)}]
    assert swept(feed(), "fixed").column_names == [name for name in free.column_names if name != "demands"]
