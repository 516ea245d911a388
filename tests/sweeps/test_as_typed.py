"""Axes and scenarios as people type them for a workbook with units, and the summary in the same words."""

import re
import warnings

import pytest
from books import BASE, folder
from feed import feed, run, saved

import biblend
from biblend.formats.sheets.save_workbook import write_xlsx
from biblend.sweeps.plan import read_plan

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SHEETS = {
    "materials": "material,cost (€/t),protein (%),ME (kcal/kg),Ca (%),Ca (g/kg)\nA,100,10,3000,1,9\nB,300,50,2000,2,8",
    "products": "product,demand (t)\nfeed,1",
    "requirements": "product,property,min\nfeed,protein,20\nfeed,ME,2500",
}
COST, ME = "materials.B.cost", "products.feed.requirements.ME.min"


@pytest.fixture
def mill(tmp_path):
    return folder(tmp_path / "mill", SHEETS)


def read(mill, text):
    """The values, and all that is said of the table."""
    (path := mill.parent / "cases.csv").write_text(text, encoding="utf-8")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        (axis,) = read_plan({"problem": mill, "scenarios": path}).axes
    return axis.values, " ".join(str(each.message) for each in caught if "cases.csv" in str(each.message))


def test_a_name_needs_its_unit_only_if_it_has_a_twin(mill):
    (axis,) = read_plan({"problem": mill, "axes": {ME: [2600]}}).axes
    assert axis.keys[3] == "ME (kcal/kg)"
    with pytest.raises(biblend.InputError, match=re.escape('"Ca" may be "Ca (%)" or "Ca (g/kg)"')):
        read_plan({"problem": mill, "axes": {"products.feed.requirements.Ca.min": [1]}})


@pytest.mark.parametrize(
    ("text", "value", "remark"),
    [
        (f"{ME}\n2600", 2600, "^$"),
        ("properties.protein.terms.B\n44%", 44, "so 10% is 10$"),
        (f"{COST}\n+20", 20, 'NOT as a change: the value ".20"'),
        (f"{COST}\n-20", -20, 'NOT as a change: the value "-20"'),
        (f"{COST}\n-20%", 240, "changes from 300, so 10% is 330$"),
        (f"{COST}\n$20", 20, "are NOT converted"),
        (f",€/kg\nscenario,{COST}\na,0.5", 500, "times 1000$"),
        (f"scenario,{COST}\n,€/kg\na,0.5", 500, "times 1000$"),
        (f"scenario,{COST}\n,€\na,0.5", 0.5, "^$"),
        (f",% change\nscenario,{COST}\na,10", 10, 'not used: the text "% change"'),
        (f"Prices in €/kg\n{COST}\n10", 10, 'not used: the text "Prices in €/kg"'),
        (f"# Prices\n{COST}\n10", 10, "^$"),
    ],
)
def test_a_scenario_is_read_as_meant_or_says_how_it_was_read(mill, text, value, remark):
    values, said = read(mill, text)
    assert values == [value] and re.search(remark, said)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("products.feed.fractions.B.max\n+10%", "write the new value with no sign"),
        ("products.feed.requirements.protein.min\n+5%", "write the new value with no sign"),
        (f"{ME}\n5%", 'cannot be converted to "kcal/kg"'),
        (f"€/kg\n{COST} (€/t)\n5", 'is in "€/t" already'),
    ],
)
def test_a_scenario_with_two_meanings_is_refused(mill, text, complaint):
    with pytest.raises(biblend.InputError, match=complaint):
        read(mill, text)


def test_further_sheets_of_scenarios_are_named(tmp_path):
    write_xlsx(path := tmp_path / "cases.xlsx", {"May": [[], [COST], [2]], "June": [[], [COST], [4]]})
    with pytest.warns(UserWarning, match='not used: the sheet "June"'):
        read_plan({"problem": feed(), "scenarios": path})


@pytest.mark.parametrize(
    ("other", "held"),
    [
        ("products.feed.requirements.protein.min = [12, 21, 30]", "minimum protein of feed = 21"),
        ("materials.B.available = [0.5, 9, 2]", "stock of B = 9"),
        ("products.feed.min_dose = [0.2, 0.11, 0.01]", "minimum dose in feed = 0.11"),
    ],
)
def test_moves_are_told_with_the_other_axes_nearest_to_the_problem(capsys, tmp_path, other, held):
    name = saved(feed(min_dose=0.1), tmp_path).name
    (tmp_path / "sweep.toml").write_text(f'problem = "{name}"\n[axes]\n{COST} = [2, 4]\n{other}')
    out = run(capsys, "sweep", tmp_path / "sweep.toml", "--out", tmp_path / "run", "--workers", 0)[1]
    assert f"Price of B from 2 to 4 (with {held})" in out


def test_percent_cells_are_not_shown_as_fractions_under_a_percent_sign(capsys, tmp_path):
    sheets = {
        "materials": "material,cost,protein (%),fat (%)\nA,1,10%,2%\nB,3,50%,10%",
        "requirements": "product,property,max\nfeed,fat,6%",
        "settings": "setting,value\nmaximize,protein (%)",
    }
    folder(tmp_path / "feed", BASE | sheets)
    (tmp_path / "sweep.toml").write_text('problem = "feed"\naxes.products.feed.requirements.fat.max = [0.04, 0.06]')
    out = run(capsys, "sweep", tmp_path / "sweep.toml", "--out", tmp_path / "run", "--workers", 0)[1]
    assert "Maximum fat of feed from 4 to 6%: protein (fraction) 0.2 to 0.3" in out


def test_a_value_may_have_its_own_unit(mill):
    assert read(mill, f"{COST} (€/t)\n0.4 €/kg\n350")[0] == [400, 350]


@pytest.mark.parametrize(("own", "value"), [(0.3, 0.8), (0.007, 0.008), (0.2, 0.008)])
def test_with_small_values_and_no_unit_a_percentage_is_read_as_the_problems_own_figure_suggests(tmp_path, own, value):
    (path := tmp_path / "cases.csv").write_text("products.feed.requirements.protein.min\n0.8%")
    (axis,) = read_plan({"problem": feed({"min": own}, contents=(0.002, 0.9)), "scenarios": path}).axes
    assert axis.values == [value]


def test_the_page_of_a_sweep_has_its_warnings(mill, tmp_path, capsys):
    (tmp_path / "cases.csv").write_text(f"{COST}\n-20%")
    (plan := tmp_path / "plan.toml").write_text('problem = "mill"\nscenarios = "cases.csv"')
    run(capsys, "sweep", plan, "--out", tmp_path / "out", "--workers", 0)
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "no limit uses the columns" in page
    assert "percentages were read as changes from 300" in page


def test_the_page_loses_a_warning_once_the_file_is_tidied(mill, tmp_path, capsys):
    (plan := tmp_path / "plan.toml").write_text(f'problem = "mill"\naxes.{COST} = [200, 300]')
    for name, is_named in (("spare", True), ("#spare", False), ("spare", True)):
        (sheet := mill / f"{name}.csv").write_text("a,b\n1,2")
        run(capsys, "sweep", plan, "--out", tmp_path / "out", "--workers", 0)
        assert ("spare" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")) == is_named
        sheet.unlink()


@pytest.mark.parametrize(
    ("least", "move"),
    [
        ([47.56, 47.64], "47.56% to 47.64%"),
        ([0.002, 0.004], "0.002% to 0.004%"),
        ([20, 30], "20.0% to 30.0%"),
        ([20, 20.001], "the same recipes"),
    ],
)
def test_the_summary_shows_a_move_with_the_decimals_that_it_takes(tmp_path, capsys, least, move):
    sheets = {"materials": "material,cost,protein\nA,1,0\nB,3,100"}
    folder(tmp_path / "mill", BASE | sheets)
    (plan := tmp_path / "plan.toml").write_text(
        f'problem = "mill"\naxes.products.feed.requirements.protein.min = {least}'
    )
    assert move in run(capsys, "sweep", plan, "--out", tmp_path / "out", "--workers", 0)[1]


def test_amounts_for_two_periods_in_one_column_are_refused(mill):
    with pytest.raises(biblend.InputError, match="per day and per week"):
        read(mill, "products.feed.demand\n10 t/day\n70 t/week")
