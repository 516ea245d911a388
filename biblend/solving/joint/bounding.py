"""Solving nodes: their boxes, their bounds, and the solutions that turn up on the way."""

from __future__ import annotations

import numpy as np

from biblend.base.aliases import Flags, Floats
from biblend.solving.joint.front import Front, Node
from biblend.solving.joint.hurdles import Hurdles
from biblend.solving.joint.model import FractionModel
from biblend.solving.joint.relaxation import Answer, Box, Relaxation, Sharper

# Tuning.
_MOST_RISE, _MEMORY, _HOPE = 0.02, 0.1, 2.0
_ROUNDING_SHARE = 0.1  # of the effort may go to rounding points that are not quite solutions


class Bounder:
    def __init__(self, model: FractionModel, lp: Relaxation, front: Front) -> None:
        self.model, self.lp, self.front = model, lp, front
        self.hurdles = Hurdles(front.top)
        self._plain = not model.required.any()
        self._rounding_effort = self._usual_rise = 0.0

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
        if model.groups:
            high *= model.groups.still_allowed(self.on(node), high > 0)
        return Box(low, high, node.ranges)

    def on(self, node: Node) -> Flags:
        on = self.model.required.copy()
        on.put(node.on, True)
        return on

    def solved(self, node: Node) -> Node:
        return self.answered(node, self.lp.solve(self.box(node), self.front.cutoffs[node.fewest]))

    def answered(self, node: Node, answer: Answer, rounding: bool = False) -> Node:
        """The node with what its LP gave. A point that could be the best for its own count is followed up."""
        bound, used = max(node.bound, answer.bound), answer.used
        if used is not None and bound < self.front.cutoffs.item(answer.used_count):
            if answer.clean and answer.fractions is not None:
                self.front.offer(answer.solution)
            elif answer.clean or rounding or self._rounding_effort <= _ROUNDING_SHARE * self.lp.effort:
                self.round(node, used, answer.fractions)
        return Node(bound, *node[1:-2], used, answer.clean)

    def sharpen(self, node: Node, box: Box, seeking: bool) -> Sharper:
        def offer(solution: Floats) -> float:
            self.front.offer(solution)
            return float(self.front.cutoffs[node.fewest])

        room, enough = node.most - int(np.count_nonzero(node.inside)), self.front.cutoffs[node.fewest]
        sharper = self.lp.sharpen(box, node.inside, room, enough, offer if seeking else None)
        if seeking and not (node.on or node.off or node.ranges) and node.bound:
            rise = min(max(sharper.bound - node.bound, 0.0) / abs(node.bound), _MOST_RISE)
            self._usual_rise += _MEMORY * (_HOPE * rise - self._usual_rise)
        return sharper

    def sharpened_if_close(self, node: Node) -> Node:
        """Where the products' own searches have lately raised bounds by about what this node lacks, try them first."""
        if node.clean or node.bound + self._usual_rise * abs(node.bound) <= self.front.cutoffs.item(node.fewest):
            return node
        return node._replace(bound=max(node.bound, self.sharpen(node, self.box(node), seeking=False).bound))

    def round(self, node: Node, materials: Flags, start: Floats | None) -> None:
        """Look for a solution of the node among these materials."""
        box, began = self.box(node), self.lp.effort
        enough = self.front.costs[np.count_nonzero(materials)]
        if (solution := self.lp.recipe(box._replace(high=box.high * materials), enough, start)) is not None:
            self.front.offer(solution)
        self._rounding_effort += self.lp.effort - began

    def without(self, node: Node, dropped: Flags) -> list[Node]:
        """The node without each row of materials. It ends once more are beaten than the node has room for."""
        room = node.most - int(np.count_nonzero(node.inside))
        answers = self.lp.probe(self.box(node), dropped, self.front.cutoffs.item(node.fewest), room)
        return [
            self.answered(Node(node.bound, node.fewest, node.most, node.inside, outside, *node[5:]), answer)
            for outside, answer in zip(dropped | node.outside, answers, strict=False)
        ]


def using(node: Node, i: int) -> Node:
    inside = node.inside.copy()
    inside[i] = True
    return Node(node.bound, max(node.fewest, int(np.count_nonzero(inside))), node.most, inside, *node[4:])
