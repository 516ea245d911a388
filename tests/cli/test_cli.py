"""The command as a user meets it."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from books import write_book
from feed import run, saved

import biblend
from biblend.base import status_line as progress
from biblend.cli.main import COMMANDS, main
from biblend.solving.joint import search as linear

ROOT = Path(__file__).parents[2]
THREE = ROOT / "configs" / "three-materials.toml"


def imported_by(*words):
    script = """
import sys
from biblend.cli.main import main
try:
    main(sys.argv[1:])
finally:
    print(*sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script, *map(str, words)], capture_output=True, text=True, cwd=ROOT)
    assert "Traceback" not in done.stderr
    return set(done.stdout.splitlines()[-1].split())


def test_the_terminal_leads_with_the_recipes_as_a_grid(capsys):
    code, out, err = run(capsys, "solve", THREE)
    rows = [line.split() for line in out.splitlines()]
    assert (code, err) == (0, "")
    assert out.startswith("three materials: optimal")
    assert out.splitlines()[3] == "The cheapest recipes, with 3 materials: cost 144"
    assert rows[4:8] == [
        ["feed", "used"],
        ["corn", "51.0000%", "51"],
        ["peas", "30.0000%", "30"],
        ["soy", "19.0000%", "19"],
    ]
    assert ["cost", "per", "unit", "1.44"] in rows
    assert [row[:2] for row in rows if row[-1:] and row[-1].endswith("%")] == [["1", "300"], ["2", "150"], ["3", "144"]]


def test_a_mill_takes_two_screens_and_its_rates_are_sorted(capsys, tmp_path):
    spec = biblend.to_dict(biblend.load(ROOT / "configs" / "alloy.toml"))
    (product,) = spec["products"].values()
    spec["products"] = {f"alloy number {j}": product | {"demand": product["demand"] / 12} for j in range(12)}
    lines = run(capsys, "solve", saved(spec, tmp_path), "--counts", "cheapest")[1].splitlines()
    assert len(lines) < 100 and max(map(len, lines)) <= 120
    worth = [float(line.split()[-1]) for line in lines if " 1 unit " in line or " 1 percentage " in line]
    assert len(worth) == 10 and worth == sorted(worth)


def test_in_full_it_shows_every_count_with_its_requirements_and_stock(capsys):
    rows = [line.split() for line in run(capsys, "solve", THREE, "--full")[1].splitlines()]
    assert ["corn", "1", "0.75", "3"] in rows  # its price, and the range of it
    assert ["soy", "100.0000%", "25.0000%", "19.0000%"] in rows
    assert ["protein", "20", "50", "20", "20"] in rows
    assert ["peas", "30", "-", "-", "30"] in rows


def test_json_is_printed_and_saved(capsys, tmp_path):
    code, out, _ = run(capsys, "solve", THREE, "--json", "--out", tmp_path / "run", "--workers", 0)
    printed = json.loads(out)
    assert (code, printed["format"], printed["status"], printed["stopped_by"]) == (0, 1, "optimal", "gap")
    assert printed["front"][1]["recipes"] == {"feed": pytest.approx({"corn": 0.75, "soy": 0.25})}
    assert printed == json.loads((tmp_path / "run" / "result.json").read_text())


def test_unreachable_requirements_are_infeasible_and_no_input_error(capsys, tmp_path):
    path = tmp_path / "rich.toml"
    path.write_text(THREE.read_text().replace("min = 20", "min = 60"))
    code, out, _ = run(capsys, "solve", path, "--json")
    printed = json.loads(out)
    assert (code, printed["status"], printed["front"], printed["bounds"]) == (3, "infeasible", [], [None] * 3)


def test_no_time_gives_no_claim(capsys):
    code, out, _ = run(capsys, "solve", THREE, "--json", "--time-limit", 0)
    printed = json.loads(out)
    assert (code, printed["status"], printed["stopped_by"]) == (4, "unknown", "time")
    assert all(bound <= least for bound, least in zip(printed["bounds"], [300, 150, 144], strict=True))


def test_ctrl_c_writes_what_is_known(capsys, tmp_path, monkeypatch):
    search = linear.solve_jointly

    def interrupted(problem, controls, **_):
        os.kill(os.getpid(), signal.SIGINT)
        return search(problem, controls)

    monkeypatch.setattr(linear, "solve_jointly", interrupted)
    code, out, _ = run(capsys, "solve", THREE, "--out", tmp_path)
    assert (code, biblend.Result.load(tmp_path).stopped_by) == (130, "interrupt")
    assert "interrupted" in out


def test_progress_is_drawn_on_a_terminal_only(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setenv("TERM", "xterm")
    assert run(capsys, "solve", THREE)[2] == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    err = run(capsys, "solve", THREE)[2]
    assert "materials: best" in err
    assert err.endswith("\r\x1b[K")


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["solve", "absent.toml"], "absent.toml: cannot be read"),
        (["solv", THREE], 'did you mean "solve"?'),
        (["solve"], "PROBLEM"),
        (["solve", THREE, "--gap", "-1"], "gap: must be at least"),
        (["solve", THREE, "--gap", "nan"], "gap: expected a finite number"),
        (["solve", THREE, "--gap", "5"], "for 5% write 0.05"),
        (["solve", THREE, "--time-limit", "-1"], "time_limit: must be at least 0"),
        (["solve", THREE, "--workers", "-1"], "workers"),
        (["solve", THREE, "--out", THREE], "is a file"),
        (["solve", THREE, "--step", "0"], "step: must be above 0"),
        (["solve", THREE, "--step", "0.3"], 'the batch of "feed", 100, is no multiple of 0.3'),
        (["solve", THREE, "--step", "1e-20"], "take a coarser step"),
        (["solve", THREE, "--batch", "nan"], "batch: expected a finite number"),
        (["solve", THREE, "--materials", "0"], "materials: must be at least 1"),
        (["solve", THREE, "--explain-time", "-1"], "explain_time: must be at least 0"),
        (["solve", THREE, "--step", "1", "--step-for", "soy"], "expected a name, = and a number"),
        (["solve", THREE, "--step", "1", "--step-for", "soya=0.1"], 'did you mean "soy"?'),
        (["solve", THREE, "--step", "1", "--step-for", "soy=-1"], "step_for.soy: must be above 0"),
        (["solve", THREE, "--step-for", "soy=0.1"], "--step must give the others"),
        (["solve", THREE, "--unit", "%"], "unit: expected the name of a unit"),
        (["check", THREE, "absent.csv", "--tolerance", "wide"], "tolerance: expected a share"),
        (["check", THREE, "absent.csv", "--amount", "feed=1"], "unknown product with a free total"),
        (["check", THREE, "absent.csv"], "absent.csv: cannot be read"),
        (["report", "absent"], "absent: this is no folder"),
        (["report", THREE.parent], "neither result.json nor sweep.json"),
    ],
)
def test_bad_input_is_one_line_and_exit_2(capsys, words, expected):
    code, out, err = run(capsys, *words)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert expected in err


@pytest.mark.parametrize("words", [["--version"], ["--help"], *([command, "--help"] for command in COMMANDS)])
def test_help_and_version(capsys, words):
    with pytest.raises(SystemExit) as stopped:
        main(words)
    assert stopped.value.code == 0
    assert "biblend" in capsys.readouterr().out


def test_heavy_libraries_stay_off_the_start_up_path():
    heavy = {"numba", "dask", "distributed", "pyarrow", "highspy", "python_calamine", "xlsxwriter", "tomli_w"}
    assert not imported_by("solve", "--help") & (heavy | {"numpy"})
    for command, *more in (["solve"], ["cover"], ["check", "recipes.csv"]):
        assert not imported_by(command, ROOT / "pyproject.toml", *more) & heavy
    assert imported_by("solve", THREE) & heavy == {"highspy"}
    biblend.solve(curved := ROOT / "configs" / "gasoline.toml")  # so that the kernels are compiled
    assert imported_by("solve", curved, "--workers", 0) & heavy == {"numba"}


def test_a_linear_workbook_imports_nothing_for_models_formulas_or_toml(tmp_path):
    script = "import sys, biblend; biblend.load(sys.argv[1]); print(*sys.modules)"
    book = write_book(tmp_path / "feed.xlsx", {})
    imported = subprocess.check_output([sys.executable, "-c", script, book], text=True, cwd=ROOT).split()
    names = {name.rpartition(".")[2] for name in imported if name.startswith("biblend")}
    assert "reader" in names
    assert not names & {"toml_file", "models", "formulas", "derived", "fitted", "terms", "algebra"}
    assert not names & {"limit_layouts", "ratios", "ratio_names", "unit_phrases", "item_units", "sides"}


def test_python_mirrors_the_command():
    problem = biblend.load(THREE)
    for given in (problem, THREE, biblend.to_dict(problem)):
        assert biblend.solve(given).best.recipes == {"feed": pytest.approx({"corn": 0.51, "peas": 0.3, "soy": 0.19})}


def test_every_public_name_resolves():
    assert all(callable(getattr(biblend, name)) for name in biblend.__all__)


def test_the_alloy_example_has_its_published_cost():
    assert biblend.solve(ROOT / "configs" / "alloy.toml").best.cost == pytest.approx(2149.247891, rel=1e-4)
