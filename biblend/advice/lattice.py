"""The amounts that scales can weigh, and those next to a given one."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from biblend.base.aliases import Flags, Floats, Ints

Counts = NDArray[np.int64]

REACH_PARTS = 5
_MOST_NEIGHBOURS = 4000
_NOISE = 1e-4  # in steps


class Lattice(NamedTuple):
    """A batch of `total` parts. Each material is counted in its own grain, which is a part or less.

    With finer grains the counts come within half a part of the batch, and the largest amount makes up the rest.
    """

    total: int
    grains: Floats

    def among(self, materials: Ints) -> Lattice:
        return Lattice(self.total, self.grains[materials])

    def is_whole(self, shares: Floats) -> Flags:
        """Which shares need no rounding."""
        counts = shares * self.total / self.grains
        return abs(counts - np.rint(counts)) < _NOISE

    def nearest(self, shares: Floats, held: Flags | None = None) -> Counts:
        """Those that are `held` do not help to fill the batch."""
        shares, apart = np.maximum(shares, 0), self.grains < 1 if held is None else held | (self.grains < 1)
        if not apart.any():
            return nearest_counts(shares, self.total)
        counts = np.rint(shares / shares.sum() * self.total / self.grains).astype(np.int64) * apart
        if shares[~apart].any():
            counts[~apart] = nearest_counts(shares[~apart], max(round(self.total - counts @ self.grains), 0))
        if not counts.any():
            counts[shares.argmax()] = 1
        return counts

    def around(self, shares: Floats, held: Flags) -> Counts:
        """The nearest, and its neighbours that leave the `held` as they are."""
        fine, coarse = (self.grains < 1) & ~held, (self.grains == 1) & ~held
        exchanges, single = _exchanges(int(coarse.sum())), np.eye(len(fine), dtype=np.int64)[fine]
        own = np.zeros((1, len(fine)), np.int64)
        if fine.any():
            own = np.vstack([own, single, -single, single.sum(axis=0), -single.sum(axis=0)])
        moves = np.tile(own, (len(exchanges), 1))
        moves[:, coarse] = exchanges.repeat(len(own), axis=0)
        counts = self.nearest(shares, held) + moves
        return counts[(counts >= 0).all(axis=1) & counts.any(axis=1)]

    def fractions(self, counts: Counts) -> Floats:
        amounts = counts * self.grains
        largest = np.arange(amounts.shape[-1]) == amounts.argmax(axis=-1)[..., None]
        return (amounts + largest * (self.total - amounts.sum(axis=-1, keepdims=True))) / self.total


def nearest_counts(amounts: Floats, total: int) -> Counts:
    """Whole numbers that add up to the total, by largest remainders."""
    amounts = np.maximum(amounts, 0)
    amounts *= total / amounts.sum()
    counts = np.floor(amounts).astype(np.int64)
    counts[np.argsort(counts - amounts, kind="stable")[: total - counts.sum()]] += 1
    return counts


@cache
def _exchanges(size: int) -> Counts:
    """No move, and every way to pass a few parts from one material to another; fewer as the materials grow."""
    unit, moves = np.eye(size, dtype=np.int64), np.zeros((1, size), np.int64)
    for _ in range(REACH_PARTS if size else 0):
        if len(moves) * size**2 > _MOST_NEIGHBOURS:
            break
        moves = (moves[:, None, None] + unit[:, None] - unit).reshape(-1, size)
        moves = moves[np.lexsort(moves.T)]
        moves = moves[np.append(True, np.diff(moves, axis=0).any(axis=1))]
    return moves
