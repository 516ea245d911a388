"""Titles, notes and names that only look as if they said something of the figures."""

import pytest
from books import content, refusal, write_book

import biblend
from biblend.formats.convert import convert
from biblend.formats.sheets.heading_units import stated_units

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

PLAIN = {
    "materials": "material,cost,stock,fat\noats,200,90,5\nflax,600,40,40",
    "products": "product,demand (t)\nbar,20\nbar mini,5",
    "requirements": "product,property,min,max\nall,fat,6,9",
    "fractions": "product,material,max\nall,oats,0.9\nall,flax,0.3",
}
CAPS = "Max (%),bar,bar mini\noats,90,90\n{}\nflax,30,30"


def book(tmp_path, **sheets):
    return write_book(tmp_path / "own", PLAIN | sheets)


def titled(sheet, title):
    return {sheet: f'"{title}"\n{PLAIN[sheet]}'}


def with_column(heading, *cells):
    return "\n".join(map(",".join, zip(PLAIN["materials"].split("\n"), (heading, *cells), strict=True)))


@pytest.mark.parametrize(
    ("sheets", "remark"),
    [
        (titled("materials", "Ingredient costs; nutrition per 100 g"), '"per 100 g" in row 1 is NOT used'),
        (titled("materials", "Prices in €, contents per kg"), '"per kg" in row 1 is NOT used'),
        (titled("materials", "Price list of Raiffeisen KG"), '"KG" in row 1 is NOT used'),
        (titled("materials", "Flax prices in €/kg"), '"€/kg" in row 1 is NOT used'),
        (titled("materials", "Premix is delivered in kg bags"), '"kg" in row 1 is NOT used'),
        (titled("materials", "Analysis in % (Cu and Se in mg/kg)"), '"%" in row 1 is NOT used'),
        (titled("materials", "Müller GmbH & Co. KG"), None),
        (titled("products", "Plan for pigs, by live weight in kg"), '"kg" in row 1 is NOT used'),
        (titled("fractions", "Shares as fractions, not percent"), '"%" in row 1 is NOT used'),
        (titled("fractions", "Enzymes are dosed in g/t and are not listed"), '"g/t" in row 1 is NOT used'),
        ({"fractions": CAPS.format("") + "\nflax max 20% in summer"}, 'NOT used: "flax max 20% in summer"'),
        ({"fractions": CAPS.format("") + "\n\xa0"}, None),
        *(({"fractions": CAPS.format(word)}, "taken for the max below") for word in ("Mins", "Low", "Current")),
        ({"fractions": "material,limit (%),priority\noats,90,Low\nflax,30,High"}, "read as the greatest shares"),
        ({"fractions": "material,limit (%),price\noats,90,fixed\nflax,30,fixed"}, "read as the greatest shares"),
        ({"requirements": "Specs for bars\nproperty,min,max\nfat,6,9"}, "taken for all"),
        ({"materials": with_column("notes", "min order 5 t", "valid up to 31 May")}, None),
        ({"materials": with_column("Store", "North", "South")}, None),
        ({"Fractions (result)": "material,bar,bar mini\noats,0.7,0.6"}, "not used: the file"),
        ({"Stock-old": "material,stock\noats,1"}, "not used: the file"),
        (
            {
                "materials": "material,cost,fat\noats,200,5\nflax,600,40",
                "Stock (last count)": "material,stock\noats,90\nflax,40",
            },
            "read as Stock",
        ),
    ],
)
def test_the_problem_is_the_plain_one(tmp_path, sheets, remark):
    assert content(book(tmp_path, **sheets)) == content(write_book(tmp_path / "plain", PLAIN))
    told = biblend.load(tmp_path / "own").warnings
    assert any(remark in each for each in told) if remark else not told


@pytest.mark.parametrize(
    ("title", "stated"),
    [
        ("Smith Farms prices, €/t", ["€/t"]),
        ("Prices (excl. VAT) in €/t. Stock in kg", ["€/t", "kg"]),
        ("Bags are sold per 25 kg; prices below are per tonne", ["per tonne"]),
        ("Stock at the mill in kg", ["kg"]),
        ("Limits for layers in % of the diet", ["%"]),
        ("Chemical composition (wt%)", ["%"]),
        ("All nutrient values are given as g/kg fresh weight", ["g/kg"]),
        ("All prices per kg, VAT not included", ["per kg"]),
        ("Price list (€/kg) valid from 1 May", ["€/kg"]),
        ("Bag stock (kg) week 51", ["kg"]),
        ("Packaging cost per kg", []),
        ("Limits include five percent margin", []),
        ("Trace minerals (mg/kg) are supplied by the premix", []),
    ],
)
def test_what_a_title_states(title, stated):
    assert list(stated_units(title)) == stated


@pytest.mark.parametrize("name", ["Phytase FTU per g", "Milk (per 100 g)", "Meal (was in $/lb)", "Euro/Asia blend"])
def test_a_name_with_no_price_unit_changes_no_cost(tmp_path, name):
    assert biblend.load(book(tmp_path, materials=f"{PLAIN['materials']}\n{name},7,1,1")).cost[-1] == 7


@pytest.mark.parametrize("heading", ["% Inventory", "Store bin", "Supply silo"])
def test_such_a_column_is_no_stock(tmp_path, heading):
    problem = biblend.load(book(tmp_path, materials=PLAIN["materials"].replace("stock", heading)))
    assert list(problem.available) == [float("inf")] * 2


@pytest.mark.parametrize("heading", ["fat (%)", "% fat"])
@pytest.mark.parametrize(("contents", "limit", "least"), [((0.05, 0.4), "16%", 0.16), ((0.05, 0.9), "0.5%", 0.5)])
def test_a_column_headed_percent_may_hold_fractions(tmp_path, heading, contents, limit, least):
    materials = "material,cost,{}\noats,1,{}\nflax,2,{}".format(heading, *contents)
    problem = biblend.load(book(tmp_path, materials=materials, requirements=f"property,min\n{heading},{limit}"))
    assert problem.products[0].requirements[0].min == least


def test_a_section_is_not_for_a_product_whose_name_is_only_part_of_its_own(tmp_path):
    requirements = "property,min,max\nProduct: bar\nfat,6,\nProduct: bar 3\nfat,,9"
    assert '"Product: bar 3"' in refusal(book(tmp_path, requirements=requirements))


def test_headings_with_no_products_are_refused(tmp_path):
    assert "at least one product" in refusal(book(tmp_path, products="product,demand"))


def test_names_with_two_units_of_price_come_back_from_a_workbook(tmp_path):
    spec = '[materials]\n"a (€/kg)" = {cost = 3}\n"b (€/t)" = {cost = 7}\n[products.feed]\ndemand = 1'
    (source := tmp_path / "feed.toml").write_text(spec, encoding="utf-8")
    convert(source, tmp_path / "feed.xlsx", False)
    assert list(biblend.load(tmp_path / "feed.xlsx").cost) == [3, 7]


def test_a_row_of_targets_still_names_the_product_for_those_below(tmp_path):
    requirements = "product,property,type,value\nbar,fat,min,6\nbar mini,fat,typical,7\n,fat,max,9"
    bar, mini = biblend.load(book(tmp_path, requirements=requirements)).products
    assert (bar.requirements[0].limits(), mini.requirements[0].limits()) == ([(-1, 6)], [(1, 9)])


def test_fractions_under_percent_are_told_by_column_and_not_beside_real_percentages(tmp_path):
    def limits(materials, requirements):
        problem = biblend.load(book(tmp_path, materials=materials, requirements=requirements))
        return problem.products[0].requirements[0].limits(), " ".join(problem.warnings)

    materials = "material,cost,fat (%)\noats,1,0.08\nflax,2,0.46"
    assert limits(materials, "property,min,max\nFat,5%,20%")[0] == [(1, 0.2), (-1, 0.05)]
    assert "if they are fractions" in limits(materials, "property,max\nFat,20")[1]
    assert limits("material,cost,S (%)\noats,1,0.005\nflax,2,0.04", "property,max\nS,2%")[0] == [(1, 2)]
    beside = "material,cost,fat (%),DM (%)\noats,1,0.08,88\nflax,2,0.46,90"
    assert limits(beside, "property,max\nFat,20%")[0] == [(1, 20)]
