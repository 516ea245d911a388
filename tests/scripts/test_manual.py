"""The manual's links, examples and worked figures."""

import doctest
import itertools
import math
import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

import biblend

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def prose(page):
    return re.sub(r"^```.*?^```", "", text(page), flags=re.M | re.S)


def anchors(page):
    return {
        re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in re.findall(r"(?m)^#+ (.*)", prose(page))
    }


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_is_listed_and_its_links_lead_somewhere(page):
    assert page == PAGES[0] or f"(docs/{page.name}) |" in text(PAGES[0])
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / name if name else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{name}#{anchor}"


def test_the_python_page_has_every_name_and_its_examples_run(tmp_path, monkeypatch):
    assert [name for name in biblend.__all__ if f"`{name}`" not in text("python.md")] == []
    shutil.copytree(ROOT / "configs", tmp_path / "configs")
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testfile(str(ROOT / "docs/python.md"), module_relative=False, encoding="utf-8")
    assert attempted and not failed


def test_each_way_to_say_something_is_a_valid_problem():
    rows = re.findall(r"(?m)^\| [^|]+ \| `\[([\w.]+)\]`[^|]* \| `(.+)` \|$", text("how-to-say.md"))
    contents = "Ca P N protein dry_matter solids volume SiO2 Al2O3 Fe2O3 starch fat gloss"
    assert len(rows) == text("how-to-say.md").count("\n|") - 2
    for table, line in rows:
        spec = place = {
            "min_dose": 0.001,
            "conditions": {"oven": 1},
            "groups": {"gums": ["guar", "xanthan"]},
            "materials": {name: {"cost": 1} for name in ("resin", "hardener", "guar", "xanthan")},
            "properties": {name: {"terms": {"resin": 2, "guar": 1}} for name in contents.split()},
            "products": {"N": {"demand": 1}},
        }
        for key in table.split("."):
            place = place.setdefault(key, {})
        place |= tomllib.loads(line)
        assert biblend.to_dict(biblend.from_dict(spec))["format"] == 2


def radius(accuracy, batch, materials):
    return accuracy * math.sqrt(materials * (materials - 1)) / (batch - materials * accuracy)


@pytest.mark.parametrize("materials", [2, 3, 6])
def test_the_radius_for_a_scale_holds_for_any_recipe_and_is_nearly_reached(materials):
    recipes = np.vstack([np.eye(materials), np.random.default_rng(0).dirichlet(np.full(materials, 0.3), 200)])
    weighed = 50 * recipes[:, None] + list(itertools.product((-0.05, 0.05), repeat=materials))
    longest = np.linalg.norm(weighed / weighed.sum(axis=2, keepdims=True) - recipes[:, None], axis=2).max()
    assert longest == pytest.approx(radius(0.05, 50, materials)) and longest <= radius(0.05, 50, materials) + 1e-15


def test_the_worked_figures_for_a_scale(capsys):
    page = text("robustness.md")
    spec = tomllib.loads((ROOT / "biblend/formats/example.toml").read_text(encoding="utf-8"))
    for product in spec["products"].values():
        for requirement in product["requirements"].values():
            requirement["robust"] = True
    rows = re.findall(r"(?m)^\| ([\d.]+) \| ([\d.]+) \| ([\d.]+) \|", page)
    assert len(rows) == 4
    for accuracy, robustness, cost in np.array(rows, float).tolist():
        assert 0 <= robustness - radius(accuracy, 50, 6) < 1e-4
        assert biblend.solve(spec | {"robustness": robustness}).best.cost == pytest.approx(cost, rel=1.1e-4)
    exec(re.search(r"```python\n(.*?)```", page, re.S)[1], {})
    assert f"# {capsys.readouterr().out}" in page
