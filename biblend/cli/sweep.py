"""`biblend sweep`."""

from __future__ import annotations

import argparse
import json
from typing import TYPE_CHECKING

from biblend.cli import exit_codes
from biblend.cli.placement import add_placement_arguments, placement_options

if TYPE_CHECKING:
    from biblend.sweeps.result import SweepResult

_WHY = {
    "time": "at the time limit",
    "memory": "at the memory limit",
    "interrupt": "on request",
    "failure": "by a fault",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("sweep", metavar="SWEEP", help="a TOML file that names a problem and what to vary")
    parser.add_argument(
        "--out", required=True, metavar="DIR", help="the folder for the results; runs already there are kept"
    )
    parser.add_argument("--time-limit", type=float, metavar="S", help="stop the whole sweep after S seconds")
    parser.add_argument(
        "--run-time-limit", type=float, metavar="S", help="end each run after S seconds, with its best recipes so far"
    )
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")
    add_placement_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from biblend.sweeps.sweep import sweep

    limits = {"time_limit": args.time_limit, "run_time_limit": args.run_time_limit}
    result = sweep(args.sweep, args.out, progress=True, **limits, **placement_options(args))
    print(_as_json(result) if args.json else _as_text(result), flush=True)
    if result.finished and result.stopped_by not in ("interrupt", "memory"):
        _report(result, quiet=args.json)
    if result.stopped_by:
        return {"interrupt": exit_codes.INTERRUPTED, "failure": exit_codes.FAILED}.get(
            result.stopped_by, exit_codes.UNKNOWN
        )
    if {"optimal", "feasible"} & result.statuses.keys():
        return exit_codes.FOUND
    if "failed" in result.statuses:
        return exit_codes.FAILED
    return exit_codes.UNKNOWN if "unknown" in result.statuses else exit_codes.INFEASIBLE


def _report(result: SweepResult, quiet: bool) -> None:
    """The runs are stored by now, so a page that cannot be written is only remarked on."""
    from biblend.base.errors import BiblendError
    from biblend.base.fields import printable
    from biblend.base.status_line import notify
    from biblend.report.sweep_page import sweep_page
    from biblend.report.sweep_runs import SweepRuns
    from biblend.report.sweep_terminal import summary_lines
    from biblend.result.outputs import PAGE, check_outputs, write_outputs

    runs, lines = SweepRuns(result), []
    try:
        check_outputs(result.folder, [PAGE])
        lines.append(f"Charts: {write_outputs(result.folder, [(PAGE, sweep_page(runs).encode())])[0]}")
    except BiblendError as error:
        notify(str(error))
    if not quiet:
        print("\n".join(map(printable, [*lines, "", *summary_lines(runs)])).rstrip())


def _as_json(result: SweepResult) -> str:
    fields = ("name", "axes", "runs", "finished", "statuses", "stopped_by", "stalled")
    return json.dumps({"format": 1} | {name: getattr(result, name) for name in fields}, indent=1)


def _as_text(result: SweepResult) -> str:
    from biblend.base.fields import printable
    from biblend.sweeps.folder import RESULTS

    statuses = ", ".join(f"{count} {status}" for status, count in sorted(result.statuses.items(), key=lambda x: -x[1]))
    lines = [f"{result.name}: {result.finished} of {result.runs} runs done{f' ({statuses})' if statuses else ''}"]
    if result.first_error:
        lines.append(f"The first that failed is {result.first_error}")
    if result.stopped_by and result.stalled:
        lines.append(f"Stopped {_WHY[result.stopped_by]} before a run had ended. Give more time, or --run-time-limit.")
    elif result.stopped_by:
        lines.append(f"Stopped {_WHY[result.stopped_by]}. The same command goes on from here.")
    lines.append(f"Results, as Parquet: {result.folder / RESULTS}")
    return "\n".join(map(printable, lines))
