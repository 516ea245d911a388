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


class Sifted(NamedTuple):
    """Nodes of one count. They hold all of a node's solutions with no more materials and a cost below its cutoff."""

    leaves: list[Node]
    """What the LP could not rule out."""
    rest: list[Node]
    """What the allowance did not reach."""
    walking: float
    """The share of the allowed effort that was not spent on LPs."""


def sift(bounder: Bounder, node: Node, count: int, allowed: Allowance) -> Sifted:
    lp, hurdles, leaves = bounder.lp, bounder.hurdles, list[Node]()
    walk, lps, until = lp.walk_over(hurdles), min(allowed.lps, hurdles.capacity // 2), lp.effort + allowed.effort
    hurdles.make_room(lps)
    walk.begin(node.inside, node.outside, count - int(np.count_nonzero(node.inside)), bounder.front.cutoffs.item(count))
    unsolved = node._replace(fewest=count, most=count, used=None, clean=False)
    while lps and len(leaves) < allowed.leaves and walk.advance(until - lp.effort):
        lps -= 1
        if leaf := _try(bounder, walk, unsolved):
            leaves.append(leaf)
            walk.skip()
    lp.effort += walk.effort
    rest = [_part(unsolved, walk, depth) for depth in range(walk.depth + 1)]
    return Sifted(leaves, rest, walk.effort / allowed.effort)


def _try(bounder: Bounder, walk: Walk, node: Node) -> Node | None:
    """Solve for the walk's set. If that does not rule it out, it becomes a node, with the sets that add to it."""
    inside, count, cutoff = walk.inside(walk.depth), node.most, bounder.front.cutoffs.item
    answer, hurdle = bounder.lp.solve_among(inside, cutoff(count) + _BEYOND * abs(cutoff(count)))
    bounder.answered(Node(answer.bound, count, count, inside, ~inside), answer, rounding=True)
    if hurdle:
        bounder.hurdles.add(hurdle)
        if walk.heed_latest(cutoff(count)):
            return None
    leaf = _part(node, walk, walk.depth)
    if np.count_nonzero(inside) < count:
        return leaf
    return leaf._replace(bound=max(node.bound, answer.bound), used=answer.used)


def _part(node: Node, walk: Walk, depth: int) -> Node:
    inside = walk.inside(depth)
    return node._replace(inside=inside, outside=~(inside | walk.free(depth)))
