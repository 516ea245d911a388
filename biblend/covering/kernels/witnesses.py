"""Phase 2: searching a list of partners for one with which a cell meets the limits."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biblend.base.aliases import Floats, Ints
from biblend.covering.kernels import tuning
from biblend.covering.kernels.dominance import Rows
from biblend.numerics.faces import (
    size_of,
)
from biblend.numerics.jit import inner, kernel


class Partners(NamedTuple):
    """Rows in runs that share a face. An index has short runs, and knows the least needs in each."""

    faces: Ints
    starts: Ints
    least: Floats  # empty in a scan
    columns: Floats  # [need, row]


@inner
def _first_within(columns: Floats, start: int, stop: int, left: Floats) -> int:
    """The first of these rows that needs no more than is left, or -1."""
    second, third = min(1, len(left) - 1), min(2, len(left) - 1)
    cost_left, second_left, third_left = left[0], left[second], left[third]
    for begin in range(start, stop, tuning.BLOCK):
        end, hopeful = min(begin + tuning.BLOCK, stop), 0
        # With no branch and unsigned indices, this loop compiles to vector instructions.
        for row in range(np.uint64(begin), np.uint64(end)):
            hopeful += (
                (columns[0, row] <= cost_left)
                & (columns[second, row] <= second_left)
                & (columns[third, row] <= third_left)
            )
        for row in range(begin, end if hopeful else begin):
            k = 0
            while k < len(left) and columns[k, row] <= left[k]:
                k += 1
            if k == len(left):
                return row
    return -1


@kernel
def find_witnesses(cells: Rows, partners: Partners, rest: Rows, limits: Floats, scratch: Floats, found: Ints) -> None:
    """For each cell, a partner with which it and some row of `rest` meet the limits of their count, or else -1."""
    own, is_index = cells.needs, len(partners.least) > 0
    left, witness_left = scratch[0], scratch[1]
    witness, witness_face, refused = -1, -1, -1
    for cell in range(len(cells.faces)):
        face = cells.faces[cell]
        # Neighbours in a list are alike, so what settled the last cell is tried first.
        served, hopeless = face == witness_face, is_index and refused >= 0 and face == cells.faces[refused]
        for k in range(len(left)):
            served &= own[cell, k] <= witness_left[k]
            hopeless &= own[cell, k] >= own[max(refused, 0), k]
        found[cell] = witness if served else -1
        if served or hopeless:
            continue
        for other in range(len(rest.faces)):
            for run in range(len(partners.faces)):
                count, hopeful = size_of(face | rest.faces[other] | partners.faces[run]), True
                for k in range(len(left)):
                    left[k] = limits[count, k] - rest.needs[other, k] - own[cell, k]
                    hopeful &= not is_index or partners.least[run, k] <= left[k]
                if not hopeful:
                    continue
                row = _first_within(partners.columns, partners.starts[run], partners.starts[run + 1], left)
                if row >= 0:
                    found[cell], witness, witness_face = row, row, face
                    for k in range(len(left)):
                        witness_left[k] = limits[count, k] - rest.needs[other, k] - partners.columns[k, row]
                    break
            if found[cell] >= 0:
                break
        if found[cell] < 0:
            refused = cell
