"""Which breaches are slight: within the rounding of typed figures, or within a share of the limit."""

from __future__ import annotations

import math

import numpy as np

from biblend.advice.tangents import requirement_tangents
from biblend.base.aliases import Floats
from biblend.problem.evaluate import Breach
from biblend.problem.solution import Solution


def within_rounding(solution: Solution, slips: Floats) -> list[Breach]:
    """Those that could each be mended by moving no fraction further than its slip."""
    problem, found = solution.problem, []
    index = {product.name: j for j, product in enumerate(problem.products)}
    tangents = {
        (each.limit.product, each.limit.subject, each.limit.side): each
        for name in {breach.product for breach in solution.breaches if breach.kind == "requirement"}
        for j in [index[str(name)]]
        for each in requirement_tangents(problem, problem.products[j], solution.fractions[j])
    }
    for breach in solution.breaches:
        j, excess = index.get(str(breach.product), 0), abs(breach.value - breach.limit)
        if breach.kind == "requirement":
            tangent = tangents[breach.product, breach.subject, breach.side]
            # A share moves by itself, while an amount moves the whole batch with it.
            slopes = tangent.slope, tangent.slope - tangent.slope @ solution.fractions[j]
            is_absent = solution.fractions[j] == 0  # and so can only rise
            excess = -tangent.slack
            room = max(np.where(is_absent, np.maximum(-slope, 0), abs(slope)) @ slips[j] for slope in slopes)
        elif breach.kind == "stock":
            i = problem.materials.index(breach.subject)
            room = problem.demands @ (slips[:, i] * ((solution.fractions[:, i] > 0) | (breach.side == "min")))
        elif breach.kind in ("fraction", "dose"):
            room = slips[j, problem.materials.index(breach.subject)]
        else:
            room = 0.0 if breach.kind == "count" else slips[j].sum() * breach.limit
        if excess <= room * (1 + 1e-9):
            found.append(breach)
    return found


def within_share(solution: Solution, share: float) -> list[Breach]:
    """A requirement's limit of 0 has no size, so the summed sizes of its terms stand in."""
    found = []
    for breach in solution.breaches:
        size = abs(breach.limit)
        if breach.kind == "requirement" and not size:
            j, product = next(each for each in enumerate(solution.problem.products) if each[1].name == breach.product)
            model = next(need.property for need in product.requirements if need.property.name == breach.subject)
            size = model.term_size(solution.fractions[j], 0.0)
        if breach.kind != "count" and math.isfinite(breach.value) and abs(breach.value - breach.limit) <= share * size:
            found.append(breach)
    return found
