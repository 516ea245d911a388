"""Why an infeasible problem is so: a few limits that cannot hold together, and how far each would have to give."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from biblend.advice.limit import Limit, loosened, product_limits, reached, stock_limits
from biblend.base.aliases import Floats, StopReason
from biblend.base.fields import Fields
from biblend.problem.model import Problem
from biblend.result.outcome import Controls, Progress
from biblend.solving.route import Search

_MOST_MEASURED = 12
_DIGITS = 5


class Member(NamedTuple):
    limit: Limit
    reachable: float | None = None
    """A value of the limit at which the conflict is gone, shown by a recipe."""
    nearest: bool = False
    """Whether it is proved that nothing nearer will do, to four digits."""
    enough: bool = False
    """Whether the whole problem has recipes at that value."""


@dataclass(frozen=True)
class Conflict:
    """The members are proved to conflict. If `minimal`, they no longer do once any one is lifted."""

    members: list[Member]
    minimal: bool

    def to_dict(self) -> dict[str, Any]:
        return {
            "minimal": self.minimal,
            "limits": [member._asdict() | member.limit._asdict() for member in self.members],
        }

    @classmethod
    def read(cls, stored: Fields) -> Conflict:
        entries = stored.items("limits")
        members = [
            Member(
                Limit.read(entry),
                None if entry.values.get("reachable") is None else entry.number("reachable"),
                entry.flag("nearest", False),
                entry.flag("enough", False),
            )
            for entry in map(entries.table, entries.values)
        ]
        return cls(members, stored.flag("minimal", False))


def find_conflict(
    problem: Problem, search: Search, seconds: float, should_stop: Callable[[], StopReason | None]
) -> Conflict:
    """For a problem that is proved infeasible. Whenever the time ends, what comes back is true."""
    finder = _Finder(problem, search, monotonic() + seconds, should_stop)
    finder.shrink()
    limits = sorted(finder.kept, key=lambda limit: limit.kind != "requirement")
    measured = min(len(limits), _MOST_MEASURED)
    members = [finder.measure(limit, finder.share_of_time(measured - i)) for i, limit in enumerate(limits[:measured])]
    return Conflict(members + [Member(limit) for limit in limits[measured:]], finder.minimal)


class _Verdict(NamedTuple):
    infeasible: bool
    solution: Floats | None


class _Finder:
    def __init__(
        self, problem: Problem, search: Search, deadline: float, should_stop: Callable[[], StopReason | None]
    ) -> None:
        self._problem, self._search, self._deadline, self._should_stop = problem, search, deadline, should_stop
        self._groups = [
            [limit for _, limit in stock_limits(problem)],
            *(list(product_limits(problem, product)) for product in problem.products),
        ]
        self.kept = dict.fromkeys(limit for group in self._groups for limit in group)
        self._lifted: dict[Limit, float | None] = {}
        self.minimal = True

    def share_of_time(self, sharers: float) -> float:
        """The deadline of one of this many jobs."""
        now = monotonic()
        return now + (self._deadline - now) / sharers

    def shrink(self) -> None:
        """Most conflicts lie within one product, or in the stock alone, and those are quick to try."""
        deadline = self.share_of_time(1.3)
        stock, *products = self._groups
        for suspect in [*products, stock] if len(products) > 1 else ():
            others = [limit for group in self._groups if group is not suspect for limit in group]
            if suspect and self._try_lifting(others, (monotonic() + deadline) / 2).infeasible:
                self._lift([suspect], deadline)
                return
        # Without doses and counts every later search is far shorter.
        choices = [limit for limit in self.kept if limit.kind in ("dose", "count")]
        if choices and self._try_lifting(choices, (2 * monotonic() + deadline) / 3).infeasible:
            choices = []
        if self._problem.is_linear and not choices:
            self._lift_all_but_the_proof(deadline)
        stock, *products = ([limit for limit in group if limit in self.kept] for group in self._groups)
        for groups in ([stock], products):
            self._lift(groups, deadline)

    def _lift_all_but_the_proof(self, deadline: float) -> None:
        from biblend.advice.moves_lp import limits_in_proof

        problem = loosened(self._problem, self._lifted)
        if needed := limits_in_proof(problem, lambda: monotonic() >= deadline or self._should_stop()):
            self._try_lifting([limit for limit in self.kept if limit not in needed], deadline)

    def _try_lifting(self, limits: Sequence[Limit], deadline: float) -> _Verdict:
        """Lift these limits for good if the rest still conflict."""
        if monotonic() >= deadline:
            return _Verdict(False, None)
        trial = self._lifted | dict.fromkeys(limits)
        verdict = self._judge(trial, self.kept.keys() - limits, deadline)
        if verdict.infeasible:
            self._lifted = trial
            for limit in limits:
                del self.kept[limit]
        return verdict

    def _lift(self, groups: Sequence[Sequence[Limit]], deadline: float) -> None:
        """Lift all of these limits that can be spared, by halves."""
        if not (limits := [limit for group in groups for limit in group]):
            return
        verdict = self._try_lifting(limits, (2 * monotonic() + deadline) / 3)
        if verdict.infeasible:
            return
        if len(limits) == 1 or monotonic() >= deadline or self._should_stop():
            self.minimal &= len(limits) == 1 and verdict.solution is not None
            return
        parts = groups if len(groups) > 1 else [[limit] for limit in limits]
        self._lift(parts[: len(parts) // 2], deadline)
        self._lift(parts[len(parts) // 2 :], deadline)

    def measure(self, limit: Limit, deadline: float) -> Member:
        """Bisect between the limit and what is reached without it: in the whole problem if that helps, else here."""
        others: Mapping[Limit, float | None] = {}
        live: Collection[Limit] = [*self.kept, *self._lifted]
        solution = self._judge({limit: None}, live, (2 * monotonic() + deadline) / 3).solution
        if not (enough := solution is not None):
            others, live = self._lifted, self.kept
            solution = self._judge({**others, limit: None}, live, deadline).solution
        if solution is None:
            return Member(limit)
        bad, good = limit.limit, self._reached(solution, limit)
        while (trial := _between(limit, bad, good)) is not None:
            verdict = self._judge({**others, limit: trial}, live, deadline)
            if verdict.infeasible:
                bad = trial
            elif verdict.solution is None:
                break
            else:
                good = limit.sign * min(limit.sign * trial, limit.sign * self._reached(verdict.solution, limit))
        return Member(limit, good, trial is None, enough)

    def _reached(self, solution: Floats, limit: Limit) -> float:
        """Rounded to the loose side, so that it can be typed in as it is printed."""
        value = reached(self._problem, solution, limit)
        if not value or limit.kind == "count":
            return value
        decimals = _DIGITS - math.ceil(math.log10(abs(value)))
        return round(limit.sign * math.ceil(limit.sign * value * 10.0**decimals - 1e-7) / 10.0**decimals, decimals)

    def _judge(self, values: Mapping[Limit, float | None], live: Collection[Limit], deadline: float) -> _Verdict:
        """Whether the loosened problem has any recipes. `live` are the limits that it still has."""
        if monotonic() >= deadline or self._should_stop():
            return _Verdict(False, None)
        problem = loosened(self._problem, {limit: value for limit, value in values.items() if limit.product is None})
        unlimited = np.isinf(problem.available)
        solution = np.zeros((len(problem.products), len(problem.materials)))
        solution[:, unlimited.argmax()] = 1
        # A product without limits can be made of any unlimited material, and matters only to must_use.
        limited, all_matter = {limit.product for limit in live}, problem.must_use.any() or not unlimited.any()
        searched = [j for j, product in enumerate(problem.products) if all_matter or product.name in limited]
        if not searched:
            return _Verdict(False, solution)
        found = False

        def note(progress: Progress) -> None:
            nonlocal found
            found = found or progress.costs[-1] < math.inf

        def should_stop() -> StopReason | None:
            return "time" if found or monotonic() >= deadline else self._should_stop()

        part = loosened(replace(self._problem, products=tuple(problem.products[j] for j in searched)), values)
        outcome = self._search(part, Controls(should_stop=should_stop, on_progress=note))
        if not outcome.solutions:
            return _Verdict(outcome.bounds[-1] == math.inf, None)
        solution[searched] = outcome.solutions[-1]
        return _Verdict(False, solution)


def _between(limit: Limit, bad: float, good: float) -> float | None:
    """The roundest number near the middle, or None if the two are close enough."""
    width, middle = abs(good - bad), (good + bad) / 2
    if limit.kind == "count":
        return math.floor(middle) if width > 1 else None
    size, distance = max(abs(good), abs(limit.limit)), abs(good - limit.limit)
    if width <= max(min(1e-4 * size, 1e-2 * distance), 1e-6 * size):
        return None
    decimals = -math.ceil(math.log10(width))
    while abs(round(middle, decimals) - middle) > 0.3 * width:
        decimals += 1
    return round(middle, decimals)
