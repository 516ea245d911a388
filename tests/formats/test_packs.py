"""Prices by the pack, and other things that real price lists have."""

import pytest
from books import write_book

import biblend

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def loaded(tmp_path, materials):
    return biblend.load(
        write_book(tmp_path / "own", {"materials": materials, "products": "product,demand (kg)\nfeed,1"})
    )


@pytest.mark.parametrize(
    "row",
    [
        "material,price,unit,protein\nA,24,{},30",
        "material,price,unit,protein\nA,24,€/{},30",
        "material,price per {},protein\nA,24,30",
        "material,price,protein\nA (€/{}),24,30",
    ],
)
@pytest.mark.parametrize(
    ("pack", "kilograms"),
    [
        ("1/2 kg", 0.5),
        ("½ kg", 0.5),
        ("1½ kg", 1.5),
        ("1/8 kg", 0.125),
        ("2 x 25 kg", 50),
        ("2 kg x 12", 24),
        ("12\u00d7400g", 4.8),
        ("24 x 0.5 kg", 12),
        ("10 1/2 oz", 10.5 * 0.028349523125),
    ],
)
def test_a_pack_may_be_a_fraction_or_a_multiple(tmp_path, row, pack, kilograms):
    assert loaded(tmp_path, row.format(pack)).cost[0] == pytest.approx(24 / kilograms)


@pytest.mark.parametrize("pack", ["6 cans of 400 g", "half kg", "1/2 pt.", "No. 2 1/2", "3/25 kg", "6/10 lb"])
def test_a_pack_that_cannot_be_worked_out_is_named(tmp_path, pack):
    problem = loaded(tmp_path, f"material,price,unit,protein\nA,24,{pack},30\nB,1,kg,9")
    assert (problem.cost[0], problem.units.currency) == (24, "")
    assert any(f'"{pack}" cannot be converted' in remark for remark in problem.warnings)


@pytest.mark.parametrize("heading", ["volume_available_mt", "Weight in stock (t)", "Tonnage available (t)"])
def test_stock_may_be_headed_as_an_amount(tmp_path, heading):
    assert loaded(tmp_path, f"material,price,{heading},protein\nA,24,2,30").available[0] == 2000


@pytest.mark.parametrize(
    ("headings", "is_doubted"),
    [
        ("price,DM (%),protein (% DM)", True),
        ("price,Dry matter,protein (g/kg dry matter)", True),
        ("price (€/kg DM),DM (%),protein (% DM)", False),
        ("price,DM (%),protein (%)", False),
        ("price,ash (% DM),protein (% DM)", False),
    ],
)
def test_a_content_of_the_dry_matter_is_doubted_beside_a_column_of_that(tmp_path, headings, is_doubted):
    problem = loaded(tmp_path, f"material,{headings}\nA,1,35,30")
    assert any("blended by the amounts" in remark for remark in problem.warnings) == is_doubted
