"""Phase 2: a cell is kept only if cells of the other products exist with which it meets the best cost and the stock."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from biblend.base.aliases import Floats, Ints
from biblend.covering.crew import Crew
from biblend.covering.kernels.dominance import Rows
from biblend.covering.kernels.vertices import Flags
from biblend.covering.kernels.witnesses import Partners
from biblend.covering.ledger import Ledger
from biblend.covering.lists import CellList
from biblend.covering.options import Form
from biblend.covering.partners import Matcher, Others, index_of, local_copy, scan_of
from biblend.covering.rows import joined, no_rows, nothing, undominated

# The cost model.
_COMPARISONS_PER_CALL = 3e8  # at the worst; about a tenth of a second
_COMPARISONS_PER_RUN = 16  # what it takes to start on a run of partners


class _Chunk(NamedTuple):
    product: int
    batch: int
    positions: Ints
    rows: Rows


class _Pass:
    """One list against the others. Its cells are tagged as verdicts come in, and deleted by `Combination`."""

    def __init__(self, partners: Partners, rest: Rows, chunks: Iterator[_Chunk], origins: Ints | None) -> None:
        self.partners, self.rest, self.chunks = partners, rest, chunks
        self.origins = origins
        """Each partner's position in its list, if witnesses are marked."""
        self.lost: deque[_Chunk] = deque()
        self.copies: dict[str, Partners] = {}

    def next_chunk(self) -> _Chunk | None:
        return self.lost.popleft() if self.lost else next(self.chunks, None)


class Combination:
    """Clears the `kept` flags of the cells that have no witness. Those cleared before an early end stay so."""

    def __init__(self, ledger: Ledger, lists: list[CellList], limits: Floats, form: Form, crew: Crew) -> None:
        self._ledger, self._lists, self._limits, self._form, self._crew = ledger, lists, limits, form, crew
        self._marked = [np.zeros(cells.listed, bool) for cells in lists]
        self._settled, self._total = 0, sum(cells.listed for cells in lists)

    @property
    def share_done(self) -> float:
        return self._settled / max(self._total, 1)

    def cost_bounds(self) -> Floats:
        """Per count from 1, the least cost of cells that together meet the limits."""
        return (self._others if len(self._lists) > 2 else self._others_now()).cost_bounds()

    @cached_property
    def _others(self) -> Others:
        return self._others_now()

    def _others_now(self) -> Others:
        rows = [self._undominated(product) for product in range(len(self._lists))]
        return Others(self._ledger, rows, self._limits, self._crew.pause)

    def _undominated(self, product: int) -> Rows:
        """Of the cells that are not deleted yet."""
        ledger, pause, cells = self._ledger, self._crew.pause, self._lists[product]
        reduced = no_rows(ledger)
        for batch in cells.survivors():
            pause()
            own = undominated(ledger, Rows(batch.faces, batch.needs), pause=pause)[0]
            reduced = undominated(ledger, joined([reduced, own]), pause=pause)[0] if len(reduced.faces) else own
        return reduced

    def run(self, watch: Callable[[], None]) -> None:
        """Raises `Stopped` if it must end early."""
        lengths = [cells.listed for cells in self._lists]
        order = sorted(range(len(lengths)), key=lengths.__getitem__, reverse=self._form.first == "long")
        for products in [order] if self._form.strategy == 1 else [[product] for product in order]:
            try:
                self._run_at_once(products, watch)
            finally:
                self._crew.dismiss()

    def _run_at_once(self, products: list[int], watch: Callable[[], None]) -> None:
        crew = self._crew
        team = max(1, len(crew.alive()) // len(products))
        passes = {product: self._pass(product, team) for product in products}
        turn = 0
        while True:
            crew.pause()
            watch()
            alive = crew.alive()
            # A second call waits behind the first, so that no worker idles through a round trip.
            for worker in crew.idle(depth=2):
                turn += 1
                own = products[alive.index(worker) % len(products) :: len(alive)] if worker in alive else []
                for product in own[turn % len(own) :] + own[: turn % len(own)] if own else []:
                    if (chunk := passes[product].next_chunk()) is not None:
                        self._send(worker, passes[product], chunk)
                        break
            if not crew.jobs:
                if not any(map(self._has_more, passes.values())):
                    return
                continue
            for _, chunk, found in crew.ended():
                if found is None:
                    passes[chunk.product].lost.append(chunk)
                else:
                    self._tag(passes[chunk.product], chunk, found)

    @staticmethod
    def _has_more(current: _Pass) -> bool:
        if (chunk := current.next_chunk()) is not None:
            current.lost.append(chunk)
        return chunk is not None

    def _pass(self, product: int, team: int) -> _Pass:
        count, origins = len(self._lists), None
        rest = nothing(self._ledger)
        if count == 1:
            partners = index_of(rest)
        elif self._form.method == "index" and count == 2:
            partners = index_of(self._undominated(1 - product))
        elif self._form.method == "index":
            partners, rest = self._others.index(product, self._lists[product].listed)
        elif count == 2:
            other = self._lists[1 - product]
            partners = scan_of(joined([no_rows(self._ledger), *(Rows(c.faces, c.needs) for c in other.survivors())]))
            origins = np.flatnonzero(np.concatenate([np.empty(0, bool), *other.kept]))
        else:
            # The rest may be rounded down, so a witness proves nothing about itself, and no deleted cell is left out.
            batches = self._lists[self._others.partner(product)].batches
            partners = scan_of(joined([no_rows(self._ledger), *(Rows(c.faces, c.needs) for c in batches)]))
            rest = self._others.rest(product)
        work = max(1, len(rest.faces) * (partners.columns.shape[1] + _COMPARISONS_PER_RUN * len(partners.faces)))
        return _Pass(partners, rest, self._chunks(product, team, max(1, int(_COMPARISONS_PER_CALL / work))), origins)

    def _chunks(self, product: int, team: int, size: int) -> Iterator[_Chunk]:
        """Stretch by stretch, the positions that are congruent modulo the number of workers."""
        cells, offset = self._lists[product], 0
        for number, batch in enumerate(cells.batches):
            marked: Flags = self._marked[product][offset : offset + batch.count]
            offset += batch.count
            for start in range(0, batch.count, size * team):
                stop = min(start + size * team, batch.count)
                for first in range(start, min(start + team, stop)):
                    part = slice(first, stop, team)
                    positions, faces, needs = np.arange(first, stop, team), batch.faces[part], batch.needs[part]
                    self._settled += len(positions)
                    if (done := marked[part]).any():
                        positions, faces, needs = positions[~done], faces[~done], needs[~done]
                    if len(positions):
                        rows = Rows(np.ascontiguousarray(faces), np.ascontiguousarray(needs))
                        yield _Chunk(product, number, positions, rows)

    def _send(self, worker: int, current: _Pass, chunk: _Chunk) -> None:
        workers, partners = self._crew.workers, current.partners
        # Another process unpickles a copy of its own. Threads share one per node.
        if not workers.remote and len({workers.node(other) for other in workers.alive()}) > 1:
            if (node := workers.node(worker)) not in current.copies:
                current.copies[node] = workers.submit(worker, local_copy, partners).result()
            partners = current.copies[node]
        matcher = self._crew.hosted(worker, chunk.product, Matcher, partners, current.rest, self._limits)
        self._crew.start(worker, chunk, matcher.call("witnesses", chunk.rows))

    def _tag(self, current: _Pass, chunk: _Chunk, found: Ints) -> None:
        self._lists[chunk.product].kept[chunk.batch][chunk.positions] = found >= 0
        if current.origins is not None:
            self._marked[1 - chunk.product][current.origins[found[found >= 0]]] = True
