"""What a vertex needs, and the least that a recipe in a cell can need."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from biblend.base.aliases import Flags, Floats
from biblend.numerics.jit import inner

Numbers = NDArray[np.int32]  # vertex numbers; -1 is none


class NeedModel(NamedTuple):
    """needs = weights @ x, plus x'Ax in those that are costs."""

    weights: Floats
    curve: Floats  # A, which is empty if the objective is linear
    is_cost: Flags
    quantum: Floats  # each need is rounded down to a multiple of this, so that sums of needs are exact
    sag: Floats  # [a, b < a] of the cell in hand: how far a cost's Bernstein coefficient is below the mean at a and b


@inner
def round_down(need: float, quantum: float) -> float:
    return np.floor(need / quantum) * quantum


@inner
def write_needs(model: NeedModel, point: Floats, needs: Floats) -> None:
    curved = 0.0
    for i in range(len(model.curve)):
        for j in range(len(model.curve)):
            curved += model.curve[i, j] * point[i] * point[j]
    for k in range(len(needs)):
        need = curved if model.is_cost[k] else 0.0
        for i in range(len(point)):
            need += model.weights[k, i] * point[i]
        needs[k] = round_down(need, model.quantum[k])


@inner
def _write_sag(model: NeedModel, points: Floats, corners: Numbers, size: int) -> None:
    for a in range(size):
        for b in range(a):
            first, second, bend = corners[a], corners[b], 0.0
            for i in range(len(model.curve)):
                image = 0.0
                for j in range(len(model.curve)):
                    image += model.curve[i, j] * (points[first, j] - points[second, j])
                bend += image * (points[first, i] - points[second, i])
            model.sag[a, b] = 0.5 * bend + model.quantum[0]  # a quantum is more than this sum's rounding


@inner
def raise_needs(
    model: NeedModel, points: Floats, vertex_needs: Floats, corners: Numbers, size: int, needs: Floats
) -> None:
    """Raise each need of a cell to its least Bernstein coefficient, and leave the cell's `sag` for its LP."""
    is_curved = len(model.curve) > 0
    if is_curved:
        _write_sag(model, points, corners, size)
    for k in range(len(needs)):
        least = math.inf
        for a in range(size):
            least = min(least, vertex_needs[corners[a], k])
        if is_curved and model.is_cost[k]:
            for a in range(size):
                for b in range(a):
                    mean = 0.5 * (vertex_needs[corners[a], k] + vertex_needs[corners[b], k])
                    least = min(least, round_down(mean - model.sag[a, b], model.quantum[k]))
        needs[k] = max(needs[k], least)
