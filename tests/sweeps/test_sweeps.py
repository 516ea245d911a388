"""Sweeps in this process: what they read, what they store, and what they refuse."""

import json
import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import biblend
from biblend.cli.main import main
from biblend.sweeps import dispatch
from biblend.sweeps.plan import read_plan

CONFIGS = Path(__file__).parents[2] / "configs"
FEED = CONFIGS / "three-materials.toml"


def sweep_file(folder, text):
    shutil.copy(FEED, folder / "feed.toml")
    (folder / "sweep.toml").write_text(f'problem = "feed.toml"\n{text}\n')
    return folder / "sweep.toml"


def values_of(path):
    plan = read_plan(path)
    return [plan.values(run) for run in range(plan.runs)]


def test_rows_hold_the_parameters_and_the_answers(tmp_path):
    result = biblend.sweep(sweep_file(tmp_path, "axes.materials.soy.cost = [3, 5]"), tmp_path / "out")
    assert (result.runs, result.statuses, result.stopped_by) == (2, {"optimal": 2}, None)
    rows = pq.read_table(tmp_path / "out/results").to_pylist()
    assert rows == result.table().to_pylist()
    assert [(row["run"], row["materials.soy.cost"], row["materials"]) for row in rows] == [
        (run, cost, count) for run, cost in enumerate([3, 5]) for count in (1, 2, 3)
    ]
    assert [row["cost"] for row in rows] == pytest.approx([300, 150, 144, 500, 200, 182])
    assert [row["bound"] for row in rows] == pytest.approx([row["cost"] for row in rows], rel=1e-4)
    assert {entry["material"]: entry["fraction"] for entry in rows[1]["recipes"]} == pytest.approx(
        {"corn": 0.75, "soy": 0.25}
    )
    assert pq.read_schema(next((tmp_path / "out/results").iterdir())).metadata[b"biblend.format"] == b"1"


def test_runs_that_fail_or_are_infeasible_are_rows(tmp_path):
    limits = "products.feed.requirements.protein"
    path = sweep_file(tmp_path, f"[[zip]]\n{limits}.min = [30, 60, 20]\n{limits}.max = [25, 70, 25]")
    result = biblend.sweep(path, tmp_path / "out")
    rows = result.table().to_pylist()
    assert [row["status"] for row in rows] == ["failed", "infeasible", "optimal", "optimal"]
    assert "protein" in rows[0]["error"] and rows[1]["cost"] is None
    assert result.first_error.startswith("run 0: ")


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("axes.min_dose = { from = 0, to = 0.3, step = 0.1 }", [[0], [0.1], [0.2], [0.3]]),
        ("axes.min_dose = { from = 0.2, to = 0.1, count = 3 }", [[0.2], [0.15], [0.1]]),
        ("axes.gap = { from = 1e-4, to = 1e-2, count = 3, log = true }", [[1e-4], [1e-3], [1e-2]]),
        ('[axes]\nmin_dose = [0, 0.1]\n"materials.soy.cost" = [1, 2]', [[0, 1], [0, 2], [0.1, 1], [0.1, 2]]),
        ("[zip]\nmin_dose = [0, 0.1]\nproducts.feed.demand = [1, 2]", [[0, 1], [0.1, 2]]),
    ],
)
def test_axes_are_lists_or_ranges_crossed_or_zipped(tmp_path, text, values):
    assert values_of(sweep_file(tmp_path, text)) == values


@pytest.mark.parametrize(
    "table",
    [
        b"scenario,materials.soy.cost,min_dose\nlow,2.5,0.1\nhigh,4,0.05\n",
        b"\xef\xbb\xbfPrices\r\n\r\nScenario; materials.Soy.cost ;min_dose\r\nlow;2,5;10%\r\nhigh;4;0,05\r\n;;\r\n",
        b"# Exported: 2023-11-03\n# Source: sales\nname,materials.soy.cost,min_dose\n"
        b"low,2.5,0.1\nhigh,4,0.05\nTotal,6.5,0.15\n",
    ],
)
@pytest.mark.filterwarnings("ignore:.*taken for a summary")
@pytest.mark.filterwarnings("ignore:.*above the headings")
def test_scenarios_come_from_a_table(tmp_path, table):
    (tmp_path / "table.csv").write_bytes(table)
    path = sweep_file(tmp_path, 'scenarios = "table.csv"')
    assert values_of(path) == [[2.5, 0.1], [4, 0.05]]
    assert read_plan(path).labels == ["low", "high"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("axes.materials.soya.cost = [1]", r'axes\.materials\.soya\.cost.*"soy"'),
        ("axes.materials.soy = [1]", r"materials\.soy.*name a value"),
        ("axes.products.feed.demand = [1, -2, 3]", r"products\.feed\.demand.*-2"),
        ("axes.min_dose = [0.1, nan]", "min_dose.*nan"),
        ('axes.min_dose = ["small"]', "min_dose.*small"),
        ("axes.min_dose = []", "min_dose.*1 to"),
        ("axes.gap = [0.1, 0]", "gap.*0"),
        ("axes.accuracy = [0.1]", "accuracy"),
        ('job = "cover"\naxes.strategy = [1, 3]', "strategy.*3"),
        ("axes.min_dose = { from = 0, to = 1, step = -1 }", r"min_dose\.step"),
        ("axes.min_dose = { from = 0, to = 1, step = 1e-300 }", "min_dose.*1 to"),
        ("[zip]\nmin_dose = [0, 0.1]\ngap = [0.1]", "min_dose has 2.*gap has 1"),
        ("zip.gap = [0.1]\naxes.gap = [0.1]", "gap.*twice"),
        ("format = 2", "format"),
        ("", "needs axes"),
    ],
)
def test_a_bad_axis_is_refused_before_anything_runs(tmp_path, text, message):
    with pytest.raises(biblend.InputError, match=f"sweep.toml.*{message}"):
        biblend.sweep(sweep_file(tmp_path, text), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_folder_takes_only_the_sweep_that_it_began_with(tmp_path):
    path, out = sweep_file(tmp_path, "axes.min_dose = [0, 0.1]"), tmp_path / "out"
    first = biblend.sweep(path, out).table()
    assert biblend.sweep(sweep_file(tmp_path, "# The same.\naxes.min_dose = [0.0, 0.1]"), out).table() == first
    with pytest.raises(biblend.InputError, match="the sweep has changed"):
        biblend.sweep(sweep_file(tmp_path, "axes.min_dose = [0, 0.2]"), out)
    sweep_file(tmp_path, "axes.min_dose = [0, 0.1]")
    (tmp_path / "feed.toml").write_text(FEED.read_text().replace("cost = 3", "cost = 4"))
    with pytest.raises(biblend.InputError, match="the problem has changed"):
        biblend.sweep(path, out)


def test_a_damaged_batch_is_named_and_then_done_again(tmp_path):
    path, out = sweep_file(tmp_path, "axes.min_dose = [0, 0.1]"), tmp_path / "out"
    costs = biblend.sweep(path, out).table(["run", "cost"])
    part = min((out / "results").iterdir())
    part.write_bytes(part.read_bytes()[:-20])
    with pytest.raises(biblend.InputError, match=f"{part.name}.*damaged"):
        biblend.sweep(path, out)
    part.unlink()
    assert biblend.sweep(path, out).table(["run", "cost"]) == costs


@pytest.mark.parametrize(("limit", "reason"), [({"time_limit": 0}, "time"), ({"memory_limit": "2MB"}, "memory")])
def test_a_sweep_that_meets_a_limit_goes_on_later(tmp_path, limit, reason):
    sweep = {"problem": biblend.load(FEED), "axes": {"min_dose": [0, 0.1]}}
    stopped = biblend.sweep(sweep, tmp_path, **limit)
    assert (stopped.stopped_by, stopped.finished) == (reason, 0)
    assert biblend.sweep(sweep, tmp_path).statuses == {"optimal": 2}


def test_a_run_that_keeps_killing_workers_becomes_a_row(tmp_path, monkeypatch):
    from biblend.runtime.interface import WorkerLost
    from biblend.sweeps.batch import BatchRunner

    class Fatal(BatchRunner):
        def run(self, runs, *limits):
            if 2 in runs:
                raise WorkerLost("lost")
            return super().run(runs, *limits)

    monkeypatch.setattr(dispatch, "BatchRunner", Fatal)
    result = biblend.sweep(sweep_file(tmp_path, "axes.materials.soy.cost = [3, 4, 5, 6, 7]"), tmp_path / "out")
    assert result.statuses == {"optimal": 4, "failed": 1}
    assert result.first_error == "run 2: its worker died 3 times"


def test_a_sweep_of_cover(tmp_path):
    path = sweep_file(tmp_path, 'job = "cover"\noptions.within = 0.05\naxes.accuracy = [0.1, 0.02]')
    kept = dict(zip(*biblend.sweep(path, tmp_path / "out").table(["run", "kept"]).to_pydict().values(), strict=True))
    assert 0 < kept[0] < kept[1]


@pytest.mark.parametrize(("name", "runs"), [("prices", 54), ("scales", 12)])
def test_the_examples_run_from_the_command_line(tmp_path, capsys, name, runs):
    assert main(["sweep", str(CONFIGS / f"sweeps/{name}.toml"), "--out", str(tmp_path), "--json", "--workers=0"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["finished"] == runs and summary["statuses"].keys() <= {"optimal", "infeasible"}
