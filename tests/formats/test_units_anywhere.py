"""A unit counts wherever a workbook states it, and one that cannot be used is named."""

import pytest
import xlsxwriter
from books import content, folder, patch, refusal, write_book

import biblend
from biblend.formats.sheets import units

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

PLAIN = {
    "materials": "material,cost (€/t),fat (g/kg),stock (t),max (%)\noats,200,50,30,\nflax,600,400,4,0.5",
    "products": "product,demand (t)\nbar,20\nmuesli,5",
    "requirements": "product,property,min,max\nbar,fat,60,90\nmuesli,fat,55,",
}
REST = "fat (g/kg),stock (t),max (%)\noats,{},50,30,\nflax,{},400,4,0.5"
HEAD = "material,cost (€/t),fat (g/kg),"


def loaded(tmp_path, **sheets):
    return biblend.load(folder(tmp_path / "own", PLAIN | sheets))


def prices(heading, oats, flax):
    return {"materials": f"material,{heading}," + REST.format(oats, flax)}


@pytest.mark.parametrize(
    "sheets",
    [
        prices("Price (EUR kg)", 0.2, 0.6),
        prices("Cost/kg (€)", 0.2, 0.6),
        prices('"Price (€/kg, ex works)"', 0.2, 0.6),
        prices("Price (50 kg sack)", 10, 30),
        prices("Preis (€/dt)", 20, 60),
        prices("Rate (€/kg)", 0.2, 0.6),
        prices("Price (€/Mg)", 200, 600),
        prices("price", "€200/t", "0.6 €/kg"),
        prices("price,", "200,€/t", "0.6,€/kg"),
        prices("price,per", "5,25 kg", "0.6,kg"),
        prices("price,Priced per", "20,100 kg", "600,t"),
        {"materials": "All prices in €/kg\n" + prices("price", 0.2, 0.6)["materials"]},
        {"materials": ",€/kg,g/kg,kg,%\nname,price,fat (g/kg),stock,max\noats,0.2,50,3e4,\nflax,0.6,400,4e3,0.5"},
        {
            "materials": "name,price (€),fat (g/kg),stock (1 May),max\nname,per kg,,kg,%\n"
            "oats,0.2,50,3e4,\nflax,0.6,400,4e3,0.5"
        },
        {"materials": ",oats,flax,unit\nprice,0.2,0.6,€/kg\nfat (g/kg),50,400,\nstock,30,4,t\nmax,,5,kg/t"},
        {"materials": ",oats,flax\nprice per kg,0.2,0.6\nfat (g/kg),50,400\nstock (t),30,4\nmax (%),,0.5"},
        {"materials": "material,UoM,price,fat (g/kg),stock,max (%)\noats,t,200,50,30,\nflax,kg,0.6,400,4000,0.5"},
        {"materials": HEAD + "unit,stock (t),max (%)\noats,200,50,g/kg,30,\nflax,600,40,%,4,0.5"},
        {"materials": HEAD + "Current stock (kg),% max\noats,200,50,30000,\nflax,600,400,4000,0.5"},
        {"materials": HEAD + "Kg in stock,Max in batch (kg/t)\noats,200,50,30000,\nflax,600,400,4000,5"},
        {"materials": HEAD + "stock (t),max,unit\noats,200,50,30,,\nflax,600,400,4,5,kg/t"},
        {"materials": HEAD + "stock (t),Inclusion (%),\n,,,,min,max\noats,200,50,30,,\nflax,600,400,4,,0.5"},
        {"materials": ",,,,Inclusion (%)\n" + HEAD + "stock (t),min,max\noats,200,50,30,,\nflax,600,400,4,,0.5"},
        {"materials": HEAD + "stock (t),bar max (%),Max % in muesli\noats,200,50,30,,\nflax,600,400,4,0.5,0.5"},
        {"materials": HEAD + "stock\noats,200,50,30 t\nflax,600,400,4000 kg", "caps": "%,bar,muesli\nflax,0.5,0.5"},
        {
            "materials": HEAD + "max (%)\noats,200,50,\nflax,600,400,0.5",
            "stock": "Stock in kg, 1 May\nitem,silo,qty\noats,a,10000\noats,b,20000\nflax,c,4000\npallets,,12",
        },
        {"materials": ",oats,flax\nprice,200,0.6\nprice unit,€/t,€/kg\nfat (g/kg),50,400\nstock,30,4\nmax (%),,0.5"},
        {"materials": "Energy in MJ/kg\nCounted by,KG\n" + prices("price", 200, 600)["materials"].replace(" (t)", "")},
        prices('"Price (€/t, in 25 kg bags)"', 200, 600),
        {"products": "product,demand (t),unit\nbar,20,25 kg bag\nmuesli,5,10 kg bag"},
        {"requirements": "Specs at 88 % dry matter\n,bar,,muesli\n,min,max,min\nfat,60,90,55"},
        {"requirements": "Minimum levels\n,bar,muesli\nfat,60,55\nMaximum levels (%)\nfat,9,"},
        {"products": "product,demand,\nbar,20,t\nmuesli,5000,kg"},
        {"products": "product,Plan (t/week)\nbar,20\nmuesli,5\nporridge,-\nWeek total,25"},
        {"requirements": "Limits (%)\nproduct,property,min,max\nbar,fat,6,9\nmuesli,fat,5.5,"},
        {"requirements": "product,nutrient (%),min,max\nbar,fat,6,9\nmuesli,fat,5.5,"},
        {"requirements": "product,property,min (wt.%),max\nbar,fat,6,9\nmuesli,fat,5.5,"},
        {"requirements": "product,property,min,max,\nbar,fat,6,9,%\nmuesli,fat,5.5,,"},
        {"requirements": "product,property,min,max\nbar,fat,60 g/kg,90000 ppm\nmuesli,fat,55,"},
        {"requirements": "%,bar,,muesli\n,min,max,min\nfat,6,9,5.5"},
        {"requirements": ",bar,,muesli\nNutrient (%),min,max,min\nfat,6,9,5.5"},
        {"requirements": ",bar (%),,muesli (g/kg)\n,min,max,min\nfat,6,9,55"},
        {"requirements": "Nutrient,Unit,Side,bar,muesli\nfat,%,max,9,\n,,min,6,5.5"},
        {"requirements": ",%,%\nFeed,fat min,fat max\nbar,6,9\nmuesli,5.5,"},
        {"requirements": "Feed,fat min,fat max\nbar,6,9\nmuesli,5.5,\nUnit,%,%"},
        {"requirements": ',bar,muesli\n"fat (%, min)",6,5.5\nfat (max) %,9,'},
        {"requirements": ",bar,muesli\nfat,6-9%,≥ 55"},
    ],
    ids=lambda sheets: "".join(sheets.values())[:70],
)
def test_the_same_problem_is_read(tmp_path, sheets):
    assert content(folder(tmp_path / "own", PLAIN | sheets)) == content(folder(tmp_path / "plain", PLAIN))


@pytest.mark.parametrize(
    ("sheets", "told"),
    [
        (prices("price,per", "200,t", "0.6,L"), 'cost in "L" cannot be converted to "t"'),
        (prices("price (€/kg DM)", 0.2, 0.6), 'cost in "€/kg DM" cannot be converted'),
        (prices("price,notes", "200,", "0.6,per kg"), 'the units in the column "notes" are NOT used'),
        (prices("price,currency", "200,EUR", "600,USD"), 'prices are in "€" and "$"'),
        (prices("price", "€200", "$600"), 'prices are in "€" and "$"'),
        (prices("price,unit", "0.2,€/kg", "0.6,"), 'figures for cost have no unit, they were taken as "per t"'),
        ({"products": "product,demand (t/week),\nbar,20\nmuesli,5,t/month"}, "is for one month, and was NOT converted"),
        (
            {"products": "Plan (kg)\nproduct,demand\nbar,20\nmuesli,5"},
            'the unit "kg" in row 1 was taken for the demand',
        ),
        ({"fractions": "product,material,max\nbar,oats,99%\nmuesli,oats,0.9"}, "as fractions, so 0.9 is 90%"),
        ({"requirements": "product,property,min\nbar,fat,6%\nmuesli,fat,5"}, 'with no unit were taken in "g/kg"'),
        ({"fractions": "product,material,max\nbar,oats,1"}, "as fractions, so 1 is 100%"),
        ({"fractions": "product,material,min_dose (kg)\nbar,oats,0.5"}, '"kg" is no unit of a share'),
        ({"materials": HEAD + "min dose (kg)\noats,200,50,0.5\nflax,600,400,"}, 'NOT converted from "kg"'),
        ({"materials": HEAD + "silo\noats,200,50,30 t\nflax,600,400,"}, 'no limit uses the column "silo"'),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_is_assumed_or_not_converted_is_named(tmp_path, sheets, told):
    assert told in "\n".join(loaded(tmp_path, **sheets).warnings)


def test_one_of_several_prices_is_not_picked(tmp_path):
    path = folder(tmp_path, PLAIN | prices("price_may,price_june", "1,2", "3,4"))
    assert 'row 1: which of the columns "price_may", "price_june" is the cost?' in refusal(path)


def test_a_price_in_text_is_no_unit(tmp_path):
    problem = loaded(
        tmp_path,
        materials="material,price\noats,€0.2/kg\nflax,€0.6/kg",
        requirements="product,property,max\nbar,cost,€300/t",
    )
    assert (problem.cost.tolist(), problem.products[0].requirements[0].max) == ([200, 600], 300)


def test_a_banner_holds_for_the_contents_beside_it_and_a_title_not_for_traces(tmp_path):
    problem = loaded(
        tmp_path,
        materials=",,Analysis (g/kg)\nmaterial,cost,fat,fibre,Fe (ppm)\noats,1,50,100,40\nflax,3,400,270,60",
        requirements="Limits (%)\nproduct,property,max\nbar,fat,9\nbar,fibre,12\nbar,Fe,50",
    )
    assert [each.max for each in problem.products[0].requirements] == [90, 120, 50]


@pytest.mark.parametrize(
    ("grid", "complaint"),
    [
        ("Prepared by Max\n,bar,muesli\nfat,60,55", 'cell B3: is "60" a min or a max?'),
        ("Minimum\n,bar,muesli\nfat,60,55\nOur own max figures\nfat,90,", "cell A4: does"),
        (",bar,muesli\n,%,%\nfat min,6,5\n,ppm,ppm\nfat max,9,9", "row 4: this is a second row of units"),
        ("Max,bar,mueslis\nfat,90 g/kg,80 g/kg", 'cell C1: unknown product "mueslis"'),
        ("Max,bar,muesli\noil,90 g/kg,80 g/kg\nfat,9,8", 'cell A2: unknown property "oil"'),
        (",bar\nfat,1.250-1.300", "may be for decimals or thousands"),
        (",bar\nfat,max .5", 'is "max .5" a min or a max?'),
    ],
)
def test_a_grid_in_doubt_is_refused(tmp_path, grid, complaint):
    assert complaint in refusal(folder(tmp_path, PLAIN | {"requirements": grid}))


def test_a_share_in_an_unknown_unit_is_not_taken_for_percent(tmp_path):
    path = folder(tmp_path, PLAIN | {"fractions": "product,material,max (lb/ton)\nbar,oats,60"})
    assert '"lb/ton" cannot be converted to a share' in refusal(path)


def test_shares_of_the_dry_matter_are_converted_among_themselves_only(tmp_path):
    problem = loaded(
        tmp_path,
        materials=PLAIN["materials"].replace("g/kg", "g/kg DM"),
        requirements="product,property,min,unit\nbar,fat,6,% DM\nmuesli,fat,6,%",
    )
    assert [product.requirements[0].min for product in problem.products] == [60, 6]
    assert 'in "%" were NOT converted' in "".join(problem.warnings)


@pytest.mark.parametrize(
    ("code", "demand"),
    [('#,##0 "kg"', 0.02), (r"0\ \k\g", 0.02), ('0 "t"', 20), ('#,##0, "kg"', 20), ('0 "bags"', 20), ('0;-0 "kg"', 20)],
)
def test_a_format_may_show_the_unit_of_its_cell(tmp_path, code, demand):
    with xlsxwriter.Workbook(path := tmp_path / "bar.xlsx") as book:
        for name, text in PLAIN.items():
            sheet = book.add_worksheet(name)
            for row, line in enumerate(text.split("\n")):
                sheet.write_row(row, 0, line.split(","))
        book.get_worksheet_by_name("products").write_number(2, 1, 20, book.add_format({"num_format": code}))
    assert biblend.load(path).demands.tolist() == [20, demand]


@pytest.mark.parametrize(("shown", "demand"), [("5,000 kg", 5), ("5 kg", 5000), ("5000 bags", 5000)])
def test_so_may_the_text_that_a_cell_shows(tmp_path, shown, demand):
    path = write_book(tmp_path / "bar.ods", PLAIN | {"products": "product,demand (t)\nbar,20\nmuesli,5000"})
    patch(path, "content.xml", "<text:p>5000.0<", f"<text:p>{shown}<")
    assert biblend.load(path).demands.tolist() == [20, demand]


def test_spellings_of_masses():
    masses = {
        "25 kg bag": 25,
        "1,000 kg": 1000,
        "'000 t": 1e6,
        "2,5 kg": 2.5,
        "in kg": 1,
        "metric tons": 1000,
        "Mg": 1000,
    }
    assert {text: units.mass(text) for text in masses} == masses
    assert not any(map(units.mass, ("ton", "cwt", "kg DM", "25", "0 kg", "1,234 kg")))
    assert not any(map(units.is_unit, ("Mg", "25 kg", "such as per kg", "Vitamin G")))
    assert units.share("Mg/kg") == units.share("ppmw") == 1e-6


def checked(tmp_path, text):
    (tmp_path / "today.csv").write_text(text)
    return biblend.check(loaded(tmp_path), tmp_path / "today.csv")


@pytest.mark.parametrize(
    "text",
    [
        "product,material,amount,\nbar,oats,1.5,kg\n,flax,500,g\nmuesli,oats,3,t\n,flax,1,t",
        "product,material,amount\nbar,oats,1.5 kg\n,flax,500 g\nmuesli,oats,3 t\n,flax,1 t",
        "product,material,kg\nbar,oats,1.5\n,flax (g),500\nmuesli,oats,3\n,flax,1",
        "product,material,kg/t\nbar,oats,750\n,flax,250\nmuesli,oats,750\n,flax,250",
        "product,material,Dose (kg),Price,unit\nbar,oats,3,200,t\n,flax,1,6,kg\nmuesli,oats,3,200,t\n,flax,1,6,kg",
        "material,unit,bar (kg),muesli (kg)\noats,,1.5,3\nflax,g,500,1000",
        "material (kg),price,bar,muesli\noats,200,1.5,3\nflax,600,0.5,1\ncost per t (€),,300,300",
        "product,material,amount,price,per\nbar,oats,3,200,t\n,flax,1,6,kg\nmuesli,oats,3,200,t\n,flax,1,6,kg",
        "Today,,Moisture (%)\nproduct,material,amount\nbar,oats,3\n,flax,1\nmuesli,oats,3\n,flax,1",
        "material,bar,muesli,price,\noats,75,75,200,t\nflax,25,25,0.6,kg",
        "ingredient,oats,flax\nbar,75,25\nmuesli,75,25",
        ",kg,g\nfeed,oats,flax\nbar,1.5,500\nmuesli,3,1000",
    ],
)
def test_recipes_keep_their_units(tmp_path, text):
    assert checked(tmp_path, text).solution.fractions.tolist() == [[0.75, 0.25]] * 2


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("product,material,amount,unit\nbar,oats,600,\n,flax,500,g\nmuesli,oats,1,", "cell C2: 600 has no unit"),
        ("product,oats,flux\nbar,6 kg,1 kg\nmuesli,6 kg,1 kg", 'cell C1: unknown material "flux"'),
        ("product,material,fat (%)\nbar,oats,5\nmuesli,oats,5", "no column is headed"),
    ],
)
def test_a_recipe_in_doubt_is_refused(tmp_path, text, complaint):
    with pytest.raises(biblend.InputError, match=complaint):
        checked(tmp_path, text)


def test_a_column_of_a_recipe_that_is_not_used_is_named(tmp_path):
    found = checked(tmp_path, "product,material,kg,g\nbar,oats,6,0\n,flax,0,500\nmuesli,oats,1,0")
    assert 'not used: the column "g"' in found.warnings[-1]
