"""Sheets and columns under names of the user's own, found by what they hold."""

import pytest
from books import FORMS, content, write_book

import biblend

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MATERIALS = "material,cost (€/kg),solids\nchalk,0.2,100\nresin,3,50"
PLAIN = {
    "materials": MATERIALS,
    "products": "product,demand (kg)\nprimer,20\ngloss,5",
    "requirements": "product,property,min,max\nprimer,solids,60,\ngloss,solids,55,70",
}
CAPS = {"fractions": "product,material,max\nall,chalk,0.3"}
STOCK = {"stock": "material,available\nchalk,7"}
MODEL = {"models": "property,term,coefficient\nhiding,chalk,9\n,resin,2\n,chalk*resin,4"}
HIDING = {"requirements": PLAIN["requirements"] + "\nall,hiding,3,"}
ESTIMATES = ",Estimate,Std. Error\nchalk,9,1\nresin,2,1\nchalk:resin,4,1"


def with_column(heading, first, second=""):
    return {"materials": f"material,cost (€/kg),solids,{heading}\nchalk,0.2,100,{first}\nresin,3,50,{second}"}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("own", "plain"),
    [
        ({"Formulation limits": "Paint,Raw material,Min %,Max %\nAll paints,chalk,,30"}, CAPS),
        ({"Max levels": "Raw material,primer,gloss\nchalk,30%,30%"}, CAPS),
        ({"Blend rules": "Paint,RM,Max vol%\nprimer,chalk,30\ngloss,chalk,30"}, CAPS),
        ({"From the lab": "RM,Max inclusion (%)\nchalk,30"}, CAPS),
        (with_column("Max loading (wt%)", 30), CAPS),
        (with_column("Blend limit (%)", 30), CAPS),
        (with_column("Max addition", "30%"), CAPS),
        ({"Tanks": "Tank,Component,Available\nT-1,chalk,7"}, STOCK),
        ({"Yard stock": "Filler,Quantity\nchalk,7"}, STOCK),
        (with_column("Tank inventory (kg)", 7), STOCK),
        ({"hiding model": ESTIMATES} | HIDING, MODEL | HIDING),
        ({"Regression": f"Response hiding\n{ESTIMATES}\n---\nMultiple R-squared: 0.98"} | HIDING, MODEL | HIDING),
        ({"requirements": None, "Targets": "Paint,solids min,solids max\nprimer,60,n/a\ngloss,55,70"}, {}),
        ({"requirements": "Paint,solids LSL,solids USL\nprimer,60,no max\ngloss,55,70"}, {}),
        ({"materials": "RM,Pack size (kg),Pack price (€),solids\nchalk,25,5,100\nresin,1.25,3.75,50"}, {}),
        ({"materials": "RM,Price (€),Sold by,solids\nchalk,200,tonne,100\nresin,3,kg,50"}, {}),
        (
            {
                **dict.fromkeys(PLAIN),
                "RM list": "RM,€/kg,On hand,solids\nchalk,0.2,7,100\nresin,3,,50",
                "Batches": "Paint,Batch kg\nprimer,20\ngloss,5",
                "QC": "Test,primer,gloss\nsolids,min 60,55-70",
            },
            STOCK,
        ),
    ],
)
def test_it_is_the_plain_problem(tmp_path, form, own, plain):
    expected = content(write_book(tmp_path / "plain", PLAIN | plain))
    assert content(write_book(tmp_path / f"own{form}", PLAIN | own)) == expected


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("Reorder levels", "Material,Min,Max\nchalk,5,25"),
        ("Silo limits", "Material,Min,Max\nchalk,5,25"),
        ("Price ranges", "Material,Min,Max\nchalk,0.1,0.3"),
        ("Supplier limits", "Material,Min order,Max order\nchalk,5,25"),
        ("Analysis ranges", "Material,solids min,solids max\nchalk,98,100"),
        ("Usage report", "Material,Min (%),Max (%)\nchalk,5,25"),
        ("Offers", "Commodity,Seller,Price (€/t),Available (t)\nchalk,Acme,190,25"),
        ("Safety stock", "Material,Quantity\nchalk,7"),
        ("Moisture ranges", "Material,Min (%),Max (%)\nchalk,12,15"),
        ("Old inclusion limits", "RM,Max inclusion (%)\nchalk,30"),
        ("Cost estimate", "Material,primer,gloss\nchalk,3,4"),
        ("Max's recipes", "Material,primer,gloss\nchalk,0.3,0.4"),
        ("Next batch", "Filler,Quantity\nchalk,7"),
        ("Regression", f"Response hiding\n{ESTIMATES}"),
        ("Formulation limits", "Paint,RM,Max\nprimer,chalk,a third"),
    ],
)
def test_any_other_sheet_is_named_and_changes_nothing(tmp_path, name, text):
    assert content(write_book(tmp_path / "own", PLAIN | {name: text})) == content(write_book(tmp_path / "plain", PLAIN))
    assert any(f'not used: the file "{name}"' in each for each in biblend.load(tmp_path / "own").warnings)


@pytest.mark.parametrize(
    "own",
    [
        {"products": "product,To make (kg),Planned week\nprimer,20,21\ngloss,5,22"},
        {"materials": "material,Base case price (€),Bag size (kg),solids\nchalk,0.2,25,100\nresin,3,10,50"},
        {
            "products": "product,demand (kg),solids min,solids max\nprimer,20,60,\ngloss,5,55,70",
            "requirements": None,
            "Competitor": "Test,Min,Max\nsolids,40,80",
        },
        {
            "requirements": None,
            "primer": "Test,Min\nsolids,60",
            "primer 2023": "Test,Max\nsolids,61",
            "gloss 2026": "Test,Min,Max\nsolids,55,70",
        },
    ],
)
def test_a_weaker_hint_gives_way(tmp_path, own):
    found, plain = content(write_book(tmp_path / "own", PLAIN | own)), content(write_book(tmp_path / "plain", PLAIN))
    assert (found["materials"], found["products"]) == (plain["materials"], plain["products"])


def test_the_lines_that_r_prints_below_a_model_are_named(tmp_path):
    models = {"models": f"Response hiding\n{ESTIMATES}\nMultiple R-squared: 0.98"}
    told = biblend.load(write_book(tmp_path / "own", PLAIN | HIDING | models)).warnings
    assert any('"Multiple R-squared: 0.98" is no term' in each for each in told)


def test_a_selling_price_is_no_limit_on_the_cost(tmp_path):
    products = "product,demand (kg),Min price,solids max (label)\nprimer,20,9,65\ngloss,5,9,"
    own = write_book(tmp_path / "own", PLAIN | {"products": products})
    assert content(own) == content(write_book(tmp_path / "plain", PLAIN))


def test_a_demand_may_head_a_min_and_a_max(tmp_path):
    products = ",Demand,\nProduct,Min,Max\nprimer,10,20\ngloss,1,5"
    assert biblend.load(write_book(tmp_path / "own", PLAIN | {"products": products})).products[0].demand_range == (
        10,
        20,
    )
