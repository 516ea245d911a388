"""recipes.xlsx, report.html and the notebook's table. The pages are also laid out in Chromium, if it is installed."""

import html
import json
import re
import shutil
import subprocess
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from feed import feed, run, saved
from python_calamine import CalamineWorkbook

import biblend
from biblend.cli.main import main
from biblend.problem.measures import Units
from biblend.report import ternary

CONFIGS = Path(__file__).parents[2] / "configs"
LONG = "a_very_long_name_without_a_space_" * 3
NAMES = ["=1+1", "<b>", "\"'><script>alert(1)</script>&amp;", "http://localhost/", "{=A1}", LONG]
HOSTILE = {
    "name": "</title><b>",
    "materials": {name: {"cost": 1 + i, "available": 0.4} for i, name in enumerate(NAMES)},
    "properties": {name: {"terms": {name: 1}} for name in NAMES},
    "products": {name: {"demand": 1, "requirements": {each: {"min": 0.1} for each in NAMES}} for name in NAMES[:2]},
}


def sheets(folder):
    book = CalamineWorkbook.from_path(folder / "recipes.xlsx")
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """A folder of each kind."""
    root = tmp_path_factory.mktemp("runs")
    three = CONFIGS / "three-materials.toml"
    sweep = root / "sweep.toml"
    sweep.write_text(
        f'problem = "{three}"\n[axes]\n"materials.soy.cost" = [2, 3, 4]\n'
        '"products.feed.requirements.protein.min" = [20, 60]\nperturbation = ["all", "dosed"]'
    )
    commands = {
        "solve": ["solve", CONFIGS / "two-products.toml", "--step", 0.001],
        "cover": ["cover", three, "--within", 0.1, "--accuracy", 0.05],
        "sweep": ["sweep", sweep],
        "hostile": ["solve", saved(HOSTILE, root)],
        "infeasible": ["solve", saved(feed({"min": 60}), tmp_path_factory.mktemp("infeasible"))],
        "unknown": ["solve", three, "--time-limit", 0],
    }
    for name, words in commands.items():
        assert main([*map(str, words), "--workers", "0", "--out", str(root / name)]) in (0, 3, 4)
    return {name: root / name for name in commands}


def test_the_workbook_has_amounts_requirements_and_stock(capsys, tmp_path):
    run(capsys, "solve", CONFIGS / "three-materials.toml", "--out", tmp_path, "--batch", 20, "--step", 0.1)
    book = sheets(tmp_path)
    assert book["Recipes"][3:] == [
        ["product", "material", "amount", "share"],
        ["feed", "corn", 10.2, 0.51],
        ["feed", "peas", 6, 0.3],
        ["feed", "soy", 3.8, 0.19],
        ["Total", "", 20, 1],
    ]
    assert book["Overview"][-2] == ["cost per unit", pytest.approx(1.44)]
    assert book["Price ranges"][-1] == ["soy", 3, 2, "any"]
    assert book["Requirements"][-1] == ["feed", "protein", 20, "", 20, 20, 20, 0, "ok"]
    assert ["peas", 1.2, 30, 36, "", 30, 0, "ok"] in book["Stock"]
    assert [row[:2] for row in book["Front"][-3:]] == [[1, 300], [2, 150], [3, 144]]
    assert book["Alternatives"][-1] == pytest.approx(["feed", "soy", 1, 0.25, 0.19])
    assert ["peas: stock of 30", pytest.approx(-0.2), "1 unit more", pytest.approx(-0.06)] in book["Worth"]


def test_each_product_prints_on_a_page_of_its_own_under_a_dated_title(runs):
    rows = sheets(runs["solve"])["Recipes"]
    with zipfile.ZipFile(runs["solve"] / "recipes.xlsx") as archive:
        (page_end,) = re.findall(rb'<brk id="(\d+)"', archive.read("xl/worksheets/sheet1.xml"))
    assert [row[0] for row in rows[int(page_end) - 3 : int(page_end) + 1]] == ["floor", "Total", "", "trim"]
    assert re.search(r"\d{4}-\d\d-\d\d$", rows[0][0])


def test_a_batch_page_names_its_product_in_large_type_and_a_wide_sheet_lies_on_its_side(runs):
    with zipfile.ZipFile(runs["solve"] / "recipes.xlsx") as archive:
        recipes, needs, styles = map(
            archive.read, ("xl/worksheets/sheet1.xml", "xl/worksheets/sheet3.xml", "xl/styles.xml")
        )
    assert len(re.findall(rb'<mergeCell ref="A\d+:A\d+"', recipes)) == 2 and b'<sz val="20"' in styles
    assert [b'orientation="landscape"' in each for each in (recipes, needs)] == [False, True]


def test_a_star_says_where_it_is_the_worst_case_that_binds(capsys, tmp_path):
    out = run(capsys, "solve", saved(feed({"min": 20, "robust": True}, robustness=0.01), tmp_path))[1]
    assert "* at a limit; for protein, that is the worst case under dosing errors\n" in out
    assert "* at a limit\n" in run(capsys, "solve", saved(feed(), tmp_path))[1]


@pytest.mark.parametrize(
    ("protein", "caption"),
    [
        (20, "a recipe of A, B, as is the cheapest recipe."),
        (10, ", while the cheapest recipe is of A."),
    ],
)
def test_the_triangle_is_that_of_the_best_recipe_or_says_that_it_is_not(capsys, tmp_path, protein, caption):
    spec = feed({"min": protein}, min_dose=0.05)
    spec["materials"]["C"] = {"cost": 1.1}
    run(
        capsys,
        "cover",
        saved(spec, tmp_path),
        "--within",
        0.2,
        "--accuracy",
        0.2,
        "--workers",
        0,
        "--out",
        tmp_path / "c",
    )
    assert caption in (tmp_path / "c" / "report.html").read_text(encoding="utf-8")


def test_the_example_workbook_has_units_and_no_warning(capsys, tmp_path):
    for name in ("mine.xlsx", "mine.ods", "mine"):
        assert run(capsys, "init", tmp_path / name)[::2] == (0, "")
        problem = biblend.load(tmp_path / name)
        assert (problem.units, problem.warnings) == (Units("kg", "€"), ())


def test_units_are_kept_with_a_result_and_label_its_files(capsys, tmp_path):
    biblend.solve(replace(biblend.from_dict(feed(demand=2)), units=Units("t", "€"))).save(tmp_path)
    run(capsys, "report", tmp_path, "--unit", "kg")
    book = sheets(tmp_path)
    assert book["Recipes"][3:5] == [["product", "material", "amount (kg)", "share"], ["feed", "A", 1500, 0.75]]
    assert book["Stock"][3][:4] == ["material", "price (€/t)", "used (t)", "cost (€)"]
    assert re.findall("<h2>(.*?)</h2>", (tmp_path / "report.html").read_text("utf-8"))[0].endswith("cost 3 €")


def test_a_sweep_ends_with_a_summary_and_leaves_a_page_that_is_the_users(capsys, tmp_path):
    path = tmp_path / "sweep.toml"
    path.write_text(
        f'problem = "{saved(feed(), tmp_path).name}"\naxes.products.feed.requirements.protein.min = [20, 30]'
    )
    out = run(capsys, "sweep", path, "--out", tmp_path / "run", "--workers", 0)[1]
    assert "Minimum protein of feed from 20 to 30: cost 1.5 to 2\n  " in out and "B in feed 25.0% to 50.0%" in out
    page = tmp_path / "run" / "report.html"
    assert "How the recipes move with the minimum protein of feed" in page.read_text()
    page.write_text("mine")
    code, _, err = run(capsys, "sweep", path, "--out", tmp_path / "run", "--workers", 0)
    assert (code, page.read_text(), "not replaced" in err) == (0, "mine", True)


def test_a_breach_after_rounding_is_on_the_batch_sheet_and_the_page(capsys, tmp_path):
    run(capsys, "solve", saved(feed({"min": 23.32, "max": 23.44}), tmp_path), "--out", tmp_path, "--step", 0.01)
    assert "BREACH feed: protein at least 23.32" in str(sheets(tmp_path)["Recipes"])
    assert "Breach: feed: protein at least 23.32" in (tmp_path / "report.html").read_text()


def test_no_recipe_of_an_earlier_run_outlives_an_infeasible_one(capsys, tmp_path):
    for limit in (20, 60):
        run(capsys, "solve", saved(feed({"min": limit}), tmp_path), "--out", tmp_path)
    assert list(sheets(tmp_path)) == ["Front", "Why not"]


def test_names_stay_text_in_the_workbook(runs):
    assert {row[1] for row in sheets(runs["hostile"])["Recipes"]} >= set(NAMES)
    with zipfile.ZipFile(runs["hostile"] / "recipes.xlsx") as archive:
        assert not [name for name in archive.namelist() if re.search(rb"<f[ >]|<hyperlink", archive.read(name))]


def test_a_notebook_shows_a_table_of_text():
    table = biblend.solve(HOSTILE)._repr_html_()
    assert set(re.findall(r"<(\w+)", table)) == {"p", "strong", "table", "thead", "tbody", "tr", "th", "td"}
    assert set(map(html.unescape, re.findall("<td>(.*?)</td>", table))) >= {*NAMES, "0.1", "cost"}
    assert "infeasible" in biblend.solve(feed({"min": 60}))._repr_html_()


@pytest.mark.parametrize("kind", ["solve", "cover", "infeasible"])
def test_report_draws_the_same_again(runs, kind, capsys):
    page, book = (runs[kind] / "report.html").read_text(), sheets(runs[kind])
    for name in ("report.html", "recipes.xlsx"):
        (runs[kind] / name).unlink()
    assert run(capsys, "report", runs[kind])[0] == 0
    assert ((runs[kind] / "report.html").read_text(), sheets(runs[kind])) == (page, book)


def test_report_takes_another_point_and_keeps_the_step(capsys, tmp_path):
    run(capsys, "solve", CONFIGS / "three-materials.toml", "--out", tmp_path, "--step", 10)
    run(capsys, "report", tmp_path, "--materials", 2)
    assert [row[1:3] for row in sheets(tmp_path)["Recipes"][4:6]] == [["corn", 70], ["soy", 30]]


@pytest.mark.parametrize(
    ("kind", "change"),
    [
        ("solve", {"worth": {"limits": [{"limit": "x"}]}}),
        ("solve", {"worth": {"price_ranges": {"acrylic": 3}}}),
        ("solve", {"batches": {"asked": {"step": -1}}}),
        ("infeasible", {"why_not": 3}),
        ("cover", {"regions": {"feed": {"ranges": {"corn": 1}}}}),
    ],
)
def test_a_damaged_result_is_not_drawn(runs, kind, change, capsys, tmp_path):
    (tmp_path / "result.json").write_text(json.dumps(json.loads((runs[kind] / "result.json").read_text()) | change))
    code, _, err = run(capsys, "report", tmp_path)
    assert (code, f"result.json: {next(iter(change))}" in err) == (2, True)


def test_numbers_that_scenarios_change_together_are_drawn_by_scenario(capsys, tmp_path):
    (tmp_path / "markets.csv").write_text("scenario,materials.A.cost,materials.B.cost\n<b>,1,3\n=1+1,2,9")
    (tmp_path / "sweep.toml").write_text(f'problem = "{saved(feed(), tmp_path).name}"\nscenarios = "markets.csv"')
    run(capsys, "sweep", tmp_path / "sweep.toml", "--out", tmp_path / "run", "--workers", 0)
    run(capsys, "report", tmp_path / "run")
    page = (tmp_path / "run" / "report.html").read_text()
    assert re.findall("<h2>Cost against (.*?)</h2>", page) == ["scenario"]
    assert re.findall("<title>cost (.*?)</title>", page) == ["1.5", "3.75"]
    assert "<b>" not in page


@pytest.mark.parametrize("most", [0, 10])
def test_a_cell_is_drawn_where_it_lies(most, monkeypatch):
    monkeypatch.setattr(ternary, "_MOST_TRIANGLES", most)
    cell = np.array([[[1, 0, 0], [0.5, 0.5, 0], [0.5, 0, 0.5]]])
    svg = ternary.ternary(lambda: iter([cell]), "ABC", np.array([[0, 0, 1.0]]))
    path = re.search(r'd="([^"]*)" class="cells"', svg)[1]
    x, y = np.array(re.findall(r"([\d.]+) ([\d.]+)", path), float).T
    assert [x.min(), x.max(), y.min(), y.max()] == pytest.approx([20, 170, 160, 290], abs=4)
    assert 'cx="170.0" cy="30.2"' in svg


MEASURE = """<body><pre></pre><script>
const found = [];
function measure(frame) {
  const page = frame.contentDocument, root = page.documentElement, all = query => [...page.querySelectorAll(query)];
  all("details").forEach(details => details.open = true);
  const box = element => element.getBoundingClientRect(), seen = element => box(element).width > 0;
  const spans = all(".requirement").map(row => [".span", ".allowed"].map(part => box(row.querySelector(part))));
  found.push({
    name: frame.name, width: +frame.width, overflow: root.scrollWidth - root.clientWidth, text: page.body.innerText,
    tags: [...new Set(all("*").map(element => element.localName))],
    loaded: frame.contentWindow.performance.getEntriesByType("resource").length + all("[src], [href]").length,
    cut: all("svg text").filter(text => box(text).left < 0 || box(text).right > root.clientWidth).length,
    dots: all(".plot circle:not(.none)").filter(seen).length, bounds: all(".plot .bound").length,
    cells: all(".cells").filter(seen).length, ranges: all(".ranges .span").filter(seen).length,
    inside: spans.map(([span, allowed]) => span.left > allowed.left - 0.5 && span.right < allowed.right + 0.5),
  });
  document.querySelector("pre").textContent = JSON.stringify(found);
}
</script>"""


@pytest.fixture(scope="module")
def laid_out(runs, tmp_path_factory):
    """What Chromium makes of each page, by its kind and width, with no network to be had."""
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not browser:
        pytest.skip("Chromium is not installed")
    harness = tmp_path_factory.mktemp("browser") / "harness.html"
    frames = (
        f'<iframe name="{name}" width="{width}" src="{folder.as_uri()}/report.html" onload="measure(this)"></iframe>'
        for name, folder in runs.items()
        for width in (340, 1280)
    )
    harness.write_text(MEASURE + "".join(frames))
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--allow-file-access-from-files", "--dump-dom"]
    flags += ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command = [browser, *flags, f"--user-data-dir={harness.parent}", harness.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    pages = json.loads(html.unescape(re.search("<pre>(.*?)</pre>", dom, re.DOTALL)[1]))
    assert len(pages) == 2 * len(runs)
    return {(page["name"], page["width"]): page for page in pages}


def test_every_page_fits_its_window_and_loads_nothing(laid_out):
    faults = {key: (page["overflow"], page["cut"], page["loaded"]) for key, page in laid_out.items()}
    assert faults == dict.fromkeys(laid_out, (0, 0, 0))


@pytest.mark.parametrize("width", [340, 1280])
def test_the_pages_show_what_they_should(laid_out, width):
    solve, cover, sweep = (laid_out[name, width] for name in ("solve", "cover", "sweep"))
    assert (solve["dots"], solve["bounds"] > 0, solve["inside"]) == (3, True, [True] * 18)
    assert all(words in solve["text"] for words in ("231.1", "Stock used", "urethane", "These rates are local"))
    assert (cover["cells"], cover["ranges"]) == (1, 3)
    assert sweep["dots"] >= 6
    assert all(words in sweep["text"] for words in ("Cost against price of soy", "6 infeasible"))
    assert "50 is the most reachable" in laid_out["infeasible", width]["text"]


def test_names_stay_text_in_the_page(laid_out):
    page = laid_out["hostile", 1280]
    assert all(name in page["text"] for name in [*NAMES, HOSTILE["name"]])
    assert not {"b", "script", "a"} & set(page["tags"])
