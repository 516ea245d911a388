"""The rows of a cell's LP that multiply three facts which hold all over the cell: limits, shares and squares."""

from __future__ import annotations

import math

from biblend.base.aliases import Floats, Record
from biblend.numerics import lp as dense
from biblend.numerics.jit import inner
from biblend.numerics.lanes import LANES, load, same, store, total
from biblend.numerics.lp import LP
from biblend.solving.kernels import margins
from biblend.solving.kernels import tuning as shared_tuning
from biblend.solving.kernels.cubic import tuning
from biblend.solving.kernels.cubic.columns import add_product
from biblend.solving.kernels.cubic.model import SCORE, Model
from biblend.solving.kernels.records import MATRIX, ROW, aligned

ONE, SQUARED, FIRST_LIMIT = range(3)  # of `Model.factor`

PRODUCTS_PART = aligned(
    ("weighted", *MATRIX),  # the moments of two shares times one factor
    ("image", *ROW),
    ("direction", *ROW),
    ("mean", *ROW),
    ("grain", *ROW),  # by used member, the most that its share can be
)


@inner
def _list_factors(work: Record, model: Model) -> int:
    """The used members' shares and what their caps leave, and the linear sides with own. Each is about 1 at most."""
    cell_lp, factor, count = work.cell_lp, model.factor, FIRST_LIMIT
    for c in range(0, cell_lp.members, LANES):
        store(factor[ONE], c, 1.0)
    for u in range(cell_lp.used_count):
        a = cell_lp.used[u]
        work.products.grain[u] = cell_lp.cap[a]
        for capped in range(1 + (cell_lp.cap[a] < 1.0)):
            for c in range(0, cell_lp.members, LANES):
                store(factor[count], c, 1.0 * capped)
            factor[count, a] += (1.0 - 2.0 * capped) / cell_lp.cap[a]
            count += 1
    for number in range(SCORE + 1, len(model.side)):
        side, largest = model.side[number], shared_tuning.TINY
        if side.degree == 1 and side.rows and count < len(factor):
            for a in range(cell_lp.members):
                largest = max(largest, abs(side.room[a]) * cell_lp.cap[a])
            for a in range(cell_lp.members):
                factor[count, a] = side.room[a] / largest
            count += 1
    for number in range(count):
        for c in range(0, cell_lp.used_count, LANES):
            store(model.used_factor[number], c, 0.0)
        for u in range(cell_lp.used_count):
            model.used_factor[number, u] = factor[number, cell_lp.used[u]]
    return count


@inner
def _multiply(matrix: Floats, vector: Floats, size: int, image: Floats) -> None:
    for c in range(0, size, LANES):
        sums = same(0.0)
        for u in range(size):
            sums += vector[u] * load(matrix[u], c)
        store(image, c, sums)


@inner
def _dot(first: Floats, second: Floats, size: int) -> float:
    sums = same(0.0)
    for c in range(0, size, LANES):
        sums += load(first, c) * load(second, c)
    return total(sums)


@inner
def _negative_square(work: Record, model: Model) -> float:
    """Write to the factor SQUARED the form whose square is most negative under `weighted`, and say how negative.

    It changes `weighted`.
    """
    cell_lp, own, used = work.cell_lp, work.products, work.cell_lp.used_count
    matrix, direction, ones = own.weighted, own.direction, model.used_factor[ONE]
    _multiply(matrix, ones, used, own.mean)
    mass, norm, start, lowest = _dot(own.mean, ones, used), 0.0, 0, math.inf
    if mass < tuning.LEAST_MASS:
        return 0.0
    for u in range(used):
        for v in range(used):
            matrix[u, v] = (matrix[u, v] - own.mean[u] * own.mean[v] / mass) / (own.grain[u] * own.grain[v])
            norm += matrix[u, v] * matrix[u, v]
        if matrix[u, u] < lowest:
            start, lowest = u, matrix[u, u]
    if norm < tuning.LEAST_BEND**2:
        return 0.0
    for c in range(0, used, LANES):
        store(direction, c, 0.0)
    direction[start], shift = 1.0, 0.7 * math.sqrt(norm)
    for step in range(tuning.POWER_STEPS + 1):
        _multiply(matrix, direction, used, own.image)
        lowest = _dot(direction, own.image, used)
        for c in range(0, used if step < tuning.POWER_STEPS else 0, LANES):
            store(direction, c, shift * load(direction, c) - load(own.image, c))
        scale = 1.0 / (math.sqrt(_dot(direction, direction, used)) + margins.LEAST_SLOPE)
        for c in range(0, used, LANES):
            store(direction, c, scale * load(direction, c))
    centre = 0.0
    for u in range(used):
        centre += direction[u] / own.grain[u] * own.mean[u] / mass
    for c in range(0, cell_lp.members, LANES):
        store(model.factor[SQUARED], c, -centre)
    for u in range(used):
        model.factor[SQUARED, cell_lp.used[u]] += direction[u] / own.grain[u]
    return -lowest


@inner
def cut_by_limits(work: Record, model: Model, lp: LP) -> bool:
    """For each limit, add its most broken product with two more or with a square. False if the point is outside."""
    cell_lp, own, used, factor = work.cell_lp, work.products, work.cell_lp.used_count, model.factor
    count, inside, worst = _list_factors(work, model), True, 0.0
    for number in range(FIRST_LIMIT, count):
        if _dot(model.used_factor[number], cell_lp.share, used) < -shared_tuning.LEAST_EXCESS and dense.has_room(lp):
            inside = False
            add_product(work, model, lp, factor[ONE], factor[ONE], factor[number])
    if not inside:
        return False
    for f in range(FIRST_LIMIT, count) if model.degree > 2 else range(ONE, ONE + 1):
        for v in range(used):
            for c in range(0, used, LANES):
                sums = same(0.0)
                for u in range(used if model.degree > 2 else 1):
                    sums += model.used_factor[f, u] * load(model.moment[u, v], c)
                store(own.weighted[v], c, sums)
        broken, second, third = 0.0, 0, 0
        for g in range(max(f, FIRST_LIMIT), count):
            _multiply(own.weighted, model.used_factor[g], used, own.image)
            for h in range(g, count):
                value = -_dot(own.image, model.used_factor[h], used)
                if value > broken:
                    broken, second, third = value, g, h
            if model.degree == 2 or g == count - 1:
                worst = max(worst, broken)
                if broken > max(tuning.LEAST_BREACH, tuning.OF_WORST * worst) and dense.has_room(lp):
                    add_product(work, model, lp, factor[f], factor[second], factor[third])
                broken = 0.0
        work.spent += tuning.PER_FACTOR_PAIR * (count + 2 * used)
        if _negative_square(work, model) > max(tuning.LEAST_BEND, tuning.OF_WORST * worst) and dense.has_room(lp):
            add_product(work, model, lp, factor[f], factor[SQUARED], factor[SQUARED])
    return True


@inner
def cut_by_bends(work: Record, model: Model, lp: LP) -> None:
    """Find the direction in which the LP is most wrong about a polynomial. If it is a convex one, add the tangent."""
    cell_lp, used, form, spread = work.cell_lp, work.cell_lp.used_count, model.factor[SQUARED], work.products.image
    for number in range(len(model.quadratic)):
        excess = 0.0 if number == SCORE else model.side[number].point_value
        if model.side[number].degree == 1 or (number != SCORE and excess <= 0.0):
            continue
        for u in range(used):
            form[cell_lp.used[u]] = (u + 1.0) ** 2
        mean, variance, hidden = 0.0, 0.0, 0.0
        for step in range(tuning.BEND_STEPS + 1):
            mean, variance = 0.0, 0.0
            for u in range(used):
                mean += form[cell_lp.used[u]] * cell_lp.share[u]
            for u in range(used):
                spread[u] = 0.0
                for v in range(used):
                    spread[u] += cell_lp.lifted[u, v] * (form[cell_lp.used[v]] - mean)
                variance += spread[u] * (form[cell_lp.used[u]] - mean)
            largest, bent = margins.LEAST_SLOPE, 0.0
            for a in range(cell_lp.members if step < tuning.BEND_STEPS else 0):
                form[a] = 0.0
                for u in range(used):
                    form[a] += model.bend[number, cell_lp.member[a], cell_lp.member[cell_lp.used[u]]] * spread[u]
                largest = max(largest, abs(form[a]))
            for u in range(used if step < tuning.BEND_STEPS else 0):
                bent += form[cell_lp.used[u]] * spread[u]
                hidden = work.cell.slack**2 * bent / (abs(variance) + shared_tuning.TINY)
            for a in range(cell_lp.members if step < tuning.BEND_STEPS else 0):
                form[a] /= largest
        worth_a_row = max(tuning.LEAST_HIDDEN, tuning.OF_EXCESS * excess)
        if variance < -tuning.LEAST_VARIANCE and hidden > worth_a_row and dense.has_room(lp):
            for a in range(cell_lp.members):
                form[a] -= mean
            add_product(work, model, lp, model.factor[ONE], form, form)
