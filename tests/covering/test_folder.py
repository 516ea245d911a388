"""The commands and a run's folder, as a user meets them."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from promise import assert_covered, kept_cells

import biblend
from biblend.cli.main import main
from biblend.covering import lists

PROBLEM = str(Path(__file__).parents[2] / "configs/cocktail.toml")
OTHER = str(Path(PROBLEM).with_name("three-materials.toml"))
VERTEX = ["--bounds", "vertex", "--accuracy", "0.05", "--within", "0.01"]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(lists, "BATCH_ROWS", 100)
    assert main(["cover", PROBLEM, *VERTEX, "--out", str(tmp_path / "run")]) == 0
    assert "rejected by Pareto" in capsys.readouterr().out
    return tmp_path / "run"


def refusal(capsys, *words):
    assert main([str(word) for word in words]) == 2
    error = capsys.readouterr().err
    assert error.count("\n") == 1
    return error


def table(path):
    return pa.ipc.open_file(path).read_all()


def test_the_tables_say_what_the_result_says(run):
    stored, result = json.loads((run / "result.json").read_text()), biblend.CoverResult.load(run)
    assert stored["status"] == "feasible" and stored["stopped_by"] == "accuracy"
    for number, (product, region) in enumerate(stored["regions"].items(), 1):
        cells, vertices, kept = (table(run / f"cells/{number}-{name}.arrow") for name in ("cells", "vertices", "kept"))
        assert cells.schema.metadata[b"biblend.product"].decode() == product
        assert cells.column_names == ["face", "vertices", "cost", "use:orange"]
        assert (len(cells), len(vertices)) == (region["listed"], region["listed_vertices"])
        assert cells.filter(kept["kept"]).equals(result.cells(product))
        assert vertices.equals(result.vertices(product))
        assert len(result.cells(product)) == region["kept"] == region["listed"] - region["rejected"]["combination"]
        points = np.array(vertices["fractions"].to_pylist())
        assert len(np.unique(points.round(9), axis=0)) == len(points)
        used = np.array(result.cells(product)["vertices"].to_pylist())
        spans = np.column_stack([points[used[used >= 0]].min(axis=0), points[used[used >= 0]].max(axis=0)])
        assert spans.tolist() == list(region["ranges"].values())


def test_a_run_in_memory_gives_the_same_cells(run):
    result = biblend.cover(PROBLEM, bounds="vertex", accuracy=0.05, within=0.01)
    assert kept_cells(result) == kept_cells(biblend.CoverResult.load(run))
    whole = result.cells("mild", kept_only=False)
    assert whole["kept"].to_pylist().count(True) == len(result.cells("mild")) < len(whole)


def test_contains():
    result = biblend.cover(PROBLEM)
    assert result.status == "optimal" and result.details["cover"]["accuracy"] == 0.01
    recipe = result.best.recipes["mild"]
    assert result.contains("mild", recipe) and not result.contains("sharp", recipe)
    assert not result.contains("mild", recipe | {"orange": recipe["orange"] - 0.03, "mango": recipe["mango"] + 0.03})
    for product, bad, message in [
        ("mlid", recipe, 'did you mean "mild"'),
        ("mild", {"orang": 1}, 'did you mean "orange"'),
        ("mild", {"orange": 46, "banana": 54}, "sum to 100"),
        ("mild", [1, 0], "4 fractions"),
    ]:
        with pytest.raises(biblend.InputError, match=message):
            result.contains(product, bad)


def test_combine_writes_only_the_verdicts(run, capsys):
    before = {file.name: (file.read_bytes(), file.stat().st_mtime_ns) for file in (run / "cells").glob("*.arrow")}
    regions = json.loads((run / "result.json").read_text())["regions"]
    assert main(["combine", str(run), "--method", "scan", "--strategy", "1", "--first", "short", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["regions"] == regions
    for name, (content, written) in before.items():
        assert (run / "cells" / name).read_bytes() == content
        assert ((run / "cells" / name).stat().st_mtime_ns == written) == ("kept" not in name)


def test_a_combine_that_is_stopped_leaves_a_finished_run_as_it_was(run):
    before = {file: file.read_bytes() for file in run.rglob("*") if file.is_file()}
    assert not biblend.combine(run, time_limit=0).complete
    assert main(["combine", str(run), "--time-limit", "0"]) == 0
    assert {file: file.read_bytes() for file in before} == before


@pytest.mark.parametrize("bounds", ["vertex", "lp"])
def test_survivors_are_refined(run, bounds):
    coarse, fine = biblend.CoverResult.load(run), biblend.cover(PROBLEM, start_from=run, bounds=bounds)
    assert fine.details["cover"] | {"accuracy": 0.025, "within": 0.01} == fine.details["cover"]
    assert_covered(fine, biblend.solve(PROBLEM).best.fractions)
    for product, region in fine.regions.items():
        for material, (low, high) in region["ranges"].items():
            wider = coarse.regions[product]["ranges"][material]
            assert wider[0] <= low <= high <= wider[1]
    assert kept_cells(fine) != kept_cells(coarse)


def test_a_run_is_replaced_only_when_asked(run, capsys):
    assert "--force" in refusal(capsys, "cover", PROBLEM, "--out", run)
    assert "--force" in refusal(capsys, "cover", OTHER, "--out", run)
    assert biblend.CoverResult.load(run).details["cover"]["accuracy"] == 0.05
    assert main(["cover", PROBLEM, "--from", str(run), "--out", str(run), "--force"]) == 0
    assert biblend.CoverResult.load(run).details["cover"]["accuracy"] == 0.025
    (run / "cells/notes.txt").write_text("mine")
    assert "notes.txt" in refusal(capsys, "cover", PROBLEM, "--out", run, "--force")


def test_a_kill_between_two_renames_loses_nothing(run):
    cells = kept_cells(biblend.CoverResult.load(run))
    shutil.copytree(run / "cells", run / ".cells.part")
    (run / "cells").rename(run / ".cells.old")
    assert kept_cells(biblend.CoverResult.load(run)) == kept_cells(biblend.combine(run)) == cells
    assert not list(run.glob(".cells.*"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--accuracy", "0"], "accuracy: must be above 0, not 0"),
        (["--accuracy=-0.1"], "accuracy: must be above 0, not -0.1"),
        (["--accuracy", "nan"], "accuracy: expected a finite number"),
        (["--accuracy", "1e-9"], "accuracy: must be at least 1e-06"),
        (["--within", "5"], "for 5% write 0.05"),
        (["--bounds", "box"], "--bounds"),
        (["--memory-limit", "lots"], "lots"),
        (["--from", "no-such-run"], "no-such-run: not a run"),
    ],
)
def test_bad_options_are_refused(capsys, words, message):
    assert message in refusal(capsys, "cover", PROBLEM, *words)


def test_too_many_materials_are_refused():
    spec = {"materials": {f"M{i}": {"cost": 1} for i in range(17)}, "products": {"P": {"demand": 1}}}
    with pytest.raises(biblend.InputError, match="at most 16 materials, not 17"):
        biblend.cover(spec)


def test_a_folder_that_does_not_fit_is_refused(run, capsys):
    assert "not a run" in refusal(capsys, "combine", run.parent)
    assert "another problem" in refusal(capsys, "cover", OTHER, "--from", run)
    assert "within 0.01" in refusal(capsys, "cover", PROBLEM, "--from", run, "--within", "0.02")
    record = run / "cells/run.json"
    record.write_text(json.dumps(json.loads(record.read_text()) | {"format": 3}))
    assert "upgrade biblend" in refusal(capsys, "combine", run)


def test_damage_is_refused_or_harmless(run, capsys):
    cells, rng = kept_cells(biblend.CoverResult.load(run)), np.random.default_rng(0)
    for file in (run / "cells").iterdir():
        whole = file.read_bytes()
        for broken in (b"", whole[: len(whole) // 2]):
            file.write_bytes(broken)
            assert "damaged" in refusal(capsys, "combine", run)
        for place in rng.integers(len(whole), size=12):
            file.write_bytes(whole[:place] + bytes([whole[place] ^ 0x11]) + whole[place + 1 :])
            try:
                assert kept_cells(biblend.CoverResult.load(run)) == cells
            except biblend.InputError as error:
                assert str(run) in str(error)
        file.unlink()
        assert file.name in refusal(capsys, "combine", run)
        file.write_bytes(whole)


@pytest.mark.parametrize("bounds", ["vertex", "lp"])
def test_an_infeasible_problem_has_empty_tables(tmp_path, bounds):
    spec = biblend.to_dict(biblend.load(PROBLEM))
    spec["products"]["mild"]["requirements"]["sweet"]["min"] = 60
    assert biblend.cover(spec, bounds=bounds, out=tmp_path).status == "infeasible"
    again = biblend.combine(tmp_path, method="scan")
    assert again.status == "infeasible" and len(again.cells("sharp")) == 0
    assert not again.contains("mild", {"orange": 1})


def test_a_sweep_runs_cover(tmp_path):
    sweep = {"problem": PROBLEM, "job": "cover", "axes": {"within": [0.0, 0.01], "bounds": ["lp", "vertex"]}}
    rows = biblend.sweep(sweep | {"options": {"accuracy": 0.05}}, out=tmp_path, workers=0).table().to_pylist()
    kept = {(row["options.within"], row["options.bounds"]): row["kept"] for row in rows}
    assert 0 < kept[0.0, "lp"] < kept[0.01, "lp"] < kept[0.01, "vertex"]
    with pytest.raises(biblend.InputError, match="accuracy"):
        biblend.sweep(sweep | {"options": {"accuracy": 0}}, out=tmp_path / "bad")


def test_solve_loads_nothing_of_cover():
    script = f"import sys, biblend; biblend.solve({PROBLEM!r}); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "biblend.solving.kernels" in loaded
    assert not any(name in loaded for name in ("biblend.covering", "pyarrow"))
