"""A primal-dual interior-point method on a box of fractions.

It finds a locally cheapest recipe. Where all sides are convex that is the cheapest, and its multipliers prove it.
"""

from __future__ import annotations

import math

from biblend.base.aliases import Floats, Record
from biblend.numerics.jit import inner
from biblend.numerics.lanes import LANES, counting, if_less, load, same, store
from biblend.solving.kernels import effort, margins, tuning
from biblend.solving.kernels.cells import fraction_scale
from biblend.solving.kernels.local_search import evaluate_sides
from biblend.solving.kernels.product import Model
from biblend.solving.kernels.records import INDICES, ROW, aligned
from biblend.solving.kernels.symmetric import solve_symmetric

# Rows are by free fraction, but for the prices, which are by material.
NEWTON_PART = aligned(
    ("free", *INDICES),  # the materials whose fraction can move
    ("floor_price", *ROW),
    ("ceiling_price", *ROW),
    ("leeway", *ROW),  # at the start, toward a sum of 1
    ("gradient", *ROW),  # of the Lagrangian
    ("diagonal", *ROW),  # of the Newton system
    ("pull", *ROW),  # its right-hand side
    ("step", *ROW),
    ("floor_step", *ROW),  # of the two prices
    ("ceiling_step", *ROW),
)
NEWTON_PER_SIDE = (
    ("price", "f8"),
    ("room", "f8"),  # positive, and in the end minus the side's value
    ("stiffness", "f8"),  # price / room
    ("room_step", "f8"),  # as a share of the room
    ("free_slope", *ROW),  # less that of the fraction that takes up the sum
    ("free_pooled", *ROW),
)


@inner
def _span(work: Record, i: int) -> float:
    """How far a fraction may be expected to move: over its range, but a trace stays one."""
    local = work.local
    return min(local.ceiling[i] - local.floor[i], fraction_scale(work.product.unit[i], local.recipe[i]))


@inner
def _restore_sum(work: Record, free: int) -> None:
    """Bring the sum of `recipe` to 1, or most of the way, without reaching a limit."""
    local, newton = work.local, work.newton
    missing, room = 1.0, tuning.TINY
    for i in range(work.n):
        missing -= local.recipe[i]
    limits = local.ceiling if missing > 0.0 else local.floor
    for a in range(free):
        i = newton.free[a]
        newton.leeway[a] = min(abs(limits[i] - local.recipe[i]), _span(work, i))
        room += newton.leeway[a]
    share = min(abs(missing) / room, tuning.RESTORED)
    for a in range(free):
        local.recipe[newton.free[a]] += math.copysign(share * newton.leeway[a], missing)


@inner
def _start_inside(work: Record, model: Model, free: int, cost: Floats, depth: float) -> float:
    """Move `recipe` off the limits by `depth` of their range, and choose prices to match. Returns the cost's range."""
    product, local, newton = work.product, work.local, work.newton
    cheapest, dearest, widest = math.inf, -math.inf, 0.0
    for a in range(free):
        i = newton.free[a]
        width = _span(work, i)
        margin = depth * width / max(1.0, tuning.DEPTH_PER_FREE * free)
        local.recipe[i] = min(max(local.recipe[i], local.floor[i] + margin), local.ceiling[i] - margin)
        scale = fraction_scale(product.unit[i], local.recipe[i])
        cheapest, dearest, widest = min(cheapest, cost[i] * scale), max(dearest, cost[i] * scale), max(widest, width)
    _restore_sum(work, free)
    cost_range = tuning.FLAT_COST * widest * max(abs(cheapest), abs(dearest)) + tuning.LEAST_COST_RANGE
    bulk = newton.free[0]
    for a in range(free):
        i = newton.free[a]
        cost_range += abs(cost[i] - cheapest) * _span(work, i) / free
        bulk = i if _span(work, i) > _span(work, bulk) and product.has_traces else bulk
    barrier = depth * cost_range
    for a in range(free):
        i = newton.free[a]
        newton.floor_price[i] = barrier / (local.recipe[i] - local.floor[i])
        newton.ceiling_price[i] = barrier / (local.ceiling[i] - local.recipe[i])
    evaluate_sides(work, model, False)
    for number in range(len(model.side)):
        side, side_range = model.side[number], tuning.LEAST_SIDE_RANGE
        for a in range(free):
            i = newton.free[a]
            side_range += abs(side.slope[i] - side.slope[bulk]) * _span(work, i) / free
        side.room = max(abs(side.value), depth * side_range)
        side.price = barrier / side.room
    return cost_range


@inner
def _newton_step(work: Record, model: Model, free: int, last: int, cost: Floats, barrier: float, lack: float) -> None:
    """The step of the free fractions. Number `last` takes up the sum, which is `lack` short of 1."""
    local, newton = work.local, work.newton
    matrix, pull, diagonal = work.system.matrix, newton.pull, newton.diagonal
    for a in range(free):
        i = newton.free[a]
        below, above = 1.0 / (local.recipe[i] - local.floor[i]), 1.0 / (local.ceiling[i] - local.recipe[i])
        diagonal[a] = newton.floor_price[i] * below + newton.ceiling_price[i] * above
        pull[a] = barrier * (below - above) - cost[i]
    for number in range(len(model.side)):
        side = model.side[number]
        side.stiffness, common = side.price / side.room, side.slope[newton.free[last]]
        force = barrier / side.room + side.stiffness * (side.value + side.room + common * lack)
        for a in range(free):
            side.free_slope[a] = side.slope[newton.free[a]] - common
            pull[a] -= force * side.free_slope[a]
        if local.pooling and number < len(model.quadratic):
            for a in range(free):
                side.free_pooled[a] = side.pooled[newton.free[a]]
                diagonal[a] -= 2.0 * side.price * side.free_pooled[a] ** 2
    for a in range(free):
        for c in range(0, free, LANES):
            entries = if_less(counting(c), a, 0.0, if_less(a, counting(c), 0.0, same(diagonal[a])))
            for number in range(len(model.side)):
                side = model.side[number]
                entries += side.stiffness * side.free_slope[a] * load(side.free_slope, c)
                if number < len(model.quadratic):
                    entries += 2.0 * side.price * load(model.free_quadratic[number, a], c)
                    if local.pooling:
                        entries += 2.0 * side.price / side.pool_room * side.free_pooled[a] * load(side.free_pooled, c)
            store(matrix[a], c, entries)
    for a in range(free):
        shared = matrix[last, last] - matrix[last, a]
        newton.step[a] = pull[a] - pull[last] + shared * lack
        for c in range(0, free if a != last else 0, LANES):
            store(matrix[a], c, load(matrix[a], c) + shared - load(matrix[last], c))
    for a in range(free):
        matrix[a, last] = matrix[last, a] = 0.0
    matrix[last, last] = 1.0
    solve_symmetric(work, newton.step, free)
    for a in range(free):
        lack -= newton.step[a]
    newton.step[last] += lack
    per_side = effort.NEWTON_PER_SLOPE + effort.NEWTON_PER_ENTRY * free
    work.spent += effort.NEWTON + free * (effort.NEWTON_PER_FREE + per_side * len(model.side))


@inner
def _take_step(work: Record, model: Model, free: int, barrier: float) -> float:
    """Go as far along the step as keeps everything positive. Returns the share of it that was taken."""
    local, newton = work.local, work.newton
    primal, dual = 1.0, 1.0  # the inverses of the two step lengths
    for a in range(free):
        i = newton.free[a]
        below, above = 1.0 / (local.recipe[i] - local.floor[i]), 1.0 / (local.ceiling[i] - local.recipe[i])
        newton.floor_step[a] = barrier * below - newton.floor_price[i] * (1.0 + newton.step[a] * below)
        newton.ceiling_step[a] = barrier * above - newton.ceiling_price[i] * (1.0 - newton.step[a] * above)
        primal = max(primal, max(-newton.step[a] * below, newton.step[a] * above) / tuning.TO_BOUNDARY)
        falling = max(-newton.floor_step[a] / newton.floor_price[i], -newton.ceiling_step[a] / newton.ceiling_price[i])
        dual = max(dual, falling / tuning.TO_BOUNDARY)
    for number in range(len(model.side)):
        side = model.side[number]
        change = -side.value - side.room
        for a in range(free):
            change -= side.slope[newton.free[a]] * newton.step[a]
        side.room_step = change / side.room
        primal = max(primal, -side.room_step / tuning.TO_BOUNDARY)
        dual = max(dual, (1.0 + side.room_step - barrier / (side.room * side.price)) / tuning.TO_BOUNDARY)
    primal, dual = 1.0 / primal, 1.0 / dual
    for a in range(free):
        i = newton.free[a]
        local.recipe[i] += primal * newton.step[a]
        newton.floor_price[i] += dual * newton.floor_step[a]
        newton.ceiling_price[i] += dual * newton.ceiling_step[a]
    for number in range(len(model.side)):
        side = model.side[number]
        side.price += dual * (barrier / side.room - side.price * (1.0 + side.room_step))
        side.room *= 1.0 + primal * side.room_step
    return min(primal, dual)


@inner
def _tangent_bound(work: Record, model: Model, free: int, roomiest: int, cost: Floats, missing: float) -> float:
    """The least of the Lagrangian's tangent plane on the box. It is a lower bound if every side is convex."""
    product, local, newton = work.product, work.local, work.newton
    bound, magnitude = 0.0, 0.0
    off_plane = margins.OFF_PLANE * product.convex * abs(missing) * (1.0 + abs(missing))
    for i in range(work.n):
        bound += cost[i] * local.recipe[i]
        magnitude += abs(cost[i]) * local.ceiling[i]
    for a in range(free):
        newton.gradient[a] = cost[newton.free[a]]
    for number in range(len(model.side)):
        side = model.side[number]
        bound += side.price * (side.value - margins.SIDE - off_plane * side.bend)
        for a in range(free):
            newton.gradient[a] += side.price * side.slope[newton.free[a]]
        for i in range(work.n if product.has_traces else 0):
            reach = local.ceiling[i] + side.radius * work.sides.on_face[i]
            bound -= margins.TERM * side.price * abs(side.linear[i]) * reach
    last = newton.free[roomiest]
    level = newton.gradient[roomiest] - newton.floor_price[last] + newton.ceiling_price[last]
    bound += level * missing
    for a in range(free):
        i, slope = newton.free[a], newton.gradient[a] - level
        bound += slope * ((local.floor[i] if slope > 0.0 else local.ceiling[i]) - local.recipe[i])
    return bound - margins.TANGENT_BOUND * (magnitude + free * abs(level))


@inner
def minimise(work: Record, model: Model, cost: Floats, depth: float, target: float) -> float:
    """Move `recipe` to a local minimum between `floor` and `ceiling`; stop early if it cannot be below `target`.

    Returns the best tangent bound met on the way.
    """
    local, newton = work.local, work.newton
    free = 0
    for i in range(work.n):
        if local.ceiling[i] > local.floor[i]:
            newton.free[free] = i
            free += 1
    if free < 2:
        return -math.inf
    for number in range(len(model.quadratic)):
        for a in range(free):
            for b in range(free):
                model.free_quadratic[number, a, b] = model.quadratic[number, newton.free[a], newton.free[b]]
    cost_range = _start_inside(work, model, free, cost, depth)
    bound, taken, short_steps = -math.inf, tuning.FIRST_STEP, 0
    for _ in range(tuning.MOST_STEPS):
        missing, slackness, unmet, roomiest, most_room = 1.0, 0.0, 0.0, 0, 0.0
        for i in range(work.n):
            missing -= local.recipe[i]
        for a in range(free):
            i = newton.free[a]
            below, above = local.recipe[i] - local.floor[i], local.ceiling[i] - local.recipe[i]
            slackness += below * newton.floor_price[i] + above * newton.ceiling_price[i]
            if min(below, above) > most_room:
                roomiest, most_room = a, min(below, above)
        for number in range(len(model.side)):
            side = model.side[number]
            side.room = max(side.room, -side.value)
            slackness += side.room * side.price
            unmet = max(unmet, side.value)
        tangent = _tangent_bound(work, model, free, roomiest, cost, missing)
        if tangent > bound:
            bound = tangent
        believed = work.product.convex != 0 or slackness < tuning.TANGENT_SLACKNESS * cost_range
        if not slackness < math.inf or (tangent >= target and believed):
            break
        feasible = unmet < tuning.LAST_EXCESS and abs(missing) < tuning.LAST_MISSING
        if (feasible and slackness < tuning.LAST_SLACKNESS * cost_range) or short_steps > tuning.MOST_SHORT_STEPS:
            break
        centring = min(tuning.EARLY_CENTRING, tuning.CENTRING_PER_SLACKNESS * slackness / cost_range)
        barrier = max((1.0 - taken) ** 2, centring, tuning.LEAST_CENTRING) * slackness
        barrier = max(barrier, tuning.LEAST_BARRIER * cost_range) / (2 * free + len(model.side))
        _newton_step(work, model, free, roomiest, cost, barrier, missing)
        taken = _take_step(work, model, free, barrier)
        short_steps += taken < tuning.SHORT_STEP
        evaluate_sides(work, model, slackness < tuning.EXACT_SLACKNESS * cost_range)
    return bound
