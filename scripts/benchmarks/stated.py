"""Seeded problems in the terms of format 2: cubic models, other objectives, formulas, groups and free totals.

As elsewhere, limits are drawn around hidden recipes, so a problem is feasible while its limits bind.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np

import biblend
from benchmarks.mills import Spec
from biblend.problem.solution import Solution


class _Draft:
    def __init__(self, rng: np.random.Generator, materials: int, dose: float) -> None:
        self.rng, self.names, self.dose = rng, [f"M{i + 1}" for i in range(materials)], dose
        costs = rng.integers(60, 161, materials).tolist()
        self.spec: Spec = {
            "min_dose": dose,
            "materials": {name: {"cost": cost} for name, cost in zip(self.names, costs, strict=True)},
            "properties": {},
            "products": {},
        }
        self._hidden_use = np.zeros(materials)

    def happens(self, chance: float) -> bool:
        return bool(self.rng.random() < chance)

    def some(self, count: int) -> list[str]:
        return self.rng.choice(self.names, min(count, len(self.names)), replace=False).tolist()

    def add_contents(self, name: str, density: float = 1.0) -> None:
        values = self.rng.uniform(1, 20, len(self.names)).round(1).tolist()
        kept = [each for each in zip(self.names, values, strict=True) if self.happens(density)]
        self.spec["properties"][name] = {"terms": dict(kept) or {self.names[0]: values[0]}}

    def add_scheffe(self, name: str, degree: int, full: bool = False) -> Spec:
        """Quadratic, special cubic or full cubic, with coefficients of the sizes that fits have."""
        rng = self.rng
        terms = {each: rng.uniform(40, 80) for each in self.names}
        terms |= {f"{a}*{b}": rng.normal(0, 45) for a, b in combinations(self.names, 2)}
        terms |= {"*".join(each): rng.normal(0, 170) for each in combinations(self.names, 3) if degree > 2}
        terms |= {f"{a}*{b}*({a}-{b})": rng.normal(0, 40) for a, b in combinations(self.names, 2) if full}
        model = self.spec["properties"][name] = {
            "terms": {text: round(float(value), 1) for text, value in terms.items()}
        }
        return model["terms"]

    def hidden_recipe(self) -> np.ndarray:
        size = len(self.names)
        count, recipe = int(self.rng.integers(min(3, size), min(5, size) + 1)), np.zeros(size)
        shares = self.rng.dirichlet(np.full(count, 2.0))
        recipe[self.rng.choice(size, count, replace=False)] = self.dose + (1 - count * self.dose) * shares
        return recipe

    def add_product(self, recipe: np.ndarray, names: Sequence[str], room: float, **keys: object) -> Spec:
        """Each limit leaves the recipe up to this share of its value."""
        demand = 25 * int(self.rng.integers(2, 9))
        product: Spec = {"demand": demand, **keys, "requirements": {name: {"min": 0} for name in names}}
        alone = biblend.from_dict(self.spec | {"products": {"hidden": product}})
        values = Solution(alone, recipe[None]).properties["hidden"]
        for name in names:
            value, (least, greatest) = values[name]["value"], values[name]["range"]
            below, above = abs(value) * room * self.rng.uniform(0.2, 1, 2) + 1e-3
            limits = {"min": round(float(least - below), 3), "max": round(float(greatest + above), 3)}
            sides = "max" if name == "cost" else self.rng.choice(["min", "min", "max", "min max"])
            product["requirements"][name] = {side: limits[side] for side in sides.split()}
        self._hidden_use += demand * recipe
        self.spec["products"][f"P{len(self.spec['products']) + 1}"] = product
        return product

    def finish(self, scarce: int) -> Spec:
        materials = self.spec["materials"]
        for name in sorted(materials, key=lambda name: materials[name]["cost"])[:scarce]:
            stock = max(
                self._hidden_use[self.names.index(name)] + 0.01, self._hidden_use.sum() * self.rng.uniform(0.1, 0.25)
            )
            materials[name]["available"] = round(float(stock), 2)
        return self.spec


def cubic(rng: np.random.Generator, materials: int, products: int = 2) -> Spec:
    """Three dense special cubic models, two of them limited in each product, and one scarce material."""
    draft, names = _Draft(rng, materials, 0.03), ["C1", "C2", "C3"]
    for name in names:
        draft.add_scheffe(name, 3)
    for j in range(products):
        # Of a few recipes, the one that stands out most, as a limit near the usual value would hardly bind.
        limited = [names[j % 3], names[(j + 1) % 3]]
        recipes = [draft.hidden_recipe() for _ in range(20)]
        models = {
            model.name: model
            for model in biblend.from_dict(draft.spec | {"products": {"any": {"demand": 1}}}).properties
        }
        recipe = max(recipes, key=lambda each: min(models[name].polynomial().value(each) for name in limited))
        product = draft.add_product(recipe, limited, 0.02)
        product["requirements"] = {
            name: {"min": round(0.99 * models[name].polynomial().value(recipe), 2)} for name in limited
        }
    return draft.finish(scarce=1)


def lab(rng: np.random.Generator, materials: int, products: int = 1) -> Spec:
    """The greatest of a special cubic with a process setting, under a limit on another and a cap on cost."""
    draft = _Draft(rng, materials, 0.02)
    draft.spec |= {"objective": {"maximize": "gloss"}, "conditions": {"heat": round(float(rng.uniform(-1, 1)), 2)}}
    draft.add_scheffe("gloss", 3).update({f"{name}*heat": round(float(rng.normal(0, 8)), 1) for name in draft.some(3)})
    draft.add_scheffe("hardness", 3)
    for _ in range(products):
        draft.add_product(draft.hidden_recipe(), ["hardness", "cost"], 0.03)
    return draft.finish(scarce=int(products > 1))


_FORMULAS = (
    "A / dry",
    "100 * A / (2 * B + dry)",
    "(A / dry) / (B / dry)",
    "A / dry + B / dry - 1 / heat",
    "cost / dry",
    "A / (G1 + 0.2)",
    "A * B",
    "B + 0.1 * A^2 - heat * M1 * dry",
    "A * B / dry",
    "A / dry - B / (A + 3)",
    "A * B * dry / 100",
    "(A - B)^2 * M2 + dry",
)
_LINEAR_FORMULAS = 6
_AIMS = ("S", "S", "B", "heat * A - B", "(A - 9)^2 + dry", "A * B - 10 * dry", "A * B * M1 + dry")


def _add_groups(draft: _Draft, product: Spec, recipe: np.ndarray) -> None:
    product["fractions"] = {}
    for name, members in draft.spec["groups"].items():
        own, limits = recipe[[draft.names.index(each) for each in members]], {}
        share, count = float(own.sum()), int(np.count_nonzero(own))
        options = {
            "min": round(0.7 * share, 3),
            "max": min(round(share + 0.05, 3), 1.0),
            "max_materials": max(count, 1),
        }
        for key, value in (options | ({"min_materials": count} if draft.dose else {})).items():
            if draft.happens(0.3):
                limits[key] = value
        product["fractions"][name] = limits


def _with_formulas(rng: np.random.Generator, materials: int, formulas: Sequence[str]) -> _Draft:
    draft = _Draft(rng, materials, float(rng.choice([0.0, 0.02, 0.05, 0.1])))
    draft.spec |= {"conditions": {"heat": 2.0}, "groups": {"G1": draft.some(2), "G2": draft.some(materials // 2 + 1)}}
    for name in ("A", "B", "dry"):
        draft.add_contents(name, 0.7 if name == "A" else 1.0)
    for number in (1, 2):
        draft.spec["properties"][f"F{number}"] = {"formula": str(rng.choice(formulas))}
    return draft


def mixed(rng: np.random.Generator, materials: int, products: int | None = None, robustness: float = 0.0) -> Spec:
    """A bit of everything with fixed demands: ratios, products of nutrients, cubics, groups, conditions, objectives."""
    products = products or int(rng.integers(1, 3))
    draft = _with_formulas(rng, materials, _FORMULAS)
    draft.spec |= {"robustness": robustness, "perturbation": str(rng.choice(["all", "dosed"]))}
    terms = draft.add_scheffe("S", int(rng.integers(2, 4)), full=draft.happens(0.3))
    terms["M1*heat"], terms["M1*M2*heat"] = 4.0, -9.0
    if draft.happens(0.5):
        draft.spec["objective"] = {str(rng.choice(["minimize", "maximize"])): "aim"}
        draft.spec["properties"]["aim"] = {"formula": str(rng.choice(_AIMS))}
    for _ in range(products):
        recipe, names = (
            draft.hidden_recipe(),
            ["F1", *(name for name in ("F2", "S", "A", "cost") if draft.happens(0.4))],
        )
        product = draft.add_product(recipe, names, 0.1, **({"conditions": {"heat": 0.5}} if draft.happens(0.3) else {}))
        _add_groups(draft, product, recipe)
        if draft.happens(0.15):
            total = product["demand"] * sum(
                draft.spec["properties"]["B"]["terms"][name] * share
                for name, share in zip(draft.names, recipe.tolist(), strict=True)
            )
            product["requirements"]["B"] = {"total_min": round(0.95 * total, 1)}
    return draft.finish(scarce=int(rng.integers(0, 3)))


def field(rng: np.random.Generator, materials: int, products: int | None = None) -> Spec:
    """Free totals: nutrients per field, or what pays at negative costs, with ratios and groups."""
    products = products or int(rng.integers(1, 4))
    draft, pays = _with_formulas(rng, materials, _FORMULAS[:_LINEAR_FORMULAS]), rng.random() < 0.3
    for entry in draft.spec["materials"].values() if pays else ():
        entry["cost"] -= 105
    for j in range(products):
        recipe = draft.hidden_recipe()
        product = draft.add_product(recipe, [name for name in ("F1", "F2") if draft.happens(0.5)], 0.15)
        _add_groups(draft, product, recipe)
        amount = product["demand"]
        for name in [] if pays else ["A", "B"]:
            terms = draft.spec["properties"][name]["terms"]
            total = amount * sum(
                terms.get(each, 0) * share for each, share in zip(draft.names, recipe.tolist(), strict=True)
            )
            limits = {"total_min": round(0.9 * total, 1)} | (
                {"total_max": round(1.1 * total + 1, 1)} if draft.happens(0.4) else {}
            )
            product["requirements"][name] = limits
        if not j or draft.happens(0.7):
            product["demand"] = {"max": 2 * amount} if pays or draft.happens(0.6) else {}
            product["demand"] |= {"min": amount / 2} if draft.happens(0.3) else {}
    return draft.finish(scarce=int(rng.integers(0, 3)))
