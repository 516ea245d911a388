"""`biblend cover`."""

from __future__ import annotations

import argparse
import warnings

from biblend.base.storage import user_path
from biblend.cli.combine import add_shared_arguments, deliver_regions, shared_options
from biblend.cli.common import add_explain_argument, add_gap_argument, add_problem_argument, check_delivery


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_argument(parser)
    parser.add_argument(
        "--accuracy", type=float, metavar="A", help="the longest edge of a kept cell (the robustness radius, or 0.01)"
    )
    parser.add_argument(
        "--within",
        type=float,
        metavar="FRACTION",
        help="also cover solutions up to this much dearer than the best at their count; 0.01 is 1%% (0)",
    )
    parser.add_argument(
        "--bounds",
        choices=("lp", "vertex"),
        help="start from solve and bound each cell by an LP, or use the published vertex bounds alone (lp)",
    )
    parser.add_argument(
        "--from",
        dest="start_from",
        type=user_path,
        metavar="DIR",
        help="refine the kept cells of this run, by default to half its accuracy and with its other settings",
    )
    parser.add_argument(
        "--force", action="store_true", help="replace the run in --out; without this an unfinished one goes on"
    )
    add_gap_argument(parser, "the gap within which a cost counts as optimal")
    add_explain_argument(parser)
    add_shared_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from biblend.formats.files import load
    from biblend.result.outputs import OutdatedReports

    problem = load(args.problem)
    check_delivery(problem, args)
    options = {
        name: getattr(args, name) for name in ("accuracy", "within", "bounds", "start_from", "out", "force", "gap")
    }
    from biblend.covering.cover import cover  # only now, so that bad input does not wait for numba

    warnings.simplefilter("ignore", OutdatedReports)  # They are drawn next.
    result = cover(problem, **options, **shared_options(args))
    args.out = result.folder  # A run that could not be stored must not write over the reports of an earlier one.
    return deliver_regions(result, args)
