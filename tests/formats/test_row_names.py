"""What the name of a material or a product says besides: a unit, a summary, or a wish to skip the row."""

import pytest
from books import BASE, FORMS, folder, write_book

import biblend
from biblend.formats.convert import convert

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def with_premix(path, name, price, heading="cost (€/t)", demand="demand (t)"):
    materials = f'material,{heading},protein\noats,200,10\n"{name}",{price},50'
    return biblend.load(write_book(path, {"materials": materials, "products": f"product,{demand}\nfeed,1"}))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("name", "price"),
    [
        ("premix (€/kg)", 3),
        ("premix €/kg", 3),
        ("premix [EUR per kg]", 3),
        ("premix (per kg)", 3),
        ("premix (/kg)", 3),
        ("premix, per 100 kg", 300),
        ("premix - priced per 25 kg bag", 75),
        ("premix (price/kg, delivered)", 3),
        ("premix (€/kg) B", 3),
    ],
)
def test_a_price_is_in_the_unit_that_its_name_gives(tmp_path, form, name, price):
    problem = with_premix(tmp_path / f"book{form}", name, price)
    assert problem.cost.tolist() == [200, 3000]
    assert any(f'the cost of "{name}" was taken in' in each for each in problem.warnings)


@pytest.mark.parametrize(
    "name",
    [
        "premix (€/t)",
        "premix (t)",
        "premix (25 kg bag)",
        "contract (€3/kg)",
        "contract (3 €/kg)",
        "vitamin E (500 g/kg)",
        "phytase, 5000 FTU per g",
        "phytase (FTU/g)",
        "salt (per spec)",
        "Euro premix",
        "meal (RS)",
        "Ca/P mix",
        "copper sulphate",
    ],
)
def test_other_names_say_nothing_of_the_price(tmp_path, name):
    problem = with_premix(tmp_path, name, 3000)
    assert (problem.cost.tolist(), problem.warnings) == ([200, 3000], ())


def test_a_cell_comes_before_the_name_and_a_heading_sets_the_common_unit(tmp_path):
    assert with_premix(tmp_path, "premix (€/kg)", "3000 €/t").cost.tolist() == [200, 3000]
    materials = "material,cost (€/t),protein\npremix (€/kg),3,50\noats,200,10"
    assert biblend.load(folder(tmp_path, BASE | {"materials": materials})).cost.tolist() == [3000, 200]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("heading", ["cost (€/t)", "cost"])
def test_converting_does_not_apply_a_unit_in_a_name_twice(tmp_path, form, heading):
    first = with_premix(tmp_path / "first.xlsx", "premix (€/kg)", 0.003125, heading)
    convert(tmp_path / "first.xlsx", tmp_path / f"next{form}")
    assert biblend.load(tmp_path / f"next{form}").cost.tolist() == first.cost.tolist() == [200, 3.125]


@pytest.mark.parametrize(
    ("name", "headings", "remark"),
    [
        ("oil (€/l)", (), '"€/l" cannot be converted to "t"'),
        ("premix (USD)", (), 'prices are in "€" and "$"'),
        ("premix (kg)", (), 'NOT used for the figures of the material "premix (kg)"'),
        ("premix, in kg", (), "NOT used for the figures"),
        ("premix (25 kg bag)", ("cost",), "NOT used for the figures"),
        ("premix (€/kg)", ("cost", "demand"), 'cost have no unit, they were taken as "per kg"'),
    ],
)
def test_a_unit_in_a_name_that_changes_no_figure_is_named(tmp_path, name, headings, remark):
    problem = with_premix(tmp_path, name, 3, *headings)
    assert problem.cost.tolist() == [200, 3]
    assert any(remark in each for each in problem.warnings)


@pytest.mark.parametrize(("name", "is_named"), [("booster (kg)", True), ("booster (t)", False), ("pig (30 kg)", False)])
def test_so_is_one_in_the_name_of_a_product(tmp_path, name, is_named):
    problem = biblend.load(folder(tmp_path, BASE | {"products": f"product,demand (t)\nfeed,1\n{name},500"}))
    assert [f'figures of the product "{name}"' in each for each in problem.warnings] == [True] * is_named


@pytest.mark.parametrize("name", ["Mittel", "Média", "Typical", "Blend", "Check", "Final mix", "Calculated analysis"])
def test_a_row_named_like_a_result_is_doubted(tmp_path, name):
    problem = biblend.load(folder(tmp_path, BASE | {"materials": f"{BASE['materials']}\n{name},1.4,18"}))
    assert [f'like a summary: the row "{name}"' in each for each in problem.warnings] == [True]


@pytest.mark.parametrize("name", ["Mineral mix", "Fish feed", "Grinding media", "#2 corn", "# 2 corn"])
def test_a_material_with_such_a_word_is_not(tmp_path, name):
    sheets = {"materials": f"{BASE['materials']}\n{name},1.4,18", "products": "product,demand\nfeed,1\nBlend,2"}
    assert biblend.load(folder(tmp_path, BASE | sheets)).warnings == ()


@pytest.mark.parametrize("place", [0, 3, 4])
def test_a_mean_in_any_language_is_doubted_above_the_rows_and_before_the_last(tmp_path, place):
    rows = ["A,1,10,4", "B,3,50,2", "C,8,15,9", *["D,7,20,1"] * (place == 3)]
    rows.insert(place, "Keskiarvo,4,25,5")
    sheets = {"materials": "\n".join(["material,cost,protein,fat", *rows])}
    told = biblend.load(folder(tmp_path, BASE | sheets)).warnings
    assert sum('like a summary: the row "Keskiarvo";' in each for each in told) == 1


@pytest.mark.parametrize(
    ("sheet", "row"), [("materials", "# old wheat,0.5,30"), ("materials", "#rye,2,9"), ("products", "#pig,4")]
)
def test_a_row_that_seems_commented_out_is_read_and_named(tmp_path, sheet, row):
    problem = biblend.load(folder(tmp_path, BASE | {sheet: f"{BASE[sheet]}\n{row}"}))
    assert len(problem.materials) + len(problem.products) == 4
    assert [f'# skips no row: the row "{row.split(",")[0]}"' in each for each in problem.warnings] == [True]


@pytest.mark.parametrize(("most", "unit"), [(50, "IU/kg"), (50, "mg/kg DM"), (50, "ppm"), (450, "%")])
def test_a_limit_in_a_unit_on_contents_with_none_is_named(tmp_path, most, unit):
    sheets = {
        "materials": f"material,cost,protein\nA,1,{most}\nB,3,10",
        "requirements": f"product,property,min\nfeed,protein ({unit}),20",
    }
    (remark,) = biblend.load(folder(tmp_path, BASE | sheets)).warnings
    assert f'"{unit}" were NOT converted: its values have no unit' in remark
