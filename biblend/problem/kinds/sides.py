"""The forms in which a property gives its limits and slopes to the searches and the advice. Loading needs none."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from biblend.base.aliases import Floats

if TYPE_CHECKING:
    from biblend.problem.kinds.pairs import Pairs
    from biblend.problem.kinds.polynomial import Bend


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


class Tangent(NamedTuple):
    """A move d adds about slope'd + d'(curvature)d to a property's worst case."""

    slope: Floats
    curvature: Pairs | Bend | None
