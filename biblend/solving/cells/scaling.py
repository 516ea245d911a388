"""The units that the search works in, and which materials tie the products together."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from biblend.base.aliases import Ints
from biblend.problem.model import Problem

# Tuning.
_PENALTY = 1e3  # a cost more than so many times the least is a penalty, and does not set the unit


@dataclass(frozen=True)
class Units:
    """Powers of two near the largest unit cost, penalties aside, and the total demand. Dividing by them is exact."""

    cost: float
    amount: float


def recipe_width(problem: Problem) -> int:
    """Unless the objective is plain, a recipe travels with what it scores beyond the common weights."""
    return len(problem.materials) + (not problem.objective.is_plain)


def units_of(problem: Problem) -> Units:
    demand = sum(product.demand for product in problem.products)
    weights, beyond = problem.objective.common_split
    cost = min(max(float(abs(weights).max()), beyond), _PENALTY * problem.objective.least_weight)
    return Units(*(2.0 ** math.frexp(size)[1] for size in (cost, demand)))


def scarce_materials(problem: Problem) -> Ints:
    """Those that could run out or fall short of `must_use`."""
    demand = sum(product.demand for product in problem.products)
    return np.flatnonzero(((problem.available > 0) & (problem.available < demand)) | (problem.must_use > 0))
