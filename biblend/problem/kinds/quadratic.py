"""Properties in which pairs of materials interact."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from biblend.base.aliases import Floats
from biblend.problem.kinds.linear import LinearProperty
from biblend.problem.kinds.property import Property, Side, Tangent
from biblend.problem.terms import Factor, spell_term


@dataclass(frozen=True, eq=False)
class QuadraticProperty(Property):
    """x'Ax + b'x + d, where A is symmetric. numba is slow to import, so only a dosing error brings it in."""

    quadratic: Floats
    linear: Floats
    constant: float
    robust_by_default = True

    @classmethod
    def ranges(cls, models: Sequence[Self], recipes: Floats, radii: Floats, dosed: bool) -> Floats:
        quadratic = np.array([model.quadratic for model in models])
        linear = np.array([model.linear for model in models])
        constant = np.array([model.constant for model in models], dtype=float)
        if not radii.any():
            value = np.einsum("mi,mij,mj->m", recipes, quadratic, recipes) + (linear * recipes).sum(axis=1) + constant
            return value[:, None].repeat(3, axis=1)
        from biblend.numerics.dosing import worst_ranges

        return worst_ranges(quadratic, linear, constant, recipes, radii, dosed)

    def term_size(self, recipe: Floats, limit: float) -> float:
        return self._linear_part.term_size(recipe, limit) + float(recipe @ np.abs(self.quadratic) @ recipe)

    def tangent(self, sign: int, recipe: Floats, radius: float, dosed: bool) -> Tangent:
        """The slope of the worst case is the model's own at the worst error."""
        quadratic, linear = sign * self.quadratic, sign * self.linear
        if not radius:
            return Tangent(2 * quadratic @ recipe + linear, quadratic)
        from biblend.numerics.dosing import make_sides, worst_values

        sides = make_sides(np.array([quadratic]), np.array([linear]), np.zeros(1), np.array([radius], float), dosed)
        slope_and_error = np.empty((2, len(recipe)))
        worst_values(sides, np.array([recipe]), slope_and_error, np.empty((1, 2)))
        return Tangent(slope_and_error[0], quadratic)

    def to_dict(self, materials: tuple[str, ...]) -> dict[str, Any]:
        entry = self._linear_part.to_dict(materials)
        for i, j in np.argwhere(np.triu(self.quadratic)).tolist():
            text = spell_term((Factor(materials[i]), Factor(materials[j])), materials)
            entry["terms"][text] = float(self.quadratic[i, j]) * (1 if i == j else 2)
        return entry

    def side(self, sign: int, limit: float, radius: float) -> Side:
        return Side(sign * self.quadratic, sign * self.linear, sign * (self.constant - limit), radius)

    @property
    def _linear_part(self) -> LinearProperty:
        return LinearProperty(self.name, self.linear, self.constant)
