"""Seeded blending problems, as plain dicts in the shape of a problem file.

Each product's limits are drawn around a hidden recipe that ignores cost, and stock just covers those recipes. So a
problem is feasible, while its requirements and stock bind. Only `small` also draws some that may be infeasible.
"""

from __future__ import annotations

import zlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from benchmarks import mills, stated
from benchmarks.mills import Spec

# Tune on the first and report on the second, so that no figure comes from a problem that shaped the code.
TUNING_SEEDS = range(0, 1000)
REPORTING_SEEDS = range(1000, 2000)


class Model(NamedTuple):
    """A property: `pairs[i, l]`, for i <= l, is the coefficient of x_i x_l."""

    linear: np.ndarray
    pairs: np.ndarray

    def value(self, recipe: np.ndarray) -> float:
        return float(recipe @ self.pairs @ recipe + self.linear @ recipe)

    def swing(self, recipe: np.ndarray, radius: float, dosed: bool) -> float:
        """At least as much as a dosing error can move the value."""
        basis = np.eye(len(recipe))
        if dosed:
            used = recipe > 0
            basis = np.diag(used * 1.0) - np.outer(used, used) / used.sum()
        curvature = self.pairs + self.pairs.T
        slope = np.linalg.norm(basis @ (curvature @ recipe + self.linear))
        return float(radius * slope + radius**2 * np.linalg.norm(basis @ curvature @ basis, 2) / 2)


class Draft:
    """A problem under construction."""

    def __init__(self, rng: np.random.Generator, materials: int, dose: float, radius: float, dosed: bool) -> None:
        self.rng, self.size, self.dose, self.radius, self.dosed = rng, materials, dose, radius, dosed
        self.names = [f"M{i + 1}" for i in range(materials)]
        self.cost = rng.integers(60, 161, materials).astype(float)
        self.models: dict[str, Model] = {}
        self.products: dict[str, Spec] = {}
        self.hidden_use = np.zeros(materials)

    def add_linear(self, name: str, density: float = 1.0) -> None:
        """Dearer materials tend to carry more, so that a floor on it costs money."""
        content = self.rng.uniform(2, 22, self.size) + (self.cost - 60) / 10
        present = self.rng.random(self.size) < density
        present[self.rng.integers(self.size)] = True
        self.models[name] = Model((content * present).round(1), np.zeros((self.size, self.size)))

    def add_indefinite(self, name: str, among: np.ndarray | None = None) -> None:
        """A Scheffé model in which most pairs of materials, or of those `among`, interact."""
        shape = (self.size, self.size)
        pairs = np.triu(self.rng.normal(0, 28, shape) * (self.rng.random(shape) < 0.78), 1)
        if among is not None:
            pairs *= np.outer(among, among)
        self.models[name] = Model(self.rng.uniform(5, 30, self.size).round(1), pairs.round(1))

    def hidden_recipe(self, fewest: int, most: int) -> np.ndarray:
        count = self.rng.integers(min(fewest, self.size), min(most, self.size) + 1)
        recipe = np.zeros(self.size)
        shares = self.rng.dirichlet(np.full(count, 2.0))
        recipe[self.rng.choice(self.size, count, replace=False)] = self.dose + (1 - count * self.dose) * shares
        return recipe

    def add_product(self, recipe: np.ndarray, sides: dict[str, str], slack: tuple[float, float]) -> Spec:
        """A product that `recipe` satisfies; `sides` gives each property "min", "max" or "min max"."""
        requirements = {}
        for name, wanted in sides.items():
            model = self.models[name]
            swing = model.swing(recipe, self.radius, self.dosed) if model.pairs.any() else 0.0
            below, above = swing + self.rng.uniform(*slack, 2)
            limits = {"min": round(model.value(recipe) - below, 3), "max": round(model.value(recipe) + above, 3)}
            requirements[name] = {side: limits[side] for side in wanted.split()}
        demand = 25 * int(self.rng.integers(2, 9))
        self.hidden_use += demand * recipe
        product = self.products[f"P{len(self.products) + 1}"] = {"demand": demand, "requirements": requirements}
        return product

    def cap_a_fraction(self, product: Spec, recipe: np.ndarray) -> None:
        material = self.rng.choice(np.argsort(self.cost)[: max(2, self.size // 3)])
        cap = min(1.0, round(max(recipe[material] + 0.02, self.rng.uniform(0.3, 0.9)), 2))
        product["fractions"] = {self.names[material]: {"max": cap}}

    def finish(self, scarce: int, share: tuple[float, float] = (0.1, 0.25)) -> Spec:
        """The cheapest `scarce` materials get a share of the total demand, or what the hidden recipes need."""
        materials = {name: {"cost": float(cost)} for name, cost in zip(self.names, self.cost, strict=True)}
        total = sum(product["demand"] for product in self.products.values())
        for i in np.argsort(self.cost, kind="stable")[:scarce]:
            stock = max(self.hidden_use[i] + 0.01, total * self.rng.uniform(*share))
            materials[self.names[i]]["available"] = round(float(stock), 2)
        return {
            "min_dose": self.dose,
            "robustness": self.radius,
            "perturbation": "dosed" if self.dosed else "all",
            "materials": materials,
            "properties": {name: {"terms": self._terms(model)} for name, model in self.models.items()},
            "products": self.products,
        }

    def _terms(self, model: Model) -> dict[str, float]:
        terms = {self.names[i]: float(model.linear[i]) for i in np.flatnonzero(model.linear)}
        for i, other in zip(*np.nonzero(model.pairs), strict=True):
            key = f"{self.names[i]}^2" if i == other else f"{self.names[i]}*{self.names[other]}"
            terms[key] = float(model.pairs[i, other])
        return terms


_SIDES = ("max", "min", "min max", "max", "min")


def _indefinite_products(draft: Draft, products: int, properties: int) -> None:
    sides = {f"Q{k + 1}": _SIDES[k] for k in range(properties)}
    for name in sides:
        draft.add_indefinite(name)
    for _ in range(products):
        recipe = draft.hidden_recipe(2 if draft.size < 5 else 3, 6)
        draft.cap_a_fraction(draft.add_product(recipe, sides, (0.3, 2.0)), recipe)


def wide(rng: np.random.Generator, materials: int, products: int = 2) -> Spec:
    """Five dense indefinite models, robust against any error, and two scarce materials."""
    draft = Draft(rng, materials, dose=0.03, radius=0.01414, dosed=False)
    _indefinite_products(draft, products, properties=5)
    return draft.finish(scarce=2)


def many(rng: np.random.Generator, materials: int, products: int = 12) -> Spec:
    """Like `wide`, with many products that compete for the stock."""
    return wide(rng, materials, products)


def narrow(rng: np.random.Generator, materials: int, products: int = 2, dosed: bool = True) -> Spec:
    """Every fraction in a small range, and models fitted there, whose large coefficients nearly cancel."""
    draft = Draft(rng, materials, dose=0.002, radius=0.0005 if dosed else 0.00002, dosed=dosed)
    centre = 0.005 + (1 - 0.005 * materials) * rng.dirichlet(np.full(materials, 1.2))
    optional = rng.permutation(materials) < materials // 3
    optional[centre.argmax()] = False
    reach = np.minimum(centre * rng.uniform(0.2, 0.6, materials), 0.07)
    low, high = np.where(optional, 0.0, centre - reach), np.minimum(centre + reach, 1.0)
    draft.cost = (10 * centre**-0.8 * rng.lognormal(0, 0.5, materials)).round(1)
    half = (high - low) / 2
    for name in ("Q1", "Q2", "Q3"):
        # Of modest size in coded units, (x - centre) / half; a sum of 1 then absorbs the constant and the squares.
        coded = np.triu(rng.normal(0, 6 / materials, (materials, materials)))
        curvature = (coded + coded.T) / 2 / np.outer(half, half)
        slope = rng.normal(0, 6 / np.sqrt(materials), materials) / half
        constant = rng.uniform(20, 50) - slope @ centre + centre @ curvature @ centre
        squares = np.diag(curvature)
        linear = slope - 2 * curvature @ centre + constant + squares
        draft.models[name] = Model(linear.round(4), np.triu(2 * curvature - squares - squares[:, None], 1).round(4))
    ranges = {
        name: {"min": round(float(a), 4), "max": round(float(b), 4)}
        for name, a, b in zip(draft.names, low, high, strict=True)
    }
    for j in range(products):
        step = reach * rng.uniform(-0.45, 0.45, materials)
        recipe = centre + step - reach * step.sum() / reach.sum()
        sides = {"Q1": "min", "Q2": "min max"} if j % 2 == 0 else {"Q1": "min", "Q3": "min"}
        product = draft.add_product(recipe, sides, (0.3, 2.0))
        product["fractions"] = {name: dict(limits) for name, limits in ranges.items()}
    return draft.finish(scarce=1, share=(0.0, 0.0))


def convex(rng: np.random.Generator, materials: int, products: int = 2) -> Spec:
    """A linear floor, and a cap on variance or a floor on a concave response: both favour many materials."""
    draft = Draft(rng, materials, dose=0.03, radius=0.0, dosed=False)
    draft.add_linear("strength")
    factors = rng.normal(0, 1.3, (materials, 3))
    covariance = factors @ factors.T + np.diag(rng.uniform(4, 14, materials) * (130 / draft.cost) ** 1.5)
    pairs = (np.triu(covariance) + np.triu(covariance, 1)).round(2)
    if rng.random() < 0.5:
        draft.models["variance"], side = Model(np.zeros(materials), pairs), {"variance": "max"}
    else:
        draft.models["response"], side = Model(rng.uniform(20, 24, materials).round(1), -pairs), {"response": "min"}
    for _ in range(products):
        draft.add_product(draft.hidden_recipe(6, 9), {"strength": "min", **side}, (0.1, 0.6))
    return draft.finish(scarce=2, share=(0.1, 0.18))


def plant(rng: np.random.Generator, materials: int, products: int = 8, curved: bool = True) -> Spec:
    """Eight linear properties, one or two quadratic ones in which a few materials interact, and much scarce stock."""
    draft = Draft(rng, materials, dose=0.02, radius=0.005, dosed=False)
    for k in range(8):
        draft.add_linear(f"L{k + 1}", density=1.0 if k < 4 else 0.6)
    quadratic = [f"Q{k + 1}" for k in range(rng.integers(1, 3) if curved else 0)]
    for name in quadratic:
        cheap = np.argsort(draft.cost)[: max(5, materials // 3)]
        draft.add_indefinite(name, np.isin(np.arange(materials), rng.permutation(cheap)[:5]))
    for _ in range(products):
        sides = {f"L{k + 1}": ("min", "min max", "max", "min")[k % 4] for k in sorted(rng.permutation(8)[:5])}
        sides |= {name: _SIDES[k] for k, name in enumerate(quadratic)}
        recipe = draft.hidden_recipe(4, 7)
        draft.cap_a_fraction(draft.add_product(recipe, sides, (0.3, 2.0)), recipe)
    return draft.finish(scarce=min(6, max(1, materials // 6)), share=(0.05, 0.15))


def linear(rng: np.random.Generator, materials: int, products: int = 3) -> Spec:
    """A plant with linear requirements alone."""
    return plant(rng, materials, products, curved=False)


def small(rng: np.random.Generator, materials: int, products: int | None = None) -> Spec:
    """A bit of everything: both perturbations, narrow ranges, exact targets, must_use, max_materials, credits."""
    products = products or int(rng.integers(1, 4))
    dosed = bool(rng.random() < 0.5)
    if rng.random() < 0.2:
        return narrow(rng, materials, products, dosed)
    dose, radius = float(rng.choice([0.0, 0.02, 0.03, 0.05, 0.1])), float(rng.choice([0.0, 0.005, 0.01, 0.02]))
    draft = Draft(rng, materials, dose, radius, dosed)
    if rng.random() < 0.1:
        draft.cost[rng.integers(materials)] *= -0.2
    _indefinite_products(draft, products, properties=int(rng.integers(1, 6)))
    if rng.random() < 0.3:
        draft.add_linear("L1")
        for product in draft.products.values():
            floor = round(float(np.quantile(draft.models["L1"].linear, 0.25)), 2)
            product["requirements"]["L1"] = {"min": floor, "robust": bool(rng.random() < 0.5)}
    first = draft.products["P1"]
    if rng.random() < 0.1:
        target = round(first["requirements"]["Q1"]["max"] - 1, 2)
        first["requirements"]["Q1"] = {"min": target, "max": target, "robust": False}
    if rng.random() < 0.2:
        first["max_materials"] = int(rng.integers(2, materials + 1))
    spec = draft.finish(scarce=int(rng.integers(0, 3)))
    if rng.random() < 0.2:
        material = int((draft.hidden_use * draft.cost).argmax())
        spec["materials"][draft.names[material]]["must_use"] = round(0.6 * float(draft.hidden_use[material]), 2)
    return spec


_MILLS = (mills.mill, mills.curved, mills.dosed, mills.curved_dosed, mills.formula)
_STATED = (stated.cubic, stated.lab, stated.mixed, stated.field)
FAMILIES: dict[str, Callable[..., Spec]] = {
    family.__name__: family for family in (small, many, wide, narrow, convex, plant, linear, *_MILLS, *_STATED)
}


def generate(family: str, materials: int, seed: int, products: int | None = None) -> Spec:
    """The same arguments always give the same problem. Each family has its own usual number of products."""
    rng = np.random.default_rng([zlib.crc32(family.encode()), materials, seed])
    spec = FAMILIES[family](rng, materials, *([products] if products else []))
    return {"name": f"{family}-n{materials}-k{len(spec['products'])}-s{seed}", **spec}
