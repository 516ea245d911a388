"""Problems in workbooks and CSV folders: as people save them, as they get them wrong, and converted."""

import csv
import shutil
import tomllib
import zipfile
from pathlib import Path

import pytest
import tomli_w
from books import BARE, BASE, FORMS, content, folder, patch, refusal

import biblend
from biblend.cli.main import main
from biblend.formats.convert import EXAMPLE, convert
from biblend.formats.sheets.numerals import parse_numeral
from biblend.problem.terms import parse_term

HERE = Path(__file__).parent


@pytest.mark.parametrize(
    ("sheets", "recipe", "cost"),
    [
        (
            {
                "materials": BASE["materials"] + "\nC,9,0",
                "requirements": "product,property,min\nfeed,protein,11",
                "settings": "setting,value\nmin_dose,0.05",
            },
            {"A": 0.95, "B": 0.05},
            1.10,
        ),
        (
            {"materials": BARE, "models": "property,term,coefficient\nprotein,B,50\nprotein,A,10"},
            {"A": 0.75, "B": 0.25},
            1.5,
        ),
        ({"requirements": "product,property,min,max\nfeed,protein,23.32,23.44"}, {"A": 0.667, "B": 0.333}, 1.666),
        (
            {
                "materials": "material,cost,min dose,protein\nA,1,,10\nB,3,3%,50",
                "requirements": "product,property,min\nfeed,protein,11",
                "settings": "setting,value\nMinimum dose (%),10",
            },
            {"A": 0.97, "B": 0.03},
            1.06,
        ),
    ],
    ids=["dose", "models by name", "narrow range", "own dose"],
)
def test_right_answers(book, sheets, recipe, cost):
    best = biblend.solve(book(**sheets)).best
    assert (best.recipes["feed"], best.cost) == (pytest.approx(recipe), pytest.approx(cost))


@pytest.mark.parametrize(
    "sheets",
    [
        {"materials": '"Prices, spring"\n\n,Ingredient , Price (€/kg),PROTEIN\n\n, A ,1,10\n,,,\n,B,3,50\n'},
        {"materials": "material,supplier,cost,protein,# code,notes\nA,Mill,€ 1.00,1e1,7,dry\nB,,3,'50,,12"},
        {"materials": "material,cost,protein\n,€/kg,g\nA,1,10\nmaterial,cost,protein\nB,3,50"},
        {"requirements": "Product,Maximum,Minimum,Property\nFEED,,20,Protein"},
        {"materials": BARE, "models": "Response,Term,Estimate,Std. Error\nprotein,b,50,0.1\n,a,10,NA"},
        {"Sheet1": "my own sums\n1,2", "recipes": "product,material,fraction\nfeed,A,1"},
    ],
)
@pytest.mark.filterwarnings("ignore:.*not used")
def test_messy_tables_read_like_clean_ones(book, sheets):
    clean = content(book())
    messy = biblend.to_dict(biblend.load(book(**sheets)))
    (name,) = messy["properties"]
    assert name.lower() == "protein"
    assert (messy["materials"], messy["properties"][name]) == (clean["materials"], clean["properties"]["protein"])
    assert messy["products"]["feed"]["requirements"] == {name: {"min": 20}}


@pytest.mark.parametrize(
    ("sheet", "text", "expected"),
    [
        ("materials", "material,cost,protein\nA,1,10\nB,3,", 'cell C3: the protein of "B" is blank'),
        ("materials", "material,cost,protein\nA,1,10\nB,,50", "cell B3 (B, cost): the cost is missing"),
        ("materials", "material,cost,protein\nA,1,10\nB,3,#N/A", 'cell C3: protein: expected a number, not "#N/A"'),
        ("materials", "material,cost,protein,stock\nA,1,10,#N/A\nB,3,50", "cell D2: available: expected a number"),
        ("materials", 'material,cost,protein\nA,"1,234",10\nB,3.5,50', 'cell B2: cost: "1,234" is ambiguous'),
        ("materials", "material,cost,protein\nA,1,5,10\nB,3,50", 'cell D2: "10" stands under no heading'),
        ("materials", "material,cost,protein\nA,1,10\nA,3,50", 'cell A3: the material "A" is given in row 2'),
        ("materials", "material,cost,protein\nA,1,10\n,3,50", "cell A3: the material is blank"),
        ("materials", "material,cost,protein,availble\nA,1,10,5", 'cell D1: no requirement uses the column "availble"'),
        ("materials", "material,cost,protein,max\nA,1,10,500", "cell D2 (A, max): expected a fraction"),
        ("materials", "material,cost,protein\nA,1,10%\nB,3,50", "cell C3: 50 is ambiguous"),
        ("materials", "material,protein\nA,10", 'no column is headed "cost"'),
        ("requirements", "product,property,min\nfeed,protein,20%", "cell C2: 20% is ambiguous"),
        ("requirements", "product,property,min,max\nfeed,protein,20,#N/A", "cell D2: max: expected a number"),
        ("requirements", "product,property,min,max\nfeed,protein,30,20", "cell C2 (protein, min): min 30"),
        ("requirements", "product,property,min\nfeed,protien,20", 'cell B2: unknown property "protien"; did you'),
        ("requirements", "product,property,min,mxa\nfeed,protein,20,30", 'cell D1: unknown heading "mxa"'),
        ("requirements", "product,property,min\nfeed,protein,20\nfeed,protein,9", "is given in row 2 already"),
        ("requirements", None, "there is no"),
        ("fractions", "product,material,max\nfeed,B,500", "cell C2 (B, max): expected a fraction from 0 to 1, not 500"),
        ("limits", "product,material,max\nfeed,C,0.5", 'cell B2: unknown material "C"'),
        ("fractoins", "x", 'is this "Fractions"?'),
        ("settings", "setting,value\nmin_dose,5", "cell B2 (min_dose): expected a fraction"),
        ("settings", "setting,value\nnovelty,5\nformat,3", "cell B3 (format): format 3 is later"),
        ("settings", "setting,value\nrobustnes,0.1", 'cell A2: unknown setting "robustnes"'),
        ("models", "property,term,coefficient\ny,I(A^4),1", 'cell B2: the term "I(A^4)" is of degree 4'),
        ("models", "property,term,coefficient\ny,AABB,1", 'cell B2: the term "AABB" is of degree 4'),
        ("models", "property,term,coefficient\ny,A:B,1\ny,B*A,1", "is given in row 2 already"),
        ("models", "property,term,coefficient\ny,A,", 'cell C2: the coefficient of "A" is blank'),
        ("models", "property,term,coefficient\nprotein,A,1", "already"),
        ("models", "property,term,coefficient\nproteim,A:B,1", 'no requirement uses "proteim"; did you mean'),
        ("scales", "property,scale,total\nprotein,amounts", "cell C2 (protein, total): the total is missing"),
        ("products", "product,demand\n" + "".join(f"P{j},1\n" for j in range(501)), "more than the limit of 500"),
    ],
    ids=lambda text: str(text)[-25:],
)
def test_what_is_wrong_or_ambiguous_is_refused_by_sheet_and_cell(book, sheet, text, expected):
    message = refusal(book(**{sheet: text}))
    assert expected in message
    assert sheet in message.lower().partition("book")[2]


def test_a_plain_limit_on_percent_cells_is_ambiguous(book):
    assert "cell C2: 20 is ambiguous" in refusal(book(materials="material,cost,protein\nA,1,10%\nB,3,50%"))


@pytest.mark.parametrize("header", ["salt (%)", "salt\uff08\uff05\uff09", "salt\n,,%"])
def test_small_plain_values_under_a_percent_heading_are_percent(book, header):
    materials = f"material,cost,{header}\nA,1,0.1\nB,3,0.5"
    path = book(materials=materials, requirements="product,property,min\nfeed,salt,0.2%")
    assert biblend.solve(path).best.recipes["feed"] == pytest.approx({"A": 0.75, "B": 0.25})
    path = book(materials=materials.replace("0.1", "0.1%"), requirements="product,property,min\nfeed,salt,0.2%")
    assert "0.5 is ambiguous" in refusal(path)


def test_percent_cells_and_percent_headings(book):
    problem = content(
        book(
            materials="material,cost,protein\nA,1,10%\nB,3,50%",
            requirements="product,property,min\nfeed,protein,20%",
            fractions="product,material,min (%),max (%)\nfeed,B,7,50%",
        )
    )
    assert problem["properties"]["protein"]["terms"] == {"A": 0.1, "B": 0.5}
    assert problem["products"]["feed"]["requirements"] == {"protein": {"min": 0.2}}
    assert problem["products"]["feed"]["fractions"] == {"B": {"min": 0.07, "max": 0.5}}


@pytest.mark.parametrize(
    "terms",
    [
        ("corn.meal", "`crème`", "corn.meal:creme"),
        ("A-corn meal", "B-Crème", "AB"),
        ("* corn meal", "* crème", "* corn meal * crème"),
        ("corn meal(Mixture)", "crème(Mixture)", "Corn Meal*Crème"),
    ],
)
def test_printed_models_in_pseudo_components(book, terms):
    path = book(
        materials="material,cost\ncrème,3\ncorn meal,1",
        models="property,term,coefficient\nprotein,{},10\n,{},20\n,{},8".format(*terms),
        scales="property,scale,material,lower\nprotein,Pseudo-components,corn meal,0.3\n,,crème,34%",
    )
    (y,) = biblend.load(path).properties
    values = [y.constant + y.linear @ x + x @ y.quadratic @ x for x in ([0.34, 0.66], [0.52, 0.48])]
    assert values == pytest.approx([10, 17])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[(text, 1234.5) for text in ("1,234.5", "1.234,5", "1 234,5", "1\xa0234,50 €", "1'234.5", "1,2345E+03")],
        *[("1,234,567", 1234567), ("0,125", 0.125), ("\u22127 %", -0.07), (".5", 0.5), ("-$2", -2)],
        *[(text, None) for text in ("1,23,4", "1.2.3", "-", "nan", "inf", "1_000", "<5", "5 kg", "1 2", "1,234,5")],
    ],
)
def test_numerals(text, value):
    numeral = parse_numeral(text)
    assert (numeral and (numeral.value, numeral.ambiguous)) == (value and (value, False))


@pytest.mark.parametrize(
    ("text", "costs"),
    [
        ("Prices, spring\nmaterial;cost;protein\r\nA;1,125;10,5\r\nB;3;50\r\n", [1.125, 3]),
        ("sep=;\nmaterial;cost;protein\nA;1.125;10\nB;3.5;50", [1.125, 3.5]),
        ("material\tcost\tprotein\nA, dry\t1,5\t10\nB\t3\t50", [1.5, 3]),
        ("material,cost,protein\nA,1.125,10\nB,3,50", [1.125, 3]),
        ("material;cost;protein\nA;1,125;10\nB;3;50", None),
        ("material;cost;protein\nA;1.125;10\nB;3;50", None),
        ("material;cost;protein\nA;1.125;10,5\nB;3;50", None),
    ],
)
def test_a_decimal_mark_is_taken_only_on_evidence(tmp_path, text, costs):
    path = folder(tmp_path, BASE | {"materials": text})
    if costs:
        assert biblend.load(path).cost.tolist() == costs
    else:
        assert "cell B2" in refusal(path) and "is ambiguous" in refusal(path)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *[("Crème fraîche", code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252", "mac_roman", "cp850")],
        ("Süßmolke €", "cp1252"),
        ("Mąka żytnia", "cp1250"),
        ("Пшеничная мука высшего сорта", "cp1251"),
    ],
)
def test_encodings(tmp_path, name, encoding):
    text = BASE["materials"].replace("A", name).replace("\n", "\r" if encoding == "mac_roman" else "\r\n")
    path = folder(tmp_path, BASE | {"materials": text}, encoding)
    assert biblend.load(path).materials == (name, "B")


def test_a_guessed_code_page_is_announced(tmp_path, capsys):
    path = folder(tmp_path, BASE | {"materials": BASE["materials"].replace("A", "maïs")}, "cp1252")
    assert main(["convert", str(path), str(tmp_path / "out.toml")]) == 0
    assert "was read as cp1252" in capsys.readouterr().err
    with pytest.warns(UserWarning, match="cp1252"):
        assert ["was read as cp1252" in each for each in biblend.load(path).warnings] == [True]


@pytest.fixture
def excel(tmp_path):
    convert(folder(tmp_path / "base", BASE), tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


COST_OF_B = '<c r="B7"><v>3</v></c>'


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        ('<c r="B7"><f>1+2</f><v></v></c>', "cell B7: cost: this is a formula that was never calculated"),
        ('<c r="B7"><f>1+2</f><v>0</v></c>', "cell B7: cost: this is a formula that was never calculated"),
        ("<c t='e'><v>#REF!</v></c>", 'cell B7: cost: expected a number, not "#REF!"'),
        (COST_OF_B + '<c r="XFD1048576"><v>1</v></c>', "row 1048576 and column XFD, past the limit"),
    ],
)
def test_excel_cells_that_hide_their_state(excel, new, expected):
    patch(excel, "xl/worksheets/sheet1.xml", COST_OF_B, new)
    assert expected in refusal(excel)


def test_a_workbook_that_unpacks_past_the_limit_is_refused(excel):
    with zipfile.ZipFile(excel, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet9.xml", bytes(129 * 2**20))
    assert "unpacks to 129 MB" in refusal(excel)


@pytest.mark.parametrize("suffix", [".xlsx", ".ods"])
def test_a_damaged_workbook_is_refused(excel, suffix):
    path = excel.with_name(f"cut{suffix}")
    path.write_bytes(excel.read_bytes()[:900])
    assert "damaged" in refusal(path)


def test_a_workbook_saved_by_libreoffice(tmp_path):
    """It has percent cells, a formula, a comment, a merged product and limit, and #N/A in a sheet to be skipped."""
    path = shutil.copy(HERE / "data" / "libreoffice.ods", tmp_path)
    problem = content(path)
    assert problem["materials"] == {"corn meal": {"cost": 1}, "crème": {"cost": 3}}
    assert problem["products"]["feed"]["requirements"] == {"protein": {"min": 0.2, "max": 0.4}, "fat": {"max": 0.4}}
    patch(path, "content.xml", 'table:name="# Fractions"', 'table:name="Fractions"')
    assert 'sheet "Fractions", cell C2: max: expected a number, not "#N/A"' in refusal(path)


def test_repeated_rows_are_counted_before_they_are_expanded(tmp_path):
    convert(EXAMPLE, path := tmp_path / "book.ods")
    patch(path, "content.xml", "<table:table-row>", '<table:table-row table:number-rows-repeated="999999999">')
    assert "past the limit" in refusal(path)


AWKWARD = {
    "notes": "Credit: two\nlines <&>",
    "materials": {name: {"cost": 0.1 + 0.2} for name in ("=1+1", "<b>", "007", "a;b,c", "Co", "CO", "#2 oil", "'=x")},
    "properties": {
        "cost": {"terms": {"Co": 1.125}},
        "notes": {},
        "@fat": {"terms": {"007": 1e-30}},
        "y": {"scale": "amounts", "total": 3, "terms": {"(Co-0.1)*<b>": 1, "CO*Co": 2, "Co:CO": 3, "Intercept": 4}},
    },
    "products": {
        "-1": {
            "demand": 1,
            "max_materials": 2,
            "requirements": {"y": {"min": 0, "robust": False}},
            "fractions": {"007": {"min_dose": 0.1}},
        }
    },
}


def with_parsed_terms(path):
    """A cubic keeps its terms as they were spelt, and `convert` may put their factors in another order."""
    spec = biblend.to_dict(biblend.load(path))
    for model in (model for model in spec["properties"].values() if "terms" in model):
        names = spec["materials"], None, spec.get("conditions", ())
        model["terms"] = {parse_term(text, *names): value for text, value in model["terms"].items()}
    return spec


@pytest.mark.parametrize("source", ["awkward", EXAMPLE, *sorted((HERE.parents[1] / "configs").glob("*.toml"))], ids=str)
@pytest.mark.filterwarnings("ignore:.*(has no term|no limit uses)")
def test_converting_through_every_form_loses_nothing(tmp_path, source):
    if source == "awkward":
        (source := tmp_path / "awkward.toml").write_text(tomli_w.dumps(AWKWARD))
    paths = [source, *(tmp_path / f"next{suffix}" for suffix in (*FORMS, ".toml"))]
    for step in range(4):
        convert(paths[step], paths[step + 1])
    assert with_parsed_terms(paths[-1]) == with_parsed_terms(source)
    first, last = tomllib.loads(source.read_text()), tomllib.loads(paths[-1].read_text())
    assert first.get("notes", source.read_text().splitlines()[0][2:]) in last["notes"]
    assert all(last["properties"][name].get("scale") == each.get("scale") for name, each in first["properties"].items())
    cells = [cell for file in paths[3].iterdir() for row in csv.reader(file.read_text().splitlines()) for cell in row]
    assert not [cell for cell in cells if cell.startswith(("=", "@"))]


def test_a_conversion_that_would_change_the_problem_writes_nothing(tmp_path):
    (source := tmp_path / "a.toml").write_text('materials."A " = { cost = 1 }\nproducts.P = { demand = 1 }')
    with pytest.raises(biblend.InputError, match=r'would change materials\."A "'):
        convert(source, tmp_path / "a.xlsx")
    assert list(tmp_path.iterdir()) == [source]


@pytest.mark.parametrize("suffix", [*FORMS, ".toml"])
def test_init_writes_the_example_and_never_overwrites_unasked(tmp_path, suffix, capsys):
    target = str(tmp_path / f"mine{suffix}")
    assert [main(["init", target, *force]) for force in ([], [], ["--force"])] == [0, 2, 0]
    assert "exists already" in capsys.readouterr().err
    assert content(target) == content(EXAMPLE)
