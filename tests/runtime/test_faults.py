"""Real processes, killed, frozen and signalled while they solve."""

import gc
import json
import math
import os
import signal
import sys
import threading
import traceback

import psutil
import pytest
from benchmarks.instances import generate
from distributed import Client
from endless_problem import ENDLESS_GAP, ENDLESS_PROBLEM, ENDLESS_SWEEP
from fronts import assert_same_front
from processes import ROOT, eventually, local_workers, of_the_living

import biblend
from biblend.problem.evaluate import breaches
from biblend.runtime import hosting
from biblend.runtime.remote import workers as remote_workers

pytestmark = pytest.mark.slow

HAS_RECIPES = r"best \d"


def assert_best_so_far_is_written(folder, stopped_by):
    result = biblend.Result.load(folder / "out")
    assert (result.status, result.stopped_by) == ("feasible", stopped_by)
    for point in result.front:
        assert not breaches(result.problem, point.fractions)
    assert result.best.bound < result.best.cost


def test_a_solve_outlives_a_frozen_worker_and_then_all_workers_killed(kernels, capsys, monkeypatch):
    """The bounds Actor is on one of them. Nannies bring new workers for those that are killed."""
    import dask

    monkeypatch.setattr(remote_workers, "REPLACEMENT_SECONDS", 0)  # As if a busy machine took longer than that.
    problem = biblend.from_dict(generate("wide", 7, 1, products=4))
    bystanders, rounds, victims = psutil.Process().children(), [], []

    def harm(progress):
        rounds.append(progress)
        if len(rounds) == 2:
            victims.extend(local_workers(set(psutil.Process().children()).difference(bystanders)))
            victims[0].suspend()
        elif len(rounds) == 4:
            victims[1].kill()

    with dask.config.set({"biblend.patience": 3}):
        result = biblend.solve(problem, workers=2, progress=harm, time_limit=60)
    assert (result.stopped_by, capsys.readouterr().err.count("lost worker")) == ("gap", 2)
    assert_same_front(result, biblend.solve(problem, workers=0))
    assert not any(of_the_living(lambda one: one.is_running() and one.status() != psutil.STATUS_ZOMBIE, victims))


@pytest.mark.parametrize("endless", ["joint", "cells"], indirect=True)
def test_ctrl_c_ends_a_local_cluster_with_the_best_so_far(run, endless):
    solve = run.biblend(*endless, "--workers", 2)
    solve.wait_for(HAS_RECIPES)
    connections = of_the_living(psutil.Process.net_connections, solve.family())
    listening = [connection for own in connections for connection in own if connection.status == "LISTEN"]
    assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}
    solve.press_ctrl_c()
    assert solve.exit_code() == 130
    assert_best_so_far_is_written(run.folder, "interrupt")


@pytest.mark.parametrize("endless", ["joint", "cells"], indirect=True)
def test_sigterm_ends_threads_with_the_best_so_far(run, endless):
    solve = run.biblend(*endless)
    solve.wait_for(HAS_RECIPES)
    solve.popen.send_signal(signal.SIGTERM)
    assert solve.exit_code() == 130
    assert_best_so_far_is_written(run.folder, "interrupt")


@pytest.mark.parametrize(("victim", "message"), [(0, "the scheduler is gone"), (1, "all workers are gone")])
def test_a_solve_ends_with_its_cluster(run, endless, victim, message):
    scheduler, address = run.scheduler()
    cluster = scheduler, run.worker(address)
    solve = run.biblend(*endless, "--scheduler", address)
    solve.wait_for(HAS_RECIPES)
    cluster[victim].kill()
    assert solve.exit_code() == 1
    assert message in solve.stderr
    assert_best_so_far_is_written(run.folder, "failure")


def test_the_memory_limit_stops_a_solve_in_the_caller(kernels):
    result = biblend.solve(ROOT / "configs/two-products.toml", memory_limit="2MB", workers=0)
    assert (result.stopped_by, result.status) == ("memory", "unknown")


@pytest.mark.parametrize("whose_limit", ["the run's", "dask's"])
def test_a_worker_that_grows_past_the_memory_limit_stops_a_solve(run, monkeypatch, whose_limit):
    monkeypatch.setattr(hosting, "resident_bytes", lambda: 0)  # Only the worker's memory can stop it.
    _, address = run.scheduler()
    own_limit, limit = ("1GB", None) if whose_limit == "dask's" else ("0", "800MB")
    run.worker(address, "127.0.0.1", "--memory-limit", own_limit)
    grown = []

    def grow(dask_worker):
        dask_worker.ballast = b"x" * 800_000_000

    def grow_once_there_are_recipes(progress):
        if not grown and progress.costs[-1] < math.inf:
            grown.append(client.run(grow))

    with Client(address, set_as_default=False) as client:
        options = {"gap": ENDLESS_GAP, "time_limit": 60, "memory_limit": limit}
        result = biblend.solve(ENDLESS_PROBLEM, client=client, progress=grow_once_there_are_recipes, **options)
    assert grown and (result.stopped_by, result.status) == ("memory", "feasible")


def test_local_workers_share_the_memory_limit_with_the_caller(kernels, monkeypatch):
    monkeypatch.setattr(remote_workers, "resident_bytes", lambda: 190_000_000)
    result = biblend.solve(ENDLESS_PROBLEM, gap=ENDLESS_GAP, time_limit=60, workers=1, memory_limit="200MB")
    assert result.stopped_by == "memory"


@pytest.mark.parametrize(
    ("endless", "search", "store"),
    [("cells", "solve_front", "CellList"), ("joint", "solve_jointly", "CompiledLP")],
    indirect=["endless"],
)
def test_a_borrowed_worker_is_freed_after_kill_9_of_a_sweep(run, endless, client, search, store):
    (run.folder / "sweep.toml").write_text(ENDLESS_SWEEP)

    def state():
        frames = [frame for top in sys._current_frames().values() for frame, _ in traceback.walk_stack(top)]
        return {
            "searching": any(frame.f_code.co_name == search for frame in frames),
            "lanes": any(thread.name.startswith("biblend-") for thread in threading.enumerate()),
            "cpus": os.sched_getaffinity(0),
        }

    def has_lists():
        return any(type(thing).__name__ == store for thing in gc.get_objects())

    eventually(lambda: not any(worker["lanes"] for worker in client.run(state).values()))
    before = client.run(state)
    sweep = run.biblend("sweep", "sweep.toml", "--out", "out", "--scheduler", client.scheduler.address)
    eventually(lambda: all(worker["searching"] for worker in client.run(state).values()))
    eventually(lambda: all(client.run(has_lists).values()))
    sweep.kill()
    eventually(lambda: client.run(state) == before)
    assert not any(client.run(has_lists).values())


def test_a_disk_that_fills_spares_the_earlier_result(run):
    earlier = biblend.solve(ROOT / "configs/two-products.toml", gap=0.01).save(run.folder / "out")
    before = earlier.read_bytes()
    no_room = ["prlimit", "--fsize=1000", "sh", "-c", '"$@" >/dev/null', "sh"]
    solve = run.biblend("solve", ROOT / "configs/two-products.toml", "--out", "out", inside=no_room)
    assert solve.exit_code() == 1
    assert "result.json: cannot be written" in solve.stderr
    assert [path.read_bytes() for path in earlier.parent.iterdir()] == [before]
    assert json.loads(before)["gap"] == 0.01


def test_a_sweep_goes_on_after_kill_9_and_outlives_a_worker(run):
    runs = 400
    (run.folder / "sweep.toml").write_text(
        f'problem = "{ROOT}/configs/two-products.toml"\n'
        f"axes.materials.epoxy.cost = {{ from = 100, to = 150, count = {runs} }}"
    )

    def batches():
        return {path: path.read_bytes() for path in run.folder.glob("out/results/runs-*")}

    command = "sweep", "sweep.toml", "--out", "out", "--workers"
    first = run.biblend(*command, 0)
    eventually(lambda: len(batches()) >= 2)
    first.kill()
    kept = batches()

    second = run.biblend(*command, 2)
    eventually(lambda: len(batches()) > len(kept))
    local_workers(second.family())[0].kill()
    assert second.exit_code() == 0
    assert kept.items() <= batches().items()
    rows = biblend.SweepResult.load(run.folder / "out").table().to_pylist()
    assert [(row["run"], row["materials"]) for row in rows] == [
        (r, count) for r in range(runs) for count in range(2, 6)
    ]
    assert {row["status"] for row in rows} == {"optimal"}
