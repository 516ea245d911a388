"""What the master knows: the recipes found so far, the best solution per count, and the open nodes.

Costs are scaled so that an ordinary unit cost and the total demand are about 1.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from biblend.base.aliases import Floats, Ints, Record, Records
from biblend.base.limits import FACE_MATERIALS
from biblend.numerics.faces import (
    FACE,
    NO_MATERIAL,
    only_if,
    size_of,
)
from biblend.numerics.jit import inner
from biblend.solving.kernels import margins
from biblend.solving.kernels.messages import VECTOR

NONE = -1
PER_COUNT = (FACE_MATERIALS + 2,)

STATE = np.dtype(
    [
        ("n", "i8"),
        ("width", "i8"),  # n, and one more if a recipe ends in what it scores beyond its materials' costs
        ("products", "i8"),
        ("scarce_count", "i8"),
        ("scarce", "i8", (FACE_MATERIALS,)),
        ("cost", *VECTOR),
        ("available", *VECTOR),
        ("must_use", *VECTOR),
        ("unit", *VECTOR),  # 1, or the size of a stock that is a trace
        ("forced", FACE),  # the materials that every solution uses
        ("gap", "f8"),
        ("floor_share", "f8"),
        ("free_floor", "f8"),  # the `cost_floor` of a solution whose materials are all free
        ("cost_floor", "f8", PER_COUNT),  # of the best solution
        ("ceiling", "f8"),  # above the cost of every solution, so a bound this high proves that there is none
        ("best_cost", "f8", PER_COUNT),  # F^U, by the most materials allowed
        ("bound", "f8", PER_COUNT),
        ("closed_bound", "f8", PER_COUNT),  # the least bound among the nodes that were closed
        ("queue", "i8", PER_COUNT),  # the root of a skew heap of open nodes
        ("asked", "i8", PER_COUNT),
        ("first", "i8"),  # the count to settle first, before the largest that is asked for
        ("last_asked", "i8"),
        ("started", "i8", PER_COUNT),
        ("spent", "f8", PER_COUNT),
        ("scratch", "f8", PER_COUNT),
        ("busy", "i8"),
        ("idle", "i8"),  # slots that were meant for other workers and found no node
        ("largest_count", "i8"),
        ("nodes_used", "i8"),
        ("free_node", "i8"),
        ("limits_used", "i8"),
        ("requests", "i8"),
        ("round", "i8"),
        ("nodes", "i8"),
        ("blind_splits", "i8"),
        ("pricings", "i8"),
        ("cell_lps", "i8"),
        ("price", *VECTOR),  # those of the latest master LP, by scarce material
        ("use", *VECTOR),
        ("row_material", "i8", (2 * FACE_MATERIALS,)),
        ("row_sign", "f8", (2 * FACE_MATERIALS,)),
        ("work", "f8"),
    ]
)
NODE = np.dtype(
    [
        ("count", "i8"),
        ("inside", FACE),
        ("outside", FACE),
        ("limit", "i8"),
        ("bound", "f8"),
        ("left", "i8"),
        ("right", "i8"),
    ]
)
# A node's limits on the fractions of scarce materials form a chain, which it shares with its ancestors.
LIMIT = np.dtype([("earlier", "i8"), ("product", "i8"), ("material", "i8"), ("low", "f8"), ("high", "f8")])
COLUMN = np.dtype([("face", FACE), ("cost", "f8"), ("used_in", "i8")])
# A node that is being worked on.
SLOT = np.dtype(
    [
        ("node", "i8"),
        ("waiting", "i8"),
        ("repairing", "i8"),
        ("repaired", "i8"),
        ("stalled", "i8"),
        ("first_request", "i8"),
        ("end_request", "i8"),
        ("effort", "f8"),
        ("budget", "f8"),
        ("halve_product", "i8"),  # how the longest unfinished search would be halved, or NONE
        ("halve_material", "i8"),
        ("halve_at", "f8"),
    ]
)
# A product, and its part in the node in hand.
PRODUCT = np.dtype(
    [
        ("demand", "f8"),
        ("dose", *VECTOR),
        ("columns", "i8"),
        ("limited", FACE),  # the materials that the node limits
        ("low", *VECTOR),
        ("high", *VECTOR),
        ("closing_rate", "f8"),  # how often its replies have lately closed a node alone
        ("visited", "i8"),
        ("known", "f8"),
        ("cheapest", "i8"),
        ("heaviest", "i8"),
        ("second", "i8"),
        ("mix", *VECTOR),
        ("spread", *VECTOR),
    ]
)


class Master(NamedTuple):
    product: Records
    column: Records  # product, place
    recipe: Floats  # product, place, material
    fitting: Ints  # the place behind each column of the master LP
    node: Records
    prices: Floats  # node, scarce material
    floors: Floats  # node, product: a proved bound on the product's unit cost at the node's prices
    limit: Records
    slot: Records
    trial: Floats  # slot, product, material
    loss: Floats  # slot, product
    best: Floats  # count, product, material


@inner
def gap_base(state: Record, count: int, cost: float) -> float:
    """What a gap at this count is relative to."""
    return max(abs(cost), state.cost_floor[count])


@inner
def cutoff(state: Record, count: int) -> float:
    """A node of this count with a bound this high needs no more work."""
    best = state.best_cost[count]
    return best - state.gap * gap_base(state, count, best) if best < math.inf else state.ceiling


@inner
def offer(state: Record, master: Master, solution: Floats) -> None:
    """Take a set of checked recipes as the best for its count and above, if it is that and the stock allows it."""
    face, cost, turnover = NO_MATERIAL, 0.0, 0.0
    for j in range(state.products if state.width > state.n else 0):
        cost += master.product[j].demand * solution[j, state.n]
    for i in range(state.n):
        use = 0.0
        for j in range(state.products):
            use += master.product[j].demand * solution[j, i]
        least = state.must_use[i] * (1.0 - margins.STOCK_ACCEPTED)
        if not least <= use <= state.available[i] * (1.0 + margins.STOCK_ACCEPTED):
            return
        face |= only_if(use > 0.0, i)
        cost += state.cost[i] * use
        turnover += abs(state.cost[i]) * use
    size = size_of(face)
    if cost < state.best_cost[size]:
        for j in range(state.products):
            for i in range(state.n):
                master.best[size, j, i] = solution[j, i]
        for count in range(size, state.n + 1):
            if cost < state.best_cost[count]:
                state.best_cost[count] = cost
                state.cost_floor[count] = state.floor_share * turnover or state.free_floor


@inner
def add_column(state: Record, master: Master, j: int, recipe: Floats) -> None:
    """Keep a recipe, if need be in place of the one that has gone unused longest."""
    place = master.product[j].columns
    if place < master.column.shape[1]:
        master.product[j].columns += 1
    else:
        place = 0
        for other in range(master.column.shape[1]):
            if master.column[j, other].used_in < master.column[j, place].used_in:
                place = other
    column = master.column[j, place]
    column.face, column.cost, column.used_in = NO_MATERIAL, 0.0, state.round
    for i in range(state.width):
        master.recipe[j, place, i] = recipe[i]
        column.face |= only_if((recipe[i] > 0.0) & (i < state.n), i)
        column.cost += state.cost[i] * recipe[i]


@inner
def merge_queues(nodes: Records, first: int, second: int) -> int:
    """Merge two skew heaps, least bound on top."""
    root, above = NONE, NONE
    while first != NONE or second != NONE:
        if first == NONE or (second != NONE and nodes[second].bound < nodes[first].bound):
            first, second = second, first
        if above == NONE:
            root = first
        else:
            nodes[above].left = first
        if second == NONE:
            break
        above, first = first, nodes[first].right
        nodes[above].right = nodes[above].left
    return root


@inner
def enqueue(state: Record, nodes: Records, node: int) -> None:
    nodes[node].left = nodes[node].right = NONE
    state.queue[nodes[node].count] = merge_queues(nodes, state.queue[nodes[node].count], node)


@inner
def copy_node(state: Record, master: Master, source: int) -> int:
    node = state.free_node
    if node == NONE:
        node = state.nodes_used
        state.nodes_used += 1
    else:
        state.free_node = master.node[node].left
    new, old = master.node[node], master.node[source]
    new.count, new.inside, new.outside, new.limit, new.bound = old.count, old.inside, old.outside, old.limit, old.bound
    for s in range(state.scarce_count):
        master.prices[node, s] = master.prices[source, s]
    for j in range(state.products):
        master.floors[node, j] = master.floors[source, j]
    state.nodes += 1
    return node


@inner
def close_node(state: Record, nodes: Records, node: int) -> None:
    count = nodes[node].count
    if nodes[node].bound < state.ceiling:
        state.closed_bound[count] = min(state.closed_bound[count], nodes[node].bound)
    nodes[node].left, state.free_node = state.free_node, node
