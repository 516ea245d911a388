"""A small dense LP: minimise cost'w over w >= 0, where each group of columns sums to 1 and each row'w <= 0.

The dual simplex starts from the cheapest column of each group, and rows may be added between solves. Bounds
are computed afresh from the multipliers and the rows as they were given, so pivots that went wrong only weaken them.

Use: fill `cost` and `group_end`, call `start`, then for each row fill `rows[size[ROWS]]` and call
`add_row`; then `optimise`, `read_weights` and `proved_bound`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from biblend.kernels.jit import Floats, Ints, inner

OPTIMAL, INFEASIBLE, CUT_OFF, GAVE_UP = range(4)
COLUMNS, GROUPS, ROWS, LINES, BLOCKED = range(5)  # the entries of `LP.size`
FEASIBLE = 1e-10  # rows are scaled to a largest entry of 1
LEAST_PIVOT = 1e-9
ROUNDING = 2.0**-52


class LP(NamedTuple):
    """Variable v is column v, or the slack of row v - columns. The tableau says: basic = value - table @ nonbasic."""

    cost: Floats
    group_end: Ints
    rows: Floats  # as added, divided by `row_scale`
    row_scale: Floats
    multiplier: Floats  # of the scaled rows
    size: Ints
    table: Floats
    value: Floats
    norm: Floats  # of each line of the table, squared
    basic: Ints
    nonbasic: Ints
    empty: Ints  # per group, the place of its first basic column, which never takes part in a pivot
    reduced: Floats
    scratch: Floats


def make_lp(columns: int, rows: int, groups: int = 1) -> LP:
    lines = rows + groups
    return LP(
        cost=np.empty(columns),
        group_end=np.empty(groups, np.int64),
        rows=np.empty((rows, columns)),
        row_scale=np.empty(rows),
        multiplier=np.empty(rows),
        size=np.zeros(5, np.int64),
        table=np.empty((lines, columns)),
        value=np.empty(lines),
        norm=np.empty(lines),
        basic=np.empty(lines, np.int64),
        nonbasic=np.empty(columns, np.int64),
        empty=np.empty(groups, np.int64),
        reduced=np.empty(columns),
        scratch=np.empty(columns),
    )


@inner
def start(lp: LP, groups: int) -> None:
    """Begin with no rows. Group g is the columns up to `group_end[g]`, and must not be empty."""
    columns = lp.group_end[groups - 1]
    lp.size[COLUMNS], lp.size[GROUPS], lp.size[ROWS], lp.size[LINES] = columns, groups, 0, groups
    begin = 0
    for group in range(groups):
        end, cheapest = lp.group_end[group], begin
        for c in range(begin, end):
            if lp.cost[c] < lp.cost[cheapest]:
                cheapest = c
        for c in range(columns):
            lp.table[group, c] = 1.0 if begin <= c < end else 0.0
        for c in range(begin, end):
            lp.reduced[c] = lp.cost[c] - lp.cost[cheapest]
            lp.nonbasic[c] = c
        lp.table[group, cheapest], lp.empty[group] = 0.0, cheapest
        lp.basic[group], lp.value[group], lp.norm[group] = cheapest, 1.0, end - begin
        begin = end


@inner
def has_room(lp: LP) -> bool:
    return lp.size[ROWS] < len(lp.rows)


@inner
def add_row(lp: LP) -> None:
    """Take in the row that was written to `rows[size[ROWS]]`."""
    columns, number, line = lp.size[COLUMNS], lp.size[ROWS], lp.size[LINES]
    row, target = lp.rows[number], lp.table[line]
    largest = 1e-200
    for c in range(columns):
        largest = max(largest, abs(row[c]))
    inverse = 1.0 / largest
    for c in range(columns):
        row[c] *= inverse
    for c in range(columns):
        target[c] = row[lp.nonbasic[c]] if lp.nonbasic[c] < columns else 0.0
    value = 0.0
    for other in range(line):
        if lp.basic[other] < columns and row[lp.basic[other]] != 0.0:
            factor = row[lp.basic[other]]
            value -= factor * lp.value[other]
            for c in range(columns):
                target[c] -= factor * lp.table[other, c]
    for other in range(lp.size[GROUPS]):
        target[lp.empty[other]] = 0.0
    norm = 1e-12
    for c in range(columns):
        norm += target[c] * target[c]
    lp.row_scale[number], lp.value[line], lp.norm[line], lp.basic[line] = largest, value, norm, columns + number
    lp.size[ROWS] += 1
    lp.size[LINES] += 1


@inner
def drop_slack_rows(lp: LP) -> None:
    """Forget the rows that do not bind, which makes later pivots cheaper."""
    columns, lines = lp.size[COLUMNS], lp.size[LINES]
    for line in range(lines - 1, -1, -1):
        if lp.basic[line] >= columns and lp.value[line] > 1e-6:
            lines -= 1
            lp.basic[line], lp.value[line], lp.norm[line] = lp.basic[lines], lp.value[lines], lp.norm[lines]
            for c in range(columns):
                lp.table[line, c] = lp.table[lines, c]
    lp.size[LINES] = lines


@inner
def objective(lp: LP) -> float:
    """The cost of the current basis. It only rises, but is not a proved bound."""
    total = 0.0
    for line in range(lp.size[LINES]):
        if lp.basic[line] < lp.size[COLUMNS]:
            total += lp.cost[lp.basic[line]] * lp.value[line]
    return total


@inner
def optimise(lp: LP, cutoff: float) -> int:
    """Pivot until the rows hold, cannot hold, or the cost reaches `cutoff`."""
    columns, lines = lp.size[COLUMNS], lp.size[LINES]
    table, value, reduced, pivot_line = lp.table, lp.value, lp.reduced, lp.scratch
    reached = objective(lp)
    tie = 1e-13 * abs(reached) + 1e-100  # among nearly equal ratios this favours the largest pivot
    for _ in range(50 + 10 * lines):
        leaving, steepest = -1, 0.0
        for line in range(lines):
            if value[line] < -FEASIBLE and value[line] * value[line] > steepest * lp.norm[line]:
                leaving, steepest = line, value[line] * value[line] / lp.norm[line]
        if leaving < 0:
            return OPTIMAL
        if reached >= cutoff:
            return CUT_OFF
        entering, ratio = -1, 1e200
        for c in range(columns):
            if -table[leaving, c] * ratio > reduced[c] + tie and table[leaving, c] < -LEAST_PIVOT:
                entering, ratio = c, (reduced[c] + tie) / -table[leaving, c]
        if entering < 0:
            lp.size[BLOCKED] = leaving
            return INFEASIBLE
        inverse = 1.0 / table[leaving, entering]
        table[leaving, entering] = 1.0
        step, factor = value[leaving] * inverse, reduced[entering]
        reached += factor * step
        reduced[entering] = 0.0
        for c in range(columns):
            pivot_line[c] = table[leaving, c] = table[leaving, c] * inverse
            reduced[c] = max(reduced[c] - factor * pivot_line[c], 0.0)
        value[leaving] = step
        lp.norm[leaving] = (lp.norm[leaving] + 1.0) * inverse * inverse
        for line in range(lines):
            factor = table[line, entering]
            if line != leaving and factor != 0.0:
                table[line, entering] = 0.0
                value[line] -= factor * step
                norm = 1e-12
                for c in range(columns):
                    entry = table[line, c] - factor * pivot_line[c]
                    table[line, c] = entry
                    norm += entry * entry
                lp.norm[line] = norm
        lp.basic[leaving], lp.nonbasic[entering] = lp.nonbasic[entering], lp.basic[leaving]
    return GAVE_UP


@inner
def read_weights(lp: LP, weights: Floats) -> None:
    for c in range(lp.size[COLUMNS]):
        weights[c] = 0.0
    for line in range(lp.size[LINES]):
        if lp.basic[line] < lp.size[COLUMNS]:
            weights[lp.basic[line]] = max(lp.value[line], 0.0)


@inner
def read_multipliers(lp: LP, dual: float, ray: float) -> None:
    """Set `multiplier` to `dual` times the basis's multipliers plus `ray` times the proof of infeasibility."""
    columns, blocked = lp.size[COLUMNS], lp.size[BLOCKED]
    for number in range(lp.size[ROWS]):
        lp.multiplier[number] = 0.0
    for c in range(columns):
        if lp.nonbasic[c] >= columns:
            along_ray = ray * max(lp.table[blocked, c], 0.0) if ray else 0.0
            lp.multiplier[lp.nonbasic[c] - columns] = dual * lp.reduced[c] + along_ray
    if ray and lp.basic[blocked] >= columns:
        lp.multiplier[lp.basic[blocked] - columns] = ray


@inner
def _least_combination(lp: LP, cost_weight: float) -> float:
    """The least of cost_weight * cost'w + multiplier' rows w, rounded down. `scratch` keeps each column's value."""
    columns, combined = lp.size[COLUMNS], lp.scratch
    for c in range(columns):
        combined[c] = cost_weight * lp.cost[c]
    magnitude = 0.0
    for number in range(lp.size[ROWS]):
        multiplier = lp.multiplier[number]
        if multiplier != 0.0:
            magnitude += multiplier
            for c in range(columns):
                combined[c] += multiplier * lp.rows[number, c]
    if not magnitude < 1e200:
        return -math.inf
    total, begin = 0.0, 0
    for group in range(lp.size[GROUPS]):
        least = math.inf
        for c in range(begin, lp.group_end[group]):
            least = min(least, combined[c])
        total += least - (lp.size[LINES] + 8) * ROUNDING * (abs(least) + 2.0 * magnitude)
        begin = lp.group_end[group]
    return total


@inner
def proved_bound(lp: LP, status: int) -> float:
    """A lower bound on the LP that holds under rounding; infinite if it is proved infeasible."""
    if status == INFEASIBLE:
        read_multipliers(lp, 0.0, 1.0)
        if _least_combination(lp, 0.0) > 0.0:
            return math.inf
    read_multipliers(lp, 1.0, 0.0)
    return _least_combination(lp, 1.0)
