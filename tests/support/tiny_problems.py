"""Seeded problems small enough for the grid oracle, which between them use every feature of the format."""

import copy

import numpy as np
from oracle import face_grid, greatest

import biblend

STEPS = 12
"""The oracle's grid. Each product's limits are drawn around one of its recipes, so most problems are feasible."""


def tiny(seed, materials=None, products=None):
    rng = np.random.default_rng(seed)
    names = list("ABCDEFGH"[: materials or rng.integers(2, 5)])
    spec = {
        "name": f"tiny-{seed}",
        "min_dose": _pick(rng, 0.0, 0.03, 0.1),
        "robustness": _pick(rng, 0.0, 0.01, 0.04),
        "perturbation": _pick(rng, "all", "dosed"),
        "materials": {name: _material(rng) for name in names},
        "properties": {f"q{k}": _model(rng, names, curved=k < 2) for k in range(3)},
        "products": {f"P{j}": _product(rng, names) for j in range(products or _pick(rng, 1, 2, 2, 2))},
    }
    problem, use = biblend.from_dict(spec), np.zeros(len(names))
    for product, entry in zip(problem.products, spec["products"].values(), strict=True):
        recipe = _grid_recipe(rng, product)
        use += product.demand * recipe
        entry["requirements"] = {
            model.name: _limits(rng, model, recipe, product.robustness, spec["perturbation"] == "dosed")
            for position, model in enumerate(problem.properties)
            if position == 0 or rng.random() < 0.6
        }
    for material, used in zip(spec["materials"].values(), use.tolist(), strict=True):
        if rng.random() < 0.35:
            material["available"] = used * _pick(rng, 0.8, 1.0, 1.2, 1.5)
        if rng.random() < 0.15:
            material["must_use"] = min(used * _pick(rng, 0.3, 1.0), material.get("available", np.inf))
    return spec


def _pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def _material(rng):
    material = {"cost": float(rng.integers(50, 150)) * _pick(rng, *[1] * 10, 0, -1)}
    return material | ({"min_dose": _pick(rng, 0.0, 0.2)} if rng.random() < 0.15 else {})


def _model(rng, names, curved):
    terms = {name: round(rng.uniform(5, 30), 1) for name in names}
    if curved:
        terms |= {f"{a}*{b}": round(rng.normal(0, 30), 1) for a in names for b in names if a < b}
        terms |= {f"{a}^2": round(rng.normal(0, 15), 1) for a in names if rng.random() < 0.2}
    return {"constant": _pick(rng, 0.0, 0.0, -20.0), "terms": terms}


def _product(rng, names):
    product = {"demand": _pick(rng, 1.0, 40.0, 100.0, 250.0)}
    if rng.random() < 0.25:
        product["max_materials"] = int(rng.integers(2, len(names) + 1))
    if rng.random() < 0.1:
        product |= {"min_dose": 0.05, "robustness": 0.02}
    if rng.random() < 0.5:
        limits = _pick(
            rng, {"max": 0.5}, {"max": 0.0}, {"min": 0.02}, {"min": 0.1, "max": 0.4}, {"min": 0.25, "max": 0.25}
        )
        product["fractions"] = {_pick(rng, *names): dict(limits)}
    return product


def _grid_recipe(rng, product):
    size = len(product.low)
    while True:
        face = np.sort(rng.permutation(size)[: rng.integers(1, product.max_materials + 1)])
        recipes = face_grid(product, face, STEPS)
        if len(recipes):
            return recipes[rng.integers(len(recipes))]


def _limits(rng, model, recipe, radius, dosed):
    quadratic = np.zeros((len(recipe),) * 2) if model.quadratic is None else model.quadratic
    if rng.random() < 0.12:
        value = float(recipe @ quadratic @ recipe + model.linear @ recipe + model.constant)
        return {"min": value, "max": value, "robust": False}
    robust = bool(rng.random() < 0.75)
    low, high = (
        sign * greatest(sign * quadratic, sign * model.linear, recipe[None], radius * robust, dosed)[0] + model.constant
        for sign in (-1, 1)
    )
    limits = {"min": round(low - rng.uniform(0.01, 2), 3), "max": round(high + rng.uniform(0.01, 2), 3)}
    return {side: float(limits[side]) for side in _pick(rng, ["min"], ["max"], ["min", "max"])} | {"robust": robust}


def shuffled(spec, seed):
    """The same problem with every table, at every depth, in another order."""
    rng = np.random.default_rng(seed)

    def reorder(table):
        if not isinstance(table, dict):
            return table
        keys = list(table)
        return {keys[i]: reorder(table[keys[i]]) for i in rng.permutation(len(keys))}

    return reorder(spec)


def in_other_units(spec, money, amount, measure):
    """The same problem with unit costs, amounts and properties multiplied by these factors."""
    spec = copy.deepcopy(spec)

    def scale(table, factor, *keys):
        table.update({key: table[key] * factor for key in keys if key in table})

    for material in spec["materials"].values():
        scale(material, money, "cost")
        scale(material, amount, "available", "must_use")
    for model in spec["properties"].values():
        scale(model, measure, "constant")
        scale(model["terms"], measure, *model["terms"])
    for product in spec["products"].values():
        scale(product, amount, "demand")
        for limits in product["requirements"].values():
            scale(limits, measure, "min", "max")
    return spec
