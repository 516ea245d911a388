"""Why an infeasible problem is so: a few limits that cannot hold together, for each product that is impossible."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np

from biblend.advice.conflict import Conflict, Member
from biblend.advice.give import FIRST_DIGITS, LAST_DIGITS, Give
from biblend.advice.limit import Limit, loosened, product_limits, stock_limits
from biblend.advice.trials import Trials, Verdict, deadline_in, share_of_time
from biblend.base.aliases import StopReason
from biblend.problem.model import Problem
from biblend.solving.route import Search

_MOST_MEASURED = 12


def without_objective(problem: Problem) -> Problem:
    """Any recipe will do. With a free total, a lifted limit must not leave a product that pays for ever."""
    cost = abs(problem.cost) if problem.has_free_totals else problem.cost
    products = tuple(replace(product, aim=None) if product.aim else product for product in problem.products)
    return replace(problem, aim=None, cost=cost, products=products)


def find_conflicts(
    problem: Problem, search: Search, seconds: float, should_stop: Callable[[], StopReason | None]
) -> list[Conflict]:
    """For a problem that is proved infeasible. Whenever the time ends, what comes back is true."""
    whole, deadline = Trials(problem, search, should_stop), deadline_in(seconds)
    impossible, possible = _judge_each_product(whole, share_of_time(deadline, 3))
    if len(impossible) > 1:
        found = [
            _Finder(alone, ()).find(share_of_time(deadline, len(impossible) - done))
            for done, alone in enumerate(impossible)
        ]
        # A conflict in the stock alone is everyone's.
        if own := [each for each in found if any(member.limit.product for member in each.members)]:
            return [
                Conflict([each._replace(enough=False, enough_alone=each.enough) for each in members], minimal)
                for members, minimal in own
            ]
    return [_Finder(whole, possible).find(deadline)]


def _judge_each_product(whole: Trials, deadline: float) -> tuple[list[Trials], set[str]]:
    """Those that are impossible even with all the stock to themselves, and the names of those that are not."""
    problem, impossible, possible = whole.problem, [], set()
    for done, product in enumerate(problem.products if len(problem.products) > 1 else ()):
        alone = replace(whole, problem=replace(problem, products=(product,), must_use=np.zeros(len(problem.cost))))
        own_deadline = share_of_time(deadline, min(len(problem.products) - done, 3))
        verdict = alone.judge({}, list(product_limits(problem, product)), own_deadline)
        if verdict.infeasible:
            impossible.append(alone)
        elif verdict.solution is not None:
            possible.add(product.name)
    return impossible, possible


class _Finder:
    def __init__(self, trials: Trials, possible: Collection[str]) -> None:
        """The products that are `possible` have no conflict within themselves."""
        self._trials, self._problem, self._possible = trials, trials.problem, possible
        self._groups = [
            [limit for _, limit in stock_limits(self._problem)],
            *(list(product_limits(self._problem, product)) for product in self._problem.products),
        ]
        self._kept = dict.fromkeys(limit for group in self._groups for limit in group)
        self._lifted: dict[Limit, float | None] = {}
        self._minimal = True

    def find(self, deadline: float) -> Conflict:
        self._shrink(share_of_time(deadline, 1.3))
        limits = sorted(self._kept, key=lambda limit: limit.kind != "requirement")
        measured, gives = min(len(limits), _MOST_MEASURED), []
        for done, limit in enumerate(limits[:measured]):
            own_deadline = share_of_time(deadline, measured - done)
            gives.append(Give(self._trials, limit, self._kept, self._lifted, own_deadline))
            gives[-1].narrow(FIRST_DIGITS, own_deadline)
        for done, give in enumerate(gives):
            give.narrow(LAST_DIGITS, share_of_time(deadline, measured - done))
        return Conflict([give.member for give in gives] + [Member(limit) for limit in limits[measured:]], self._minimal)

    def _shrink(self, deadline: float) -> None:
        """Most conflicts lie within one product, or in the stock alone, and those are quick to try."""
        stock, *products = self._groups
        for suspect in [*products, stock] if len(products) > 1 else ():
            if suspect and suspect[0].product not in self._possible:
                others = [limit for group in self._groups if group is not suspect for limit in group]
                if self._try_lifting(others, share_of_time(deadline, 2)).infeasible:
                    self._lift([suspect], deadline)
                    return
        # Without doses and counts every later search is far shorter.
        choices = [limit for limit in self._kept if limit.kind in ("dose", "count")]
        if choices and self._try_lifting(choices, share_of_time(deadline, 3)).infeasible:
            choices = []
        if self._problem.is_linear and not choices:
            self._lift_all_but_the_proof(deadline)
        stock, *products = ([limit for limit in group if limit in self._kept] for group in self._groups)
        for groups in ([stock], products):
            self._lift(groups, deadline)

    def _lift_all_but_the_proof(self, deadline: float) -> None:
        from biblend.advice.moves_lp import limits_in_proof

        if needed := limits_in_proof(loosened(self._problem, self._lifted), lambda: self._trials.is_over(deadline)):
            self._try_lifting([limit for limit in self._kept if limit not in needed], deadline)

    def _try_lifting(self, limits: Sequence[Limit], deadline: float) -> Verdict:
        """Lift these limits for good if the rest still conflict."""
        if self._trials.is_over(deadline):
            return Verdict(False, None)
        trial = self._lifted | dict.fromkeys(limits)
        verdict = self._trials.judge(trial, self._kept.keys() - limits, deadline)
        if verdict.infeasible:
            self._lifted = trial
            for limit in limits:
                del self._kept[limit]
        return verdict

    def _lift(self, groups: Sequence[Sequence[Limit]], deadline: float) -> None:
        """Lift all of these limits that can be spared, by halves."""
        if not (limits := [limit for group in groups for limit in group]):
            return
        verdict = self._try_lifting(limits, share_of_time(deadline, 3))
        if verdict.infeasible:
            return
        if len(limits) == 1 or self._trials.is_over(deadline):
            self._minimal &= len(limits) == 1 and verdict.solution is not None
            return
        parts = groups if len(groups) > 1 else [[limit] for limit in limits]
        self._lift(parts[: len(parts) // 2], deadline)
        self._lift(parts[len(parts) // 2 :], deadline)
