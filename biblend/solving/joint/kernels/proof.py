"""What the joint LP proves, and whether its point is a solution.

Both are worked out afresh from the rows as they were given, so pivots that went wrong only weaken a bound.
"""

from __future__ import annotations

import math

from biblend.numerics.jit import inner
from biblend.numerics.lanes import LANES, if_less, load, same, store, total
from biblend.solving.joint.kernels import margins, tuning
from biblend.solving.joint.kernels.state import (
    COST,
    HIGH,
    INFEASIBLE,
    LOW,
    NONE,
    PLACE,
    PROVED,
    REACH,
    REDUCED,
    SCALE,
    SLOPE,
    UNUSED,
    VALUE,
    WAY,
    BlockLP,
    value_of,
)


@inner
def _row_multiplier(lp: BlockLP, j: int, variable: int, ray: bool) -> float:
    head, place = lp.head[0], lp.order[j, PLACE, variable]
    if ray and j == head.leaving_block and variable == head.leaving:
        return head.direction
    if place < 0 or place == UNUSED or (ray and not lp.block[j].is_touched):
        return 0.0
    multiplier = -head.direction * lp.column[j, SLOPE, place] if ray else lp.column[j, REDUCED, place]
    way, fixed = lp.column[j, WAY, place], lp.limit[j, LOW, variable] == lp.limit[j, HIGH, variable]
    return tuning.SHRINK * multiplier if fixed or way * multiplier > 0.0 else 0.0


@inner
def rounding_share(lp: BlockLP) -> float:
    """Of the summed sizes of a bound's terms."""
    return margins.LOOSE + (lp.n + len(lp.rows) + len(lp.block) + len(lp.link)) * margins.ROUNDING


@inner
def _block_bound(lp: BlockLP, j: int, ray: bool) -> float:
    """The least of the block's priced cost; for a ray, with no cost. Its reduced costs go to PROVED."""
    reduced, earned, magnitude = lp.column[j, PROVED], 0.0, 0.0
    doubt = (len(lp.rows) + margins.OTHER_ROUNDINGS) * margins.ROUNDING  # each term bears its own
    less, more = 1.0 - doubt, 1.0 + doubt
    for c in range(0, lp.n, LANES):
        costs = (0.0 if ray else 1.0) * load(lp.given[j, COST], c)
        store(reduced, c, if_less(costs, 0.0, more, less) * costs)
    for r in range(len(lp.rows)):
        multiplier = _row_multiplier(lp, j, lp.n + r, ray)
        if multiplier != 0.0:
            term = multiplier * lp.limit[j, LOW if multiplier > 0.0 else HIGH, lp.n + r]
            earned, magnitude = earned + term, magnitude + abs(term)
            for c in range(0, lp.n, LANES):
                paid = multiplier * load(lp.rows[r, j], c)
                store(reduced, c, load(reduced, c) - if_less(paid, 0.0, less, more) * paid)
    for s in range(len(lp.link)):
        price = lp.link[s].multiplier * lp.weight[j, s]
        reduced[lp.link[s].material] -= (less if price < 0.0 else more) * price
    rises, falls = same(0.0), same(0.0)
    for c in range(0, lp.n, LANES):  # Past the materials the reduced costs are 0, and the limits finite.
        costs, high, reach = load(reduced, c), load(lp.limit[j, HIGH], c), load(lp.given[j, REACH], c)
        rises += if_less(costs, 0.0, 0.0, costs) * load(lp.limit[j, LOW], c)
        falls += if_less(costs, 0.0, costs, 0.0) * if_less(high, reach, high, reach)
    lp.work[0] += tuning.LOOK + tuning.PER_ENTRY * lp.block[j].lines * lp.n
    rise, fall = total(rises), total(falls)
    return earned + rise + fall - rounding_share(lp) * (magnitude + rise - fall)


@inner
def stock_value(lp: BlockLP) -> float:
    """The least that the stock's use is worth at the multipliers of the last proof."""
    value = 0.0
    for s in range(len(lp.link)):
        link = lp.link[s]
        term = link.multiplier * (link.low if link.multiplier > 0.0 else link.high)
        value += term - rounding_share(lp) * abs(term)
    return value


@inner
def _bound(lp: BlockLP, first: int, last: int, linking: bool, ray: bool) -> float:
    head = lp.head[0]
    for s in range(len(lp.link)):
        link = lp.link[s]
        multiplier = (-head.direction * link.slope if linking else 0.0) if ray else link.price
        link.multiplier = tuning.SHRINK * multiplier if link.way * multiplier > 0.0 else 0.0
    if ray and head.leaving_block == NONE:
        lp.link[head.leaving].multiplier = head.direction
    bound = stock_value(lp) if linking else 0.0
    for j in range(first, last):
        lp.block[j].bound = _block_bound(lp, j, ray)
        bound += lp.block[j].bound
    return bound if bound > -math.inf else -math.inf  # never NaN


@inner
def prove(lp: BlockLP, first: int, last: int, linking: bool, status: int) -> tuple[float, float]:
    """A bound on these blocks, which is infinite if a ray proves them infeasible; and that ray's excess."""
    for ray in (True, False):
        if status == INFEASIBLE or not ray:
            bound = _bound(lp, first, last, linking, ray)
            if not ray:
                return bound, 0.0
            if bound > 0.0:
                return math.inf, bound
    return -math.inf, 0.0


@inner
def _refine(lp: BlockLP, j: int) -> None:
    """Move the keys onto the rows that bind. A trace that the table takes from the bulk has few digits."""
    for r in range(len(lp.rows)):
        place = lp.order[j, PLACE, lp.n + r]
        if 0 <= place < UNUSED:
            lack = lp.column[j, VALUE, place]
            for i in range(lp.n):
                lack -= lp.rows[r, j, i] * value_of(lp, j, i)
            for p in range(lp.block[j].lines):
                lp.line[j, VALUE, p] += lp.table[j, p, place] * lack
            lp.work[0] += tuning.PER_COLUMN * lp.n


@inner
def read_point(lp: BlockLP, j: int) -> None:
    if lp.block[j].has_traces:
        _refine(lp, j)
    for i in range(lp.n):
        scale = lp.given[j, SCALE, i]
        fraction = min(max(scale * value_of(lp, j, i), lp.box[j, LOW, i]), lp.box[j, HIGH, i])
        needed = fraction > tuning.NOISE * scale * scale or lp.box[j, LOW, i] > margins.PRESENT
        lp.point[j, i] = fraction if needed else 0.0
    lp.work[0] += tuning.PER_COLUMN * lp.n


@inner
def meets_rows(lp: BlockLP) -> bool:
    """Whether the point, once read, keeps the sums, the linear requirements and the stock."""
    scaled = lp.scratch
    for j in range(len(lp.block)):
        for c in range(0, lp.n, LANES):
            store(scaled, c, load(lp.point[j], c) / load(lp.given[j, SCALE], c))
        for r in range(lp.own_rows):
            if lp.order[j, PLACE, lp.n + r] != UNUSED:
                values, sizes = same(0.0), same(0.0)
                for c in range(0, lp.n, LANES):
                    terms = load(lp.rows[r, j], c) * load(scaled, c)
                    values, sizes = values + terms, sizes + if_less(terms, 0.0, 0.0 - terms, terms)
                room = margins.ROW_ACCEPTED * total(sizes)
                if not lp.limit[j, LOW, lp.n + r] - room <= total(values) <= lp.limit[j, HIGH, lp.n + r] + room:
                    return False
    for s in range(len(lp.link)):
        link, use = lp.link[s], 0.0
        for j in range(len(lp.block)):
            use += lp.weight[j, s] * lp.point[j, link.material] / lp.given[j, SCALE, link.material]
        if not link.low - margins.ROW_ACCEPTED * use <= use <= link.high + margins.ROW_ACCEPTED * use:
            return False
    return True
