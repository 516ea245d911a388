"""Which worker answers which request."""

from __future__ import annotations

import numpy as np

from biblend.base.aliases import Floats, Ints

# Tuning.
REVIEW_MEMORY = 0.7  # how much of the earlier work still counts at a review
REVIEW_WORK = 5e7
"""How much work goes by between two reviews of the products' shares. A list that moves starts with an empty cache."""

_GOLDEN = (5**0.5 - 1) / 2


class Router:
    """Lays the products end to end, each as long as its recent work, and gives every worker an equal stretch.

    So products of equal weight each have their own worker, or share one, and a hard product spans several. Its nodes
    are then spread along it by their slots, so that a node's next request finds the worker that has its cells.
    """

    def __init__(self, products: int) -> None:
        self._work = np.ones(products)
        self._unreviewed = np.zeros(products)
        self._review()

    def route(self, products: Ints, slots: Ints, workers: int) -> Ints:
        """For each request, its worker's position among the living."""
        along = (slots * _GOLDEN + 0.5) % 1
        places = self._starts[products] + along * self._shares[products]
        return np.minimum((places * workers).astype(np.int64), workers - 1)

    def record(self, products: Ints, work: Floats) -> None:
        self._unreviewed += np.bincount(products, work, len(self._work))
        if self._unreviewed.sum() > REVIEW_WORK:
            self._work = REVIEW_MEMORY * self._work + self._unreviewed
            self._unreviewed[:] = 0
            self._review()

    def _review(self) -> None:
        self._shares = self._work / self._work.sum()
        self._starts = self._shares.cumsum() - self._shares
