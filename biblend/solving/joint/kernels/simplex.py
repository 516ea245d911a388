"""The dual simplex on blocks and links. Every variable has two limits, so any basis can start it.

It only proposes multipliers: `proof` makes a bound of them.
"""

from __future__ import annotations

from biblend.numerics.jit import inner
from biblend.numerics.lanes import LANES, counting, greatest, if_less, load, same, store, total
from biblend.solving.joint.kernels import tuning
from biblend.solving.joint.kernels.basis import balance, fineness, invert_links, limit_line, refresh
from biblend.solving.joint.kernels.state import (
    CUT_OFF,
    GAVE_UP,
    HIGH,
    INFEASIBLE,
    KEY,
    LOW,
    NONE,
    NONKEY,
    NORM,
    OPTIMAL,
    PLACE,
    REDUCED,
    SLOPE,
    UNFINISHED,
    VALUE,
    WAY,
    BlockLP,
    value_of,
)


@inner
def _choose_leaving(lp: BlockLP, first: int, last: int, linking: bool) -> float:
    """Returns how far it is from its limit, or 0 if all hold. Blocks that no link reaches are cheap, and go first."""
    head, worst, j = lp.head[0], 0.0, NONE
    for t in range(first, last):
        other = lp.block[t].choosy_block if linking else t
        if lp.block[other].worst > 0.0 and not lp.block[other].linked:
            j, worst = other, lp.block[other].worst
            break
    across = linking and j == NONE
    if across:
        balance(lp)
        for b in range(head.binding):
            if lp.block[lp.link[b].linked_block].worst > worst:
                j, worst = lp.link[b].linked_block, lp.block[lp.link[b].linked_block].worst
    leaving = NONE if j == NONE else lp.order[j, KEY, lp.block[j].worst_line]
    for b in range(head.binding if across else 0):
        other, c = lp.link[b].linked_block, lp.link[b].linked_column
        variable, value = lp.order[other, NONKEY, c], lp.column[other, VALUE, c]
        lack = max(lp.limit[other, LOW, variable] - value, value - lp.limit[other, HIGH, variable])
        if lack > tuning.FEASIBLE * fineness(lp, other, variable) and lack * lack > worst:
            j, leaving, worst = other, variable, lack * lack
    for s in range(len(lp.link) if across else 0):
        lack = max(lp.link[s].low - lp.link[s].use, lp.link[s].use - lp.link[s].high)
        if lp.link[s].way == 0.0 and lack > tuning.FEASIBLE and lack * lack > worst:
            j, leaving, worst = NONE, s, lack * lack
    if leaving == NONE:
        return 0.0
    if j == NONE:
        low, high, value = lp.link[leaving].low, lp.link[leaving].high, lp.link[leaving].use
    else:
        low, high, value = lp.limit[j, LOW, leaving], lp.limit[j, HIGH, leaving], value_of(lp, j, leaving)
    head.leaving_block, head.leaving, head.direction = j, leaving, 1.0 if value < low else -1.0
    return max(low - value, value - high)


@inner
def _add_to_row(lp: BlockLP, j: int, variable: int, factor: float) -> None:
    slopes, place, head = lp.column[j, SLOPE], lp.order[j, PLACE, variable], lp.head[0]
    if not lp.block[j].is_touched:
        lp.block[j].is_touched, lp.block[head.touched].touched_block = 1, j
        head.touched += 1
        for c in range(0, lp.n, LANES):
            store(slopes, c, 0.0)
    if place >= 0:
        slopes[place] += factor
    else:
        for c in range(0, lp.n, LANES):
            store(slopes, c, load(slopes, c) + factor * load(lp.table[j, ~place], c))


@inner
def _write_pivot_row(lp: BlockLP) -> None:
    """The leaving variable in terms of those that are not basic, the binding links among them."""
    head, linked = lp.head[0], lp.scratch
    for t in range(head.touched):
        lp.block[lp.block[t].touched_block].is_touched = 0
    head.touched = 0
    for j in range(len(lp.block) if head.leaving_block == NONE else 0):
        _add_to_row(lp, j, lp.link[head.leaving].material, lp.weight[j, head.leaving])
    if head.leaving_block != NONE:
        _add_to_row(lp, head.leaving_block, head.leaving, 1.0)
    reaches = head.leaving_block == NONE or lp.block[head.leaving_block].linked > 0
    for b in range(head.binding if reaches else 0):
        j = lp.link[b].linked_block
        linked[b] = lp.column[j, SLOPE, lp.link[b].linked_column] if lp.block[j].is_touched else 0.0
    for r in range(head.binding):
        s, slope = lp.link[r].binding_link, 0.0
        for b in range(head.binding if reaches else 0):
            slope += linked[b] * lp.inverse[b, r]
        lp.link[s].slope = slope if abs(slope) > tuning.NEGLIGIBLE else 0.0
        for j in range(len(lp.block) if lp.link[s].slope else 0):
            _add_to_row(lp, j, lp.link[s].material, -slope * lp.weight[j, s])


@inner
def _choose_entering(lp: BlockLP) -> tuple[int, int]:
    """The ratio test: a block and a column, or NONE and a place among the binding links. That is NONE if none can."""
    head, block, entering, best = lp.head[0], NONE, NONE, 0.0
    for t in range(head.touched):
        j, gains, places = lp.block[t].touched_block, same(0.0), same(-1.0)
        column = lp.column[j]
        for c in range(0, lp.n, LANES):
            way = load(column[WAY], c)
            slope, cost = head.direction * way * load(column[SLOPE], c), way * load(column[REDUCED], c)
            gain = if_less(tuning.LEAST_PIVOT, slope, slope / (if_less(cost, 0.0, 0.0, cost) + tuning.TIE), 0.0)
            places = if_less(gains, gain, counting(c), places)
            gains = if_less(gains, gain, gain, gains)
        if greatest(gains) > best:
            block, best = j, greatest(gains)
            entering = int(greatest(if_less(gains, best, -1.0, places)))
    for r in range(head.binding):
        link = lp.link[lp.link[r].binding_link]
        pull, price = head.direction * link.way * link.slope, max(link.way * link.price, 0.0) + tuning.TIE
        if pull > tuning.LEAST_PIVOT and pull > best * price:
            block, entering, best = NONE, r, pull / price
    lp.work[0] += tuning.PIVOT + tuning.PER_COLUMN * head.touched * (lp.n + LANES)
    return block, entering


@inner
def _exchange(lp: BlockLP, j: int, line: int, c: int) -> None:
    """The key of a line changes places with the variable of a column."""
    table, order = lp.table[j], lp.order[j]
    source, inverse = table[line], 1.0 / table[line, c]
    for at in range(0, lp.n, LANES):
        store(source, at, (0.0 - inverse) * load(source, at))
    for p in range(lp.block[j].lines):
        factor = table[p, c]
        if p != line and factor != 0.0:
            target, squares = table[p], same(tuning.NEGLIGIBLE)
            for at in range(0, lp.n, LANES):
                entries = load(target, at) + factor * load(source, at)
                store(target, at, entries)
                squares += entries * entries
            target[c] = factor * inverse
            lp.line[j, NORM, p] = total(squares) + (factor * inverse) ** 2
    source[c] = inverse
    lp.line[j, NORM, line] = (lp.line[j, NORM, line] + 1.0) * inverse * inverse
    order[KEY, line], order[NONKEY, c] = order[NONKEY, c], order[KEY, line]
    order[PLACE, order[KEY, line]], order[PLACE, order[NONKEY, c]] = ~line, c
    limit_line(lp, j, line)
    lp.work[0] += tuning.PER_ENTRY * lp.block[j].lines * (lp.n + 2 * LANES)


@inner
def _retire(lp: BlockLP, step: float, linked: int, block: int, entering: int) -> None:
    """Put a block's leaving variable on its limit. The one that takes its place is among the `linked` or enters."""
    head = lp.head[0]
    j, variable, place = head.leaving_block, head.leaving, lp.order[head.leaving_block, PLACE, head.leaving]
    chosen, c, largest = NONE, entering, abs(lp.table[j, ~place, entering]) if place < 0 and block == j else -1.0
    for b in range(linked if lp.block[j].linked else 0):
        if lp.link[b].linked_block == j:
            own = lp.link[b].linked_column
            size = abs(lp.table[j, ~place, own]) if place < 0 else 1.0 * (own == place)
            if size > largest:
                chosen, c, largest = b, own, size
    if place < 0:
        _exchange(lp, j, ~place, c)
    low, high, column = lp.limit[j, LOW, variable], lp.limit[j, HIGH, variable], lp.column[j]
    column[VALUE, c], column[REDUCED, c] = low if head.direction > 0.0 else high, step
    column[WAY, c] = head.direction if high > low else 0.0
    if chosen != NONE:
        lp.block[j].linked -= 1
        if block == NONE:
            block, entering = lp.link[linked - 1].linked_block, lp.link[linked - 1].linked_column
        else:
            lp.block[block].linked += 1
        lp.link[chosen].linked_block, lp.link[chosen].linked_column = block, entering
    refresh(lp, j)


@inner
def _pivot(lp: BlockLP, block: int, entering: int) -> float:
    """Returns the step in the multipliers."""
    head = lp.head[0]
    size = head.binding
    if block == NONE:
        freed = lp.link[lp.link[entering].binding_link]
        step = freed.price / freed.slope
    else:
        step = lp.column[block, REDUCED, entering] / lp.column[block, SLOPE, entering]
    for t in range(head.touched):
        column = lp.column[lp.block[t].touched_block]
        for c in range(0, lp.n, LANES):
            store(column[REDUCED], c, load(column[REDUCED], c) - step * load(column[SLOPE], c))
    for r in range(size):
        link = lp.link[lp.link[r].binding_link]
        link.price -= step * link.slope
    if block == NONE:
        freed = lp.link[lp.link[entering].binding_link]
        freed.price = freed.way = 0.0
        head.binding -= 1
        lp.link[entering].binding_link = lp.link[head.binding].binding_link
    else:
        lp.column[block, REDUCED, entering] = lp.column[block, WAY, entering] = 0.0
    if head.leaving_block != NONE:
        _retire(lp, step, size, block, entering)
        return step
    lp.link[head.leaving].price, lp.link[head.leaving].way = step, head.direction
    lp.link[head.binding].binding_link = head.leaving
    head.binding += 1
    if block != NONE:
        lp.link[size].linked_block, lp.link[size].linked_column = block, entering
        lp.block[block].linked += 1
    return step


@inner
def _cost_of_basis(lp: BlockLP, first: int, last: int, linking: bool) -> float:
    sums, cost = same(0.0), 0.0
    for j in range(first, last):
        for c in range(0, lp.n, LANES):
            sums += load(lp.column[j, REDUCED], c) * load(lp.column[j, VALUE], c)
    for s in range(len(lp.link) if linking else 0):
        link = lp.link[s]
        cost += link.price * (link.low if link.way > 0.0 else link.high)
        link.use = 0.0  # summed afresh, as its updates gather rounding
        for j in range(first, last):
            link.use += lp.share[j, s]
    return cost + total(sums)


@inner
def _put_first(lp: BlockLP, j: int) -> None:
    """A block that was infeasible is likely to be so again, and then the others need not be solved."""
    moved = j
    for t in range(0 if j == NONE else len(lp.block)):
        moved, lp.block[t].choosy_block = lp.block[t].choosy_block, moved
        if moved == j:
            break


@inner
def optimise(lp: BlockLP, first: int, last: int, linking: bool, cutoff: float) -> int:
    """Pivot in these blocks until the limits hold, cannot hold, or the cost passes `cutoff`."""
    head = lp.head[0]
    head.reached = _cost_of_basis(lp, first, last, linking)
    for _ in range(tuning.PIVOTS + tuning.PIVOTS_PER_ROW * (last - first) * len(lp.rows)):
        lack = _choose_leaving(lp, first, last, linking)
        if lack == 0.0:
            return OPTIMAL
        if head.reached > cutoff + tuning.PAST_CUTOFF * abs(cutoff):
            return CUT_OFF
        if lp.work[0] > lp.work[1]:
            return UNFINISHED
        _write_pivot_row(lp)
        block, entering = _choose_entering(lp)
        if entering == NONE:
            _put_first(lp, head.leaving_block)
            return INFEASIBLE
        if head.leaving_block == NONE and block != NONE and head.binding == len(lp.inverse):
            break  # no room for one more binding link
        local = head.leaving_block != NONE and not lp.block[head.leaving_block].linked
        head.reached += head.direction * lack * _pivot(lp, block, entering)
        if not local and not invert_links(lp):
            break
    return GAVE_UP
