"""Adding to a result why it has no recipes, or what its binding limits cost; and reading that back."""

from __future__ import annotations

from collections.abc import Callable
from time import perf_counter
from typing import Any

from biblend.advice.conflict import Conflict, find_conflict
from biblend.advice.worth import Worth, find_worth
from biblend.base.fields import Fields
from biblend.base.status_line import announce_compiling
from biblend.result.model import CoverSummary, Result
from biblend.runtime.stopping import StopConditions
from biblend.solving.route import load_search


def add_explanation(result: Result, seconds: float, announce: Callable[[], None] | None = None) -> None:
    started = perf_counter()
    if result.bounds[-1] is None:
        search = load_search(result.problem, announce)
        with StopConditions() as stop:
            result.details["why_not"] = find_conflict(result.problem, search, seconds, stop.poll).to_dict()
    elif result.best and not isinstance(result, CoverSummary):  # a cover gives ranges instead
        with StopConditions(seconds, watch_memory=False) as stop:
            entries = find_worth(result.best, stop.poll)
        limits = None if entries is None else [entry.to_dict() for entry in entries]
        result.details["worth"] = {"local": True, "materials": result.best.materials, "limits": limits}
    result.seconds["explain"] = perf_counter() - started


def stored_conflict(result: Result) -> Conflict | None:
    return Conflict.read(result.section("why_not")) if "why_not" in result.details else None


def stored_worth(result: Result) -> list[Worth] | None:
    section = result.section("worth")
    if section.values.get("limits") is None:
        return None
    entries = section.items("limits")
    return [Worth.read(entries.table(key)) for key in entries.values]


def explain(result: Result, *, time_limit: float = 2.0) -> dict[str, Any]:
    """Why an infeasible problem is so, or what the binding limits cost at the cheapest recipes.

    The answer is also kept in `result.details`, as `why_not` or `worth`. It is empty if the status is unknown.
    """
    add_explanation(result, Fields({"time_limit": time_limit}, "").number("time_limit", least=0), announce_compiling)
    return dict(result.details.get("why_not") or result.details.get("worth") or {})
