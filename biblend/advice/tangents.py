"""The limits near given recipes, as rows: a move d of the fractions keeps limit i while slopes[i] d <= slack[i]."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from biblend.advice.limit import Limit, fraction_limits
from biblend.base.aliases import Floats, Ints
from biblend.problem.evaluate import TOLERANCE, property_ranges
from biblend.problem.kinds.pairs import Pairs
from biblend.problem.kinds.polynomial import Bend
from biblend.problem.kinds.ratio import RatioProperty
from biblend.problem.model import Problem, Product, Requirement


class Curve(NamedTuple):
    """The A that adds d'Ad to a row."""

    bend: Pairs | Bend
    divisor: float = 1.0

    def among(self, materials: Ints) -> Floats:
        return self.bend.among(materials) / self.divisor


class Tangent(NamedTuple):
    """One limit of a requirement, in the property's own unit."""

    limit: Limit
    requirement: Requirement
    slope: Floats
    """Over all materials."""
    curve: Curve | None
    worst: float
    """The worst case, times the limit's sign."""
    slack: float
    size: float
    """Of the terms that are added up."""
    relief: float
    """The slack that one unit more of the limit gives: 1 but for a ratio, and 0 where that is undefined."""


class Tangents(NamedTuple):
    limits: list[Limit]
    required: list[Tangent]
    """Of the requirements, which come first."""
    materials: list[int]
    """Each of the other limits is on this one fraction, with its sign for a slope."""
    slack: Floats
    tolerance: Floats
    """How far the slack may fall below 0."""
    width: Floats
    """The most slack that the opposite limit leaves."""

    def slopes(self, materials: Ints) -> Floats:
        signs = np.array([limit.sign for limit in self.limits[len(self.required) :]])
        dense = np.reshape([each.slope[materials] for each in self.required], (len(self.required), len(materials)))
        return np.vstack([dense, signs[:, None] * np.equal.outer(self.materials, materials)])


def requirement_tangents(problem: Problem, product: Product, recipe: Floats) -> Iterator[Tangent]:
    """A ratio's are those of N - limit * D, over D."""
    dosed = problem.perturbation == "dosed"
    sides = [
        (need, side, limit)
        for need in product.requirements
        for side, (_, limit) in zip(need.sides, need.limits(), strict=True)
    ]
    radii = np.array([product.radius(need) for need, _, _ in sides], dtype=float)
    ranges = property_ranges([side.model for _, side, _ in sides], np.tile(recipe, (len(sides), 1)), radii, dosed)
    for (need, (model, sign, end), value), radius, ends in zip(sides, radii.tolist(), ranges.tolist(), strict=True):
        own, worst = need.property, ends[1 + (sign > 0)]
        divisor, size, relief = own.divisor(recipe), own.term_size(recipe, value), 1.0
        if isinstance(own, RatioProperty) and math.isnan(own.range_at(recipe, 0.0, dosed)[0]):
            relief = 0.0
        elif isinstance(own, RatioProperty) and radius and size:  # it is D under the worst error that counts
            looser = own.against(value + sign * 1e-6 * size)[0].range_at(recipe, radius, dosed)[1 + (sign > 0)]
            relief = sign * (worst - looser) / (1e-6 * size * divisor)
        slope, bend = model.tangent(sign, recipe, radius, dosed)
        limit = Limit("requirement", product.name, own.name, "max" if sign > 0 else "min", value)
        curve, slack = None if bend is None else Curve(bend, divisor), sign * (end - worst) / divisor
        yield Tangent(limit, need, slope / divisor, curve, sign * (value - end + worst / divisor), slack, size, relief)


def product_tangents(
    problem: Problem, product: Product, recipe: Floats, moving: Ints, required: list[Tangent] | None = None
) -> Tangents:
    """The product's own limits on the `moving` fractions, while it keeps its materials."""
    required = required or list(requirement_tangents(problem, product, recipe))
    slacks = {(each.requirement, each.limit.sign): each.slack for each in required}
    rows = [
        (each.limit, each.slack, TOLERANCE * each.size, each.slack + opposite)
        for each in required
        for opposite in [slacks.get((each.requirement, -each.limit.sign), math.inf)]
    ]
    doses = [
        (i, Limit("dose", product.name, problem.materials[i], "min", float(product.min_dose[i])))
        for i in np.flatnonzero(recipe * product.min_dose).tolist()
    ]
    singles = [*fraction_limits(problem, product, moving), *doses]
    for i, limit in singles:
        tolerance = 1e-13 if limit.kind == "dose" else TOLERANCE * limit.limit
        width = product.high[i] - max(product.low[i], product.min_dose[i]) if product.high[i] < 1 else math.inf
        rows.append((limit, limit.sign * (limit.limit - recipe[i]), tolerance, width))
    slack, tolerances, widths = np.array([row[1:] for row in rows]).reshape(len(rows), 3).T
    return Tangents([row[0] for row in rows], required, [i for i, _ in singles], slack, tolerances, widths)
