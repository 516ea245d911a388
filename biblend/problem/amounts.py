"""Free totals. Once their amounts are chosen, a problem is one of fixed demands."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from biblend.base.aliases import Floats
from biblend.problem.kinds.ratio import scaled
from biblend.problem.model import Problem, Product
from biblend.problem.objective import TOKEN


def is_made(product: Product) -> bool:
    return not product.demand_range or product.demand > 2 * TOKEN


def with_amounts(problem: Problem, solution: Floats) -> tuple[Problem, Floats]:
    """The problem with the amounts of this solution as its demands, and the solution in fractions."""
    if not problem.has_free_totals:
        return problem, solution
    is_free = [bool(product.demand_range) for product in problem.products]
    sums = np.where(is_free, np.maximum(solution.sum(axis=1), TOKEN / 2), 1.0)
    products = tuple(map(with_amount, problem.products, sums.tolist()))
    return replace(problem, products=products, amounts_chosen=True), solution / sums[:, None]


def with_amount(product: Product, amount: float) -> Product:
    """Also for a free total that has another amount already."""
    if not product.demand_range:
        return product
    requirements = tuple(
        replace(need, property=scaled(need.property, need.property.name, amount / product.demand))
        if need.total_of
        else need
        for need in product.requirements
    )
    return replace(product, demand=amount, requirements=requirements)
