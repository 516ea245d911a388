"""Formulas, ratios, groups, conditions, objectives and free totals in workbooks."""

import numpy as np
import pytest
from books import BASE, content, folder, refusal

import biblend
from biblend.formats.convert import convert

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MILL = {
    "materials": "Ingredient,Group,Price,Protein (%),DM (%),Ca (%),P (g/kg)\n"
    "oats,Cereal,1,10,90,0.1,4\nmaize,cereal; Starch,2,8,80,0.2,2\nsoy,Protein,3,44,88,0.3,6",
    "products": "product,demand\nhen,1\npig,2",
    "requirements": "product,property,min\nhen,protein,12",
}
FORMULA = {"requirements": "product,property,min\nhen,y,1"}
RECIPE = np.array([0.5, 0.25, 0.25])  # 18% protein, 87% DM, 0.175% Ca, 0.4% P, cost 1.75


@pytest.fixture
def mill(tmp_path):
    return lambda **sheets: folder(tmp_path / "mill", MILL | sheets)


def first_limit(path):
    need = biblend.load(path).products[0].requirements[0]
    return need.property.range_at(RECIPE, 0.0, False)[0], need.min, need.max


def told(path):
    return "\n".join(biblend.load(path).warnings)


def test_a_grid_with_a_ratio_a_group_and_the_cost(book):
    grid = "Nutrient,hen,,pig\n,Min,Max,Max\nca:p ratio,1.2,1.6\nCereal (%),,60,70\nPrice,,,2.5\nProtein (%),12"
    problem = content(path := book(**MILL | {"requirements": grid}))
    assert problem["groups"] == {"Cereal": ["oats", "maize"]}
    assert problem["properties"]["ca:p"] == {"formula": "10 * property.`Ca (%)` / property.`P (g/kg)`"}
    hen, pig = problem["products"].values()
    assert hen["requirements"] == {"ca:p": {"min": 1.2, "max": 1.6}, "Protein (%)": {"min": 12}}
    assert (hen["fractions"], pig["fractions"]) == ({"Cereal": {"max": 0.6}}, {"Cereal": {"max": 0.7}})
    assert pig["requirements"] == {"cost": {"max": 2.5}}
    assert 'no limit uses the column "DM (%)";' in told(path) and 'converted for "ca:p"' in told(path)


@pytest.mark.parametrize(
    ("requirements", "expected", "remark"),
    [
        ("product,property,min\nhen,Ca / P,1.2", (0.4375, 1.2), "so they were converted"),
        ("product,property,min\nhen,Ca (%):P (g/kg),1.2", (0.04375, 1.2), "were NOT converted"),
        ("product,property,min\nhen,Ca:protein (%),2", (0.175 / 18, 0.02), "to a plain ratio"),
        ("product,property,min\nhen,Ca:protein,2%", (0.175 / 18, 0.02), ""),
        ("product,property,min (%)\nhen,Ca:P,1.2", (0.4375, 1.2), 'as a plain ratio, not in "%"'),
        (",hen\n,min %\nCa:P,1.2", (0.4375, 1.2), 'as a plain ratio, not in "%"'),
        ("feed,Ca:P min\nhen,1.2", (0.4375, 1.2), ""),
        ("product,property,min\nAll,Ca:P,1\nhen,ca/p,1.2", (0.4375, 1.2), ""),
        ("product,property,min\nhen,starch:cereal,0.2", (1 / 3, 0.2), ""),
        ("product,property,min\nhen,price/DM,0.01", (1.75 / 87, 0.01), "were NOT converted"),
    ],
)
def test_ratios_and_their_units(mill, requirements, expected, remark):
    assert first_limit(path := mill(requirements=requirements))[:2] == pytest.approx(expected)
    assert remark in told(path)


@pytest.mark.parametrize(
    ("formula", "value", "remark"),
    [
        ("100 * property.protein / dm", 1800 / 87, ""),
        ("=COST / DM", 1.75 / 87, ""),
        ("`Protein (%)` * Oats + cereal - group.protein", 9.5, ""),
        ("ca - p", -3.825, 'takes "Ca (%)" in % and "P (g/kg)" in g/kg, which were NOT converted'),
        ("oven_heat * soy", 45, ""),
    ],
)
def test_a_formula_finds_its_names_loosely(mill, formula, value, remark):
    path = mill(**FORMULA, formulas=f"property,formula\ny,{formula}", conditions="condition,value\nOven heat (°C),180")
    assert first_limit(path)[0] == pytest.approx(value)
    assert remark in told(path)


def test_a_limit_on_a_formula_is_converted_to_its_unit(mill):
    formulas = "property,formula,unit\ny,100 * `protein (%)` / DM,%"
    assert first_limit(mill(formulas=formulas, requirements="product,property,min\nhen,y (g/kg),180"))[1] == 18


@pytest.mark.parametrize(
    "sheets",
    [
        {"formulas": "property,formula\ny,2 * fat", "requirements": BASE["requirements"] + "\nfeed,y,1"},
        {"requirements": BASE["requirements"] + "\nfeed,fat:protein,,1"},
        {"settings": "setting,value\nMinimise,Fat"},
    ],
)
def test_a_column_counts_as_used_whatever_uses_it(tmp_path, sheets):
    materials = "material,cost,protein,fat\nA,1,10,2\nB,3,50,"
    assert 'cell D3: the fat of "B" is blank' in refusal(folder(tmp_path, BASE | {"materials": materials} | sheets))
    assert told(folder(tmp_path, {"materials": materials + "4"})) == ""


@pytest.mark.parametrize(
    "sheets",
    [
        {"fractions": "product,material,max,max materials\nhen,grain,60%,1"},
        {"fractions": "feed,group,max (%),max_materials\nhen,Grain,60,1"},
        {"fractions": ",hen,\n,max,max ingredients\ngrain (%),60,1"},
        {"fractions": "product,material,max_materials\nhen,grain,1", "requirements": "feed,grain max\nhen,60"},
    ],
)
@pytest.mark.parametrize("groups", ["group,material\ngrain,oats\n,Maize", 'Name,Members\ngrain,"oats, maize"'])
def test_limits_on_a_group(mill, sheets, groups):
    problem = content(mill(groups=groups, **sheets))
    assert problem["groups"] == {"grain": ["oats", "maize"]}
    assert problem["products"]["hen"]["fractions"] == {"grain": {"max": 0.6, "max_materials": 1}}


def test_a_product_has_its_own_conditions(mill):
    models = "property,term,estimate\ny,soy*heat,1"
    problem = content(mill(**FORMULA, models=models, conditions="condition,value,product\nHeat,180\nheat,200,PIG"))
    assert (problem["conditions"], problem["products"]["pig"]["conditions"]) == ({"Heat": 180}, {"Heat": 200})


def test_an_objective_needs_no_costs(book):
    problem = content(book(materials="material,protein\nA,10\nB,50", settings="setting,value\nmaximize,Protein"))
    assert (problem["objective"], problem["materials"]["B"]) == ({"maximize": "protein"}, {"cost": 0})


@pytest.mark.parametrize(
    ("products", "demands"),
    [
        ("product,demand,min demand,max demand\nhen,,1,5\npig,2", [{"min": 1, "max": 5}, 2]),
        ("product,demand\nhen,Free\npig,2", [{}, 2]),
        ("product,demand_min (kg),demand_max (t)\nhen,100,\npig,-,2", [{"min": 100}, {"max": 2000}]),
    ],
)
def test_free_totals(mill, products, demands):
    assert [each["demand"] for each in content(mill(products=products))["products"].values()] == demands


@pytest.mark.parametrize(
    ("requirements", "least", "remark"),
    [
        ("product,property,total min (kg)\nhen,protein,160", 16, "times 0.1"),
        ("product,property,total_min,unit\nhen,P,2,t", 2000, "times 1000"),
        (",hen\n,min total (kg)\nprotein (%),160", 16, "times 0.1"),
        ("product,property,total_min\nhen,protein,160", 160, "read as the amount times its value in %"),
    ],
)
def test_a_total_is_the_amount_times_the_value(mill, requirements, least, remark):
    path = mill(products="product,demand_max (t)\nhen,9", requirements=requirements)
    assert list(content(path)["products"]["hen"]["requirements"].values()) == [{"total_min": least}]
    assert remark in told(path)


@pytest.mark.parametrize("limit", ["cost,2500", "Price (€/t),2500", "cost (€/kg),2.5"])
def test_a_cap_on_the_cost_is_converted_with_the_prices(mill, limit):
    materials = MILL["materials"].replace("Price", "Price (€/t)")
    path = mill(materials=materials, products="product,kg\nhen,1", requirements=f"product,property,max\nhen,{limit}")
    assert first_limit(path)[2] == 2.5


@pytest.mark.parametrize(
    ("sheets", "remark"),
    [
        ({"Groups": "Working groups\nnutrition,Ann"}, '"Groups"'),
        ({"Groups": "group,material\ncereals,wheat"}, 'unknown material "wheat"'),
        ({"Groups": "group,material\nall,A\nall,B"}, "not used, as nothing refers to it"),
        ({"Formulas": "formula,A,B\nF1,0.4,0.6"}, '"Formulas"'),
        ({"Conditions": "condition,value\nstorage,dry"}, 'expected a number, not "dry"'),
        ({"Conditions": "condition,value\nA,20"}, "not used, as nothing refers to it"),
        ({"materials": "material,Group,cost,protein\nA,B,1,10\nB,protein,3,50"}, ""),
    ],
)
def test_sheets_and_columns_of_the_users_own_change_nothing(tmp_path, sheets, remark):
    limits = {"ingredient limits": "material,max\nB,0.5"}
    path = folder(tmp_path / "own", BASE | limits | sheets)
    assert content(path) == content(folder(tmp_path / "plain", BASE | limits))
    assert remark in told(path) and bool(remark) == bool(told(path))


@pytest.mark.parametrize(
    ("sheets", "expected"),
    [
        (FORMULA | {"formulas": "property,formula\ny,Ca / Pp"}, 'formulas.csv, cell B2: unknown name "Pp"'),
        (FORMULA | {"formulas": "property,formula\ny,Ca +"}, "formulas.csv, cell B2: the formula ends"),
        (FORMULA | {"formulas": "property,formula\ny,"}, "formulas.csv, cell B2: the formula is blank"),
        (FORMULA | {"formulas": "property,formula\ny,Protein"}, "write property.`Protein (%)` or group.Protein"),
        (FORMULA | {"formulas": "property,formula\ny,z\nz,y"}, "formulas.csv, cell B2 (formula): formulas go in a"),
        (FORMULA | {"formulas": "property,formula\ny,Ca\ny,P"}, 'cell A3: the property "y" is given in row 2'),
        (FORMULA | {"formulas": "property,fromula\ny,Ca"}, "formulas.csv was not read, as it lacks the headings"),
        ({"formulas": "property,formula\nCa (%),P", "settings": "setting,value\nformat,2"}, "cell A2: "),
        ({"groups": "group,material\ng,rye", "fractions": "material,max\ng,0.5"}, "groups.csv, cell B2: unknown mat"),
        ({"groups": "group,material\n,oats", "settings": "setting,value\nformat,2"}, "cell A2: the group is blank"),
        ({"fractions": "material,max\ncereals,0.5"}, 'cell A2: unknown material or group "cereals"; did you mean'),
        ({"fractions": "material,max_materials\noats,1"}, "cell B2: max_materials is for a group"),
        ({"fractions": "material,min_materials\ncereal,1"}, "cell B2 (Cereal, min_materials): "),
        ({"requirements": "property,total_min\ncereal,1"}, "cell B2: total_min cannot go with a group"),
        ({"requirements": "feed,cereal max\nhen,0.5", "fractions": "feed,cereal max\nhen,0.4"}, "given in requirem"),
        ({"requirements": "product,property,min\nhen,Ca:K,1"}, 'cell B2: unknown property "Ca:K"'),
        ({"requirements": "product,property,max\nhen,cost,5%"}, "cell C2: a limit on the cost is a price"),
        ({"products": "product,demand,demand_max\nhen,1,5"}, "cell B2: a demand of 1 cannot also have a min"),
        ({"products": "product,demand_min,demand_max\nhen,7,5"}, "cell B2 (hen, demand, min): min 7"),
        ({"settings": "setting,value\nmaximize,protien"}, 'cell B2: unknown property "protien"'),
        ({"settings": "setting,value\nmaximize,Ca\nminimize,P"}, "cell A3 (objective): there can be one objective"),
        (
            FORMULA | {"formulas": "property,formula\ny,heat", "conditions": "condition,value,product\nheat,1,pig"},
            'requirements.csv, row 2 (y): "y" needs the condition "heat"',
        ),
    ],
    ids=lambda value: value[-25:] if isinstance(value, str) else "",
)
def test_a_fault_is_refused_by_sheet_and_cell(mill, sheets, expected):
    assert expected in refusal(mill(**sheets))


MAINS = "A-oats,0\n,B-maize,0\n,C-soy,0\n,D-heat,0\n,"


@pytest.mark.parametrize(
    ("terms", "value"),
    [
        *[
            (text, 1 / 32)
            for text in (MAINS + "ABC", "oats:maize:soy", "I(oats * maize * soy)", "* oats * maize * soy")
        ],
        *[
            (text, 1 / 32)
            for text in (
                MAINS + "AB(A-B)",
                "oats*maize*(-)",
                "I(oats * maize * (oats - maize))",
                '"cubic(oats, maize)"',
            )
        ],
        ("maize*oats*(-)", -1 / 32),
        ("oats:maize:I(oats - maize)", 1 / 32),
        *[(text, 1 / 16) for text in (MAINS + "A²B", MAINS + "A^2B", "I(oats^2):maize", "oats&RS*oats*maize")],
        *[(text, 180 / 32) for text in (MAINS + "ABCD", MAINS + "ABD(A-B)", "Oats*Maize*Soy*Heat")],
        ("oats*(heat-170)", 5),
        ('"heat(150,200)",5\n,oats*heat', 1.1),
        ("(heat-175)/25,5\n,oats*heat*heat", 1.02),
        ("((oats-0.1)/0.5)*((maize-0.2)/0.5)*((soy-0.2)/0.5)", 0.008),
        ("(0.7-oats)/0.8,0\n,(0.65-maize)/0.8,0\n,(0.45-soy)/0.8,0\n,oats*maize*soy", 1 / 32),
    ],
)
def test_cubic_terms_as_they_are_printed(mill, terms, value):
    path = mill(**FORMULA, models=f"property,term,estimate\ny,{terms},1", conditions="condition,value\nheat,180")
    assert first_limit(path)[0] == pytest.approx(value)


@pytest.mark.parametrize(
    "scales",
    [
        "property,scale,material,upper\ny,pseudo,oats,0.9\n,,maize,60%",
        "property,scale,material,min,max\ny,U_Pseudo,oats,0.1,0.9\n,,maize,0.1,0.6",
    ],
)
def test_pseudo_components_from_the_upper_limits(mill, scales):
    path = mill(**FORMULA, models="property,term,estimate\ny,oats*maize,1", scales=scales)
    assert first_limit(path)[0] == pytest.approx(0.8 * 0.7)


def test_a_plain_ratio_that_is_labelled_percent_is_refused(mill):
    sheets = {"requirements": "product,property,max\nhen,y (%),30", "formulas": "property,formula\ny (%),Ca / DM"}
    assert 'write "100 * (Ca / DM)"' in refusal(mill(**sheets))


def test_a_group_that_is_spelt_almost_alike_is_named(mill):
    materials = MILL["materials"].replace("cereal; Starch", "Cereals")
    path = mill(materials=materials, fractions="product,material,max\nhen,Cereal,0.5")
    assert 'NOT counted in the group "Cereal": the material "maize", in "Cereals"' in told(path)


def test_a_condition_in_a_percent_cell_is_told(mill):
    path = mill(**FORMULA, formulas="property,formula\ny,Ca * wet", conditions="condition,value\nwet,90%")
    assert '"wet" is 90%, and was read as 0.9' in told(path)


@pytest.mark.parametrize("demand", ["demand (t)\nhen,1\npig,2", "demand_max (t)\nhen,1\npig,2"])
def test_convert_keeps_the_units_or_says_that_it_cannot(mill, tmp_path, demand):
    source = mill(materials=MILL["materials"].replace("Price", "Price (€/t)"), products=f"product,{demand}")
    for target in (tmp_path / "a.xlsx", tmp_path / "a.ods", tmp_path / "a"):
        convert(source, target)
        assert biblend.load(target).units == ("t", "€")
    with pytest.warns(UserWarning, match='holds no units, so it does not say "t" and "€"'):
        convert(source, tmp_path / "a.toml")
