"""A primal-dual interior-point method on a box of fractions.

It finds a locally cheapest recipe. Where all sides are convex that is the cheapest, and its multipliers prove it.
"""

from __future__ import annotations

import math

from biblend.base.aliases import Floats, Record
from biblend.numerics.jit import inner
from biblend.numerics.lanes import LANES, counting, if_less, load, same, store
from biblend.solving.kernels.cells import fraction_scale
from biblend.solving.kernels.side_values import evaluate_sides
from biblend.solving.kernels.workspace import SIDE_SLACK, TERM_SLACK, Model

MOST_STEPS = 40
TO_BOUNDARY = 0.995


@inner
def solve_symmetric(work: Record, size: int) -> None:
    """Solve matrix @ step = step from the upper triangle. A pivot that is not positive is made so."""
    matrix, step, inverse = work.matrix, work.step, work.other_factor
    for p in range(size):
        inverse[p] = 1e-14 * abs(matrix[p, p]) + 1e-200
    for p in range(size):
        line = matrix[p]
        inverse[p] = 1.0 / max(abs(line[p]), inverse[p])
        for q in range(p + 1, size):
            factor = line[q] * inverse[p]
            step[q] -= factor * step[p]
            for c in range(q - q % LANES, size, LANES):
                store(matrix[q], c, load(matrix[q], c) - factor * load(line, c))
    for p in range(size - 1, -1, -1):
        entry = step[p]
        for q in range(p + 1, size):
            entry -= matrix[p, q] * step[q]
        step[p] = entry * inverse[p]
    work.work += size * (10.0 + size * (1.0 + 0.01 * size))


@inner
def _span(work: Record, i: int) -> float:
    """How far a fraction may be expected to move: over its range, but a trace stays one."""
    return min(work.ceiling[i] - work.floor[i], fraction_scale(work.unit[i], work.recipe[i]))


@inner
def _restore_sum(work: Record, free: int) -> None:
    """Bring the sum of `recipe` to 1, or most of the way, without reaching a limit."""
    missing, room = 1.0, 1e-300
    for i in range(work.n):
        missing -= work.recipe[i]
    limits = work.ceiling if missing > 0.0 else work.floor
    for a in range(free):
        i = work.free[a]
        work.step[a] = min(abs(limits[i] - work.recipe[i]), _span(work, i))
        room += work.step[a]
    for a in range(free):
        work.recipe[work.free[a]] += math.copysign(min(abs(missing) / room, 0.9) * work.step[a], missing)


@inner
def _start_inside(work: Record, model: Model, free: int, cost: Floats, depth: float) -> float:
    """Move `recipe` off the limits by `depth` of their range, and choose prices to match. Returns the cost's range."""
    cheapest, dearest, widest = math.inf, -math.inf, 0.0
    for a in range(free):
        i = work.free[a]
        width = _span(work, i)
        margin = depth * width / max(1.0, 0.25 * free)
        work.recipe[i] = min(max(work.recipe[i], work.floor[i] + margin), work.ceiling[i] - margin)
        scale = fraction_scale(work.unit[i], work.recipe[i])
        cheapest, dearest, widest = min(cheapest, cost[i] * scale), max(dearest, cost[i] * scale), max(widest, width)
    _restore_sum(work, free)
    cost_range = 1e-6 * widest * max(abs(cheapest), abs(dearest)) + 1e-30
    bulk = work.free[0]
    for a in range(free):
        i = work.free[a]
        cost_range += abs(cost[i] - cheapest) * _span(work, i) / free
        bulk = i if _span(work, i) > _span(work, bulk) and work.has_traces else bulk
    barrier = depth * cost_range
    for a in range(free):
        i = work.free[a]
        work.floor_price[i] = barrier / (work.recipe[i] - work.floor[i])
        work.ceiling_price[i] = barrier / (work.ceiling[i] - work.recipe[i])
    evaluate_sides(work, model, False)
    for number in range(len(model.side)):
        side, side_range = model.side[number], 1e-12
        for a in range(free):
            i = work.free[a]
            side_range += abs(side.slope[i] - side.slope[bulk]) * _span(work, i) / free
        side.room = max(abs(side.value), depth * side_range)
        side.weight = barrier / side.room
    return cost_range


@inner
def _newton_step(work: Record, model: Model, free: int, last: int, cost: Floats, barrier: float, lack: float) -> None:
    """The step of the free fractions. Number `last` takes up the sum, which is `lack` short of 1."""
    matrix, pull, diagonal = work.matrix, work.pull, work.factor
    for a in range(free):
        i = work.free[a]
        below, above = 1.0 / (work.recipe[i] - work.floor[i]), 1.0 / (work.ceiling[i] - work.recipe[i])
        diagonal[a] = work.floor_price[i] * below + work.ceiling_price[i] * above
        pull[a] = barrier * (below - above) - cost[i]
    for number in range(len(model.side)):
        side = model.side[number]
        side.room_step, common = side.weight / side.room, side.slope[work.free[last]]
        force = barrier / side.room + side.room_step * (side.value + side.room + common * lack)
        for a in range(free):
            side.free_slope[a] = side.slope[work.free[a]] - common
            pull[a] -= force * side.free_slope[a]
        if work.pooling and number < len(model.quadratic):
            for a in range(free):
                side.free_pooled[a] = side.pooled[work.free[a]]
                diagonal[a] -= 2.0 * side.weight * side.free_pooled[a] ** 2
    for a in range(free):
        for c in range(0, free, LANES):
            entries = if_less(counting(c), a, 0.0, if_less(a, counting(c), 0.0, same(diagonal[a])))
            for number in range(len(model.side)):
                side = model.side[number]
                entries += side.room_step * side.free_slope[a] * load(side.free_slope, c)
                if number < len(model.quadratic):
                    entries += 2.0 * side.weight * load(model.free_quadratic[number, a], c)
                    if work.pooling:
                        entries += 2.0 * side.weight / side.pool_room * side.free_pooled[a] * load(side.free_pooled, c)
            store(matrix[a], c, entries)
    for a in range(free):
        shared = matrix[last, last] - matrix[last, a]
        work.step[a] = pull[a] - pull[last] + shared * lack
        for c in range(0, free if a != last else 0, LANES):
            store(matrix[a], c, load(matrix[a], c) + shared - load(matrix[last], c))
    for a in range(free):
        matrix[a, last] = matrix[last, a] = 0.0
    matrix[last, last] = 1.0
    solve_symmetric(work, free)
    for a in range(free):
        lack -= work.step[a]
    work.step[last] += lack
    work.work += 150.0 + free * (25.0 + (3.0 + 0.1 * free) * len(model.side))


@inner
def _take_step(work: Record, model: Model, free: int, barrier: float) -> float:
    """Go as far along the step as keeps everything positive. Returns the share of it that was taken."""
    primal, dual = 1.0, 1.0  # the inverses of the two step lengths
    for a in range(free):
        i = work.free[a]
        below, above = 1.0 / (work.recipe[i] - work.floor[i]), 1.0 / (work.ceiling[i] - work.recipe[i])
        work.factor[a] = barrier * below - work.floor_price[i] * (1.0 + work.step[a] * below)
        work.other_factor[a] = barrier * above - work.ceiling_price[i] * (1.0 - work.step[a] * above)
        primal = max(primal, max(-work.step[a] * below, work.step[a] * above) / TO_BOUNDARY)
        falling = max(-work.factor[a] / work.floor_price[i], -work.other_factor[a] / work.ceiling_price[i])
        dual = max(dual, falling / TO_BOUNDARY)
    for number in range(len(model.side)):
        side = model.side[number]
        change = -side.value - side.room
        for a in range(free):
            change -= side.slope[work.free[a]] * work.step[a]
        side.room_step = change / side.room
        primal = max(primal, -side.room_step / TO_BOUNDARY)
        dual = max(dual, (1.0 + side.room_step - barrier / (side.room * side.weight)) / TO_BOUNDARY)
    primal, dual = 1.0 / primal, 1.0 / dual
    for a in range(free):
        i = work.free[a]
        work.recipe[i] += primal * work.step[a]
        work.floor_price[i] += dual * work.factor[a]
        work.ceiling_price[i] += dual * work.other_factor[a]
    for number in range(len(model.side)):
        side = model.side[number]
        side.weight += dual * (barrier / side.room - side.weight * (1.0 + side.room_step))
        side.room *= 1.0 + primal * side.room_step
    return min(primal, dual)


@inner
def _tangent_bound(work: Record, model: Model, free: int, roomiest: int, cost: Floats, missing: float) -> float:
    """The least of the Lagrangian's tangent plane on the box. It is a lower bound if every side is convex."""
    bound, magnitude = 0.0, 0.0
    off_plane = 32.0 * work.convex * abs(missing) * (1.0 + abs(missing))  # sides are convex only where the sum is 1
    for i in range(work.n):
        bound += cost[i] * work.recipe[i]
        magnitude += abs(cost[i]) * work.ceiling[i]
    for a in range(free):
        work.pull[a] = cost[work.free[a]]
    for number in range(len(model.side)):
        side = model.side[number]
        bound += side.weight * (side.value - SIDE_SLACK - off_plane * side.bend)
        for a in range(free):
            work.pull[a] += side.weight * side.slope[work.free[a]]
        for i in range(work.n if work.has_traces else 0):
            reach = work.ceiling[i] + side.radius * work.on_face[i]
            bound -= TERM_SLACK * side.weight * abs(side.linear[i]) * reach
    last = work.free[roomiest]
    level = work.pull[roomiest] - work.floor_price[last] + work.ceiling_price[last]
    bound += level * missing
    for a in range(free):
        i, slope = work.free[a], work.pull[a] - level
        bound += slope * ((work.floor[i] if slope > 0.0 else work.ceiling[i]) - work.recipe[i])
    return bound - 1e-14 * (magnitude + free * abs(level))


@inner
def minimise(work: Record, model: Model, cost: Floats, depth: float, target: float) -> float:
    """Move `recipe` to a local minimum between `floor` and `ceiling`; stop early if it cannot be below `target`.

    Returns the best tangent bound met on the way.
    """
    free = 0
    for i in range(work.n):
        if work.ceiling[i] > work.floor[i]:
            work.free[free] = i
            free += 1
    if free < 2:
        return -math.inf
    for number in range(len(model.quadratic)):
        for a in range(free):
            for b in range(free):
                model.free_quadratic[number, a, b] = model.quadratic[number, work.free[a], work.free[b]]
    cost_range = _start_inside(work, model, free, cost, depth)
    bound, taken, short_steps = -math.inf, 0.7, 0
    for _ in range(MOST_STEPS):
        missing, slackness, unmet, roomiest, most_room = 1.0, 0.0, 0.0, 0, 0.0
        for i in range(work.n):
            missing -= work.recipe[i]
        for a in range(free):
            i = work.free[a]
            below, above = work.recipe[i] - work.floor[i], work.ceiling[i] - work.recipe[i]
            slackness += below * work.floor_price[i] + above * work.ceiling_price[i]
            if min(below, above) > most_room:
                roomiest, most_room = a, min(below, above)
        for number in range(len(model.side)):
            side = model.side[number]
            side.room = max(side.room, -side.value)
            slackness += side.room * side.weight
            unmet = max(unmet, side.value)
        tangent = _tangent_bound(work, model, free, roomiest, cost, missing)
        if tangent > bound:
            bound = tangent
        if not slackness < math.inf or (tangent >= target and (work.convex or slackness < 1e-2 * cost_range)):
            break
        if (slackness < 1e-8 * cost_range and unmet < 1e-7 and abs(missing) < 1e-9) or short_steps > 3:
            break
        barrier = max((1.0 - taken) ** 2, min(0.05, 30.0 * slackness / cost_range), 1e-3) * slackness
        barrier = max(barrier, 1e-10 * cost_range) / (2 * free + len(model.side))
        _newton_step(work, model, free, roomiest, cost, barrier, missing)
        taken = _take_step(work, model, free, barrier)
        short_steps += taken < 0.03
        evaluate_sides(work, model, slackness < 1e-4 * cost_range)
    return bound
