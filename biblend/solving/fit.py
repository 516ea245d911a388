"""Which cells, if any, can take a problem."""

from __future__ import annotations

from biblend.base.limits import FACE_MATERIALS
from biblend.problem.kinds.polynomial import Polynomial
from biblend.problem.model import Problem

MOST_CUBIC_MATERIALS = 32  # a cell's LP has a column for each three of them


def curved_parts(problem: Problem) -> list[Polynomial]:
    """Of the sides and the objective, each once."""
    models = [side.model for product in problem.products for need in product.requirements for side in need.sides]
    models += [product.aim for product in problem.products if product.aim]
    return [model.polynomial() for model in dict.fromkeys(models) if not model.is_linear(0.0, False)]


def is_cubic(problem: Problem) -> bool:
    return any(parts.degree > 2 for parts in curved_parts(problem))


def needs_cubic_cells(problem: Problem) -> bool:
    """Whether it is beyond the quadratic ones."""
    return not problem.objective.is_plain or problem.has_group_counts or is_cubic(problem)


def fits_cells(problem: Problem) -> bool:
    most = MOST_CUBIC_MATERIALS if is_cubic(problem) else FACE_MATERIALS - (not problem.objective.is_plain)
    return len(problem.materials) <= most
