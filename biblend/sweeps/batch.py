"""Doing a batch of runs, on a worker or in this process."""

from __future__ import annotations

from dataclasses import dataclass
from time import perf_counter

from biblend.base.aliases import StopReason
from biblend.base.errors import BiblendError
from biblend.problem.build import Spec, from_dict
from biblend.runtime.hosting import enclosing_stop
from biblend.runtime.memory import default_memory_limit, resident_bytes
from biblend.runtime.stopping import enclosing
from biblend.sweeps.folder import encode_part
from biblend.sweeps.jobs import JOBS
from biblend.sweeps.plan import Plan
from biblend.sweeps.rows import Rows

MAX_BATCH_VALUES = 2_000_000

LONGEST_HOLD_UP_SECONDS = 5.0
"""How long past its batch's end a run may keep the finished ones from being stored. Then it starts a batch anew."""


@dataclass(frozen=True)
class Batch:
    """The runs that were done, as the bytes of a Parquet file: a worker may share no disk with the caller."""

    runs: range
    parquet: bytes
    seconds: float
    out_of_memory: bool = False


class BatchRunner:
    """`threads` lets a long run spread over the cores, which only suits a runner that has the machine to itself."""

    def __init__(self, plan: Plan, identity: str, threads: bool = False) -> None:
        self._plan = plan
        self._identity = identity
        self._workers = None if threads else 0

    def run(self, runs: range, seconds: float, memory_limit: int | None) -> Batch:
        """Do the first of these runs, and more while `seconds` last. An interrupted run does not count."""
        began = perf_counter()
        rows = Rows(self._plan)
        done = 0
        out_of_memory = False
        sweep_must_stop = enclosing_stop.get() or (lambda: None)

        def should_stop() -> StopReason | None:
            holds_up = done and perf_counter() - began > seconds + LONGEST_HOLD_UP_SECONDS
            return "interrupt" if holds_up else sweep_must_stop()

        with enclosing(should_stop):
            for run in runs:
                # Such a run would only record that it had no room, and not be tried again under a higher limit.
                out_of_memory = resident_bytes() > (memory_limit or default_memory_limit())
                if out_of_memory or not self._do(run, rows, memory_limit):
                    break
                done += 1
                if perf_counter() - began > seconds or rows.size > MAX_BATCH_VALUES:
                    break
        parquet = encode_part(rows.table(), self._identity) if done else b""
        return Batch(runs[:done], parquet, perf_counter() - began, out_of_memory)

    def give_up(self, run: int, reason: str) -> Batch:
        rows = Rows(self._plan)
        rows.add_failure(run, reason)
        return Batch(range(run, run + 1), encode_part(rows.table(), self._identity), 0.0)

    def _do(self, run: int, rows: Rows, memory_limit: int | None) -> bool:
        try:
            problem, options = self._plan.instance(run)
            result = JOBS[self._plan.job].run(problem, workers=self._workers, memory_limit=memory_limit, **options)
        except Exception as error:
            rows.add_failure(run, str(error) if isinstance(error, BiblendError) else repr(error))
            return True
        if result.stopped_by == "interrupt":
            return False
        rows.add(run, result)
        return True


def load_kernels(job: str, spec: Spec) -> None:
    JOBS[job].load_kernels(from_dict(spec), None)
