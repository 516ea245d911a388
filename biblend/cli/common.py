"""Arguments and output that several commands share."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from biblend.base.gaps import DEFAULT_GAP
from biblend.base.storage import is_in_use, make_folder, user_path
from biblend.cli import exit_codes

if TYPE_CHECKING:
    from biblend.advice.batches import Batches
    from biblend.advice.weighing import Weighing
    from biblend.problem.model import Problem
    from biblend.result.model import Result


AnyResult = TypeVar("AnyResult", bound="Result")


def add_problem_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "problem", metavar="PROBLEM", help="a TOML file, an .xlsx or .ods workbook, or a folder of CSV files"
    )


def add_target_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "target", type=user_path, metavar="FILE", help="a .toml, .xlsx or .ods file, or a folder for CSV files"
    )
    parser.add_argument("--force", action="store_true", help="replace what is there")


def add_run_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--time-limit", type=float, metavar="S", help="stop after S seconds with the best recipes and bounds so far"
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.add_argument(
        "--out", type=user_path, metavar="DIR", help="also write result.json, recipes.xlsx and report.html"
    )
    add_weighing_arguments(parser)


def add_weighing_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the batch sheet (amounts are in --unit, or else in the unit of the demands)")
    group.add_argument("--step", type=float, metavar="AMOUNT", help="round to this resolution of the scale")
    group.add_argument(
        "--step-for",
        type=named_amount,
        action="append",
        metavar="MATERIAL=AMOUNT",
        help="a finer step for one material or group; may be repeated",
    )
    group.add_argument("--unit", metavar="UNIT", help="the unit of the batch sheet, such as kg")
    group.add_argument("--batch", type=float, metavar="AMOUNT", help="the size of one batch (each product's demand)")
    group.add_argument("--materials", type=int, metavar="N", help="take the recipes with at most N materials (any)")


def named_amount(text: str) -> tuple[str, float]:
    name, _, amount = text.rpartition("=")
    with suppress(ValueError):
        if name.strip():
            return name.strip(), float(amount)
    raise argparse.ArgumentTypeError(f"expected a name, = and a number, not {text!r}")


def read_weighing(args: argparse.Namespace) -> Weighing:
    from biblend.advice.weighing import Weighing
    from biblend.base.fields import Fields

    return Weighing.read(Fields(vars(args) | {"step_for": dict(args.step_for or ())}, ""))


def add_full_argument(parser: argparse.ArgumentParser, meaning: str) -> None:
    parser.add_argument("--full", action="store_true", help=meaning)


def add_gap_argument(parser: argparse.ArgumentParser, meaning: str) -> None:
    parser.add_argument("--gap", type=float, default=DEFAULT_GAP, help=f"{meaning} (%(default)g)")


def add_explain_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--explain-time",
        type=float,
        default=2.0,
        metavar="S",
        help="then spend at most S seconds on why there is no recipe, or on what the limits cost; 0 skips it (2)",
    )


def check_delivery(problem: Problem, args: argparse.Namespace) -> None:
    """Call before long work, so that a bad option for `deliver` costs nothing."""
    from biblend.base.fields import Fields

    Fields(vars(args), "").number("explain_time", 0, least=0)
    read_weighing(args).check(problem)
    if args.out:
        _check_folder(args.out, [user_path(args.problem)] if "problem" in args else [])


def _check_folder(folder: Path, inputs: list[Path]) -> None:
    from biblend.base.fields import printable
    from biblend.base.status_line import notify
    from biblend.result.outputs import PAGE, RESULT, WORKBOOK, check_outputs

    check_outputs(folder, (WORKBOOK, PAGE, RESULT), inputs)
    for path in filter(is_in_use, (folder / WORKBOOK, folder / PAGE)):
        notify(printable(f"{path} is open in another program; close it before this run ends"))


def deliver(result: AnyResult, args: argparse.Namespace, render: Callable[[AnyResult], str]) -> int:
    """Print the result and save it under --out, each even if the other fails. Returns the exit code."""
    from biblend.advice.batches import weigh
    from biblend.advice.explanation import add_explanation
    from biblend.advice.weighing import Weighing
    from biblend.base.status_line import announce_compiling, notify
    from biblend.report import terminal_advice

    weighing, batches, full = read_weighing(args), None, getattr(args, "full", True)
    for warning in result.warnings[len(result.problem.warnings) :] if "problem" in args else result.warnings:
        notify(warning)  # those of the problem were given when it was read
    try:
        if not args.json:
            print(render(result), end="", flush=True)  # the verdict does not wait for its explanation
        if getattr(args, "explain_time", 0) and result.stopped_by not in ("interrupt", "memory", "failure"):
            add_explanation(result, args.explain_time, announce_compiling, not (full or args.json or args.out))
        if weighing != Weighing() and (batches := weigh(result, weighing)):
            result.details["batches"] = batches.to_dict()
        print(result.to_json() if args.json else terminal_advice.render(result, batches, full), end="")
    finally:
        if args.out:
            _save(result, batches, weighing, args.out)
    return exit_codes.for_result(result)


def _save(result: Result, batches: Batches | None, weighing: Weighing, folder: Path) -> None:
    from biblend.advice.batches import weigh
    from biblend.result.outputs import RESULT, write_outputs

    def files() -> Iterator[tuple[str, bytes]]:
        yield RESULT, result.to_json().encode()  # It is on disk before anything is drawn.
        from biblend.report.folder import reports

        yield from reports(result, batches or weigh(result, weighing), folder)

    make_folder(folder)
    write_outputs(folder, files())
