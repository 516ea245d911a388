"""What each binding limit costs: the slope of the best objective as that one limit is loosened.

It is local, as the recipes keep their materials and only a small relief is meant. Where several limits bind in the
same direction, loosening one alone gains less than its multiplier says, so the slope is taken on the loose side.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from biblend.advice.limit import KINDS, Limit
from biblend.advice.moves import BINDING, Moves
from biblend.advice.moves_qp import MOST_DENSE_FRACTIONS, DenseOptimum
from biblend.base.aliases import Floats
from biblend.base.fields import Fields, printable
from biblend.problem.solution import Solution

if TYPE_CHECKING:
    from biblend.advice.moves_lp import SparseOptimum

Optimum: TypeAlias = "DenseOptimum | SparseOptimum"


class Worth(NamedTuple):
    """The changes are per unit by which the limit is loosened."""

    limit: Limit
    change: float
    """In the objective; never for the worse."""
    cost_change: float
    brings_in: tuple[str, ...] = ()
    """Unused materials that the relief lets in, as they need no minimum dose."""

    @property
    def per_percent(self) -> float:
        """The change for a hundredth of the limit, which can be compared between units."""
        return self.change * abs(self.limit.limit) / 100

    def to_dict(self, has_objective: bool) -> dict[str, Any]:
        changes = {"cost_change": self.cost_change} | ({"objective_change": self.change} if has_objective else {})
        return self.limit._asdict() | changes | ({"brings_in": list(self.brings_in)} if self.brings_in else {})

    @classmethod
    def read(cls, stored: Fields) -> Worth:
        limit, cost_change = Limit.read(stored), stored.number("cost_change")
        brings_in = tuple(map(printable, stored.texts("brings_in")))
        return cls(limit, stored.number("objective_change", cost_change), cost_change, brings_in)


def by_worth(entries: Iterable[Worth]) -> list[Worth]:
    return sorted(entries, key=lambda each: (-abs(each.per_percent), -abs(each.change), KINDS.index(each.limit.kind)))


class Surroundings:
    """The best recipes near a solution, from which its rates and prices are read."""

    def __init__(self, solution: Solution, more_materials: bool, should_stop: Callable[[], object]) -> None:
        self.solution, self.should_stop = solution, should_stop
        moves = Moves(solution.problem, solution.fractions, more_materials)
        self._binds_as_given = moves.slack < BINDING
        self.optimum: Optimum
        if solution.problem.is_linear or moves.size > MOST_DENSE_FRACTIONS:
            from biblend.advice.moves_lp import SparseOptimum

            self.optimum = SparseOptimum(moves, np.maximum(moves.slack, 0), should_stop)
        else:
            limits = [row.limit for row in moves.rows]
            self.optimum = DenseOptimum(moves, should_stop)
            binding = {limit for limit, binds in zip(limits, self._binds_as_given, strict=True) if binds}
            self._binds_as_given = np.array([row.limit in binding for row in moves.rows], bool)

    def worth(self) -> list[Worth] | None:
        """One entry per binding limit, or None if the work was stopped or found no local optimum nearby."""
        if not self.optimum.found:
            return None
        moves, entries = self.optimum.moves, []
        for row in np.flatnonzero(self._binds_as_given | (self.optimum.multipliers[: len(moves.rows)] > 0)).tolist():
            if moves.rows[row].relief:
                if (entry := self._worth_of(row)) is None:
                    return None
                if entry.change or self._binds_as_given[row]:
                    entries.append(entry)
        return by_worth(entries)

    @cached_property
    def _may_gain_materials(self) -> bool:
        """With ties, an unused material may be at the point of coming in."""
        moves = self.optimum.moves
        return not moves.in_use[moves.materials].all() and self.optimum.has_ties

    def _worth_of(self, index: int) -> Worth | None:
        optimum, moves, objective = self.optimum, self.optimum.moves, self.solution.problem.objective
        row, price, move = moves.rows[index], float(optimum.multipliers[index]), np.zeros(moves.size)
        noise = 1e-9 * float(row.slopes**2 @ moves.scales[row.columns] or 1.0)
        is_new = ~moves.in_use[moves.materials]
        may_bring_in = (len(row.columns) and is_new[row.columns].all()) or self._may_gain_materials
        if price > noise and (optimum.is_tied(index) or may_bring_in or not objective.is_cost):
            if self.should_stop() or (found := optimum.relieved(index)) is None:
                return None
            price, move = found[0] if optimum.is_tied(index) else price, found[1]
        if price <= noise:
            return Worth(row.limit, 0.0, 0.0)
        change = -objective.sign * price * moves.score_unit * row.relief
        cost_change = change if objective.is_cost else _without_noise(moves, move) * row.relief
        entering = np.unique(moves.materials[is_new & (move > 1e-3)]).tolist()
        return Worth(row.limit, float(change), float(cost_change), tuple(moves.problem.materials[i] for i in entering))


def _without_noise(moves: Moves, move: Floats) -> float:
    """The cost of a move, which is 0 along a binding cap on it."""
    cost = moves.cost_of(move)
    return cost if abs(cost) > 1e-5 * abs(moves.cost_of(abs(move))) else 0.0
