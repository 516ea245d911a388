"""The ways to split a node. The node itself becomes one child, and the other is queued."""

from __future__ import annotations

from biblend.base.aliases import Record
from biblend.numerics.faces import (
    has,
    only,
    only_if,
    size_of,
)
from biblend.numerics.jit import inner
from biblend.solving.kernels import tuning
from biblend.solving.kernels.cells import fraction_scale
from biblend.solving.kernels.master_state import NONE, Master, copy_node, enqueue


@inner
def branch_on_count(state: Record, master: Master, node: int) -> bool:
    """If the mix has too many materials, the most used of them either counts (this node) or is left out."""
    parent, union, chosen, most = master.node[node], master.node[node].inside, 0, 0.0
    for i in range(state.n):
        union |= only_if(state.use[i] > 0.0, i)
        if state.use[i] > most and not has(parent.inside, i):
            chosen, most = i, state.use[i]
    if size_of(union) <= parent.count:
        return False
    sibling = copy_node(state, master, node)
    master.node[sibling].outside |= only(chosen)
    enqueue(state, master.node, sibling)
    parent.inside |= only(chosen)
    return True


@inner
def split_fraction(state: Record, master: Master, node: int, j: int, material: int, at: float, below: bool) -> None:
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
def branch_on_stock(state: Record, master: Master, number: int) -> bool:
    """Split a scarce material's fraction at its mixed value, in the product where a single recipe lost most."""
    node, chosen, material, highest = master.slot[number].node, NONE, 0, 0.0
    for j in range(state.products):
        product = master.product[j]
        loss = product.demand * (min(max(master.loss[number, j], 0.0), 1.0) + tuning.LEAST_LOSS)
        for s in range(state.scarce_count):
            i = state.scarce[s]
            scale = fraction_scale(state.unit[i], product.mix[i])
            score = loss * product.spread[i] * (abs(state.price[s]) + tuning.LEAST_PRICE / scale)
            if product.spread[i] > tuning.LEAST_SPREAD * scale and score > highest:
                chosen, material, highest = j, i, score
    if chosen == NONE:
        return False
    product = master.product[chosen]
    below = master.recipe[chosen, product.heaviest, material] < product.mix[material]
    # Right at the mix, one child's stock could be just enough, which no price could tell from just too little.
    at = product.mix[material] + (1.0 if below else -1.0) * tuning.OFF_MIX * product.spread[material]
    split_fraction(state, master, node, chosen, material, at, below)
    return True


@inner
def branch_blindly(state: Record, master: Master, node: int) -> bool:
    """Where rounding has stopped the prices from helping, halve the widest range of a scarce material."""
    chosen, material, widest, middle = NONE, 0, tuning.BLIND_WIDTH, 0.0
    for j in range(state.products):
        product = master.product[j]
        for s in range(state.scarce_count):
            i = state.scarce[s]
            scale = fraction_scale(state.unit[i], product.low[i])
            width = min(min(product.high[i], state.available[i] / product.demand) - product.low[i], scale)
            if product.demand * width > widest * scale:
                chosen, material, widest, middle = j, i, product.demand * width / scale, product.low[i] + 0.5 * width
    if chosen == NONE or state.blind_splits >= tuning.MOST_BLIND_SPLITS:
        return False
    state.blind_splits += 1
    split_fraction(state, master, node, chosen, material, middle, True)
    return True
