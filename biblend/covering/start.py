"""Where a run starts: from whole faces, from the survivors of another run, or from where it was stopped."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from biblend.covering.cells import Cells, roots
from biblend.covering.incumbents import Incumbents
from biblend.covering.ledger import Ledger
from biblend.covering.lists import CellList
from biblend.covering.prices import priced_ledger
from biblend.covering.state import RunState
from biblend.problem.model import Problem
from biblend.result.model import Result, score_bounds


def first_state(
    problem: Problem, accuracy: float, within: float, gap: float, front: Result | None, earlier: RunState | None
) -> RunState:
    """`front` is that of `solve`, under LP bounds. The seeds are the kept cells of `earlier`, if that is given."""
    ledger = priced_ledger(front, within) if front else Ledger.unpriced(problem, within)
    solutions = [point.fractions for point in front.front] if front else []
    bounds = score_bounds(problem, front.bounds) if front else np.full(len(problem.materials), -math.inf)
    counters: list[Counter[str]] = [Counter() for _ in problem.products]
    if earlier is None:
        lists = [CellList.of(roots(ledger, product)) for product in range(len(problem.products))]
        return RunState(ledger, accuracy, gap, Incumbents(ledger, solutions), lists, bounds, counters)

    lists = earlier.lists
    if not (
        np.array_equal(ledger.prices, earlier.ledger.prices) and (ledger.group_of == earlier.ledger.group_of).all()
    ):
        lists = [
            replace(cells, batches=_Repriced(cells.batches, ledger, product), stored=None)
            for product, cells in enumerate(lists)
        ]
    incumbents = Incumbents(ledger, [*earlier.incumbents.solutions.values(), *solutions])
    bounds = np.maximum(bounds, earlier.bounds)
    return RunState(ledger, accuracy, gap, incumbents, lists, bounds, counters, earlier.reached)


class _Repriced(Sequence[Cells]):
    """Cells of a run under other prices. Their priced costs fall back to those of their vertices."""

    def __init__(self, batches: Sequence[Cells], ledger: Ledger, product: int) -> None:
        self._batches, self._ledger, self._product = batches, ledger, product

    def __len__(self) -> int:
        return len(self._batches)

    def __getitem__(self, number: Any) -> Any:
        cells, shared = self._batches[number], 1 + self._ledger.stocks
        needs = cells.vertex_needs(self._ledger, self._product)
        needs[:, :shared] = cells.needs[:, :shared]
        return cells._replace(needs=needs)
