"""A product's sides and their curvatures, worked out once for all the rounds of a run."""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numpy as np

from biblend.base.aliases import Floats
from biblend.numerics.dosing import Sides, make_sides
from biblend.problem.model import Problem
from biblend.solving.sides import product_sides

_known = WeakKeyDictionary[Problem, dict[int, tuple[Sides, Floats]]]()


def sides_and_bends(problem: Problem, product: int) -> tuple[Sides, Floats]:
    """The sides have working space of their own. The bends are those of `Shape`."""
    known = _known.setdefault(problem, {})
    if product not in known:
        sides, n = product_sides(problem, problem.products[product]), len(problem.materials)
        level, bends = np.eye(n) - 1 / n, np.zeros((len(sides.linear), 2))
        bends[: len(sides.quadratic)] = np.linalg.eigvalsh(level @ sides.quadratic @ level)[:, [0, -1]]
        known[product] = sides, bends
    sides, bends = known[product]
    return make_sides(sides.quadratic, sides.linear, sides.constant, sides.radius, sides.dosed), bends
