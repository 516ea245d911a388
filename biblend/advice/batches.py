"""The amounts to print and to weigh: they add up to each batch, and are judged again as they stand."""

from __future__ import annotations

import math
import warnings
from collections.abc import Collection
from dataclasses import asdict, replace
from decimal import Decimal
from typing import Any

import numpy as np

from biblend.advice.lattice import Lattice, nearest_counts
from biblend.advice.rounding import round_product, round_recipes
from biblend.advice.weighing import PRINTED_PARTS, Weighing, decimal
from biblend.base.aliases import Floats
from biblend.problem.amounts import is_made, with_amount
from biblend.problem.evaluate import breaches
from biblend.problem.model import Problem, Product
from biblend.problem.solution import Solution
from biblend.result.model import Result

_FINE_PARTS = 10**9  # fine enough for a limit with min = max
_AMOUNT_SHIFTS = (0, 1, -1, 2, -2, 3, 5, -5, 10, -10, 30, -30)  # in steps, from the nearest to a free total


class Batches:
    """A solution in whole steps. With no step given, it is rounded to six decimals, or nine where six break a limit.

    A free total is rounded too, so `problem` has amounts of its own.
    """

    def __init__(self, exact: Solution, weighing: Weighing) -> None:
        self.exact, self.weighing, self._grains = exact, weighing, weighing.grains(exact.problem)
        self.unit = weighing.unit or exact.problem.units.amount
        if weighing.step:
            self._round(())
            return
        between = abs(exact.fractions * PRINTED_PARTS - np.round(exact.fractions * PRINTED_PARTS)).max(axis=1) > 1e-3
        fine: set[str | None] = {
            product.name
            for product, is_between in zip(exact.problem.products, between, strict=True)
            if is_between and any(requirement.min == requirement.max for requirement in product.requirements)
        }
        while True:
            self._round(fine)
            broken = {breach.product for breach in self.rounded.breaches}  # None is the stock, which all share
            if broken <= fine or None in fine:
                break
            fine |= broken

    def _round(self, fine: Collection[str | None]) -> None:
        self.problem, self._fine, solution = self.exact.problem, fine, self.exact.fractions.copy()
        for j, product in enumerate(self.problem.products):
            if product.demand_range and is_made(product):
                self.problem, solution[j] = self._with_rounded_amount(j, solution)
        lattices = [self._lattice(product) for product in self.problem.products]
        self.parts = [lattice.total for lattice in lattices]
        self._counts = round_recipes(self.problem, solution, lattices)
        fractions = [lattice.fractions(counts) for lattice, counts in zip(lattices, self._counts, strict=True)]
        self.rounded = Solution(self.problem, np.array(fractions))

    def _lattice(self, product: Product) -> Lattice:
        if not is_made(product):  # nothing of it is weighed
            return Lattice(_FINE_PARTS, np.ones(len(self._grains)))
        is_fine = product.name in self._fine or None in self._fine
        return Lattice(_FINE_PARTS if is_fine else self.weighing.parts(self.problem, product), self._grains)

    def _with_rounded_amount(self, j: int, solution: Floats) -> tuple[Problem, Floats]:
        """The nearest amount at which a rounded recipe holds. Limits on totals often leave no room at the exact one."""
        product, weighing, tried = self.problem.products[j], self.weighing, []
        if weighing.step and not weighing.batch:
            step = weighing.step / float(weighing.per_demand(self.problem))
        else:
            step = 10.0 ** math.ceil(math.log10(product.demand / max(self._lattice(product).total, 100)))
        for shift in _AMOUNT_SHIFTS:
            amount = float(decimal(max(round(product.demand / step) + shift, 1) * step))
            own, products = with_amount(product, amount), self.problem.products
            problem, lattice = (
                replace(self.problem, products=(*products[:j], own, *products[j + 1 :])),
                self._lattice(own),
            )
            trial = solution.copy()
            trial[j] = lattice.fractions(round_product(problem, j, solution, lattice))
            missed = [each.product for each in breaches(problem, trial) if each.product in (product.name, None)]
            tried.append(((missed.count(product.name), len(missed)), problem, trial[j]))
            if not missed:
                break
        return min(tried, key=lambda entry: entry[0])[1:]

    def amounts(self, j: int) -> dict[str, Decimal]:
        """What goes into one batch of product j, each with the decimals of its step. Empty if it is not made."""
        problem, product = self.problem, self.problem.products[j]
        step = decimal(self.weighing.step) if self.weighing.step else None
        step = step or (self.weighing.batch_of(problem, product) / self.parts[j]).normalize()
        own = {i: decimal(each) for i, each in self.weighing.own_steps(problem).items()}
        amounts = {i: int(self._counts[j, i]) * own.get(i, step) for i in self._weighed(j)}
        if own and amounts:
            amounts[int((self._counts[j] * self._grains).argmax())] += self.parts[j] * step - sum(amounts.values())
        return {problem.materials[i]: amount for i, amount in amounts.items()}

    def percentages(self, j: int) -> dict[str, Decimal]:
        """The same as shares that add up to 100."""
        parts = PRINTED_PARTS if self.weighing.step else self.parts[j]
        counts, step = nearest_counts(self.rounded.fractions[j], parts), (Decimal(100) / parts).normalize()
        return {self.problem.materials[i]: int(counts[i]) * step for i in self._weighed(j)}

    def _weighed(self, j: int) -> list[int]:
        return np.flatnonzero(self._counts[j]).tolist() if is_made(self.problem.products[j]) else []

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
