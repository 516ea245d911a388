"""What the master asks of the products for a node, and what it makes of their replies."""

from __future__ import annotations

import math

from biblend.base.aliases import Record, Records
from biblend.numerics.faces import (
    NO_MATERIAL,
    only_if,
    size_of,
)
from biblend.numerics.jit import inner
from biblend.numerics.lp import LP
from biblend.solving.kernels import tuning
from biblend.solving.kernels.master_lp import priced_bound
from biblend.solving.kernels.master_state import NONE, Master, add_column, cutoff, offer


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
    request, lacking = requests[number], cutoff(state, master.node[node].count) - priced_bound(state, master, node)
    request.known, request.floor = master.product[j].known, master.floors[node, j]
    request.closing = request.floor + tuning.PAST_CLOSING * lacking / master.product[j].demand + tuning.PAST_TARGET
    request.target = request.closing
    request.budget = min(slot.budget, tuning.LONGEST_ROUND / state.products)
    for s in range(state.scarce_count):
        request.cost[state.scarce[s]] += master.prices[node, s]
    state.pricings += 1
    return number


@inner
def hunt(state: Record, master: Master, lp: LP, number: int, requests: Records) -> bool:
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
        j, rate = 0, -1.0
        for other in range(state.products):
            if not master.product[other].visited and master.product[other].closing_rate > rate:
                j, rate = other, master.product[other].closing_rate
        master.product[j].visited, place = 1, master.product[j].cheapest
        if place == NONE:
            _ask_for_bound(state, master, slot, j, requests)
            asked += 1
            if asked >= tuning.HUNTED:
                break
        elif not asked:
            for c in range(lp.group_end[j - 1] if j else 0, lp.group_end[j]):
                face = master.column[j, master.fitting[c]].face
                if size_of(face | union) < size_of(master.column[j, place].face | union):
                    place = master.fitting[c]
            union |= master.column[j, place].face
            for i in range(state.width):
                master.trial[number, j, i] = master.recipe[j, place, i]
                state.use[i] += master.recipe[j, place, i]
            if size_of(union) > node.count and rank + 1 >= min(tuning.HUNTED, state.products):
                return True
    if not asked:
        offer(state, master, master.trial[number])
    return False


@inner
def ask_for_bounds(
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
            request.target = min(request.target, product.known - tuning.WITHIN_ALLOWANCE * allowance / open_demand)
            request.has_hint = moved
            for i in range(state.n):
                request.hint[i] = master.recipe[j, product.cheapest, i]


@inner
def ask_for_repairs(state: Record, master: Master, number: int, requests: Records) -> None:
    """Give each product that mixes recipes its share of the stock, and ask for a single recipe within it."""
    node, mixed_demand, union = master.slot[number].node, 0.0, NO_MATERIAL
    for j in range(state.products):
        if master.product[j].second != NONE:
            mixed_demand += master.product[j].demand
    for i in range(state.n):
        union |= only_if(state.use[i] > 0.0, i)
    for j in range(state.products):
        product = master.product[j]
        master.loss[number, j] = 0.0 if product.second == NONE else math.inf
        for start in range(0 if product.second == NONE else 3):
            request = requests[_new_request(state, master, node, j, requests)]
            request.has_hint, request.inside = 1, request.inside | union
            request.target = 0.0
            for i in range(state.width):
                request.target += state.cost[i] * product.mix[i]
                request.high[i] = product.mix[i] + max(state.available[i] - state.use[i], 0.0) / mixed_demand
                request.low[i] = product.mix[i] - max(state.use[i] - state.must_use[i], 0.0) / mixed_demand
                if state.must_use[i] == 0.0:
                    request.low[i] = 0.0
                place = product.heaviest if start == 0 else product.second
                request.hint[i] = product.mix[i] if start == 2 else master.recipe[j, place, i]


@inner
def absorb(state: Record, master: Master, number: int, requests: Records, replies: Records) -> None:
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
                product = master.product[j]
                product.closing_rate += tuning.CLOSING_MEMORY * (
                    (reply.bound >= request.closing) - product.closing_rate
                )
            raised |= reply.bound > master.floors[slot.node, j]
            master.floors[slot.node, j] = max(master.floors[slot.node, j], reply.bound)
        elif reply.found:
            loss = -request.target
            for i in range(state.width):
                loss += state.cost[i] * reply.recipes[0, i]
            if loss < master.loss[number, j]:
                master.loss[number, j] = loss
                for i in range(state.width):
                    master.trial[number, j, i] = reply.recipes[0, i]
    if slot.repairing:
        offer(state, master, master.trial[number])
    else:
        node.bound = max(node.bound, priced_bound(state, master, slot.node))
        slot.stalled = 0 if unfinished or (raised and not found) else slot.stalled + (1 if found else tuning.STUCK)
        if unfinished and not found:
            slot.budget = min(2.0 * slot.budget, tuning.LONGEST_ROUND)
    slot.repairing = 0
