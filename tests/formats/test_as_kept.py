"""Workbooks in people's own layouts and units are read right, and all that is left out or assumed is told."""

import json
import warnings

import numpy as np
import pytest
from books import BARE, BASE, content, folder, patch, refusal, write_book
from feed import run

import biblend
from biblend.formats.convert import EXAMPLE, convert
from biblend.formats.sheets import units

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TWO = {
    "materials": "material,cost,protein,fat\nA,1,10,2\nB,3,50,8\n#3 meal,4,40,1",
    "products": "product,demand\nhen,1\npig,2",
    "requirements": "product,property,min,max\nhen,protein,20,30\nhen,fat,,6\npig,protein,15,",
    "fractions": "product,material,min,max\nhen,B,,0.4\npig,B,0.05,0.4\npig,#3 meal,,0.1",
}


def told(path):
    return "\n".join(biblend.load(path).warnings)


@pytest.mark.parametrize(
    "sheets",
    [
        {"requirements": "Feed,Protein min,Protein max,Max. fat\nhen,20,30,6\npig,15,-,"},
        {"requirements": "Specs 2026\n\nNutrient,hen,,pig,\n,Min,Max,Min,Max\nprotein,20,30,15,-\nfat,,6,,"},
        {"requirements": "protein min,protein max,fat max,Feed\n20,30,6,hen\n15,,,pig\n35,30,6,Total"},
        {
            "products": TWO["products"] + "\nTotal,3",
            "requirements": ",hen,pig,Total\nfat min,-,-\nprotein min,20,15,17\nprotein max,30\nfat max,6",
        },
        {"fractions": "Ingredient (g/kg),hen,pig,\n,max,min,max\nB,400,50,400\n#3 meal,,,100"},
        {"requirements": ",protein,,fat\n,minimum,maximum,maximum\nhen,20,30,6\npig,15,,"},
        {"requirements": "Grade,Limit,protein,fat\nhen,Min,20,\n,Max,30,6\npig,Min,15,-"},
        {"requirements": ",hen,pig,notes\nprotein min,20,15,see contract\nprotein max,30,,\nfat max,6,,"},
        {"requirements": "Nutrient,Min,,Max\n,hen,pig,hen\nprotein,20,15,30\nfat,,,6"},
        {"requirements": "feed,nutrient,min,max\nhen,protein,20,30\n,fat,-,6\npig,protein,15,-\n,fat,-,-"},
        {"fractions": None, "ingredient limits": ",hen,,pig,\n,min %,max %,min %,max %\nB,,40,5,40\n#3 meal,,,,10"},
        {"fractions": "feed,B min,B max,#3 meal max\nhen,,40,\npig,5,40,10"},
        {"fractions": "product,material,min,max\nAll,B,,0.4\npig,B,0.05,\n,#3 meal,,0.1"},
        {"fractions": "product,material,min,max,unit\nhen,B,,400,g/kg\npig,B,5,40,%\npig,#3 meal,,100000,ppm"},
        {
            "materials": "material,cost,protein,fat,Max inclusion (%)\nA,1,10,2,-\nB,3,50,8,40\n#3 meal,4,40,1,",
            "fractions": "product,material,min,max\npig,B,0.05,\npig,#3 meal,,0.1",
        },
        {"materials": ",A,B,#3 meal\ncost,1,3,4\nprotein,10,50,40\nfat,2,8,1"},
        {"materials": "material,A,B,#3 meal\nprotein,10,50,40\nfat,2,8,1\nprice,1,3,4"},
        {"materials": "Class,Stuff,cost,protein,fat\nx,A,1,10,2\nx,B,3,50,8\ny,#3 meal,4,40,1"},
        {"materials": TWO["materials"].replace("material,cost", "Foods,Price/Serving") + "\n\n,,20,3"},
        {
            "materials": "name,price_per_kg,protein,fat,Max_Inclusion_Pct\nA,1,10,2,100\nB,3,50,8,40\n#3 meal,4,40,1,",
            "fractions": "product,material,min_pct,max_pct\npig,B,5,\npig,#3 meal,,10",
        },
        {"materials": TWO["materials"].replace("material", "") + "\nAverage,3,33,4"},
        {"products": None, "feeds": "Feed,Tonnes\nhen,1\nsow,0\npig,2\nGrand total,3"},
    ],
    ids=lambda sheets: str(list(sheets.values())[-1])[:30],
)
def test_other_layouts_hold_the_same_problem(book, tmp_path, sheets):
    assert content(book(**TWO | sheets)) == content(write_book(tmp_path / "plain", TWO))


@pytest.mark.parametrize(
    "sheets",
    [
        {"materials": "material,cost (€/kg),stock (kg),protein\nA,1,400,10\nB,3,,50"},
        {"materials": "material,cost (EUR per t),Inventory [t],protein\nA,1000,0.4,10\nB,3000,-,50"},
        {"materials": "material,cost,stock,protein\n,€/100 kg,g,\nA,100,400000,10\nB,300,,50"},
        {"materials": "material,cost,unit,stock,unit,protein\nA,1000,€/t,0.4,t,10\nB,3,€/kg,,,50"},
        {"materials": "material,cost,stock,must_use,unit,protein\nA,1,0.4,,t,10\nB,3,,,,50"},
        {"materials": "material,unit,cost (€/t),stock,protein\nA,kg,1000,400,10\nB,kg,3000,,50"},
        {"materials": "material,cost_eur_per_t_as_fed,stock,protein\nA,1000,400,10\nB,3000,,50"},
        {"materials": "material,Price $/t,stock,protein\nA,1000,400,10\nB,3000,,50"},
        {"stock": "ingredient,tonnes\nA,0.4\nTotal,0.4"},
        {"inventory": "ingredient,amount,unit\nA,400,kg"},
    ],
)
def test_prices_and_stock_take_the_unit_of_the_demand(book, sheets):
    problem = biblend.load(book(products="product,demand,unit\nfeed,500,kg\nother,0.25,t", **sheets))
    assert [*problem.cost, *problem.available, *problem.demands] == [1, 3, 400, np.inf, 500, 250]
    assert any('demand was converted from "t" to "kg"' in warning for warning in problem.warnings)


@pytest.mark.parametrize(
    ("heading", "requirements", "least"),
    [
        ("protein (g/kg)", "product,property,min (%)\nfeed,protein,2", 20),
        ("protein (g/kg)", "product,property,min\nfeed,protein,2%", 20),
        ("protein (g/kg)", "product,property,min\nfeed,protein (%),2", 20),
        ("protein (%)", "product,property,min,unit\nfeed,protein,200,g/kg", 20),
        ("protein (mg/kg)", "product,protein min (g/kg)\nfeed,0.02", 20),
        ("protein (%)", "feed,protein max,unit,protein min,unit\nfeed,30,%,200,g/kg", 20),
        ("protein (%)", ",feed\nprotein max,-\nprotein min (g/kg),200", 20),
        ("protein (ppm)", "nutrient,unit,feed\n,,min\nprotein,mg/kg,20", 20),
        ("protein\n,,g/kg", "product,property,min\n,,%\nfeed,protein,2", 20),
    ],
)
def test_a_limit_takes_the_unit_of_its_property(book, heading, requirements, least):
    problem = biblend.load(book(materials=f"material,cost,{heading}\nA,1,10\nB,3,50", requirements=requirements))
    assert problem.products[0].requirements[0].min == least
    assert len(problem.warnings) == 1 and "were converted" in problem.warnings[0]


@pytest.mark.parametrize(
    ("sheets", "expected"),
    [
        ({"Options": "option,value\nmin_dose,0.4"}, '"Options"'),
        ({"materials": "material,cost,protein,left,code\nA,1,10,5,7\nB,3,50,6,7-1"}, 'the columns "left", "code"'),
        ({"materials": "A,2,9\nmaterial,cost,protein\nA,1,10\nB,3,50"}, "the numbers in row 1"),
        ({"materials": ",material,cost,protein\n4,A,1,10\n5,B,3,50"}, 'the column "A"'),
        ({"materials": BASE["materials"] + "\nAverage,2,30"}, 'no material: the row "Average"'),
        ({"products": "product,demand\nfeed,1\nidle,0"}, 'demand of 0: the product "idle"'),
        ({"products": "product,demand\nfeed,1\n,,7"}, "the numbers in row 3"),
        ({"materials": BASE["materials"] + "\n,,20"}, "the numbers in row 4"),
        ({"materials": BASE["materials"].replace("cost", "price in May")}, '"price in May" was taken for the cost'),
        ({"fractions": "material,max\nA,90\nB,0.5"}, "all were read as percent"),
        ({"fractions": "material,max (kg)\nA,0.9"}, '"kg" is no unit of a share'),
        ({"fractions": "product,material,max\nall,A,0.8\nfeed,A,0.9"}, '"feed" has a looser max on "A"'),
        ({"rules": "product,material,max\nfeed,A,0.9"}, "read as Fractions"),
        ({"stock": "material,stock\nmaize,4"}, 'no such material: the row "maize"'),
        ({"stock": "material,stock\na meal,4"}, 'unknown material "a meal"'),
        ({"materials": "material,cost,protein,cap\nA,1,10,700\nB,3,50,1"}, "some limits or stock are NOT used"),
        ({"materials": "material,cost,unit,protein\nA,1,$/kg,10\nB,3,€/kg,50"}, 'prices are in "$" and "€"'),
        (
            {"materials": "material,cost (€/l),protein\nA,1,10\nB,3,50", "products": "product,kg\nfeed,1"},
            '"€/l" cannot',
        ),
        ({"materials": "material,cost (€/t),stock (kg),protein\nA,1,900,10\nB,3,,50"}, "the demands have no unit"),
        ({"requirements": "product,property,min (g/kg)\nfeed,protein,20"}, "its values have no unit"),
        ({"materials": "material,cost,protein\nA,1,\nB,3,50", "settings": "setting,value\nblanks,zero"}, "1 blank"),
        ({"materials": "material,cost,unit,protein\nA,300,ton,10\nB,2,kg,50"}, '"kg" cannot be converted to "ton"'),
        ({"materials": "material,cost ($ per ton),protein\nA,1,10", "products": "product,kg\nfeed,1"}, "cannot be"),
        ({"settings": "setting,value\nrobustness,0.01"}, "robustness affects nothing"),
        ({"materials": BARE, "models": "property,term,estimate\nprotein,B,50"}, 'no term for the material "A"'),
        ({"materials": BARE, "models": "property,term,estimate,SE\nprotein,B,50,1\n,A,0,1"}, 'the column "SE"'),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_what_is_skipped_or_assumed_is_named(book, sheets, expected):
    with pytest.warns(UserWarning) as caught:
        assert expected in told(path := book(**sheets))
    assert all(str(each.message).startswith(str(path)) for each in caught)


@pytest.mark.parametrize(
    "requirements", ["product,property,max (%)\nfeed,zinc (ppm),150", ",feed\n,max (%)\nzinc (ppm),150"]
)
def test_the_unit_in_a_row_wins_over_that_of_the_heading(book, requirements):
    problem = biblend.load(book(materials="material,cost,zinc (ppm)\nA,1,10", requirements=requirements))
    assert problem.products[0].requirements[0].max == 150
    assert 'several units, and "ppm" was taken' in problem.warnings[0]


@pytest.mark.parametrize(
    ("cost", "demand", "labels"),
    [
        ("cost (EUR/kg)", "Tonnes", ("t", "€")),
        ("cost (chf per lb)", "demand", ("lb", "CHF")),
        ("cost (€/l)", "kg", ("", "€")),
        ("cost (March)", "demand", ("", "")),
    ],
)
def test_a_problem_has_the_units_that_hold_for_all_its_numbers(tmp_path, cost, demand, labels):
    sheets = {"materials": BASE["materials"].replace("cost", cost), "products": f"product,{demand}\nfeed,1"}
    assert biblend.load(folder(tmp_path, BASE | sheets)).units == labels


def test_a_total_of_the_caps_does_not_make_them_percent(book):
    problem = biblend.load(book(materials="material,cost,protein,max\nA,1,10,0.8\nB,3,50,0.6\nTotal,,,1.4"))
    assert problem.products[0].high.tolist() == [0.8, 0.6]


def test_a_sweep_of_a_converted_workbook_says_which_unit_its_values_take(tmp_path):
    sheets = {"materials": BASE["materials"].replace("cost", "cost (€/t)"), "products": "product,kg\nfeed,1"}
    plan = {"problem": str(folder(tmp_path / "feed", BASE | sheets)), "axes": {"materials.B.cost": [0.004]}}
    with pytest.warns(UserWarning, match="plain numbers for cost are NOT converted"):
        biblend.sweep(plan, out=tmp_path / "out", workers=0)


def test_a_plain_workbook_and_the_example_give_no_warning_and_a_hash_silences_one(book, tmp_path):
    quiet = {"# mine": "1,2", "materials": "material,cost,protein,# left\nA,1,10,5\nB,3,50,6"}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        convert(EXAMPLE, example := tmp_path / f"example{book().suffix}")
        assert told(book(**quiet)) == told(example) == ""


@pytest.mark.parametrize(
    ("sheets", "expected"),
    [
        ({"requirements": ",hen,hens\n,min,min\nprotein,20,20"}, 'cell C1: unknown product "hens"'),
        ({"requirements": "feed,protein min,protien max\nhen,20,30"}, 'cell C1: unknown property "protien"'),
        ({"requirements": "feed,limit,protien,fat\nhen,min,20,3"}, 'cell C1: unknown property "protien"'),
        ({"requirements": "no,nutrient,min\n,hen\n1,protein,20"}, 'cell B2: which limits are those of "hen"?'),
        ({"requirements": "Nutrient,Layer hens,\n,min,max\nprotein,20,30"}, 'cell B1: unknown product "Layer hens"'),
        ({"requirements": "feed,protein\nhen,20"}, 'cell B2: is "20" a min or a max?'),
        ({"requirements": "feed,protein min\nhen,20\nhen,21"}, 'cell B3: the min of "protein" is given twice'),
        ({"requirements": "feed,protein min\nhen,20\n,21"}, 'cell B3: no product is named for "21"'),
        ({"requirements": "feed,protein min,fat max\nhen,20,3\npig,lots,3"}, "cell B3: min: expected a number"),
        ({"requirements": "feed,protein min,protein max\nhen,30,20"}, "cell B2 (protein, min): min 30"),
        ({"materials": ",A,B\ncost,1,3\nprotein,10,x\nfat,1,1"}, "cell C3: protein: expected a number"),
        ({"materials": "material,cost,protein,fat\nA,1,,\nB,3,50,-"}, 'one of 3 in the columns "protein", "fat"'),
    ],
)
def test_a_fault_is_placed_in_the_sheet_as_the_user_has_it(book, sheets, expected):
    assert expected in refusal(book(**TWO | {"fractions": None} | sheets))


@pytest.mark.parametrize(
    "models",
    ["Term,protein,other,Std. Error\nA,10,1,1\nB,20,2,1\nA*B,8,,1", "Response,,Estimate\nprotein,A,10\n,B,20\n,A:B,8"],
)
def test_models_side_by_side_and_under_a_blank_heading(book, models):
    model = biblend.load(book(materials=BARE, models=models)).properties[0]
    assert (model.name, model.linear.tolist(), model.quadratic[0, 1]) == ("protein", [10, 20], 4)


@pytest.mark.parametrize("mains", [("(A-0.2)/0.5", "(B-0.3)/0.5"), ("(A - 20) / 50", "(B-30)/50")])
def test_the_coding_that_jmp_prints_holds_for_every_term(book, mains):
    path = book(materials=BARE, models="property,term,estimate\nprotein,{},10\n,{},20\n,A*B,8".format(*mains))
    (y,) = biblend.load(path).properties
    values = [y.constant + y.linear @ x + x @ y.quadratic @ x for x in ([0.7, 0.3], [0.45, 0.55])]
    assert values == pytest.approx([10, 17])
    assert "one divisor" in refusal(
        book(materials=BARE, models=f"property,term,estimate\nprotein,{mains[0]},1\n,B/2,1")
    )


def test_warnings_are_on_stderr_in_the_result_and_on_the_page(capsys, tmp_path):
    scales = "property,scale,material,lower\nprotein,pseudo,A,0.9"
    path = write_book(tmp_path / "feed", {"<b>": "1", "scales": scales, "requirements": "product,protein min\nfeed,70"})
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        code, out, err = run(capsys, "solve", path, "--json", "--out", tmp_path / "run")
    unused, outside = stored = json.loads(out)["warnings"]
    assert (code, err) == (0, f"biblend: {path}: {unused}\nbiblend: {outside}\n")
    assert 'not fitted for so little of the material "A" as in the product "feed"' in outside
    assert biblend.Result.load(tmp_path / "run").warnings == stored
    assert "&lt;b&gt;" in (tmp_path / "run" / "report.html").read_text()
    assert "Read 2 materials, 1 product, 1 requirement, 0 limited shares" in run(capsys, "solve", path)[1]


def test_a_material_may_still_be_called_total(tmp_path):
    path = folder(tmp_path / "feed", BASE | {"materials": BASE["materials"] + "\nTotal,2,30"})
    folder(path, {"fractions": "product,material\nfeed,Total"})
    convert(path, tmp_path / "feed.toml")
    (tmp_path / "feed.toml").write_text(
        (tmp_path / "feed.toml").read_text().replace("[products.feed.fractions.Total]", "")
    )
    convert(tmp_path / "feed.toml", tmp_path / "feed.xlsx")
    assert biblend.load(tmp_path / "feed.xlsx").materials == ("A", "B", "Total")


@pytest.mark.parametrize(
    "recipes",
    [
        "material,amount,unit\nA,1.5,kg\n#3 meal,500,g",
        "product,A (kg),#3 meal (g)\nfeed,1.5,500",
        "material,unit,feed\nA,t,0.0015\n#3 meal,g,500",
        "material,amount,unit\nA,75,%\n#3 meal,250,g/kg",
    ],
)
def test_recipes_are_checked_in_their_units(tmp_path, recipes):
    problem = folder(tmp_path / "feed", BASE | {"materials": BASE["materials"].replace("B", "#3 meal")})
    (tmp_path / "today.csv").write_text(recipes)
    assert biblend.check(problem, tmp_path / "today.csv").solution.fractions[0] == pytest.approx([0.75, 0.25])


def test_a_recipe_in_units_that_do_not_convert_is_refused(tmp_path):
    (tmp_path / "today.csv").write_text("material,amount,unit\nA,3,kg\nB,1,l")
    with pytest.raises(biblend.InputError, match='cell B3: 1 has "l"'):
        biblend.check(folder(tmp_path / "feed", BASE), tmp_path / "today.csv")


def test_percentages_in_scenarios_are_changes_or_in_the_unit_of_the_property(tmp_path):
    (tmp_path / "cases.csv").write_text("materials.B.cost,products.feed.requirements.protein.min\n+10%,30%\n3,20")
    plan = {"problem": str(folder(tmp_path / "feed", BASE)), "scenarios": str(tmp_path / "cases.csv")}
    with pytest.warns(UserWarning, match="percentages were read") as caught:
        rows = biblend.sweep(plan, out=tmp_path / "out", workers=0).table().to_pylist()
    assert [row["cost"] for row in rows if row["materials"] == 2] == pytest.approx([2.15, 1.5])
    assert len(caught) == 2


BLANK = "<table:table-cell/>"


@pytest.mark.parametrize(
    ("cell", "refused"),
    [
        (
            '<table:table-cell office:value-type="float" office:value="0"><text:p>#WAARDE!</text:p></table:table-cell>',
            1,
        ),
        (
            '<table:table-cell office:value-type="float" office:value="0"><text:p>Fout:502</text:p></table:table-cell>',
            1,
        ),
        (
            "<table:table-cell><draw:frame><draw:text-box><text:p>1</text:p></draw:text-box></draw:frame></table:table-cell>",
            0,
        ),
        ('<table:covered-table-cell office:value-type="float" office:value="1"/>', 0),
    ],
)
def test_errors_shapes_and_covered_cells_are_no_numbers(tmp_path, cell, refused):
    path = write_book(tmp_path / "feed.ods", {"materials": "material,cost,stock,protein\nA,1,,10\nB,3,9,50"})
    patch(path, "content.xml", BLANK, cell)
    assert "cell C2" in refusal(path) if refused else biblend.load(path).available[0] == np.inf


@pytest.mark.parametrize(("stored", "shown"), [("0.125", "12,5 %"), ("12.5", "12.5%")])
def test_the_shown_text_tells_a_percent_cell_from_a_label(tmp_path, stored, shown):
    path = write_book(tmp_path / "feed.ods", {"fractions": "product,material,max (%)\nfeed,A,77"})
    patch(path, "content.xml", '"77.0"><text:p>77.0<', f'"{stored}"><text:p>{shown}<')
    assert biblend.load(path).products[0].high[0] == 0.125


@pytest.mark.parametrize(("code", "share"), [("0.0%;;-", 0.5), ("0.0;0%", 0.005), ("[$%-409]0.0", 0.005)])
def test_a_format_is_one_of_percent_if_it_scales_positive_numbers(tmp_path, code, share):
    path = write_book(tmp_path / "feed.xlsx", {"fractions": "product,material,max (%)\nfeed,A,50%"})
    patch(path, "xl/styles.xml", "0.0%", code)
    assert biblend.load(path).products[0].high[0] == share


def test_a_heading_in_two_fonts_is_no_formula(tmp_path):
    path = write_book(tmp_path / "feed.xlsx", {"materials": "material,cost,7,protein\nA,1,4,10\nB,3,9,50"})
    runs = '<r><t>stock</t></r><r><rPr><family val="2"/><i/></rPr><t> (kg)</t></r>'
    patch(path, "xl/worksheets/sheet1.xml", '<c r="C1"><v>7</v></c>', f'<c r="C1" t="inlineStr"><is>{runs}</is></c>')
    assert biblend.load(path).available.tolist() == [4, 9]


def test_units():
    assert [units.mass(text) for text in ("Tonnes", "100 g", "ton", "l", "")] == [1000, 0.1, None, None, None]
    shares = [units.share(text) for text in ("%", "g/100 g", "kg per t", "µg/kg", "MJ/kg", "IU/kg")]
    assert shares == [0.01, pytest.approx(0.01), 0.001, 1e-9, None, None]
    assert [units.price(text) for text in ("EUR/t", "kg", "EUR", "$ per l")] == [
        ("€", "t"),
        ("", "kg"),
        ("€", ""),
        ("$", "l"),
    ]
