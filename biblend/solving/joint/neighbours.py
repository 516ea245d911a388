"""Good recipes at every count from those next to them, with no claim that they are the cheapest."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from biblend.base.aliases import Flags, Floats
from biblend.problem.evaluate import material_count, material_use, materials_of
from biblend.solving.joint.bounding import Bounder
from biblend.solving.joint.front import Node
from biblend.solving.joint.model import FractionModel
from biblend.solving.joint.relaxation import Box, Relaxation
from biblend.solving.joint.sifting import Allowance, sift

_REMOVAL_TRIES = 10
_ALLOWED = Allowance(lps=7, leaves=7, effort=3e7)


def descend(model: FractionModel, lp: Relaxation) -> Iterator[Floats]:
    """Solutions with ever fewer materials, each time without the least used one that can be spared."""
    ceiling = model.ceiling.copy()
    solution = lp.recipe(Box(model.least, ceiling))
    while solution is not None:
        yield solution
        use = material_use(model.problem, solution)
        ceiling[:, ~solution.any(axis=0)] = 0
        spare = [i for i in np.argsort(use) if use[i] > 0 and not model.needed[i]]
        solution = None
        for material in spare[:_REMOVAL_TRIES]:
            without = ceiling.copy()
            without[:, material] = 0
            if (solution := lp.recipe(Box(model.least, without))) is not None:
                break


class Neighbours:
    """Adds a material to each count's best set, drops one, and swaps one, until no best set is new."""

    def __init__(self, bounder: Bounder) -> None:
        self._bounder = bounder
        self._seen: set[bytes] = set()
        self._grown: set[bytes] = set()
        self._kept: list[Flags] = []
        self._exhausted_at, self._filled_at, self.effort = 0, 0, 0.0

    def fill_hole(self, counts: range) -> bool:
        """Add a material to a best set that also serves the next count. False if each such set has had its try."""
        front = self._bounder.front
        for solution in front.solutions[:-1] if self._filled_at != front.improvements else []:
            used, count = materials_of(solution), material_count(solution) + 1
            if count in counts and front.costs[count] == front.costs[count - 1] and used.tobytes() not in self._grown:
                self._grown.add(used.tobytes())
                self._add_one(used)
                return True
        self._filled_at = front.improvements
        return False

    def step(self, counts: range) -> bool:
        """A few LPs' worth, for the sets within one of these counts. False if there is nothing to try."""
        if not self._kept and not self._choose(counts):
            return False
        self._add_one(self._kept.pop())
        return True

    def _add_one(self, inside: Flags) -> None:
        front, lp = self._bounder.front, self._bounder.lp
        count, began = int(np.count_nonzero(inside)) + 1, lp.effort
        if count <= front.top and front.bounds[count] < front.cutoffs[count]:
            sift(self._bounder, Node(-np.inf, count, count, inside, np.zeros_like(inside)), count, _ALLOWED)
        self.effort += lp.effort - began

    def _choose(self, counts: range) -> bool:
        """The most materials first, as each count's best set is the start for the next smaller."""
        front, needed = self._bounder.front, self._bounder.model.needed
        for solution in reversed(front.solutions if self._exhausted_at != front.improvements else []):
            used = materials_of(solution)
            if used.tobytes() not in self._seen and np.count_nonzero(used) >= counts.start - 1:
                self._seen.add(used.tobytes())
                self._kept = [used & (np.arange(len(used)) != i) for i in np.flatnonzero(used & ~needed)] + [used]
                return True
        self._exhausted_at = front.improvements
        return False
