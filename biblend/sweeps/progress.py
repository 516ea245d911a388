"""Telling how a sweep goes, on a terminal or in a log, and what to do if its runs do not end."""

from __future__ import annotations

from time import monotonic

from biblend.base.aliases import StopReason
from biblend.base.status_line import StatusLine, notify
from biblend.sweeps.dispatch import Dispatcher
from biblend.sweeps.plan import Plan

SHORTEST_LOG_SECONDS, LONGEST_LOG_SECONDS = 5.0, 300.0
LOG_SHARE_OF_ELAPSED = 0.25
"""A log's lines grow further apart, so that a night's sweep writes a few pages."""

STALL_SECONDS = 15.0
"""With no run ending for so long, the user is told how to limit them."""

_HOW_TO_ADVANCE = (
    "A run is stored only when it ends. To end each with its best recipes so far, give --run-time-limit SECONDS "
    "(run_time_limit in Python), or set time_limit under [options] while the folder has no runs"
)


class SweepProgress:
    """Unless `wanted`, it says nothing but why a sweep has stalled."""

    def __init__(self, plan: Plan, dispatcher: Dispatcher, line: StatusLine, wanted: bool) -> None:
        self._runs, self._dispatcher, self._line, self._wanted = plan.runs, dispatcher, line, wanted
        self._remaining_at_first = dispatcher.remaining
        self._began = monotonic()
        self._next_log = self._began + SHORTEST_LOG_SECONDS
        self._may_advise = "time_limit" not in plan.options and plan.run_time_limit is None
        self._working = False

    def show(self) -> None:
        """Cheap enough to call from a search's every poll."""
        self._working = True
        if not self._wanted:
            return
        if self._line.due:
            self._line.show(self._describe())
        elif not self._line.active and (now := monotonic()) >= self._next_log:
            elapsed = now - self._began
            self._next_log = now + min(max(LOG_SHARE_OF_ELAPSED * elapsed, SHORTEST_LOG_SECONDS), LONGEST_LOG_SECONDS)
            notify(f"{elapsed:.0f} s: {self._describe()}")
        if self._may_advise and self._dispatcher.overdue_seconds > STALL_SECONDS:
            self._may_advise = False
            notify(f"the runs are long. {_HOW_TO_ADVANCE}")

    def note_local_start(self, count: int) -> None:
        """A log would otherwise be silent while they start."""
        if self._wanted and not self._line.active:
            notify(f"{monotonic() - self._began:.0f} s: {self._describe()}; starting {count} local workers")

    def explain_stall(self, stopped_by: StopReason | None) -> bool:
        """Whether the same call would get no further; if so, say what would. A batch system's limit is a signal."""
        waited = self._working and self._dispatcher.quiet_seconds > STALL_SECONDS
        out_of_time = stopped_by == "time" or (stopped_by == "interrupt" and waited)
        stalled = out_of_time and self._dispatcher.remaining == self._remaining_at_first
        if stalled:
            notify(f"no run ended in the time given, so allow more time, or less for each run. {_HOW_TO_ADVANCE}")
        return stalled

    def _describe(self) -> str:
        text = f"{self._runs - self._dispatcher.remaining} of {self._runs} runs"
        if self._dispatcher.overdue_seconds > 1:
            text += f", none has ended for {self._dispatcher.quiet_seconds:.0f} s"
        return text
