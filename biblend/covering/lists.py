"""A product's list of cells, Ω, in batches: in memory, or in Arrow files once it grows and has a place for them."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from biblend.base.aliases import Floats
from biblend.covering.cells import Cells, VertexPool
from biblend.covering.kernels.vertices import Flags
from biblend.covering.ledger import Ledger
from biblend.covering.tables import ListWriter, Stored, open_batches

BATCH_ROWS = 65536
_MAPPED_BYTES = 2**24


@dataclass(frozen=True, eq=False)
class CellList:
    """All batches share `points`. `kept` has a flag for each cell of each batch."""

    batches: Sequence[Cells]
    points: Floats
    kept: list[Flags]
    stored: Stored | None = None

    @classmethod
    def of(cls, cells: Cells) -> CellList:
        return cls([cells], cells.points, [np.ones(cells.count, bool)])

    @property
    def listed(self) -> int:
        return sum(map(len, self.kept))

    @property
    def kept_count(self) -> int:
        return sum(int(np.count_nonzero(flags)) for flags in self.kept)

    def with_all_kept(self) -> CellList:
        return replace(self, kept=[np.ones(len(flags), bool) for flags in self.kept])

    def survivors(self) -> Iterator[Cells]:
        for number, flags in enumerate(self.kept):
            if flags.all():
                yield self.batches[number]
            elif flags.any():
                yield self.batches[number].select(np.flatnonzero(flags))

    def kept_points(self) -> Flags:
        """Which vertices belong to a kept cell."""
        if self.kept_count == self.listed:
            return np.ones(len(self.points), bool)
        used = np.zeros(len(self.points) + 1, bool)
        for cells in self.survivors():
            used[cells.corners] = True
        return used[:-1]

    def write(self, stem: Path, ledger: Ledger, product: int) -> CellList:
        with ListWriter(stem, ledger, product) as writer:
            for batch in self.batches:
                writer.add(batch)
            return replace(self, stored=writer.finish(self.points))


class ListBuilder:
    """Collects cells from all workers, and stores each vertex once. With a `stem`, a long list goes to files."""

    def __init__(self, ledger: Ledger, product: int, stem: Path | None) -> None:
        self._ledger, self._product, self._stem = ledger, product, stem
        self._pool = VertexPool(len(ledger.problem.materials), self._allocate)
        self._waiting: list[Cells] = []
        self._waiting_rows = 0
        self._batches: list[Cells] = []
        self._sizes: list[int] = []
        self._writer: ListWriter | None = None

    @property
    def count(self) -> int:
        return sum(self._sizes) + self._waiting_rows

    @property
    def unwritten_bytes(self) -> int:
        return self._pool.points.nbytes + self._waiting_rows * self.row_bytes

    @property
    def row_bytes(self) -> int:
        return 8 + 4 * len(self._ledger.problem.materials) + 8 * self._ledger.width

    def add(self, cells: Cells) -> None:
        if cells.count:
            self._waiting.append(cells._replace(corners=self._pool.take(cells), points=np.empty(0)))
            self._waiting_rows += cells.count
        if self._waiting_rows >= BATCH_ROWS:
            if self._stem and not self._writer:
                self._writer = ListWriter(self._stem, self._ledger, self._product)
            self._flush()

    def finish(self) -> CellList:
        self._flush()
        kept = [np.ones(size, bool) for size in self._sizes]
        if self._writer:
            stored = self._writer.finish(self._pool.points)
            batches = open_batches(stored.stem, self._ledger)
            return CellList(batches, batches.points, kept, stored)
        points = self._pool.points
        return CellList([batch._replace(points=points) for batch in self._batches], points, kept)

    def close(self) -> None:
        if self._writer:
            self._writer.close()

    def _flush(self) -> None:
        if not self._waiting:
            return
        faces, corners, needs, points = map(np.concatenate, zip(*self._waiting, strict=True))
        self._waiting, self._waiting_rows = [], 0
        self._sizes.append(len(faces))
        (self._writer.add if self._writer else self._batches.append)(Cells(faces, corners, needs, points))

    def _allocate(self, shape: Any, kind: Any) -> Any:
        """Beside a list on disk, the vertices go in a nameless mapped file, so that they need not fit memory either."""
        size = int(np.prod(shape)) * np.dtype(kind).itemsize
        if not (self._writer and self._stem and size >= _MAPPED_BYTES and hasattr(os, "posix_fallocate")):
            return np.empty(shape, kind)
        with tempfile.TemporaryFile(dir=self._stem.parent) as file:
            os.posix_fallocate(file.fileno(), 0, size)  # A full disk is an error now, not a bus error later.
            return np.asarray(np.memmap(file, kind, "r+", shape=shape))
