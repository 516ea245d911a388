"""A problem's linear limits as arrays, in the user's units."""

from __future__ import annotations

import numpy as np

from biblend.base.aliases import Flags, Floats
from biblend.problem.model import Problem, Requirement
from biblend.solving.traces import most_allowed


class FractionModel:
    """The LP over all fractions: sums, linear requirements and stock, without doses, counts or curved sides.

    Arrays are [product, material]. A fraction is 0, unless `required`, or lies between `floor` and `ceiling`.
    `contents` is [property, material], and a recipe keeps it between `at_least` and `at_most`, [product, property].
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.demands = problem, problem.demands
        self.cost: Floats = np.outer(self.demands, problem.objective.weights)
        self.max_materials = np.array([product.max_materials for product in problem.products])
        self._read_requirements()

        low = np.array([product.low for product in problem.products])
        self.required: Flags = low > 0
        self.floor: Floats = np.maximum(low, [product.min_dose for product in problem.products])
        self.needed: Flags = self.required.any(axis=0) | (problem.must_use > 0)
        """The materials that every solution uses."""
        self.scarce = np.flatnonzero(problem.available < self.demands.sum())
        self.least: Floats = self.floor * self.required
        high = np.array([product.high for product in problem.products])
        ceiling = np.minimum(high, problem.available / self.demands[:, None])
        reach = np.minimum(ceiling, [most_allowed(*self.sides(j)[1:]) for j in range(len(high))])
        # Stock of exactly one dose must stay usable, however the division rounds.
        usable = (reach > 0) & (reach >= self.floor * (1 - 1e-12))
        self.ceiling: Floats = np.maximum(ceiling, self.floor) * usable
        self.reach: Floats = np.maximum(reach, self.floor) * usable
        """No recipe has more, as the requirements may allow less than `ceiling`."""

    def _read_requirements(self) -> None:
        products, dosed = self.problem.products, self.problem.perturbation == "dosed"
        straight: list[list[Requirement]] = [[] for _ in products]
        self.curved: list[list[Requirement]] = [[] for _ in products]
        """Per product, the requirements that are no rows."""
        for j, product in enumerate(products):
            for need in product.requirements:
                (straight if need.property.is_linear(product.radius(need), dosed) else self.curved)[j].append(need)
        names = dict.fromkeys(need.property.name for needs in straight for need in needs)
        place = {name: number for number, name in enumerate(names)}
        self.contents: Floats = np.zeros((len(names), len(self.problem.materials)))
        self.at_least: Floats = np.full((len(products), len(names)), -np.inf)
        self.at_most: Floats = -self.at_least
        self.limit_error: Floats = np.zeros_like(self.at_least)
        """What moving the constant and the dosing error over to the limit may have rounded away."""
        for j, product in enumerate(products):
            for need in straight[j]:
                for sign, limit in need.limits():
                    side, row = need.property.linear_side(sign, limit, product.radius(need)), place[need.property.name]
                    self.contents[row], self.limit_error[j, row] = sign * side.linear, side.error
                    (self.at_most if sign > 0 else self.at_least)[j, row] = sign * side.limit
        self.content_sizes = abs(self.contents)

    def sides(self, product: int) -> tuple[np.ndarray, Floats, Floats]:
        """A product's limits as b'x <= limit: the property behind each, b and the limit."""
        upper, lower = np.flatnonzero(self.at_most[product] < np.inf), np.flatnonzero(self.at_least[product] > -np.inf)
        limits = np.concatenate((self.at_most[product, upper], -self.at_least[product, lower]))
        rows = np.concatenate((upper, lower))
        return (
            rows,
            np.concatenate((self.contents[upper], -self.contents[lower])),
            limits + self.limit_error[product, rows],
        )

    def miss(self, fractions: Floats) -> float:
        """The most by which these fractions miss a row, as a share of the size of its terms."""
        values, use = fractions @ self.contents.T, self.demands @ fractions
        beyond = np.maximum(self.at_least - values, values - self.at_most) - self.limit_error
        overdrawn = np.maximum(use - self.problem.available, self.problem.must_use - use)
        return max(
            _worst_share(beyond, fractions @ self.content_sizes.T),
            _worst_share(overdrawn, use),
            float(abs(fractions.sum(axis=1) - 1).max()),
        )


def _worst_share(excess: Floats, size: Floats) -> float:
    missed = excess > 0
    return float((excess[missed] / (size[missed] + excess[missed])).max(initial=0.0))
