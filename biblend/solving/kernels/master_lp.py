"""The master LP: the cheapest mix of known recipes within stock. Its multipliers are the next prices."""

from __future__ import annotations

import math

from biblend.base.aliases import Floats, Record
from biblend.numerics import lp as dense
from biblend.numerics.faces import (
    NO_MATERIAL,
    has,
    only,
    size_of,
)
from biblend.numerics.jit import inner
from biblend.numerics.lp import BLOCKED, LINES, LP, ROWS
from biblend.numerics.lp_bound import read_multipliers
from biblend.numerics.tuning import COARSE_TIE, FINE_TIE
from biblend.solving.kernels import effort, margins, tuning
from biblend.solving.kernels.cells import fraction_scale
from biblend.solving.kernels.master_state import NONE, Master


@inner
def select_columns(state: Record, master: Master, lp: LP, node: Record) -> bool:
    """Read the node's limits, and list the recipes that fit it. False if some product has none."""
    for j in range(state.products):
        product = master.product[j]
        for i in range(state.n if product.limited else 0):
            product.low[i], product.high[i] = 0.0, 1.0
        product.limited = NO_MATERIAL
    link = node.limit
    while link != NONE:
        limit = master.limit[link]
        product, i, link = master.product[limit.product], limit.material, limit.earlier
        product.low[i], product.high[i] = max(product.low[i], limit.low), min(product.high[i], limit.high)
        product.limited |= only(i)
    columns, complete = 0, True
    for j in range(state.products):
        product, begin = master.product[j], columns
        for place in range(product.columns):
            column = master.column[j, place]
            fits = not column.face & node.outside and size_of(column.face | node.inside) <= node.count
            for i in range(state.n if fits and product.limited else 0):
                fraction = master.recipe[j, place, i]
                room = tuning.FITS * fraction_scale(state.unit[i], fraction)
                fits &= product.low[i] - room <= fraction <= product.high[i] + room
            if fits:
                master.fitting[columns], lp.cost[columns] = place, product.demand * column.cost
                columns += 1
        lp.group_end[j] = columns
        complete &= columns > begin
    return complete


@inner
def stock_value(state: Record, prices: Floats) -> float:
    """The most that a solution within stock can pay at these prices, rounded up."""
    value = 0.0
    for s in range(state.scarce_count):
        if prices[s] > 0.0:
            value += prices[s] * state.available[state.scarce[s]] * (1.0 + margins.STOCK)
        elif prices[s] < 0.0:
            value += prices[s] * state.must_use[state.scarce[s]] * (1.0 - margins.STOCK)
    return value


@inner
def price_columns(state: Record, master: Master, lp: LP, prices: Floats) -> float:
    """Find each product's cheapest fitting recipe at these prices. Returns the bound, were there no others."""
    value, begin = -stock_value(state, prices), 0
    for j in range(state.products):
        product = master.product[j]
        product.known, product.cheapest = math.inf, NONE
        for c in range(begin, lp.group_end[j]):
            place = master.fitting[c]
            cost = master.column[j, place].cost
            for s in range(state.scarce_count):
                if prices[s] != 0.0:
                    cost += prices[s] * master.recipe[j, place, state.scarce[s]]
            if cost < product.known:
                product.known, product.cheapest = cost, place
        if product.cheapest != NONE:
            master.column[j, product.cheapest].used_in = state.round
        value, begin = value + product.demand * product.known, lp.group_end[j]
    return value


@inner
def _read_mix(state: Record, master: Master, lp: LP) -> None:
    """Per product: the mixed recipe, the two heaviest recipes in it, and how far they are from the mix."""
    weights, begin = lp.scratch, 0
    dense.read_weights(lp, weights)
    for i in range(state.n):
        state.use[i] = 0.0
    for j in range(state.products):
        product, heaviest, second = master.product[j], 0.0, 0.0
        product.heaviest, product.second = master.fitting[begin], NONE
        for i in range(state.width):
            product.mix[i] = product.spread[i] = 0.0
        for c in range(begin, lp.group_end[j]):
            if weights[c] > tuning.LEAST_MIX:
                place = master.fitting[c]
                master.column[j, place].used_in = state.round
                for i in range(state.width):
                    product.mix[i] += weights[c] * master.recipe[j, place, i]
                if weights[c] > heaviest:
                    product.second, second = product.heaviest if heaviest else NONE, heaviest
                    product.heaviest, heaviest = place, weights[c]
                elif weights[c] > second:
                    product.second, second = place, weights[c]
        for c in range(begin, lp.group_end[j]):
            if weights[c] > tuning.LEAST_MIX and product.second != NONE:
                for i in range(state.n):
                    product.spread[i] += weights[c] * abs(master.recipe[j, master.fitting[c], i] - product.mix[i])
        for i in range(state.n):
            state.use[i] += product.demand * product.mix[i]
        begin = lp.group_end[j]


@inner
def _solve(state: Record, master: Master, lp: LP, level: float, slack: float) -> bool:
    dense.start(lp, state.products)
    row_material, row_sign = state.row_material, state.row_sign
    status = dense.optimise(lp, math.inf)
    for _ in range(2 * state.scarce_count + 1):
        _read_mix(state, master, lp)
        rows = lp.size[ROWS]
        for s in range(state.scarce_count):
            i = state.scarce[s]
            most, least = state.available[i] * (1.0 + slack), state.must_use[i] * (1.0 - slack)
            sign = 1.0 if state.use[i] > most else -1.0 if state.use[i] < least else 0.0
            for row in range(rows):
                if row_material[row] == s and row_sign[row] == sign:
                    sign = 0.0
            if sign == 0.0:
                continue
            row, begin = lp.size[ROWS], 0
            for j in range(state.products):
                stock = 0.0 if j else most if sign > 0.0 else least
                for c in range(begin, lp.group_end[j]):
                    lp.rows[row, c] = sign * (master.product[j].demand * master.recipe[j, master.fitting[c], i] - stock)
                begin = lp.group_end[j]
            row_material[row], row_sign[row] = s, sign
            dense.add_row(lp, most if sign > 0.0 else least)
        if lp.size[ROWS] == rows:
            break
        status = dense.optimise(lp, math.inf)
        if status != dense.OPTIMAL:
            break
    ray = 0.0
    if status == dense.INFEASIBLE:
        ray = max(level - dense.objective(lp), 0.0) / -lp.value[lp.size[BLOCKED]]
    read_multipliers(lp, 1.0, ray)
    for s in range(state.scarce_count):
        state.price[s] = 0.0
    for row in range(lp.size[ROWS]):
        state.price[row_material[row]] += row_sign[row] * lp.multiplier[row] / lp.row_scale[row]
    per_column = effort.MASTER_LP_PER_COLUMN + effort.MASTER_LP_PER_UPDATE * lp.size[LINES] * lp.size[ROWS]
    state.work += effort.MASTER_LP + lp.group_end[state.products - 1] * per_column
    return status == dense.OPTIMAL


@inner
def mix_columns(state: Record, master: Master, lp: LP, level: float) -> bool:
    """Solve the master LP and set the prices. False if no mix is within stock.

    The prices then follow the proof of that, until the known recipes would give a bound of `level`. Prices too high
    to compute with mean that stock is only just short, or that recipes are nearly alike. Then it is solved again
    with the slack that a solution is allowed, and with no small pivots.
    """
    for slack, tie in ((margins.STOCK, FINE_TIE), (tuning.LOOSE_STOCK * margins.STOCK_ACCEPTED, COARSE_TIE)):
        lp.tie[0] = tie
        mixed, highest = _solve(state, master, lp, level, slack), 0.0
        for s in range(state.scarce_count):
            highest = max(highest, abs(state.price[s]) * state.unit[state.scarce[s]])
        highest /= max(abs(level), 1.0)
        if highest < tuning.HIGH_PRICE:
            break
    for s in range(state.scarce_count if highest > tuning.HIGHEST_PRICE else 0):
        state.price[s] *= tuning.HIGHEST_PRICE / highest
    return mixed


@inner
def priced_bound(state: Record, master: Master, node: int) -> float:
    bound, magnitude = -stock_value(state, master.prices[node]), 0.0
    for j in range(state.products):
        bound += master.product[j].demand * master.floors[node, j]
    for s in range(state.scarce_count):
        price, i = master.prices[node, s], state.scarce[s]
        magnitude += price * state.available[i] if price > 0.0 else -price * state.must_use[i]
    for j in range(state.products if bound < math.inf else 0):
        magnitude += master.product[j].demand * abs(master.floors[node, j])
    return bound - margins.NODE_BOUND * magnitude


@inner
def adopt_prices(state: Record, master: Master, node: int) -> bool:
    """Give the node the latest prices, and lower its floors by what that may cost. False if they are the same."""
    changed = False
    for s in range(state.scarce_count):
        changed |= abs(state.price[s] - master.prices[node, s]) > tuning.SAME_PRICE * (1.0 + abs(state.price[s]))
    if not changed:
        return False
    for j in range(state.products):
        product, fall, cheapest = master.product[j], 0.0, math.inf
        for i in range(state.n):
            cheapest = min(cheapest, state.cost[i])
        lowest = 0.0
        for s in range(state.scarce_count):
            lowest = min(lowest, state.price[s])
            if product.high[state.scarce[s]] > 0.0 and not has(master.node[node].outside, state.scarce[s]):
                fall = min(fall, state.price[s] - master.prices[node, s])
        master.floors[node, j] = max(master.floors[node, j] + fall * (1.0 + margins.REPRICED_BOUND), cheapest + lowest)
    for s in range(state.scarce_count):
        master.prices[node, s] = state.price[s]
    return True
