"""`biblend init`."""

from __future__ import annotations

import argparse

from biblend.cli import exit_codes
from biblend.cli.common import add_target_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_target_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from biblend.formats.convert import write_example
    from biblend.result.outputs import shell_word

    write_example(args.target, args.force)
    print(f"Wrote {args.target}. Put in your own figures, then run: biblend solve {shell_word(args.target)}")
    return exit_codes.FOUND
