"""`biblend combine`."""

from __future__ import annotations

import argparse
import warnings
from typing import TYPE_CHECKING, Any

from biblend.base.storage import make_folder, same_file, user_path
from biblend.cli.common import add_run_arguments, check_delivery, deliver
from biblend.cli.placement import add_placement_arguments, placement_options

if TYPE_CHECKING:
    from biblend.result.model import CoverSummary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=user_path, metavar="DIR", help="the folder of a run of cover")
    add_shared_arguments(parser)


def add_shared_arguments(parser: argparse.ArgumentParser) -> None:
    """Those that `cover` has too."""
    add_run_arguments(parser)
    group = parser.add_argument_group("phase 2 (every form keeps the same cells)")
    group.add_argument(
        "--method",
        choices=("index", "scan"),
        default="index",
        help="look among the undominated partners, or through whole lists as published (index)",
    )
    group.add_argument(
        "--strategy",
        type=int,
        choices=(1, 2),
        default=2,
        help="1 shares the workers out among the lists; 2 puts them all on one list after another (2)",
    )
    group.add_argument("--first", choices=("long", "short"), default="long", help="the list to start with (long)")
    add_placement_arguments(parser)


def shared_options(args: argparse.Namespace) -> dict[str, Any]:
    options = {name: getattr(args, name) for name in ("method", "strategy", "first", "time_limit")}
    return options | placement_options(args) | {"progress": True}


def deliver_regions(result: CoverSummary, args: argparse.Namespace) -> int:
    from biblend.base.status_line import notify
    from biblend.report.cover_terminal import render_regions

    if advice := result.details["cover"]["advice"]:
        notify(advice)
    return deliver(result, args, render_regions)


def run(args: argparse.Namespace) -> int:
    from biblend.covering.cover import combine
    from biblend.covering.record import read_record
    from biblend.result.outputs import OutdatedReports

    asked, args.out = args.out, args.out or args.folder
    check_delivery(read_record(args.folder)[0].problem, args)
    make_folder(args.out)
    if same_file(args.out, args.folder):
        warnings.simplefilter("ignore", OutdatedReports)  # They are drawn next.
    result = combine(args.folder, **shared_options(args))
    args.out = asked or result.folder
    return deliver_regions(result, args)
