"""What the search knows: the best solutions, the open nodes, and the bounds that follow."""

from __future__ import annotations

import heapq
import itertools
import math
from bisect import bisect_left
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from biblend.base.aliases import Flags, Floats
from biblend.problem.evaluate import material_count
from biblend.problem.model import Problem
from biblend.result.gap import cost_floor
from biblend.solving.joint.relaxation import Range


class Node(NamedTuple):
    """The solutions, for the counts from `fewest` to `most`, that use every material inside and none outside."""

    bound: float
    fewest: int
    most: int
    inside: Flags
    outside: Flags
    on: tuple[int, ...] = ()  # fractions that are used, numbered through [product, material]
    off: tuple[int, ...] = ()
    ranges: tuple[Range, ...] = ()
    used: Flags | None = None  # the materials at the point where its LP ended, once that is solved
    clean: bool = False  # that point is a solution


class Front:
    """Entry p of each array is for at most p materials. The largest count has nodes of its own."""

    def __init__(self, problem: Problem, gap: float, counts: range) -> None:
        self._problem, self._gap = problem, 0.99 * gap
        self.top = len(problem.materials)
        self.costs = np.full(self.top + 1, np.inf)
        self.cutoffs = self.costs.copy()
        """A bound this high needs no more work."""
        self.bounds = np.full(self.top + 1, problem.objective.trivial_bound)
        self.bounds[0] = np.inf
        self.closed = self.costs.copy()
        """The least bound among the nodes that were closed."""
        self.best: dict[int, Floats] = {}
        self.improvements = 0
        self._lent: list[Floats] = []
        self._asked = np.zeros(self.top + 1, bool)
        self._asked[counts.start : counts.stop] = True
        self._queues: dict[int, list[tuple[float, int, Node]]] = {}
        """By `fewest`, the least bound first, and of equals the latest."""
        self._serial = itertools.count(0, -1)

    @property
    def solutions(self) -> list[Floats]:
        return [self.best[count] for count in sorted(self.best) if self.costs[count] < self.costs[count - 1]]

    def best_within(self, count: int) -> Floats:
        return self.best[int((self.costs <= self.costs[count]).argmax())]

    def offer(self, solution: Floats) -> None:
        """It must have been checked."""
        count, cost = material_count(solution), self._problem.objective.score(solution)
        if cost < self.costs[count]:
            self.best[count], self.improvements = solution, self.improvements + 1
            beaten = (self.costs > cost) & (np.arange(self.top + 1) >= count)
            self.costs[beaten] = cost
            cutoff = cost - self._gap * max(abs(cost), cost_floor(self._problem, solution))
            self.cutoffs[beaten] = np.minimum(self.cutoffs[beaten], cutoff)  # a sifting relies on their never rising

    def close(self, bound: float, fewest: int, most: int) -> None:
        """A part of these counts needs no more work, or can take none, and keeps this bound."""
        if bound == math.inf:
            return
        if fewest == most:
            self.closed[most] = min(self.closed.item(most), bound)
        else:
            closed = self.closed[fewest : most + 1]
            np.minimum(closed, bound, out=closed)

    def narrowed(self, node: Node) -> Node | None:
        """The node without the largest counts, where it is beaten; None if that is all of them."""
        bound, fewest, most = node[:3]
        cutoff, proved = self.cutoffs.item, self.bounds.item
        if bound >= cutoff(fewest):
            most = fewest - 1
        elif most >= fewest and bound >= cutoff(most):
            most = bisect_left(range(most), True, lo=fewest, key=lambda count: bound >= cutoff(count)) - 1
        while most >= fewest and proved(most) >= cutoff(most):
            most -= 1
        if most < node.most:
            self.close(bound, most + 1, node.most)
        return None if most < fewest else node if most == node.most else Node(bound, fewest, most, *node[3:])

    def put(self, node: Node) -> None:
        heapq.heappush(self._queues.setdefault(node.fewest, []), (node.bound, next(self._serial), node))

    def take(self, count: int) -> Node | None:
        """The node that holds this count's bound down, unless that is beaten."""
        least, fewest = self.cutoffs.item(count), 0
        for own, queue in self._queues.items():
            if queue[0][0] < least and (own == count or own < count < self.top):
                least, fewest = queue[0][0], own
        if not fewest:
            return None
        node = heapq.heappop(self._queues[fewest])[2]
        if not self._queues[fewest]:
            del self._queues[fewest]
        return node

    def take_all(self) -> list[Node]:
        nodes = [entry[2] for queue in self._queues.values() for entry in queue]
        self._queues.clear()
        return nodes

    @property
    def queued(self) -> int:
        return sum(map(len, self._queues.values()))

    def lend(self, nodes: list[Node]) -> None:
        """They hold the bounds down until they are taken back, which must be in the same order."""
        self._lent.append(self._least((node.fewest, node.bound) for node in nodes))

    def take_back(self, nodes: list[Node], closed: Floats | None = None) -> None:
        """What has become of the oldest lot."""
        self._lent.pop(0)
        if closed is not None:
            np.minimum(self.closed, closed, out=self.closed)
        for node in nodes:
            if narrowed := self.narrowed(node):
                self.put(narrowed)

    def _least(self, bounds: Iterable[tuple[int, float]]) -> Floats:
        least = np.full(self.top + 1, math.inf)
        for fewest, bound in bounds:
            least[fewest] = min(least[fewest], bound)
        np.minimum.accumulate(least[:-1], out=least[:-1])
        return least

    def _waiting(self) -> Floats:
        return self._least((fewest, queue[0][0]) for fewest, queue in self._queues.items())

    def open_counts(self) -> Flags:
        """Those that work on the queued nodes could advance."""
        return (np.maximum(self.bounds, self._waiting()) < self.cutoffs) & self._asked

    def update_bounds(self) -> None:
        """Call it only when every node is closed, queued or lent."""
        least = np.minimum.reduce((self._waiting(), self.closed, *self._lent))
        np.maximum(self.bounds, np.maximum.accumulate(least[::-1])[::-1], out=self.bounds)
