"""`biblend.sweep`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from biblend.base.aliases import StopReason
from biblend.base.errors import InputError
from biblend.base.fields import Fields, show
from biblend.base.status_line import StatusLine, announce_compiling, notify
from biblend.base.storage import user_path
from biblend.base.text import keeping_warnings
from biblend.problem.build import from_dict
from biblend.problem.measures import stored_units
from biblend.runtime.local import ThisThread
from biblend.runtime.memory import parse_memory
from biblend.runtime.opening import open_workers
from biblend.runtime.pinning import usable_cores
from biblend.runtime.placement import Placement, takes_placement
from biblend.runtime.stopping import StopConditions, enclosing
from biblend.sweeps.batch import load_kernels
from biblend.sweeps.dispatch import Dispatcher
from biblend.sweeps.folder import claimed, identity_of, list_parts
from biblend.sweeps.jobs import JOBS
from biblend.sweeps.local_start import LocalStart
from biblend.sweeps.plan import Plan, read_plan
from biblend.sweeps.progress import SweepProgress
from biblend.sweeps.result import SweepResult


@takes_placement
def sweep(
    sweep: str | os.PathLike[str] | Mapping[str, Any],
    out: str | os.PathLike[str],
    *,
    time_limit: float | None = None,
    run_time_limit: float | None = None,
    progress: bool = False,
    **where: Any,
) -> SweepResult:
    """Do the runs of a sweep that are not yet in the folder `out`, and store them there as Parquet.

    `sweep` is a TOML file, or the same as nested dicts, where "problem" may also be a `Problem`. `time_limit` is
    for the whole call; after it, or after Ctrl-C, the same call goes on where this one stopped. Only finished
    runs are stored: `run_time_limit` ends each run of this call after so many seconds, with its best recipes so far.
    """
    placement = Placement(**where)
    if time_limit is not None:
        Fields({"time_limit": time_limit}, "").number("time_limit", least=0)
    if run_time_limit is not None:
        run_time_limit = Fields({"run_time_limit": run_time_limit}, "").positive("run_time_limit")
    if not isinstance(out, str | os.PathLike):
        raise InputError(f"out must be the path of a folder, not {show(out)}")
    limit = None if placement.memory_limit is None else parse_memory(placement.memory_limit)
    with keeping_warnings() as told:
        plan, folder = replace(read_plan(sweep), run_time_limit=run_time_limit), user_path(out)
    manifest = _manifest(plan, told)
    with claimed(folder, manifest):
        result = SweepResult.load(folder)  # It refuses a damaged or foreign file.
        if result.finished == plan.runs:
            return result
        done = [runs for runs, _ in list_parts(folder, plan.runs)]
        dispatcher = Dispatcher(plan, identity_of(manifest["digests"]), folder, done, limit)
        with StatusLine(progress) as line:
            report = SweepProgress(plan, dispatcher, line, progress)
            stopped_by = _work(plan, dispatcher, placement, time_limit, limit, report)
        stopped_by = stopped_by if dispatcher.remaining else None
        stalled = report.explain_stall(stopped_by)
        return replace(SweepResult.load(folder), stopped_by=stopped_by, stalled=stalled)


def _manifest(plan: Plan, warnings: list[str]) -> dict[str, Any]:
    return {
        "name": plan.name,
        "job": plan.job,
        "runs": plan.runs,
        "axes": [axis.name for axis in plan.axes],
        "options": plan.options,
        "digests": plan.digests(),
        **stored_units(plan.units, plan.measures),
        **({"warnings": warnings} if warnings else {}),
        "problem": plan.spec,
    }


def _work(
    plan: Plan,
    dispatcher: Dispatcher,
    placement: Placement,
    time_limit: float | None,
    memory_limit: int | None,
    report: SweepProgress,
) -> StopReason | None:
    JOBS[plan.job].load_kernels(from_dict(plan.spec), announce_compiling)
    stop = StopConditions(time_limit, watch_memory=False)  # Each run watches its own.
    if placement.automatic or placement.workers == 0:
        cores = usable_cores() if placement.automatic else 1
        start = LocalStart(dispatcher, cores, time_limit, memory_limit)

        def during_a_run() -> StopReason | None:
            report.show()
            return stop.poll() or ("interrupt" if start.in_mid_run() else None)

        with stop, enclosing(during_a_run):
            ended = dispatcher.run(
                ThisThread(), lambda: stop.poll() or start.between_batches(), report.show, threads=cores > 1
            )
        if ended or stop.reason or not dispatcher.remaining:
            return ended or stop.reason
        report.note_local_start(start.count)
        placement = replace(placement, workers=start.count)
    with open_workers(placement, notify) as pool:
        pool.prepare(partial(load_kernels, plan.job, plan.spec))
        with stop.watching(pool):
            ended = dispatcher.run(pool, stop.poll, report.show)
            return stop.poll() if ended is None or stop.reason == "interrupt" else ended
