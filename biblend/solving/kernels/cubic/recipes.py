"""From a point to a checked recipe: choose its face, then follow the tangents by small LPs, ever less far."""

from __future__ import annotations

import math

from biblend.base.aliases import Floats, Record
from biblend.numerics import lp as dense
from biblend.numerics.faces import NO_MATERIAL, Face, has, only, only_if, size_of, with_material, without
from biblend.numerics.jit import inner
from biblend.numerics.lp import LP, ROWS
from biblend.solving.kernels import margins
from biblend.solving.kernels import tuning as shared_tuning
from biblend.solving.kernels.cubic import tuning
from biblend.solving.kernels.cubic.groups import broken_group
from biblend.solving.kernels.cubic.model import SCORE, Model
from biblend.solving.kernels.cubic.values import add_dosing_error, expand, size_of_terms
from biblend.solving.kernels.records import INDICES, ROW, aligned

SHORT_DOSE = 1.0 - margins.LIMIT_ACCEPTED
LOCAL_PART = aligned(
    ("hint", *ROW),  # the point that a recipe is looked for near
    ("recipe", *ROW),  # a checked one; after its fractions, what it scores beyond their costs
    ("point", *ROW),
    ("floor", *ROW),
    ("ceiling", *ROW),
    ("reach", *ROW),  # how far each fraction may move in one step
    ("last_step", *ROW),
    ("low", *ROW),  # of the step's LP
    ("free", *INDICES),
)


@inner
def _fits(work: Record, model: Model, request: Record, face: Face) -> bool:
    fits = size_of(face) <= work.product.max_materials and size_of(face | request.inside) <= request.count
    for number in range(len(model.group)):
        fits &= size_of(face & model.group[number].members) <= model.group[number].most
    return fits and not face & request.outside


@inner
def _choose_face(work: Record, model: Model, request: Record) -> bool:
    """Take the materials that must be there, then the most used that fit, then what the groups lack."""
    product, local = work.product, work.local
    face, candidates = NO_MATERIAL, NO_MATERIAL
    for i in range(work.n):
        face |= only_if(max(product.least[i], request.low[i]) > 0.0, i)
        candidates |= only_if(min(product.most[i], request.high[i]) > SHORT_DOSE * product.dose[i], i)
    candidates &= ~(request.outside | face)
    while candidates:
        lacking, largest, most = broken_group(model, face) & candidates, -1, -math.inf
        for i in range(work.n):
            wanted = local.hint[i] > shared_tuning.WANTED_DOSE * product.dose[i] + shared_tuning.NOTICED
            merit = local.hint[i] - shared_tuning.NOTICED * request.cost[i]
            if has(lacking or candidates, i) and (wanted or lacking) and merit > most:
                largest, most = i, merit
        if largest < 0:
            break
        candidates = without(candidates, largest)
        if _fits(work, model, request, with_material(face, largest)):
            face |= only(largest)
    for i in range(work.n):
        local.floor[i] = max(product.least[i], request.low[i], product.dose[i]) if has(face, i) else 0.0
        local.ceiling[i] = min(product.most[i], request.high[i]) if has(face, i) else 0.0
        if SHORT_DOSE * local.floor[i] > local.ceiling[i]:
            return False
        local.floor[i] = min(local.floor[i], local.ceiling[i])
        local.point[i] = min(max(local.hint[i], local.floor[i]), local.ceiling[i])
    return _fits(work, model, request, face) and not broken_group(model, face)


@inner
def _look(work: Record, model: Model, cost: Floats) -> tuple[float, float]:
    """Expand all at `point`. Returns its priced score, and about how far it is from being a recipe: 0 if it is one."""
    local, face, missing = work.local, NO_MATERIAL, 1.0
    expand(work, model, SCORE, local.point)
    score = model.side[SCORE].value
    for i in range(work.n):
        face |= only_if(local.point[i] > 0.0, i)
        missing, score = missing - local.point[i], score + cost[i] * local.point[i]
    distance = 0.0 if abs(missing) <= margins.SUM_ACCEPTED else abs(missing)
    for number in range(SCORE + 1, len(model.side)):
        side = model.side[number]
        expand(work, model, number, local.point)
        add_dosing_error(work, model, number, face)
        if side.value > shared_tuning.ROUGH or (
            not side.value <= 0.0
            and not side.value <= margins.SIDE_ACCEPTED * size_of_terms(work, model, number, local.point)
        ):
            least, greatest = math.inf, -math.inf
            for i in range(work.n):
                if local.ceiling[i] > 0.0:
                    least, greatest = min(least, side.slope[i]), max(greatest, side.slope[i])
            distance = max(min(1.0, side.value / (greatest - least + shared_tuning.TINY)), distance, shared_tuning.TINY)
    return score, distance


@inner
def _step(work: Record, model: Model, lp: LP, cost: Floats) -> float:
    """Move `point` to the best within reach under the tangents. Returns the change in score; infinite if none is."""
    local, free, slack = work.local, 0, 1.0
    for i in range(work.n):
        local.low[i] = max(local.point[i] - local.reach[i], local.floor[i])
        slack -= local.low[i]
        if local.ceiling[i] > local.floor[i]:
            local.free[free], lp.cost[free], free = i, cost[i] + model.side[SCORE].slope[i], free + 1
    if slack < -margins.LIMIT_ACCEPTED or free == 0:
        return math.inf
    slack, lp.group_end[0] = max(slack, 0.0), free
    dense.start(lp, 1)
    for a in range(free):
        i = local.free[a]
        width = min(local.point[i] + local.reach[i], local.ceiling[i]) - local.low[i]
        if width < slack:
            for b in range(free):
                lp.rows[lp.size[ROWS], b] = slack * (a == b) - width
            dense.add_row(lp, math.inf)
    for number in range(SCORE + 1, len(model.side)):
        side, highest = model.side[number], -math.inf
        value = side.value - tuning.LEEWAY
        for i in range(work.n):
            value += side.slope[i] * (local.low[i] - local.point[i])
        for a in range(free):
            lp.rows[lp.size[ROWS], a] = value + slack * side.slope[local.free[a]]
            highest = max(highest, lp.rows[lp.size[ROWS], a])
        if highest > 0.0:
            dense.add_row(lp, 1.0)
    work.spent += tuning.STEP + tuning.STEP_PER_ROW * lp.size[ROWS]
    if dense.optimise(lp, math.inf) != dense.OPTIMAL:
        return math.inf
    dense.read_weights(lp, lp.scratch)
    change = 0.0
    for a in range(free):
        i, weight = local.free[a], lp.scratch[a] if lp.scratch[a] > shared_tuning.NOTICED else 0.0
        step = min(local.low[i] + slack * weight, local.ceiling[i]) - local.point[i]
        if step * local.last_step[i] < 0.0:
            local.reach[i] *= tuning.SHORTER
        elif step * local.last_step[i] > 0.0 and abs(step) > SHORT_DOSE * local.reach[i]:
            local.reach[i] *= tuning.LONGER
        local.point[i], local.last_step[i] = min(local.low[i] + slack * weight, local.ceiling[i]), step
        change += lp.cost[a] * step
    return change


@inner
def _widened_step(work: Record, model: Model, lp: LP, cost: Floats) -> float:
    while True:
        change, shortest = _step(work, model, lp, cost), math.inf
        for i in range(work.n if change == math.inf else 0):
            shortest = min(shortest, work.local.reach[i])
            work.local.reach[i] *= tuning.WIDER
        if shortest >= 1.0:
            return change


@inner
def _set_reach(work: Record, reach: float) -> None:
    for i in range(work.n):
        work.local.reach[i], work.local.last_step[i] = max(reach, tuning.LEAST_REACH), 0.0


@inner
def _land(work: Record, model: Model, lp: LP, cost: Floats, best: float) -> float:
    """Bring `point` onto the sides, and make it the `recipe` if it beats `best`. Returns the better score."""
    for _ in range(tuning.MOST_LANDINGS):
        score, distance = _look(work, model, cost)
        if distance == 0.0 and score < best:
            for i in range(work.n):
                work.local.recipe[i] = work.local.point[i]
            work.local.recipe[work.n] = model.side[SCORE].value
            return score
        _set_reach(work, tuning.LANDING_REACH * distance)
        if distance == 0.0 or _widened_step(work, model, lp, cost) == math.inf:
            break
    return best


@inner
def _descend(work: Record, model: Model, lp: LP, cost: Floats, best: float) -> bool:
    """To a local minimum. False if that will not beat `best`."""
    _set_reach(work, tuning.FIRST_REACH)
    last = math.inf
    for _ in range(tuning.MOST_STEPS):
        score = _look(work, model, cost)[0]
        change = _widened_step(work, model, lp, cost)
        if change == math.inf or score + change - tuning.HOPE * max(abs(change), last) > best:
            return False
        if max(abs(change), 0.1 * last if last < math.inf else 0.0) <= tuning.SETTLED * abs(score):
            break
        last = abs(change)
    return True


@inner
def find_recipe(work: Record, model: Model, lp: LP, request: Record, search: bool, best: float) -> float:
    """The priced score of a checked recipe near `hint` that fits the request, left in `recipe`; or infinity.

    With `search`, or if it is the best so far, it is moved to a local minimum.
    """
    if not _choose_face(work, model, request):
        return math.inf
    score = math.inf
    for descending in (False, True):
        if descending and not ((search or score < best) and _descend(work, model, lp, request.cost, best)):
            break
        if descending or not search:
            score = _land(work, model, lp, request.cost, score)
    return score
