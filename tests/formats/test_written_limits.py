"""Limits whose side stands in their cell, beside it or in a title, and units among a title's words."""

import random

import pytest
from books import FORMS, content, folder, refusal, write_book

import biblend
from biblend.formats.sheets.heading_units import units_in_title

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MATERIALS = "material,cost (€/t),fat (g/kg),salt (g/kg)\noats,200,50,1\nflax,600,400,9"
PLAIN = {
    "materials": MATERIALS,
    "products": "product,demand (kg)\nbar,20\nmuesli,5",
    "requirements": "product,property,min,max\nall,fat,60,90\nall,salt,,4",
    "fractions": "product,material,min,max\nall,flax,,0.005",
}
BARE = MATERIALS.replace(" (€/t)", "")
IN_PERCENT = "bar,muesli\nfat min,6,6\nfat max,9,9\nsalt max,0.4,0.4"
GRID = "nutrient,bar,muesli\nMinimum\nfat,60,60\n{}\nfat,90,90\nsalt,4,4"


def loaded(tmp_path, **sheets):
    return biblend.load(folder(tmp_path / "own", {name: text for name, text in (PLAIN | sheets).items() if text}))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "sheets",
    [
        {"requirements": "Parameter,Spec\nfat,60-90\nsalt,max 4"},
        {"requirements": "Parameter,Spec\nsalt,<4\nfat,60 to 90"},
        {"requirements": "Test,Unit,Limit\nfat,%,6-9\nsalt,ppm,4000 max"},
        {"requirements": "Nutrient,Type,Value (%)\nfat,>=,6\nfat,at most,9\nsalt,target,0.2\nsalt,Max,0.4"},
        {"requirements": "Product,Property,Level,Bound\nbar & muesli,fat,60,min\n,fat,90,max\nall,salt,4,<="},
        {"requirements": "Feed,Min,Max,\n,fat,fat,salt\nbar,60,90,4\nmuesli,60,90,4"},
        {"requirements": "Min,bar,muesli\nfat,60,60\n\nMax,bar,muesli\nfat,90,90\nsalt,4,4"},
        {
            "requirements": "Product: bar\nnutrient,min,max\nfat,60,90\nsalt,,4\n\n"
            "Product: muesli\nnutrient,min,max\nfat,60,90\nsalt,,4"
        },
        *({"requirements": GRID.format(title)} for title in ("MAXIMUMS", "Not more than", "Caps")),
        {"requirements": GRID.format("Maximum") + "\nTargets\nsalt,2,2"},
        {"requirements": f"Nutrient (% of feed),{IN_PERCENT}"},
        {"requirements": f"Specs in percent unless stated\n,{IN_PERCENT}"},
        {"requirements": f",{IN_PERCENT}\n\n* all values in %"},
        {"requirements": "Limits as % of diet\nproperty,min,max\nfat,6,9\nsalt,,0.4"},
        {"requirements": "product,property,min,max\nall,fat,6,9\nall,salt,,0.4\nAll values in %"},
        {"requirements": "Energy in MJ/kg\nproduct,property,min,max\nall,fat,60,90\nall,salt,,4"},
        {"requirements": "property,min,max\n% fat,6,9\n% salt,,0.4"},
        {"requirements": None, "Specs (%)": f",{IN_PERCENT}"},
        {"fractions": "Ingredient,Limit\nflax,up to 0.5%"},
        {"fractions": "Ingredient,Limit (%)\nflax,0.5"},
        {"fractions": "Max inclusion (kg/t of feed)\n,bar,muesli\nflax,5,5"},
        {"fractions": "Inclusion kg/MT,bar,muesli\nflax,5,5"},
        {"fractions": "Limits (% of formula)\nmaterial,max\nflax,0.5"},
        {"materials": f"Raw material prices €/t\n{BARE}"},
        {"materials": f"ALL PRICES ARE PER TONNE\n{BARE.replace('cost', 'cost (€)')}"},
        {"materials": f"{BARE}\n\nPrices in EUR/t"},
        {"materials": MATERIALS.replace("cost (€/t)", "Price 2025/26 w/o VAT (€/t)")},
        {"materials": "material,cost (€/t),fat (g/kg),salt (g/kg)\nSeeds (€/kg)\noats,0.2,50,1\n\nflax,600,400,9"},
        {"Stock (old)": "material,stock\noats,1", "Limits (draft)": "product,material,max\nbar,oats,0.1"},
    ],
)
def test_it_is_the_same_problem(tmp_path, form, sheets):
    sheets = {name.replace("/", ""): text for name, text in (PLAIN | sheets).items()}
    assert content(write_book(tmp_path / f"own{form}", sheets)) == content(folder(tmp_path / "plain", PLAIN))


def test_a_title_gives_its_unit_to_the_contents_but_not_to_energy(tmp_path):
    materials = "Contents in g/kg\nmaterial,cost,fat,ME\noats,200,50,11\nflax,600,90,19"
    problem = loaded(tmp_path, materials=materials, requirements="property,min (%)\nfat,6\nME,12")
    assert [need.min for need in problem.products[0].requirements] == [60, 12]
    assert any('"g/kg" in row 1 was taken for the column "fat"' in each for each in problem.warnings)


def test_stock_has_the_unit_of_its_title_and_available_comes_before_on_hand(tmp_path):
    problem = loaded(tmp_path, stock="Stock in tonnes on 1 May\nmaterial,On hand,Available\noats,3,2")
    assert problem.available[0] == 2000


def test_a_fixed_share_has_both_sides(tmp_path):
    for fractions in ("Ingredient (%),bar,muesli\nFixed\nflax,2,2", "Ingredient,Type,Share\nflax,=,2%"):
        product = loaded(tmp_path, fractions=fractions).products[1]
        assert product.low[1] == product.high[1] == 0.02


@pytest.mark.parametrize("sheet", ["Limits (bar)", "Fractions (bar)"])
def test_a_sheet_may_be_named_for_its_product(tmp_path, sheet):
    problem = loaded(tmp_path, fractions=None, **{sheet: "material,max\nflax,0.1"})
    assert [product.high[1] for product in problem.products] == [0.1, 1]


def test_a_model_may_be_named_by_a_title_alone(tmp_path):
    models = "crunch\n,Estimate,Std. Error\noats,2,1\nflax,5,1\noats:flax,3,1"
    problem = loaded(tmp_path, models=models, requirements="property,min\ncrunch,3")
    assert biblend.to_dict(problem)["properties"]["crunch"]["terms"] == {"oats": 2, "flax": 5, "oats*flax": 3}


@pytest.mark.parametrize(
    ("sheets", "remark"),
    [
        ({"requirements": f"Nutrient (% of DM),{IN_PERCENT}"}, '"% of DM" were NOT converted'),
        ({"requirements": "Nutrient,,bar\nfat min,g/kg DM,60"}, '"g/kg DM" were NOT converted'),
        ({"requirements": "Nutrient,Unit,bar\nfat min,%,6\nsalt max,,4"}, '"salt (g/kg)" with no unit were taken in'),
        ({"requirements": ",bar\nMinimum\nfat,60\nWatch\nsalt,4"}, 'taken for the min below "Watch" too'),
        ({"fractions": "Max (kg),bar,muesli\nflax,5,5"}, 'the unit "kg" in "Max (kg)" is NOT used'),
        ({"fractions": "Doses in kg\nproduct,material,max\nbar,flax,5"}, 'the unit "kg" in row 1 is NOT used'),
        ({"fractions": None, "Limits (2025)": "product,material,max\nbar,flax,0.1"}, "read as Fractions"),
        ({"Stock (last year)": "material,stock\noats,1"}, 'not used: the file "Stock (last year)"'),
        ({"materials": MATERIALS.replace("\n", ",Inclusion range\n", 1) + ",0-10"}, 'NOT used: "0-10" in the column'),
        ({"materials": MATERIALS.replace("\n", ",Notes\n", 1) + ",bitter: max 10%"}, 'NOT used: "bitter: max 10%"'),
    ],
)
def test_what_is_in_doubt_is_named(tmp_path, sheets, remark):
    assert any(remark in each for each in loaded(tmp_path, **sheets).warnings)


@pytest.mark.parametrize(
    ("requirements", "complaint"),
    [
        ("Parameter,Spec\nfat,60-90\nsalt,4", 'cell B3: is "4" a min or a max?'),
        ("Parameter,Type,Value\nfat,min,max 90", 'cell C2: is "max 90" a min or a max?'),
        ("fat,60\n,bar,muesli\nsalt max,4,4", 'cell B1: "60" stands under no heading that says min or max'),
    ],
)
def test_a_figure_with_no_side_is_refused(tmp_path, requirements, complaint):
    assert complaint in refusal(folder(tmp_path, PLAIN | {"requirements": requirements}))


@pytest.mark.parametrize(
    "title",
    [
        "Specs at 88 % dry matter",
        "Wheat at €210/t",
        "For 25 kg bags",
        "Prices, such as per kg",
        "Made in G-Town",
        "A/B",
    ],
)
def test_a_figure_or_an_example_is_no_unit(title):
    assert not list(units_in_title(title))


@pytest.mark.parametrize("seed", range(300))
def test_no_figure_among_the_limits_is_lost_in_silence(tmp_path, seed):
    """Whatever the arrangement, each is in the problem, or else there is a refusal or word of something not used."""
    rng, figures = random.Random(seed), iter(range(11, 99))
    forms = rng.sample(["{}", "max {}", "{} min", ">{}", "1-{}", "≤ {}"], rng.randint(1, 3))
    columns = rng.sample(["Spec", "bar", "muesli", "Min", "Max", "Type", "Notes", ""], rng.randint(1, 3))
    rows, used = [["Limits"]] * rng.randint(0, 1) + [["Nutrient", *columns]] * (rng.random() < 0.9), []
    for name in rng.sample(["fat", "salt"], rng.randint(1, 2)):
        rows += [[rng.choice(["Minimum", "Maximum", "Others"])]] * (rng.random() < 0.3) + [[name]]
        for column in columns:
            if column in ("Type", "Notes") or rng.random() < 0.2:
                rows[-1].append(rng.choice(["", "min", "max"]) if column == "Type" else "")
            else:
                used.append(next(figures))
                rows[-1].append(rng.choice(forms).format(used[-1]))
    try:
        problem = loaded(tmp_path, requirements="\n".join(map(",".join, rows)))
    except biblend.InputError as error:
        assert "requirements.csv" in str(error)
    else:
        read = {end for each in problem.products for need in each.requirements for end in (need.min, need.max)}
        assert read >= set(used) or any("not used" in each for each in problem.warnings)


@pytest.mark.parametrize(
    ("requirements", "limits"),
    [
        ("product,property,min,max\nbar,fat:salt,1.5:1,3 : 2", {"min": 1.5, "max": 1.5}),
        ("nutrient,bar,\n,min,max\nfat:salt,1:4,-\nfat,60,90", {"min": 0.25}),
        ("product,property,min\nbar,fat:salt,02:01:00", {"min": 2}),
        ("Feed,fat/salt max,fat min\nbar,60:1,60", {"max": 60}),
    ],
)
def test_a_limit_on_a_ratio_may_be_a_proportion(tmp_path, requirements, limits):
    found = biblend.to_dict(loaded(tmp_path, requirements=requirements))["products"]["bar"]["requirements"]
    (own,) = (entry for name, entry in found.items() if "salt" in name)
    assert {side: own[side] for side in ("min", "max") if side in own} == limits


@pytest.mark.parametrize("row", ["fat,2:1", "fat:salt,2:0", "fat:salt,1.200:1", "fat:salt,3:2:1"])
def test_any_other_proportion_is_refused(tmp_path, row):
    sheets = PLAIN | {"requirements": f"product,property,min\nbar,{row}"}
    assert "cell C2: min: expected a number" in refusal(folder(tmp_path / "own", sheets))
