"""Arguments and output that several commands share."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from biblend.cli import exit_codes

if TYPE_CHECKING:
    from biblend.result import Result


def add_problem_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "problem", metavar="PROBLEM", help="a TOML file, an .xlsx or .ods workbook, or a folder of CSV files"
    )


def add_target_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "target", type=Path, metavar="FILE", help="a .toml, .xlsx or .ods file, or a folder for CSV files"
    )
    parser.add_argument("--force", action="store_true", help="replace what is there")


def add_run_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--time-limit", type=float, metavar="S", help="stop after S seconds with the best recipes and bounds so far"
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.add_argument("--out", type=Path, metavar="DIR", help="also write the result to this folder")


def deliver(result: Result, args: argparse.Namespace, render: Callable[[Result], str]) -> int:
    """Save the result under --out and print it, each even if the other fails. Returns the exit code."""
    try:
        if args.out:
            result.save(args.out)
    finally:
        sys.stdout.write(result.to_json() if args.json else render(result))
    return exit_codes.for_result(result)
