"""Properties in which pairs of materials interact."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from biblend.base.aliases import Floats
from biblend.base.limits import FACE_MATERIALS
from biblend.problem.kinds.linear import LinearProperty
from biblend.problem.kinds.pairs import Pairs
from biblend.problem.kinds.polynomial import Polynomial
from biblend.problem.kinds.property import CurvedProperty
from biblend.problem.kinds.sides import Side, Tangent
from biblend.problem.kinds.worst_error import worst_error
from biblend.problem.terms import Factor, spell_term


@dataclass(frozen=True, eq=False)
class QuadraticProperty(CurvedProperty):
    """x'Ax + b'x + d, where A is symmetric. numba is slow to import, so only a dosing error brings it in."""

    name: str
    pairs: Pairs
    linear: Floats
    constant: float

    @cached_property
    def quadratic(self) -> Floats:
        """A in full, which is large where the materials are many."""
        matrix = np.zeros((len(self.linear),) * 2)
        matrix[self.pairs.curved[:, None], self.pairs.curved] = self.pairs.matrix
        matrix.flags.writeable = False
        return matrix

    @classmethod
    def ranges(cls, models: Sequence[Self], recipes: Floats, radii: Floats, dosed: bool) -> Floats:
        if recipes.shape[1] > FACE_MATERIALS:
            return super().ranges(models, recipes, radii, dosed)
        quadratic = np.array([model.quadratic for model in models])
        linear = np.array([model.linear for model in models])
        constant = np.array([model.constant for model in models], dtype=float)
        if not radii.any():
            value = np.einsum("mi,mij,mj->m", recipes, quadratic, recipes) + (linear * recipes).sum(axis=1) + constant
            return value[:, None].repeat(3, axis=1)
        from biblend.numerics.dosing import worst_ranges

        return worst_ranges(quadratic, linear, constant, recipes, radii, dosed)

    def _range(self, recipe: Floats, radius: float, dosed: bool) -> list[float]:
        points = [recipe + self._worst_error(sign, recipe, radius, dosed) if sign else recipe for sign in (0, -1, 1)]
        return [self.pairs.value(point) + float(self.linear @ point) + self.constant for point in points]

    def _worst_error(self, sign: int, recipe: Floats, radius: float, dosed: bool) -> Floats:
        slope = sign * (self.pairs.slope(recipe) + self.linear)
        return worst_error(self.pairs.signed(sign), slope, radius, np.flatnonzero(recipe) if dosed else None)

    def term_size(self, recipe: Floats, limit: float) -> float:
        return self._linear_part.term_size(recipe, limit) + self.pairs.size(recipe)

    def tangent(self, sign: int, recipe: Floats, radius: float, dosed: bool) -> Tangent:
        """The slope of the worst case is the model's own at the worst error."""
        worst = recipe + self._worst_error(sign, recipe, radius, dosed)
        return Tangent(sign * (self.pairs.slope(worst) + self.linear), self.pairs.signed(sign))

    def to_dict(self, materials: tuple[str, ...]) -> dict[str, Any]:
        entry, (curved, matrix) = self._linear_part.to_dict(materials), self.pairs
        known = dict.fromkeys(materials)
        for a, b in np.argwhere(np.triu(matrix)).tolist():
            text = spell_term((Factor(materials[curved[a]]), Factor(materials[curved[b]])), known)
            entry["terms"][text] = float(matrix[a, b]) * (1 if a == b else 2)
        return entry

    def side(self, sign: int, limit: float, radius: float) -> Side:
        return Side(sign * self.quadratic, sign * self.linear, sign * (self.constant - limit), radius)

    def polynomial(self) -> Polynomial:
        return Polynomial(self.pairs, self.linear, self.constant)

    @property
    def _linear_part(self) -> LinearProperty:
        return LinearProperty(self.name, self.linear, self.constant)
