"""The problem as arrays. Every vector and matrix is indexed like `Problem.materials`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from biblend.base.aliases import Floats, Ints
from biblend.problem.kinds.property import Property
from biblend.problem.measures import FRACTION, Measures, Units

if TYPE_CHECKING:
    from biblend.problem.aim import Aim
    from biblend.problem.objective import Objective


class SideLimit(NamedTuple):
    """One limit on a polynomial. `sign` is 1 for an upper one and -1 for a lower."""

    model: Property
    sign: int
    limit: float


@dataclass(frozen=True, eq=False)
class Requirement:
    """Limits on a property, infinite where there is none. A robust one holds under every dosing error."""

    property: Property
    min: float
    max: float
    robust: bool
    total_of: str = ""
    """If given, `property` is the product's demand times the one of this name."""
    share_of: str = ""
    """If given, `property` is the share of this group."""

    def limits(self) -> list[tuple[int, float]]:
        """Each finite one with its sign, which is 1 for the upper and -1 for the lower."""
        return [(sign, limit) for sign, limit in ((1, self.max), (-1, self.min)) if math.isfinite(limit)]

    @cached_property
    def sides(self) -> list[SideLimit]:
        """The same limits, with a ratio multiplied out."""
        return [
            SideLimit(model, sign, end)
            for sign, limit in self.limits()
            for model, end in [self.property.against(limit)]
        ]


class GroupCount(NamedTuple):
    """How many of a group's members a recipe may use."""

    name: str
    members: Ints
    fewest: int
    most: int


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
    group_counts: tuple[GroupCount, ...] = ()
    demand_range: tuple[float, float] | None = None
    """Of a free total. Until its amount is chosen, `demand` is 1 and its row of a solution holds amounts."""
    conditions: Mapping[str, float] = field(default_factory=dict)
    """Its own, which replace the problem's."""
    properties: tuple[Property, ...] | None = field(default=None, repr=False)
    """The problem's under its own conditions, if it has any."""
    aim: Property | None = field(default=None, repr=False)
    """The objective's property under its conditions, unless that is the cost."""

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
    fitted_from: Mapping[str, tuple[Floats, Floats]] = field(default_factory=dict, repr=False)
    """For each model in pseudo-components, the least and the greatest fractions of its data."""
    groups: Mapping[str, Ints] = field(default_factory=dict, repr=False)
    conditions: Mapping[str, float] = field(default_factory=dict, repr=False)
    aim: Aim | None = field(default=None, repr=False)
    as_written: Mapping[str, Mapping[str, Any]] = field(default_factory=dict, repr=False)
    """The definitions of the properties that the first format could not hold."""
    amounts_chosen: bool = field(default=False, repr=False)
    """Whether each free total has been given its amount, as its `demand`."""
    units: Units = field(default=Units(), repr=False)
    measures: Measures = field(default_factory=dict, repr=False)
    """For the properties and totals whose unit is known."""
    codes: tuple[str, ...] = field(default=(), repr=False)
    """Columns of item numbers, which the reports leave out. They stay properties, as stored runs have them so."""
    idle_groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict, repr=False)
    """The members of those that a workbook has and no limit names. They may still share a scale."""

    @property
    def demands(self) -> Floats:
        return np.array([product.demand for product in self.products])

    @cached_property
    def objective(self) -> Objective:
        from biblend.problem.objective import objective_of

        models = tuple(product.aim for product in self.products if product.aim)
        objective = objective_of(self.aim, models, self.cost, self.demands)
        if (measure := self.measures.get(objective.noun)) and measure.unit == FRACTION:
            objective = replace(objective, noun=measure.heading)
        if not any(product.demand_range for product in self.products):
            return objective
        return replace(objective, row_sums=self.row_sums, usual_amount=float(self.demands @ self.usual_row_sums))

    @property
    def has_free_totals(self) -> bool:
        """Whether amounts are still to be chosen."""
        return not self.amounts_chosen and any(product.demand_range for product in self.products)

    @property
    def has_group_counts(self) -> bool:
        return any(product.group_counts for product in self.products)

    @cached_property
    def row_sums(self) -> Floats:
        """[product, (least, most)]: what its row of a solution adds up to."""
        return np.array([(self.has_free_totals and each.demand_range) or (1.0, 1.0) for each in self.products])

    @cached_property
    def usual_row_sums(self) -> Floats:
        """A guess, for scaling."""
        is_open = self.row_sums[:, 0] < self.row_sums[:, 1]
        guesses = [self._usual_amount(each) if free else 1.0 for each, free in zip(self.products, is_open, strict=True)]
        return np.clip(guesses, *self.row_sums.T)

    def _usual_amount(self, product: Product) -> float:
        """What its totals take, or else the least of its other limits. A huge one may only mean "unlimited"."""
        amounts = []
        for need in (need for need in product.requirements if need.total_of):
            parts = need.property.polynomial()
            if (contents := abs(parts.linear + parts.constant)).any():
                amounts += [abs(limit) / np.median(contents[contents > 0]) for _, limit in need.limits() if limit]
        others = [*(product.demand_range or ()), *self.available.tolist(), *self.must_use.tolist()]
        return (
            float(np.median(amounts)) if amounts else min((each for each in others if 0 < each < math.inf), default=1.0)
        )

    @property
    def is_linear(self) -> bool:
        """Whether the objective and every limit are linear, under dosing errors too: a mixed-integer LP."""
        return all(
            requirement.property.is_linear(product.radius(requirement), self.perturbation == "dosed")
            for product in self.products
            for requirement in product.requirements
        ) and all(product.aim.is_linear(0.0, False) for product in self.products if product.aim)
