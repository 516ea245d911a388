"""`biblend.solve`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any

from biblend.base.gaps import DEFAULT_GAP
from biblend.base.status_line import StatusLine, announce_compiling, notify
from biblend.formats.files import ProblemLike, as_problem
from biblend.result.model import Result, describe_refutation
from biblend.result.outcome import Controls, Progress, check_options
from biblend.result.progress import show_front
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
    progress: bool | Callable[[Progress], None] = False,
    **where: Any,
) -> Result:
    """Prove the least cost for each number of materials, within the relative `gap`.

    `problem` is a `Problem`, a path or nested dicts. At `time_limit` seconds, or on Ctrl-C, the best recipes so far
    come back with true bounds. A dask `client` that you pass stays yours. `progress` draws a live line on a terminal,
    or is a function that is told the `costs` and `bounds` of each count as they improve.
    """
    problem = as_problem(problem)
    check_options(gap, time_limit)
    placement = Placement(**where)
    with open_workers(placement, notify=notify) as pool:
        search = load_search(problem, announce_compiling, pool)
        started = perf_counter()
        with StopConditions(time_limit, placement.memory_limit, pool) as stop, StatusLine(progress is True) as line:
            draw = partial(show_front, line, problem, gap) if line.active else None
            on_progress = progress if callable(progress) else draw
            result = Result(problem, search(problem, Controls(gap, stop.poll, on_progress)), gap, {})
        result.seconds["solve"] = perf_counter() - started
    if "refuted" in result.details:
        notify(f"{describe_refutation(result)}. The recipes are checked, but this is a fault in biblend")
    return result
