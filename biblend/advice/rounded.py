"""A solution in whole steps, as shares to print or as amounts to weigh. Each is judged again as it stands."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from decimal import Decimal

import numpy as np

from biblend.advice.lattice import Lattice
from biblend.advice.rounding import round_product, round_recipes
from biblend.advice.weighing import Weighing, decimal
from biblend.base.aliases import Floats
from biblend.problem.amounts import is_made, with_amount
from biblend.problem.evaluate import breaches
from biblend.problem.model import Problem, Product
from biblend.problem.solution import Solution

_USUAL_PARTS, _FINE_PARTS = 10**6, 10**9  # the second is fine enough for a limit with min = max
_AMOUNT_SHIFTS = (0, 1, -1, 2, -2, 3, 5, -5, 10, -10, 30, -30)  # in steps, from the nearest to a free total


class Rounded(ABC):
    """With no step given, the products in `fine` get three more digits, as they break a limit without them.

    A free total is rounded too, so `rounded` has amounts of its own.
    """

    def __init__(self, source: Solution | Rounded, weighing: Weighing) -> None:
        """A source that was rounded already keeps its free totals, and any breaches."""
        self._is_first = isinstance(source, Solution)
        self.exact: Solution = source if isinstance(source, Solution) else source.rounded
        self._weighing, self._grains = weighing, weighing.grains(self.exact.problem)
        self.fine: set[str | None] = set() if isinstance(source, Solution) else set(source.fine)
        may_refine = not weighing.step and (self._is_first or not self.exact.breaches)
        if may_refine:
            self.fine |= self._with_equations()
        while True:
            self._round(mends=self._is_first or may_refine)
            broken = {breach.product for breach in self.rounded.breaches}  # None is the stock, which all share
            if not may_refine or broken <= self.fine or None in self.fine:
                break
            self.fine |= broken

    @abstractmethod
    def _parts(self, product: Product) -> int:
        """The number of steps in its batch."""

    def _least_parts(self, product: Product) -> int:
        return _FINE_PARTS if product.name in self.fine or None in self.fine else _USUAL_PARTS

    def _with_equations(self) -> set[str]:
        """The products that have a limit with min = max, and a share between two steps."""
        return {
            product.name
            for product, recipe in zip(self.exact.problem.products, self.exact.fractions, strict=True)
            if any(requirement.min == requirement.max for requirement in product.requirements)
            and not self._lattice(product).is_whole(recipe).all()
        }

    def _round(self, mends: bool) -> None:
        problem, solution = self.exact.problem, self.exact.fractions.copy()
        for j, product in enumerate(problem.products):
            if self._is_first and product.demand_range and is_made(product):
                problem, solution[j] = self._with_rounded_amount(problem, j, solution)
        lattices = [self._lattice(product) for product in problem.products]
        self.parts = [lattice.total for lattice in lattices]
        if mends:
            self.counts = round_recipes(problem, solution, lattices)
        else:
            self.counts = np.array([lattice.nearest(own) for lattice, own in zip(lattices, solution, strict=True)])
        fractions = [lattice.fractions(counts) for lattice, counts in zip(lattices, self.counts, strict=True)]
        self.rounded = Solution(problem, np.array(fractions))

    def _lattice(self, product: Product) -> Lattice:
        if not is_made(product):  # nothing of it is weighed
            return Lattice(_FINE_PARTS, np.ones(len(self._grains)))
        return Lattice(self._parts(product), self._grains)

    def _with_rounded_amount(self, problem: Problem, j: int, solution: Floats) -> tuple[Problem, Floats]:
        """The nearest amount at which a rounded recipe holds. Limits on totals often leave no room at the exact one."""
        products, product, weighing, tried = problem.products, problem.products[j], self._weighing, []
        if weighing.step and not weighing.batch:
            step = weighing.step / float(weighing.per_demand(problem))
        else:
            step = 10.0 ** math.ceil(math.log10(product.demand / max(self._parts(product), 100)))
        for shift in _AMOUNT_SHIFTS:
            own = with_amount(product, float(decimal(max(round(product.demand / step) + shift, 1) * step)))
            changed, lattice = replace(problem, products=(*products[:j], own, *products[j + 1 :])), self._lattice(own)
            trial = solution.copy()
            trial[j] = lattice.fractions(round_product(changed, j, solution, lattice))
            missed = [each.product for each in breaches(changed, trial) if each.product in (product.name, None)]
            tried.append(((missed.count(product.name), len(missed)), changed, trial[j]))
            if not missed:
                break
        return min(tried, key=lambda entry: entry[0])[1:]

    def materials_in(self, j: int) -> list[int]:
        return np.flatnonzero(self.counts[j]).tolist() if is_made(self.rounded.problem.products[j]) else []


class Shares(Rounded):
    """Percentages of four decimals, or seven, that add up to 100."""

    def __init__(self, source: Solution | Rounded) -> None:
        super().__init__(source, Weighing())

    def _parts(self, product: Product) -> int:
        return self._least_parts(product)

    def of(self, j: int, materials: list[int] | None = None) -> dict[str, Decimal]:
        names, step = self.exact.problem.materials, (Decimal(100) / self.parts[j]).normalize()
        return {names[i]: int(self.counts[j, i]) * step for i in materials or self.materials_in(j)}


class Amounts(Rounded):
    """With no step given, it is a power of ten, so that each amount can be printed in full."""

    def _step(self, product: Product) -> Decimal:
        if self._weighing.step:
            return decimal(self._weighing.step)
        part = self._weighing.batch_of(self.exact.problem, product) / self._least_parts(product)
        return Decimal(1).scaleb(part.adjusted())

    def _parts(self, product: Product) -> int:
        if self._weighing.step:
            return self._weighing.parts(self.exact.problem, product)
        return round(self._weighing.batch_of(self.exact.problem, product) / self._step(product))

    def of(self, j: int, materials: list[int]) -> dict[str, Decimal]:
        """Each has the decimals of the finest step, so that the points line up."""
        problem = self.rounded.problem
        step = self._step(problem.products[j])
        own = {i: decimal(each) for i, each in self._weighing.own_steps(problem).items()}
        amounts = {i: int(self.counts[j, i]) * own.get(i, step) for i in materials}
        if own and amounts:
            amounts[int((self.counts[j] * self._grains).argmax())] += self.parts[j] * step - sum(amounts.values())
        nothing = 0 * sum(own.values(), step)  # a sum has the decimals of its finest term
        return {problem.materials[i]: amount + nothing for i, amount in amounts.items()}
