"""The front on the status line, while a search lasts."""

from __future__ import annotations

import math

import numpy as np

from biblend.base.aliases import Floats
from biblend.base.figures import counted, number, percent
from biblend.base.status_line import StatusLine, notify
from biblend.problem.evaluate import material_count
from biblend.problem.model import Problem
from biblend.result.counts import describe_counts
from biblend.result.gap import cost_floor, relative_gap
from biblend.result.outcome import Controls, Progress


class FrontDisplay:
    """Also shows the recipes of the favourite counts, once each, when they are proved and others are still open."""

    def __init__(self, line: StatusLine, problem: Problem, controls: Controls) -> None:
        self._line, self._problem, self._gap = line, problem, controls.gap
        self._counts, self._unshown = controls.counts_of(problem), controls.favourites(problem)

    def show(self, progress: Progress) -> None:
        if not self._line.due:
            return
        for count in self._unshown if len(self._counts) > 1 else ():
            cost, bound = progress.costs[count - 1], progress.bounds[count - 1]
            if (
                progress.fractions
                and cost < math.inf
                and relative_gap(cost, bound, cost_floor(self._problem)) <= self._gap
            ):
                notify(describe_recipes(self._problem, count, progress.fractions(count)))
                self._unshown.remove(count)
                break
        self._line.show(describe_front(self._problem, self._gap, progress, self._counts))


def describe_recipes(problem: Problem, count: int, solution: Floats) -> str:
    objective, counts = problem.objective, describe_counts(range(count, count + 1), len(problem.materials))
    value, used = number(objective.value(solution), 7), counted(material_count(solution), "material")
    lines = [f"the {objective.superlative} recipes with {counts} are proved: {objective.noun} {value}, {used}"]
    for product, recipe in zip(problem.products, solution, strict=True):
        order = np.argsort(-recipe, kind="stable")[: np.count_nonzero(recipe)]
        shares = ", ".join(f"{problem.materials[i]} {number(100 * recipe[i], 4)}%" for i in order)
        lines.append(f"  {product.name}: {shares}")
    return "\n".join([*lines, "The other counts are still being searched. Ctrl-C stops, and keeps these recipes."])


def describe_front(problem: Problem, gap: float, progress: Progress, counts: range) -> str:
    """Best cost, bound and gap at the largest count that is still open."""
    floor = cost_floor(problem)
    costs, bounds = progress.costs.tolist(), progress.bounds.tolist()
    gaps = [relative_gap(cost, bound, floor) for cost, bound in zip(costs, bounds, strict=True)]
    still_open = [count - 1 for count in counts if gaps[count - 1] > gap]
    i = still_open[-1] if still_open else counts[-1] - 1
    best, bound = (number(problem.objective.sign * score) or "none" for score in (costs[i], bounds[i]))
    text = f"<={i + 1} materials: best {best}, bound {bound}"
    if math.isfinite(gaps[i]):
        text += f", gap {percent(gaps[i])}"
    return f"{text} ({len(still_open)} open)"
