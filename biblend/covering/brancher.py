"""Phase 1 as a worker sees it: take a shard of one product's work list, work on it briefly, and hand all of it back.

Only vertices stay on the worker, as a cache. So a worker that dies loses one short step and nothing else.
"""

from __future__ import annotations

from collections.abc import Mapping
from time import perf_counter
from typing import NamedTuple

import numpy as np

from biblend.base.aliases import Floats, Ints
from biblend.covering.cells import Cells, VertexPool, floors
from biblend.covering.incumbents import Recipes
from biblend.covering.kernels.bernstein import CellLP
from biblend.covering.kernels.branch import ALL_SPHERES, CELL_LP, LINEAR_TEST, ONE_SPHERE, Pile, Rules, branch
from biblend.covering.kernels.dominance import Rows
from biblend.covering.kernels.needs import NeedModel
from biblend.covering.kernels.room import lower_least
from biblend.covering.kernels.vertices import JUDGED, Flags, Shape, Verdicts
from biblend.covering.ledger import Ledger
from biblend.covering.product_sides import sides_and_bends
from biblend.covering.rows import undominated
from biblend.numerics.faces import FACE
from biblend.numerics.lp import make_lp
from biblend.runtime.interface import SharedBounds

# Tuning.
_CACHED_VERTICES = 2**19  # on one worker, over all products
_DEEPEST_DIVE = 1024
_CALL_SECONDS = 0.005  # of one kernel call, whose budget of cells is halved or doubled to fit
_LEAST_BUDGET, _FIRST_BUDGET, _MOST_BUDGET = 64, 1024, 32768
_WORK_PER_EXCHANGE = 30  # times as long as the exchange of bounds took


class Shard(NamedTuple):
    """Part of a work list, Λ, as a stack: the last cell comes next."""

    cells: Cells
    share: Floats
    tested: Flags

    def select(self, rows: Ints) -> Shard:
        return Shard(self.cells.select(rows), self.share[rows], self.tested[rows])


class Order(NamedTuple):
    accuracy: float
    urgent: Floats
    seconds: float
    bounds: Mapping[str, Floats]
    elsewhere: Floats | None
    """The least needs of the product's cells outside the shard, or None if bounds are to stay as they are."""


class Step(NamedTuple):
    """What became of a shard."""

    left: Shard
    finished: Cells
    recipes: Recipes
    tally: Ints
    vertices: int


class Brancher:
    def __init__(self, ledger: Ledger, index: int, bounds: SharedBounds, tests: int | None = None) -> None:
        self._ledger, self._index, self._bounds = ledger, index, bounds
        product, n = ledger.problem.products[index], len(ledger.problem.materials)
        published = LINEAR_TEST | ONE_SPHERE | ALL_SPHERES
        self._tests = published | (CELL_LP if ledger.priced else 0) if tests is None else tests
        self._sides, bend = sides_and_bends(ledger.problem, index)
        weights, curve = product.demand * ledger.weights[index], product.demand * ledger.curves[index]
        needs = NeedModel(weights, curve, ledger.is_cost.copy(), ledger.quantum.copy(), np.zeros((n, n)))
        self._shape = Shape(floors(product), product.high.copy(), needs, bend, np.empty((4 + n, n)))
        columns, rows = n * (n + 1) // 2, n + len(bend) + ledger.stocks
        objectives = [0, *range(1 + ledger.stocks, ledger.width)]
        same_as = [next(k for k in objectives if (weights[k] == weights[own]).all()) for own in objectives[1:]]
        lp = make_lp(columns, rows)
        self._space = CellLP(lp, np.empty((rows, columns)), np.empty((n, n)), np.array(same_as, np.int64))
        self._budget = _FIRST_BUDGET
        # Large arrays are reused: a dask worker hands freed memory back at once, and pays to have it again.
        self._pool, self._exported, self._finished = VertexPool(n), VertexPool(n), self._pile(0)
        self._verdicts = Verdicts(np.empty((0, ledger.width)), np.empty(0), np.empty(0, np.int64), np.empty(0, bool))

    def work(self, shard: Shard, order: Order) -> Step:
        began = perf_counter()
        if len(self._pool) * len(self._ledger.problem.products) > _CACHED_VERTICES:
            self._pool.clear()
        judged, tally = int(self._pool.set.size[JUDGED]), np.zeros(5, np.int64)
        stack = self._pile(shard.cells.count + _DEEPEST_DIVE)
        size = stack.size[0] = shard.cells.count
        stack.faces[:size], stack.needs[:size] = shard.cells.faces, shard.cells.needs
        stack.corners[:size] = self._pool.take(shard.cells)
        stack.share[:size], stack.tested[:size] = shard.share, shard.tested

        self._finished.size[0] = 0
        known, elsewhere = self._bounds.exchange(**order.bounds), order.elsewhere
        rules, next_exchange = self._rules(order, order.bounds), began
        while True:
            new = self._branch(stack, rules, tally)
            now = perf_counter()
            if not 0 < stack.size[0] < len(stack.faces) or now > began + order.seconds:
                break
            if elsewhere is not None:
                elsewhere = np.minimum(elsewhere, self._ledger.least_of(*new))
                if now >= next_exchange:
                    least = np.array(known["least"])
                    least[self._index] = elsewhere
                    lower_least(least[self._index], stack.faces[: stack.size[0]], stack.needs[: stack.size[0]])
                    known = self._bounds.exchange(least=least)
                    rules = self._rules(order, known)
                    next_exchange = now + _WORK_PER_EXCHANGE * (perf_counter() - now)

        finished = self._cells(self._finished).detached(self._exported)
        size = stack.size[0]
        return Step(
            Shard(self._cells(stack).detached(), stack.share[:size], stack.tested[:size]),
            finished._replace(faces=finished.faces.copy(), needs=finished.needs.copy()),
            self._recipes_since(judged),
            tally,
            int(self._pool.set.size[JUDGED]) - judged,
        )

    def _rules(self, order: Order, known: Mapping[str, Floats]) -> Rules:
        ledger = self._ledger
        room = ledger.room(known["least"], [self._index], ledger.limits(known["best_cost"]), joint=ledger.priced > 0)
        return Rules(order.accuracy, self._tests, ledger.stocks, room, order.urgent)

    def _branch(self, stack: Pile, rules: Rules, tally: Ints) -> Rows:
        """One kernel call, sized to last a few milliseconds. Returns the cells that it finished."""
        began, budget = perf_counter(), self._budget
        self._pool.reserve(budget)
        vertices, finished, before = self._pool.set, self._finished, self._finished.size[0]
        if before + budget > len(finished.faces):
            earlier, finished = finished, self._pile(2 * (before + budget))
            finished.faces[:before], finished.corners[:before] = earlier.faces[:before], earlier.corners[:before]
            finished.needs[:before], finished.size[0] = earlier.needs[:before], before
            self._finished = finished
        if len(self._verdicts.radius) < len(vertices.faces):
            judged, old = vertices.size[JUDGED], self._verdicts
            self._verdicts = Verdicts._make(np.empty((len(vertices.faces), *a.shape[1:]), a.dtype) for a in old)
            for new_part, old_part in zip(self._verdicts, old, strict=True):
                new_part[:judged] = old_part[:judged]
        branch(stack, finished, vertices, self._verdicts, self._shape, self._sides, self._space, rules, budget, tally)
        if stack.size[0]:
            slow = perf_counter() - began > _CALL_SECONDS
            self._budget = max(budget // 2, _LEAST_BUDGET) if slow else min(2 * budget, _MOST_BUDGET)
        return Rows(finished.faces[before : finished.size[0]], finished.needs[before : finished.size[0]])

    def _recipes_since(self, judged: int) -> Recipes:
        vertices = self._pool.set
        new = judged + np.flatnonzero(self._verdicts.feasible[judged : vertices.size[JUDGED]])
        rows, origins = undominated(self._ledger, Rows(vertices.faces[new], self._verdicts.needs[new]))
        return Recipes(rows, vertices.points[new[origins]])

    def _pile(self, rows: int) -> Pile:
        corners = np.empty((rows, len(self._shape.floor)), np.int32)
        needs, size = np.empty((rows, self._ledger.width)), np.zeros(1, np.int64)
        return Pile(np.empty(rows, FACE), corners, needs, np.empty(rows), np.empty(rows, bool), size)

    def _cells(self, pile: Pile) -> Cells:
        size = pile.size[0]
        return Cells(pile.faces[:size], pile.corners[:size], pile.needs[:size], self._pool.points)
