"""The replicas of products' lists that one worker holds."""

from __future__ import annotations

from collections.abc import Mapping
from time import monotonic

import numpy as np

from biblend.base.aliases import Ints
from biblend.problem.model import Problem
from biblend.runtime.interface import SharedBounds
from biblend.solving.cells.cell_list import CellList
from biblend.solving.cells.packing import packings
from biblend.solving.cells.scaling import recipe_width

EXCHANGE_SECONDS = 0.2


class Site:
    """A replica is only a cache, so one is built when it is first asked, and any can answer any request.

    `front` has each count's proved `bound` and the `cutoff` that settles it. A request that has waited here may be
    for a count that was settled meanwhile, and then gets no search.
    """

    def __init__(
        self, problem: Problem, kind: type[CellList], lists: Mapping[int, CellList], front: SharedBounds | None
    ) -> None:
        self._problem, self._kind = problem, kind
        self._lists = dict(lists)
        self._front = front
        self._requests, self._replies = packings(recipe_width(problem))
        self._settled = np.zeros(len(problem.materials) + 1, bool)
        self._next_exchange = 0.0

    def work(self, packed: Ints) -> Ints:
        """Packed requests to packed replies."""
        requests, replies = self._requests.space(len(packed)), self._replies.space(len(packed))
        self._requests.unpack(packed, requests)
        replies.view(np.uint8).fill(0)
        if self._front:
            if monotonic() >= self._next_exchange:
                self._next_exchange, known = monotonic() + EXCHANGE_SECONDS, self._front.exchange()
                self._settled[1:] = known["bound"] >= known["cutoff"]
            requests["budget"][self._settled[requests["count"]]] = 0.0
        for product in sorted(set(requests["product"].tolist())):
            if product not in self._lists:
                self._lists[product] = self._kind(self._problem, product)
            self._lists[product].answer(requests, replies)
        return self._replies.pack(replies)
