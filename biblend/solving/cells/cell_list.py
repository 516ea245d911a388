"""A product's lists of cells as an object, which can live in this process or on a worker.

It is a cache and nothing more: a new one gives equally true answers to any request, only later.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from biblend.base.aliases import Floats, Records
from biblend.numerics.faces import EVERY_MATERIAL, NO_MATERIAL, face_of
from biblend.numerics.jit import Direct
from biblend.numerics.lanes import LANES, padded
from biblend.numerics.lp import make_lp
from biblend.problem.model import Problem, Product
from biblend.solving.cells.scaling import recipe_width, scarce_materials
from biblend.solving.kernels import margins
from biblend.solving.kernels.cell_columns import MOST_ROWS
from biblend.solving.kernels.cells import HEAD, UNSOLVED, Cells
from biblend.solving.kernels.lists import SCOPE
from biblend.solving.kernels.pricing import price
from biblend.solving.kernels.product import Model
from biblend.solving.kernels.records import aligned_zeros
from biblend.solving.kernels.workspace import SIDE, WORK
from biblend.solving.sides import sides_and_units
from biblend.solving.traces import most_allowed

# Tuning.
FIRST_CAPACITY = 2048
FEW_UNPAIRED = 4  # so few materials outside the quadratic terms are given pairs too, for a tighter bound
FEW_CURVED, CURVED_SHARE = 3, 0.25  # a convex product with no more materials in quadratic terms is left to the LP
ROWS_PER_SIDE, ROWS_PER_MATERIAL, SPARE_ROWS = 2, 6, 120  # of a cell's LP
SMALL_MATRIX = 12  # up to this size the kernels find the axes of a dosing error faster than numpy
RIDGE, OFF_PLANE_BEND = 1e-6, 1e3  # make a convex form definite: all over, and where fractions do not sum to 1
MOST_LISTS = 256
CACHE_BYTES = 1 << 27  # for all products together; a list in use may outgrow it


def _separable_part(centred: Floats) -> Floats:
    """Numbers s such that the convex form x'Ax, less the sum of (s x)^2, is still convex where fractions sum to 1."""
    n = len(centred)
    ridge = RIDGE * np.eye(n)
    definite = centred + OFF_PLANE_BEND
    scale = np.diag(np.linalg.inv(definite + ridge)) ** -0.5
    least = np.linalg.eigvalsh(definite / np.outer(scale, scale))[0]
    kept = max(margins.SEPARABLE_SHARE * least - margins.SEPARABLE_LOSS, 0.0)
    return scale * np.sqrt(kept) if scale.min() > margins.LEAST_SEPARABLE else np.zeros(n)


class CellList:
    """Answers the master's requests for one product, and keeps what it learns for the next ones."""

    _kernel: ClassVar[Callable[..., int]] = staticmethod(price)
    _model: Any

    def __init__(self, problem: Problem, product_index: int) -> None:
        product, n, scarce = problem.products[product_index], len(problem.materials), scarce_materials(problem)
        self._product, self._n, self._scarce_count = product_index, n, len(scarce)
        most = self._lay_out(problem, product)
        work = self._works[0]
        own, self._lists = work["product"], work["lists"]
        own["dose"][:n], own["least"][:n], own["most"][:n] = product.min_dose, product.low, most
        own["max_materials"], own["scarce_count"], own["scarce"][: len(scarce)] = (
            product.max_materials,
            len(scarce),
            scarce,
        )
        work["n"], work["width"], self._lists["held"], self._lists["end"] = n, recipe_width(problem), 1, 1

        cell_bytes = HEAD.itemsize + 16 * n + 8 * len(scarce) + 16
        self._cache_capacity = CACHE_BYTES // (cell_bytes * len(problem.products))
        self._cells = Cells(*self._space(FIRST_CAPACITY), np.zeros(MOST_LISTS, SCOPE), np.empty((MOST_LISTS, n, 2)))
        self._cells.scope[0] = (n, NO_MATERIAL, NO_MATERIAL, 0, 0, 1, 0)
        self._cells.head[0] = (NO_MATERIAL, NO_MATERIAL, -np.inf, 1.0, UNSOLVED, NO_MATERIAL, 0, 0.0)
        self._cells.box[0, :, 0], self._cells.box[0, :, 1], self._cells.priced_at[0] = product.low, most, 0.0
        self._cells.scope_box[0] = 0.0, 1.0
        self._length, self._price = 1, Direct(self._kernel)

    def _lay_out(self, problem: Problem, product: Product) -> Floats:
        """Make the working space, the model and the LP. Returns the most that a recipe can have of each material."""
        n, (sides, unit) = len(problem.materials), sides_and_units(problem, product)
        side, curved = aligned_zeros(len(sides.constant), SIDE), len(sides.quadratic)
        centring = np.eye(n) - 1 / n
        centred = centring @ sides.quadratic @ centring
        convex = np.linalg.eigvalsh(centred)[:, 0] >= -margins.CONVEX  # on the plane where fractions sum to 1
        if has_traces := unit.min() < 1:  # the eigenvalues of a larger matrix are not exact enough to tell
            convex &= abs(sides.quadratic).max(axis=(1, 2)) <= 1
        side["linear"][:, :n], side["constant"], side["radius"] = sides.linear, sides.constant, sides.radius
        side["convex"][:curved] = convex
        side["bend"][:curved] = np.sqrt(np.square(sides.quadratic).sum(axis=(1, 2)))
        nonlinear = abs(sides.quadratic).sum(axis=(0, 1)) > 0
        curved_materials, all_convex = np.flatnonzero(nonlinear), bool(convex.all())

        if n > SMALL_MATRIX and not sides.dosed:
            sides.curvature[:], axes = np.linalg.eigh(sides.quadratic)
            sides.axes[:], sides.axes_face[:] = axes.transpose(0, 2, 1), EVERY_MATERIAL

        # An unpaired trace with no cap would let the LP take its share for any bulk material's.
        unpaired = np.count_nonzero(~nonlinear & (unit >= 1)) if has_traces else n - len(curved_materials)
        paired = (nonlinear | (unpaired <= FEW_UNPAIRED) | (unit < 1)) & (not all_convex)
        by_tangents = all_convex and len(curved_materials) > max(FEW_CURVED, n * CURVED_SHARE)
        for number in range(curved if by_tangents else 0):
            side["separable"][number, :n] = _separable_part(centred[number])
        most = np.minimum(product.high, problem.available / product.demand)
        if has_traces:  # one with a known cap gets a column of its own scale
            allowed = np.maximum(most_allowed(sides.linear[curved:], -sides.constant[curved:]), 0.0)
            most = np.where(unit < 1, np.minimum(most, allowed), most)

        self._works = aligned_zeros(1, WORK)
        work = self._works[0]
        own = work["product"]
        own["unit"][:n], own["has_traces"] = unit, has_traces
        own["paired"], own["convex"] = face_of(paired), by_tangents
        own["curved_count"], own["curved"][: len(curved_materials)] = len(curved_materials), curved_materials
        work["sides"]["on_face"][:n], work["cell_lp"]["stretch"] = 1.0, 1.0

        rows = min(ROWS_PER_SIDE * len(side) + ROWS_PER_MATERIAL * n + SPARE_ROWS, MOST_ROWS)
        columns = n + math.comb(np.count_nonzero(paired) + 1, 2) + 2 * LANES
        self._lp = make_lp(columns, rows)
        quadratic = padded(curved, n, n)
        quadratic[:, :, :n] = sides.quadratic
        working = padded(curved, n, n), padded(curved, columns), padded(columns) + 1, np.empty(rows, np.int64)
        self._model = Model(sides, side, quadratic, *working)
        return most

    def _space(self, capacity: int) -> tuple[Records, Floats, Floats, Floats, Records]:
        kept = np.empty(capacity, HEAD), np.empty((capacity, self._n, 2)), np.empty((capacity, self._scarce_count))
        return *kept, np.empty(capacity), np.empty(capacity, np.int64)

    def _grow(self) -> None:
        needed = max(min(4 * self._length, self._cache_capacity), 3 * int(self._lists["longest"]))
        if needed > len(self._cells.head):
            old, self._cells = self._cells, Cells(*self._space(needed + needed // 2), *self._cells[5:])
            for new_array, old_array in zip(self._cells[:3], old[:3], strict=True):
                new_array[: self._length] = old_array[: self._length]

    def answer(self, requests: Records, replies: Records) -> None:
        """Write the replies to those of the requests that are for this product."""
        if 3 * self._length > len(self._cells.head):
            self._grow()
        call = self._price if requests.flags.c_contiguous and replies.flags.c_contiguous else self._kernel
        self._length = call(self._works, self._model, self._lp, self._cells, self._product, requests, replies)
