"""Codes, summaries, headings and columns of units, in people's own words."""

import numpy as np
import pytest
from books import BASE, content, folder, refusal
from feed import feed, saved

import biblend
from biblend.cli.main import main
from biblend.formats.convert import convert
from biblend.formats.sheets.names import split_unit
from biblend.sweeps.plan import read_plan

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def five(heading, values, before=False):
    rows = ["material,cost,protein", *(f"{name},{cost},{cost * cost + 9}" for cost, name in enumerate("ABCDE", 1))]
    cells = [heading, *values]
    return "\n".join(f"{cell},{row}" if before else f"{row},{cell}" for row, cell in zip(rows, cells, strict=True))


@pytest.mark.parametrize(
    ("heading", "values", "before", "is_code"),
    [
        *((each, [70, 12, 70, 5, 9], False, True) for each in ("Code", "Item no.", "SKU", "SAP code", "Art.-Nr.")),
        ("Kennung", [101, 102, 103, 201, 202], False, True),
        ("Kennung", [70, 12, 71, 5, 9], True, True),
        ("Octane number", [91, 87, 98, 95, 70], False, False),
        ("ME", [3350, 2230, 3100, 1300, 8800], False, False),
        ("NO", [0.5, 1, 0, 2, 1], False, False),
        ("Fat (%)", [1, 2, 3, 4, 5], True, False),
    ],
)
def test_codes_are_named_and_stay_properties(tmp_path, heading, values, before, is_code):
    problem = biblend.load(folder(tmp_path, BASE | {"materials": five(heading, values, before)}))
    assert {each.name for each in problem.properties} == {"protein", heading}
    assert problem.codes == (heading,) * is_code
    (warning,) = problem.warnings
    assert f'the column "{heading}"' in warning and ("for codes" in warning) == is_code


def test_codes_are_in_the_result_and_in_no_report(tmp_path, capsys):
    book, out = folder(tmp_path / "book", BASE | {"materials": five("SKU", [70, 12, 71, 5, 9])}), tmp_path / "out"
    assert main(["solve", str(book), "--full", "--out", str(out)]) == main(["report", str(out)]) == 0
    assert "SKU" not in capsys.readouterr().out and (out / "report.html").read_text().count("SKU") == 1  # the warning
    result = biblend.Result.load(out)
    assert (
        "SKU" in result.best.properties["feed"] and result.problem.codes == ("SKU",) and "codes" not in result.details
    )


def test_a_code_with_a_limit_or_from_toml_stays_a_property(tmp_path):
    sheets = {"materials": five("Code", range(5)), "requirements": "product,property,min\nfeed,Code,2"}
    assert biblend.load(folder(tmp_path / "limited", BASE | sheets)).products[0].requirements[0].property.name == "Code"
    spec = feed()
    spec["properties"]["code"] = {"terms": {"A": 1, "B": 2}}
    convert(saved(spec, tmp_path), tmp_path / "feed.xlsx")
    assert content(tmp_path / "feed.xlsx") == content(tmp_path / "problem.toml")


@pytest.mark.parametrize("name", ["Avg.", "Overall total", "Weighted average", "Gesamt", "Cereals subtotal"])
def test_summaries_in_other_words_are_left_out(book, name):
    problem = biblend.load(
        book(materials=f"{BASE['materials']}\n{name},2,30", products=f"{BASE['products']}\n{name},1")
    )
    assert (problem.materials, problem.demands.tolist()) == (("A", "B"), [1])
    assert [f'the row "{name}"' in warning for warning in problem.warnings] == [True, True]


@pytest.mark.parametrize(
    ("sheets", "doubted"),
    [
        ({"materials": BASE["materials"] + "\nTotal milk protein,9,80"}, "Total milk protein"),
        ({"materials": BASE["materials"] + "\nKeskiarvo,2,30"}, "Keskiarvo"),
        ({"products": "product,demand\nfeed,1\npig,4\nYhteensä,5"}, "Yhteensä"),
        ({"products": "product,demand\nhen,1\npig,4\nfeed,5"}, None),
        ({"products": "product,demand\nfeed,5\nhen,5\npig,5"}, None),
        ({"materials": BASE["materials"] + "\nC,2,30", "fractions": "material,max\nC,0.5"}, None),
    ],
)
def test_a_row_that_may_be_a_summary_is_read_and_doubted(tmp_path, sheets, doubted):
    problem = biblend.load(folder(tmp_path, BASE | sheets))
    assert len(problem.materials) + len(problem.products) > 3
    assert [f'like a summary: the row "{doubted}"' in each for each in problem.warnings] == [True] * bool(doubted)


@pytest.mark.parametrize(
    ("sheets", "remark"),
    [
        ({"materials": "material,cost,protein\nCereals\nA,1,10\nB,3,50\n\nAs of March"}, '"Cereals", "As of March"'),
        ({"materials": "code,material,cost,protein\nR7,A,1,10\nR9,B,3,50\nTotal,,4,60"}, 'the row "Total"'),
        ({"materials": None, "Sheet1": BASE["materials"]}, "read as Materials"),
        ({"materials": "material,Unit price,protein\nA,1,10\nB,3,50"}, "taken for the cost"),
        ({"materials": "material,€/t,protein\nA,1000,10\nB,3000,50", "products": "product,kg\nfeed,1"}, "per kg"),
        ({"materials": "material,cost,per,protein\nA,1,kg,10\nB,3000,t,50"}, 'from "t" to "per kg"'),
        ({"materials": "material,cost,protein,sold by\nA,1,10,kg\nB,3,50,t"}, '"sold by" are NOT used'),
        ({"materials": ",Unit,A,B\ncost,€/t,1000,3000\nprotein,,10,50", "products": "product,kg\nfeed,1"}, "per kg"),
        ({"products": "product,Weekly demand\nfeed,1"}, "taken for the demand"),
        ({"products": "product,demand,Customer,Margin\nfeed,1,Jo,4"}, 'not used: the columns "Customer", "Margin"'),
        ({"requirements": "Feed,protein (min),protein (max)\nfeed,20,no limit"}, ""),
        ({"requirements": "product,nutrient,low,high\nfeed,protein,20,--"}, ""),
        ({"requirements": "product,nutrient,at least\nEach product,protein,20"}, ""),
    ],
)
def test_the_same_problem_in_other_words(book, tmp_path, sheets, remark):
    path = book(**sheets)
    assert content(path) == content(folder(tmp_path / "plain", BASE))
    assert remark in "".join(biblend.load(path).warnings)


@pytest.mark.parametrize("heading", ["Stock kg", "STOCK, KG", "Qty on hand in kg", "Avail. (kg)"])
def test_stock_and_caps_in_other_words(book, heading):
    materials = f'material,cost,protein,"{heading}",Max incl. %\nA,1,10,400,\nB,3,50,,80'
    problem = biblend.load(book(materials=materials, products="product,Tonnes to make\nfeed,1"))
    assert (problem.available[0], problem.products[0].high[1], problem.units.amount) == (0.4, 0.8, "t")


@pytest.mark.parametrize("heading", ["UoM", "in"])
def test_a_column_of_units_in_other_words(book, heading):
    problem = biblend.load(book(products=f"product,demand,{heading}\nfeed,1,t\npig,500,kg"))
    assert problem.demands.tolist() == [1, 0.5]


def test_a_misspelt_heading_of_products_is_still_refused(book):
    assert 'did you mean "robustness"' in refusal(book(products="product,demand,robustnes\nfeed,1,0.01"))


@pytest.mark.parametrize("heading", ["protein g/kg", "protein_g_per_kg", "protein (g kg-1)", "protein (g/kg as fed)"])
def test_a_content_in_any_spelling_of_its_unit(book, heading):
    sheets = {"materials": BASE["materials"].replace("protein", heading)}
    problem = biblend.load(book(**sheets, requirements="product,property,min (%)\nfeed,protein,2"))
    assert problem.products[0].requirements[0].min == 20


@pytest.mark.parametrize("heading", ["Ca/P", "Vitamin K", "Grade T", "cost per kg", "Av P", "Vit/min"])
def test_a_name_is_not_taken_for_a_unit(heading):
    assert split_unit(heading) == (heading, "")


@pytest.mark.parametrize(
    "recipes",
    [
        ",hen\nA,75\nB,25\nTotal mix,100",
        "Code,Feedstuff,hen kg\n1,A,1500\n2,B,500",
        "Feed,A,B\nhen,75,25",
        "Ingredient,hen\n,g/kg\nA,750\nB,250",
        "Feed,Ingredient,Inclusion %\nhen,A,75\n,B,25",
        "Ingredient,Qty,UoM\nA,1.5,kg\nB,500,g",
        "Ingredient,amount,amount unit\nA,1.5,kg\nB,500,g",
    ],
)
def test_recipes_in_other_words(tmp_path, recipes):
    (tmp_path / "today.csv").write_text(recipes)
    spec = feed()
    spec["products"] = {"hen": spec["products"]["feed"]}
    assert biblend.check(spec, tmp_path / "today.csv").solution.recipes == {"hen": {"A": 0.75, "B": 0.25}}


def scenario_values(tmp_path, heading, value):
    sheets = {"materials": "material,cost (€/t),protein\n,,g/kg\nA,1,10\nB,3,50", "products": "product,t\nfeed,1"}
    (tmp_path / "cases.csv").write_text(f"Case,{heading}\nnew,{value}", encoding="utf-8")
    plan = read_plan({"problem": folder(tmp_path / "feed", BASE | sheets), "scenarios": tmp_path / "cases.csv"})
    return plan.values(0)


@pytest.mark.parametrize(
    ("heading", "value", "expected"),
    [
        ("products.feed.requirements.protein.min", "3%", 30),
        ("products.feed.requirements.protein.min (%)", 3, 30),
        ("materials.B.cost (€/kg)", 0.5, 500),
        ("materials.B.cost (€/kg)", "+10%", 3.3),
        ("products.feed.demand (kg)", 500, 0.5),
        ("products.feed.fractions.B.max (%)", 30, 0.3),
    ],
)
def test_scenarios_in_their_units(tmp_path, heading, value, expected):
    assert scenario_values(tmp_path, heading, value) == [pytest.approx(expected)]


@pytest.mark.parametrize("heading", ["materials.B.cost ($/t)", "products.feed.demand (l)"])
def test_a_scenario_in_a_unit_that_does_not_convert_is_refused(tmp_path, heading):
    with pytest.raises(biblend.InputError, match=r"cases.csv: cell B1: .* cannot be converted"):
        scenario_values(tmp_path, heading, 5)


def test_models_side_by_side_need_no_heading_over_their_terms(book):
    path = book(materials="material,cost\nA,1\nB,3", models=",protein,gloss\nA,10,1\nB,50,2\nA:B,4,")
    values = {each.name: each.range_at(np.array([0.5, 0.5]), 0.0, False)[0] for each in biblend.load(path).properties}
    assert values == pytest.approx({"protein": 31, "gloss": 1.5})


def test_an_unknown_name_points_to_the_sheets_that_were_not_read(book):
    message = refusal(book(materials="material,cost\nA,1\nB,3", Trials="term,protein\nA,10\nB,50"))
    assert 'unknown property "protein"' in message and "not read: the " in message and '"Trials"' in message
