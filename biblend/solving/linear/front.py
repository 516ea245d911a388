"""What the search of a linear problem knows: the best solutions, the open nodes, and the bounds that follow."""

from __future__ import annotations

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from biblend.base.aliases import Flags, Floats
from biblend.problem.evaluate import breaches, material_count
from biblend.problem.model import Problem
from biblend.result.gap import cost_floor


class Node(NamedTuple):
    """The solutions, for the counts from `fewest` to `most`, that use every material inside and none outside."""

    bound: float
    fewest: int
    most: int
    inside: Flags
    outside: Flags
    on: tuple[int, ...] = ()  # fractions that are used, numbered through [product, material]
    off: tuple[int, ...] = ()
    point: tuple[np.ndarray, Floats] | None = None  # where its LP ended: the fractions above 0, and their values


class Front:
    """Entry p of each array is for at most p materials. The largest count has nodes of its own."""

    def __init__(self, problem: Problem, gap: float) -> None:
        self._problem, self._gap = problem, 0.99 * gap
        self.top = len(problem.materials)
        self.costs = np.full(self.top + 1, np.inf)
        self.cutoffs = self.costs.copy()
        """A bound this high needs no more work."""
        self.bounds = np.full(self.top + 1, problem.objective.trivial_bound)
        self.bounds[0] = np.inf
        self._closed = self.costs.copy()
        self._best: dict[int, Floats] = {}
        self._queues: dict[int, list[tuple[float, int, Node]]] = {}
        """By `fewest`, the least bound first, and of equals the latest."""
        self._serial = itertools.count(0, -1)

    @property
    def solutions(self) -> list[Floats]:
        return [self._best[count] for count in sorted(self._best) if self.costs[count] < self.costs[count - 1]]

    def offer(self, solution: Floats) -> None:
        count, cost = material_count(solution), self._problem.objective.score(solution)
        if cost < self.costs[count] and not breaches(self._problem, solution):
            self._best[count] = solution
            beaten = (self.costs > cost) & (np.arange(self.top + 1) >= count)
            self.costs[beaten] = cost
            self.cutoffs[beaten] = cost - self._gap * max(abs(cost), cost_floor(self._problem, solution))

    def close(self, bound: float, fewest: int, most: int) -> None:
        """A part of these counts needs no more work, or can take none, and keeps this bound."""
        closed = self._closed[fewest : most + 1]
        np.minimum(closed, bound, out=closed)

    def narrowed(self, node: Node) -> Node | None:
        """The node without the largest counts, where it is beaten; None if that is all of them."""
        counts = slice(node.fewest, node.most + 1)
        still_open = np.flatnonzero(np.maximum(self.bounds[counts], node.bound) < self.cutoffs[counts])
        most = node.fewest + (int(still_open[-1]) if len(still_open) else -1)
        if most == node.most:
            return node if len(still_open) else None
        self.close(node.bound, most + 1, node.most)
        return node._replace(most=most) if len(still_open) else None

    def put(self, node: Node) -> None:
        heapq.heappush(self._queues.setdefault(node.fewest, []), (node.bound, next(self._serial), node))

    def take(self, count: int) -> Node:
        """The node that holds this count's bound down."""
        fewest = count
        if count < self.top:
            fewest = min((queue[0][:2], fewest) for fewest, queue in self._queues.items() if fewest <= count)[1]
        node = heapq.heappop(self._queues[fewest])[2]
        if not self._queues[fewest]:
            del self._queues[fewest]
        return node

    def update_bounds(self) -> list[int]:
        """Call it only when every node is closed or queued. Returns the counts that more work could advance."""
        waiting = np.full(self.top + 1, math.inf)
        for fewest, queue in self._queues.items():
            waiting[fewest] = queue[0][0]
        np.minimum.accumulate(waiting[:-1], out=waiting[:-1])
        least = np.minimum(waiting, self._closed)
        np.maximum(self.bounds, np.maximum.accumulate(least[::-1])[::-1], out=self.bounds)
        return np.flatnonzero(np.maximum(self.bounds, waiting) < self.cutoffs).tolist()
