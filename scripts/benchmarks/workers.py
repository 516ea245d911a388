"""What more workers give to `solve` and to a sweep.

Times leave out imports, loading kernels and starting clusters, unless they are of whole commands.
"""

from __future__ import annotations

import statistics
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import tomli_w

import biblend
from benchmarks.clients import dask_places
from benchmarks.markdown import gains, table
from benchmarks.peer_front import Run
from benchmarks.problems import CONFIGS, series, single
from benchmarks.race_runs import Case, run_once
from benchmarks.timing import interleaved, median_seconds, write_bytecode
from benchmarks.warming import warm_up
from biblend.result.outcome import Controls
from biblend.runtime.opening import open_workers
from biblend.runtime.placement import Placement
from biblend.solving.joint.loading import load_kernels as load_joint_kernels
from biblend.solving.route import goes_jointly, load_search
from biblend.sweeps.dispatch import Dispatcher
from biblend.sweeps.folder import RESULTS
from biblend.sweeps.plan import read_plan

_SWEPT = CONFIGS / "two-products.toml"
_PRICES = (100, 150)
_ESTIMATED_WORKERS = (8, 64)
_ROUNDING = 1e-6


@contextmanager
def _two_warm_workers() -> Iterator[tuple[str, dict[str, Any]]]:
    with dask_places([2]) as clusters:
        [(label, place)] = clusters.items()
        biblend.solve(_SWEPT, **place)
        yield label, place


def require_one_front(name: str, runs: Mapping[str, Sequence[Run]]) -> None:
    """Recipes may differ within the gap, so each run's are held against the bounds of all."""
    bounds = np.max([run.bounds for own in runs.values() for run in own], axis=0)
    for place, own in runs.items():
        if not all(run.proved for run in own):
            raise biblend.RunError(f"{name} was not proved with {place}")
        if any((run.costs + _ROUNDING * abs(run.costs) < bounds).any() for run in own):
            raise biblend.RunError(f"{name} has a recipe with {place} that is below another run's bound")


def _price_sweep(runs: int) -> dict[str, Any]:
    prices = {"from": _PRICES[0], "to": _PRICES[1], "count": runs}
    return {"problem": str(_SWEPT), "axes": {"materials.epoxy.cost": prices}}


def places(args: Namespace) -> str:
    times = defaultdict(list)
    with _two_warm_workers() as (name, cluster):
        where = {"one thread": {"workers": 0}, "no flag (threads)": {}, name: cluster}
        for label, problem in series(args):
            warm_up(problem)
            warm_up(problem, **cluster)
            solve = partial(run_once, Case(label, problem, (), args.time_limit), args.gap)
            runs = interleaved({key: partial(solve, **place) for key, place in where.items()}, args.repeats)
            require_one_front(problem.name, runs)
            times[label].append([statistics.median(run.seconds for run in own) for own in runs.values()])
    rows = [
        [label, len(own), *gains(map(statistics.geometric_mean, zip(*own, strict=True)))]
        for label, own in times.items()
    ]
    return table(["problems", "seeds", *where], rows)


def overhead(args: Namespace) -> str:
    problem = single(args.problem)
    warm_up(problem)
    search = load_search(problem, None)
    calls = {
        "the bare search": lambda: search(problem, Controls()),
        "`biblend.solve`, no flag": lambda: biblend.solve(problem),
        "`biblend.solve(workers=0)`": lambda: biblend.solve(problem, workers=0),
    }
    times = median_seconds(calls, args.repeats)
    return table([problem.name, "ms"], [[name, 1e3 * seconds] for name, seconds in times.items()])


def _traffic_row(name: str, problem: biblend.Problem, work: Callable[[Any], object]) -> list[object]:
    """The serial part is the caller's CPU time: its part of the search, messages and scheduler."""
    warm_up(problem)
    with open_workers(Placement(workers=2)) as workers:
        load_search(problem, None, workers)
        if goes_jointly(problem):
            workers.prepare(load_joint_kernels)
        before, began = workers.traffic(), time.process_time()
        work(workers)
        serial, after = time.process_time() - began, workers.traffic()
    share = serial / (after.busy_seconds - before.busy_seconds + serial)
    limits = (f"at most {min(count, 1 / share):.0f}x" for count in _ESTIMATED_WORKERS)
    return [name, after.messages - before.messages, (after.bytes - before.bytes) / 1e6, f"{share:.0%}", *limits]


def traffic(args: Namespace) -> str:
    problem = single(args.problem)

    def solved(workers: Any) -> None:
        load_search(problem, None, workers)(problem, Controls())

    rows = [_traffic_row(f"`solve` of {problem.name}", problem, solved)]
    with tempfile.TemporaryDirectory() as out:
        (Path(out) / RESULTS).mkdir()
        dispatcher = Dispatcher(read_plan(_price_sweep(args.runs)), "", Path(out), [], None)
        swept = partial(dispatcher.run, should_stop=lambda: None, on_progress=lambda: None)
        rows.append(_traffic_row(f"a sweep of {args.runs:,} runs", biblend.load(_SWEPT), swept))
    estimates = (f"{count} workers, estimate" for count in _ESTIMATED_WORKERS)
    return table(["job", "messages", "MB", "serial share", *estimates], rows)


def sweep(args: Namespace) -> str:
    spec = biblend.to_dict(biblend.load(_SWEPT))

    def loop() -> None:
        for price in np.linspace(*_PRICES, args.runs).tolist():
            spec["materials"]["epoxy"]["cost"] = price
            biblend.solve(spec)

    def swept(place: dict[str, Any]) -> None:
        with tempfile.TemporaryDirectory() as out:
            biblend.sweep(_price_sweep(args.runs), out, **place)

    with _two_warm_workers() as (name, cluster):
        calls = {"a loop over `biblend.solve`": loop, f"a sweep on {name}": partial(swept, cluster)}
        return table(["runs", *calls], [[args.runs, *gains(median_seconds(calls, args.repeats).values())]])


def growth(args: Namespace) -> str:
    """Whole commands on two workers, start included. Memory is the peak of the sum over all their processes."""
    write_bytecode()
    rows = []
    for runs in (args.runs, 10 * args.runs):
        with tempfile.TemporaryDirectory() as name:
            file, out = Path(name) / "sweep.toml", Path(name) / "out"
            file.write_text(tomli_w.dumps(_price_sweep(runs)))
            began, peak = time.perf_counter(), 0
            words = [sys.executable, "-m", "biblend", "sweep", file, "--out", out, "--workers", "2"]
            command = psutil.Popen(words, stdout=subprocess.DEVNULL)
            while command.poll() is None:
                with suppress(psutil.Error):
                    peak = max(peak, sum(each.memory_info().rss for each in (command, *command.children())))
                time.sleep(0.2)
            seconds = time.perf_counter() - began
            if command.returncode or biblend.SweepResult.load(out).finished != runs:
                raise biblend.RunError("the sweep did not finish")
            sizes = [path.stat().st_size for path in (out / RESULTS).iterdir()]
            rows.append([runs, seconds, peak / 1e6, len(sizes), sum(sizes) / 1e6])
    return table(["runs", "seconds", "peak MB", "batches", "MB of Parquet"], rows)
