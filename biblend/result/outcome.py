"""What a search is told, and what it hands back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from biblend.base.aliases import Floats, StopReason
from biblend.base.fields import Fields
from biblend.base.gaps import DEFAULT_GAP, LEAST_GAP
from biblend.problem.model import Problem


@dataclass(frozen=True)
class Progress:
    """The state of the front. Entry p-1 is for at most p materials; infinity is "none yet" or "impossible"."""

    costs: Floats
    bounds: Floats
    fractions: Callable[[int], Floats] | None = field(default=None, repr=False, compare=False)
    """The best solution with at most so many materials, for a count that has a cost. Only good during the call."""


@dataclass(frozen=True)
class Controls:
    """How a search is steered. It polls `should_stop` between short steps, and ends with the reason returned."""

    gap: float = DEFAULT_GAP
    should_stop: Callable[[], StopReason | None] = lambda: None
    on_progress: Callable[[Progress], None] | None = None
    counts: range | None = None
    """Those to prove; by default all."""
    first: int | None = None
    """A count to settle before the largest."""

    def counts_of(self, problem: Problem) -> range:
        return self.counts or range(1, len(problem.materials) + 1)

    def favourites(self, problem: Problem) -> list[int]:
        """The counts to settle first, in order."""
        counts = self.counts_of(problem)
        return [self.first, counts[-1]] if self.first is not None and self.first in counts[:-1] else [counts[-1]]


@dataclass(frozen=True)
class Outcome:
    """Checked solutions, in any order, and a proved lower bound on the score with at most 1, 2, ... materials.

    A solution has one row of fractions per product. An infinite bound means proved impossible.
    """

    solutions: list[Floats]
    bounds: Floats
    stopped_by: StopReason
    counters: dict[str, int] = field(default_factory=dict)


class Stopped(Exception):
    """Raised from within a step that cannot be finished. The search ends with what it has."""

    def __init__(self, reason: StopReason) -> None:
        super().__init__(reason)
        self.reason: StopReason = reason


def check_options(gap: float = DEFAULT_GAP, time_limit: float | None = None) -> None:
    options = Fields({"gap": gap, "time_limit": time_limit}, "")
    options.number("gap", least=LEAST_GAP)
    options.fraction("gap", gap)
    if time_limit is not None:
        options.number("time_limit", least=0)
