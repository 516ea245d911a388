"""What every kind of property must answer."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from biblend.base.aliases import Floats

if TYPE_CHECKING:
    from biblend.problem.kinds.polynomial import Polynomial
    from biblend.problem.kinds.sides import LinearSide, Side, Tangent


def frozen(values: object) -> Floats:
    array = np.array(values, dtype=np.float64)
    array.flags.writeable = False
    return array


class UnsupportedKind(NotImplementedError):
    """A part of biblend has met a kind of property that it cannot take."""


class Property(ABC):
    """A model of a recipe. A `sign` is 1 for an upper limit and -1 for a lower one.

    Dosing errors are up to `radius` long. With `dosed` they move only the materials in use, and sum to 0.
    """

    name: str
    """Each kind is a frozen dataclass, with this as its first field."""

    @property
    def robust_by_default(self) -> bool:
        return not self.is_linear(0.0, False)

    @property
    def denominator(self) -> Property | None:
        return None

    @classmethod
    @abstractmethod
    def ranges(cls, models: Sequence[Self], recipes: Floats, radii: Floats, dosed: bool) -> Floats:
        """Row i is (value, least, greatest) of `models[i]` at `recipes[i]` under errors up to `radii[i]`."""

    def range_at(self, recipe: Floats, radius: float, dosed: bool) -> list[float]:
        return self.ranges([self], recipe[None], np.full(1, float(radius)), dosed)[0].tolist()

    @abstractmethod
    def term_size(self, recipe: Floats, limit: float) -> float:
        """The summed sizes of the terms that are held against a limit. Tolerances are a share of it."""

    @abstractmethod
    def tangent(self, sign: int, recipe: Floats, radius: float, dosed: bool) -> Tangent:
        """Of `sign` times the property."""

    def against(self, limit: float) -> tuple[Property, float]:
        """A polynomial and its limit that say the same as this limit. Searches and checks see only those."""
        return self, limit

    def divisor(self, recipe: Floats) -> float:
        """How many units of that polynomial make one of this property, at a recipe."""
        return 1.0

    def to_dict(self, materials: tuple[str, ...]) -> dict[str, Any]:
        """As in a problem file. Kinds without it are written as they were defined."""
        raise self._unsupported("terms of degree two at most")

    def is_linear(self, radius: float, dosed: bool) -> bool:
        """Whether `linear_side` can state its limits."""
        return False

    def side(self, sign: int, limit: float, radius: float) -> Side:
        """For the cells of `solve` and `cover`."""
        raise self._unsupported("a side of degree two at most")

    def linear_side(self, sign: int, limit: float, radius: float) -> LinearSide:
        """For a row of the joint LP."""
        raise self._unsupported("a linear side")

    def polynomial(self) -> Polynomial:
        """For the cuts of the joint LP, and for cubic cells."""
        raise self._unsupported("a polynomial")

    def _unsupported(self, wanted: str) -> UnsupportedKind:
        return UnsupportedKind(f"{self.name!r} is a {type(self).__name__}, and its limits cannot be given as {wanted}")


class CurvedProperty(Property):
    """A kind whose range can be worked out for one recipe at a time."""

    @classmethod
    def ranges(cls, models: Sequence[Self], recipes: Floats, radii: Floats, dosed: bool) -> Floats:
        cases = zip(models, recipes, radii.tolist(), strict=True)
        return np.array([model._range(recipe, radius, dosed) for model, recipe, radius in cases])

    @abstractmethod
    def _range(self, recipe: Floats, radius: float, dosed: bool) -> list[float]:
        """One row of `ranges`."""
