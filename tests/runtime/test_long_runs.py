"""Sweeps with runs that would last very long: they advance, or say how to make them."""

import json

import pytest
from endless_problem import ENDLESS_GAP, ENDLESS_PROBLEM, ENDLESS_SWEEP

import biblend
from biblend.cli.main import main
from biblend.sweeps import batch, local_start, progress
from biblend.sweeps import sweep as api
from biblend.sweeps.batch import BatchRunner
from biblend.sweeps.plan import read_plan

pytestmark = pytest.mark.usefixtures("kernels")

ENDLESS = {"problem": ENDLESS_PROBLEM, "options": {"gap": ENDLESS_GAP}, "axes": {"time_limit": [1e6, 2e6]}}


def test_a_stalled_sweep_shows_in_a_log_and_its_advice_works(endless, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(progress, "SHORTEST_LOG_SECONDS", 0.1)
    (tmp_path / "sweep.toml").write_text(ENDLESS_SWEEP)
    command = ["sweep", str(tmp_path / "sweep.toml"), "--out", str(tmp_path / "out"), "--workers=0"]
    assert main([*command, "--time-limit=1"]) == 4
    summary, log = capsys.readouterr()
    assert " s: 0 of 2 runs" in log and "\r" not in log and "--run-time-limit" in log
    assert "before a run had ended" in summary and "The same command goes on" not in summary

    main([*command, "--run-time-limit=0.1", "--json"])
    summary = json.loads(capsys.readouterr().out)
    assert (summary["finished"], summary["stalled"]) == (2, False)
    assert set(biblend.SweepResult.load(tmp_path / "out").table()["stopped_by"].to_pylist()) == {"time"}


def test_a_folder_with_runs_takes_the_limit_of_a_call(tmp_path):
    sweep = ENDLESS | {"axes": {"time_limit": [0, 1e6]}}
    first = biblend.sweep(sweep, tmp_path, workers=0, time_limit=1)
    assert (first.finished, first.stopped_by, first.stalled) == (1, "time", False)
    assert biblend.sweep(sweep, tmp_path, workers=0, run_time_limit=0.1).finished == 2
    with pytest.raises(biblend.InputError, match=r"run_time_limit.*-1"):
        biblend.sweep(sweep, tmp_path, run_time_limit=-1)


def test_a_first_run_that_does_not_end_brings_local_workers(tmp_path, monkeypatch):
    class Started(Exception):
        pass

    def refuse(placement, notify):
        raise Started(placement.workers)

    monkeypatch.setattr(api, "open_workers", refuse)
    monkeypatch.setattr(api, "usable_cores", lambda: 4)
    monkeypatch.setattr(local_start, "LONG_RUN_SECONDS", 0.1)
    monkeypatch.setattr(local_start, "CLUSTER_START_SECONDS", 0.1)
    with pytest.raises(Started, match=r"^2$"):
        biblend.sweep(ENDLESS, tmp_path, time_limit=30, memory_limit="1TB")


def test_a_long_run_does_not_keep_finished_ones_from_being_stored(monkeypatch):
    monkeypatch.setattr(batch, "LONGEST_HOLD_UP_SECONDS", 0.1)
    plan = read_plan(ENDLESS | {"axes": {"time_limit": [0, 30]}})
    assert BatchRunner(plan, "").run(range(2), 1.0, None).runs == range(1)
