"""Reducing rows, and sums of rows, to those that no other on their face dominates."""

from __future__ import annotations

from typing import NamedTuple

from biblend.base.aliases import Floats, Ints
from biblend.covering.kernels.room import OUT_OF_GROUP, fits_group
from biblend.numerics.faces import (
    Face,
)
from biblend.numerics.jit import inner, kernel

USED, FREE = range(2)


class Rows(NamedTuple):
    """Cells or vertices as the other products see them, or sums of those of several products."""

    faces: Ints
    needs: Floats


class Undominated(NamedTuple):
    """A chain of rows per face, and one of free rows, whose face is -1. The last row is working space."""

    faces: Ints
    needs: Floats
    origins: Ints
    following: Ints
    first: Ints  # per face
    state: Ints
    compared: int  # how many needs, from the first, dominance goes by


@inner
def _is_dominated(kept: Undominated, face: Face, new: int) -> tuple[bool, int]:
    """Whether a row of the face dominates row `new`, and how many were compared. Frees those that it dominates."""
    needs, following = kept.needs, kept.following
    row, before, compared = kept.first[face], -1, 0
    while row >= 0:
        compared += 1
        at_most, at_least = True, True
        for k in range(kept.compared):
            at_most &= needs[row, k] <= needs[new, k]
            at_least &= needs[row, k] >= needs[new, k]
        after = following[row]
        if at_most:
            if before >= 0:  # Neighbours in a list are alike, so this row is tried first next time.
                following[before], following[row], kept.first[face] = after, kept.first[face], row
            return True, compared
        if at_least:
            if before >= 0:
                following[before] = after
            else:
                kept.first[face] = after
            kept.faces[row], following[row], kept.state[FREE] = -1, kept.state[FREE], row
        else:
            before = row
        row = after
    return False, compared


@inner
def _fits_some_group(room: Floats, face: Face, needs: Floats, priced: int) -> bool:
    """Also forgets the priced costs of the other groups, so that they keep no row from being dominated."""
    fitting = False
    for group in range(room.shape[1]):
        if fits_group(room, face, group, needs):
            fitting = True
        elif priced:
            needs[len(needs) - priced + group] = OUT_OF_GROUP
    return fitting


@kernel
def add_sums(kept: Undominated, first: Rows, second: Rows, room: Floats, priced: int, pair: int, budget: int) -> int:
    """Take in the sums of a row of `first` and one of `second` that fit `room`, or all if that is empty.

    Pair p is rows divmod(p, len(second)), and p is the origin of its sum. Starts at `pair`, and returns where to go
    on once `kept` is full or about `budget` rows have been compared.
    """
    needs, count, new = kept.needs, len(second.faces), len(kept.faces) - 1
    for left in range(pair // count, len(first.faces)):
        for right in range(max(pair - left * count, 0), count):
            if budget <= 0 or kept.state[USED] == new:
                return left * count + right
            budget -= 2
            face = first.faces[left] | second.faces[right]
            for k in range(needs.shape[1]):
                needs[new, k] = min(first.needs[left, k] + second.needs[right, k], OUT_OF_GROUP)
            if len(room) and not _fits_some_group(room, face, needs[new], priced):
                continue
            dominated, compared = _is_dominated(kept, face, new)
            budget -= compared
            if dominated:
                continue
            row = kept.state[FREE]
            if row >= 0:
                kept.state[FREE] = kept.following[row]
            else:
                row = kept.state[USED]
                kept.state[USED] += 1
            kept.faces[row], kept.origins[row] = face, left * count + right
            kept.following[row], kept.first[face] = kept.first[face], row
            for k in range(needs.shape[1]):
                needs[row, k] = needs[new, k]
    return len(first.faces) * count
