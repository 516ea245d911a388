"""The calls that scripts use to judge recipes and to explain a result."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

from biblend.advice.checking import Check
from biblend.advice.explanation import add_explanation
from biblend.advice.given_recipes import given_solution
from biblend.api import ProblemLike, as_problem
from biblend.problem.fields import Fields
from biblend.report.progress import announce_compiling
from biblend.result import Result


def check(
    problem: ProblemLike,
    recipes: str | os.PathLike[str] | Result | Mapping[str, Mapping[str, float]],
    *,
    optimum: Result | None = None,
) -> Check:
    """Judge recipes: a CSV file, a workbook, a result, or fractions by product and material.

    With the `optimum` that `solve` gives for the problem, it also tells the saving.
    """
    return Check(given_solution(as_problem(problem), recipes), optimum)


def explain(result: Result, *, time_limit: float = 2.0) -> dict[str, Any]:
    """Why an infeasible problem is so, or what the binding limits cost at the cheapest recipes.

    The answer is also kept in `result.details`, as `why_not` or `worth`. It is empty if the status is unknown.
    """
    add_explanation(result, Fields({"time_limit": time_limit}, "").number("time_limit", least=0), announce_compiling)
    return dict(result.details.get("why_not") or result.details.get("worth") or {})
