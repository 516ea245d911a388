"""What the command tells the shell."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from biblend.result.model import Result

FOUND = 0
FAILED = 1
BAD_INPUT = 2
INFEASIBLE = 3
UNKNOWN = 4
INTERRUPTED = 130


def for_result(result: Result) -> int:
    if result.stopped_by == "interrupt":
        return INTERRUPTED
    if result.stopped_by == "failure":
        return FAILED
    return {"infeasible": INFEASIBLE, "unknown": UNKNOWN}.get(result.status, FOUND)
