"""The amounts to print and to weigh: they add up to each batch, and are judged again as they stand."""

from __future__ import annotations

import warnings
from dataclasses import asdict, dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from biblend.advice.rounding import Counts, nearest_counts, round_recipes
from biblend.base.errors import InputError
from biblend.base.fields import Fields, show
from biblend.problem.model import Problem, Product
from biblend.problem.solution import Solution
from biblend.result.model import Result

PRINTED_PARTS = 10**6
_FINE_PARTS = 10**9  # fine enough for a limit with min = max
_MOST_PARTS = 10**13


@dataclass(frozen=True)
class Weighing:
    """The scale's resolution, the size of a batch, and the most materials to use.

    By default a batch is each product's demand, and the recipes are the cheapest.
    """

    step: float | None = None
    batch: float | None = None
    materials: int | None = None

    @classmethod
    def read(cls, options: Fields) -> Weighing:
        given = {key for key, value in options.values.items() if value is not None}
        step, batch = (options.positive(key) if key in given else None for key in ("step", "batch"))
        return cls(step, batch, options.count("materials", 1) if "materials" in given else None)

    def batch_of(self, product: Product) -> Decimal:
        return _decimal(self.batch or product.demand)

    def parts(self, problem: Problem) -> list[int]:
        """The number of steps in each product's batch."""
        if self.step is None:
            return [PRINTED_PARTS] * len(problem.products)
        counts = []
        for product in problem.products:
            batch = self.batch_of(product)
            count = batch / _decimal(self.step)
            subject = f"step: the batch of {show(product.name)}, {batch:f},"
            if count > _MOST_PARTS:
                raise InputError(f"{subject} is more than {_MOST_PARTS:g} steps of {self.step:g}; take a coarser step")
            if count != int(count):
                raise InputError(f"{subject} is no multiple of {self.step:g}; change --step, or set --batch")
            counts.append(int(count))
        return counts


def _decimal(value: float) -> Decimal:
    return Decimal(f"{value:.15g}").normalize()


class Batches:
    """A solution in whole steps. With no step given, it is rounded to six decimals, or nine where six break a limit."""

    def __init__(self, exact: Solution, weighing: Weighing) -> None:
        self.exact, self.weighing, self.problem = exact, weighing, exact.problem
        self.parts = weighing.parts(self.problem)
        if weighing.step:
            self._round()
            return
        products = self.problem.products
        between = abs(exact.fractions * PRINTED_PARTS - np.round(exact.fractions * PRINTED_PARTS)).max(axis=1) > 1e-3
        fine: set[str | None] = {
            product.name
            for product, is_between in zip(products, between, strict=True)
            if is_between and any(requirement.min == requirement.max for requirement in product.requirements)
        }
        while True:
            self.parts = [_FINE_PARTS if fine & {product.name, None} else PRINTED_PARTS for product in products]
            self._round()
            broken = {breach.product for breach in self.rounded.breaches}  # None is the stock, which all share
            if broken <= fine or None in fine:
                break
            fine |= broken

    def _round(self) -> None:
        self._counts = round_recipes(self.problem, self.exact.fractions, self.parts)
        self.rounded = Solution(self.problem, self._counts / np.array(self.parts)[:, None])

    def amounts(self, j: int) -> dict[str, Decimal]:
        """What goes into one batch of product j, all with the same number of decimals."""
        return self._named(j, self._counts[j], self.weighing.batch_of(self.problem.products[j]) / self.parts[j])

    def percentages(self, j: int) -> dict[str, Decimal]:
        """The same as shares that add up to 100."""
        parts = PRINTED_PARTS if self.weighing.step else self.parts[j]
        return self._named(j, nearest_counts(self.rounded.fractions[j], parts), Decimal(100) / parts)

    def _named(self, j: int, counts: Counts, step: Decimal) -> dict[str, Decimal]:
        return {self.problem.materials[i]: int(counts[i]) * step.normalize() for i in np.flatnonzero(self._counts[j])}

    def to_dict(self) -> dict[str, Any]:
        amounts = {
            product.name: {name: float(amount) for name, amount in self.amounts(j).items()}
            for j, product in enumerate(self.problem.products)
        }
        breaches = [breach.to_dict() for breach in self.rounded.breaches]
        return {"asked": asdict(self.weighing), **self.rounded.to_dict(), "amounts": amounts, "breaches": breaches}


def weigh(result: Result, weighing: Weighing) -> Batches | None:
    """The batches of the point asked for. If the front has none so small, those of its smallest, with a warning."""
    if not result.front:
        return None
    materials, fewest = weighing.materials, result.front[0].materials
    if materials is not None and materials < fewest:
        warnings.warn(f"no recipes have fewer than {fewest} materials, so the batch sheet has as many", stacklevel=1)
    return Batches(result.point(materials and max(materials, fewest)), weighing)
