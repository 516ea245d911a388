"""Seeded feed mills: many linear limits, classes of near substitutes, and scarce bargains.

Each feed's limits are drawn around a hidden recipe, and stock covers those recipes, so every mill is feasible.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

Spec = dict[str, Any]

# The sides on which each is limited, and about how far a limit lies from the hidden recipe's value.
_NUTRIENTS = {
    "energy": ("min max", 0.025),
    "protein": ("min max", 0.05),
    "fat": ("max", 0.2),
    "fibre": ("max", 0.12),
    "starch": ("min", 0.12),
    "ash": ("max", 0.12),
    "calcium": ("min max", 0.08),
    "phosphorus": ("min", 0.07),
    "sodium": ("min max", 0.12),
    "lysine": ("min", 0.04),
    "methionine": ("min", 0.04),
    "threonine": ("min", 0.04),
}
_SOMETIMES_BOTH = ("fat", "phosphorus")
_MOST_CURVED = 256


class Kind(NamedTuple):
    """`share` is its usual part of a feed, `cap` the most of one material, and `content` follows `_NUTRIENTS`."""

    cost: float
    share: float
    cap: float
    content: tuple[float, ...]


_CLASSES = {
    "grain": Kind(215, 0.55, 0.40, (13.2, 10.5, 2.6, 3.2, 60, 1.9, 0.05, 0.31, 0.02, 0.33, 0.19, 0.35)),
    "meal": Kind(385, 0.24, 0.22, (9.8, 41, 2.9, 8.5, 4.5, 6.6, 0.42, 0.85, 0.04, 2.15, 0.68, 1.55)),
    "bran": Kind(165, 0.14, 0.13, (8.1, 16.5, 4.4, 9.6, 21, 5.1, 0.14, 0.92, 0.05, 0.62, 0.26, 0.54)),
    "fat": Kind(780, 0.025, 0.05, (34, 0, 88, 0, 0, 0, 0, 0, 0, 0, 0, 0)),
}
_ADDITIVES = {
    "chalk": Kind(45, 0.014, 0.04, (0, 0, 0, 0, 0, 97, 37, 0, 0, 0, 0, 0)),
    "salt": Kind(95, 0.0035, 0.01, (0, 0, 0, 0, 0, 99, 0, 0, 38.5, 0, 0, 0)),
    "lysine": Kind(1450, 0.0025, 0.01, (16.5, 95, 0, 0, 0, 0, 0, 0, 0, 78, 0, 0)),
    "phosphate": Kind(640, 0.009, 0.03, (0, 0, 0, 0, 0, 84, 17, 22.5, 0, 0, 0, 0)),
    "methionine": Kind(2900, 0.0018, 0.01, (20, 59, 0, 0, 0, 0, 0, 0, 0, 0, 99, 0)),
    "threonine": Kind(1700, 0.0013, 0.01, (14.5, 72, 0, 0, 0, 0, 0, 0, 0, 0, 0, 98)),
}
_CLASS_TURNS = ("grain", "meal", "bran", "fat", "grain", "meal", "grain", "bran", "meal", "grain", "bran")


class _Mill:
    def __init__(self, rng: np.random.Generator, materials: int, products: int, dose: float) -> None:
        self.rng, self.dose = rng, dose
        additives = dict(list(_ADDITIVES.items())[: materials // 3])
        classes = [_CLASS_TURNS[i % len(_CLASS_TURNS)] for i in range(materials - len(additives))]
        self.bulk, self.classes = len(classes), np.array(classes)
        self.names = [*(f"{name}{i + 1}" for i, name in enumerate(classes)), *additives]
        self.kinds = [*(_CLASSES[name] for name in classes), *(_diluted(kind, dose) for kind in additives.values())]
        self.cost = np.array([kind.cost for kind in self.kinds], float)
        content = np.array([kind.content for kind in self.kinds], float)
        spread = np.array([{"energy": 0.05, "protein": 0.1, "starch": 0.08}.get(name, 0.15) for name in _NUTRIENTS])
        content[: self.bulk] *= 1 + spread * rng.normal(size=(self.bulk, len(spread))).clip(-2, 2)
        self.content = dict(zip(_NUTRIENTS, content.clip(max=99).round(3).T, strict=True))
        prices = rng.uniform(0.85, 1.15, self.bulk)
        self.cost[: self.bulk] *= prices
        # Bargains tend to be the scarce ones, so that stock binds.
        self.scarce = np.argsort(prices + rng.normal(0, 0.06, self.bulk))[: materials // 3]
        self.demands = 20.0 * rng.integers(2, 16, products)
        self.hidden = np.array([self._hidden_recipe() for _ in range(products)])
        self.products = [self._product(*each) for each in zip(self.demands, self.hidden, strict=True)]
        self.properties = {name: self.terms(values) for name, values in self.content.items()}

    def _hidden_recipe(self) -> np.ndarray:
        rng, shares = self.rng, np.zeros(len(self.names))
        chances = np.ones(self.bulk)
        chances[self.scarce] = 0.15
        for name, kind in _CLASSES.items():
            if (members := np.flatnonzero(self.classes == name)).size:
                count = min(len(members), 1 if name == "fat" else 2)
                chosen = rng.choice(members, count, replace=False, p=chances[members] / chances[members].sum())
                shares[chosen] = kind.share * rng.uniform(0.6, 1.4) * rng.dirichlet(np.full(count, 5.0))
        for i in range(self.bulk, len(shares)):
            shares[i] = self.kinds[i].share * rng.uniform(0.7, 1.4)
        doses = self.dose * (shares > 0)
        extra = np.maximum(shares - doses, 0.0)
        return doses + extra * (1 - doses.sum()) / extra.sum()

    def _product(self, demand: float, recipe: np.ndarray) -> Spec:
        rng, requirements = self.rng, {}
        for name, (sides, reach) in _NUTRIENTS.items():
            both = name in _SOMETIMES_BOTH and rng.random() < 0.5
            value = float(self.content[name] @ recipe)
            below, above = (value * reach * rng.uniform(0.4, 1.6, 2) + 1e-4).tolist()
            limits = {"min": round(value - below, 4), "max": round(value + above, 4)}
            requirements[name] = limits if both else {side: limits[side] for side in sides.split()}
        usual = np.array([kind.cap for kind in self.kinds]) * rng.uniform(0.7, 1.3, len(recipe))
        caps = np.maximum(usual, np.maximum(recipe, self.dose) + 0.002).clip(max=1).round(3)
        fractions = {name: {"max": cap} for name, cap in zip(self.names, caps.tolist(), strict=True)}
        return {"demand": float(demand), "requirements": requirements, "fractions": fractions}

    def terms(self, values: np.ndarray) -> dict[str, float]:
        return {self.names[i]: float(values[i]) for i in np.flatnonzero(values)}

    def add_durability(self) -> None:
        """Of a pellet: starch binds it, and fat undoes that. Its bend is one product of two nutrients."""
        rng, size = self.rng, len(self.names)
        among = np.sort(rng.permutation(size)[:_MOST_CURVED])
        whole = -rng.uniform(0.03, 0.06) * np.outer(self.content["starch"][among], self.content["fat"][among])
        pairs = (np.triu(whole + whole.T, 1) + np.diag(whole.diagonal())).round(3)
        # Bargains bind badly, so that a floor costs money.
        prices = self.cost / [kind.cost for kind in self.kinds]
        linear = (70 + 0.25 * self.content["starch"] + 50 * (prices - 1) + rng.normal(0, 4, size)).round(3)
        terms = self.properties["durability"] = self.terms(linear)
        for a, b in np.argwhere(pairs).tolist():
            first, second = self.names[among[a]], self.names[among[b]]
            terms[f"{first}^2" if a == b else f"{first}*{second}"] = float(pairs[a, b])
        for product, recipe in zip(self.products, self.hidden, strict=True):
            value = float(linear @ recipe + recipe[among] @ pairs @ recipe[among])
            product["requirements"]["durability"] = {"min": round(value - rng.uniform(0.3, 1.5), 3), "robust": False}

    def finish(self) -> Spec:
        materials = {name: {"cost": cost} for name, cost in zip(self.names, self.cost.round(1).tolist(), strict=True)}
        needed, total = self.demands @ self.hidden, self.demands.sum()
        for i in self.scarce:
            stock = max(needed[i] + 0.1, total * self.kinds[i].cap * self.rng.uniform(0.15, 0.45))
            materials[self.names[i]]["available"] = round(float(stock), 1)
        return {
            "min_dose": self.dose,
            "materials": materials,
            "properties": {name: {"terms": terms} for name, terms in self.properties.items()},
            "products": {f"feed{j + 1}": product for j, product in enumerate(self.products)},
        }


def _diluted(kind: Kind, dose: float) -> Kind:
    """An additive that is too strong for the scales comes on a carrier."""
    factor = max(1.0, dose / kind.share)
    content = tuple(value / factor for value in kind.content)
    return Kind(150 + (kind.cost - 150) / factor, kind.share * factor, min(kind.cap * factor, 0.15), content)


def mill(rng: np.random.Generator, materials: int, products: int = 4) -> Spec:
    """Twelve nutrients, a cap on every fraction, doses of 0.1%, and a third of the materials scarce."""
    return _Mill(rng, materials, products, dose=0.001).finish()


def curved(rng: np.random.Generator, materials: int, products: int = 4) -> Spec:
    """A mill with a floor on one nonconvex model."""
    draft = _Mill(rng, materials, products, dose=0.001)
    draft.add_durability()
    return draft.finish()


def formula(rng: np.random.Generator, materials: int, products: int = 4) -> Spec:
    """A mill with a ratio, a choice among a group, and a floor on a formula that multiplies two nutrients."""
    draft = _Mill(rng, materials, products, dose=0.001)
    prices = draft.cost / [kind.cost for kind in draft.kinds]
    binding = (70 + 50 * (prices - 1) + rng.normal(0, 4, materials)).round(3)
    draft.properties["binding"] = draft.terms(binding)
    spec, group = draft.finish(), np.sort(rng.permutation(materials)[: materials // 4])
    spec["properties"]["durability"] = {"formula": "binding + 0.25 * starch - 0.04 * starch * fat"}
    spec["groups"] = {"bins": [draft.names[i] for i in group]}
    for product, recipe in zip(draft.products, draft.hidden, strict=True):
        starch, fat, calcium, phosphorus = (
            float(draft.content[name] @ recipe) for name in ("starch", "fat", "calcium", "phosphorus")
        )
        durability = float(binding @ recipe) + 0.25 * starch - 0.04 * starch * fat
        product["requirements"]["durability"] = {"min": round(durability - rng.uniform(0.3, 1.5), 3), "robust": False}
        product["requirements"]["calcium:phosphorus"] = {"min": round(0.98 * calcium / phosphorus, 3)}
        product["fractions"]["bins"] = {"max_materials": max(int(np.count_nonzero(recipe[group])), 1)}
    return spec


def _with_large_doses(rng: np.random.Generator, materials: int, products: int | None) -> _Mill:
    usual, dose = int(rng.integers(2, 4)), int(rng.integers(1, 6)) / 100
    return _Mill(rng, materials, products or usual, dose)


def dosed(rng: np.random.Generator, materials: int, products: int | None = None) -> Spec:
    """A mill of two or three feeds, with doses of 1% to 5%."""
    return _with_large_doses(rng, materials, products).finish()


def curved_dosed(rng: np.random.Generator, materials: int, products: int | None = None) -> Spec:
    draft = _with_large_doses(rng, materials, products)
    draft.add_durability()
    return draft.finish()
