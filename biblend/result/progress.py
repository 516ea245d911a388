"""The front on the status line, while a search lasts."""

from __future__ import annotations

import math

from biblend.base.figures import number, percent
from biblend.base.status_line import StatusLine
from biblend.problem.model import Problem
from biblend.result.gap import cost_floor, relative_gap
from biblend.result.outcome import Progress


def show_front(line: StatusLine, problem: Problem, gap: float, progress: Progress) -> None:
    if line.due:
        line.show(describe_front(problem, gap, progress))


def describe_front(problem: Problem, gap: float, progress: Progress) -> str:
    """Best cost, bound and gap at the largest count that is still open."""
    floor = cost_floor(problem)
    costs, bounds = progress.costs.tolist(), progress.bounds.tolist()
    gaps = [relative_gap(cost, bound, floor) for cost, bound in zip(costs, bounds, strict=True)]
    still_open = [i for i, reached in enumerate(gaps) if reached > gap]
    i = still_open[-1] if still_open else len(gaps) - 1
    best, bound = (number(problem.objective.sign * score) or "none" for score in (costs[i], bounds[i]))
    text = f"<={i + 1} materials: best {best}, bound {bound}"
    if math.isfinite(gaps[i]):
        text += f", gap {percent(gaps[i])}"
    return f"{text} ({len(still_open)} open)"
