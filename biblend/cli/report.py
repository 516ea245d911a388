"""`biblend report`."""

from __future__ import annotations

import argparse

from biblend.base.storage import user_path
from biblend.cli import exit_codes
from biblend.cli.common import add_weighing_arguments, read_weighing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=user_path, metavar="DIR", help="the --out folder of a solve, a cover or a sweep")
    add_weighing_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from biblend.base.fields import printable
    from biblend.report.folder import redraw

    for path in redraw(args.folder, read_weighing(args)):
        print(printable(f"Wrote {path}."))
    return exit_codes.FOUND
