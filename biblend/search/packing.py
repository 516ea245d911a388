"""Requests and replies in the form that travels: rows of 8-byte words, less the places of absent materials."""

from __future__ import annotations

import numpy as np

from biblend.kernels.jit import Ints, Records
from biblend.kernels.solve.messages import MOST_MATERIALS, REPLY, REQUEST


class Packing:
    """Plain rows are also much quicker than records to select from, copy and pickle."""

    def __init__(self, kind: np.dtype, materials: int) -> None:
        self._kind = kind
        marks = np.zeros(1, kind)
        for name in kind.names or ():
            marks[name][..., : materials if kind[name].shape[-1:] == (MOST_MATERIALS,) else None] = 1
        self._kept = np.flatnonzero(marks.view(np.int64))

    def pack(self, records: Records, positions: Ints | slice = slice(None)) -> Ints:
        return _words(records)[positions].take(self._kept, axis=1)

    def unpack(self, rows: Ints) -> Records:
        records = np.zeros(len(rows), self._kind)
        _words(records)[:, self._kept] = rows
        return records

    def unpack_into(self, records: Records, positions: Ints, rows: Ints) -> None:
        _words(records)[positions] = _words(self.unpack(rows))


def packings(materials: int) -> tuple[Packing, Packing]:
    """For requests and for replies."""
    return Packing(REQUEST, materials), Packing(REPLY, materials)


def _words(records: Records) -> Ints:
    return records.view(np.int64).reshape(len(records), -1)
