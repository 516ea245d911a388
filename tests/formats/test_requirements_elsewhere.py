"""Requirements as columns of Products, and on a sheet for each product or side."""

import pytest
from books import FORMS, content, refusal, write_book

import biblend

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

BASE = {
    "materials": "material,cost,fat (g/kg),salt (g/kg)\noats,200,50,1\nflax,600,400,9",
    "products": "product,demand (kg)\nbar,20\nbar 2,5",
    "requirements": "",
}
REQUIREMENTS = "product,property,min,max\nbar,fat,60,90\nbar,salt,,4\nbar 2,fat,70,\nbar 2,salt,,3"
BAR, SECOND = "Nutrient,Min,Max\nfat,60,90\nsalt,,4", "Nutrient,Min,Max\nfat,70,-\nsalt,,3"


def loaded(tmp_path, sheets):
    return biblend.load(write_book(tmp_path / "own", BASE | sheets))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "sheets",
    [
        {"products": "Feed,kg,fat min,fat max,Max salt (%)\nbar,20,60,90,0.4\nbar 2,5,70,-,0.3\nTotal,25"},
        {"products": "Feed,Demand (kg),Fat,Salt\nbar,20,60-90,max 4\nbar 2,5,>70,<3\nold bar,0,1-2,<1"},
        {"products": ",,Fat (%),,Salt\nFeed,Demand (kg),Min,Max,Max (ppm)\nbar,20,6,9,4000\nbar 2,5,7,,3000"},
        {"products": "Feed,Demand (kg),Fat,,Salt\n,,Min,Max,Max\nbar,20,60,90,4\nbar 2,5,70,,3"},
        {"products": "Feed,Demand,fat min,fat max,salt max\n,kg,%,%,ppm\nbar,20,6,9,4000\nbar 2,5,7,,3000"},
        {"products": "Feed,bar,bar 2\nDemand (kg),20,5\nfat min,60,70\nfat max,90,\nsalt max,4,3"},
        {
            "products": "product,demand (kg),salt max\nbar,20,4\nbar 2,5,3",
            "requirements": "product,property,min,max\nbar,fat,60,90\nbar 2,fat,70,",
        },
        {"bar": BAR, "Bar 2": SECOND},
        {"Spec bar": "Limits in %\n,fat,salt\nmin,6,\nmax,9,0.4", "bar 2 limits": "Test,Spec\nfat,min 70\nsalt,<3"},
        {"Min": ",bar,bar 2\nfat,60,70", "Maximum": "Feed,fat,salt\nbar,90,4\nbar 2,,3"},
    ],
)
def test_it_is_the_plain_problem(tmp_path, form, sheets):
    plain = write_book(tmp_path / "plain", BASE | {"requirements": REQUIREMENTS})
    own = write_book(tmp_path / f"own{form}", BASE | sheets)
    assert content(own) == content(plain)
    assert not [remark for remark in biblend.load(own).warnings if "not used" in remark.lower()]


def test_one_warning_names_the_sheets_that_were_read_and_one_the_others(tmp_path):
    assert loaded(tmp_path, {"bar": BAR, "bar 2": SECOND, "bar old": SECOND, "bar 3": BAR}).warnings == (
        'read as Requirements: the files "bar 2", "bar"',
        'not used: the files "bar 3", "bar old"; start a name with # if that is meant',
    )


@pytest.mark.parametrize("second", [" ", "Nutrient,Min,Max"])
def test_a_product_whose_sheet_has_no_limits_is_named(tmp_path, second):
    problem = loaded(tmp_path, {"bar": BAR, "bar 2": second})
    assert 'NO limits of their own were found for the product "bar 2"' in problem.warnings


def test_a_title_names_the_longest_product_that_it_can(tmp_path):
    problem = loaded(tmp_path, {"requirements": f"Limits for bar 2\n{SECOND}"})
    assert [len(product.requirements) for product in problem.products] == [0, 2]


def test_beside_requirements_a_sheet_named_after_a_product_is_the_users_own(tmp_path):
    problem = loaded(tmp_path, {"requirements": "product,property,max\nall,salt,4", "bar": BAR})
    assert [len(product.requirements) for product in problem.products] == [1, 1]
    assert any('not used: the file "bar"' in remark for remark in problem.warnings)


def test_a_column_with_no_side_or_no_known_subject_is_named_and_not_used(tmp_path):
    problem = loaded(tmp_path, {"products": "product,demand,fat,max bags,salt max\nbar,20,70,9,4"})
    assert [need.property.name for need in problem.products[0].requirements] == ["salt (g/kg)"]
    assert any('not used: the columns "fat", "max bags"' in remark for remark in problem.warnings)


@pytest.mark.parametrize(
    ("sheets", "complaint"),
    [
        ({"bar": BAR, "bar 2": f"Limits for bar\n{SECOND}"}, 'named after "bar 2", but this limit is for "bar"'),
        ({"bar": BAR.replace("90", "ninety")}, "bar.csv, cell C2"),
        ({"products": "product,demand,fat max\nbar,20,ninety"}, "products.csv, cell C2"),
        ({"plan A": BAR, "plan B": BAR}, 'no requirements.csv; if it is among the files "plan A", "plan B"'),
    ],
)
def test_a_fault_is_placed_where_the_user_has_it(tmp_path, sheets, complaint):
    assert complaint in refusal(write_book(tmp_path / "own", BASE | sheets))
