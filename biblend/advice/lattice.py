"""The amounts that scales can weigh, and those next to a given one."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from biblend.base.aliases import Floats, Ints

Counts = NDArray[np.int64]

REACH_PARTS = 5
_MOST_NEIGHBOURS = 4000


class Lattice(NamedTuple):
    """A batch of `total` parts. Each material is counted in its own grain, which is a part or less.

    With finer grains the counts come within half a part of the batch, and the largest amount makes up the rest.
    """

    total: int
    grains: Floats

    def among(self, materials: Ints) -> Lattice:
        return Lattice(self.total, self.grains[materials])

    def nearest(self, shares: Floats) -> Counts:
        shares, fine = np.maximum(shares, 0), self.grains < 1
        if not fine.any():
            return nearest_counts(shares, self.total)
        counts = np.rint(shares / shares.sum() * self.total / self.grains).astype(np.int64) * fine
        if shares[~fine].any():
            counts[~fine] = nearest_counts(shares[~fine], max(round(self.total - counts @ self.grains), 0))
        if not counts.any():
            counts[shares.argmax()] = 1
        return counts

    def around(self, shares: Floats) -> Counts:
        """The nearest, and its neighbours."""
        fine = self.grains < 1
        if not fine.any():
            moves = _exchanges(len(fine))
        else:
            coarse = _exchanges(int((~fine).sum()))
            single = np.eye(len(fine), dtype=np.int64)[fine]
            own = np.vstack([0 * single[:1], single, -single, single.sum(axis=0), -single.sum(axis=0)])
            moves = np.tile(own, (len(coarse), 1))
            moves[:, ~fine] = coarse.repeat(len(own), axis=0)
        counts = self.nearest(shares) + moves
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
