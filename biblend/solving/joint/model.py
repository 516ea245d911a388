"""A problem's linear limits as arrays, in the user's units."""

from __future__ import annotations

import numpy as np

from biblend.base.aliases import Flags, Floats
from biblend.problem.model import Problem, SideLimit
from biblend.solving.joint.groups import GroupCounts
from biblend.solving.traces import most_allowed


class FractionModel:
    """The LP over all fractions: sums, linear requirements and stock, without doses, counts or curved sides.

    Arrays are [product, material]. A fraction is 0, unless `required`, or lies between `floor` and `ceiling`.
    `contents` is [property, material], and a recipe keeps it between `at_least` and `at_most`, [product, property].
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.demands = problem, problem.demands
        self.cost: Floats = self.demands[:, None] * problem.objective.split[0]
        self.beyond: Floats = self.demands * problem.objective.split[1]
        """Per product, the most that a curved objective adds to `cost`."""
        self.is_free = [problem.has_free_totals and bool(product.demand_range) for product in problem.products]
        self.groups = GroupCounts(problem) if problem.has_group_counts else None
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
        least = (self.demands * problem.row_sums[:, 0])[:, None]  # a product that need not be made needs no stock
        ceiling = np.minimum(high, np.divide(problem.available, least, out=np.ones(high.shape), where=least > 0))
        reach = np.minimum(ceiling, [most_allowed(*self.sides(j)[1:]) for j in range(len(high))])
        # Stock of exactly one dose must stay usable, however the division rounds.
        usable = (reach > 0) & (reach >= self.floor * (1 - 1e-12))
        self.ceiling: Floats = np.maximum(ceiling, self.floor) * usable
        self.reach: Floats = np.maximum(reach, self.floor) * usable
        """No recipe has more, as the requirements may allow less than `ceiling`."""

    def _read_requirements(self) -> None:
        products, dosed = self.problem.products, self.problem.perturbation == "dosed"
        self.curved: list[list[tuple[SideLimit, float]]] = [[] for _ in products]
        """Per product, the sides that are no rows, each with its radius."""
        places, contents, entries = dict[tuple[str, bytes], int](), list[Floats](), []
        for j, product in enumerate(products):
            for need in (need for need in product.requirements if not (need.total_of and self.is_free[j])):
                radius = product.radius(need)
                for side in need.sides:
                    if not side.model.is_linear(radius, dosed):
                        self.curved[j].append((side, radius))
                        continue
                    row = side.model.linear_side(side.sign, side.limit, radius)
                    place = places.setdefault(
                        (side.model.name, (form := side.sign * row.linear).tobytes()), len(places)
                    )
                    if place == len(contents):
                        contents.append(form)
                    entries.append((j, place, side.sign, row))
        self.contents: Floats = np.reshape(contents, (-1, len(self.problem.materials)))
        self.at_least: Floats = np.full((len(products), len(places)), -np.inf)
        self.at_most: Floats = -self.at_least
        self.limit_error: Floats = np.zeros_like(self.at_least)
        """What moving the constant and the dosing error over to the limit may have rounded away."""
        for j, place, sign, row in entries:
            (self.at_most if sign > 0 else self.at_least)[j, place] = sign * row.limit
            self.limit_error[j, place] = row.error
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

    def keeps_doses_and_counts(self, fractions: Floats) -> bool:
        used = fractions > 0
        if (fractions < self.floor * used).any() or (used.sum(axis=1) > self.max_materials).any():
            return False
        return not self.groups or self.groups.hold(used)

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
