"""Adding to a result why it has no recipes, or what its binding limits cost; and reading that back."""

from __future__ import annotations

from collections.abc import Callable
from time import perf_counter
from typing import Any

from biblend.advice.conflict import Conflict, conflicts_to_dict, read_conflicts
from biblend.advice.conflict_search import find_conflicts, without_objective
from biblend.advice.prices import Prices, find_prices
from biblend.advice.worth import Surroundings, Worth, by_worth
from biblend.base.fields import Fields
from biblend.base.status_line import announce_compiling
from biblend.result.model import CoverSummary, Result
from biblend.runtime.stopping import StopConditions
from biblend.solving.route import load_search


def add_explanation(
    result: Result, seconds: float, announce: Callable[[], None] | None = None, briefly: bool = False
) -> None:
    """`briefly` leaves out the prices that a short summary does not show."""
    started = perf_counter()
    if result.bounds[-1] is None:
        problem = without_objective(result.problem)
        search = load_search(problem, announce)
        with StopConditions() as stop:
            result.details["why_not"] = conflicts_to_dict(find_conflicts(problem, search, seconds, stop.poll))
    elif result.best and not isinstance(result, CoverSummary):  # a cover gives ranges instead
        more_materials = result.best.materials < result.counts[-1]
        with StopConditions(seconds, watch_memory=False) as stop:
            result.details["worth"] = _worth(Surroundings(result.best, more_materials, stop.poll), briefly)
    result.seconds["explain"] = perf_counter() - started


def _worth(near: Surroundings, briefly: bool) -> dict[str, Any]:
    problem, entries = near.solution.problem, near.worth()
    limits = None if entries is None else [entry.to_dict(bool(problem.aim)) for entry in entries]
    has_prices = entries is not None and problem.objective.is_cost and problem.objective.sign > 0
    prices = find_prices(near, briefly).to_dict() if has_prices else {}
    return {"local": True, "materials": near.solution.materials, "limits": limits, **prices}


def stored_conflicts(result: Result) -> list[Conflict]:
    return read_conflicts(result.section("why_not")) if "why_not" in result.details else []


def stored_worth(result: Result) -> list[Worth] | None:
    section = result.section("worth")
    if section.values.get("limits") is None:
        return None
    entries = section.items("limits")
    return by_worth(Worth.read(entries.table(key)) for key in entries.values)


def stored_prices(result: Result) -> Prices:
    return Prices.read(result.section("worth"), result.problem)


def explain(result: Result, *, time_limit: float = 2.0) -> dict[str, Any]:
    """Why an infeasible problem is so, or what the limits and prices are worth at the best recipes.

    The answer is also kept in `result.details`, as `why_not` or `worth`. It is empty if the status is unknown.
    """
    add_explanation(result, Fields({"time_limit": time_limit}, "").number("time_limit", least=0), announce_compiling)
    return dict(result.details.get("why_not") or result.details.get("worth") or {})
