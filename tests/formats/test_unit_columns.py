"""Which columns give units, and to which numbers. Whatever is not taken is named."""

import pytest
from books import BASE, folder, refusal
from feed import feed

import biblend
from biblend.cli.main import main
from biblend.sweeps.plan import read_plan

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
IN_TONNES = BASE | {"products": "product,demand (t)\nfeed,1"}


def load(tmp_path, **sheets):
    return biblend.load(folder(tmp_path, IN_TONNES | sheets))


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("Organic", ("T", "")), ("State", ("MT", "MG")), ("Basis", ("g/kg", "g/kg")), ("Bag unit", ("kg", "kg"))],
)
def test_words_that_only_look_like_units_change_nothing(tmp_path, heading, cells):
    problem = load(
        tmp_path,
        materials=f"material,cost,{heading},stock,protein\nA,1,{cells[0]},7,10\nB,3,{cells[1]},9,50",
        products=f"product,demand,{heading}\nfeed,1,{cells[0]}\npig,2,{cells[1]}",
    )
    assert (problem.cost.tolist(), problem.available.tolist(), problem.demands.tolist()) == ([1, 3], [7, 9], [1, 2])
    assert sum(f'the units in the column "{heading}" are NOT used' in each for each in problem.warnings) == 2


@pytest.mark.parametrize("heading", ["Stock unit", "Unit of stock", "inventory UoM"])
def test_a_column_that_names_its_numbers_may_stand_anywhere(tmp_path, heading):
    problem = load(tmp_path, materials=f"material,cost (€/t),{heading},protein,stock\nA,1,kg,10,600\nB,3,kg,50,900")
    assert (problem.cost.tolist(), problem.available.tolist()) == ([1, 3], [0.6, 0.9])


def test_a_column_of_units_that_is_for_nothing_or_against_a_heading_is_named(tmp_path):
    problem = load(
        tmp_path,
        materials="material,cost (€/t),unit,stock,protein\nA,1,kg,600,10\nB,3,kg,900,50",
        products="product,demand (t),unit\nfeed,1,kg",
    )
    told = "\n".join(problem.warnings)
    assert 'materials.csv: the units in the column "unit" are NOT used' in told
    assert 'were taken for the demand, and not the "t" in its heading' in told


@pytest.mark.parametrize(
    ("heading", "factor", "currency"),
    [
        ("Purchase price (kg)", 1000, ""),
        ("Price EUR kg", 1000, "€"),
        ("Price 100 kg", 10, ""),
        ("Price in € per 100 kg", 10, "€"),
        ("Price May 2026", 1, ""),
    ],
)
def test_a_guessed_price_keeps_its_unit(tmp_path, heading, factor, currency):
    problem = load(tmp_path, materials=BASE["materials"].replace("cost", heading))
    assert (problem.cost.tolist(), problem.units.currency) == ([factor, 3 * factor], currency)


@pytest.mark.parametrize(("heading", "price"), [("Demand 1000 t", 1000), ("Volume kg (Jan)", 0.001)])
def test_a_guessed_demand_keeps_its_unit(tmp_path, heading, price):
    problem = load(
        tmp_path, materials=BASE["materials"].replace("cost", "cost (€/t)"), products=f"product,{heading}\nfeed,2"
    )
    assert problem.cost[0] == price


def test_a_demand_in_thousands_is_not_taken_for_one_in_tonnes(tmp_path):
    materials = BASE["materials"].replace("cost", "cost (€/t)")
    problem = load(tmp_path, materials=materials, products="product,Volume in thousand tonnes\nfeed,2")
    assert 'cannot be converted to "thousand tonnes"' in "".join(problem.warnings)


def test_a_mass_is_never_a_cap_in_percent(tmp_path):
    assert 'not a mass in "kg"' in refusal(
        folder(tmp_path / "a", BASE | {"fractions": "product,material,max (kg)\nfeed,B,60"})
    )
    problem = load(tmp_path / "b", materials="material,cost,protein,Max usage (t)\nA,1,10,\nB,3,50,60")
    assert problem.products[0].high.tolist() == [1, 1] and 'not a mass in "t"' in problem.warnings[0]


@pytest.mark.parametrize("heading", ["Cost kg", "protein g/kg"])
def test_a_unit_with_no_brackets_gives_way_to_the_plain_heading(tmp_path, heading):
    problem = load(tmp_path, materials=f"material,{heading},cost,protein (%)\nA,0.7,1,10\nB,0.9,3,50")
    assert problem.cost.tolist() == [1, 3] and problem.products[0].requirements[0].property.name == "protein (%)"


def test_a_product_may_be_called_total_mix(tmp_path):
    assert load(tmp_path, products="product,demand\nfeed,1\nTotal Mix,5").demands.tolist() == [1, 5]


def checked(tmp_path, text):
    spec = feed()
    spec["products"] = dict.fromkeys(("hen", "pig"), spec["products"]["feed"])
    (tmp_path / "today.csv").write_text(text)
    return biblend.check(spec, tmp_path / "today.csv").solution.fractions[:, 0].tolist()


@pytest.mark.parametrize("headings", ["hen unit,pig,pig unit", "unit,pig,unit"])
def test_each_recipe_of_a_grid_has_its_own_units(tmp_path, headings):
    assert checked(tmp_path, f"material,hen,{headings}\nA,1.5,kg,3,kg\nB,500,g,3,kg") == [0.75, 0.5]


@pytest.mark.parametrize(
    "text",
    [
        "material,Bought in,hen,pig\nA,kg,75,50\nB,t,25,50",
        "product,material,amount (kg),Bought in\nhen,A,75,kg\nhen,B,25,t\npig,A,5,kg\npig,B,5,t",
    ],
)
def test_how_a_material_is_bought_is_no_unit_of_a_recipe(tmp_path, text):
    with pytest.warns(UserWarning, match='"Bought in" are NOT used'):
        assert checked(tmp_path, text) == [0.75, 0.5]


def test_a_column_of_units_among_scenarios_is_named(tmp_path):
    (tmp_path / "cases.csv").write_text("materials.B.cost,unit\n5,kg")
    with pytest.warns(UserWarning, match='the column "unit" is NOT used'):
        read_plan({"problem": feed(), "scenarios": tmp_path / "cases.csv"})


def test_an_objective_in_percent_cells_is_not_shown_as_percent(tmp_path, capsys):
    sheets = {
        "materials": "material,cost,protein (%)\nA,1,10%\nB,3,50%",
        "requirements": "product,property,max\nfeed,cost,2",
        "settings": "setting,value\nmaximize,protein",
    }
    assert main(["solve", str(folder(tmp_path, BASE | sheets)), "--full"]) == 0
    shown = capsys.readouterr()
    assert "protein (fraction) 0.3" in shown.out and "protein (%)" not in shown.out
    assert "0.2 is 20%" in biblend.load(tmp_path).warnings[0]
