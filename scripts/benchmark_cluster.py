"""The tables of docs/clusters.md and docs/sweeps.md: what more workers give to `solve` and to a sweep.

    python scripts/benchmark_cluster.py [solve] [traffic] [small] [sweep] [growth] [--problem FILE ...]

Times are medians of interleaved runs, and leave out imports, loading kernels and starting clusters.
The balance of cover's phase 1 is in benchmark_cover.py.
"""

from __future__ import annotations

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import psutil
import tomli_w
from benchmark_tables import markdown
from benchmarks.instances import generate
from distributed import Client

import biblend
from biblend.result.outcome import Controls
from biblend.runtime.opening import open_workers
from biblend.runtime.placement import Placement
from biblend.runtime.remote.local_cluster import local_cluster
from biblend.solving.quadratic.loading import load_kernels
from biblend.solving.quadratic.rounds import solve_front
from biblend.solving.quadratic.spread import solve_on
from biblend.sweeps.dispatch import Dispatcher
from biblend.sweeps.folder import RESULTS
from biblend.sweeps.plan import read_plan

# The first two of their family that take one thread 5 to 15 s.
CASES = [("plant", 40, 1003), ("plant", 40, 1004)]
SMALL = Path(__file__).parent.parent / "configs/two-products.toml"
ESTIMATED_WORKERS = (8, 64)


def medians(calls: Mapping[str, Callable[[], object]], repeats: int) -> dict[str, float]:
    times: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(repeats):
        for name, call in calls.items():
            began = time.perf_counter()
            call()
            times[name].append(time.perf_counter() - began)
    return {name: statistics.median(own) for name, own in times.items()}


def gains(times: Mapping[str, float]) -> list[str]:
    first, *others = times.values()
    return [f"{first:.2f}", *(f"{seconds:.2f} ({first / seconds:.2f}x)" for seconds in others)]


@contextmanager
def two_workers() -> Iterator[Any]:
    """A client of the cluster that `--workers 2` starts."""
    with local_cluster(2) as cluster, Client(cluster, set_as_default=False) as client:
        biblend.solve(SMALL, client=client)
        yield client


def prove(problem: biblend.Problem, **place: Any) -> None:
    if (status := biblend.solve(problem, **place).status) != "optimal":
        sys.exit(f"{problem.name} ended {status} with {place}")


def solve(args: argparse.Namespace) -> str:
    with two_workers() as client:
        places = {"one thread, s": {"workers": 0}, "no flag (threads)": {}, "two dask workers": {"client": client}}
        rows = []
        for problem in args.problems:
            calls = {name: lambda own=problem, place=place: prove(own, **place) for name, place in places.items()}
            rows.append([problem.name, *gains(medians(calls, args.repeats))])
    return markdown(["problem", *places], rows)


def traffic_row(name: str, work: Callable[[Any], object]) -> list[str]:
    """The serial part is the caller's CPU time: master, messages and scheduler. It overlaps the workers' time."""
    with open_workers(Placement(workers=2)) as workers:
        workers.prepare(load_kernels)
        before, began = workers.traffic(), time.process_time()
        work(workers)
        serial, after = time.process_time() - began, workers.traffic()
    busy = after.busy_seconds - before.busy_seconds
    counts = f"{after.messages - before.messages:,}", f"{(after.bytes - before.bytes) / 1e6:.1f}"
    limits = (f"{min(count, (busy + serial) / serial):.0f}x" for count in ESTIMATED_WORKERS)
    return [name, *counts, f"{busy:.1f}", f"{serial / (busy + serial):.1%}", *limits]


def traffic(args: argparse.Namespace) -> str:
    rows = [traffic_row(own.name, partial(solve_on, problem=own, controls=Controls())) for own in args.problems]
    with tempfile.TemporaryDirectory() as out:
        (Path(out) / RESULTS).mkdir()
        dispatcher = Dispatcher(read_plan(price_sweep(args.runs)), "", Path(out), [], None)
        swept = partial(dispatcher.run, should_stop=lambda: None, on_progress=lambda: None)
        rows.append(traffic_row(f"a sweep of {args.runs:,} runs", swept))
    estimates = (f"{count} workers, at most" for count in ESTIMATED_WORKERS)
    return markdown(["job", "messages", "MB", "workers' busy s", "serial share", *estimates], rows)


def small(args: argparse.Namespace) -> str:
    problem = biblend.load(SMALL)
    calls = {
        "the bare search": lambda: solve_front(problem, Controls()),
        "`biblend.solve`, no flag": lambda: biblend.solve(problem),
        "`biblend.solve(workers=0)`": lambda: biblend.solve(problem, workers=0),
    }
    times = medians(calls, 100 * args.repeats)
    return markdown([problem.name, "ms"], [[name, f"{1e3 * seconds:.2f}"] for name, seconds in times.items()])


def price_sweep(runs: int) -> dict[str, Any]:
    return {"problem": str(SMALL), "axes": {"materials.epoxy.cost": {"from": 100, "to": 150, "count": runs}}}


def sweep(args: argparse.Namespace) -> str:
    spec = biblend.to_dict(biblend.load(SMALL))

    def loop() -> None:
        for run in range(args.runs):
            spec["materials"]["epoxy"]["cost"] = 100 + 50 * run / (args.runs - 1)
            biblend.solve(spec)

    def swept(**place: Any) -> None:
        with tempfile.TemporaryDirectory() as out:
            biblend.sweep(price_sweep(args.runs), out, **place)

    with two_workers() as client:
        calls = {
            "a loop over `biblend.solve`, s": loop,
            "sweep, two dask workers": lambda: swept(client=client),
        }
        return markdown(["runs", *calls], [[f"{args.runs:,}", *gains(medians(calls, args.repeats))]])


def growth(args: argparse.Namespace) -> str:
    """Whole commands on two workers, start included. Memory is the peak of the sum over all their processes."""
    rows = []
    for runs in (args.runs, 10 * args.runs):
        with tempfile.TemporaryDirectory() as name:
            file, out = Path(name) / "sweep.toml", Path(name) / "out"
            file.write_text(tomli_w.dumps(price_sweep(runs)))
            began, peak = time.perf_counter(), 0
            words = [sys.executable, "-m", "biblend", "sweep", file, "--out", out, "--workers", "2"]
            command = psutil.Popen(words, stdout=subprocess.DEVNULL)
            while command.poll() is None:
                with suppress(psutil.Error):
                    peak = max(peak, sum(each.memory_info().rss for each in (command, *command.children())))
                time.sleep(0.2)
            seconds, files = time.perf_counter() - began, list((out / "results").iterdir())
            if biblend.SweepResult.load(out).finished != runs:
                sys.exit("the sweep did not finish")
            size = sum(path.stat().st_size for path in files)
            rows.append([f"{runs:,}", f"{seconds:.1f}", f"{peak / 1e6:.0f}", str(len(files)), f"{size / 1e6:.1f}"])
    return markdown(["runs", "seconds", "peak MB", "batches", "MB of Parquet"], rows)


def main() -> None:
    tables = {table.__name__: table for table in (solve, traffic, small, sweep, growth)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tables", nargs="*", default=list(tables))
    parser.add_argument("--problem", nargs="+", default=[], help="use these in place of the generated problems")
    parser.add_argument("--runs", type=int, default=2000, help="the size of the sweep")
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    args.problems = [*map(biblend.load, args.problem)] or [biblend.from_dict(generate(*case)) for case in CASES]
    load_kernels()
    for name in args.tables:
        print(f"## {name}\n\n{tables[name](args)}\n", flush=True)


if __name__ == "__main__":
    main()
