"""`biblend solve`."""

from __future__ import annotations

import argparse

from biblend.cli.common import (
    add_explain_argument,
    add_full_argument,
    add_gap_argument,
    add_problem_argument,
    add_run_arguments,
    check_delivery,
    deliver,
)
from biblend.cli.placement import add_placement_arguments, placement_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_argument(parser)
    add_gap_argument(parser, "prove each cost, or other objective, within this fraction of the best possible")
    parser.add_argument(
        "--counts",
        default="all",
        metavar="WHICH",
        help="the numbers of materials to prove: all, cheapest, N, or A-B (%(default)s)",
    )
    add_run_arguments(parser)
    add_full_argument(parser, "print the recipes of every count against their limits, and every rate and price")
    add_explain_argument(parser)
    add_placement_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from biblend.base.storage import make_folder
    from biblend.formats.files import load
    from biblend.report.terminal import render
    from biblend.result.counts import read_counts
    from biblend.runtime.placement import Placement
    from biblend.solving.solve import solve_favouring

    problem = load(args.problem)
    counts = read_counts(args.counts, len(problem.materials))
    check_delivery(problem, args)
    if args.out:
        make_folder(args.out)
    placement = Placement(**placement_options(args))
    result = solve_favouring(problem, args.materials, args.gap, args.time_limit, counts, True, placement)
    return deliver(result, args, lambda result: render(result, args.full))
