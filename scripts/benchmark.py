"""Race biblend against Gurobi and SCIP, check that their answers agree, and print Markdown tables.

    pip install ".[benchmark]"
    python scripts/benchmark.py speed stalls startup
    python scripts/benchmark.py wide --sizes 20 30 --seeds 3 --time-limit 60
    python scripts/benchmark.py configs/gasoline.toml

Every solver proves the whole front, one run at a time. biblend's time is `seconds.solve`; a peer's is described in
peer_front.py. The exit code is 1 if two solvers contradict each other or a recipe of biblend's breaks a limit.
"""

from __future__ import annotations

import argparse
import compileall
import os
import sys
from pathlib import Path
from typing import NamedTuple

from benchmark_runs import Case, measure
from benchmark_startup import startup_table
from benchmark_tables import cases_table, summary
from benchmarks.instances import REPORTING_SEEDS, TUNING_SEEDS, generate

import biblend


class Suite(NamedTuple):
    """`shapes` are (materials, products); no products means the family's usual number."""

    about: str
    family: str
    shapes: list[tuple[int, int | None]]
    seeds: int = 1
    time_limit: float = 10.0
    peers: tuple[str, ...] = ("gurobi", "scip")
    peer_every: int = 1


def _sizes(*sizes: int) -> list[tuple[int, int | None]]:
    return [(size, None) for size in sizes]


SUITES = {
    "speed": Suite("small problems", "wide", [(4, 2), (5, 2), (6, 2), (7, 2), (8, 2), (10, 2), (6, 3)]),
    "stalls": Suite("random small problems", "small", _sizes(3, 4, 5, 6, 7, 8), 50, 10.0, ("gurobi",), 10),
    "products": Suite("many products", "many", [(9, 2), (7, 4), (8, 6), (8, 12), (10, 20)], peers=("gurobi",)),
    "wide": Suite("dense indefinite models", "wide", _sizes(12, 15, 20, 30, 60)),
    "narrow": Suite("narrow ranges, large coefficients", "narrow", _sizes(7, 10, 12, 15)),
    "convex": Suite("convex requirements", "convex", _sizes(10, 15, 20, 40)),
    "plant": Suite("mostly linear, many products", "plant", [(30, 5), (40, 10), (60, 20)]),
    "linear": Suite("linear problems, which go to HiGHS", "linear", [(20, 2), (100, 3), (500, 10)]),
}
_MOST_ROWS = 40


def parse_arguments() -> argparse.Namespace:
    suites = "".join(f"\n  {name:9} {suite.about}" for name, suite in SUITES.items())
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog=f"suites:{suites}\n  startup   whole processes, cold and warm",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="+", metavar="SUITE|FILE")
    parser.add_argument("--sizes", type=int, nargs="+", metavar="N", help="numbers of materials")
    parser.add_argument("--products", type=int, metavar="K", help="number of products")
    parser.add_argument("--seeds", type=int, metavar="COUNT", help="problems of each size")
    parser.add_argument("--first-seed", type=int, default=0, metavar="I", help="skip the first I seeds")
    parser.add_argument("--tuning", action="store_true", help="use the tuning seeds, not the reporting seeds")
    parser.add_argument("--time-limit", type=float, metavar="S", help="for each solver and problem (10)")
    parser.add_argument("--gap", type=float, default=1e-4)
    parser.add_argument("--workers", type=int, help="as for biblend solve")
    parser.add_argument(
        "--peers", nargs="*", choices=["gurobi", "scip"], help="no name means none; SCIP steps in if Gurobi refuses"
    )
    args = parser.parse_args()
    for name in args.names:
        if name not in (*SUITES, "startup") and not os.path.exists(name):
            parser.error(f"{name} is neither a suite nor a file")
    return args


def suite_cases(suite: Suite, args: argparse.Namespace) -> list[Case]:
    seeds = (TUNING_SEEDS if args.tuning else REPORTING_SEEDS)[args.first_seed :][: args.seeds or suite.seeds]
    shapes = [(size, dict(suite.shapes).get(size)) for size in args.sizes] if args.sizes else suite.shapes
    peers = suite.peers if args.peers is None else tuple(args.peers)
    return [
        Case(
            biblend.from_dict(generate(suite.family, size, seed, args.products or products)),
            peers if position % suite.peer_every == 0 else (),
            args.time_limit or suite.time_limit,
        )
        for size, products in shapes
        for position, seed in enumerate(seeds)
    ]


def race(title: str, cases: list[Case], args: argparse.Namespace) -> bool:
    """Print a section. Returns whether it is free of faults."""
    many = len(cases) > _MOST_ROWS
    rows = measure(cases, args.gap, args.workers, one_process=many)
    print(f"### {title}\n\nGap {args.gap:g}, at most {cases[0].time_limit:g} s for each solver and problem.\n")
    if many:
        print(f"The slowest five of {len(rows)}:\n")
    print(cases_table(sorted(rows, key=lambda row: -row.ours.seconds)[:5] if many else rows), end="\n\n")
    print(summary(rows, args.gap), end="\n\n", flush=True)
    return not any(row.faults for row in rows)


def main() -> int:
    args = parse_arguments()
    sys.dont_write_bytecode = False
    compileall.compile_dir(Path(biblend.__file__).parent, quiet=2)
    sound = True
    for name in args.names:
        if name == "startup":
            print(f"### startup\n\n{startup_table()}\n", flush=True)
        elif name in SUITES:
            sound &= race(f"{name}: {SUITES[name].about}", suite_cases(SUITES[name], args), args)
    if files := [name for name in args.names if name not in (*SUITES, "startup")]:
        peers = ("gurobi", "scip") if args.peers is None else tuple(args.peers)
        sound &= race("files", [Case(biblend.load(file), peers, args.time_limit or 10.0) for file in files], args)
    return 0 if sound else 1


if __name__ == "__main__":
    sys.exit(main())
