"""Reports show figures in the units that the workbook has them in."""

import re

import pytest
from books import BASE, folder
from feed import feed, run, saved
from python_calamine import CalamineWorkbook

import biblend
from biblend.formats.convert import convert

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def field(tmp_path, content="N (%),40", limit="100,kg", demand="demand_max (kg)\nfield,1000"):
    """Of 40% N at 2 € per kg, 100 kg take 250 kg and cost 5 € each."""
    heading, value = content.split(",")
    sheets = {
        "materials": f"material,cost (€/kg),{heading}\nurea,2,{value}\nsand,1,0",
        "products": f"product,{demand}",
        "requirements": f"product,property,total_min,unit\nfield,N,{limit}",
    }
    return folder(tmp_path / "field", sheets)


def words(text):
    return " ".join(text.split())


@pytest.mark.parametrize("demand", ["demand_max (kg)\nfield,1000", "demand_max (t)\nfield,1"])
@pytest.mark.parametrize(
    ("content", "limit", "least", "unit", "rate"),
    [
        ("N (%),40", "100,kg", 100, "kg", -5),
        ("N,40%", "100,kg", 100, "kg", -5),
        ("N (g/kg),400", "0.1,tonnes", 0.1, "t", -5000),
        ("N (mg/kg),400", "100,g", 100, "g", -5),
        ("N (ppm),0.4", "100,mg", 100, "mg", -5),
        ("N (MJ/kg),0.4", "100,MJ", 100, "MJ", -5),
    ],
)
def test_a_total_is_in_the_unit_of_its_limit(capsys, tmp_path, demand, content, limit, least, unit, rate):
    out = run(capsys, "solve", field(tmp_path, content, limit, demand), "--workers", 0, "--out", tmp_path / "run")[1]
    phrase = f"field: total N at least {least} {unit}"
    assert f"total N ({unit}) {least}*" in words(out) and f"{phrase} {rate} 1 {unit} less -5" in words(out)
    for name in ("report.html", "recipes.xlsx"):  # They are made again from the stored result.
        (tmp_path / "run" / name).unlink()
    run(capsys, "report", tmp_path / "run")
    book = CalamineWorkbook.from_path(tmp_path / "run" / "recipes.xlsx")
    row = book.get_sheet_by_name("Requirements").to_python()[4]
    assert row[1:5] == [f"total N ({unit})", pytest.approx(least), "", pytest.approx(least, rel=1e-4)]
    assert book.get_sheet_by_name("Worth").to_python()[4][:3] == [phrase, pytest.approx(rate), f"1 {unit} less"]
    page = (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    assert phrase in page and f"<strong>total N ({unit})</strong>" in page


def test_why_not_and_check_give_totals_as_masses(capsys, tmp_path):
    path = field(tmp_path, demand="demand (kg)\nfield,200")
    assert "total N at least 100 kg; 80 kg is the most reachable (20 kg less)" in run(capsys, "solve", path)[1]
    (tmp_path / "today.csv").write_text("material,percent\nurea,75\nsand,25")
    out = words(run(capsys, "check", path, tmp_path / "today.csv")[1])
    assert "at least 100 kg, but it comes to 60 kg" in out and "total N (kg) 100 60 60 -40 BREACH" in out
    assert "BREACH" not in run(capsys, "check", path, tmp_path / "today.csv", "--tolerance", 0.5)[1]


def test_a_total_with_no_unit_is_shown_in_that_of_the_demand(capsys, tmp_path):
    assert "total N at least 100 kg" in run(capsys, "solve", field(tmp_path, limit="10000,"))[1]


def test_percent_cells_and_a_row_of_units_are_shown_with_their_units(capsys, tmp_path):
    sheets = {
        "materials": "material,cost,protein,Ca,Lys (dig)\n,,,g/kg\nA,1,10%,4,1\nB,3,50%,8,5",
        "requirements": "product,property,min\nfeed,protein,20%",
    }
    path = folder(tmp_path / "feed", BASE | sheets)
    out = words(run(capsys, "solve", path)[1])
    assert "protein (%) 20* Ca (g/kg) 5 Lys (dig) 2" in out
    assert "protein at least 20% -0.05 1 percentage point less" in out
    with pytest.warns(UserWarning, match=r'in place of the figures "protein \(%\)", "Ca \(g/kg\)"'):
        convert(path, tmp_path / "feed.toml")
    with pytest.warns(UserWarning, match="give its limits as fractions"):
        axes = {"products.feed.requirements.protein.min": [18]}
        biblend.sweep({"problem": path, "axes": axes}, tmp_path / "run", workers=0)


def test_a_sweep_has_the_currency_and_the_units_of_its_axes(capsys, tmp_path):
    field(tmp_path)
    (tmp_path / "sweep.toml").write_text('problem = "field"\naxes.materials.urea.cost = [2, 4]')
    out = run(capsys, "sweep", tmp_path / "sweep.toml", "--out", tmp_path / "run", "--workers", 0)[1]
    assert "Best: cost 500 €, with price of urea = 2 €/kg." in out
    assert "Price of urea from 2 to 4 €/kg: cost 500 to 1000 €" in out
    page = (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    assert all(f">{text}<" in page for text in ("least cost (€)", "cost (€)", "price of urea (€/kg)", "cost 500 €"))


def test_a_material_has_one_colour_in_the_charts_of_a_sweep(capsys, tmp_path):
    spec = feed(materials={"A": {"cost": 1}, "B": {"cost": 3}, "C": {"cost": 2}})
    spec["products"]["lean"] = {"demand": 1, "fractions": {"B": {"max": 0}}}
    biblend.sweep({"problem": spec, "axes": {"materials.A.cost": [1, 9]}}, tmp_path, workers=0)
    run(capsys, "report", tmp_path)
    keys = re.findall(r'<i class="(s\d)"></i>([ABC])<', (tmp_path / "report.html").read_text(encoding="utf-8"))
    assert (len(keys), len(set(keys))) == (5, 3)


def test_the_amounts_of_a_batch_line_up(capsys, tmp_path):
    spec = feed(materials={"A": {"cost": 1}, "B": {"cost": 3}, "C": {"cost": 2}})
    spec["products"]["feed"]["fractions"] = {"C": {"min": 0.01}}
    out = run(capsys, "solve", saved(spec, tmp_path), "--batch", 100, "--step", 0.5, "--step-for", "C=0.01")[1]
    assert "A 73.50 B 25.50 C 1.00 total 100.00" in words(out)
