"""Cubic models, and models in other properties, such as a product of two nutrients."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from biblend.base.aliases import Floats
from biblend.problem.kinds.polynomial import Bend, Polynomial
from biblend.problem.kinds.property import CurvedProperty
from biblend.problem.kinds.sides import Side, Tangent
from biblend.problem.kinds.worst_error import worst_error_in_forms


@dataclass(frozen=True, eq=False)
class CompoundProperty(CurvedProperty):
    """Its worst case is the exact one of its second-order part at the recipe, plus a bound on the cubic remainder."""

    name: str
    parts: Polynomial

    def _range(self, recipe: Floats, radius: float, dosed: bool) -> list[float]:
        value = self.parts.value(recipe)
        if not radius or (dosed and np.count_nonzero(recipe) < 2):
            return [value] * 3
        rest = self._remainders[dosed] * radius**3
        return [value, *(value + sign * (self._worst(sign, recipe, radius, dosed)[1] + rest) for sign in (-1, 1))]

    @cached_property
    def _remainders(self) -> tuple[float, float]:
        return self.parts.remainder(False), self.parts.remainder(True)

    def _worst(self, sign: int, recipe: Floats, radius: float, dosed: bool) -> tuple[Floats, float]:
        """The error, and what it adds to `sign` times the second-order part."""
        slope, (basis, matrix) = sign * self.parts.slope(recipe), self.parts.bend(recipe)
        face = np.flatnonzero(recipe) if dosed else None
        error = worst_error_in_forms(Bend(basis, sign * matrix), slope, radius, face)
        return error, float(slope @ error + sign * (basis @ error) @ matrix @ (basis @ error))

    def term_size(self, recipe: Floats, limit: float) -> float:
        return self.parts.size(recipe, limit)

    def tangent(self, sign: int, recipe: Floats, radius: float, dosed: bool) -> Tangent:
        worst = recipe + self._worst(sign, recipe, radius, dosed)[0] if radius else recipe
        basis, matrix = self.parts.bend(worst)
        return Tangent(sign * self.parts.slope(worst), Bend(basis, sign * matrix))

    def side(self, sign: int, limit: float, radius: float) -> Side:
        if self.parts.degree > 2:
            return super().side(sign, limit, radius)
        return Side(sign * self._matrix, sign * self.parts.linear, sign * (self.parts.constant - limit), radius)

    @cached_property
    def _matrix(self) -> Floats:
        return self.parts.matrix()

    def polynomial(self) -> Polynomial:
        return self.parts
