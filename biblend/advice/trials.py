"""Whether a problem has any recipes once some of its limits are loosened, asked against a clock."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from time import monotonic
from typing import NamedTuple

import numpy as np

from biblend.advice.limit import Limit, loosened
from biblend.base.aliases import Floats, StopReason
from biblend.problem.model import Problem
from biblend.result.outcome import Controls, Progress
from biblend.solving.route import Search


class Verdict(NamedTuple):
    infeasible: bool
    solution: Floats | None


def deadline_in(seconds: float) -> float:
    return monotonic() + seconds


def share_of_time(deadline: float, sharers: float) -> float:
    """The deadline of one of this many jobs."""
    now = monotonic()
    return now + (deadline - now) / sharers


@dataclass(frozen=True)
class Trials:
    problem: Problem
    search: Search
    should_stop: Callable[[], StopReason | None]

    def is_over(self, deadline: float) -> bool:
        return monotonic() >= deadline or bool(self.should_stop())

    def judge(self, values: Mapping[Limit, float | None], live: Collection[Limit], deadline: float) -> Verdict:
        """`live` are the limits that the loosened problem still has."""
        if self.is_over(deadline):
            return Verdict(False, None)
        problem = loosened(self.problem, {limit: value for limit, value in values.items() if limit.product is None})
        unlimited = np.isinf(problem.available)
        solution = np.zeros((len(problem.products), len(problem.materials)))
        solution[:, unlimited.argmax()] = 1
        # A product without limits can be made of any unlimited material, and matters only to must_use.
        limited, all_matter = {limit.product for limit in live}, problem.must_use.any() or not unlimited.any()
        searched = [j for j, product in enumerate(problem.products) if all_matter or product.name in limited]
        if not searched:
            return Verdict(False, solution)
        found = False

        def note(progress: Progress) -> None:
            nonlocal found
            found = found or progress.costs[-1] < math.inf

        def should_stop() -> StopReason | None:
            return "time" if found or monotonic() >= deadline else self.should_stop()

        part = loosened(replace(self.problem, products=tuple(problem.products[j] for j in searched)), values)
        outcome = self.search(part, Controls(should_stop=should_stop, on_progress=note))
        if not outcome.solutions:
            return Verdict(outcome.bounds[-1] == math.inf, None)
        solution[searched] = outcome.solutions[-1]
        return Verdict(False, solution)
