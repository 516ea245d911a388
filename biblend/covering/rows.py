"""Undominated rows. Of two on one face, the one that needs at least as much of everything is never a better partner."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from biblend.base.aliases import Floats, Ints
from biblend.covering.kernels.dominance import USED, Rows, Undominated, add_sums
from biblend.covering.ledger import Ledger
from biblend.numerics.faces import FACE, face_count

Pause = Callable[[], None]
"""Called between short steps. It raises `Stopped` if the work must end."""

# Tuning.
COMPARISONS_PER_PAUSE = 5_000_000
_FIRST_ROWS = 4096
_COARSER_BITS = range(28, 44)  # needs are rounded down to 2 ** bits quanta, until the rows are few enough

_ANY_ROOM = np.empty((0, 0, 0))


def no_rows(ledger: Ledger) -> Rows:
    return Rows(np.empty(0, FACE), np.empty((0, ledger.width)))


def nothing(ledger: Ledger) -> Rows:
    """The sum over no products."""
    return Rows(np.zeros(1, FACE), np.zeros((1, ledger.width)))


def joined(parts: list[Rows]) -> Rows:
    return Rows(*map(np.concatenate, zip(*parts, strict=True)))


def rows_at(rows: Rows, numbers: Ints) -> Rows:
    return Rows(rows.faces[numbers], rows.needs[numbers])


def undominated_sums(
    ledger: Ledger,
    first: Rows,
    second: Rows,
    room: Floats = _ANY_ROOM,
    pause: Pause = lambda: None,
    by_cost: bool = False,
) -> tuple[Rows, Ints]:
    """The undominated sums that fit `room`, and for each its row of `first` * len(second) + its row of `second`.

    `by_cost` keeps only the cheapest on each face.
    """
    pair, pairs = 0, len(first.faces) * len(second.faces)
    faces, origins, following = np.empty((3, min(pairs, _FIRST_ROWS) + 1), np.int64)
    heads = np.full(face_count(len(ledger.problem.materials)), -1)
    needs, compared = np.empty((len(faces), ledger.width)), 1 if by_cost else ledger.width
    kept = Undominated(faces, needs, origins, following, heads, np.array([0, -1]), compared)
    while pair < pairs:
        if kept.state[USED] == len(kept.faces) - 1:
            parts: tuple[Any, ...] = kept[:4]
            kept = Undominated._make([*(np.concatenate((part, part)) for part in parts), *kept[4:]])
        pair = add_sums(kept, first, second, room, ledger.priced, pair, COMPARISONS_PER_PAUSE)
        if pair < pairs:
            pause()
    rows = np.flatnonzero(kept.faces[: kept.state[USED]] >= 0)
    return Rows(kept.faces[rows], kept.needs[rows]), kept.origins[rows]


def undominated(ledger: Ledger, rows: Rows, room: Floats = _ANY_ROOM, pause: Pause = lambda: None) -> tuple[Rows, Ints]:
    """The undominated rows that fit `room`, and their numbers."""
    return undominated_sums(ledger, nothing(ledger), rows, room, pause)


def at_most(ledger: Ledger, rows: Rows, most: int, pause: Pause) -> Rows:
    """About `most` rows or fewer, of which one dominates each of these. They understate needs, so no cell is lost."""
    # What decides most stays exact: the priced costs, or the plain cost where there are none.
    rounded = slice(0, 1 + ledger.stocks) if ledger.priced else slice(1, None)
    for bits in _COARSER_BITS:
        if len(rows.faces) <= most:
            break
        needs, step = rows.needs.copy(), ledger.quantum[rounded] * 2.0**bits
        needs[:, rounded] = np.floor(needs[:, rounded] / step) * step
        rows = undominated(ledger, Rows(rows.faces, needs), pause=pause)[0]
    return rows
