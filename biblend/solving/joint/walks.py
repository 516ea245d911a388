"""Going through the sets of materials that clear every hurdle, depth first and with no LP."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from biblend.base.aliases import Flags, Floats, Ints
from biblend.solving.joint.hurdles import Hurdles

MOST_ROOM = 40

# The cost model, in about nanoseconds.
_STEP_EFFORT, _ENTRY_EFFORT = 2.5e4, 2.0


class Walk(ABC):
    """At each depth it keeps the hurdles that the materials so far do not clear, and what they lack.

    It takes the hurdle that the fewest materials can help with, and tries those in turn, the one that gains most first.
    A material that has had its turn is out for the later ones, which end when the best that are left would not do.
    """

    def __init__(self, hurdles: Hurdles) -> None:
        self._hurdles, shape = hurdles, (MOST_ROOM + 1, hurdles.capacity + 1)
        self._lacks, self._numbers = np.zeros(shape), np.zeros(shape, np.int64)
        self._lengths, self._path, self._chosen = np.zeros((3, MOST_ROOM + 1), np.int64)
        self._free = np.zeros((MOST_ROOM + 1, hurdles.gains.shape[1]))
        """1 for a material that may still come in."""
        self.depth, self.effort = -1, 0.0

    def begin(self, inside: Flags, outside: Flags, room: int, level: float) -> None:
        self._inside, self._room, self.depth, self.effort = inside, room, 0, 0.0
        lacks = self._hurdles.lacks(inside, level)
        numbers = np.flatnonzero(lacks >= 0)[::-1]
        self._lengths[0], self._chosen[0] = len(numbers), -1
        self._lacks[0, : len(numbers)], self._numbers[0, : len(numbers)] = lacks[numbers], numbers
        self._free[0, : len(inside)] = ~(inside | outside)

    @abstractmethod
    def advance(self, most_effort: float) -> bool:
        """To the next set that clears all. False if there is none, and then `depth` is -1; or if effort is up."""

    @property
    def inside(self) -> Flags:
        inside = self._inside.copy()
        inside[self._path[: self.depth]] = True
        return inside

    @property
    def free(self) -> Flags:
        return self._free[self.depth, : len(self._inside)] > 0

    def heed_latest(self, level: float) -> bool:
        """Take in the hurdle that was just added. True if the set at hand does not clear it.

        The `level` may be lower than before: what could not get below a higher one cannot get below this.
        """
        number = self._hurdles.count - 1
        lack, gains = self._hurdles.lacks(self._inside, level, number).item(), self._hurdles.gains[number]
        for depth, length in enumerate(self._lengths[: self.depth + 1].tolist()):
            if not lack >= 0:
                return False
            self._lacks[depth, length], self._numbers[depth, length], self._lengths[depth] = lack, number, length + 1
            lack -= gains.item(self._path.item(depth))
        return True

    def skip(self) -> None:
        """Leave the set at hand, and those that add free materials to it."""
        self.depth -= 1


class PlainWalk(Walk):
    """It needs no compiled code."""

    def advance(self, most_effort: float) -> bool:
        while self.depth >= 0 and self.effort < most_effort:
            depth = self.depth
            if not (length := self._lengths.item(depth)):
                return True
            lacks, numbers = self._lacks[depth, :length], self._numbers[depth, :length]
            if (i := self._next_material(lacks, numbers)) < 0:
                self.depth -= 1
                continue
            self._path[depth], self._free[depth, i] = i, 0.0
            lacks = lacks - self._hurdles.gains[numbers, i]
            kept = np.flatnonzero(lacks >= 0)
            self.depth = below = depth + 1
            self._lacks[below, : len(kept)], self._numbers[below, : len(kept)] = lacks[kept], numbers[kept]
            self._lengths[below], self._chosen[below], self._free[below] = len(kept), -1, self._free[depth]
        return False

    def _next_material(self, lacks: Floats, numbers: Ints) -> int:
        depth, gains = self.depth, self._hurdles.gains
        room, free = self._room - depth, self._free[depth]
        self.effort += _STEP_EFFORT
        if room == 0:
            return -1
        if room == 1 or self._chosen[depth] < 0:
            self.effort += _ENTRY_EFFORT * len(lacks) * len(free)
            helps = gains[numbers] > (lacks / room)[:, None]
            self._chosen[depth] = (helps @ free).argmin()
            if room == 1:
                free *= helps.all(axis=0)
        chosen = self._chosen.item(depth)
        offered = gains[numbers.item(chosen)] * free
        return int(offered.argmax()) if sum(np.sort(offered)[-room:].tolist()) > lacks.item(chosen) else -1
