"""A limit goes to the product that the sheet names for it, and a row is a material only if it is one."""

import pytest
import tomli_w
from books import content, folder, patch, refusal, write_book

import biblend
from biblend.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

PLAIN = {
    "materials": "material,cost,solids,voc\nresin,4,60,30\nchalk,1,100,0\nwater,0.1,0,0",
    "products": "product,demand\nprimer,2\ntopcoat,1",
    "requirements": "product,property,min,max\nprimer,solids,40,55\ntopcoat,voc,,12",
    "fractions": "product,material,max\nprimer,chalk,0.3",
}


def told(tmp_path, **sheets):
    return "\n".join(biblend.load(folder(tmp_path, PLAIN | sheets)).warnings)


@pytest.mark.parametrize(
    "sheets",
    [
        {"requirements": ",property,min,max\nprimer,solids,40,55\ntopcoat,voc,,12"},
        {"requirements": "Paint,Test,LSL,Target,USL,Source\nprimer,solids,40,50,55,lab\ntopcoat,voc,,8,12,law"},
        {"requirements": "property,min,max\nprimer\nsolids,40,55\ntopcoat\nvoc,,12"},
        {"requirements": "primer\nproperty,min,max\nsolids,40,55\n\ntopcoat\nproperty,min,max\nvoc,,12"},
        {"requirements": "primer,min,max\nsolids,40,55\ntopcoat,min,max\nvoc,,12"},
        {"requirements": "product,property,min,max\nprimer\n,solids,40,\n,solids,,55\ntopcoat\n,voc,,12"},
        {"requirements": ",primer - min,primer-max,topcoat ≤\nsolids,40,55,\nvoc,,,12"},
        {"requirements": ",primer,,,topcoat\n,from,aim,to,to\nsolids,40,50,55,\nvoc,,,,12"},
        {"requirements": ",primer,topcoat\nMinimum\nsolids,40,\nMaximum\nsolids,55,\nvoc,,12"},
        {"requirements": ",primer,topcoat\nsolids,40 to 55,-\nvoc,-,<12"},
        {"requirements": PLAIN["requirements"] + "\nprimer,chalk,,30", "fractions": "product,material,max"},
        {"fractions": "primer\ningredient,max %\nchalk,30"},
        {"fractions": "Inclusion limits for the primer\ningredient,max %\nchalk,30"},
        {"fractions": "ingredient,max %,applies to\nchalk,30,primer"},
        {"fractions": "Max %,primer,topcoat\nchalk,30,-"},
        {"fractions": "Caps for primer\ningredient,Max in batch (%)\nchalk,30"},
        {"fractions": "ingredient,primer,topcoat\nchalk,30,-"},
        {
            "materials": "Item,Supplier,cost,solids,voc\nresin,Northern Resins,4,60,30\nchalk,Quarry Co,1,100,0\n"
            "water,The town,0.1,0,0"
        },
        {"materials": PLAIN["materials"].replace("\nwater", "\nAverage of solids,2.5,80,15\nwater")},
        {"materials": PLAIN["materials"] + "\nMin,0.1,0,0\nMax,4,100,30\nMedian,1,60,0\nØ,2,53,10\nStd. dev.,2,41,14"},
        {"products": PLAIN["products"] + "\nAll paints,3"},
        {"products": PLAIN["products"] + "\n,3"},
    ],
    ids=lambda sheets: "".join(sheets.values())[-60:],
)
def test_the_same_problem_is_read(tmp_path, sheets):
    assert content(folder(tmp_path / "own", PLAIN | sheets)) == content(folder(tmp_path / "plain", PLAIN))


@pytest.mark.parametrize("name", ["All grades", "(all)", "General", '"primer, topcoat"'])
def test_a_limit_may_be_for_several_products(tmp_path, name):
    problem = biblend.load(folder(tmp_path, PLAIN | {"fractions": f"product,material,max\n{name},chalk,0.3"}))
    assert [product.high[1] for product in problem.products] == [0.3, 0.3]


@pytest.mark.parametrize(
    ("fractions", "complaint"),
    [
        ("product,material,max\nAll enamels,chalk,0.3", 'unknown product "All enamels"'),
        ("All but for the primer\nmaterial,max\nchalk,0.3", 'names the product "primer"'),
        ("primer,max\nchalk,0.3\nenamel,max\nchalk,0.1", 'cell A3: unknown product "enamel"'),
        ("material,max,notes\nchalk,0.3,primer\nresin,0.5,", 'which limits are those of "primer"?'),
    ],
)
def test_a_product_in_doubt_is_refused(tmp_path, fractions, complaint):
    assert complaint in refusal(folder(tmp_path, PLAIN | {"fractions": fractions}))


def test_a_name_may_hold_a_word_for_a_side_or_a_sum(tmp_path):
    sheets = {
        "materials": "material,cost,solids,Max 304 (%)\nresin,4,60,80\nMax,1,100,",
        "products": "product,demand\n304,2\nCover Max,1\nTotal Care,3",
        "requirements": ",Cover Max min,Cover Max max,Total Care min\nsolids,70,90,65",
        "fractions": "product,material,max",
    }
    products = content(folder(tmp_path, sheets))["products"]
    assert products["304"]["fractions"] == {"resin": {"max": 0.8}} and not products["Cover Max"].get("fractions")
    assert products["Cover Max"]["requirements"] == {"solids": {"min": 70, "max": 90}}
    assert products["Total Care"]["requirements"] == {"solids": {"min": 65}}


@pytest.mark.parametrize(
    ("stock", "available"),
    [
        ("material,bin,stock\nchalk,a,1\nchalk,b,2\nchalk,Subtotal,3", 3),
        ("material,date,stock\nchalk,May,1\nchalk,June,2", None),
    ],
)
def test_lots_are_added_up_but_not_counts_and_a_bad_stock_costs_no_caps(tmp_path, stock, available):
    sheets = {name.replace("fractions", "caps"): text for name, text in PLAIN.items()} | {"inventory": stock}
    found = content(folder(tmp_path, sheets))
    assert found["materials"]["chalk"].get("available") == available
    assert found["products"]["primer"]["fractions"] == {"chalk": {"max": 0.3}}


def test_a_stock_that_is_merged_over_two_bins_counts_once(tmp_path):
    path = write_book(tmp_path / "paint.xlsx", PLAIN | {"stock": "material,bin,stock\nchalk,a,7\nchalk,b,"})
    merge = '</sheetData><mergeCells><mergeCell ref="C2:C3"/></mergeCells>'
    patch(path, "xl/worksheets/sheet5.xml", "</sheetData>", merge)
    assert biblend.load(path).available[1] == 7


@pytest.mark.parametrize("name", ["Supply", "Cap", "Limit (%)", "primer max"])
def test_a_property_that_sounds_like_a_limit_converts(tmp_path, name):
    spec = content(folder(tmp_path / "a", PLAIN))
    spec["properties"][name] = {"terms": {"resin": 0.5, "chalk": 0.25}}
    (tmp_path / "a.toml").write_text(tomli_w.dumps(spec | {"name": "paint"}))
    assert main(["convert", str(tmp_path / "a.toml"), str(tmp_path / "b")]) == 0
    assert content(tmp_path / "b") == spec


@pytest.mark.parametrize(
    ("sheets", "expected"),
    [
        ({"fractions": "Undercoat\ningredient,max %\nchalk,30"}, "its limits were taken for all"),
        ({"fractions": "Caps for the primer\ningredient,max %\nchalk,30"}, 'taken for "primer" alone'),
        ({"fractions": "ingredient,primer\nchalk,30%"}, "read as the greatest shares"),
        ({"fractions": "product,material,max\nall,chalk,0.3\nprimer,chalk,no limit"}, "so that for all products holds"),
        ({"requirements": "product,property,min,target\nprimer,voc,1,2"}, 'not used: the column "target"'),
        ({"stock": "material,lot,stock\nchalk,a,1\nchalk,b,2"}, 'several rows were added up: the material "chalk"'),
        ({"stock": "material,stock\nchalk,-"}, "taken as unlimited"),
        ({"materials": "material,cost,solids,voc,Available P\nresin,4,60,30,1\nchalk,1,100,0,2"}, '"Available P"'),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_each_guess_is_told(tmp_path, sheets, expected):
    assert expected in told(tmp_path, **sheets)


def test_a_material_that_only_sounds_like_a_summary_stays(tmp_path):
    path = folder(tmp_path, PLAIN | {"materials": PLAIN["materials"] + "\nMax,4,70,30\nTotal seal,5.1,90,30"})
    assert biblend.load(path).materials[-2:] == ("Max", "Total seal")


@pytest.mark.parametrize(("groups", "members"), [(("Solid", "", "Liquid"), 2), (("Solid", "", ""), 1)])
def test_a_group_that_is_named_once_holds_for_the_rows_below(tmp_path, groups, members):
    rows = zip(PLAIN["materials"].split("\n"), ("Material type", *groups), strict=True)
    sheets = {
        "materials": "\n".join(f"{b},{a}" for a, b in rows),
        "fractions": "product,material,max\nprimer,Total solid,0.9",
    }
    problem = biblend.load(folder(tmp_path, PLAIN | sheets))
    assert len(problem.groups["Solid"]) == members
    assert ("which is named above" in "".join(problem.warnings)) == (members == 2)


@pytest.mark.parametrize(
    "models",
    [
        "Response,resin,chalk,water,resin*chalk\ngloss,90,20,0,-30",
        "Response gloss\nTerm,Estimate,Std Error\nresin,90,1\nchalk,20,1\nwater,0,1\nresin*chalk,-30,1",
        "gloss,Estimate\nresin,90\nchalk,20\nwater,0\nresin:chalk,-30",
        "Component,gloss\nresin,90\nchalk,20\nwater,0\nresin*chalk,-30\nAdj R²,0.9",
    ],
)
def test_a_model_may_name_its_response_anywhere(tmp_path, models):
    found = content(folder(tmp_path, PLAIN | {"models": models}))["properties"]["gloss"]
    assert found == {"terms": {"resin": 90, "chalk": 20, "resin*chalk": -30}}


def test_a_coding_may_be_followed_by_its_role(tmp_path):
    plain = "property,term,estimate\ngloss,(resin-0.2)/0.7{0},9\n,(chalk-0.1)/0.7{0},2\n,water/0.7{0},1"
    found = [
        content(folder(tmp_path / str(number), PLAIN | {"models": plain.format(role)}))
        for number, role in enumerate(("", "(Mixture)", "&RS"))
    ]
    assert found[0] == found[1] == found[2]


def test_a_column_of_coefficients_with_stars_is_not_skipped(tmp_path):
    path = folder(tmp_path, PLAIN | {"models": "term,gloss,hiding\nresin,90,1*\nchalk,20,8**"})
    assert 'cell C2: coefficient: expected a number, not "1*"' in refusal(path)


def test_a_group_that_no_limit_names_may_have_its_own_step(tmp_path, capsys):
    rows = zip(PLAIN["materials"].split("\n"), ("group", "binder", "filler", "solvent"), strict=True)
    book, out = folder(tmp_path / "book", PLAIN | {"materials": "\n".join(map(",".join, rows))}), tmp_path / "run"
    assert (
        main(["solve", str(book), "--batch", "100", "--step", "1", "--step-for", "binder=0.1", "--out", str(out)]) == 0
    )
    assert "16.7" in capsys.readouterr().out.split()
    assert main(["report", str(out)]) == 0


def test_a_table_with_no_known_name_or_heading_is_still_found(tmp_path):
    own = PLAIN["materials"].replace("material,cost", "Stuff,Price per kg")
    sheets = {name: text for name, text in PLAIN.items() if name != "materials"}
    assert content(folder(tmp_path / "a", sheets | {"Sheet1": own})) == content(folder(tmp_path / "b", PLAIN))
    unpriced = {"materials": "rm_id,rm_name,solids,voc\nr1,resin,60,30\nr2,chalk,100,0"}
    problem = biblend.load(folder(tmp_path / "c", PLAIN | unpriced | {"settings": "setting,value\nminimize,voc"}))
    assert problem.materials == ("resin", "chalk")
