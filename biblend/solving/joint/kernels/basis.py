"""Keeping the values of a basis in step with its limits, within blocks and across the links."""

from __future__ import annotations

from biblend.numerics.jit import inner
from biblend.numerics.lanes import LANES, load, same, store, total
from biblend.solving.joint.kernels import tuning
from biblend.solving.joint.kernels.state import (
    COST,
    HIGH,
    KEY,
    LOW,
    NONKEY,
    NORM,
    PLACE,
    REDUCED,
    SCALE,
    UNUSED,
    VALUE,
    WAY,
    BlockLP,
    value_of,
)


@inner
def fineness(lp: BlockLP, j: int, variable: int) -> float:
    return lp.given[j, SCALE, variable] if variable < lp.n else 1.0


@inner
def limit_line(lp: BlockLP, j: int, line: int) -> None:
    variable = lp.order[j, KEY, line]
    room = tuning.FEASIBLE * fineness(lp, j, variable)
    lp.line[j, LOW, line], lp.line[j, HIGH, line] = (
        lp.limit[j, LOW, variable] - room,
        lp.limit[j, HIGH, variable] + room,
    )


@inner
def refresh(lp: BlockLP, j: int) -> None:
    """The keys' values from the others', which of them is worst, and the block's use of the stock."""
    block, values, line = lp.block[j], lp.column[j, VALUE], lp.line[j]
    block.worst, block.is_stale, block.has_moved = 0.0, 0, 1
    for p in range(block.lines):
        sums, entries = same(0.0), lp.table[j, p]
        for c in range(0, lp.n, LANES):
            sums += load(entries, c) * load(values, c)
        line[VALUE, p] = value = total(sums)
        lack = max(line[LOW, p] - value, value - line[HIGH, p], 0.0)
        if lack * lack > block.worst * line[NORM, p]:
            block.worst, block.worst_line = lack * lack / line[NORM, p], p
    for s in range(len(lp.link)):
        share = lp.weight[j, s] * value_of(lp, j, lp.link[s].material)
        lp.link[s].use += share - lp.share[j, s]
        lp.share[j, s] = share
    lp.work[0] += tuning.PER_ENTRY * block.lines * (lp.n + 2 * LANES)


@inner
def seat(lp: BlockLP, j: int) -> None:
    """After a change of limits, put each variable that is not basic on the limit that its reduced cost asks for."""
    column = lp.column[j]
    for c in range(lp.n):
        variable = lp.order[j, NONKEY, c]
        low, high, way = lp.limit[j, LOW, variable], lp.limit[j, HIGH, variable], column[WAY, c] or 1.0
        if way * column[REDUCED, c] < -tuning.WRONG_WAY * fineness(lp, j, variable):
            way = -way
        column[VALUE, c], column[WAY, c] = low if way > 0.0 else high, way if high > low else 0.0
    for b in range(lp.head[0].binding if lp.block[j].linked else 0):
        if lp.link[b].linked_block == j:
            column[WAY, lp.link[b].linked_column] = 0.0
    for p in range(lp.block[j].lines):
        limit_line(lp, j, p)
    lp.work[0] += 2.0 * tuning.PER_COLUMN * lp.n
    refresh(lp, j)


@inner
def unlink(lp: BlockLP) -> None:
    """Let each block stand alone, with the stock at its present prices. A block must be seated before it is solved."""
    lp.head[0].binding = 0
    for j in range(len(lp.block)):
        lp.block[j].linked = 0


@inner
def restart(lp: BlockLP) -> None:
    """Back to the basis of the rows' own values, which sheds all the rounding that the tables have gathered."""
    unlink(lp)
    for s in range(len(lp.link)):
        lp.link[s].price = lp.link[s].way = 0.0
    for j in range(len(lp.block)):
        order, lines = lp.order[j], 0
        for i in range(lp.n):
            order[NONKEY, i] = order[PLACE, i] = i
            # Products that trade the same materials tie, and ties make the pivots go in circles.
            size = abs(lp.given[j, COST, i]) + tuning.LEAST_SHAKEN * lp.given[j, SCALE, i]
            shake = lp.head[0].shake * size * ((tuning.SCATTER * (j * lp.n + i + 1) ** 2) % 1.0)
            lp.column[j, REDUCED, i], lp.column[j, WAY, i] = lp.given[j, COST, i] - shake, 1.0
        for r in range(len(lp.rows)):
            if order[PLACE, lp.n + r] != UNUSED:
                squares = same(tuning.NEGLIGIBLE)
                for c in range(0, lp.n, LANES):
                    store(lp.table[j, lines], c, load(lp.rows[r, j], c))
                    squares += load(lp.rows[r, j], c) * load(lp.rows[r, j], c)
                order[KEY, lines], order[PLACE, lp.n + r], lp.line[j, NORM, lines] = lp.n + r, ~lines, total(squares)
                lines += 1
        lp.block[j].lines = lines
        seat(lp, j)


@inner
def invert_links(lp: BlockLP) -> bool:
    """Invert what the linked variables do to the binding links. It is too small to update. False if singular."""
    size, matrix = lp.head[0].binding, lp.inverse
    for r in range(size):
        s = lp.link[r].binding_link
        for b in range(size):
            j, c = lp.link[b].linked_block, lp.link[b].linked_column
            place = lp.order[j, PLACE, lp.link[s].material]
            matrix[r, size + b] = lp.weight[j, s] * (lp.table[j, ~place, c] if place < 0 else 1.0 * (place == c))
            matrix[r, b] = 1.0 * (r == b)
    for b in range(size):
        best = b
        for r in range(b, size):
            if abs(matrix[r, size + b]) > abs(matrix[best, size + b]):
                best = r
        if not abs(matrix[best, size + b]) > tuning.SINGULAR:
            return False
        inverse = 1.0 / matrix[best, size + b]
        for c in range(0, 2 * size, LANES):
            entries = inverse * load(matrix[best], c)
            store(matrix[best], c, load(matrix[b], c))
            store(matrix[b], c, entries)
        for r in range(size):
            factor = matrix[r, size + b]
            if r != b and factor != 0.0:
                for c in range(0, 2 * size, LANES):
                    store(matrix[r], c, load(matrix[r], c) - factor * load(matrix[b], c))
    lp.work[0] += size * size * (4.0 + 0.1 * size)
    return True


@inner
def balance(lp: BlockLP) -> None:
    """Move the linked variables so that the binding links are at their limits."""
    size, lacking = lp.head[0].binding, lp.scratch
    for r in range(size):
        link = lp.link[lp.link[r].binding_link]
        lacking[r] = (link.low if link.way > 0.0 else link.high) - link.use
    for b in range(size):
        step = 0.0
        for r in range(size):
            step += lp.inverse[b, r] * lacking[r]
        if not abs(step) <= tuning.BALANCED:
            lp.column[lp.link[b].linked_block, VALUE, lp.link[b].linked_column] += step
            lp.block[lp.link[b].linked_block].is_stale = 1
    for b in range(size):
        if lp.block[lp.link[b].linked_block].is_stale:
            refresh(lp, lp.link[b].linked_block)
