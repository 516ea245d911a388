"""Properties that blend in proportion."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from biblend.base.aliases import Floats
from biblend.problem.kinds.property import Property

if TYPE_CHECKING:
    from biblend.problem.kinds.polynomial import Polynomial
    from biblend.problem.kinds.sides import LinearSide, Side, Tangent


@dataclass(frozen=True, eq=False)
class LinearProperty(Property):
    """b'x + d."""

    name: str
    linear: Floats
    constant: float
    quadratic: ClassVar[None] = None

    @classmethod
    def ranges(cls, models: Sequence[Self], recipes: Floats, radii: Floats, dosed: bool) -> Floats:
        slope = np.array([model.linear for model in models])
        value = (slope * recipes).sum(axis=1) + [model.constant for model in models]
        if dosed:
            used = recipes > 0
            mean = (slope * used).sum(axis=1) / np.maximum(used.sum(axis=1), 1)
            slope = (slope - mean[:, None]) * used
        swing = radii * np.sqrt((slope * slope).sum(axis=1))
        return np.column_stack([value, value - swing, value + swing])

    def term_size(self, recipe: Floats, limit: float) -> float:
        return float(np.abs(self.linear) @ recipe + abs(self.constant - limit))

    def tangent(self, sign: int, recipe: Floats, radius: float, dosed: bool) -> Tangent:
        from biblend.problem.kinds.sides import Tangent

        return Tangent(sign * self.linear, None)

    def to_dict(self, materials: tuple[str, ...]) -> dict[str, Any]:
        terms = {name: value for name, value in zip(materials, self.linear.tolist(), strict=True) if value}
        return ({"constant": float(self.constant)} if self.constant else {}) | {"terms": terms}

    def is_linear(self, radius: float, dosed: bool) -> bool:
        """A dosed error depends on the materials used."""
        return not (dosed and radius)

    def side(self, sign: int, limit: float, radius: float) -> Side:
        from biblend.problem.kinds.sides import Side

        return Side(None, sign * self.linear, sign * (self.constant - limit), radius)

    def polynomial(self) -> Polynomial:
        from biblend.problem.kinds.polynomial import Polynomial

        return Polynomial(None, self.linear, self.constant)

    def linear_side(self, sign: int, limit: float, radius: float) -> LinearSide:
        from biblend.problem.kinds.sides import LinearSide

        swing = radius * float(np.linalg.norm(self.linear)) if radius else 0.0
        error = sys.float_info.epsilon * (4 * abs(self.constant) + (len(self.linear) + 4) * swing)
        return LinearSide(sign * self.linear, sign * (limit - self.constant) - swing, error)
