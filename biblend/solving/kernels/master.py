"""The master's side of branch and price, as a machine that takes in a round of replies and puts out the next requests.

With prices on the scarce materials the products separate: the sum of their priced bounds, less the stock's value,
bounds a node. A node that this cannot close is split on a material's use, or on a product's share of the stock.
"""

from __future__ import annotations

import math

from biblend.base.aliases import Record, Records
from biblend.numerics.faces import (
    size_of,
)
from biblend.numerics.jit import inner, kernel
from biblend.numerics.lp import LP
from biblend.solving.kernels import effort, tuning
from biblend.solving.kernels.master_branching import branch_blindly, branch_on_count, branch_on_stock, split_fraction
from biblend.solving.kernels.master_lp import adopt_prices, mix_columns, price_columns, priced_bound, select_columns
from biblend.solving.kernels.master_requests import absorb, ask_for_bounds, ask_for_repairs, hunt
from biblend.solving.kernels.master_state import (
    NONE,
    Master,
    close_node,
    copy_node,
    cutoff,
    enqueue,
    gap_base,
    merge_queues,
    offer,
)

ASKED, SPLIT, PUT_BACK, CLOSED = range(4)
ROOT = 0  # a node with no restrictions that stays out of the queues; each count starts from a copy


@inner
def _allowance(state: Record, count: int, level: float, value: float, mixed: bool) -> float:
    """How far the proved bound may stay below `value`, which the known recipes would give if none were better.

    Above the level, prove just enough to close the node. Well below it, the node will be split anyway.
    """
    base = gap_base(state, count, value)
    rough = min(tuning.ROUGH_SHARE * (level - value), tuning.ROUGHEST * base)
    return max(value - level, rough, tuning.GAP_SHARE * state.gap * base if mixed else 0.0)


@inner
def _offer_heaviest(state: Record, master: Master, number: int) -> None:
    for j in range(state.products):
        for i in range(state.width):
            master.trial[number, j, i] = master.recipe[j, master.product[j].heaviest, i]
    offer(state, master, master.trial[number])


@inner
def _note_root(state: Record, master: Master, index: int) -> None:
    """What was proved with no restrictions holds for every count."""
    node = master.node[index]
    if node.inside == state.forced and not node.outside and node.limit == NONE and node.count == state.n:
        master.node[ROOT].bound = node.bound
        for s in range(state.scarce_count):
            master.prices[ROOT, s] = master.prices[index, s]
        for j in range(state.products):
            master.floors[ROOT, j] = master.floors[index, j]


@inner
def _step(state: Record, master: Master, lp: LP, number: int, requests: Records) -> int:
    """Do the next thing that the slot's node needs, and say what that was."""
    slot = master.slot[number]
    index = slot.node
    node = master.node[index]
    level = cutoff(state, node.count)
    if max(node.bound, state.bound[node.count]) >= level:
        return CLOSED
    tired = slot.effort > tuning.PATIENCE + tuning.PATIENCE_SHARE * state.spent[node.count]
    stuck = slot.stalled >= tuning.STUCK
    complete = select_columns(state, master, lp, node)
    hunting = state.best_cost[node.count] == math.inf and node.count < state.n and state.products > tuning.HUNTED
    if hunting or not complete:
        price_columns(state, master, lp, master.prices[index])
    if hunting and not tired and not stuck:
        if hunt(state, master, lp, number, requests) and branch_on_count(state, master, index):
            return SPLIT
        if state.requests > slot.first_request:
            return ASKED

    mixed, moved, value = False, False, math.inf
    if complete:
        mixed = mix_columns(state, master, lp, level + tuning.PAST_LEVEL * max(abs(level), tuning.LEAST_LEVEL))
        moved = adopt_prices(state, master, index)
        value = price_columns(state, master, lp, master.prices[index])
    if mixed:
        _offer_heaviest(state, master, number)
    level, node.bound = cutoff(state, node.count), max(node.bound, priced_bound(state, master, index))
    if node.bound >= level:
        return CLOSED
    allowance = _allowance(state, node.count, level, value, mixed) if complete else math.inf
    if not tired and not stuck and (not complete or value - node.bound > allowance):
        ask_for_bounds(state, master, slot, allowance, moved, requests)
        if state.requests > slot.first_request:
            return ASKED

    _note_root(state, master, index)
    if mixed and (value < level or not tired):
        if branch_on_count(state, master, index):
            return SPLIT
        if not slot.repaired:
            ask_for_repairs(state, master, number, requests)
            slot.repaired, slot.repairing = 1, state.requests > slot.first_request
            if slot.repairing:
                return ASKED
        if branch_on_stock(state, master, number):
            return SPLIT
    if stuck or not tired:
        return SPLIT if branch_blindly(state, master, index) else CLOSED
    if state.idle > 0 and slot.halve_product != NONE:
        state.idle -= 1
        split_fraction(state, master, index, slot.halve_product, slot.halve_material, slot.halve_at, True)
    return PUT_BACK


@inner
def _plan(state: Record, master: Master, lp: LP, number: int, requests: Records) -> bool:
    """Follow the slot's node down until it needs replies, or the slot is free. True if there is no space for more."""
    slot = master.slot[number]
    while True:
        full = max(state.nodes_used, state.limits_used) + len(master.slot) + 4 > len(master.node)
        done = PUT_BACK if full else _step(state, master, lp, number, requests)
        if done != SPLIT:
            break
        slot.repaired, slot.stalled, slot.effort = 0, 0, 0.0
    if done == CLOSED:
        close_node(state, master.node, slot.node)
    elif done == PUT_BACK:
        enqueue(state, master.node, slot.node)
    if done != ASKED:
        slot.node = NONE
    return full


@inner
def _update_bounds(state: Record, master: Master) -> None:
    """A count's bound is the least over its nodes, and at least that of the next larger count."""
    for count in range(1, state.n + 1):
        least = state.closed_bound[count] if state.started[count] else master.node[ROOT].bound
        if state.queue[count] != NONE:
            least = min(least, master.node[state.queue[count]].bound)
        state.scratch[count] = least if count >= size_of(state.forced) else math.inf
    for number in range(len(master.slot)):
        if master.slot[number].node != NONE:
            node = master.node[master.slot[number].node]
            state.scratch[node.count] = min(state.scratch[node.count], node.bound)
    state.largest_count, above = 0, -math.inf
    for count in range(state.n, 0, -1):
        above = max(above, state.scratch[count], state.bound[count])
        state.bound[count] = above = math.inf if above >= state.ceiling else above
        if state.largest_count == 0 and state.asked[count] and above < cutoff(state, count):
            state.largest_count = count


@inner
def _take_node(state: Record, master: Master) -> int:
    """The best open node of the count whose turn it is: the largest of those that have had least time.

    The first count and the largest have a head start.
    """
    chosen, least_turns = 0, math.inf
    top = state.largest_count
    for count in range(top, 0, -1):
        if state.bound[count] >= cutoff(state, count) or (state.started[count] and state.queue[count] == NONE):
            continue
        if not state.asked[count]:
            break
        # The largest open count also settles the smaller ones that have the same best cost.
        covered = count < top and state.best_cost[count] == state.best_cost[top] and not state.started[count]
        if (
            covered
            and count != state.first
            and (state.best_cost[top] < math.inf or count > tuning.FEW_MATERIALS)
            and (chosen or state.busy)
        ):
            continue
        turns = math.floor(state.spent[count] / tuning.TURN)
        if count in (state.first, state.last_asked):
            turns = turns // tuning.FAVOUR - tuning.HEAD_START * (1 + (count == state.first))
        if turns < least_turns:
            chosen, least_turns = count, turns
    if chosen == 0:
        return NONE
    if not state.started[chosen]:
        state.started[chosen] = 1
        node = copy_node(state, master, ROOT)
        master.node[node].count, master.node[node].bound = chosen, state.bound[chosen]
        return node
    node = state.queue[chosen]
    state.queue[chosen] = merge_queues(master.node, master.node[node].left, master.node[node].right)
    return node


@kernel
def advance(
    states: Records,
    master: Master,
    lp: LP,
    width: int,
    shared: int,
    asked: Records,
    replies: Records,
    requests: Records,
) -> int:
    """Take in the replies to the last requests, and write the next. Returns their number, or -1 when all is done."""
    state = states[0]
    state.round += 1
    state.busy = 0
    for number in range(len(master.slot)):
        if master.slot[number].node != NONE:
            slot = master.slot[number]
            state.busy += 1
            slot.waiting = 0
            for place in range(slot.first_request, slot.end_request):
                slot.waiting |= replies[place].pending
            if not slot.waiting:
                absorb(state, master, number, asked, replies)
    state.requests, state.work, planned, full = 0, 0.0, False, False
    _update_bounds(state, master)
    for number in range(len(master.slot)):
        slot = master.slot[number]
        first, slot.first_request = slot.first_request, state.requests
        for place in range(first, slot.end_request if slot.waiting else first):
            requests[state.requests] = asked[place]
            state.requests += 1
        while not slot.waiting and (
            slot.node != NONE or (number < width and state.work < tuning.PATIENCE and not full)
        ):
            if slot.node == NONE:
                _update_bounds(state, master)
                slot.node = _take_node(state, master)
                if slot.node == NONE:
                    break
                slot.repairing = slot.repaired = slot.stalled = 0
                slot.effort, slot.budget = 0.0, tuning.FIRST_BUDGET
                state.busy += 1
                state.work += effort.TAKE_NODE
            full, planned = _plan(state, master, lp, number, requests), True
            if slot.node != NONE:
                break
            state.busy -= 1
        slot.end_request = state.requests
        for place in range(slot.first_request, slot.end_request):
            requests[place].slot = number
    state.idle = max(shared - state.busy, 0) if shared > 1 else 0
    _update_bounds(state, master)
    # A node that was put back after the free slots had looked is taken in the next round.
    return state.requests if state.requests or planned else -1
