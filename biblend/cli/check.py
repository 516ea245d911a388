"""`biblend check`."""

from __future__ import annotations

import argparse

from biblend.cli import exit_codes
from biblend.cli.common import add_full_argument, add_gap_argument, add_problem_argument, named_amount
from biblend.cli.placement import add_placement_arguments, placement_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_argument(parser)
    parser.add_argument("recipes", metavar="RECIPES", help="a CSV file, a workbook, or a result or its folder")
    parser.add_argument("--materials", type=int, metavar="N", help="of a result, take the point with N materials")
    parser.add_argument(
        "--tolerance",
        default=0.0,
        metavar="SHARE",
        help='let a limit be missed by this share of it, or by the "rounding" of the typed figures (0)',
    )
    parser.add_argument(
        "--amount",
        type=named_amount,
        action="append",
        metavar="PRODUCT=AMOUNT",
        help="how much is made of a product with a free total, if the recipes do not say",
    )
    add_gap_argument(parser, "prove the optimum within this fraction")
    parser.add_argument(
        "--time-limit", type=float, default=60.0, metavar="S", help="seek the optimum for S seconds; 0 skips it (60)"
    )
    parser.add_argument("--json", action="store_true", help="print the check as JSON")
    add_full_argument(parser, "print every recipe and every property, however long that is")
    add_placement_arguments(parser)


def run(args: argparse.Namespace) -> int:
    import json
    from dataclasses import replace

    from biblend.advice.checking import check_point
    from biblend.formats.files import load
    from biblend.report.terminal_check import render_check
    from biblend.result.outcome import check_options
    from biblend.runtime.placement import Placement
    from biblend.solving.solve import solve_favouring

    check_options(args.gap, args.time_limit)
    problem = load(args.problem)
    check = check_point(problem, args.recipes, args.materials, args.tolerance, dict(args.amount or ()))
    if args.time_limit:
        placement = Placement(**placement_options(args))
        optimum = solve_favouring(problem, check.solution.materials, args.gap, args.time_limit, "all", True, placement)
        check = replace(check, optimum=optimum)
    print(json.dumps(check.to_dict(), indent=1) + "\n" if args.json else render_check(check, args.full), end="")
    if check.optimum and check.optimum.stopped_by == "interrupt":
        return exit_codes.INTERRUPTED
    return exit_codes.FOUND if check.passed else exit_codes.FAILED
