"""Where a sweep reads and writes, and what it must leave alone."""

import json
import shutil
from pathlib import Path

import pytest

import biblend
from biblend.cli.main import main
from biblend.sweeps import sweep as api
from biblend.sweeps.plan import read_plan

FEED = Path(__file__).parents[2] / "configs/three-materials.toml"
SWEEP = {"problem": FEED, "axes": {"min_dose": [0, 0.1]}}


@pytest.fixture
def home(tmp_path, monkeypatch):
    for name in ("home", "here"):
        (tmp_path / name).mkdir()
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path / "here")
    return tmp_path / "home"


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_a_tilde_is_the_home_folder(home):
    shutil.copy(FEED, home / "feed.toml")
    (home / "table.csv").write_text("min_dose\n0\n0.1\n")
    (home / "plans").mkdir()
    (home / "plans/sweep.toml").write_text('problem = "~/feed.toml"\nscenarios = "~/table.csv"')
    result = biblend.sweep("~/plans/sweep.toml", "~/prices")
    assert (result.folder, result.statuses) == (home / "prices", {"optimal": 2})
    assert biblend.SweepResult.load("~/prices").table() == result.table()
    assert not list(Path().iterdir())


def test_a_folder_that_is_really_called_tilde_can_be_used(home):
    assert biblend.sweep(SWEEP, "./~/prices").table().num_rows == 6
    assert Path("~/prices/sweep.json").exists() and not list(home.iterdir())


def test_a_tilde_in_the_files_of_clusters(home):
    from biblend.runtime.remote.batch_settings import read_batch_settings

    settings = 'system = "slurm"\njob = { cores = 1, memory = "1GB", log_directory = "~/logs" }\n'
    (home / "site.toml").write_text(settings)
    assert Path(read_batch_settings(home / "site.toml").job["log_directory"]) == home / "logs"
    (home / "site.toml").write_text(settings + "jobs = 0")
    with pytest.raises(biblend.InputError, match=r"site\.toml.*jobs"):
        biblend.solve(FEED, cluster="~/site.toml")
    (home / "scheduler.json").write_text('{"address": "web://127.0.0.1:1"}')
    with pytest.raises(biblend.InputError, match=r"not 'web://127\.0\.0\.1:1'"):
        biblend.solve(FEED, scheduler_file="~/scheduler.json")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("sweep.json", '{"runs": 1, "axes": [], "digests": {}}'),
        ("sweep.json", "my notes"),
        ("sweep.json/notes.txt", "my notes"),
        ("results", "my notes"),
        ("results/runs-000000000-000000000.parquet", "my table"),
    ],
)
def test_files_of_the_user_are_left_alone_before_any_run(tmp_path, monkeypatch, name, text):
    monkeypatch.setattr(api, "_work", lambda *_: pytest.fail("the sweep began"))
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text(text)
    before = contents(tmp_path)
    with pytest.raises(biblend.InputError, match=f"{Path(name).parts[0]}.*choose another folder"):
        biblend.sweep(SWEEP, tmp_path)
    assert contents(tmp_path) == before


def test_a_sweep_does_not_replace_its_own_file(tmp_path):
    (tmp_path / "sweep.json").write_text(f"problem = '{FEED}'\naxes.min_dose = [0]")
    before = contents(tmp_path)
    with pytest.raises(biblend.InputError, match=r"sweep\.json.*left as it is"):
        biblend.sweep(tmp_path / "sweep.json", tmp_path)
    assert contents(tmp_path) == before


def test_a_sweep_can_go_beside_its_inputs_and_clears_only_its_own_leftovers(tmp_path):
    folder = tmp_path / "tables"
    assert main(["convert", str(FEED), str(folder)]) == 0
    sweep = SWEEP | {"problem": folder}
    biblend.sweep(sweep, folder, time_limit=0)
    (folder / "results/.runs-of-mine.part").write_text("mine")
    kept = contents(folder)
    leftover = folder / "results/.runs-000000000-000000001.parquet.0a1b2c3d.part"
    leftover.touch()
    assert biblend.sweep(sweep, folder).statuses == {"optimal": 2}
    assert kept.items() <= contents(folder).items() and not leftover.exists()


def test_a_folder_takes_a_limit_for_each_run_only_while_it_has_no_runs(tmp_path):
    assert biblend.sweep(SWEEP, tmp_path, time_limit=0).finished == 0
    limited = SWEEP | {"options": {"time_limit": 60}}
    assert biblend.sweep(limited, tmp_path).statuses == {"optimal": 2}
    assert json.loads((tmp_path / "sweep.json").read_text())["options"] == {"time_limit": 60}
    with pytest.raises(biblend.InputError, match=r"the sweep has changed.*--run-time-limit"):
        biblend.sweep(SWEEP, tmp_path)


def test_the_digests_are_those_of_the_first_release():
    problem = {"materials": {"a": {"cost": 1}}, "products": {"p": {"demand": 1}}}
    plan = read_plan({"problem": problem, "options": {"time_limit": 5}, "axes": {"min_dose": [0, 0.1]}})
    assert plan.digests() == {
        "problem": "fac330b4b9247fe81fe89e60a101e5ec8530e0421bd1a20205b03d968a02a8d3",
        "sweep": "f4a4a16b35cee45eff9b2e47f6947db722bc820a5a6d85feeed2d90edb68d6b8",
    }
