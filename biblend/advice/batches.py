"""A batch sheet: the amounts to weigh, and the same recipes as shares."""

from __future__ import annotations

import warnings
from dataclasses import asdict
from decimal import Decimal
from functools import cached_property
from typing import Any

from biblend.advice.rounded import Amounts, Shares
from biblend.advice.weighing import Weighing
from biblend.problem.solution import Solution
from biblend.result.model import Result


class Batches:
    """`rounded` is what the amounts come to. A free total is rounded too, so `problem` has amounts of its own."""

    def __init__(self, exact: Solution, weighing: Weighing) -> None:
        self.exact, self.weighing = exact, weighing
        self.unit = weighing.unit or exact.problem.units.amount
        if not weighing.step:  # the amounts then follow the shares that the terminal prints
            self.shares = Shares(exact)
        self._amounts = Amounts(exact if weighing.step else self.shares, weighing)
        self.rounded, self.parts = self._amounts.rounded, self._amounts.parts
        self.problem = self.rounded.problem

    @cached_property
    def shares(self) -> Shares:
        return Shares(self._amounts)

    def amounts(self, j: int) -> dict[str, Decimal]:
        """What goes into one batch of product j, exactly as it is printed. Empty if it is not made."""
        return self._amounts.of(j, self._listed(j))

    def percentages(self, j: int) -> dict[str, Decimal]:
        """The same as shares that add up to 100."""
        return self.shares.of(j, self._listed(j))

    def _listed(self, j: int) -> list[int]:
        """A trace may be 0 in one of the two."""
        return sorted({*self._amounts.materials_in(j), *self.shares.materials_in(j)})

    def to_dict(self) -> dict[str, Any]:
        amounts = {
            product.name: {name: float(amount) for name, amount in self.amounts(j).items()}
            for j, product in enumerate(self.problem.products)
        }
        missed = [breach.to_dict() for breach in self.rounded.breaches]
        return {"asked": asdict(self.weighing), **self.rounded.to_dict(), "amounts": amounts, "breaches": missed}


def weigh(result: Result, weighing: Weighing) -> Batches | None:
    """The batches of the point asked for. If the front has none so small, those of its smallest, with a warning."""
    if not result.front:
        return None
    materials, fewest = weighing.materials, result.front[0].materials
    if materials is not None and materials < fewest:
        warnings.warn(f"no recipes have fewer than {fewest} materials, so the batch sheet has as many", stacklevel=1)
    return Batches(result.point(materials and max(materials, fewest)), weighing)
