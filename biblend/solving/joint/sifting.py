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
    effort: float


def sift(bounder: Bounder, node: Node, count: int, allowed: Allowance) -> list[Node] | None:
    """Nodes of this count that hold all the node's solutions with no more materials and a cost below its cutoff.

    None if the allowance does not suffice. The hurdles and solutions that were found are kept even so.
    """
    lp, hurdles, leaves = bounder.lp, bounder.hurdles, list[Node]()
    walk, lps, until = lp.walk_over(hurdles), min(allowed.lps, hurdles.capacity // 2), lp.effort + allowed.effort
    hurdles.make_room(lps)
    walk.begin(node.inside, node.outside, count - int(np.count_nonzero(node.inside)), bounder.front.cutoffs.item(count))
    while walk.advance(until - lp.effort) and lps and len(leaves) < allowed.leaves:
        lps -= 1
        if leaf := _try(bounder, walk, node, count):
            leaves.append(leaf)
            walk.skip()
    lp.effort += walk.effort
    return leaves if walk.depth < 0 else None


def _try(bounder: Bounder, walk: Walk, node: Node, count: int) -> Node | None:
    """Solve for the walk's set. If that does not rule it out, it becomes a node, with the sets that add to it."""
    inside, cutoff = walk.inside, bounder.front.cutoffs.item
    answer, hurdle = bounder.lp.solve_among(inside, cutoff(count) + _BEYOND * abs(cutoff(count)))
    bounder.answered(Node(answer.bound, count, count, inside, ~inside), answer, rounding=True)
    if hurdle:
        bounder.hurdles.add(hurdle)
        if walk.heed_latest(cutoff(count)):
            return None
    leaf = Node(node.bound, count, count, inside, ~(inside | walk.free), node.on, node.off, node.ranges)
    if np.count_nonzero(inside) < count:
        return leaf
    return leaf._replace(bound=max(node.bound, answer.bound), used=answer.used)
