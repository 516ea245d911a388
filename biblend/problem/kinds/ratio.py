"""One polynomial over another. A limit on N / D means the same limit of 0 on N - limit * D."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from biblend.base.aliases import Floats
from biblend.problem.kinds.algebra import CANCELLED, Variables, add_to, property_of
from biblend.problem.kinds.linear import LinearProperty
from biblend.problem.kinds.property import CurvedProperty, Property
from biblend.problem.kinds.sides import Tangent

_NO_DIVISOR = 1e-12  # of the size of its terms: a smaller denominator is 0 but for rounding
_MOST_STEPS, _SETTLED = 60, 1e-13


@dataclass(frozen=True, eq=False)
class RatioProperty(CurvedProperty):
    """It is NaN where the denominator is 0, and its worst case is infinite where a dosing error can make it so."""

    name: str
    top: Property
    bottom: Property

    @property
    def denominator(self) -> Property:
        return self.bottom

    def _range(self, recipe: Floats, radius: float, dosed: bool) -> list[float]:
        below = self.bottom.polynomial().value(recipe)
        if abs(below) <= _NO_DIVISOR * self.bottom.term_size(recipe, 0.0):
            return [math.nan] * 3
        value = self.top.polynomial().value(recipe) / below
        if not radius:
            return [value] * 3
        if self.bottom.range_at(recipe, radius, dosed)[1] <= 0:
            return [value, -math.inf, math.inf]
        return [value, *(self._extreme(end, value, below, recipe, radius, dosed) for end in (1, 2))]

    def _extreme(self, end: int, limit: float, fall: float, recipe: Floats, radius: float, dosed: bool) -> float:
        """The limit that is just met under the worst error, by the secant method."""
        excess = self.against(limit)[0].range_at(recipe, radius, dosed)[end]
        for _ in range(_MOST_STEPS):
            if not fall > 0 or abs(step := excess / fall) <= _SETTLED * abs(limit):
                break
            limit, before = limit + step, excess
            excess = self.against(limit)[0].range_at(recipe, radius, dosed)[end]
            fall = (before - excess) / step
        return limit

    def against(self, limit: float) -> tuple[Property, float]:
        top, bottom = self.top.polynomial(), self.bottom.polynomial()
        if top.degree == bottom.degree == 1:
            own, other = np.append(top.linear, top.constant), limit * np.append(bottom.linear, bottom.constant)
            rest = np.where(abs(own - other) > CANCELLED * abs(own), own - other, 0.0)
            return LinearProperty(self.name, rest[:-1], float(rest[-1])), 0.0
        variables = Variables(len(top.linear))
        terms = add_to(variables.terms_of(top), variables.terms_of(bottom), -limit)
        return property_of(self.name, variables.polynomial_of(terms)), 0.0

    def divisor(self, recipe: Floats) -> float:
        below = self.bottom.polynomial().value(recipe)
        return below if below > _NO_DIVISOR * self.bottom.term_size(recipe, 0.0) else 1.0

    def term_size(self, recipe: Floats, limit: float) -> float:
        return (self.top.term_size(recipe, 0.0) + abs(limit) * self.bottom.term_size(recipe, 0.0)) / self.divisor(
            recipe
        )

    def tangent(self, sign: int, recipe: Floats, radius: float, dosed: bool) -> Tangent:
        raise self._unsupported("a tangent, but by way of `against`")

    def is_linear(self, radius: float, dosed: bool) -> bool:
        return self.top.is_linear(radius, dosed) and self.bottom.is_linear(radius, dosed)


def scaled(model: Property, name: str, factor: float) -> Property:
    if isinstance(model, RatioProperty):
        return RatioProperty(name, scaled(model.top, name, factor), model.bottom)
    return property_of(name, model.polynomial().times(factor))
