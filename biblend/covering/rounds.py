"""How far each round of phase 1 splits.

Vertex bounds take one round. Under LP bounds a cell can be dropped only as sharply as the other products are
bounded, so all lists shrink together, in rounds that each end with phase 2. Where lists are long, cheap rounds go ahead
and split only the cells that hold a product's bound down.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from biblend.base.aliases import Floats
from biblend.covering.state import RunState

# Tuning.
_ROUND_CELLS = 4000  # a round that may grow to this many cells costs about as much as starting one
_LEAST_RATIO, _GREATEST_RATIO = 1.2, 4.0
_SPARED_ROUND = 0.2  # this much of a round is rather added to the others
_WITHIN_SHARE = 0.25  # bounds that could gain less of what `within` gives away are not worth a round ahead
_LONG_LISTS = 500
_AHEAD_RATIO = 1.3
_AHEAD_SHARE = 0.6  # of the way from a product's bound to the priced cost of its best recipe


class Round(NamedTuple):
    accuracy: float
    urgent: Floats | None = None
    """[product, group]. If given, only cells with a priced cost below this are split."""


def rounds(state: RunState) -> Iterator[Round]:
    """Each is planned from the state that the one before has left, by counts alone, so every run plans the same."""
    ahead, ahead_cost = math.inf, 0
    dimension = max(len(state.ledger.problem.materials) - 1, 1)
    while state.ledger.priced:
        kept, reached = sum(cells.kept_count for cells in state.lists), min(state.reached, math.sqrt(2))
        ahead = min(ahead, reached)
        pays = kept > _LONG_LISTS and ahead > state.accuracy and ahead_cost < kept
        if pays and (urgent := _urgent(state)) is not None:
            ahead, before = max(ahead / _AHEAD_RATIO, state.accuracy), _evaluated(state)
            yield Round(ahead, urgent)
            ahead_cost = _evaluated(state) - before
            continue
        ratio = min(max((_ROUND_CELLS / max(kept, 1)) ** (1 / dimension), _LEAST_RATIO), _GREATEST_RATIO)
        left = math.ceil(math.log(reached / state.accuracy, ratio) - _SPARED_ROUND)
        if left <= 1 or not kept:
            break
        yield Round(reached * (state.accuracy / reached) ** (1 / left))
    yield Round(state.accuracy)


def _evaluated(state: RunState) -> int:
    return sum(counts["evaluated"] for counts in state.counters)


def _urgent(state: RunState) -> Floats | None:
    """None if no group of counts has more to gain from higher bounds than `within` gives away."""
    ledger, first = state.ledger, 1 + state.ledger.stocks
    least = np.full((len(state.lists), ledger.priced), math.inf)
    for own, cells in zip(least, state.lists, strict=True):
        for batch in cells.survivors():
            np.minimum(own, batch.needs[:, first:].min(axis=0), out=own)
    urgent = np.full_like(least, -math.inf)
    for count, solution in state.incumbents.solutions.items():
        group = ledger.group_of[count]
        needs = np.array([ledger.needs_at(product, recipe) for product, recipe in enumerate(solution)])
        shortfall = needs[:, first + group] - least[:, group]
        if shortfall.sum() > (_WITHIN_SHARE * ledger.within + state.gap) * abs(state.incumbents.best_cost[count]):
            urgent[:, group] = least[:, group] + _AHEAD_SHARE * shortfall
    return urgent if (urgent > least).any() else None
