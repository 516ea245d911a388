"""What a user may not have meant, in a valid problem or in its recipes, and a line on what the problem holds."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from biblend.base.aliases import Floats
from biblend.base.fields import show
from biblend.base.figures import counted, listed
from biblend.problem.model import Problem
from biblend.problem.terms import parse_term

_MOST_NAMED = 6
_BELOW = 1 - 1e-6


def describe_contents(problem: Problem) -> str:
    """So that a table that was missed shows as a count that is too low."""
    products = problem.products
    counts = (
        (len(problem.materials), "material"),
        (len(products), "product"),
        (sum(len(product.requirements) for product in products), "requirement"),
        (sum(int(((product.low > 0) | (product.high < 1)).sum()) for product in products), "limited share"),
        (int(((problem.available < np.inf) | (problem.must_use > 0)).sum()), "limited stock"),
    )
    return "Read " + ", ".join(counted(*each) for each in counts) + "."


def doubts_about(problem: Problem, spec: Mapping[str, Any], fitted: Collection[str]) -> Iterator[str]:
    """`spec` is what the problem was built from, and still has the terms with a coefficient of 0.

    A linear property is taken for a table of contents, unless it is among the `fitted` or has a constant or a scale.
    """
    required = {need.property.name: need.property for product in problem.products for need in product.requirements}
    for name, model in required.items():
        entry, (pairs, linear, _) = spec["properties"][name], model.polynomial()
        if (pairs is None and name not in fitted and set(entry) <= {"terms"}) or linear.all():
            continue
        absent = dict.fromkeys(
            problem.materials[i] for i in np.setdiff1d(np.flatnonzero(linear == 0), pairs.curved if pairs else [])
        )
        known = dict.fromkeys(problem.materials)
        for text in (text for text, coefficient in entry.get("terms", {}).items() if absent and not coefficient):
            for factor in parse_term(text, known):
                absent.pop(factor.material, None)
        if absent:
            whom = listed("material", list(absent), _MOST_NAMED)
            yield f"the model {show(name)} has no term for {whom}; give a term of 0 if adding nothing is meant"
    with_errors = [product for product in problem.products if product.robustness]
    if with_errors and not any(need.robust for product in with_errors for need in product.requirements):
        yield "robustness affects nothing, as no requirement is robust; one on a linear property is only if it says so"


def outside_the_fit(problem: Problem, solution: Floats) -> Iterator[str]:
    """A model in pseudo-components knows nothing of recipes below its lower limits."""
    for name, least in problem.fitted_from.items():
        users = [
            j
            for j, product in enumerate(problem.products)
            if any(need.property.name == name for need in product.requirements)
        ]
        below = solution[users] < _BELOW * least
        if below.any():
            products = [problem.products[users[j]].name for j in np.flatnonzero(below.any(axis=1))]
            materials = [problem.materials[i] for i in np.flatnonzero(below.any(axis=0))]
            yield (
                f"the model {show(name)} was not fitted for so little of {listed('material', materials, _MOST_NAMED)} "
                f"as in {listed('product', products, _MOST_NAMED)}; a min on the share would keep within it"
            )
