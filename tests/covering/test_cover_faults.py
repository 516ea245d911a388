"""Runs that lose workers, get signals or run out of room."""

import itertools
import json
import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from promise import assert_covered, kept_cells

import biblend
from biblend.cli.main import main
from biblend.covering import brancher, combination, lists
from biblend.covering.branching import Branching
from biblend.covering.crew import Crew
from biblend.covering.folder import RunFolder
from biblend.runtime.interface import ClusterLost
from biblend.runtime.local import ThisThread
from biblend.runtime.stopping import StopConditions

pytestmark = pytest.mark.slow

PROBLEM = str(Path(__file__).parents[2] / "configs/cocktail.toml")
VERTEX = {"bounds": "vertex", "accuracy": 0.01, "within": 0.01}
ENDLESS = ["--bounds", "vertex", "--accuracy", "0.0001", "--within", "0.02"]


@pytest.fixture(scope="module")
def undisturbed():
    return biblend.cover(PROBLEM, workers=0, **VERTEX)


def command(*words, **options):
    words = [sys.executable, "-m", "biblend", "cover", PROBLEM, "--json", *map(str, words)]
    return subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def test_workers_killed_in_both_phases_change_nothing(undisturbed, monkeypatch):
    from distributed import Client, LocalCluster

    start, killed, calls = Crew.start, [], itertools.count()
    pids = {}

    def start_and_kill(crew, worker, job, call):
        phase = 2 if isinstance(job, combination._Chunk) else 1
        if phase not in killed and (phase == 2 or next(calls) >= 3):
            killed.append(phase)
            os.kill(pids.get(worker) or crew.workers.submit(worker, os.getpid).result(), signal.SIGKILL)
        start(crew, worker, job, call)

    def note_pids(crew, depth=1):
        for worker in crew.alive():
            pids[worker] = pids.get(worker) or crew.workers.submit(worker, os.getpid).result()
        return idle(crew, depth)

    idle = Crew.idle
    monkeypatch.setattr(Crew, "idle", note_pids)
    monkeypatch.setattr(Crew, "start", start_and_kill)
    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster, Client(cluster) as client:
        result = biblend.cover(PROBLEM, client=client, method="scan", **VERTEX)
    assert killed == [1, 2] and result.complete
    assert kept_cells(result) == kept_cells(undisturbed)
    assert [point.cost for point in result.front] == pytest.approx([point.cost for point in undisturbed.front])


def test_with_all_workers_gone_the_run_fails_and_can_go_on(undisturbed, tmp_path, monkeypatch):
    calls = itertools.count()

    def alive(workers):
        if next(calls) > 2:
            raise ClusterLost("all workers are gone")
        return [0]

    words = ["cover", PROBLEM, "--workers", "0", "--out", str(tmp_path), *(f"--{k}={v}" for k, v in VERTEX.items())]
    with monkeypatch.context() as patch:
        patch.setattr(ThisThread, "alive", alive)
        assert main(words) == 1
    assert main(["combine", str(tmp_path)]) == 2
    assert main(words) == 0
    assert kept_cells(biblend.CoverResult.load(tmp_path)) == kept_cells(undisturbed)


def test_idle_workers_take_over_shards_of_one_product(client, monkeypatch):
    spec, start, served = biblend.to_dict(biblend.load(PROBLEM)), Crew.start, set()
    del spec["products"]["sharp"]
    options = VERTEX | {"accuracy": 0.004, "within": 0.02}
    alone = biblend.cover(spec, workers=0, **options)

    def note(crew, worker, job, call):
        if not isinstance(job, combination._Chunk):
            served.add(worker)
        start(crew, worker, job, call)

    monkeypatch.setattr(Crew, "start", note)
    assert kept_cells(biblend.cover(spec, client=client, **options)) == kept_cells(alone)
    assert len(served) == 2


@pytest.mark.parametrize("bounds", ["vertex", "lp"])
def test_a_run_stopped_at_any_step_keeps_the_promise_and_goes_on(bounds, tmp_path, monkeypatch):
    monkeypatch.setattr(lists, "BATCH_ROWS", 500)
    monkeypatch.setattr(brancher, "_CACHED_VERTICES", 500)
    options = VERTEX | {"bounds": bounds, "accuracy": 0.02, "workers": 0}
    whole, best = biblend.cover(PROBLEM, **options), biblend.solve(PROBLEM).best
    for steps in (int(1.5**power) - 1 for power in itertools.count(1)):
        polls = itertools.count()
        with monkeypatch.context() as patch:
            patch.setattr(StopConditions, "poll", lambda _, p=polls, s=steps: "time" if next(p) >= s else None)
            stopped = biblend.cover(PROBLEM, out=tmp_path / str(steps), force=True, **options)
        if stopped.complete:
            break
        assert stopped.stopped_by == "time" and stopped.bounds[-1] <= best.cost
        assert_covered(stopped, best.fractions)
        resumed = biblend.cover(PROBLEM, out=tmp_path / str(steps), workers=0)
        assert resumed.complete and resumed.details["cover"] == whole.details["cover"]
        assert_covered(resumed, best.fractions)
        if bounds == "vertex":
            assert kept_cells(resumed) == kept_cells(whole)
    assert steps > 4


@pytest.mark.filterwarnings("ignore:.*an earlier run wrote")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_signals(number, tmp_path, capsys):
    with command(*ENDLESS, "--out", tmp_path) as process:
        while process.poll() is None and not list(tmp_path.glob(".cells.part/*-cells.arrow")):
            time.sleep(0.01)
        assert main(["cover", PROBLEM, "--out", str(tmp_path)]) == 2
        assert "another run" in capsys.readouterr().err
        process.send_signal(number)
        output, _ = process.communicate(timeout=60)
    assert main(["combine", str(tmp_path)]) == 2
    if number != signal.SIGKILL:
        assert (process.returncode, json.loads(output)["stopped_by"]) == (130, "interrupt")
        assert not biblend.CoverResult.load(tmp_path).complete
    result = biblend.cover(PROBLEM, out=tmp_path, accuracy=0.05, bounds="vertex")
    assert result.complete and result.contains("mild", biblend.solve(PROBLEM).best.recipes["mild"])


def test_the_memory_limit_stops_a_run_with_advice():
    with command(*ENDLESS, "--memory-limit", "200MB") as process:
        output, errors = process.communicate(timeout=60)
    assert json.loads(output)["stopped_by"] == "memory"
    assert all(option in errors for option in ("--accuracy", "--bounds lp", "--out")) and "Traceback" not in errors


def test_a_disk_that_fills_stops_a_run_while_it_can_still_be_stored(tmp_path, monkeypatch):
    monkeypatch.setattr(RunFolder, "free_bytes", 100_000)
    monkeypatch.setattr(Branching, "unwritten_bytes", property(lambda branching: 10**6 * branching.share_done))
    result = biblend.cover(PROBLEM, out=tmp_path, **VERTEX | {"accuracy": 0.002})
    assert result.stopped_by == "failure" and "disk" in result.details["cover"]["advice"]
    assert biblend.CoverResult.load(tmp_path).regions == result.regions


def test_a_failed_write_damages_no_earlier_run(tmp_path):
    earlier = biblend.cover(PROBLEM, out=tmp_path, **VERTEX)

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2_000_000, 2_000_000))

    with command(*ENDLESS, "--out", tmp_path, "--force", preexec_fn=limit_files) as process:
        output, errors = process.communicate(timeout=60)
    assert (process.returncode, json.loads(output)["stopped_by"]) == (1, "failure")
    assert "cannot be written" in errors and "Traceback" not in errors
    assert kept_cells(biblend.CoverResult.load(tmp_path)) == kept_cells(earlier)
    assert biblend.Result.load(tmp_path).stopped_by == "accuracy"
