"""The tables of docs/cover.md: effort by rule, phase 2 by form, the balance of phase 1, and times with LP bounds.

    python scripts/benchmark_cover.py [effort] [forms] [balance] [cases] [--problem FILE ...] [--workers 1 2]

Times are medians of interleaved runs, and leave out imports, loading kernels and starting clusters.
"""

from __future__ import annotations

import argparse
import resource
import statistics
import tempfile
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from benchmark_tables import markdown
from benchmarks.instances import generate

import biblend

# Chosen by the sizes of their lists: the first is nearest to the published ones, the second the most lopsided.
PAPER_SHAPE = ("wide", 5, 1014)
UNBALANCED = ("wide", 5, 1027)
CONFIGS = Path(__file__).parent.parent / "configs"
CASES = [("wide", 5, 1000), ("wide", 7, 1000), ("wide", 5, 1000, 3)]


class Figures(NamedTuple):
    """A result without its lists, which would fill memory and slow the later runs."""

    seconds: dict[str, float]
    regions: dict[str, Any]
    complete: bool

    @classmethod
    def of(cls, result: biblend.CoverResult) -> Figures:
        return cls(result.seconds, result.regions, result.complete)


Runs = dict[Any, list[Figures]]


def interleaved(calls: Mapping[Hashable, Callable[[], biblend.CoverResult]], repeats: int) -> Runs:
    runs: Runs = {name: [] for name in calls}
    for _ in range(repeats):
        for name, call in calls.items():
            runs[name].append(Figures.of(call()))
    return runs


def median(runs: list[Figures], phase: str) -> float:
    return statistics.median(run.seconds[phase] for run in runs)


def total(result: Figures, counter: str) -> int:
    return sum(region[counter] for region in result.regions.values())


def check_same_cells(runs: Runs) -> None:
    kept = {
        str([(own["kept"], own["ranges"]) for own in run.regions.values()]) for same in runs.values() for run in same
    }
    if len(kept) > 1:
        raise SystemExit("the runs kept different cells")


@contextmanager
def clusters(counts: list[int]) -> Iterator[dict[int, Any]]:
    from distributed import Client, LocalCluster

    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with ExitStack() as stack:
        started = [stack.enter_context(LocalCluster(n_workers=n, threads_per_worker=1, **loopback)) for n in counts]
        yield {
            n: stack.enter_context(Client(own, set_as_default=False)) for n, own in zip(counts, started, strict=True)
        }


def effort(problem: biblend.Problem, args: argparse.Namespace) -> str:
    cover = partial(biblend.cover, problem, workers=0)
    cover(bounds="vertex")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    runs = interleaved({bounds: partial(cover, bounds=bounds) for bounds in ("vertex", "lp")}, 3 * args.repeats)
    scan = cover(bounds="vertex", method="scan").seconds["solve"]
    columns = {
        f"{bounds}, {product}": region | region["rejected"]
        for bounds, same in runs.items()
        for product, region in same[0].regions.items()
    }
    counters = ("evaluated", "vertices", "own", "pareto", "capacity", "listed", "combination", "kept", "kept_vertices")
    rows = [[counter, *(f"{column[counter]:,}" for column in columns.values())] for counter in counters]
    vertex, lp = (median(same, "solve") for same in runs.values())
    rate = total(runs["vertex"][0], "evaluated") / median(runs["vertex"], "branch")
    return (
        f"{markdown(['', *columns], rows)}\n\n"
        f"Vertex bounds: phase 1 {median(runs['vertex'], 'branch'):.3f} s on one core, {rate / 1e6:.2f} million cells "
        f"a second, peak {peak:.0f} MB. The whole run takes {vertex:.3f} s, or {scan:.2f} s with the scan.\n"
        f"LP bounds: {lp:.4f} s, which is {vertex / lp:.1f} and {scan / lp:.0f} times faster, and "
        f"{total(runs['vertex'][0], 'kept') / total(runs['lp'][0], 'kept'):.0f} times fewer cells are kept."
    )


def forms(problem: biblend.Problem, args: argparse.Namespace) -> str:
    scans = [("scan", 1, "long"), ("scan", 2, "long"), ("scan", 2, "short")]
    with tempfile.TemporaryDirectory() as folder, clusters(args.workers) as clients:
        biblend.cover(problem, bounds="vertex", workers=0, out=folder)
        places = {"one thread": {"workers": 0}} | {f"{n} workers": {"client": own} for n, own in clients.items()}
        calls = {
            (form, place): partial(biblend.combine, folder, method=form[0], strategy=form[1], first=form[2], **options)
            for form in (*scans, ("index", 2, "long"))
            for place, options in places.items()
        }
        runs = interleaved(calls, args.repeats)
    check_same_cells(runs)
    seconds, rows = {key: median(same, "combine") for key, same in runs.items()}, []
    for form in dict.fromkeys(form for form, _ in seconds):
        alone, base, *more = (seconds[form, place] for place in places)
        times = [f"{alone:.3g}", f"{base:.3g}", *(f"{time:.3g} ({base / time:.2f}x)" for time in more)]
        rows.append([*map(str, form), *times])
    gain = min(seconds[form, "one thread"] for form in scans) / seconds[("index", 2, "long"), "one thread"]
    table = markdown(["method", "strategy", "first", *places], rows)
    return f"{table}\n\nIn one thread the index is {gain:.0f} times faster than the fastest scan."


def balance(problem: biblend.Problem, args: argparse.Namespace) -> str:
    within = args.within if args.bounds == "lp" else 0.0
    cover = partial(biblend.cover, problem, bounds=args.bounds, within=within)
    with clusters(args.workers) as clients:
        calls = {"one thread": partial(cover, workers=0), "threads": cover}
        runs = interleaved(
            calls | {f"{n} workers": partial(cover, client=own) for n, own in clients.items()}, args.repeats
        )
    check_same_cells(runs)
    alone, base = median(runs["one thread"], "branch"), median(runs[f"{args.workers[0]} workers"], "branch")
    rows = [
        [
            place,
            " + ".join(f"{region['evaluated']:,}" for region in same[0].regions.values()),
            f"{median(same, 'branch'):.3g}",
            *(f"{other / median(same, 'branch'):.2f}" for other in (alone, base)),
        ]
        for place, same in runs.items()
    ]
    return markdown(
        ["place", "cells evaluated", "phase 1, s", "against one thread", "against the fewest workers"], rows
    )


def cases(problems: list[biblend.Problem], args: argparse.Namespace) -> str:
    rows = []
    for problem in problems:
        same = interleaved({0: partial(biblend.cover, problem, workers=0, time_limit=args.time_limit)}, args.repeats)[0]
        sizes = (len(problem.materials), len(problem.products), total(same[0], "evaluated"), total(same[0], "kept"))
        time = f"{median(same, 'solve'):.3g}" if same[0].complete else f"over {args.time_limit:g}"
        rows.append([problem.name, *(f"{size:,}" for size in sizes), time])
    return markdown(["problem", "materials", "products", "evaluated", "kept", "seconds"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tables", nargs="*", default=["effort", "forms", "balance", "cases"])
    parser.add_argument("--problem", nargs="+", default=[], help="use these in place of the generated problems")
    parser.add_argument("--workers", nargs="+", type=int, default=[1, 2])
    parser.add_argument("--bounds", choices=("lp", "vertex"), default="lp", help="for the table of balance")
    parser.add_argument("--within", type=float, default=0.005, help="for the table of balance under LP bounds")
    parser.add_argument("--time-limit", type=float, default=60, help="for each of the cases")
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    own = [biblend.load(path) for path in args.problem]
    for table, default in ((effort, PAPER_SHAPE), (forms, PAPER_SHAPE), (balance, UNBALANCED)):
        for problem in (own or [biblend.from_dict(generate(*default))]) if table.__name__ in args.tables else []:
            print(f"## {table.__name__}: {problem.name}\n\n{table(problem, args)}\n", flush=True)
    if "cases" in args.tables:
        usual = [biblend.load(CONFIGS / f"{name}.toml") for name in ("cocktail", "gasoline")]
        print(f"## cases\n\n{cases(own or usual + [biblend.from_dict(generate(*case)) for case in CASES], args)}")


if __name__ == "__main__":
    main()
