"""Branch and price for the counts on which the joint search has given up, as it does when rounding defeats its LP."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from biblend.problem.model import Problem
from biblend.result.model import Result
from biblend.result.outcome import Controls, Outcome, Stopped


def with_second_try(
    search: Callable[[Problem, Controls], Outcome],
    announce: Callable[[], None] | None,
    problem: Problem,
    controls: Controls,
) -> Outcome:
    """For a problem that fits the cells. Their kernels are only loaded if a gap is left."""
    first = search(problem, controls)
    result = Result(problem, first, controls.gap, {}, counts=controls.counts)
    left = [count for count in result.counts if not result.is_proved(count)]
    if first.stopped_by != "gap" or not left or "refuted" in result.details:
        return first
    from biblend.solving.cells.loading import cells_for, load_unless_stopped
    from biblend.solving.cells.rounds import solve_front

    cells = cells_for(problem)
    try:
        load_unless_stopped(cells, announce, controls.should_stop)
    except Stopped as stop:
        return replace(first, stopped_by=stop.reason)
    # Its progress would show less than is known.
    rest = replace(controls, counts=range(left[0], left[-1] + 1), on_progress=None)
    second = solve_front(problem, rest, kind=cells.kind)
    counters = Counter(first.counters) + Counter(second.counters)
    bounds = np.maximum(first.bounds, second.bounds)
    return Outcome(first.solutions + second.solutions, bounds, second.stopped_by, dict(counters))
