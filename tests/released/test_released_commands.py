"""A script written for 0.1.0, with every command, flag and exit code."""

import json
from pathlib import Path

import pytest
from pytest import approx

import biblend

RUN = "--time-limit 600 --json --workers 0 --no-pin --memory-limit 64GB"
WEIGHING = "--step 0.5 --batch 50 --materials 2"
FORM = "--method scan --strategy 1 --first short"
AMOUNTS = {"feed": {"corn": 37.5, "soy": 12.5}}
FILES = {"result.json", "recipes.xlsx", "report.html"}


def names(folder):
    return {file.name for file in Path(folder).iterdir()}


def test_version_and_help(command):
    assert command("--version") == f"biblend {biblend.__version__}\n"
    assert "solve" in command("--help") and "--gap" in command("solve -h")


@pytest.mark.parametrize("target", ["mine.toml", "mine.xlsx", "mine.ods", "mine"])
def test_init_and_convert(command, target):
    command(f"init {target}")
    command(f"convert feed.toml {target}", code=2)
    command(f"convert feed.toml {target} --force")
    assert biblend.load(target).materials == ("corn", "peas", "soy")
    command(f"init {target} --force")
    assert biblend.load(target).name == "biscuits"


def test_solve_and_report(command):
    printed = json.loads(command(f"solve feed.toml --gap 1e-6 --out mine --explain-time 60 {WEIGHING} {RUN}"))
    assert (printed["status"], printed["stopped_by"], printed["gap"]) == ("optimal", "gap", 1e-6)
    assert [point["cost"] for point in printed["front"]] == approx([300, 150, 144])
    assert printed["batches"]["amounts"] == AMOUNTS and len(printed["worth"]["limits"]) == 2
    assert printed.keys() >= {"format", "name", "bounds", "seconds", "counters", "problem"} and names("mine") >= FILES
    command("report mine --step 1 --batch 100 --materials 3")
    assert biblend.check("feed.toml", "mine/recipes.xlsx").solution.cost == approx(144)


def test_solve_without_recipes(command):
    Path("rich.toml").write_text(Path("feed.toml").read_text().replace("min = 20", "min = 60"))
    why_not = json.loads(command("solve rich.toml --json --explain-time 60", code=3))["why_not"]
    assert [(limit["subject"], limit["reachable"]) for limit in why_not["limits"]] == [("protein", approx(50))]
    assert json.loads(command("solve feed.toml --json --time-limit 0", code=4))["status"] == "unknown"
    assert "absent.toml" in command("solve absent.toml", code=2)


def test_check(command):
    printed = json.loads(command(f"check feed.toml solved --materials 2 --gap 1e-6 {RUN}"))
    assert (printed["passed"], printed["cost"], printed["saving"]) == (True, approx(150), approx(6))
    Path("today.csv").write_text("material,percent\ncorn,90\nsoy,10\n")
    assert "protein" in command("check feed.toml today.csv --time-limit 0", code=1)


def test_cover_and_combine(command):
    extent = "--accuracy 0.1 --within 0.01 --bounds vertex --gap 1e-3"
    coarse = json.loads(command(f"cover feed.toml {extent} --out mine --explain-time 0 {FORM} {RUN}"))["cover"]
    assert coarse == coarse | {"accuracy": 0.1, "within": 0.01, "bounds": "vertex", "complete": True}
    fine = json.loads(command(f"cover feed.toml --from mine --bounds lp --out mine --force {WEIGHING} {RUN}"))
    assert (fine["cover"]["accuracy"], fine["batches"]["amounts"]) == (0.05, AMOUNTS)
    again = json.loads(command(f"combine mine --out other {WEIGHING} {FORM} {RUN}"))
    assert again["regions"]["feed"]["ranges"] == fine["regions"]["feed"]["ranges"]
    assert again["batches"]["amounts"] == AMOUNTS and names("mine") >= FILES | {"cells"} and names("other") >= FILES


def test_sweep(command):
    printed = json.loads(command(f"sweep prices.toml --out mine {RUN}"))
    summary = {"name": "prices", "axes": ["materials.soy.cost"], "runs": 6, "finished": 6, "stopped_by": None}
    assert printed == printed | summary | {"statuses": {"optimal": 6}}


@pytest.mark.parametrize(
    "line",
    ["solve feed.toml", "cover feed.toml", "combine cover", "check feed.toml solved", "sweep prices.toml --out mine"],
)
def test_every_run_takes_every_place(command, line):
    assert "tcp://host:8786" in command(f"{line} --scheduler tcp://127.0.0.1:0", code=2)
    assert "absent.toml: cannot be read" in command(f"{line} --cluster absent.toml", code=2)
    assert "not allowed with" in command(f"{line} --scheduler-file scheduler.json --workers 1", code=2)
