"""The limits near given recipes, as rows: a move d of the fractions keeps limit i while slopes[i] d <= slack[i]."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from biblend.advice.limit import Limit, fraction_limits, requirement_limits
from biblend.base.aliases import Floats, Ints
from biblend.problem.evaluate import TOLERANCE, product_ranges, side_tolerance
from biblend.problem.kinds.pairs import Pairs
from biblend.problem.kinds.polynomial import Bend
from biblend.problem.model import Problem, Product


class Tangents(NamedTuple):
    limits: list[Limit]
    slopes: Floats
    """Of the requirements, which come first."""
    columns: list[int]
    """Each of the other limits is on this one fraction, with its sign for a slope."""
    slack: Floats
    tolerance: Floats
    """How far the slack may fall below 0."""
    width: Floats
    """The most slack that the opposite limit leaves."""
    curvature: dict[int, Pairs | Bend]
    """For each quadratic row, the A, over all materials, that adds d'Ad to it."""

    def all_slopes(self) -> Floats:
        signs = np.array([limit.sign for limit in self.limits[len(self.slopes) :]])
        return np.vstack([self.slopes, signs[:, None] * np.eye(self.slopes.shape[1])[self.columns]])


def product_tangents(problem: Problem, product: Product, recipe: Floats, moving: Ints) -> Tangents:
    """The product's own limits on the `moving` fractions, with a column for each, while it keeps its materials."""
    rows: list[tuple[Limit, float, float, float]] = []
    slopes, curvature = [], {}
    ranges = product_ranges(problem, product, recipe[None])[0].tolist()
    for index, limit in requirement_limits(product):
        requirement, (_, least, greatest), sign = product.requirements[index], ranges[index], limit.sign
        model = requirement.property
        slope, bend = model.tangent(sign, recipe, product.radius(requirement), problem.perturbation == "dosed")
        if bend is not None:
            curvature[len(rows)] = bend
        slack = limit.limit - greatest if sign > 0 else least - limit.limit
        width = requirement.max - requirement.min - (greatest - least)
        rows.append((limit, slack, side_tolerance(model, limit.limit, recipe), width))
        slopes.append(slope[moving])
    doses = [
        (i, Limit("dose", product.name, problem.materials[i], "min", float(product.min_dose[i])))
        for i in np.flatnonzero(recipe * product.min_dose).tolist()
    ]
    singles = [*fraction_limits(problem, product, moving), *doses]
    for i, limit in singles:
        tolerance = 1e-13 if limit.kind == "dose" else TOLERANCE * limit.limit
        width = product.high[i] - max(product.low[i], product.min_dose[i]) if product.high[i] < 1 else math.inf
        rows.append((limit, limit.sign * (limit.limit - recipe[i]), tolerance, width))
    columns = np.searchsorted(moving, [i for i, _ in singles]).tolist()
    slacks, tolerances, widths = np.array([row[1:] for row in rows]).reshape(len(rows), 3).T
    dense = np.reshape(slopes, (len(slopes), len(moving)))
    return Tangents([row[0] for row in rows], dense, columns, slacks, tolerances, widths, curvature)
