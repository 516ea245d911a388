"""Problems of format 2 through every form, and through the scan of a large TOML file."""

import tomllib

import pytest
import tomli_w
from books import FORMS, content
from feed import feed, saved

import biblend
from biblend.formats.convert import convert
from biblend.formats.sheets.book import open_book
from biblend.formats.toml_census import refuse_oversize

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LABORATORY = {
    "min_dose": 0.01,
    "objective": {"maximize": "gloss"},
    "conditions": {"heat": 180, "min": 2},
    "groups": {"wet, or oily": ["A", "lysine"], "idle": ["B"]},
    "materials": {"A": {}, "B": {}, "lysine": {}},
    "properties": {
        "lysine": {"terms": {"lysine": 78}},
        "Ca (%)": {"terms": {"A": 1, "B": 2}},
        "P (g/kg)": {"terms": {"A": 3, "B": 1, "lysine": 1}},
        "gloss": {"constant": 1, "terms": {"A*B*lysine": 2, "A*B*(A-B)": 3, "A*(heat-170.0)": 4}},
        "hard": {"scale": "pseudo", "total": 100, "upper": {"A": 80, "B": 70}, "terms": {"A*B": 1}},
        "loss": {"formula": "-property.lysine  *\n material.lysine + `wet, or oily` * min"},
        "one": {"formula": "1.0"},
    },
    "products": {
        "coat": {
            "demand": 2,
            "conditions": {"heat": 200},
            "requirements": {"Ca (%):P (g/kg)": {"min": 0.5}, "B/P (g/kg)": {"max": 1}, "loss": {"total_max": 3}},
            "fractions": {"wet, or oily": {"max": 0.9, "min_materials": 1, "max_materials": 1}},
        }
    },
}
FIELDS = feed(
    products={
        "wheat": {"demand": {}, "requirements": {"protein": {"min": 15, "total_min": 160}, "cost": {"max": 2}}},
        "beet": {"demand": {"min": 1, "max": 9}},
    }
)


@pytest.mark.parametrize("spec", [LABORATORY, FIELDS], ids=["laboratory", "fields"])
def test_converting_through_every_form_loses_nothing(tmp_path, spec):
    paths = [saved(spec, tmp_path), *(tmp_path / f"next{suffix}" for suffix in (*FORMS, ".toml"))]
    for step in range(4):
        convert(paths[step], paths[step + 1])
    assert content(paths[-1]) == content(paths[0])
    assert tomllib.loads(paths[-1].read_text())["format"] == 2


def test_a_formula_is_written_as_text(tmp_path):
    convert(saved(LABORATORY, tmp_path), tmp_path / "book")
    assert "\"'-property.lysine" in (tmp_path / "book" / "formulas.csv").read_text()


def test_a_problem_of_format_1_is_written_as_one(tmp_path):
    convert(saved(feed(format=2), tmp_path), tmp_path / "book.xlsx")
    grids = {sheet.name: sheet.grid for sheet in open_book(tmp_path / "book.xlsx")}
    assert list(grids) == ["Materials", "Models", "Scales", "Products", "Requirements", "Fractions", "Settings"]
    assert ["product", "property", "min", "max", "robust"] in grids["Requirements"]
    assert ["format", 1] in grids["Settings"]


def test_no_table_of_an_earlier_problem_stays_in_a_folder(tmp_path):
    convert(saved(LABORATORY, tmp_path), tmp_path / "book")
    convert(source := saved(feed(), tmp_path), tmp_path / "book", overwrite=True)
    assert content(tmp_path / "book") == content(source)
    assert biblend.load(tmp_path / "book").warnings == ()


INLINE = """
objective = { minimize = "y" }
groups = { g = ["A", 'B'], h = [
  "A", # ] "
] }
properties.y = { formula = "`a, }` + heat" }
properties."a, }".terms = { "A*B*(A-B)" = 1, "A*heat" = 2 }
products.p = { demand = 1, conditions = { heat = 1 }, fractions = { g = { max_materials = 1 } } }
"""


@pytest.mark.parametrize("text", [tomli_w.dumps(LABORATORY), tomli_w.dumps(FIELDS), INLINE], ids=len)
def test_the_scan_of_a_large_file_follows_format_2_to_its_end(text):
    text += "" if "[materials.A]" in text else "[materials.A]\n[materials.B]\n"
    text += "".join(f"[materials.m{i}]\ncost = 1\n" for i in range(300))
    assert len(biblend.from_dict(tomllib.loads(text)).materials) > 300
    refuse_oversize(text, "big")
    with pytest.raises(biblend.InputError, match="unknown table"):
        refuse_oversize(text + "[stranger.x]\n", "big")


def test_the_scan_counts_products_whose_names_start_alike():
    limits = {"fractions": {"A": {"max": 0.5}, "B": {"min": 0.1}}}
    text = tomli_w.dumps({"products": {"p" * length: limits for length in range(1, 502)}})
    with pytest.raises(biblend.InputError, match="more products than the limit of 500"):
        refuse_oversize(text, "big")
