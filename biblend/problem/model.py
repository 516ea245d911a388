"""The problem as arrays. Every vector and matrix is indexed like `Problem.materials`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from biblend.base.aliases import Floats


@dataclass(frozen=True, eq=False)
class Property:
    """The model x'Ax + b'x + d of a recipe x; A is symmetric, or None if the model is linear."""

    name: str
    quadratic: Floats | None
    linear: Floats
    constant: float


@dataclass(frozen=True, eq=False)
class Requirement:
    """Limits on a property, infinite where there is none. A robust one holds under every dosing error."""

    property: Property
    min: float
    max: float
    robust: bool


@dataclass(frozen=True, eq=False)
class Product:
    """One recipe to find. Each fraction lies in [low, high], and is 0 or at least its `min_dose`."""

    name: str
    demand: float
    min_dose: Floats
    robustness: float
    low: Floats
    high: Floats
    max_materials: int
    requirements: tuple[Requirement, ...]

    def radius(self, requirement: Requirement) -> float:
        """The size of the dosing errors that this requirement must withstand."""
        return self.robustness if requirement.robust else 0.0


@dataclass(frozen=True, eq=False)
class Problem:
    """Products that share materials. `available` is infinite where stock is unlimited."""

    name: str
    materials: tuple[str, ...]
    cost: Floats
    available: Floats
    must_use: Floats
    perturbation: Literal["all", "dosed"]
    properties: tuple[Property, ...]
    products: tuple[Product, ...]

    @property
    def demands(self) -> Floats:
        return np.array([product.demand for product in self.products])

    @property
    def is_linear(self) -> bool:
        """No quadratic term and no robustness that depends on the materials used: a mixed-integer LP."""
        return not any(
            requirement.property.quadratic is not None or (self.perturbation == "dosed" and product.radius(requirement))
            for product in self.products
            for requirement in product.requirements
        )
