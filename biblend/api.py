"""The calls that scripts use. The command line goes through them too."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from functools import partial
from time import perf_counter
from typing import Any

from biblend.problem.build import from_dict
from biblend.problem.fields import Fields
from biblend.problem.files import load
from biblend.problem.model import Problem
from biblend.report.progress import StatusLine, announce_compiling, notify
from biblend.result import Result
from biblend.runtime.placement import Placement, open_workers
from biblend.runtime.stopping import StopConditions
from biblend.search.outcome import Controls, Outcome, Progress

ProblemLike = Problem | Mapping[str, Any] | str | os.PathLike[str]

_LEAST_GAP = 1e-8


def as_problem(problem: ProblemLike) -> Problem:
    if isinstance(problem, Problem):
        return problem
    return load(problem) if isinstance(problem, str | os.PathLike) else from_dict(problem)


def check_options(gap: float, time_limit: float | None) -> None:
    options = Fields({"gap": gap, "time_limit": time_limit}, "")
    options.number("gap", least=_LEAST_GAP)
    options.fraction("gap", gap)
    if time_limit is not None:
        options.number("time_limit", least=0)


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
            from biblend.search.linear import solve_linear

            search: Callable[[Problem, Controls], Outcome] = solve_linear
        else:
            from biblend.search.loading import load_kernels
            from biblend.search.spread import solve_on

            load_kernels(announce_compiling)
            pool.prepare(load_kernels)
            search = partial(solve_on, pool)
        started = perf_counter()
        with StopConditions(time_limit, memory_limit, pool) as stop, StatusLine(progress is True) as line:
            draw = partial(line.show_front, problem, gap) if line.active else None
            on_progress = progress if callable(progress) else draw
            result = Result(problem, search(problem, Controls(gap, stop.poll, on_progress)), gap, {})
        result.seconds["solve"] = perf_counter() - started
    if "refuted" in result.details:
        from biblend.report.wording import describe_refutation

        notify(f"{describe_refutation(result)}. The recipes are checked, but this is a fault in biblend")
    return result
