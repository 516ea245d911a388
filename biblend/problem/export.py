"""From a problem back to the nested dicts of the file format."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from copy import deepcopy

import numpy as np

from biblend.problem.build import Spec
from biblend.problem.model import Problem, Product


def format_of(problem: Problem) -> int:
    """The lowest that holds it."""
    names = {model.name for model in problem.properties}
    later = (
        problem.as_written
        or problem.groups
        or problem.conditions
        or problem.aim
        or any(
            product.demand_range
            or product.conditions
            or any(need.property.name not in names for need in product.requirements)
            for product in problem.products
        )
    )
    return 2 if later else 1


def to_dict(problem: Problem) -> Spec:
    """Plain dicts from which `from_dict` builds the same problem. Quadratic models come out expanded, in fractions."""
    product_doses = [_commonest(product.min_dose.tolist()) for product in problem.products]
    min_dose = _commonest(product_doses)
    robustness = _commonest(product.robustness for product in problem.products)
    doses = np.array([product.min_dose for product in problem.products])
    has_own_dose = (doses == doses[0]).all(axis=0) & np.not_equal(doses.T, product_doses).any(axis=1)
    materials = {
        name: {"cost": float(problem.cost[i])}
        | _unless_default(available=(problem.available[i], math.inf), must_use=(problem.must_use[i], 0))
        | ({"min_dose": float(doses[0, i])} if has_own_dose[i] else {})
        for i, name in enumerate(problem.materials)
    }
    products = {}
    for product, dose in zip(problem.products, product_doses, strict=True):
        entry: Spec = {"demand": _demand(product)}
        entry |= _unless_default(min_dose=(dose, min_dose), robustness=(product.robustness, robustness))
        if product.max_materials < len(materials):
            entry["max_materials"] = int(product.max_materials)
        if product.conditions:
            entry["conditions"] = dict(product.conditions)
        entry["requirements"] = _requirements(product)
        inherited = np.where(has_own_dose, product.min_dose, dose)
        entry["fractions"] = {
            problem.materials[i]: _unless_default(
                min=(product.low[i], 0), max=(product.high[i], 1), min_dose=(product.min_dose[i], inherited[i])
            )
            for i in np.flatnonzero((product.low > 0) | (product.high < 1) | (product.min_dose != inherited))
        } | _group_limits(product)
        products[product.name] = entry
    properties = {
        model.name: {} if model.name in problem.as_written else model.to_dict(problem.materials)
        for model in problem.properties
    }
    sections = {
        "objective": dict([problem.aim] if problem.aim else []),
        "conditions": dict(problem.conditions),
        "groups": {name: [problem.materials[i] for i in members] for name, members in problem.groups.items()},
    }
    return {
        "format": format_of(problem),
        "name": problem.name,
        "min_dose": float(min_dose),
        "robustness": float(robustness),
        "perturbation": problem.perturbation,
        **{key: section for key, section in sections.items() if section},
        "materials": materials,
        "properties": properties | {name: deepcopy(entry) for name, entry in problem.as_written.items()},
        "products": products,
    }


def _demand(product: Product) -> Spec | float:
    if product.demand_range:
        return _unless_default(min=(product.demand_range[0], 0), max=(product.demand_range[1], math.inf))
    return float(product.demand)


def _requirements(product: Product) -> Spec:
    entries: Spec = {}
    for need in (need for need in product.requirements if not need.share_of):
        entry, prefix = entries.setdefault(need.total_of or need.property.name, {}), "total_" if need.total_of else ""
        entry |= _unless_default(**{f"{prefix}min": (need.min, -math.inf), f"{prefix}max": (need.max, math.inf)})
        if need.robust != need.property.robust_by_default:
            entry["robust"] = bool(need.robust)
    return entries


def _group_limits(product: Product) -> Spec:
    entries = {
        need.share_of: _unless_default(min=(need.min, -math.inf), max=(need.max, math.inf))
        for need in product.requirements
        if need.share_of
    }
    for name, members, fewest, most in product.group_counts:
        counts = _unless_default(min_materials=(fewest, 0), max_materials=(most, len(members)))
        entries[name] = entries.get(name, {}) | {key: int(count) for key, count in counts.items()}
    return entries


def _unless_default(**pairs: tuple[float, float]) -> Spec:
    return {key: float(value) for key, (value, default) in pairs.items() if value != default}


def _commonest(values: Iterable[float]) -> float:
    return Counter(values).most_common(1)[0][0]
