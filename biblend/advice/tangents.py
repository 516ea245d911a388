"""The limits near given recipes, as rows: a move d of the fractions keeps limit i while slopes[i] d <= slack[i]."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from biblend.advice.limit import Limit, fraction_limits, requirement_limits
from biblend.base.aliases import Floats
from biblend.problem.evaluate import TOLERANCE, product_ranges, side_tolerance
from biblend.problem.kinds.pairs import Pairs
from biblend.problem.model import Problem, Product


class Tangents(NamedTuple):
    limits: list[Limit]
    slopes: Floats
    slack: Floats
    tolerance: Floats
    """How far the slack may fall below 0."""
    width: Floats
    """The most slack that the opposite limit leaves."""
    curvature: dict[int, Pairs]
    """For each quadratic row, the A that adds d'Ad to it."""


def product_tangents(problem: Problem, product: Product, recipe: Floats) -> Tangents:
    """The product's own limits, for as long as it keeps its materials."""
    rows: list[tuple[Limit, Floats, float, float, float]] = []
    curvature = {}
    ranges = product_ranges(problem, product, recipe[None])[0].tolist()
    for index, limit in requirement_limits(product):
        requirement, (_, least, greatest), sign = product.requirements[index], ranges[index], limit.sign
        model = requirement.property
        slope, bend = model.tangent(sign, recipe, product.radius(requirement), problem.perturbation == "dosed")
        if bend is not None:
            curvature[len(rows)] = bend
        slack = limit.limit - greatest if sign > 0 else least - limit.limit
        width = requirement.max - requirement.min - (greatest - least)
        rows.append((limit, slope, slack, side_tolerance(model, limit.limit, recipe), width))
    doses = [
        (i, Limit("dose", product.name, problem.materials[i], "min", float(product.min_dose[i])))
        for i in np.flatnonzero(recipe * product.min_dose).tolist()
    ]
    for i, limit in (*fraction_limits(problem, product), *doses):
        slope = np.zeros(len(recipe))
        slope[i] = limit.sign
        tolerance = 1e-13 if limit.kind == "dose" else TOLERANCE * limit.limit
        width = product.high[i] - max(product.low[i], product.min_dose[i]) if product.high[i] < 1 else math.inf
        rows.append((limit, slope, limit.sign * (limit.limit - recipe[i]), tolerance, width))
    slopes = np.array([row[1] for row in rows]).reshape(len(rows), len(recipe))
    slacks, tolerances, widths = np.array([row[2:] for row in rows]).reshape(len(rows), 3).T
    return Tangents([row[0] for row in rows], slopes, slacks, tolerances, widths, curvature)
