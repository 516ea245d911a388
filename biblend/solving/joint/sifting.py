"""Settling one count of a node by its sets of materials: only a set that clears every hurdle so far gets an LP."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biblend.solving.joint.bounding import Bounder
from biblend.solving.joint.front import Node
from biblend.solving.joint.walks import Walk

# Tuning.
_BEYOND = 0.05  # of the cutoff: an LP that goes on past it gives a higher hurdle


class Allowance(NamedTuple):
    lps: int
    leaves: int
    walking: float  # effort


class Sifter:
    def __init__(self, bounder: Bounder) -> None:
        self._bounder = bounder
        self.spent = 0.0
        """The largest share of an allowance that the last call took."""

    def sift(self, node: Node, count: int, allowed: Allowance) -> list[Node] | None:
        """Nodes of this count that hold all the node's solutions with no more materials and a cost below its cutoff.

        None if the allowance does not suffice. The hurdles and solutions that were found are kept even so.
        """
        bounder, lp, leaves = self._bounder, self._bounder.lp, list[Node]()
        walk, lps, cutoff = lp.walk_over(bounder.hurdles), 0, bounder.front.cutoffs.item
        most_lps, began = min(allowed.lps, bounder.hurdles.capacity // 2), walk.effort
        bounder.hurdles.make_room(most_lps)
        walk.begin(node.inside, node.outside, count - int(np.count_nonzero(node.inside)), cutoff(count))
        while walk.advance(began + allowed.walking) and lps < most_lps and len(leaves) < allowed.leaves:
            lps += 1
            if leaf := self._try(walk, node, count):
                leaves.append(leaf)
                walk.skip()
        lp.effort += walk.effort - began
        self.spent = max(lps / most_lps, len(leaves) / allowed.leaves, (walk.effort - began) / allowed.walking)
        return leaves if walk.depth < 0 else None

    def _try(self, walk: Walk, node: Node, count: int) -> Node | None:
        """Solve for the walk's set. If that rules nothing out, the sets from there on become a node."""
        bounder, inside = self._bounder, walk.inside
        cutoff = bounder.front.cutoffs.item(count)
        answer, hurdle = bounder.lp.solve_among(inside, cutoff + _BEYOND * abs(cutoff))
        alone = bounder.answered(Node(answer.bound, count, count, inside, ~inside), answer, rounding=True)
        if hurdle:
            bounder.hurdles.add(hurdle)
            if walk.heed_latest(bounder.front.cutoffs.item(count)):
                return None
        leaf = Node(node.bound, count, count, inside, ~(inside | walk.free), node.on, node.off, node.ranges)
        if np.count_nonzero(inside) < count:
            return leaf
        return leaf._replace(bound=max(node.bound, alone.bound), used=alone.used)
