"""Solving nodes: their boxes, their bounds, and the solutions that turn up on the way."""

from __future__ import annotations

import math

import numpy as np

from biblend.base.aliases import Flags, Floats
from biblend.solving.joint.front import Front, Node
from biblend.solving.joint.model import FractionModel
from biblend.solving.joint.relaxation import Answer, Box, Relaxation, Sharper

_ROUNDING_SHARE = 0.15  # of the effort may go to rounding points that are not quite solutions


class Bounder:
    def __init__(self, model: FractionModel, lp: Relaxation, front: Front) -> None:
        self.model, self.lp, self.front = model, lp, front
        self._plain = not model.required.any()
        self._rounding_effort = 0.0

    def box(self, node: Node) -> Box:
        model = self.model
        full = np.count_nonzero(node.inside) >= node.most
        low, high = model.least, model.ceiling * (node.inside if full else ~node.outside)
        if node.off:
            high.put(node.off, 0.0)
        if node.on or not self._plain:
            on = self.on(node)
            low = self.lp.present * on
            high *= on | (on.sum(axis=1) < model.max_materials)[:, None]
        return Box(low, high, node.ranges)

    def on(self, node: Node) -> Flags:
        on = self.model.required.copy()
        on.put(node.on, True)
        return on

    def solved(self, node: Node) -> Node:
        return self.answered(node, self.lp.solve(self.box(node), self.front.cutoffs[node.fewest]))

    def answered(self, node: Node, answer: Answer) -> Node:
        """The node with what its LP gave. A point that could be the best for its own count is followed up."""
        bound, used, front = max(node.bound, answer.bound), answer.used, self.front
        if used is not None and bound < front.cutoffs[np.count_nonzero(used)]:
            if answer.clean and answer.fractions is not None:
                front.offer(answer.fractions)
            elif answer.clean or self._rounding_effort <= _ROUNDING_SHARE * self.lp.effort:
                self.round(node, used)
        return Node(bound, *node[1:-2], used, answer.clean)

    def sharpen(self, node: Node, box: Box, seeking: bool) -> Sharper:
        def offer(solution: Floats) -> float:
            self.front.offer(solution)
            return float(self.front.cutoffs[node.fewest])

        room, enough = node.most - int(np.count_nonzero(node.inside)), self.front.cutoffs[node.fewest]
        return self.lp.sharpen(box, node.inside, room, enough, offer if seeking else None)

    def sharpened_if_close(self, node: Node) -> Node:
        import os

        cut = self.front.cutoffs[node.fewest]
        if not node.clean and node.bound + float(os.environ.get("G", 0)) * abs(node.bound) > cut:
            return node._replace(bound=max(node.bound, self.sharpen(node, self.box(node), False).bound))
        return node

    def round(self, node: Node, materials: Flags) -> None:
        """Look for a solution of the node among these materials."""
        box, began = self.box(node), self.lp.effort
        enough = self.front.costs[np.count_nonzero(materials)]
        if (solution := self.lp.recipe(box._replace(high=box.high * materials), enough)) is not None:
            self.front.offer(solution)
        self._rounding_effort += self.lp.effort - began

    def without(self, node: Node, dropped: Flags) -> list[Node]:
        """The node without each row of materials. It ends once more are beaten than the node has room for."""
        room = node.most - np.count_nonzero(node.inside)
        answers = self.lp.probe(self.box(node), dropped, self.front.cutoffs[node.fewest], room)
        return [
            self.answered(node._replace(outside=node.outside | materials), answer)
            for materials, answer in zip(dropped, answers, strict=False)
        ]

    def with_one_more(self, node: Node, most_tries: float = math.inf) -> tuple[list[Node], float]:
        """For a node with room for one more material: a solved node for each candidate, and a bound for all others.

        The proof for one candidate mostly rules out several more.
        """
        box, count, cutoffs = self.box(node), node.most, self.front.cutoffs
        children: list[Node] = []
        waiting = np.flatnonzero(box.high.any(axis=0) & ~node.inside)
        bounds = np.full(len(waiting), node.bound)
        answer = self.lp.solve(box._replace(high=box.high * node.inside), cutoffs[count])
        self.answered(node, answer)
        while len(children) < len(waiting):
            if answer.with_one_more:
                np.maximum(bounds, answer.with_one_more()[waiting], out=bounds)
            place = bounds.argmin()
            if bounds[place] >= cutoffs[count] or len(children) >= most_tries:
                return children, float(bounds[place])
            child = using(node, int(waiting[place]))._replace(bound=float(bounds[place]))
            bounds[place], answer = np.inf, self.lp.solve(self.box(child), cutoffs[count])
            children.append(self.answered(child, answer))
        return children, math.inf


def using(node: Node, i: int) -> Node:
    inside = node.inside.copy()
    inside[i] = True
    return Node(node.bound, max(node.fewest, int(np.count_nonzero(inside))), node.most, inside, *node[4:])
