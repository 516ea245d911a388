"""A product's list of cells as an object, which can live in this process or on a worker."""

from __future__ import annotations

import copy
from collections.abc import Sequence

import numpy as np

from biblend.kernels.jit import Records
from biblend.kernels.lp import make_lp
from biblend.kernels.solve.cells import HEAD, Cells
from biblend.kernels.solve.messages import REPLY, REPLY_RECIPES
from biblend.kernels.solve.pricing import price
from biblend.kernels.solve.workspace import SIDE, SIDE_SLACK, WORK, Model
from biblend.problem.model import Problem
from biblend.search.scaling import face_of, scarce_materials
from biblend.search.sides import product_sides

FIRST_CAPACITY = 1024
TUNE = np.zeros(64)
for _k, _v in {
    0: 0.1,
    1: 1e-3,
    2: 1,
    3: 1,
    4: 1,
    5: 1,
    6: 2,
    7: 0.01,
    8: 3,
    9: 0.05,
    10: 1,
    11: 0.3,
    12: 0.05,
    13: 0.05,
    14: 0.0,
    15: 0.1,
    16: 0.3,
    17: 1e-3,
    18: 1,
    19: 1,
    20: 0,
    21: 0.7,
    22: 0.5,
    23: 1,
    24: 0.3,
    25: 3,
    26: 0.3,
    27: 0.1,
    28: 0,
}.items():
    TUNE[_k] = _v


class CellList:
    """Answers the master's requests for one product, and keeps what it learns for the next ones."""

    def __init__(self, problem: Problem, product_index: int) -> None:
        product, n = problem.products[product_index], len(problem.materials)
        sides, scarce = product_sides(problem, product), scarce_materials(problem)
        side, curved = np.zeros(len(sides.constant), SIDE), len(sides.quadratic)
        centred = sides.quadratic - sides.quadratic.mean(axis=1, keepdims=True)
        curvature = np.linalg.eigvalsh(centred - centred.mean(axis=2, keepdims=True))
        convex = curvature[:, 0] >= -SIDE_SLACK / 8  # on the plane where fractions sum to 1
        side["convex"][:curved] = convex
        side["bend"][:curved] = np.sqrt(np.square(sides.quadratic).sum(axis=(1, 2)))
        nonlinear = abs(sides.quadratic).sum(axis=(0, 1)) > 0

        self._product = product_index
        self._works = np.zeros(1, WORK)
        work = self._works[0]
        work["n"], work["max_materials"], work["cells"] = n, product.max_materials, 1
        work["paired"] = 0 if convex.all() else face_of(nonlinear)
        work["convex"] = convex.all() and nonlinear.sum() > max(3, n // 4)
        work["scarce_count"], work["scarce"][: len(scarce)] = len(scarce), scarce
        work["dose"][:n], work["least"][:n] = product.min_dose, product.low
        work["most"][:n] = np.minimum(product.high, problem.available / product.demand)
        work["tune"] = TUNE

        paired = int(work["paired"]).bit_count() if work["paired"] >= 0 else n
        rows = 2 * len(side) + 4 * n + 40
        self._lp = make_lp(n + paired * (2 * n - paired - 1) // 2, rows)
        self._model = Model(sides, side, np.empty(rows, np.int64))
        self._cells = self._empty_cells(FIRST_CAPACITY)
        self._cells.head[0] = (0, 0, -np.inf, 1.0, -1, -1, 0.0)
        self._cells.box[0, :, 0], self._cells.box[0, :, 1] = product.low, work["most"][:n]
        self._cells.priced_at[0] = 0.0
        self._length = 1

    def _empty_cells(self, capacity: int) -> Cells:
        n, scarce = self._works["n"][0], self._works["scarce_count"][0]
        kept = np.empty(capacity, HEAD), np.empty((capacity, n, 2)), np.empty((capacity, scarce))
        return Cells(*kept, np.empty(capacity), np.empty(capacity, np.int64))

    def _hold(self, cells: Cells, chosen: slice, capacity: int) -> None:
        self._cells, self._length = self._empty_cells(capacity), len(cells.head[chosen])
        for new, old in zip(self._cells[:3], cells[:3], strict=True):
            new[: self._length] = old[chosen]
        self._works["cells"] = self._length

    def answer(self, requests: Records, replies: Records) -> None:
        """Write the replies to those of the requests that are for this product."""
        if 3 * self._length > 2 * len(self._cells.head):
            self._hold(self._cells, slice(self._length), 3 * self._length)
        self._length = price(self._works, self._model, self._lp, self._cells, self._product, requests, replies)

    def price(self, requests: Records) -> Records:
        """The replies to requests that are all for this product."""
        replies = np.zeros(len(requests), REPLY)
        self.answer(np.require(requests, requirements=["C", "A", "W"]), replies)
        return replies

    def deal(self, parts: int) -> list[CellList]:
        """Shards that share no memory, and together hold this list's cells."""
        shards = [copy.copy(self) for _ in range(parts)]
        for number, shard in enumerate(shards):
            shard._works, shard._model, shard._lp = copy.deepcopy((self._works, self._model, self._lp))
            shard._hold(self._cells, slice(number, self._length, parts), 2 * self._length // parts + FIRST_CAPACITY)
        return shards

    @property
    def nbytes(self) -> int:
        return self._length * sum(array[0].nbytes for array in self._cells)


def merge_replies(shards: Sequence[Records]) -> Records:
    """One reply per request from those of all the shards of a list."""
    merged = shards[0].copy()
    for replies in shards[1:]:
        merged["bound"] = np.minimum(merged["bound"], replies["bound"])
        merged["unfinished"] |= replies["unfinished"]
        merged["work"] += replies["work"]
        merged["cell_lps"] += replies["cell_lps"]
        for number in np.flatnonzero(replies["found"]):
            place = min(merged["found"][number], REPLY_RECIPES - 1)
            merged["recipes"][number, place], merged["found"][number] = replies["recipes"][number, 0], place + 1
    return merged
