"""What a cell is checked against in phase 2: a whole list in a scan, or only the undominated rows in an index."""

from __future__ import annotations

import copy
import itertools

import numpy as np

from biblend.base.aliases import Floats, Ints
from biblend.covering.kernels.dominance import Rows
from biblend.covering.kernels.witnesses import Partners, find_witnesses
from biblend.covering.ledger import Ledger
from biblend.covering.rows import COMPARISONS_PER_PAUSE, Pause, at_most, nothing, undominated_sums

# Tuning.
_INDEX_RUN = 32
_BOUND_ROWS = 300
_REST_ROWS, _LEAST_REST_ROWS = 9000, 50

# The cost model.
_LOOKS_PER_COMPARISON = 8  # runs of an index that are looked at in the time that two rows are compared


def most_rows(products: int) -> int:
    """The sum over all products but a cell's own and its partner's is rounded down to about this many rows."""
    return max(_REST_ROWS // products**2, _LEAST_REST_ROWS)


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


class _TooDear(Exception):
    pass


class Others:
    """For each product, the undominated rows of the others, added up and reduced one product at a time."""

    def __init__(self, ledger: Ledger, rows: list[Rows], limits: Floats, pause: Pause) -> None:
        self._ledger, self._rows, self._limits, self._pause = ledger, rows, limits, pause
        self._least = np.array([ledger.least_of(*own) for own in rows])
        self._sums: dict[tuple[int, ...], Rows] = {(): nothing(ledger)}

    def partner(self, product: int) -> int:
        """The product whose list a scan goes through."""
        return product + 1 if product + 1 < len(self._rows) else product - 1

    def rest(self, product: int) -> Rows:
        """The sum over all but the product and its partner. Sums of the first and of the last products are reused."""
        low = min(product, len(self._rows) - 2)
        before, after = tuple(range(low)), tuple(range(len(self._rows) - 1, low + 1, -1))
        if not (before and after):
            return self._chain(before + after)
        return self._coarse(self._add(self._chain(before), self._chain(after), before + after))

    def index(self, product: int, cells: int) -> tuple[Partners, Rows]:
        """An index for so many cells of one of three products or more, and the rows to add to each of its own.

        With many scarce materials hardly a sum is dominated. Reducing them is given up once it has cost as much as
        adding them at each look-up would, which finds the same witnesses.
        """
        rest, partners = self.rest(product), self._rows[self.partner(product)]
        looks = cells * len(rest.faces) * len(partners.faces) / _INDEX_RUN
        allowed = looks / _LOOKS_PER_COMPARISON / COMPARISONS_PER_PAUSE
        steps = itertools.count(1)

        def pause() -> None:
            self._pause()
            if next(steps) > allowed:
                raise _TooDear

        room = self._room(tuple(j for j in range(len(self._rows)) if j != product))
        try:
            return index_of(undominated_sums(self._ledger, rest, partners, room, pause)[0]), nothing(self._ledger)
        except _TooDear:
            return index_of(partners), rest

    def cost_bounds(self) -> Floats:
        """Per count from 1, a lower bound on the cost of cells that together meet the limits."""
        ledger, products = self._ledger, tuple(range(len(self._rows)))
        others = self._rows[1] if len(products) > 1 else nothing(ledger)
        if len(products) > 2:
            first, second = (at_most(ledger, rows, _BOUND_ROWS, self._pause) for rows in (self.rest(0), others))
            others = self._add(first, second, products[1:])
        sums = undominated_sums(ledger, others, self._rows[0], self._room(products), self._pause, by_cost=True)[0]
        return ledger.least_cost_by_count(sums.faces, sums.needs[:, 0])

    def _chain(self, products: tuple[int, ...]) -> Rows:
        for end in range(1, len(products) + 1):
            if (part := products[:end]) not in self._sums:
                own = self._coarse(self._add(nothing(self._ledger), self._rows[part[-1]], part[-1:]))
                self._sums[part] = self._coarse(self._add(self._sums[part[:-1]], own, part)) if end > 1 else own
        return self._sums[products]

    def _add(self, first: Rows, second: Rows, products: tuple[int, ...]) -> Rows:
        self._pause()
        return undominated_sums(self._ledger, first, second, self._room(products), self._pause)[0]

    def _room(self, products: tuple[int, ...]) -> Floats:
        return self._ledger.room(self._least, list(products), self._limits, joint=False)

    def _coarse(self, rows: Rows) -> Rows:
        return at_most(self._ledger, rows, most_rows(len(self._rows)), self._pause)
