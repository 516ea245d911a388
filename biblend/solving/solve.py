"""`biblend.solve`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter
from typing import Any

from biblend.base.gaps import DEFAULT_GAP
from biblend.base.status_line import StatusLine, announce_compiling, notify
from biblend.formats.files import ProblemLike, as_problem
from biblend.problem.model import Problem
from biblend.result.counts import Counts, read_counts
from biblend.result.model import Result, describe_refutation
from biblend.result.outcome import Controls, Progress, check_options
from biblend.result.progress import FrontDisplay
from biblend.runtime.opening import open_workers
from biblend.runtime.placement import Placement, takes_placement
from biblend.runtime.stopping import StopConditions
from biblend.solving.route import load_search


@takes_placement
def solve(
    problem: ProblemLike,
    *,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    counts: Counts = "all",
    progress: bool | Callable[[Progress], None] = False,
    **where: Any,
) -> Result:
    """Prove the least cost for each number of materials, within the relative `gap`.

    `problem` is a `Problem`, a path or nested dicts. `counts` is "all", "cheapest", a number of materials, or a range
    such as "8-12". At `time_limit` seconds, or on Ctrl-C, the best recipes so far come back with true bounds. A dask
    `client` that you pass stays yours. `progress` draws a live line on a terminal, or is a function that is told the
    `costs` and `bounds` of each count as they improve.
    """
    return solve_favouring(as_problem(problem), None, gap, time_limit, counts, progress, Placement(**where))


def solve_favouring(
    problem: Problem,
    first: int | None,
    gap: float,
    time_limit: float | None,
    counts: Counts,
    progress: bool | Callable[[Progress], None],
    placement: Placement,
) -> Result:
    """`solve`, with a count to settle `first`."""
    check_options(gap, time_limit)
    controls = Controls(gap, counts=read_counts(counts, len(problem.materials)), first=first)
    with open_workers(placement, notify=notify) as pool:
        search = load_search(problem, announce_compiling, pool, controls.counts_of(problem))
        started = perf_counter()
        with StopConditions(time_limit, placement.memory_limit, pool) as stop, StatusLine(progress is True) as line:
            draw = FrontDisplay(line, problem, controls).show if line.active else None
            controls = replace(controls, should_stop=stop.poll, on_progress=progress if callable(progress) else draw)
            result = Result(problem, search(problem, controls), gap, {}, counts=controls.counts)
        result.seconds["solve"] = perf_counter() - started
    if "refuted" in result.details:
        notify(f"{describe_refutation(result)}. The recipes are checked, but this is a fault in biblend")
    return result
