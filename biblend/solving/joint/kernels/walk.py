"""The steps of `walks.PlainWalk`, compiled."""

from __future__ import annotations

from typing import NamedTuple

from biblend.base.aliases import Floats, Ints
from biblend.numerics.jit import inner, kernel
from biblend.numerics.lanes import LANES, counting, greatest, if_less, load, same, store, total
from biblend.solving.joint.kernels import tuning
from biblend.solving.joint.kernels.state import NONE


class Stack(NamedTuple):
    """As in `walks.Walk`, by depth."""

    gains: Floats
    lacks: Floats
    numbers: Ints
    lengths: Ints
    path: Ints
    chosen: Ints
    free: Floats
    offered: Floats  # working space


@inner
def _tightest(stack: Stack, depth: int, room: int) -> int:
    """Of `room` materials that clear a hurdle, one gains more than that share of its lack."""
    free, best, fewest = stack.free[depth], 0, len(stack.offered) + 1.0
    for place in range(stack.lengths[depth]):
        gains, share, helping = stack.gains[stack.numbers[depth, place]], stack.lacks[depth, place] / room, same(0.0)
        for c in range(0, len(free), LANES):
            helps = if_less(share, load(gains, c), load(free, c), 0.0)
            helping += helps
            if room == 1:
                store(free, c, helps)
        if total(helping) < fewest:
            best, fewest = place, total(helping)
            if fewest == 0.0:
                break
    return best


@inner
def _next_material(stack: Stack, depth: int, room: int) -> int:
    offered, place, first, gained = stack.offered, stack.chosen[depth], NONE, 0.0
    for c in range(0, len(offered), LANES):
        store(offered, c, load(stack.gains[stack.numbers[depth, place]], c) * load(stack.free[depth], c))
    for _ in range(room):
        most, places = same(0.0), same(0.0)
        for c in range(0, len(offered), LANES):
            places = if_less(most, load(offered, c), counting(c), places)
            most = if_less(most, load(offered, c), load(offered, c), most)
        i = int(greatest(if_less(most, greatest(most), 0.0, places)))
        first, gained, offered[i] = i if first == NONE else first, gained + offered[i], 0.0
        if gained > stack.lacks[depth, place]:
            return first
    return NONE


@kernel
def advance(stack: Stack, depth: int, most: int, budget: float) -> tuple[int, float]:
    """Until a depth has no hurdle left, the walk is over, or the budget is spent. Returns the depth and the work."""
    work, width = 0.0, len(stack.offered)
    while depth >= 0 and stack.lengths[depth] and work < budget:
        length, room, i = stack.lengths[depth], most - depth, NONE
        if room == 1 or (room and stack.chosen[depth] == NONE):
            stack.chosen[depth] = _tightest(stack, depth, room)
            work += tuning.PER_ENTRY * (width + LANES) * (length if room > 1 else stack.chosen[depth] + 1)
        if room:
            i = _next_material(stack, depth, room)
        work += tuning.PER_COLUMN * width
        if i == NONE:
            depth -= 1
            continue
        stack.path[depth], stack.free[depth, i], kept = i, 0.0, 0
        for place in range(length):
            number = stack.numbers[depth, place]
            lack = stack.lacks[depth, place] - stack.gains[number, i]
            stack.lacks[depth + 1, kept], stack.numbers[depth + 1, kept] = lack, number
            kept += lack >= 0.0
        for c in range(0, width, LANES):
            store(stack.free[depth + 1], c, load(stack.free[depth], c))
        depth, work = depth + 1, work + tuning.PER_COLUMN * length
        stack.lengths[depth], stack.chosen[depth] = kept, NONE
    return depth, work
