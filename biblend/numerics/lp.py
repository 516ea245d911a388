"""A small dense LP: minimise cost'w over w >= 0, where each group of columns sums to 1 and each row'w <= 0.

The dual simplex starts from the cheapest column of each group, and rows may be added between solves. It only
proposes multipliers: `lp_bound` makes a proof of them.

Use: fill `cost` and `group_end`, call `start`, then for each row fill `rows[size[ROWS]]` and call
`add_row`; then `optimise`, `read_weights` and `lp_bound.proved_bound`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biblend.base.aliases import Floats, Ints
from biblend.numerics import tuning
from biblend.numerics.jit import inner
from biblend.numerics.lanes import LANES, counting, greatest, if_less, load, padded, same, store, total

OPTIMAL, INFEASIBLE, CUT_OFF, GAVE_UP = range(4)
COLUMNS, GROUPS, ROWS, LINES, BLOCKED = range(5)  # the entries of `LP.size`


class LP(NamedTuple):
    """Variable v is column v, or the slack of row v - columns. The tableau says: basic = value - table @ nonbasic."""

    cost: Floats
    group_end: Ints
    rows: Floats  # as added, divided by `row_scale`
    row_scale: Floats
    multiplier: Floats  # of the scaled rows
    fineness: Floats  # per variable, 1, or the small value at which it already matters
    size: Ints
    table: Floats
    value: Floats
    norm: Floats  # of each line of the table, squared
    basic: Ints
    nonbasic: Ints  # the place of each group's first basic column holds no variable, and takes part in no pivot
    reduced: Floats
    scratch: Floats
    tie: Floats  # the share of the cost that the ratio test may give up for a larger pivot


def make_lp(columns: int, rows: int, groups: int = 1) -> LP:
    lines = rows + groups
    return LP(
        cost=np.empty(columns),
        group_end=np.empty(groups, np.int64),
        rows=padded(rows, columns + 1),
        row_scale=np.empty(rows),
        multiplier=np.empty(rows),
        fineness=padded(columns + rows + LANES),
        size=np.zeros(5, np.int64),
        table=padded(lines, columns + 1),
        value=np.empty(lines),
        norm=np.empty(lines),
        basic=np.empty(lines, np.int64),
        nonbasic=np.empty(columns, np.int64),
        reduced=padded(columns + 1),
        scratch=padded(columns + 1),
        tie=np.full(1, tuning.FINE_TIE),
    )


@inner
def start(lp: LP, groups: int) -> None:
    """Begin with no rows. Group g is the columns up to `group_end[g]`, and must not be empty."""
    columns = lp.group_end[groups - 1]
    lp.size[COLUMNS], lp.size[GROUPS], lp.size[ROWS], lp.size[LINES] = columns, groups, 0, groups
    begin = 0
    store(lp.reduced, columns - columns % LANES, 0.0)
    for c in range(0, columns, LANES):
        store(lp.fineness, c, 1.0)
    for group in range(groups):
        end, cheapest, least = lp.group_end[group], begin, lp.cost[begin]
        for c in range(begin, end):
            if lp.cost[c] < least:
                cheapest, least = c, lp.cost[c]
        for c in range(0, columns, LANES):
            store(lp.table[group], c, if_less(counting(c), begin, 0.0, if_less(counting(c), end, 1.0, 0.0)))
        for c in range(begin, end):
            lp.reduced[c], lp.nonbasic[c] = lp.cost[c] - least, c
        lp.table[group, cheapest], lp.nonbasic[cheapest] = 0.0, columns + len(lp.rows)
        lp.basic[group], lp.value[group], lp.norm[group] = cheapest, 1.0, end - begin
        begin = end


@inner
def has_room(lp: LP) -> bool:
    return lp.size[ROWS] < len(lp.rows)


@inner
def add_row(lp: LP, size: float) -> None:
    """Take in the row that was written to `rows[size[ROWS]]`. Where it binds, its terms come to at least `size`."""
    columns, number, line = lp.size[COLUMNS], lp.size[ROWS], lp.size[LINES]
    row, target, sizes = lp.rows[number], lp.table[line], same(tuning.LEAST_ENTRY)
    for c in range(0, columns, LANES):
        entries = if_less(counting(c), columns, load(row, c), 0.0)
        entries = if_less(entries, 0.0, 0.0 - entries, entries)
        sizes = if_less(sizes, entries, entries, sizes)
    largest = greatest(sizes)
    inverse = 1.0 / largest
    lp.fineness[columns + number] = 1.0
    if largest > tuning.WIDE * size:
        lp.fineness[columns + number] = size * inverse
        for c in range(columns):
            if abs(row[c]) > tuning.WIDE * size:
                lp.fineness[c] = min(lp.fineness[c], size / abs(row[c]))
    for c in range(0, columns + 1, LANES):
        store(row, c, if_less(counting(c), columns, inverse * load(row, c), 0.0))
    store(target, columns - columns % LANES, 0.0)
    for c in range(columns):
        target[np.uint64(c)] = row[np.uint64(min(lp.nonbasic[np.uint64(c)], columns))]
    value, squares = 0.0, same(tuning.LEAST_NORM)
    for other in range(line):
        if lp.basic[other] < columns:
            factor, source = row[np.uint64(lp.basic[other])], lp.table[other]
            value -= factor * lp.value[other]
            for c in range(0, columns, LANES):
                store(target, c, load(target, c) - factor * load(source, c))
    for c in range(0, columns, LANES):
        squares += load(target, c) * load(target, c)
    lp.row_scale[number], lp.basic[line] = largest, columns + number
    lp.value[line], lp.norm[line] = value, total(squares)
    lp.size[ROWS] += 1
    lp.size[LINES] += 1


@inner
def drop_slack_rows(lp: LP) -> None:
    """Forget the rows that do not bind, which makes later pivots cheaper."""
    columns, lines = lp.size[COLUMNS], lp.size[LINES]
    for line in range(lines - 1, -1, -1):
        if lp.basic[line] >= columns and lp.value[line] > tuning.SLACK_ROW:
            lines -= 1
            lp.basic[line], lp.value[line], lp.norm[line] = lp.basic[lines], lp.value[lines], lp.norm[lines]
            for c in range(0, columns, LANES):
                store(lp.table[line], c, load(lp.table[lines], c))
    lp.size[LINES] = lines


@inner
def objective(lp: LP) -> float:
    """The cost of the current basis. It only rises, but is not a proved bound."""
    cost = 0.0
    for line in range(lp.size[LINES]):
        if lp.basic[line] < lp.size[COLUMNS]:
            cost += lp.cost[lp.basic[line]] * lp.value[line]
    return cost


@inner
def _entering(line: Floats, reduced: Floats, columns: int, tie: float, least_pivot: float) -> int:
    """The ratio test; -1 if nothing can enter."""
    gains, places = same(0.0), same(-1.0)
    for c in range(0, columns, LANES):
        gain = if_less(load(line, c), -least_pivot, load(line, c) / (-tie - load(reduced, c)), 0.0)
        places = if_less(gains, gain, counting(c), places)
        gains = if_less(gains, gain, gain, gains)
    return int(greatest(if_less(gains, greatest(gains), -1.0, places)))


@inner
def optimise(lp: LP, cutoff: float) -> int:
    """Pivot until the rows hold, cannot hold, or the cost reaches `cutoff`."""
    columns, lines = lp.size[COLUMNS], lp.size[LINES]
    table, value, reduced, pivot_line = lp.table, lp.value, lp.reduced, lp.scratch
    reached = objective(lp)
    tie = lp.tie[0] * abs(reached) + tuning.LEAST_TIE
    for _ in range(tuning.PIVOTS + tuning.PIVOTS_PER_LINE * lines):
        leaving, steepest = -1, 0.0
        for line in range(lines):
            lack = -value[line]
            if (
                lack > tuning.FEASIBLE * tuning.FINEST
                and lack * lack > steepest * lp.norm[line]
                and lack > tuning.FEASIBLE * lp.fineness[np.uint64(lp.basic[line])]
            ):
                leaving, steepest = line, lack * lack / lp.norm[line]
        if leaving < 0:
            return OPTIMAL
        if reached >= cutoff:
            return CUT_OFF
        least_pivot = tuning.LEAST_PIVOT * max(lp.fineness[lp.basic[leaving]], tuning.FINEST)
        entering = _entering(table[leaving], reduced, columns, tie, least_pivot)
        if entering < 0:
            lp.size[BLOCKED] = leaving
            return INFEASIBLE
        inverse = 1.0 / table[leaving, entering]
        step, factor = value[leaving] * inverse, reduced[entering]
        reached += factor * step
        for c in range(0, columns, LANES):
            # The leaving variable takes the entering one's place. The 1 added there clears the other lines' entries.
            here = if_less(counting(c), entering, 0.0, if_less(entering, counting(c), 0.0, 1.0))
            entries = if_less(0.0, here, inverse, inverse * load(table[leaving], c))
            store(table[leaving], c, entries)
            store(pivot_line, c, entries + here)
            costs = if_less(0.0, here, 0.0, load(reduced, c)) - factor * entries
            store(reduced, c, if_less(costs, 0.0, 0.0, costs))
        value[leaving] = step
        lp.norm[leaving] = (lp.norm[leaving] + 1.0) * inverse * inverse
        for line in range(lines):
            if line != leaving:
                target, factor, squares = table[line], table[line, np.uint64(entering)], same(tuning.LEAST_NORM)
                for c in range(0, columns, LANES):
                    entries = load(target, c) - factor * load(pivot_line, c)
                    store(target, c, entries)
                    squares += entries * entries
                value[line] -= factor * step
                lp.norm[line] = total(squares)
        lp.basic[leaving], lp.nonbasic[entering] = lp.nonbasic[entering], lp.basic[leaving]
    return GAVE_UP


@inner
def read_weights(lp: LP, weights: Floats) -> None:
    for c in range(lp.size[COLUMNS]):
        weights[c] = 0.0
    for line in range(lp.size[LINES]):
        if lp.basic[line] < lp.size[COLUMNS]:
            weights[lp.basic[line]] = max(lp.value[line], 0.0)
