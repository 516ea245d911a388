"""When a sweep that was given no place to run leaves this process for local workers."""

from __future__ import annotations

import math
from time import monotonic

from biblend.runtime.memory import default_memory_limit, resident_bytes
from biblend.runtime.placement import MAX_LOCAL_WORKERS
from biblend.sweeps.dispatch import Dispatcher

TRIAL_SECONDS = 0.3
"""With no place given, a sweep first works this long here, to learn its pace."""

CLUSTER_START_SECONDS = 3.0
"""About what it takes to start local workers and load their kernels. They must save more than that."""

LONG_RUN_SECONDS = 2.0
"""A run in this process that is so long overdue is given up, and begun again on local workers."""

THREADS_PER_RUN = 4
"""A run here has every core, and a worker one. With more cores than this to a run, staying here is likely faster."""


class LocalStart:
    """`count` is how many workers to start, or 0. Once it is above 0, it stays."""

    def __init__(self, dispatcher: Dispatcher, cores: int, time_limit: float | None, memory_limit: int | None) -> None:
        self.count = 0
        self._dispatcher, self._cores, self._memory_limit = dispatcher, cores, memory_limit
        self._began = self._next_look = monotonic()
        self._deadline = math.inf if time_limit is None else self._began + time_limit

    def between_batches(self) -> bool:
        if not self.count and monotonic() - self._began > TRIAL_SECONDS:
            self.count = self._worth_starting()
        return self.count > 0

    def in_mid_run(self) -> bool:
        """A run that does not end tells nothing of the pace, and meanwhile keeps all the others waiting."""
        now = monotonic()
        if not self.count and now >= self._next_look:
            self._next_look = now + LONG_RUN_SECONDS / 20
            lost = self._dispatcher.overdue_seconds
            # Near the time limit the run is likelier to end here than after a new start.
            in_time = self._deadline - now > lost + 2 * CLUSTER_START_SECONDS
            count = self._worth_starting() if lost > LONG_RUN_SECONDS and in_time else 0
            if count * THREADS_PER_RUN >= self._cores:
                self.count = count
        return self.count > 0

    def _worth_starting(self) -> int:
        """How many workers would pay for their start: a worker takes about as much memory as this process."""
        fit = (self._memory_limit or default_memory_limit()) // (2 * resident_bytes()) - 1
        count = max(1, min(self._cores, fit, self._dispatcher.remaining, MAX_LOCAL_WORKERS))
        return count if self._dispatcher.remaining_seconds * (1 - 1 / count) > CLUSTER_START_SECONDS else 0
