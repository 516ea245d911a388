"""What every kind of property must answer."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

from biblend.base.aliases import Floats
from biblend.problem.kinds.pairs import Pairs


class UnsupportedKind(NotImplementedError):
    """A part of biblend has met a kind of property that it cannot take."""


class Side(NamedTuple):
    """One limit as x'Ax + b'x + d <= 0, to hold under dosing errors up to `radius`. A is None if it is linear."""

    quadratic: Floats | None
    linear: Floats
    constant: float
    radius: float


class LinearSide(NamedTuple):
    """One limit as b'x <= limit, with its dosing error taken in. Rounding may have moved the limit by `error`."""

    linear: Floats
    limit: float
    error: float


class Polynomial(NamedTuple):
    """x'Ax + b'x + d, with A held sparsely. `pairs` is None if it is linear."""

    pairs: Pairs | None
    linear: Floats
    constant: float


class Tangent(NamedTuple):
    """A move d adds about slope'd + d'(curvature)d to a property's worst case."""

    slope: Floats
    curvature: Pairs | None


@dataclass(frozen=True, eq=False)
class Property(ABC):
    """A model of a recipe. A `sign` is 1 for an upper limit and -1 for a lower one.

    Dosing errors are up to `radius` long. With `dosed` they move only the materials in use, and sum to 0.
    """

    name: str
    robust_by_default: ClassVar[bool]

    @classmethod
    @abstractmethod
    def ranges(cls, models: Sequence[Self], recipes: Floats, radii: Floats, dosed: bool) -> Floats:
        """Row i is (value, least, greatest) of `models[i]` at `recipes[i]` under errors up to `radii[i]`."""

    @abstractmethod
    def term_size(self, recipe: Floats, limit: float) -> float:
        """The summed sizes of the terms that are held against a limit. Tolerances are a share of it."""

    @abstractmethod
    def tangent(self, sign: int, recipe: Floats, radius: float, dosed: bool) -> Tangent:
        """Of `sign` times the property."""

    @abstractmethod
    def to_dict(self, materials: tuple[str, ...]) -> dict[str, Any]:
        """As in a problem file."""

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
        """For the cuts of the joint LP."""
        raise self._unsupported("a polynomial of degree two at most")

    def _unsupported(self, wanted: str) -> UnsupportedKind:
        return UnsupportedKind(f"{self.name!r} is a {type(self).__name__}, and its limits cannot be given as {wanted}")
