"""`biblend.solve`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any

from biblend.base.status_line import StatusLine, announce_compiling, notify
from biblend.formats.files import ProblemLike, as_problem
from biblend.problem.model import Problem
from biblend.result.model import Result, describe_refutation
from biblend.result.outcome import Controls, Outcome, Progress, check_options
from biblend.result.progress import show_front
from biblend.runtime.opening import open_workers
from biblend.runtime.placement import Placement
from biblend.runtime.stopping import StopConditions


def solve(
    problem: ProblemLike,
    *,
    gap: float = 1e-4,
    time_limit: float | None = None,
    client: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    scheduler_file: str | None = None,
    cluster: str | None = None,
    pin: bool = True,
    memory_limit: int | str | None = None,
    progress: bool | Callable[[Progress], None] = False,
) -> Result:
    """Prove the least cost for each number of materials, within the relative `gap`.

    `problem` is a `Problem`, a path or nested dicts. At `time_limit` seconds, or on Ctrl-C, the best recipes so far
    come back with true bounds. A dask `client` that you pass stays yours. `progress` draws a live line on a terminal,
    or is a function that is told the `costs` and `bounds` of each count as they improve.
    """
    problem = as_problem(problem)
    check_options(gap, time_limit)
    placement = Placement(
        workers=workers, scheduler=scheduler, scheduler_file=scheduler_file, cluster=cluster, client=client, pin=pin
    )
    with open_workers(placement, notify=notify) as pool:
        if problem.is_linear:
            from biblend.solving.linear.search import solve_linear

            search: Callable[[Problem, Controls], Outcome] = solve_linear
        else:
            from biblend.solving.quadratic.loading import load_kernels
            from biblend.solving.quadratic.spread import solve_on

            load_kernels(announce_compiling)
            pool.prepare(load_kernels)
            search = partial(solve_on, pool)
        started = perf_counter()
        with StopConditions(time_limit, memory_limit, pool) as stop, StatusLine(progress is True) as line:
            draw = partial(show_front, line, problem, gap) if line.active else None
            on_progress = progress if callable(progress) else draw
            result = Result(problem, search(problem, Controls(gap, stop.poll, on_progress)), gap, {})
        result.seconds["solve"] = perf_counter() - started
    if "refuted" in result.details:
        notify(f"{describe_refutation(result)}. The recipes are checked, but this is a fault in biblend")
    return result
