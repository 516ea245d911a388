"""`biblend solve`."""

from __future__ import annotations

import argparse

from biblend.cli.common import (
    add_explain_argument,
    add_gap_argument,
    add_problem_argument,
    add_run_arguments,
    check_delivery,
    deliver,
)
from biblend.cli.placement import add_placement_arguments, placement_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_argument(parser)
    add_gap_argument(parser, "prove each cost within this fraction of the least possible")
    add_run_arguments(parser)
    add_explain_argument(parser)
    add_placement_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from biblend.base.storage import make_folder
    from biblend.formats.files import load
    from biblend.report.terminal import render
    from biblend.solving.solve import solve

    problem = load(args.problem)
    check_delivery(problem, args)
    if args.out:
        make_folder(args.out)
    result = solve(problem, gap=args.gap, time_limit=args.time_limit, progress=True, **placement_options(args))
    return deliver(result, args, render)
