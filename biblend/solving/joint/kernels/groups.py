"""Limits on how many members of a group a product uses."""

from __future__ import annotations

import math

from biblend.numerics.jit import inner
from biblend.solving.joint.kernels.state import FLOOR, HIGH, LOW, NONE, PLACE, REDUCED, BlockLP


@inner
def group_flaw(lp: BlockLP, j: int) -> tuple[bool, int]:
    """Whether the point breaks a count; and the undecided member that is least missed, or cheapest to bring in."""
    for g in range(len(lp.members)):
        used = 0
        for i in range(lp.n):
            used += lp.members[g, i] and lp.point[j, i] > 0.0
        if lp.counts[j, g, LOW] <= used <= lp.counts[j, g, HIGH]:
            continue
        chosen, least, too_many = NONE, math.inf, used > lp.counts[j, g, HIGH]
        for i in range(lp.n):
            undecided = lp.members[g, i] and lp.box[j, LOW, i] == 0.0 < lp.box[j, HIGH, i]
            if undecided and too_many == (lp.point[j, i] > 0.0):
                place = lp.order[j, PLACE, i]
                price = (
                    lp.point[j, i] if too_many or place < 0 else lp.column[j, REDUCED, place] * lp.given[j, FLOOR, i]
                )
                if price < least:
                    chosen, least = i, price
        return True, chosen
    return False, NONE


@inner
def close_groups(lp: BlockLP, j: int) -> bool:
    """Leave out the rest of a full group, and take in all of one with none to spare. False if a count cannot hold."""
    box = lp.box[j]
    for g in range(len(lp.members)):
        present, allowed = 0, 0
        for i in range(lp.n):
            present += lp.members[g, i] and box[LOW, i] > 0.0
            allowed += lp.members[g, i] and box[HIGH, i] > 0.0
        if present > lp.counts[j, g, HIGH] or allowed < lp.counts[j, g, LOW]:
            return False
        for i in range(lp.n):
            if lp.members[g, i] and box[LOW, i] == 0.0 < box[HIGH, i]:
                if present == lp.counts[j, g, HIGH]:
                    box[HIGH, i] = 0.0
                elif allowed == lp.counts[j, g, LOW]:
                    box[LOW, i] = lp.given[j, FLOOR, i]
    return True
