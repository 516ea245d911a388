"""What an LP's proof says about every set of materials, and not only about the one that it was solved for."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biblend.base.aliases import Flags, Floats
from biblend.solving.joint.model import FractionModel
from biblend.solving.joint.proof import rounding_share

ANY_GAIN = 1e300  # stands for infinity, which could not be multiplied by 0
_MOST_HEIGHT = 1e-3 * ANY_GAIN

# Tuning.
_MOST_HURDLES, _MOST_NUMBERS = 4096, 4e6
_COLUMNS = 8  # rows hold whole lanes, for the kernels


class Hurdle(NamedTuple):
    """Every solution costs at least `height` less the gains of its materials. For a ray, that is below 0."""

    height: float
    gains: Floats
    is_ray: bool


def hurdle_of(model: FractionModel, materials: Flags, value: float, reduced: Floats, is_ray: bool) -> Hurdle | None:
    """From a proof of `value` for these materials, in which no solution's fractions cost less than `reduced`."""
    savings, share = np.maximum(-reduced, 0.0), rounding_share(model)
    gains = (savings * model.reach).sum(axis=0)
    height = value - share * abs(value) + (1 - share) * float(gains @ materials)
    if not (abs(height) < _MOST_HEIGHT and gains.max() < _MOST_HEIGHT):
        return None
    if len(scarce := model.scarce):  # all of the stock could go to the product that saves most by it
        best = (savings[:, scarce] / model.demands[:, None]).max(axis=0)
        gains[scarce] = np.minimum(gains[scarce], best * model.problem.available[scarce])
    return Hurdle(height, (1 + 2 * share) * gains, is_ray)


class Batch(NamedTuple):
    heights: Floats
    gains: Floats
    is_ray: Flags


class Hurdles:
    """The latest ones. They hold for every node and count, and forgetting one only costs an LP."""

    def __init__(self, materials: int) -> None:
        self.capacity = min(_MOST_HURDLES, int(_MOST_NUMBERS / materials))
        self.gains = np.zeros((self.capacity, -(-materials // _COLUMNS) * _COLUMNS))
        self._heights, self._is_ray = np.zeros(self.capacity), np.zeros(self.capacity, bool)
        self._materials, self.count, self._fresh = materials, 0, 0

    def add(self, hurdle: Hurdle) -> None:
        """There must be room."""
        at, self.count, self._fresh = self.count, self.count + 1, self._fresh + 1
        self._heights[at], self.gains[at, : self._materials], self._is_ray[at] = hurdle

    def fresh(self) -> Batch:
        """Those that were added since the last call, to tell other searches of."""
        own, self._fresh = slice(max(self.count - self._fresh, 0), self.count), 0
        return Batch(self._heights[own].copy(), self.gains[own].copy(), self._is_ray[own].copy())

    def adopt(self, batch: Batch) -> None:
        """From another search. Call `fresh` first, or these would be passed on in place of the own."""
        self.make_room(len(batch.heights))
        own = slice(self.count, self.count + len(batch.heights))
        self._heights[own], self.gains[own], self._is_ray[own] = batch
        self.count = own.stop

    def make_room(self, wanted: int) -> None:
        """It renumbers them."""
        if self.count + wanted > self.capacity:
            kept = min(self.capacity - wanted, self.capacity // 2)
            for array in (self.gains, self._heights, self._is_ray):
                array[:kept] = array[self.count - kept : self.count]
            self.count = kept

    def lacks(self, inside: Flags, level: float, first: int = 0) -> Floats:
        """From the `first` on: for a solution to cost less than `level`, more materials must gain more than this."""
        own = slice(first, self.count)
        levels = np.where(self._is_ray[own], 0.0, level)
        return self._heights[own] - levels - self.gains[own, : self._materials] @ inside
