"""`biblend.cover` and `biblend.combine`."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from pathlib import Path
from time import perf_counter
from typing import Any

from biblend.base.errors import InputError, RunError
from biblend.base.fields import show
from biblend.base.gaps import DEFAULT_GAP
from biblend.base.status_line import StatusLine, announce_compiling, notify
from biblend.base.storage import user_path
from biblend.base.text import file_error
from biblend.covering.folder import RunFolder, check_not_in_use
from biblend.covering.options import FINEST_ACCURACY, Extent, Form, check_problem
from biblend.covering.prices import priced_ledger
from biblend.covering.record import check_is_run, read_run
from biblend.covering.result import CoverResult
from biblend.covering.run import Run, Venue
from biblend.covering.start import first_state
from biblend.covering.state import RunState
from biblend.formats.files import ProblemLike, as_problem
from biblend.numerics.jit import announcing
from biblend.problem.build import from_dict
from biblend.problem.model import Problem
from biblend.result.outcome import check_options
from biblend.result.outputs import RESULT, check_outputs, save_result
from biblend.runtime.local import ThisThread
from biblend.runtime.memory import parse_memory
from biblend.runtime.opening import open_workers
from biblend.runtime.placement import Placement, takes_placement
from biblend.runtime.stopping import StopConditions, enclosing
from biblend.solving.route import load_search
from biblend.solving.solve import solve

Folder = str | os.PathLike[str]


@takes_placement
def cover(
    problem: ProblemLike,
    *,
    accuracy: float | None = None,
    within: float | None = None,
    bounds: str | None = None,
    start_from: Folder | None = None,
    out: Folder | None = None,
    force: bool = False,
    method: str = "index",
    strategy: int = 2,
    first: str = "long",
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    progress: bool = False,
    **where: Any,
) -> CoverResult:
    """Cover with small cells every recipe that is part of a solution `within` a fraction of the best at its count.

    No kept cell has an edge longer than `accuracy`, by default the robustness radius or else 0.01. `bounds` is "lp",
    which starts from `solve`, or "vertex", the published method. `start_from` refines the survivors of a stored run,
    and takes that run's `within` and `bounds` unless they are given. With `out` the lists are kept on disk; an
    unfinished run there goes on, and a finished one is replaced only with `force`. The rest is as in `combine` and
    `solve`.
    """
    problem = as_problem(problem)
    check_problem(problem)
    check_options(gap, time_limit)
    asked, form = Extent(accuracy, within, bounds), Form(method, strategy, first)
    placement = Placement(**where)
    if placement.memory_limit is not None:
        parse_memory(placement.memory_limit)
    place = None if out is None else _path(out, "out")
    if place:
        check_outputs(place, [RESULT])
        check_not_in_use(place)
    seeds = None if start_from is None else read_run(_path(start_from, "start_from"), problem)
    with nullcontext() if place is None else RunFolder.claimed(place) as folder:
        unfinished = _unfinished_run(folder, problem, force) if folder else None
        accuracy, within, bounds = _settle(asked, problem, unfinished or seeds, resuming=unfinished is not None)
        announce_once = cache(announce_compiling)
        load_kernels(announce_once)
        if bounds == "lp":
            load_search(problem, announce_once)  # so that it is not timed
        with _venue(placement, time_limit, progress, folder) as venue:
            began, front = perf_counter(), None
            if bounds == "lp":
                with enclosing(venue.should_stop):
                    front = solve(problem, gap=gap, workers=0 if placement.workers == 0 else None, progress=progress)
            state = first_state(problem, accuracy, within, gap, front, unfinished or seeds)
            if unfinished:
                state.counters, state.seconds = unfinished.counters, unfinished.seconds
                if unfinished.phase == "combine" and accuracy >= unfinished.reached:
                    state.phase = "combine"
            unfinished = seeds = None  # Their lists may be mapped from the files that this run replaces.
            return _finish(state, form, venue, began)


@takes_placement
def combine(
    folder: Folder,
    *,
    method: str = "index",
    strategy: int = 2,
    first: str = "long",
    time_limit: float | None = None,
    progress: bool = False,
    **where: Any,
) -> CoverResult:
    """Repeat phase 2 on the lists in a run's folder, and write there which cells survive.

    `method` is "index" or "scan", the published search. `strategy` 1 shares the workers out among the lists, and 2
    puts them all on one list after another, the "long" or the "short" one `first`. All keep the same cells.
    """
    check_options(time_limit=time_limit)
    form, path = Form(method, strategy, first), _path(folder, "folder")
    placement = Placement(**where)
    check_is_run(path)
    check_outputs(path, [RESULT])
    check_not_in_use(path, verdicts_only=True)
    with RunFolder.claimed(path) as claimed:
        state = read_run(path)
        if state.phase == "branch":
            raise file_error(
                path, "phase 1 of this run is unfinished; to go on, run biblend cover again with this --out"
            )
        load_kernels(announce_compiling)
        claimed.has_earlier_run = state.phase == "done"
        state.seconds["solve"] -= state.seconds["combine"]
        state.seconds["combine"] = 0.0
        with _venue(placement, time_limit, progress, claimed) as venue:
            return _finish(state, form, venue, perf_counter())


def _path(folder: Folder, name: str) -> Path:
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"{name} must be the path of a folder, not {show(folder)}")
    return user_path(folder)


def _unfinished_run(folder: RunFolder, problem: Problem, force: bool) -> RunState | None:
    folder.check_replaceable()
    if force or not (folder.has_run or folder.has_result):
        folder.has_earlier_run = folder.has_run or folder.has_result
        return None
    if folder.has_run:
        try:
            state = read_run(folder.path, problem)
        except InputError as error:
            raise InputError(f"{error}{'' if '--force' in str(error) else '; add --force to replace it'}") from None
        if state.phase != "done":
            notify(f"going on with the unfinished run in {folder.path}")
            return state
    raise file_error(folder.path, "this folder holds a run already; choose another, or add --force to replace it")


def _settle(asked: Extent, problem: Problem, earlier: RunState | None, resuming: bool) -> tuple[float, float, str]:
    """The accuracy, `within` and `bounds`. An earlier run gives those that were left out."""
    if earlier is None:
        return asked.accuracy_for(problem), float(asked.within or 0), asked.bounds or "lp"
    within = earlier.ledger.within if asked.within is None else float(asked.within)
    if within > earlier.ledger.within:
        raise InputError(
            f"within: the stored run covers only solutions within {earlier.ledger.within:g}, so it cannot give those "
            f"within {within:g}; start a new run"
        )
    accuracy = asked.accuracy or (earlier.accuracy if resuming else max(earlier.accuracy / 2, FINEST_ACCURACY))
    return float(accuracy), within, asked.bounds or ("lp" if earlier.ledger.priced else "vertex")


@contextmanager
def _venue(
    placement: Placement,
    time_limit: float | None,
    progress: bool,
    folder: RunFolder | None,
) -> Iterator[Venue]:
    with open_workers(placement, notify=notify) as pool:
        pool.prepare(load_kernels)
        with StopConditions(time_limit, placement.memory_limit, pool) as stop, StatusLine(progress) as line:

            def draw(describe: Callable[[], str]) -> None:
                if line.due:
                    line.show(describe())

            yield Venue(pool, ThisThread(), not placement.automatic, stop.poll, folder, draw)


def _finish(state: RunState, form: Form, venue: Venue, began: float) -> CoverResult:
    before = state.seconds["solve"]
    Run(state, form, venue, began).finish()
    result = CoverResult(state)
    result.seconds["solve"] = before + perf_counter() - began
    if venue.folder and venue.folder.holds(state.lists) and not venue.folder.has_earlier_run:
        result.folder = venue.folder.path
        try:
            save_result(venue.folder.path, result.to_json())
        except RunError:
            if state.stopped_by != "failure":
                raise
    return result


def load_kernels(announce: Callable[[], None] | None = None) -> None:
    """Load the kernels of both phases. `announce` is called if they have to be compiled first."""
    with announcing(announce):
        _cover_a_tiny_problem()


@cache
def _cover_a_tiny_problem() -> None:
    problem = from_dict(
        {
            "robustness": 0.01,
            "materials": {"a": {"cost": 1, "available": 0.9}, "b": {"cost": 2}},
            "properties": {"ab": {"terms": {"a*b": 1}}},
            "products": {"blend": {"demand": 1, "requirements": {"ab": {"min": 0.1}}}},
        }
    )
    state, here = first_state(problem, 0.3, 0.0, DEFAULT_GAP, None, None), ThisThread()
    Run(state, Form(), Venue(here, here, False, lambda: None), perf_counter()).finish()
    priced_ledger(CoverResult(state), 0.0)
