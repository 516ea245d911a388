"""Seeded problems built around known recipes, with traces down to 1e-9 and costs that span up to 1e12."""

import numpy as np
from oracle import greatest

import biblend


def around_recipes(seed, curved=False, bulk=None, traces=None, products=None, squares=False):
    """A problem, and a solution [product, material] that meets all its limits with a little room."""
    rng = np.random.default_rng([seed, curved])
    bulk, traces = bulk or int(rng.integers(2, 7)), int(rng.integers(0, 4)) if traces is None else traces
    n, k = bulk + traces, products or int(rng.integers(1, 4))
    names = [f"b{i}" for i in range(bulk)] + [f"t{i}" for i in range(traces)]
    level = np.concatenate([np.ones(bulk), 10.0 ** rng.integers(-9, -3, traces)])
    known = np.array([_recipe(rng, bulk, level) for _ in range(k)])
    demands = rng.choice([1.0, 40.0, 1000.0], k)
    dose = np.where(known > 0, known, level).min(axis=0) * rng.choice([0, 0.5, 1], n)
    dose[:bulk] = np.minimum(dose[:bulk], 0.05)
    spec = {
        "name": f"traces-{seed}",
        "materials": {
            name: {"cost": cost, "min_dose": least} | _stock(rng, used)
            for name, cost, least, used in zip(
                names, _costs(rng, bulk, level), dose.tolist(), (demands @ known).tolist(), strict=True
            )
        },
        "properties": _properties(rng, names, bulk, level, curved, squares),
        "products": {f"P{j}": {"demand": demand} for j, demand in enumerate(demands.tolist())},
    }
    if curved and rng.random() < 0.4:
        spec |= {"robustness": 0.002, "perturbation": str(rng.choice(["all", "dosed"]))}
    problem = biblend.from_dict(spec)
    for entry, recipe in zip(spec["products"].values(), known, strict=True):
        entry["requirements"] = {
            model.name: _limits(rng, problem, model, recipe)
            for model in problem.properties
            if model.name == "Q0" or rng.random() < 0.8
        }
        if rng.random() < 0.2:
            entry["max_materials"] = int(np.count_nonzero(recipe))
        for i in np.flatnonzero((recipe > 0) & (rng.random(n) < 0.2)):
            side, factor = ("max", 1.3) if rng.random() < 0.6 else ("min", 0.7)
            entry.setdefault("fractions", {})[names[i]] = {side: min(float(recipe[i]) * factor, 1.0)}
    return spec, known


def _recipe(rng, bulk, level):
    recipe = level * rng.uniform(1, 5, len(level)) * (rng.random(len(level)) < 0.8)
    face = rng.permutation(bulk)[: rng.integers(1, min(bulk, 4) + 1)]
    recipe[:bulk] = 0
    recipe[face] = (0.05 + (1 - 0.05 * len(face)) * rng.dirichlet(np.ones(len(face)))) * (1 - recipe.sum())
    return recipe


def _costs(rng, bulk, level):
    cost = rng.uniform(0.2, 1, len(level)).round(3)
    style = rng.integers(6)
    # A trace is as cheap as the rest, dearer, or so dear that it counts in the total.
    cost[bulk:] *= [rng.choice([1, 300, 0.1 / each]) for each in level[bulk:]]
    if style <= 1:
        cost[:bulk][rng.random(bulk) < 0.5] = rng.choice([1e6, 1e9, 2e11])
    elif style == 2:
        cost[rng.integers(bulk)] = 0.0  # water
    elif style == 3:
        cost[rng.integers(bulk)] *= rng.choice([-1, -1e9, 1e-6])
    return cost.tolist()


def _stock(rng, used):
    if not used or rng.random() < 0.7:
        return {}
    return {"available": used * rng.choice([1.001, 1.3])} if rng.random() < 0.75 else {"must_use": 0.7 * used}


def _properties(rng, names, bulk, level, curved, squares):
    def ordinary():
        return {name: round(rng.uniform(2, 45), 1) for name in names[:bulk]}

    models = {f"L{number}": ordinary() for number in range(rng.integers(1, 4))}
    for i in range(bulk, len(names)):
        terms = models[f"V{i}"] = {names[i]: rng.choice([1, 30]) / level[i]}
        if rng.random() < 0.3:  # the bulk has a little of it too
            terms[names[rng.integers(bulk)]] = round(rng.uniform(0.1, 3), 2)
        if (other := rng.integers(bulk, len(names))) != i and rng.random() < 0.5:
            terms[names[other]] = rng.choice([0.2, -0.1]) / level[other]
    if curved:
        some = names[: min(bulk, 6)]
        terms = models["Q0"] = ordinary() | {
            f"{a}*{b}": round(rng.normal(0, 25), 1) for a in some for b in some if a < b
        }
        for i in range(bulk, len(names)):
            if (kind := rng.integers(5)) < 2:
                terms[f"{names[i]}*{rng.choice(some)}" if kind else names[i]] = rng.normal(0, 2) / level[i]
            if squares:
                terms[f"{names[i]}^2"] = rng.normal(0, 0.3) / level[i] ** 2
    return {name: {"terms": {term: float(value) for term, value in terms.items()}} for name, terms in models.items()}


def _limits(rng, problem, model, recipe):
    quadratic = np.zeros((len(recipe),) * 2) if model.quadratic is None else model.quadratic
    robust = model.quadratic is not None and max(abs(model.linear).max(), abs(quadratic).max()) < 1e3
    radius, dosed = problem.products[0].robustness * robust, problem.perturbation == "dosed"
    low, high = (
        sign * float(greatest(sign * quadratic, sign * model.linear, recipe[None], radius, dosed)[0])
        for sign in (-1, 1)
    )
    limits = {"min": low - abs(low) * rng.uniform(0.001, 0.2), "max": high + abs(high) * rng.uniform(0.001, 0.2)}
    sides = [["min"], ["min"], ["max"], ["min", "max"]][rng.integers(4)]
    return {side: limits[side] for side in sides} | {"robust": bool(robust)}
