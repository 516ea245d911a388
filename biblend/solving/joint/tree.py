"""Working through the nodes of a front: whose turn it is, and when to follow a node down to a recipe."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from biblend.base.aliases import Flags, StopReason
from biblend.result.outcome import Stopped
from biblend.solving.joint.bounding import Bounder
from biblend.solving.joint.branching import Brancher
from biblend.solving.joint.front import Node

_HUNTING_SHARE = 0.2  # of the effort may go to looking for recipes
_NODE_EFFORT, _TURN_EFFORT = 5e4, 2e6


class Tree:
    """`favourites` are the counts to settle first."""

    def __init__(
        self, bounder: Bounder, favourites: Sequence[int], should_stop: Callable[[], StopReason | None]
    ) -> None:
        self.bounder, self.brancher = bounder, Brancher(bounder)
        self._favourites, self._should_stop = favourites, should_stop
        self._turn, self._hunting_effort = 0, 0.0
        self.nodes = 0

    def whose_turn(self, is_open: Flags) -> int:
        """An open favourite gets every other turn, and the others share the rest. 0 if none is open."""
        front, self._turn = self.bounder.front, self._turn + 1
        favourite = next((count for count in self._favourites if is_open[count]), 0)
        if favourite and self._turn % 2:
            return favourite
        counts = np.flatnonzero(is_open)
        if is_open[front.top]:  # its bound will serve all that share its recipes
            counts = counts[(front.costs[counts] > front.costs[front.top]) | (counts == front.top)]
        if not len(counts):
            return 0
        return int(counts[self._turn // (2 if favourite else 1) % len(counts)])

    def advance(self, count: int) -> None:
        """One turn of a count."""
        lp, front = self.bounder.lp, self.bounder.front
        until = lp.effort + _TURN_EFFORT
        while lp.effort < until and (node := front.take(count)):
            self._follow(front.narrowed(node), count)

    def _follow(self, node: Node | None, count: int) -> None:
        """Split the node that holds a count's bound down. Now and then, follow its best children down to a recipe."""
        front, lp = self.bounder.front, self.bounder.lp
        hunting = self._hunting_effort <= _HUNTING_SHARE * lp.effort
        began = None
        while node:
            if reason := self._should_stop():
                raise Stopped(reason)
            self.nodes += 1
            lp.effort += _NODE_EFFORT
            children = self.brancher.split(parent := node, count)
            began = began or lp.effort
            fitting = [child for child in children if child.fewest <= count <= child.most] if hunting else []
            node = min(reversed(fitting), key=lambda child: child.bound, default=None)
            if node and (node.on, node.off, node.ranges) != (parent.on, parent.off, parent.ranges):
                node = None  # within products, rounding has been tried already
            for child in children:
                if child is not node:
                    front.put(child)
        self._hunting_effort += lp.effort - (began or lp.effort)
