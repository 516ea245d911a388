"""The walk over sets of materials, on its kernel."""

from __future__ import annotations

import numpy as np

from biblend.numerics.jit import Direct
from biblend.solving.joint.hurdles import Hurdles
from biblend.solving.joint.kernels import walk
from biblend.solving.joint.walks import Walk


class CompiledWalk(Walk):
    def __init__(self, hurdles: Hurdles) -> None:
        super().__init__(hurdles)
        lists = self._lacks, self._numbers, self._lengths, self._path, self._chosen
        self._stack = walk.Stack(hurdles.gains, *lists, self._free, np.zeros(self._free.shape[1]))
        self._advance = Direct(walk.advance)

    def advance(self, most_effort: float) -> bool:
        if self.effort >= most_effort:
            return False
        self.depth, work = self._advance(self._stack, self.depth, self._room, most_effort - self.effort)
        self.effort += work
        return self.depth >= 0 and not self._lengths[self.depth]
