"""`biblend check`: today's recipes, in every form, against the limits and the optimum."""

import json

import pytest
import xlsxwriter
from feed import feed, run, saved

import biblend

TWO = feed(demand=200)
TWO["products"]["mash"] = {"demand": 50, "requirements": {"protein": {"max": 45}}}
RECIPES = {"feed": {"A": 0.7, "B": 0.3}, "mash": {"A": 1}}


@pytest.fixture
def check(capsys, tmp_path):
    def check(text, *options, spec=TWO):
        (tmp_path / "today.csv").write_text(text)
        return run(capsys, "check", saved(spec, tmp_path), tmp_path / "today.csv", *options)

    return check


def test_value_worst_case_margin_cost_and_saving(check):
    spec = feed({"min": 20, "robust": True}, demand=100, robustness=0.01, contents=(30, 40))
    code, out, _ = check("material,fraction\nA,0.5\nB,0.5", "--json", spec=spec)
    printed = json.loads(out)
    assert (code, printed["passed"], printed["cost"], printed["saving"]) == (0, True, 200, 100)
    assert printed["properties"]["feed"]["protein"] == {"value": 35, "range": [34.5, 35.5], "min": 20, "margin": 14.5}
    out = check("material,fraction\nA,0.5\nB,0.5", spec=spec)[1]
    assert ["protein", "20", "35", "34.5", "to", "35.5", "14.5", "ok"] in [line.split() for line in out.splitlines()]
    assert "costs 100: a saving of 100 (50.00%)" in out


@pytest.mark.parametrize(
    ("rows", "change", "expected"),
    [
        ("A,0.8\nB,0.2", {}, "feed: protein at least 20, but it comes to 18"),
        ("A,0.01\nB,0.99", {"min_dose": 0.05}, "feed: minimum dose 5% of A, but it comes to 1%"),
        ("A,0.5\nB,0.49", {}, "feed: fractions add up to 100%, but it comes to 99%"),
        ("B,1", {"materials": {"A": {"cost": 1}, "B": {"cost": 3, "available": 0.5}}}, "B: stock of 0.5, but it"),
    ],
)
def test_a_breach_is_named_and_exits_1(check, rows, change, expected):
    code, out, _ = check(f"material,fraction\n{rows}", spec=feed(**change))
    assert code == 1
    assert f"BREACH {expected}" in out


def test_a_model_in_pseudo_components_is_not_read_in_fractions(check):
    y = {"scale": "pseudo", "lower": {"A": 0.30, "B": 0.34}, "terms": {"A": 10, "B": 20, "A*B": 8}}
    spec = feed(properties={"y": y}, products={"feed": {"demand": 1, "requirements": {"y": {"min": 12}}}})
    code, out, _ = check("material,fraction\nA,0.66\nB,0.34", "--json", spec=spec)
    assert (code, json.loads(out)["properties"]["feed"]["y"]["value"]) == (1, pytest.approx(10))


@pytest.mark.parametrize(
    "text",
    [
        "product,material,fraction\nfeed,B,0.3\nfeed,A,0.7\nmash,A,1",
        "Today\n\nProduct;Ingredient;Share (%)\nFEED;a;70,0\n;b;30\n;Total;100\nmash;A;100",
        "product,material,%\nfeed,,\n,A,70\n,B,30\nmash,A,100\nmash,B,0",
        "product,material,amount (kg),supplier\nfeed,A,17.5,Mill\nfeed,B,7.5,\nmash,A,3,",
        "material,mash,feed\nB,,0.3\nA,1,0.7",
        "material,feed,mash,total\nA,70%,100%,1\nB,30%,-,2\nTotal,100%,100%,3",
        "material,feed,mash\nA,140,100\nB,60,0",
        "material,feed (kg),mash (kg)\nA,7,2\nB,3,",
        "product,B,A\nfeed,30,70\nmash,,100",
    ],
)
def test_every_layout_gives_the_same_recipes(check, text):
    code, out, err = check(text, "--json", "--time-limit", 0)
    assert (code, err, json.loads(out)["recipes"]) == (0, "", RECIPES)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("product,material,fraction\nfeed,A,70\nfeed,B,30\nmash,A,1", "cell C2: 70 is no fraction"),
        ("product,material,fraction\nfeed,A,1", 'there is no recipe for "mash"'),
        ("product,material,fraction\nfeed,A,\nmash,A,1", 'cell C2: the fraction of "A" is blank'),
        ("product,material,fraction\nfeed,A,#N/A", 'cell C2: fraction: expected a number, not "#N/A"'),
        ("product,material,fraction\nfeed,Aa,1", 'cell B2: unknown material "Aa"; did you mean "A"?'),
        ("product,material,fraction\nfeed,A,0.5\nfeed,A,0.5", 'cell C3: "A" is given in row 2 already'),
        ("product,material,amount\nfeed,A,-1", "cell C2: A: expected a number from 0"),
        ("product,material,price\nfeed,A,1", 'no column is headed "fraction"'),
        ("material,feed,mesh\nA,1,1", 'cell C1: unknown product "mesh"; did you mean "mash"?'),
        ("material,feed,mash\nA,7,1\nB,3,", 'cell B2: the recipe of "feed" adds up to 10'),
        ("", "found no header row"),
    ],
)
def test_bad_recipes_are_refused_by_cell(check, text, expected):
    code, out, err = check(text)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert "today.csv" in err
    assert expected in err


def test_columns_that_disagree_are_remarked_on(check):
    _, out, err = check("material,amount,share\nA,10,70%\nB,10,30%", "--json", spec=feed())
    assert (json.loads(out)["recipes"], "disagree" in err) == ({"feed": {"A": 0.5, "B": 0.5}}, True)


def test_a_workbook_with_percent_cells(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "today.xlsx") as book:
        book.add_worksheet("Prices").write_row(0, 0, ["material", "cost"])
        sheet, percent = book.add_worksheet("Recipes"), book.add_format({"num_format": "0%"})
        for row, cells in enumerate([["material", "feed", "mash"], ["A", 0.7, 1], ["B", 0.3]]):
            sheet.write_row(row, 0, cells, percent)
    assert biblend.check(TWO, tmp_path / "today.xlsx").solution.recipes == RECIPES


@pytest.mark.parametrize("name", ["", "result.json", "recipes.xlsx"])
def test_what_solve_wrote_passes_and_is_matched_by_name(capsys, tmp_path, name):
    run(capsys, "solve", saved(TWO, tmp_path), "--out", tmp_path / "run")
    dearer = TWO | {"materials": {"new": {"cost": 9}, "B": {"cost": 4}, "A": {"cost": 1}}}
    code, out, err = run(capsys, "check", saved(dearer, tmp_path), tmp_path / "run" / name, "--json")
    assert (code, err, json.loads(out)["cost"], json.loads(out)["saving"]) == (0, "", 400, pytest.approx(0))


def test_python_takes_dicts_and_results():
    optimum = biblend.solve(TWO)
    check = biblend.check(TWO, RECIPES, optimum=optimum)
    assert (check.passed, check.saving, biblend.check(TWO, optimum).passed) == (True, pytest.approx(20), True)
    with pytest.raises(biblend.InputError, match=r'recipes: feed\.C: unknown material "C"'):
        biblend.check(TWO, RECIPES | {"feed": {"C": 1}})


def test_the_changes_to_the_best_recipes_are_given_by_material(check):
    text = "material,feed,mash\nA,70,100\nB,30,"
    changes = json.loads(check(text, "--json")[1])["changes"]
    assert changes["recipes"] == {"feed": pytest.approx({"A": 0.05, "B": -0.05}), "mash": {}}
    assert changes["use"] == pytest.approx({"A": 10, "B": -10})
    assert ["B", "-5.00", "-", "60", "50"] in [line.split() for line in check(text)[1].splitlines()]


@pytest.mark.parametrize(
    ("rows", "is_rounding"), [("A,66.67\nB,33.33", True), ("A,66.68\nB,33.32", False), ("A,67\nB,33", False)]
)
def test_a_miss_by_rounding_is_told_from_a_real_one(check, rows, is_rounding):
    spec, text = feed({"min": 10}, contents=(0, 30)), f"material,percent\n{rows}"
    code, out, _ = check(text, "--time-limit", 0, spec=spec)
    assert (code, "but for rounding" in out, out.count("BREACH")) == (1, is_rounding, 0 if is_rounding else 2)
    code, out, _ = check(text, "--time-limit", 0, "--tolerance", "rounding", "--json", spec=spec)
    (miss,) = json.loads(out)["tolerated" if is_rounding else "breaches"]
    assert (code, miss["within_rounding"]) == (int(not is_rounding), is_rounding)
    assert check(text, "--time-limit", 0, "--tolerance", "0.1%", spec=spec)[0] == (rows == "A,67\nB,33")


def test_the_json_has_the_warnings(check):
    _, out, err = check("material,amount,share\nA,10,70%\nB,10,30%", "--json", spec=feed(robustness=0.01))
    warnings = json.loads(out)["warnings"]
    assert len(warnings) == 2 and all(warning in err for warning in warnings)


FIELD = feed({"total_min": 100}, demand={"max": 9})


@pytest.mark.parametrize(
    ("text", "options", "amount", "is_assumed"),
    [
        ("material,amount\nA,3\nB,3", [], 6, False),
        ("material,feed\nA,3\nB,3", [], 6, False),
        ("material,percent\nA,75\nB,25", [], 5, True),
        ("material,percent\nA,75\nB,25", ["--amount", "feed=8"], 8, False),
    ],
)
def test_a_free_total_is_read_or_found_or_given(check, text, options, amount, is_assumed):
    code, out, err = check(text, "--json", "--time-limit", 0, *options, spec=FIELD)
    assert (code, json.loads(out)["demands"], "was taken as" in err) == (0, {"feed": amount}, is_assumed)


def test_a_free_total_that_nothing_tells_is_asked_for(check):
    code, _, err = check("material,percent\nA,75\nB,25", spec=feed(demand={"max": 9}))
    assert (code, "--amount PRODUCT=AMOUNT" in err) == (2, True)
    assert "amount at most 9, but it comes to 20" in check("material,amount\nB,20", spec=FIELD)[1]


@pytest.mark.parametrize("length", range(94, 102, 2))
def test_the_uses_now_and_then_are_not_parted_by_a_fold(capsys, tmp_path, length):
    spec = feed()
    spec["products"] = {"f" * length: spec["products"]["feed"]}
    (tmp_path / "today.csv").write_text("material,percent\nA,50\nB,50")
    lines = run(capsys, "check", saved(spec, tmp_path), tmp_path / "today.csv")[1].splitlines()
    (header,) = [place for place, line in enumerate(lines) if line.endswith("then")]
    assert lines[header].endswith("used now  then") and lines[header + 1].endswith("     0.5  0.75")


def test_no_use_is_headed_where_only_an_amount_changes(capsys, tmp_path):
    path = saved(feed({"total_min": 100, "max": 30}, demand={"max": 9}), tmp_path)
    (tmp_path / "today.csv").write_text("material,amount\nA,2\nB,2")
    out = run(capsys, "check", path, tmp_path / "today.csv")[1]
    assert "-0.6667" in out and "then" not in out


@pytest.mark.parametrize(("contents", "is_rounding"), [((9.99, 500), True), ((10.01, 500), None), ((9.99, 0), False)])
def test_a_typed_zero_may_have_been_a_trace_but_not_less(check, contents, is_rounding):
    spec = feed({"min": 10} if is_rounding is not None else {"max": 10}, contents=contents)
    spec["materials"]["C"], spec["properties"]["protein"]["terms"]["C"] = {"cost": 1}, contents[0]
    spec["min_dose"] = 0
    out = check("material,percent\nA,66.67\nC,33.33\nB,0.00", "--time-limit", 0, "--json", spec=spec)[1]
    assert [each["within_rounding"] for each in json.loads(out)["breaches"]] == [bool(is_rounding)]


@pytest.mark.parametrize(
    "text",
    ["material,feed\nA,999.96 kg\nB,44 g", "material,feed\nA,99.99%\nB,0.00%", "material,feed (%)\nA,99.99\nB,0"],
)
def test_a_trace_is_within_rounding_however_it_is_written_and_its_change_is_shown(check, text):
    spec = feed({"min": 0.2}, contents=(0, 4500))
    code, out, _ = check(text, "--tolerance", "rounding", spec=spec)
    assert code == 0
    assert out.partition("within the tolerance:\n")[2].startswith("  feed: protein")
    assert ("+0.0044" in out) == ("44 g" not in text)
