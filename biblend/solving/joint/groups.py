"""Limits on how many members of a group a recipe uses, for all products at once."""

from __future__ import annotations

import numpy as np

from biblend.base.aliases import Flags, Floats, Ints
from biblend.problem.model import Problem


class GroupCounts:
    """`members` is [group, material]; `fewest` and `most` are [product, group]."""

    def __init__(self, problem: Problem) -> None:
        groups = {count.name: count.members for product in problem.products for count in product.group_counts}
        numbers, shape = {name: g for g, name in enumerate(groups)}, (len(problem.products), len(groups))
        self.members: Flags = np.array([np.isin(np.arange(len(problem.materials)), each) for each in groups.values()])
        self.fewest: Ints = np.zeros(shape, np.int64)
        self.most: Ints = np.full(shape, len(problem.materials))
        for j, product in enumerate(problem.products):
            for name, _, fewest, most in product.group_counts:
                self.fewest[j, numbers[name]], self.most[j, numbers[name]] = fewest, most

    def _counted(self, flags: Flags) -> Floats:
        return flags.astype(float) @ self.members.T

    def hold(self, used: Flags) -> bool:
        counts = self._counted(used)
        return bool(((self.fewest <= counts) & (counts <= self.most)).all())

    def crowded(self, used: Flags) -> Flags:
        """The members of the groups of which a product uses too many."""
        return (self._counted(used) > self.most) @ self.members

    def lacking(self, used: Flags) -> Flags:
        """The unused members of the groups of which a product uses too few."""
        return ((self._counted(used) < self.fewest) @ self.members) & ~used

    def still_allowed(self, on: Flags, allowed: Flags) -> Flags:
        """Without the rest of each group that is full. A product whose counts cannot hold is allowed nothing."""
        present = self._counted(on)
        allowed = allowed & (on | ~((present >= self.most) @ self.members))
        possible = (present <= self.most) & (self._counted(allowed) >= self.fewest)
        return allowed & possible.all(axis=1, keepdims=True)

    def flaw(self, fractions: Floats, undecided: Flags) -> int | None:
        """The place of a fraction whose presence is to be decided, for the sake of a count that is broken."""
        used = fractions > 0
        places = np.flatnonzero(undecided & ((used & self.crowded(used)) | self.lacking(used)))
        return int(places[fractions.flat[places].argmax()]) if len(places) else None
