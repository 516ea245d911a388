"""What a cell is checked against in phase 2: a whole list in a scan, or only the undominated rows in an index."""

from __future__ import annotations

import copy

import numpy as np

from biblend.kernels.cover.dominance import Rows
from biblend.kernels.cover.witnesses import Partners, find_witnesses
from biblend.kernels.jit import Floats, Ints
from biblend.regions.ledger import Ledger
from biblend.regions.rows import Pause, at_most, nothing, undominated_sums

_INDEX_RUN = 32


def most_rows(products: int) -> int:
    """The sum over all products but a cell's own and its partner's is rounded down to about this many rows."""
    return max(9000 // products**2, 50)


def scan_of(rows: Rows) -> Partners:
    starts = np.flatnonzero(np.diff(rows.faces, prepend=-1, append=-1))
    least = np.empty((0, rows.needs.shape[1]))
    return Partners(rows.faces[starts[:-1]], starts, least, np.ascontiguousarray(rows.needs.T))


def index_of(rows: Rows) -> Partners:
    if not len(rows.faces):
        return scan_of(rows)
    order = np.lexsort((rows.needs[:, 0], rows.faces))
    faces, needs = rows.faces[order], rows.needs[order]
    starts = np.flatnonzero((np.diff(faces, prepend=-1) != 0) | (np.arange(len(faces)) % _INDEX_RUN == 0))
    least = np.minimum.reduceat(needs, starts)
    return Partners(faces[starts], np.append(starts, len(faces)), least, np.ascontiguousarray(needs.T))


def local_copy(partners: Partners) -> Partners:
    """Run on a worker, so that the pages are first touched on its NUMA node."""
    return copy.deepcopy(partners)


class Matcher:
    """Lives on a worker, and finds witnesses for the cells that it is sent."""

    def __init__(self, partners: Partners, rest: Rows, limits: Floats) -> None:
        self._partners, self._rest, self._limits = partners, rest, limits

    def witnesses(self, cells: Rows) -> Ints:
        found = np.empty(len(cells.faces), np.int64)
        # Padded, so that no two threads write to one cache line.
        scratch = np.empty((34, self._limits.shape[1]))[16:18]
        find_witnesses(cells, self._partners, self._rest, self._limits, scratch, found)
        return found


class Others:
    """For each product, the undominated rows of the others, added up and reduced one product at a time."""

    def __init__(self, ledger: Ledger, rows: list[Rows], limits: Floats, pause: Pause) -> None:
        self._ledger, self._rows, self._limits, self._pause = ledger, rows, limits, pause
        self._least = np.array([ledger.least_of(*own) for own in rows])
        self._sums: dict[tuple[int, ...], Rows] = {(): nothing(ledger)}

    def partner(self, product: int) -> int | None:
        """The product whose list a scan goes through."""
        count = len(self._rows)
        return None if count == 1 else product + 1 if product + 1 < count else product - 1

    def rest(self, product: int) -> Rows:
        """The sum over all but the product and its partner. Sums of the first and of the last products are reused."""
        low = min(product, len(self._rows) - 2)
        before, after = tuple(range(low)), tuple(range(len(self._rows) - 1, low + 1, -1))
        if len(self._rows) <= 2 or not (before and after):
            return self._chain(before + after if len(self._rows) > 2 else ())
        return self._coarse(self._add(self._chain(before), self._chain(after), before + after))

    def all_but(self, product: int) -> Rows:
        if (partner := self.partner(product)) is None:
            return nothing(self._ledger)
        if len(self._rows) == 2:
            return self._rows[partner]
        others = tuple(j for j in range(len(self._rows)) if j != product)
        return self._add(self.rest(product), self._rows[partner], others)

    def cost_bounds(self) -> Floats:
        """Per count from 1, the least cost of cells that together meet the limits."""
        sums = self._add(self.all_but(0), self._rows[0], tuple(range(len(self._rows))), by_cost=True)
        return self._ledger.least_cost_by_count(sums.faces, sums.needs[:, 0])

    def _chain(self, products: tuple[int, ...]) -> Rows:
        for end in range(1, len(products) + 1):
            if (part := products[:end]) not in self._sums:
                own = self._coarse(self._add(nothing(self._ledger), self._rows[part[-1]], part[-1:]))
                self._sums[part] = self._coarse(self._add(self._sums[part[:-1]], own, part)) if end > 1 else own
        return self._sums[products]

    def _add(self, first: Rows, second: Rows, products: tuple[int, ...], by_cost: bool = False) -> Rows:
        self._pause()
        room = self._ledger.room(self._least, list(products), self._limits, joint=False)
        return undominated_sums(self._ledger, first, second, room, self._pause, by_cost)[0]

    def _coarse(self, rows: Rows) -> Rows:
        return at_most(self._ledger, rows, most_rows(len(self._rows)), self._pause)
