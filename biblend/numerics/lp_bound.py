"""What the dense LP proves.

Bounds are computed afresh from the multipliers and the rows as they were given, so pivots that went wrong only
weaken them.
"""

from __future__ import annotations

import math

from biblend.numerics import margins
from biblend.numerics.jit import inner
from biblend.numerics.lanes import LANES, if_less, load, store
from biblend.numerics.lp import BLOCKED, COLUMNS, GROUPS, INFEASIBLE, LINES, LP, ROWS


@inner
def read_multipliers(lp: LP, dual: float, ray: float) -> None:
    """Set `multiplier` to `dual` times the basis's multipliers plus `ray` times the proof of infeasibility."""
    columns, blocked = lp.size[COLUMNS], lp.size[BLOCKED]
    for number in range(lp.size[ROWS]):
        lp.multiplier[number] = 0.0
    for c in range(columns):
        if columns <= lp.nonbasic[c] < columns + len(lp.rows):
            along_ray = ray * max(lp.table[blocked, c], 0.0) if ray else 0.0
            lp.multiplier[lp.nonbasic[c] - columns] = dual * lp.reduced[c] + along_ray
    if ray and lp.basic[blocked] >= columns:
        lp.multiplier[lp.basic[blocked] - columns] = ray


@inner
def _least_combination(lp: LP, cost_weight: float) -> float:
    """The least of cost_weight * cost'w + multiplier' rows w, rounded down."""
    columns, combined = lp.size[COLUMNS], lp.scratch
    store(combined, columns - columns % LANES, 0.0)
    for c in range(columns):
        combined[c] = cost_weight * lp.cost[c]
    magnitude, rounding = 0.0, (lp.size[LINES] + margins.OTHER_ROUNDINGS) * margins.ROUNDING
    for number in range(lp.size[ROWS]):
        multiplier, fineness = lp.multiplier[number], lp.fineness[columns + number]
        if multiplier != 0.0:
            magnitude += multiplier * fineness
            # In a wide row each entry bears its own rounding, or that of the largest would swamp the rest.
            own = 2.0 * rounding if fineness < 1.0 else 0.0
            lower, higher = multiplier * (1.0 - own), multiplier * (1.0 + own)
            for c in range(0, columns, LANES):
                entries = load(lp.rows[number], c)
                store(combined, c, load(combined, c) + if_less(entries, 0.0, higher, lower) * entries)
    if not magnitude < margins.HUGE_MULTIPLIERS:
        return -math.inf
    bound, begin = 0.0, 0
    for group in range(lp.size[GROUPS]):
        least = math.inf
        for c in range(begin, lp.group_end[group]):
            least = min(least, combined[c])
        bound += least - rounding * (abs(least) + 2.0 * magnitude)
        begin = lp.group_end[group]
    return bound


@inner
def proved_bound(lp: LP, status: int) -> float:
    """A lower bound on the LP that holds under rounding; infinite if it is proved infeasible."""
    if status == INFEASIBLE:
        read_multipliers(lp, 0.0, 1.0)
        if _least_combination(lp, 0.0) > 0.0:
            return math.inf
    read_multipliers(lp, 1.0, 0.0)
    return _least_combination(lp, 1.0)
