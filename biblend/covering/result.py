"""The result of `cover` and `combine`: the front, and each product's kept cells."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from biblend.base.aliases import Floats
from biblend.base.errors import InputError
from biblend.base.fields import Fields, unknown
from biblend.base.storage import user_path
from biblend.covering.cells import members
from biblend.covering.ledger import Ledger
from biblend.covering.lists import CellList
from biblend.covering.record import read_run
from biblend.covering.state import RunState
from biblend.covering.tables import MappedBatches, cell_batch, cell_schema, flag_column, vertex_batch
from biblend.result.model import CoverSummary

NEAR = 1e-6
"""A recipe this close to a cell counts as inside it."""


class CoverResult(CoverSummary):
    """A `Result` that also says where optimal and nearly optimal recipes can lie."""

    def __init__(self, state: RunState) -> None:
        super().__init__(state.ledger.problem, state.outcome(), state.gap, state.seconds, state.details())
        self._ledger: Ledger = state.ledger
        self._lists = state.lists
        self.folder: Path | None = None
        """Where the run is stored, if it is."""

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> CoverResult:
        """Read a run folder. Long lists are mapped into memory, not loaded."""
        result = cls(read_run(folder := user_path(path)))
        result.folder = folder
        return result

    def cells(self, product: str, kept_only: bool = True) -> pa.Table:
        """The kept cells, or else the whole list of phase 1 with a column `kept`, which is not copied."""
        index, cells = self._find(product)
        if isinstance(cells.batches, MappedBatches):
            table = cells.batches.table()
        else:
            schema = cell_schema(self._ledger, index)
            table = pa.Table.from_batches([cell_batch(batch, schema) for batch in cells.batches], schema)
        kept = pa.chunked_array([flag_column(flags) for flags in cells.kept], pa.bool_())
        return table.filter(kept) if kept_only else table.append_column("kept", kept)

    def vertices(self, product: str) -> pa.Table:
        """The vertices that the product's cells refer to by number."""
        index, cells = self._find(product)
        return pa.Table.from_batches([vertex_batch(cells.points, self._ledger, index)])

    def faces(self, product: str) -> dict[tuple[str, ...], int]:
        """How many cells are kept on each set of materials."""
        counts: Counter[int] = Counter()
        for cells in self._find(product)[1].survivors():
            counts.update(
                dict(zip(*(part.tolist() for part in np.unique(cells.faces, return_counts=True)), strict=True))
            )
        names = self.problem.materials
        return {tuple(name for i, name in enumerate(names) if face >> i & 1): counts[face] for face in sorted(counts)}

    def simplices(self, product: str, materials: Collection[str] | None = None) -> Iterator[Floats]:
        """The kept cells as arrays [cell, corner, material], each on one face; with `materials`, on that face only."""
        names = Fields(dict.fromkeys(materials or ()), "materials").only(self.problem.materials, "material").values
        wanted = sum(1 << self.problem.materials.index(name) for name in names)
        for cells in self._find(product)[1].survivors():
            for face in np.unique(cells.faces).tolist() if materials is None else [wanted]:
                if len(corners := cells.corners[cells.faces == face]):
                    yield cells.points[corners[:, corners[0] >= 0]]

    def contains(self, product: str, recipe: Mapping[str, float] | Sequence[float] | Floats) -> bool:
        """Whether a recipe, as fractions by name or in the order of the materials, lies in a kept cell."""
        point, cells = self._point(recipe), self._find(product)[1]
        # A cell can hold the point only if, in each material, some corner is not below it and some is not above it.
        sides = np.zeros(len(cells.points) + 1, np.int64)
        for i, fraction in enumerate(point):
            column = cells.points[:, i]
            sides[:-1] |= ((column >= fraction - NEAR) + 2 * (column <= fraction + NEAR)) << (2 * i)
        for batch in cells.survivors():
            around = np.bitwise_or.reduce(sides[batch.corners], axis=1) == 4 ** len(point) - 1
            around &= members(batch.faces, len(point))[:, point > NEAR].all(axis=1)
            if any(_holds(cells.points[corners[corners >= 0]], point) for corners in batch.corners[around]):
                return True
        return False

    def _find(self, product: str) -> tuple[int, CellList]:
        names = [known.name for known in self.problem.products]
        if product not in names:
            raise InputError(unknown("product", product, names))
        return names.index(product), self._lists[names.index(product)]

    def _point(self, recipe: Mapping[str, float] | Sequence[float] | Floats) -> Floats:
        names = self.problem.materials
        if not isinstance(recipe, Mapping):
            if np.ndim(recipe) != 1 or len(recipe) != len(names):
                raise InputError(f"recipe: expected fractions by name, or a list of {len(names)} fractions")
            recipe = dict(zip(names, recipe, strict=True))
        fractions = Fields(recipe, "recipe").only(names, "material")
        point = np.array([fractions.number(name, 0.0, least=-NEAR) for name in names])
        if abs(point.sum() - 1) > 1e-3:
            raise InputError(f"recipe: the fractions sum to {point.sum():g}, not to 1")
        return point / point.sum()


def _holds(corners: Floats, point: Floats) -> bool:
    weights = np.linalg.lstsq((corners[1:] - corners[0]).T, point - corners[0])[0]
    weights = np.maximum(np.append(1 - weights.sum(), weights), 0)
    return bool(abs(weights @ corners / weights.sum() - point).max() <= NEAR)
