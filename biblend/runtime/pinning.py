"""Which CPUs this process may use, and keeping its threads to some of them."""

from __future__ import annotations

import math
import os
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from biblend.runtime.memory import cgroup_settings

_MOST_PASSES = 10
"""The system may grant fewer CPUs than were asked for, and then the threads never look moved."""


def allowed_cpus() -> set[int] | None:
    """The CPUs left by SLURM, cgroups and taskset, or None where the system does not say."""
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    import psutil

    process = psutil.Process()
    return set(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else None


def usable_cores() -> int:
    """How many threads can be busy at once."""
    return max(1, int(min(len(allowed_cpus() or ()) or os.cpu_count() or 1, cgroup_cores())))


def cgroup_cores(root: Path = Path("/")) -> float:
    """A container's quota of CPU time, in cores, rounded up."""
    quotas = [text.split() for text in cgroup_settings("", "cpu.max", root)]
    quotas += map(
        list, zip(*(cgroup_settings("cpu", f"cpu.cfs_{part}_us", root) for part in ("quota", "period")), strict=False)
    )
    return min((math.ceil(int(quota) / int(period)) for quota, period in quotas if quota.isdigit()), default=math.inf)


def pin_this_thread(cpus: Collection[int]) -> None:
    if hasattr(os, "sched_setaffinity"):
        with suppress(OSError):
            os.sched_setaffinity(0, cpus)


class ProcessPin:
    """Keeps every thread of this process to some CPUs until released. Threads started later inherit that."""

    _held = False

    def __init__(self, cpus: Collection[int]) -> None:
        """Raises OSError with the reason where the process cannot be pinned."""
        allowed = allowed_cpus()
        if allowed is None:
            raise OSError("this system cannot pin processes")
        if ProcessPin._held:
            # A second run would take the first one's choice for the original, and leave it behind.
            raise OSError("another run has pinned the worker")
        self._allowed = allowed
        self._former = _set_affinity({}, cpus)
        ProcessPin._held = True

    def release(self) -> None:
        with suppress(OSError):
            _set_affinity(self._former, self._allowed)
        ProcessPin._held = False


def _set_affinity(by_thread: dict[int, set[int]], otherwise: Collection[int]) -> dict[int, set[int]]:
    """Set each thread's CPUs and return what they were. On Linux, psutil alone would move only the main thread."""
    import psutil

    process = psutil.Process()

    def move_threads() -> dict[int, set[int]]:
        former: dict[int, set[int]] = {}
        for thread in process.threads():
            with suppress(ProcessLookupError):
                former[thread.id] = os.sched_getaffinity(thread.id)
                os.sched_setaffinity(thread.id, by_thread.get(thread.id, otherwise))
        return former

    try:
        if not hasattr(os, "sched_setaffinity"):
            process.cpu_affinity(sorted(otherwise))
            return {}
        former = move_threads()
        # A thread started meanwhile is not on the list, and inherits the CPUs of one that had not been moved yet.
        for _ in range(_MOST_PASSES):
            if all(cpus == by_thread.get(thread, set(otherwise)) for thread, cpus in move_threads().items()):
                break
    except psutil.Error as error:
        raise OSError(str(error)) from error
    return former
