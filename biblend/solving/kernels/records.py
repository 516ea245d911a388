"""How the records of the working space are laid out: rows first, each starting on a cache line."""

from __future__ import annotations

from typing import Any

import numpy as np

from biblend.base.aliases import Records
from biblend.base.limits import FACE_MATERIALS
from biblend.numerics.lanes import LANES, padded

Field = tuple[Any, ...]

CACHE_LINE = 8 * LANES  # bytes
_ROW_LENGTH = -(-FACE_MATERIALS // LANES) * LANES + LANES  # lanes may start at any material
ROW = ("f8", (_ROW_LENGTH,))  # those indexed by material end in zeros
MATRIX = ("f8", (FACE_MATERIALS, _ROW_LENGTH))
INDICES = ("i8", (FACE_MATERIALS,))


def aligned(*fields: Field) -> np.dtype:
    """A record of whole cache lines, so that its rows stay aligned inside another record or in an array."""
    ordered = sorted(fields, key=lambda field: np.dtype([field]).itemsize % CACHE_LINE != 0)
    size = np.dtype(ordered, align=True).itemsize
    return np.dtype([*ordered, ("padding", "u1", (CACHE_LINE - size % CACHE_LINE,))], align=True)


def aligned_zeros(count: int, kind: np.dtype) -> Records:
    return padded(count * kind.itemsize // 8).view(kind)
