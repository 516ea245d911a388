"""`biblend convert`."""

from __future__ import annotations

import argparse

from biblend.base.storage import user_path
from biblend.cli import exit_codes
from biblend.cli.common import add_problem_argument, add_target_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_argument(parser)
    add_target_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from biblend.formats.convert import convert

    convert(user_path(args.problem), args.target, args.force)
    print(f"Wrote {args.target}.")
    return exit_codes.FOUND
