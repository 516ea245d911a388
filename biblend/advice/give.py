"""How far one limit of a conflict must give."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping

from biblend.advice.conflict import Member
from biblend.advice.limit import Limit, reached
from biblend.advice.trials import Trials, share_of_time
from biblend.base.aliases import Floats

FIRST_DIGITS, LAST_DIGITS = 4, 6
_SMALLEST = 1e-4  # of the first distance: nearer to 0, a value gets no further decimals
_LEAPS = (1.0, 1e2, 1e4)


class Give:
    """Bisects between the limit and what is reached without it: in the whole problem if that helps, else here."""

    def __init__(
        self, trials: Trials, limit: Limit, kept: Collection[Limit], lifted: Collection[Limit], deadline: float
    ) -> None:
        self._trials, self._limit = trials, limit
        self._others: Mapping[Limit, float | None] = {}
        self._live: Collection[Limit] = [*kept, *lifted]
        self._bad = limit.limit
        self._good, never_enough = self._first_value(share_of_time(deadline, 3))
        self.member = Member(limit, never_enough=never_enough)
        self._enough = self._good is not None
        if not self._enough and lifted:
            self._others, self._live = dict.fromkeys(lifted), kept
            self._good = self._first_value(deadline)[0]
        self._least_size = _SMALLEST * abs((self._good or 0.0) - limit.limit)

    def _first_value(self, deadline: float) -> tuple[float | None, bool]:
        """One that will do, and whether it is proved that there is none."""
        limit = self._limit
        infeasible, solution = self._trials.judge({**self._others, limit: None}, self._live, deadline)
        if solution is None:
            return None, infeasible
        if (value := self._reached(solution)) is not None:
            return value, False
        for leap in _LEAPS:  # that recipe's ratio is undefined, and says nothing
            value = limit.limit + limit.sign * leap * (abs(limit.limit) or 1.0)
            if self._trials.judge({**self._others, limit: value}, self._live, deadline).solution is not None:
                return value, False
        return None, False

    def _reached(self, solution: Floats) -> float | None:
        value = reached(self._trials.problem, solution, self._limit)
        return value if math.isfinite(value) and self._limit.sign * (value - self._bad) > 0 else None

    def narrow(self, digits: int, deadline: float) -> None:
        """Until `member` is proved the nearest to so many digits. If time ends first, an earlier proof stands."""
        limit, sign, is_first = self._limit, self._limit.sign, True
        while self._good is not None:
            # In steps of the last digit, counted towards the loose side, so that it can be typed in as it is printed.
            size = max(abs(self._good), self._least_size)
            decimals = 0 if limit.kind == "count" else digits - 1 - math.floor(math.log10(size))
            bad = math.floor(sign * self._bad * 10.0**decimals + 1e-6)
            good = max(math.ceil(sign * self._good * 10.0**decimals - 1e-6), bad + 1)
            shown = round(sign * good / 10.0**decimals, decimals) + 0.0
            if good - bad == 1 or not self.member.nearest:
                reachable = int(shown) if limit.kind == "count" else shown
                self.member = self.member._replace(reachable=reachable, nearest=good - bad == 1, enough=self._enough)
            if good - bad == 1:
                return
            # What a recipe has reached is often the end already.
            trial = round(sign * (good - 1 if is_first else (good + bad) // 2) / 10.0**decimals, decimals)
            verdict, is_first = self._trials.judge({**self._others, limit: trial}, self._live, deadline), False
            if verdict.infeasible:
                self._bad = trial
            elif verdict.solution is None:
                return
            else:
                value = self._reached(verdict.solution)
                self._good = trial if value is None else sign * min(sign * trial, sign * value)
