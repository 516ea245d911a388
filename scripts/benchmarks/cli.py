"""Measure biblend, and print the tables of docs/benchmarks.md as Markdown.

    python scripts/benchmarks race small-n3..8 --seeds 10
    python scripts/benchmarks race mill-n40-k15 --counts cheapest
    python scripts/benchmarks race configs/gasoline.toml --peers gurobi scip --each
    python scripts/benchmarks problem plant-n30-k5-s1000 > plant.toml

A problem is a file, or FAMILY-nMATERIALS[-kPRODUCTS][-sSEED]. MATERIALS may be a range, and with no seed the name
stands for a series of seeds. The exit code is 1 if answers disagree or a run fails.
"""

from __future__ import annotations

import argparse
import math
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NamedTuple

import biblend
from benchmarks.instances import FAMILIES


class Command(NamedTuple):
    """Run by the function of its name in `module`. It takes the `OPTIONS` for which it has `defaults`."""

    module: str
    about: str
    defaults: dict[str, Any]


def _count(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"expected a whole number above 0, not {text!r}")
    return int(text)


def _positive(text: str) -> float:
    try:
        if float(text) > 0:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a number above 0, not {text!r}")


OPTIONS: dict[str, dict[str, Any]] = {
    "problems": {"nargs": "*", "metavar": "PROBLEM", "help": "files or generated problems"},
    "problem": {"nargs": "?", "metavar": "PROBLEM", "help": "a file or a generated problem"},
    "seeds": {"type": _count, "metavar": "N", "help": "problems of each series"},
    "tuning": {"action": "store_true", "help": "use the tuning seeds, not the reporting seeds"},
    "budget": {"type": _positive, "metavar": "S", "help": "begin no further problem after this many seconds"},
    "time_limit": {"type": _positive, "metavar": "S", "help": "for each solver and problem"},
    "stops": {"type": _positive, "nargs": "+", "metavar": "S", "help": "when the early runs are stopped"},
    "counts": {"choices": ["all", "cheapest"], "help": "as for biblend solve, and for the peers too"},
    "fronts": {"nargs": "+", "metavar": "PROBLEM", "help": "those to prove at every count"},
    "cheapest": {"nargs": "+", "metavar": "PROBLEM", "help": "those to prove with any number of materials"},
    "gap": {"type": _positive, "help": "as for biblend solve"},
    "workers": {"type": int, "metavar": "N", "help": "as for biblend solve"},
    "peers": {"nargs": "*", "choices": ["gurobi", "scip"], "help": "no name means none; SCIP stands in for Gurobi"},
    "each": {"action": "store_true", "help": "a row and a fresh process for each problem"},
    "repeats": {"type": _count, "metavar": "N", "help": "a time is the median of this many"},
    "warm": {"action": "store_true", "help": "use the kernel cache that is there, and leave out the first runs"},
    "accuracy": {"type": _positive, "help": "as for biblend cover"},
    "bounds": {"choices": ["lp", "vertex"], "help": "as for biblend cover"},
    "within": {"type": _positive, "help": "as for biblend cover"},
    "cluster_sizes": {"type": _count, "nargs": "+", "metavar": "N", "help": "numbers of dask workers"},
    "runs": {"type": _count, "metavar": "N", "help": "the size of the sweep"},
    "small": {"action": "store_true", "help": "only the smallest workbook, to try the command"},
}

_SERIES = {"seeds": 5, "tuning": False, "budget": math.inf}
_LIMITS = {"time_limit": 10.0, "gap": 1e-4}
_RACE = {**_LIMITS, "counts": "all", "workers": None, "peers": ["gurobi"], "each": False}
_COVER = {"accuracy": None, "repeats": 3}
# Chosen by the sizes of their lists: the first is nearest to the published ones, the second the most lopsided.
_PAPER_SHAPE, _LOPSIDED = "wide-n5-k2-s1014", "wide-n5-k2-s1027"
# With 16 materials a curved mill takes the joint search, and with 10 the search by cells.
_SMALL_MILLS = ["dosed-n8..11", "curved_dosed-n10-k2", "curved_dosed-n16-k2"]
_EXAMPLE = "configs/two-products.toml"

COMMANDS = {
    "race": Command("race", "solve beside Gurobi and SCIP", {"problems": ["small-n3..8"], **_SERIES, **_RACE}),
    "agree": Command(
        "agree",
        "hold many small fronts against a peer's",
        {"problems": _SMALL_MILLS, **_SERIES, "seeds": 50, **_LIMITS, "peers": ["gurobi"]},
    ),
    "early": Command(
        "early",
        "a stopped run's front beside the finished one",
        {"problems": ["mill-n40-k15"], **_SERIES, "stops": [0.5, 2.0], **_LIMITS, "time_limit": 60.0},
    ),
    "sizes": Command(
        "sizes",
        "time and memory of larger problems",
        {"fronts": [], "cheapest": [], "seeds": 5, "tuning": False, **_LIMITS, "workers": None},
    ),
    "startup": Command("startup", "whole commands, and first runs", {"repeats": 5, "warm": False}),
    "loading": Command("loading", "reading large workbooks, and refusing larger", {"repeats": 3, "small": False}),
    "regions": Command(
        "cover", "cover with its defaults", {"problems": ["wide-n5", "wide-n7"], **_SERIES, "time_limit": 10.0}
    ),
    "effort": Command("cover", "cover's cells by the rule that drops them", {"problem": _PAPER_SHAPE, **_COVER}),
    "forms": Command(
        "cover", "cover's phase 2 in each form", {"problem": _PAPER_SHAPE, **_COVER, "cluster_sizes": [1, 2]}
    ),
    "balance": Command(
        "cover",
        "cover's phase 1 on more cores",
        {"problem": _LOPSIDED, **_COVER, "bounds": "vertex", "within": None, "cluster_sizes": [2]},
    ),
    "places": Command(
        "workers",
        "solve on threads and on dask",
        {"problems": ["mill-n30-k8"], **_SERIES, **_LIMITS, "time_limit": 120.0, "repeats": 1},
    ),
    "overhead": Command("workers", "what solve adds to a small search", {"problem": _EXAMPLE, "repeats": 300}),
    "traffic": Command("workers", "messages and the serial share", {"problem": "mill-n30-k8-s1000", "runs": 500}),
    "sweep": Command("workers", "a sweep beside a loop", {"runs": 500, "repeats": 3}),
    "growth": Command("workers", "a sweep's time and memory at ten times the runs", {"runs": 400}),
    "problem": Command("problems", "print a problem as TOML", {"problem": _PAPER_SHAPE}),
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "python scripts/benchmarks",
        description=__doc__,
        epilog=f"families: {', '.join(FAMILIES)}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, command in COMMANDS.items():
        own = commands.add_parser(
            name, help=command.about, description=command.about, formatter_class=argparse.ArgumentDefaultsHelpFormatter
        )
        for key, default in command.defaults.items():
            flag = key if key in ("problem", "problems") else f"--{key.replace('_', '-')}"
            own.add_argument(flag, default=default, **OPTIONS[key])
    return parser


def main(words: Sequence[str] | None = None) -> int:
    args = _parser().parse_args(words)
    # Imported late, so that one command's libraries do not count in another's memory.
    module = import_module(f"benchmarks.{COMMANDS[args.command].module}")
    try:
        print(getattr(module, args.command)(args))
    except biblend.BiblendError as error:
        print(f"benchmarks: {error}", file=sys.stderr)
        return 2 if isinstance(error, biblend.InputError) else 1
    return 0
