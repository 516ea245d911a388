"""The problem as arrays. Every vector and matrix is indexed like `Problem.materials`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from biblend.base.aliases import Floats
from biblend.problem.kinds.property import Property
from biblend.problem.objective import Objective, total_cost


@dataclass(frozen=True, eq=False)
class Requirement:
    """Limits on a property, infinite where there is none. A robust one holds under every dosing error."""

    property: Property
    min: float
    max: float
    robust: bool

    def limits(self) -> list[tuple[int, float]]:
        """Each finite one with its sign, which is 1 for the upper and -1 for the lower."""
        return [(sign, limit) for sign, limit in ((1, self.max), (-1, self.min)) if math.isfinite(limit)]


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
    warnings: tuple[str, ...] = ()
    """What was skipped, converted or assumed in reading its file."""
    fitted_from: Mapping[str, Floats] = field(default_factory=dict, repr=False)
    """For each model in pseudo-components, the least fractions of its data."""

    @property
    def demands(self) -> Floats:
        return np.array([product.demand for product in self.products])

    @cached_property
    def objective(self) -> Objective:
        return total_cost(self.cost, self.demands)

    @property
    def is_linear(self) -> bool:
        """Whether every limit is linear in the fractions, under its dosing errors too: a mixed-integer LP."""
        return all(
            requirement.property.is_linear(product.radius(requirement), self.perturbation == "dosed")
            for product in self.products
            for requirement in product.requirements
        )
