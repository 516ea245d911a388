"""A primal-dual interior-point method on a box of fractions.

It finds a locally cheapest recipe. Where all sides are convex that is the cheapest, and its multipliers prove it.
"""

from __future__ import annotations

import math

from biblend.kernels.dosing import add_error, side_at
from biblend.kernels.jit import Floats, Record, inner
from biblend.kernels.solve.workspace import SIDE_SLACK, Model

MOST_STEPS = 40
TO_BOUNDARY = 0.995


@inner
def evaluate_sides(work: Record, model: Model, exact: bool) -> float:
    """Each side's value and slope at `recipe`, under a dosing error on `face`. Returns the largest value."""
    largest = -math.inf
    for number in range(len(model.side)):
        side = model.side[number]
        side.value = side_at(model.sides, number, work.recipe, side.slope)
        side.value += add_error(model.sides, number, work.face, exact, side.slope, work.error)
        largest = max(largest, side.value)
    work.work += 100.0 + (25.0 + 0.4 * work.n) * work.n * len(model.sides.quadratic) + 2.0 * work.n * len(model.side)
    return largest


@inner
def solve_symmetric(work: Record, size: int) -> None:
    """Solve matrix @ step = step from the lower triangle. A pivot that is not positive is made so."""
    matrix, step = work.matrix, work.step
    for p in range(size):
        for q in range(p + 1):
            entry = matrix[p, q]
            for r in range(q):
                entry -= matrix[p, r] * matrix[q, r]
            if q < p:
                matrix[p, q] = entry * matrix[q, q]
            else:
                matrix[p, p] = 1.0 / math.sqrt(max(abs(entry), 1e-14 * abs(matrix[p, p]), 1e-200))
        entry = step[p]
        for r in range(p):
            entry -= matrix[p, r] * step[r]
        step[p] = entry * matrix[p, p]
    for p in range(size - 1, -1, -1):
        entry = step[p] = step[p] * matrix[p, p]
        for r in range(p):
            step[r] -= matrix[p, r] * entry
    work.work += size * size * (3.0 + 0.05 * size)


@inner
def _start_inside(work: Record, model: Model, free: int, cost: Floats, depth: float) -> float:
    """Move `recipe` off the limits by `depth` of their range, and choose prices to match. Returns the cost's range."""
    cheapest, dearest, widest = math.inf, -math.inf, 0.0
    for a in range(free):
        i = work.free[a]
        width = work.ceiling[i] - work.floor[i]
        margin = depth * width / max(1.0, 0.25 * free)
        work.recipe[i] = min(max(work.recipe[i], work.floor[i] + margin), work.ceiling[i] - margin)
        cheapest, dearest, widest = min(cheapest, cost[i]), max(dearest, cost[i]), max(widest, width)
    cost_range = 1e-6 * widest * max(abs(cheapest), abs(dearest)) + 1e-30
    for a in range(free):
        i = work.free[a]
        cost_range += (cost[i] - cheapest) * (work.ceiling[i] - work.floor[i]) / free
    barrier = work.tune[11] * depth * cost_range
    for a in range(free):
        i = work.free[a]
        work.floor_price[i] = barrier / (work.recipe[i] - work.floor[i])
        work.ceiling_price[i] = barrier / (work.ceiling[i] - work.recipe[i])
    evaluate_sides(work, model, free < 0)
    for number in range(len(model.side)):
        side, side_range = model.side[number], 1e-12
        for a in range(free):
            i = work.free[a]
            side_range += abs(side.slope[i] - side.slope[work.free[0]]) * (work.ceiling[i] - work.floor[i]) / free
        side.room = max(abs(side.value), depth * side_range)
        side.weight = barrier / side.room
    return cost_range


@inner
def _newton_step(work: Record, model: Model, free: int, cost: Floats, barrier: float, missing: float) -> None:
    """The step of the free fractions. The last of them takes up the sum, which is `missing` short of 1."""
    matrix, pull, last = work.matrix, work.pull, free - 1
    for a in range(free):
        i = work.free[a]
        below, above = 1.0 / (work.recipe[i] - work.floor[i]), 1.0 / (work.ceiling[i] - work.recipe[i])
        for b in range(a):
            matrix[a, b] = 0.0
        matrix[a, a] = work.floor_price[i] * below + work.ceiling_price[i] * above
        pull[a] = barrier * (below - above) - cost[i]
    for number in range(len(model.side)):
        side = model.side[number]
        stiffness, common = side.weight / side.room, side.slope[work.free[last]]
        force = barrier / side.room + stiffness * (side.value + side.room + common * missing)
        for a in range(free):
            work.factor[a] = side.slope[work.free[a]] - common
            pull[a] -= force * work.factor[a]
        for a in range(last):
            along = stiffness * work.factor[a]
            for b in range(a + 1):
                matrix[a, b] += along * work.factor[b]
        if number < len(model.sides.quadratic):
            for a in range(free):
                line = model.sides.quadratic[number, work.free[a]]
                for b in range(a + 1):
                    matrix[a, b] += 2.0 * side.weight * line[work.free[b]]
    for a in range(last):
        work.step[a] = pull[a] - pull[last] - (matrix[last, a] - matrix[last, last]) * missing
        shared = matrix[last, last] - matrix[last, a]
        for b in range(a + 1):
            matrix[a, b] += shared - matrix[last, b]
    solve_symmetric(work, last)
    for a in range(last):
        missing -= work.step[a]
    work.step[last] = missing
    work.work += 200.0 + free * free * 0.4 * len(model.side)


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
def _tangent_bound(work: Record, model: Model, free: int, cost: Floats, missing: float) -> float:
    """The least of the Lagrangian's tangent plane on the box. It is a lower bound if every side is convex."""
    bound, magnitude = 0.0, 0.0
    for i in range(work.n):
        bound += cost[i] * work.recipe[i]
        magnitude += abs(cost[i])
    for a in range(free):
        work.pull[a] = cost[work.free[a]]
    for number in range(len(model.side)):
        side = model.side[number]
        bound += side.weight * (side.value - SIDE_SLACK)
        for a in range(free):
            work.pull[a] += side.weight * side.slope[work.free[a]]
    last = work.free[free - 1]
    level = work.pull[free - 1] - work.floor_price[last] + work.ceiling_price[last]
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
    cost_range = _start_inside(work, model, free, cost, depth)
    bound, taken, short_steps = -math.inf, 0.7, 0
    for _ in range(MOST_STEPS):
        work.stat[6] += 1
        missing, slackness, unmet, roomiest, most_room = 1.0, 0.0, 0.0, 0, 0.0
        for i in range(work.n):
            missing -= work.recipe[i]
        for a in range(free):
            i = work.free[a]
            below, above = work.recipe[i] - work.floor[i], work.ceiling[i] - work.recipe[i]
            slackness += below * work.floor_price[i] + above * work.ceiling_price[i]
            if min(below, above) > most_room:
                roomiest, most_room = a, min(below, above)
        work.free[roomiest], work.free[free - 1] = work.free[free - 1], work.free[roomiest]
        for number in range(len(model.side)):
            side = model.side[number]
            side.room = max(side.room, -side.value)
            slackness += side.room * side.weight
            unmet = max(unmet, side.value)
        tangent = _tangent_bound(work, model, free, cost, missing)
        if tangent > bound:
            bound = tangent
        if not slackness < math.inf or (tangent >= target and (work.convex or slackness < 1e-2 * cost_range)):
            break
        if (slackness < 1e-8 * cost_range and unmet < 1e-7 and abs(missing) < 1e-9) or short_steps > 3:
            break
        barrier = max((1.0 - taken) ** 2, min(work.tune[12], 30.0 * slackness / cost_range), 1e-3) * slackness
        barrier = max(barrier, 1e-10 * cost_range) / (2 * free + len(model.side))
        _newton_step(work, model, free, cost, barrier, missing)
        taken = _take_step(work, model, free, barrier)
        short_steps += taken < 0.03
        evaluate_sides(work, model, slackness < 1e-4 * cost_range)
    return bound
