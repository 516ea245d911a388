"""A linear problem as arrays, in the user's units."""

from __future__ import annotations

import numpy as np

from biblend.base.aliases import Flags, Floats
from biblend.problem.model import Problem
from biblend.solving.traces import most_allowed

ROUNDING = 2.0**-52


class FractionModel:
    """The LP over all fractions: sums, requirements and stock, without doses or counts.

    Arrays are [product, material]. A fraction is 0, unless `required`, or lies between `floor` and `ceiling`.
    `contents` is [property, material], and a recipe keeps it between `at_least` and `at_most`, [product, property].
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.demands = problem, problem.demands
        self.cost: Floats = np.outer(self.demands, problem.cost)
        self.max_materials = np.array([product.max_materials for product in problem.products])
        self._read_requirements()

        low = np.array([product.low for product in problem.products])
        self.required: Flags = low > 0
        self.floor: Floats = np.maximum(low, [product.min_dose for product in problem.products])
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
        products = self.problem.products
        models = {need.property.name: need.property for product in products for need in product.requirements}
        place = {name: number for number, name in enumerate(models)}
        self.contents: Floats = np.reshape([model.linear for model in models.values()], (-1, len(self.problem.cost)))
        self.content_sizes = abs(self.contents)
        lengths = np.linalg.norm(self.contents, axis=1).tolist()
        self.at_least: Floats = np.full((len(products), len(models)), -np.inf)
        self.at_most: Floats = -self.at_least
        self.limit_error: Floats = np.zeros_like(self.at_least)
        """What moving the constant and the dosing error over to the limit may have rounded away."""
        for j, product in enumerate(products):
            for need in product.requirements:
                at, constant = (j, place[need.property.name]), need.property.constant
                swing = product.radius(need) * lengths[at[1]]
                self.at_least[at], self.at_most[at] = need.min - constant + swing, need.max - constant - swing
                self.limit_error[at] = ROUNDING * (4 * abs(constant) + (len(self.problem.cost) + 4) * swing)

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
