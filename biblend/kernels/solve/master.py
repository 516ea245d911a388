"""The master's side of branch and price, as a machine that takes in a round of replies and puts out the next requests.

With prices on the scarce materials the products separate: the sum of their priced bounds, less the stock's value,
bounds a node. A node that this cannot close is split on a material's use, or on a product's share of the stock.
"""

from __future__ import annotations

import math

from biblend.kernels.dosing import size_of
from biblend.kernels.jit import Record, Records, any_int, inner, kernel
from biblend.kernels.lp import LP
from biblend.kernels.solve.master_lp import FITS, mix_columns, price_columns, select_columns, stock_value
from biblend.kernels.solve.master_state import (
    NONE,
    Master,
    add_column,
    close_node,
    copy_node,
    cutoff,
    enqueue,
    merge_queues,
    offer,
    tolerance,
)

MOST_BLIND_SPLITS = 1000  # after which such a node is closed with the bound that it has
ROOT = any_int(0)  # a node with no restrictions that stays out of the queues; each count starts from a copy


@inner
def _priced_bound(state: Record, master: Master, node: int) -> float:
    bound, magnitude = -stock_value(state, master.prices[node]), 1.0
    for j in range(state.products):
        bound += master.product[j].demand * master.floors[node, j]
    for s in range(state.scarce_count):
        magnitude += abs(master.prices[node, s])
    return bound - 1e-13 * magnitude


@inner
def _adopt_prices(state: Record, master: Master, node: int) -> bool:
    """Give the node the latest prices, and lower its floors by what that may cost. False if they are the same."""
    changed = False
    for s in range(state.scarce_count):
        changed |= abs(state.price[s] - master.prices[node, s]) > 1e-12 * (1.0 + abs(state.price[s]))
    if not changed:
        return False
    for j in range(state.products):
        product, fall, cheapest = master.product[j], 0.0, math.inf
        for i in range(state.n):
            cheapest = min(cheapest, state.cost[i])
        lowest = 0.0
        for s in range(state.scarce_count):
            lowest = min(lowest, state.price[s])
            if product.high[state.scarce[s]] > 0.0 and not (master.node[node].outside >> state.scarce[s]) & 1:
                fall = min(fall, state.price[s] - master.prices[node, s])
        master.floors[node, j] = max(master.floors[node, j] + fall * (1.0 + 1e-14), cheapest + lowest)
    for s in range(state.scarce_count):
        master.prices[node, s] = state.price[s]
    return True


@inner
def _new_request(state: Record, master: Master, node: int, j: int, requests: Records) -> int:
    number, product, restrictions = state.requests, master.product[j], master.node[node]
    request = requests[number]
    state.requests += 1
    request.product, request.count = j, restrictions.count
    request.inside, request.outside = restrictions.inside, restrictions.outside
    request.known, request.target, request.budget, request.has_hint = math.inf, math.inf, 0.0, 0
    request.floor = request.closing = 0.0
    for i in range(state.n):
        request.cost[i], request.low[i], request.high[i] = state.cost[i], product.low[i], product.high[i]
    return number


@inner
def _ask_for_bound(state: Record, master: Master, slot: Record, j: int, requests: Records) -> int:
    """Ask for a recipe, or for a bound that closes the node."""
    node, number = slot.node, _new_request(state, master, slot.node, j, requests)
    request, lacking = requests[number], cutoff(state, master.node[node].count) - _priced_bound(state, master, node)
    request.known, request.floor = master.product[j].known, master.floors[node, j]
    request.target = request.closing = request.floor + 1.001 * lacking / master.product[j].demand + 1e-12
    request.budget = min(slot.budget, state.round_budget / state.products)
    for s in range(state.scarce_count):
        request.cost[state.scarce[s]] += master.prices[node, s]
    state.pricings += 1
    return number


@inner
def _hunt(state: Record, master: Master, lp: LP, number: int, requests: Records) -> bool:
    """With no solution at this count yet, cost can close nothing, so look only at the choosiest products.

    Asks the first few that have no recipe. Returns true if those before them already use too many materials.
    """
    slot, asked = master.slot[number], 0
    node = master.node[slot.node]
    union = node.inside
    for i in range(state.n):
        state.use[i] = 0.0
    for j in range(state.products):
        master.product[j].visited = 0
    for rank in range(state.products):
        j, rate = any_int(0), -1.0
        for other in range(state.products):
            if not master.product[other].visited and master.product[other].closing_rate > rate:
                j, rate = other, master.product[other].closing_rate
        master.product[j].visited, place = 1, master.product[j].cheapest
        if place == NONE:
            _ask_for_bound(state, master, slot, j, requests)
            asked += 1
            if asked >= state.tune[15]:
                break
        elif not asked:
            for c in range(lp.group_end[j - 1] if j else 0, lp.group_end[j]):
                face = master.column[j, master.fitting[c]].face
                if size_of(face | union) < size_of(master.column[j, place].face | union):
                    place = master.fitting[c]
            union |= master.column[j, place].face
            for i in range(state.n):
                master.trial[number, j, i] = master.recipe[j, place, i]
                state.use[i] += master.recipe[j, place, i]
            if size_of(union) > node.count and rank + 1 >= min(state.tune[14], state.products):
                return True
    if not asked:
        offer(state, master, master.trial[number])
    return False


@inner
def _ask_for_bounds(
    state: Record, master: Master, slot: Record, allowance: float, moved: bool, requests: Records
) -> None:
    """Ask each product to prove that its known recipe is nearly its best. All together may fall `allowance` short."""
    node, open_demand, all_demand = slot.node, 0.0, 0.0
    for j in range(state.products):
        all_demand += master.product[j].demand
    near = allowance / all_demand
    for j in range(state.products):
        product = master.product[j]
        if product.known - master.floors[node, j] > near or product.known == math.inf:
            open_demand += product.demand
        elif allowance < math.inf:
            allowance -= product.demand * max(product.known - master.floors[node, j], 0.0)
    for j in range(state.products):
        product = master.product[j]
        if product.known - master.floors[node, j] <= near and product.known < math.inf:
            continue
        request = requests[_ask_for_bound(state, master, slot, j, requests)]
        if product.known < math.inf:
            request.target = min(request.target, product.known - 0.999 * allowance / open_demand)
            request.has_hint = moved and state.tune[0] > 0
            for i in range(state.n):
                request.hint[i] = master.recipe[j, product.cheapest, i]


@inner
def _ask_for_repairs(state: Record, master: Master, number: int, requests: Records) -> None:
    """Give each product that mixes recipes its share of the stock, and ask for a single recipe within it."""
    node, mixed_demand, union = master.slot[number].node, 0.0, 0
    for j in range(state.products):
        if master.product[j].second != NONE:
            mixed_demand += master.product[j].demand
    for i in range(state.n):
        union |= (state.use[i] > 0.0) << i
    for j in range(state.products):
        product = master.product[j]
        master.loss[number, j] = 0.0 if product.second == NONE else math.inf
        for start in range(0 if product.second == NONE else 3):
            request = requests[_new_request(state, master, node, j, requests)]
            request.has_hint, request.inside = 1, request.inside | union
            request.target = 0.0
            for i in range(state.n):
                request.target += state.cost[i] * product.mix[i]
                request.high[i] = product.mix[i] + max(state.available[i] - state.use[i], 0.0) / mixed_demand
                request.low[i] = product.mix[i] - max(state.use[i] - state.must_use[i], 0.0) / mixed_demand
                if state.must_use[i] == 0.0:
                    request.low[i] = 0.0
                place = product.heaviest if start == 0 else product.second
                request.hint[i] = product.mix[i] if start == 2 else master.recipe[j, place, i]


@inner
def _absorb(state: Record, master: Master, number: int, requests: Records, replies: Records) -> None:
    slot = master.slot[number]
    node, found, unfinished, raised = master.node[slot.node], False, False, False
    slot.halve_product, longest = NONE, 0.0
    for place in range(slot.first_request, slot.end_request):
        request, reply = requests[place], replies[place]
        j = request.product
        slot.effort += reply.work
        state.spent[node.count] += reply.work
        state.cell_lps += reply.cell_lps
        unfinished |= reply.unfinished != 0
        found |= reply.found > 0
        if reply.unfinished and reply.halve_material >= 0 and reply.work > longest:
            slot.halve_product, slot.halve_material, slot.halve_at = j, reply.halve_material, reply.halve_at
            longest = reply.work
        for r in range(reply.found):
            add_column(state, master, j, reply.recipes[r])
        if not slot.repairing:
            if reply.bound > -math.inf:
                master.product[j].closing_rate += 0.05 * ((reply.bound >= request.closing) - master.product[j].closing_rate)
            raised |= reply.bound > master.floors[slot.node, j]
            master.floors[slot.node, j] = max(master.floors[slot.node, j], reply.bound)
        elif reply.found:
            loss = -request.target
            for i in range(state.n):
                loss += state.cost[i] * reply.recipes[0, i]
            if loss < master.loss[number, j]:
                master.loss[number, j] = loss
                for i in range(state.n):
                    master.trial[number, j, i] = reply.recipes[0, i]
    if slot.repairing:
        offer(state, master, master.trial[number])
    else:
        node.bound = max(node.bound, _priced_bound(state, master, slot.node))
        slot.stalled = 0 if unfinished or (raised and not found) else slot.stalled + (1 if found else 1000)
        if unfinished and not found:
            slot.budget = min(slot.budget * state.tune[1], state.round_budget)
    slot.repairing = 0


@inner
def _branch_on_count(state: Record, master: Master, node: int) -> bool:
    """If the mix has too many materials, the most used of them either counts (this node) or is left out."""
    parent, union, chosen, most = master.node[node], master.node[node].inside, 0, 0.0
    for i in range(state.n):
        union |= (state.use[i] > 0.0) << i
        if state.use[i] > most and not (parent.inside >> i) & 1:
            chosen, most = i, state.use[i]
    if size_of(union) <= parent.count:
        return False
    sibling = copy_node(state, master, node)
    master.node[sibling].outside |= 1 << chosen
    enqueue(state, master.node, sibling)
    parent.inside |= 1 << chosen
    return True


@inner
def _split_fraction(state: Record, master: Master, node: int, j: int, material: int, at: float, below: bool) -> None:
    """The node keeps the part `below` or above, and its new sibling the other. Under the dose, 0 is the lower part."""
    sibling, dose = copy_node(state, master, node), master.product[j].dose[material]
    for lower in range(2):
        child, limit = master.node[node if lower == below else sibling], master.limit[state.limits_used]
        limit.earlier, limit.product, limit.material = child.limit, j, material
        limit.low, limit.high = (0.0, at if at >= dose else 0.0) if lower else (max(at, dose), 1.0)
        child.limit = state.limits_used
        state.limits_used += 1
    enqueue(state, master.node, sibling)


@inner
def _branch_on_stock(state: Record, master: Master, number: int) -> bool:
    """Split a scarce material's fraction at its mixed value, in the product where a single recipe lost most."""
    node, chosen, material, highest = master.slot[number].node, NONE, 0, 0.0
    for j in range(state.products):
        product = master.product[j]
        loss = product.demand * (min(max(master.loss[number, j], 0.0), 1.0) + 1e-7)
        for s in range(state.scarce_count):
            score = loss * product.spread[state.scarce[s]] * (abs(state.price[s]) + 1e-4)
            if product.spread[state.scarce[s]] > 10.0 * FITS and score > highest:
                chosen, material, highest = j, state.scarce[s], score
    if chosen == NONE:
        return False
    product = master.product[chosen]
    below = master.recipe[chosen, product.heaviest, material] < product.mix[material]
    # Right at the mix, one child's stock could be just enough, which no price could tell from just too little.
    at = product.mix[material] + (1.0 if below else -1.0) * state.tune[13] * product.spread[material]
    _split_fraction(state, master, node, chosen, material, at, below)
    return True


@inner
def _branch_blindly(state: Record, master: Master, node: int) -> bool:
    """Where rounding has stopped the prices from helping, halve the widest range of a scarce material."""
    chosen, material, widest = NONE, 0, 1e-9
    for j in range(state.products):
        product = master.product[j]
        for s in range(state.scarce_count):
            i = state.scarce[s]
            if product.demand * (product.high[i] - product.low[i]) > widest:
                chosen, material, widest = j, i, product.demand * (product.high[i] - product.low[i])
    if chosen == NONE or state.blind_splits >= MOST_BLIND_SPLITS:
        return False
    state.blind_splits += 1
    middle = 0.5 * (master.product[chosen].low[material] + master.product[chosen].high[material])
    _split_fraction(state, master, node, chosen, material, middle, chosen >= 0)
    return True


@inner
def _plan(state: Record, master: Master, lp: LP, number: int, requests: Records) -> None:
    """Work on the slot's node until it needs replies, or the slot is free."""
    slot = master.slot[number]
    index = slot.node
    node = master.node[index]
    while True:
        level = cutoff(state, node.count)
        if max(node.bound, state.bound[node.count]) >= level:
            break
        mixed, moved, value, allowance = False, False, math.inf, math.inf
        tired = slot.effort > state.tune[6] + state.tune[7] * state.spent[node.count]
        stuck = slot.stalled >= 1000
        complete = select_columns(state, master, lp, node)
        hunting = state.best_cost[node.count] == math.inf and node.count < state.n and state.products >= state.tune[16]
        hunting &= not tired and not stuck
        if hunting or not complete:
            price_columns(state, master, lp, master.prices[index])
        if hunting and node.bound < level:
            if _hunt(state, master, lp, number, requests):
                _branch_on_count(state, master, index)
                slot.stalled, slot.effort = 0, 0.0
                continue
            if state.requests > slot.first_request:
                return
        if complete:
            mixed = mix_columns(state, master, lp, level + state.tune[2] * max(abs(level), 0.01))
            moved = _adopt_prices(state, master, index)
            value = price_columns(state, master, lp, master.prices[index])
        if mixed:
            for j in range(state.products):
                for i in range(state.n):
                    master.trial[number, j, i] = master.recipe[j, master.product[j].heaviest, i]
            offer(state, master, master.trial[number])
            level = cutoff(state, node.count)
        node.bound = max(node.bound, _priced_bound(state, master, index))
        if node.bound >= level:
            break
        if value < math.inf:
            # Above the level, prove just enough to close the node. Well below it, the node will be split anyway.
            rough = min(state.tune[3] * (level - value), state.tune[4] * max(abs(value), state.cost_floor))
            allowance = max(value - level, rough, state.tune[5] * tolerance(state, value) if mixed else 0.0)
        if not tired and not stuck and (value == math.inf or value - node.bound > allowance):
            _ask_for_bounds(state, master, slot, allowance, moved, requests)
            if state.requests > slot.first_request:
                return
        if node.inside == state.forced and node.outside == 0 and node.limit == NONE and node.count == state.n:
            master.node[ROOT].bound = node.bound
            for s in range(state.scarce_count):
                master.prices[ROOT, s] = master.prices[index, s]
            for j in range(state.products):
                master.floors[ROOT, j] = master.floors[index, j]
        if mixed and (value < level or not tired):
            if not _branch_on_count(state, master, index):
                if not slot.repaired:
                    _ask_for_repairs(state, master, number, requests)
                    slot.repaired = 1
                    if state.requests > slot.first_request:
                        slot.repairing = 1
                        return
                if not _branch_on_stock(state, master, number):
                    mixed = False
            if mixed:
                slot.repaired, slot.stalled, slot.effort = 0, 0, 0.0
                continue
        if tired and not stuck:
            if state.idle > 0 and slot.halve_product != NONE:
                state.idle -= 1
                _split_fraction(state, master, index, slot.halve_product, slot.halve_material, slot.halve_at, tired)
            enqueue(state, master.node, index)
            slot.node = NONE
            return
        if not _branch_blindly(state, master, index):
            break
        slot.repaired, slot.stalled, slot.effort = 0, 0, 0.0
    close_node(state, master.node, index)
    slot.node = NONE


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
        if state.largest_count == 0 and above < cutoff(state, count):
            state.largest_count = count


@inner
def _take_node(state: Record, master: Master) -> int:
    """The best open node of the count whose turn it is: the largest of those that have had least time."""
    chosen, least_turns = 0, math.inf
    top = state.largest_count
    for count in range(top, 0, -1):
        if state.bound[count] >= cutoff(state, count) or (state.started[count] and state.queue[count] == NONE):
            continue
        # The largest open count also settles the smaller ones that have the same best cost.
        covered = count < top and state.best_cost[count] == state.best_cost[top] and not state.started[count]
        if covered and (state.best_cost[top] < math.inf or count > state.tune[9]) and (chosen or state.busy):
            continue
        turns = math.floor(state.spent[count] / state.tune[8])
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
                _absorb(state, master, number, asked, replies)
    state.requests, state.work, taken = 0, 0.0, 0
    _update_bounds(state, master)
    for number in range(len(master.slot)):
        slot = master.slot[number]
        first, slot.first_request = slot.first_request, state.requests
        for place in range(first, slot.end_request if slot.waiting else first):
            requests[state.requests] = asked[place]
            state.requests += 1
        while not slot.waiting and (slot.node != NONE or (number < width and state.work < 1e7 and taken < 1000)):
            if slot.node == NONE:
                _update_bounds(state, master)
                slot.node = _take_node(state, master)
                if slot.node == NONE:
                    break
                slot.repairing = slot.repaired = slot.stalled = 0
                slot.effort, slot.budget = 0.0, state.tune[10]
                state.busy += 1
                taken += 1
            _plan(state, master, lp, number, requests)
            if slot.node != NONE:
                break
            state.busy -= 1
        slot.end_request = state.requests
        for place in range(slot.first_request, slot.end_request):
            requests[place].slot = number
    state.idle = max(shared - state.busy, 0) if shared > 1 else 0
    _update_bounds(state, master)
    return state.requests if state.requests or taken else -1
