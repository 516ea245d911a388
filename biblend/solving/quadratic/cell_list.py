"""A product's lists of cells as an object, which can live in this process or on a worker.

It is a cache and nothing more: a new one gives equally true answers to any request, only later.
"""

from __future__ import annotations

import numpy as np

from biblend.base.aliases import Floats, Records
from biblend.numerics.dosing import EVERY_MATERIAL
from biblend.numerics.lanes import LANES, padded
from biblend.numerics.lp import make_lp
from biblend.problem.model import Problem
from biblend.solving.kernels.cells import HEAD, UNSOLVED, Cells
from biblend.solving.kernels.lists import SCOPE
from biblend.solving.kernels.messages import REPLY
from biblend.solving.kernels.pricing import price
from biblend.solving.kernels.workspace import MOST_ROWS, SIDE, SIDE_SLACK, WORK, Model
from biblend.solving.quadratic.scaling import face_of, scarce_materials
from biblend.solving.sides import sides_and_units
from biblend.solving.traces import most_allowed

FIRST_CAPACITY = 2048
FEW_UNPAIRED = 4  # so few materials outside the quadratic terms are given pairs too, for a tighter bound
MOST_LISTS = 256
CACHE_BYTES = 1 << 27  # for all products together; a list in use may outgrow it


def _aligned_records(count: int, kind: np.dtype) -> Records:
    return padded(count * kind.itemsize // 8)[: count * kind.itemsize // 8].view(kind)


def _separable_part(centred: Floats) -> Floats:
    """Numbers s such that the convex form x'Ax, less the sum of (s x)^2, is still convex where fractions sum to 1."""
    n = len(centred)
    ridge = 1e-6 * np.eye(n)
    definite = centred + 1e3
    scale = np.diag(np.linalg.inv(definite + ridge)) ** -0.5
    least = np.linalg.eigvalsh(definite / np.outer(scale, scale))[0]
    return scale * np.sqrt(max(0.999 * least - 1e-4, 0.0)) if scale.min() > 1e-2 else np.zeros(n)


class CellList:
    """Answers the master's requests for one product, and keeps what it learns for the next ones."""

    def __init__(self, problem: Problem, product_index: int) -> None:
        product, n = problem.products[product_index], len(problem.materials)
        (sides, unit), scarce = sides_and_units(problem, product), scarce_materials(problem)
        side, curved = _aligned_records(len(sides.constant), SIDE), len(sides.quadratic)
        centring = np.eye(n) - 1 / n
        centred = centring @ sides.quadratic @ centring
        convex = np.linalg.eigvalsh(centred)[:, 0] >= -SIDE_SLACK / 8  # on the plane where fractions sum to 1
        if has_traces := unit.min() < 1:  # the eigenvalues of a larger matrix are not exact enough to tell
            convex &= abs(sides.quadratic).max(axis=(1, 2)) <= 1
        side["linear"][:, :n], side["constant"], side["radius"] = sides.linear, sides.constant, sides.radius
        side["convex"][:curved] = convex
        side["bend"][:curved] = np.sqrt(np.square(sides.quadratic).sum(axis=(1, 2)))
        nonlinear = abs(sides.quadratic).sum(axis=(0, 1)) > 0

        if n > 12 and not sides.dosed:  # the kernels' own way to find the axes suits small matrices
            sides.curvature[:], axes = np.linalg.eigh(sides.quadratic)
            sides.axes[:], sides.axes_face[:] = axes.transpose(0, 2, 1), EVERY_MATERIAL

        self._product = product_index
        self._works = _aligned_records(1, WORK)
        work = self._works[0]
        work["n"], work["max_materials"], work["cells"], work["lists"] = n, product.max_materials, 1, 1
        work["curved_count"], work["curved"][: nonlinear.sum()] = nonlinear.sum(), np.flatnonzero(nonlinear)
        paired = (nonlinear | (n - nonlinear.sum() <= FEW_UNPAIRED)) & ~convex.all()
        work["paired"] = face_of(paired)
        work["convex"] = convex.all() and nonlinear.sum() > max(3, n // 4)
        for number in range(curved if work["convex"] else 0):
            side["separable"][number, :n] = _separable_part(centred[number])
        work["scarce_count"], work["scarce"][: len(scarce)] = len(scarce), scarce
        work["dose"][:n], work["least"][:n], work["on_face"][:n] = product.min_dose, product.low, 1.0
        work["unit"][:n], work["has_traces"], work["stretch"] = unit, has_traces, 1.0
        most = np.minimum(product.high, problem.available / product.demand)
        if has_traces:  # one with a known cap gets a column of its own scale
            allowed = np.maximum(most_allowed(sides.linear[curved:], -sides.constant[curved:]), 0.0)
            most = np.where(unit < 1, np.minimum(most, allowed), most)
        work["most"][:n] = most

        rows = min(2 * len(side) + 6 * n + 120, MOST_ROWS)
        columns = n + int(paired.sum() * (paired.sum() + 1)) // 2 + 2 * LANES
        self._lp = make_lp(columns, rows)
        quadratic = padded(curved, n, n)
        quadratic[:, :, :n] = sides.quadratic
        working = padded(curved, n, n), padded(curved, columns), padded(columns) + 1, np.empty(rows, np.int64)
        self._model = Model(sides, side, quadratic, *working)

        cell_bytes = HEAD.itemsize + 16 * n + 8 * len(scarce) + 16
        self._cache_capacity = CACHE_BYTES // (cell_bytes * len(problem.products))
        self._cells = Cells(*self._space(FIRST_CAPACITY), np.zeros(MOST_LISTS, SCOPE), np.empty((MOST_LISTS, n, 2)))
        self._cells.scope[0] = (n, 0, 0, 0, 0, 1, 0)
        self._cells.head[0] = (0, 0, -np.inf, 1.0, UNSOLVED, 0, 0, 0.0)
        self._cells.box[0, :, 0], self._cells.box[0, :, 1], self._cells.priced_at[0] = product.low, most, 0.0
        self._cells.scope_box[0] = 0.0, 1.0
        self._length = 1

    def _space(self, capacity: int) -> tuple[Records, Floats, Floats, Floats, Records]:
        n, scarce = self._works["n"][0], self._works["scarce_count"][0]
        kept = np.empty(capacity, HEAD), np.empty((capacity, n, 2)), np.empty((capacity, scarce))
        return *kept, np.empty(capacity), np.empty(capacity, np.int64)

    def _grow(self) -> None:
        needed = max(min(4 * self._length, self._cache_capacity), 3 * int(self._works["longest"][0]))
        if needed > len(self._cells.head):
            old, self._cells = self._cells, Cells(*self._space(needed + needed // 2), *self._cells[5:])
            for new_array, old_array in zip(self._cells[:3], old[:3], strict=True):
                new_array[: self._length] = old_array[: self._length]

    def answer(self, requests: Records, replies: Records) -> None:
        """Write the replies to those of the requests that are for this product."""
        if 3 * self._length > len(self._cells.head):
            self._grow()
        self._length = price(self._works, self._model, self._lp, self._cells, self._product, requests, replies)

    def price(self, requests: Records) -> Records:
        """The replies to requests that are all for this product."""
        replies = np.zeros(len(requests), REPLY)
        self.answer(np.require(requests, requirements=["C", "A", "W"]), replies)
        return replies
