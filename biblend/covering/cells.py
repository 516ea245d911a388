"""Cells as they travel between workers, the set that stores each vertex once, and the faces that a run starts from."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from biblend.base.aliases import Floats, Ints
from biblend.covering.kernels.needs import Numbers
from biblend.covering.kernels.vertices import STORED, VertexSet, take_vertices
from biblend.covering.ledger import Ledger
from biblend.numerics.faces import FACE, face_count, members
from biblend.problem.evaluate import TOLERANCE
from biblend.problem.model import Problem, Product

Allocate = Callable[[Any, Any], Any]
_RECENT = 4096


class Cells(NamedTuple):
    """`corners` numbers rows of `points`, and is filled up with -1. A vertex belongs to one face."""

    faces: Ints
    corners: Numbers
    needs: Floats
    points: Floats

    @property
    def count(self) -> int:  # type: ignore[override]
        return len(self.faces)

    def select(self, rows: Ints) -> Cells:
        """Copies of these rows, which still share `points`."""
        return Cells(self.faces[rows], self.corners.take(rows, axis=0), self.needs.take(rows, axis=0), self.points)

    def detached(self, pool: VertexPool | None = None) -> Cells:
        """The same cells with just the vertices that they use, to be sent elsewhere. `pool` is working space."""
        pool = VertexPool(self.points.shape[1]) if pool is None else pool
        pool.clear()
        corners = pool.take(self)
        return self._replace(corners=corners, points=pool.points.copy())

    def vertex_needs(self, ledger: Ledger, product: int) -> Floats:
        """The least of each need in each cell, as far as its vertices tell."""
        corners = np.where(self.corners < 0, self.corners[:, :1], self.corners)
        return ledger.needs_in(product, self.points[corners])


class VertexPool:
    """A `VertexSet` that grows."""

    def __init__(self, materials: int, allocate: Allocate = np.empty) -> None:
        self._allocate = allocate
        self.set = VertexSet(
            np.empty(0, FACE), np.empty((0, materials)), np.full(1, -1, np.int32), np.zeros(2, np.int64)
        )

    def __len__(self) -> int:
        return int(self.set.size[STORED])

    @property
    def points(self) -> Floats:
        return self.set.points[: len(self)]

    def clear(self) -> None:
        self.set.size[:], self.set.slots[:] = 0, -1

    def reserve(self, more: int) -> None:
        old, count = self.set, len(self)
        if count + more <= len(old.faces):
            return
        capacity = 1 << (count + more - 1).bit_length()
        faces, points = self._allocate(capacity, FACE), self._allocate((capacity, old.points.shape[1]), float)
        slots = self._allocate(2 * capacity, np.int32)
        slots[:] = -1
        self.set = VertexSet(faces, points, slots, old.size)
        old.size[STORED] = 0
        if count:
            self._take(old.faces[:count], np.arange(count, dtype=np.int32).reshape(-1, 1), old.points)

    def take(self, cells: Cells) -> Numbers:
        """Add the vertices of these cells, and return the corners as they are numbered here."""
        self.reserve(min(len(cells.points), cells.corners.size))
        corners = cells.corners.copy()
        self._take(cells.faces, corners, cells.points)
        return corners

    def _take(self, faces: Ints, corners: Numbers, points: Floats) -> None:
        read_only = points.view()  # as those of a mapped file are, so that the kernel is compiled once
        read_only.flags.writeable = False
        take_vertices(self.set, faces, corners, read_only, np.full((_RECENT, 2), -1, np.int32))


def floors(product: Product) -> Floats:
    """The least fraction of each material in a recipe that uses it."""
    return np.maximum(product.low, product.min_dose)


def whole_faces(problem: Problem, product: Product, faces: Ints) -> Cells:
    """Each member at its floor, and the remainder given to one member at each vertex. It has no needs yet."""
    n, floor = len(problem.materials), floors(product)
    inside = members(faces, n)
    spare = 1 - inside @ floor
    # A material whose fraction is fixed takes no remainder. Some member has to, even if that breaks its limit.
    takers = inside & (product.high > floor)
    takers[np.arange(len(faces)), inside.argmax(axis=1)] |= ~takers.any(axis=1)
    takers &= (spare > 0)[:, None] | (takers.cumsum(axis=1) == 1)
    cell, taker = np.nonzero(takers)
    points = inside[cell] * floor
    points[np.arange(len(cell)), taker] += np.maximum(spare[cell], 0)
    corners = np.full((len(faces), n), -1, np.int32)
    corners[cell, takers.cumsum(axis=1)[cell, taker] - 1] = np.arange(len(cell))
    return Cells(faces, corners, np.empty((len(faces), 0)), points)


def roots(ledger: Ledger, index: int) -> Cells:
    """Every face on which a product may have a recipe, in the order of the sum of their vertices' costs."""
    problem = ledger.problem
    product, n = problem.products[index], len(problem.materials)
    faces, floor = np.arange(1, face_count(n)), floors(product)
    inside = members(faces, n)
    barred = (floor > product.high + TOLERANCE) | (product.high == 0) | (problem.available == 0)
    possible = (
        inside[:, product.low > 0].all(axis=1)
        & ~inside[:, barred].any(axis=1)
        & (inside.sum(axis=1) <= product.max_materials)
        & (inside @ floor <= 1 + TOLERANCE)
        & (inside @ product.high >= 1 - 2 * TOLERANCE)
    )
    for _, group, fewest, most in product.group_counts:
        possible &= (inside[:, group].sum(axis=1) >= fewest) & (inside[:, group].sum(axis=1) <= most)
    cells = whole_faces(problem, product, faces[possible])
    costs = np.append(ledger.needs_at(index, cells.points)[:, 0], 0.0)[cells.corners].sum(axis=1)
    return cells._replace(needs=cells.vertex_needs(ledger, index)).select(np.argsort(costs, kind="stable"))
