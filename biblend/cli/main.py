"""The `biblend` command: finds the command asked for, and turns its errors into messages and exit codes."""

from __future__ import annotations

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from biblend.base.errors import BiblendError, InputError
from biblend.base.version import __version__
from biblend.cli import exit_codes

# Each is the module biblend.cli.NAME, with add_arguments(parser) and run(args) -> exit code.
# Only the one asked for is imported, and it leaves heavy imports to run().
COMMANDS = {
    "solve": "prove the cheapest recipes for each number of materials",
    "cover": "map the regions in which optimal and nearly optimal recipes can lie",
    "combine": "repeat phase 2 of a stored run of cover",
    "sweep": "solve a problem many times over, varying its numbers",
    "check": "judge today's recipes against a problem, and say what the optimum would save",
    "report": "draw the page and the batch sheet of a saved run again",
    "init": "write a filled and explained example problem to start from",
    "convert": "write a problem as TOML, a workbook or CSV files",
}

_EPILOG = """Run "biblend COMMAND --help" for a command's options.

exit codes: 0 recipes found, 1 the run failed or a check found a breach, 2 bad input,
3 proved infeasible, 4 stopped with neither recipe nor proof, 130 interrupted"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f'{message} (see "{self.prog} --help")')


def main(arguments: Sequence[str] | None = None) -> int:
    if "numpy" not in sys.modules:  # its matrices are small, and BLAS's threads would spin on cores that are busy
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show must not end the run
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(f"biblend: {message}", file=sys.stderr)
            code = _run(list(sys.argv[1:] if arguments is None else arguments))
        sys.stdout.flush()
        return code
    except BiblendError as error:
        return _fail(str(error), exit_codes.BAD_INPUT if isinstance(error, InputError) else exit_codes.FAILED)
    except KeyboardInterrupt:
        return _fail("interrupted", exit_codes.INTERRUPTED)
    except MemoryError:
        return _fail("out of memory", exit_codes.FAILED)
    except BrokenPipeError:
        _drop_stdout()
        return exit_codes.FAILED
    except OSError as error:
        return _fail(str(error), exit_codes.FAILED)


def _run(words: list[str]) -> int:
    parser = _Parser(
        prog="biblend",
        description="Provably cheapest recipes for products that share scarce raw materials.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"biblend {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if words[:1] == [name]:
            module = import_module(f"biblend.cli.{name}")
            module.add_arguments(command)
            args = command.parse_args(words[1:])
            return int(module.run(args))
    if not words:
        parser.print_help(sys.stderr)
        return exit_codes.BAD_INPUT
    if words[0].startswith("-"):
        parser.parse_args(words[:1])
    from biblend.base.fields import unknown

    parser.error(unknown("command", words[0], COMMANDS))


def _fail(message: str, code: int) -> int:
    print(f"biblend: {message}", file=sys.stderr)
    return code


def _drop_stdout() -> None:
    """Keeps Python from complaining at exit about a reader, such as `head`, that has left."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
