"""Requests and replies in the form that travels: rows of 8-byte words, less the places of absent materials."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from biblend.base.aliases import Ints, Records
from biblend.solving.kernels.messages import PER_MATERIAL, REPLY, REQUEST


class Packing:
    """Plain rows are also much quicker than records to select from, copy and pickle."""

    def __init__(self, kind: np.dtype, per_material: Collection[str], materials: int) -> None:
        self._kind = kind
        marks = np.zeros(1, kind)
        for name in kind.names or ():
            marks[name][..., : materials if name in per_material else None] = 1
        edges = np.flatnonzero(np.diff(marks.view(np.int64) != 0, prepend=False, append=False)).tolist()
        self._stretches, length = [], 0
        for start, end in zip(edges[::2], edges[1::2], strict=True):
            self._stretches.append((slice(start, end), slice(length, length + end - start)))
            length += end - start
        self._space = np.zeros(0, kind)

    def space(self, count: int) -> Records:
        """Records that the next call hands out again: fresh memory would cost more than filling it does."""
        if count > len(self._space):
            self._space = np.zeros(2 * count, self._kind)
        return self._space[:count]

    def pack(self, records: Records, positions: Ints | slice = slice(None)) -> Ints:
        words = _words(records)
        return np.concatenate([words[positions, wide] for wide, _ in self._stretches], axis=1)

    def unpack(self, rows: Ints, records: Records, positions: Ints | slice = slice(None)) -> None:
        words = _words(records)
        for wide, narrow in self._stretches:
            words[positions, wide] = rows[:, narrow]


def packings(materials: int) -> tuple[Packing, Packing]:
    """For requests and for replies."""
    return Packing(REQUEST, PER_MATERIAL[REQUEST], materials), Packing(REPLY, PER_MATERIAL[REPLY], materials)


def _words(records: Records) -> Ints:
    return records.view(np.int64).reshape(len(records), -1)
