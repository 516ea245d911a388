"""From a point to a checked recipe: choose its face, search locally, land on the limits, and check afresh."""

from __future__ import annotations

import math

from biblend.base.aliases import Record
from biblend.numerics.dosing import size_of
from biblend.numerics.jit import inner
from biblend.solving.kernels.cells import fraction_scale
from biblend.solving.kernels.interior import minimise, solve_symmetric
from biblend.solving.kernels.messages import MOST_MATERIALS
from biblend.solving.kernels.side_values import evaluate_sides, set_face
from biblend.solving.kernels.workspace import NOTICED, Model

ACCEPTED = 2e-8  # of the size of a side's terms; results promise 1e-7
SEARCH_DEPTH = 0.05  # the local search starts near its hint
SNAP = 1e-7  # of a fraction's range, or of a trace's unit
SHORT_DOSE = 1.0 - 1e-12  # stock or a limit of just one dose must do, however it was rounded


@inner
def _choose_face(work: Record, model: Model, request: Record) -> bool:
    """Take the materials that must be there, then the most used that fit. Sets the box; false if it is empty."""
    face, candidates = 0, 0
    for i in range(work.n):
        reach = min(work.most[i], request.high[i])
        if max(work.least[i], request.low[i]) > 0.0:
            face |= 1 << i
        elif work.point[i] > 0.3 * work.dose[i] + NOTICED * work.unit[i] and reach > SHORT_DOSE * work.dose[i]:
            candidates |= 1 << i
    candidates &= ~request.outside
    while candidates:
        largest, most = 0, 0.0
        for i in range(work.n):
            if (candidates >> i) & 1 and work.point[i] > most:
                largest, most = i, work.point[i]
        candidates &= ~(1 << largest)
        wider = face | (1 << largest)
        if size_of(wider) <= work.max_materials and size_of(wider | request.inside) <= request.count:
            face = wider
    set_face(work, model, face)
    work.pooling = 0
    least, most = 0.0, 0.0
    for i in range(work.n):
        used = (face >> i) & 1
        work.floor[i] = max(work.least[i], request.low[i], work.dose[i]) if used else 0.0
        work.ceiling[i] = min(work.most[i], request.high[i]) if used else 0.0
        if SHORT_DOSE * work.floor[i] > work.ceiling[i]:
            return False
        work.recipe[i] = min(max(work.point[i], work.floor[i]), work.ceiling[i])
        least += work.floor[i]
        most += work.ceiling[i]
    return least <= 1.0 + 1e-12 and most >= 1.0 - 1e-12


@inner
def _is_acceptable(work: Record, model: Model) -> bool:
    """Whether the sides, as just evaluated, hold within the tolerance."""
    sides = model.sides
    for number in range(len(model.side)):
        if model.side[number].value <= 0.0:
            continue
        size = abs(sides.constant[number])
        for i in range(work.n):
            if work.recipe[i] > 0.0:
                terms = abs(sides.linear[number, i])
                if number < len(sides.quadratic):
                    for j in range(work.n):
                        terms += abs(sides.quadratic[number, i, j]) * work.recipe[j]
                size += terms * work.recipe[i]
        if not model.side[number].value <= ACCEPTED * size:
            return False
    return True


@inner
def _project(work: Record, model: Model, missing: float, pinned: int) -> None:
    """One Newton step onto the sum of 1 and the sides that have been broken, least in the fractions' own scales."""
    free, held, bulk, give, all_give = 0, 0, 0, work.pull, 1e-300
    for i in range(work.n):
        bulk |= (fraction_scale(work.unit[i], work.recipe[i]) == 1.0) << i
    if work.has_traces and not work.face & bulk & ~pinned:  # traces cannot take up the sum
        pinned &= ~bulk
    for i in range(work.n):
        if (work.face >> i) & 1 and not (pinned >> i) & 1:
            work.free[free], give[free] = i, fraction_scale(work.unit[i], work.recipe[i]) ** 2
            all_give += give[free]
            free += 1
    for number in range(len(model.side)):
        side = model.side[number]
        side.held |= side.value > 0.0
        if side.held and held < MOST_MATERIALS:
            mean = 0.0
            for a in range(free):
                mean += side.slope[work.free[a]] * give[a] / all_give
            for a in range(free):
                side.slope[work.free[a]] -= mean
            work.used[held], work.step[held] = number, -side.value - mean * missing
            for earlier in range(held + 1):
                other, overlap = model.side[work.used[earlier]], 0.0
                for a in range(free):
                    overlap += give[a] * side.slope[work.free[a]] * other.slope[work.free[a]]
                work.matrix[earlier, held] = overlap
            work.matrix[held, held] = work.matrix[held, held] * (1.0 + 1e-9) + 1e-22
            held += 1
    solve_symmetric(work, held)
    for a in range(free):
        i = work.free[a]
        work.recipe[i] += missing * give[a] / all_give
        for p in range(held):
            work.recipe[i] += give[a] * work.step[p] * model.side[work.used[p]].slope[i]


@inner
def _land(work: Record, model: Model, snapping: float) -> bool:
    """Turn a nearly feasible `recipe` into one that passes the check, if a few Newton steps can."""
    for number in range(len(model.side)):
        model.side[number].held = 0
    pinned = 0
    for turn in range(8):
        missing, face = 1.0, 0
        for i in range(work.n):
            snap = snapping * min(work.ceiling[i] - work.floor[i], work.unit[i]) if turn == 0 else 0.0
            if not work.floor[i] + snap < work.recipe[i] < work.ceiling[i] - snap:
                nearer_floor = work.recipe[i] <= work.floor[i] + snap
                work.recipe[i] = min(work.floor[i], work.ceiling[i]) if nearer_floor else work.ceiling[i]
                pinned |= 1 << i
            missing -= work.recipe[i]
            face |= (work.recipe[i] > 0.0) << i
        set_face(work, model, face)
        largest = evaluate_sides(work, model, True)
        if abs(missing) <= 1e-11 and (largest <= 1e-11 or turn >= 2) and _is_acceptable(work, model):
            return True
        if turn == 3:
            pinned = 0  # a limit that was only nearly reached may be what stands in the way
        _project(work, model, missing, pinned)
    return False


@inner
def _land_as_it_is(work: Record, model: Model, request: Record) -> bool:
    """What a local search leaves near a limit is its own doing, but an LP's point may need its smallest fractions."""
    return _choose_face(work, model, request) and _land(work, model, 0.0)


@inner
def find_recipe(work: Record, model: Model, request: Record, search: bool, best: float) -> float:
    """The priced cost of a checked recipe near `point` that fits the request, left in `recipe`; or infinity.

    With `search` it is first moved to a local minimum, which is given up if it will not beat `best`.
    """
    if not _choose_face(work, model, request):
        return math.inf
    if search:
        minimise(work, model, request.cost, SEARCH_DEPTH, best)
        cost = 0.0
        for i in range(work.n):
            cost += request.cost[i] * work.recipe[i]
        if size_of(work.face) > 1 and not cost < best:
            return math.inf
    if not _land(work, model, SNAP) and (search or not _land_as_it_is(work, model, request)):
        return math.inf
    if size_of(work.face) > work.max_materials or size_of(work.face | request.inside) > request.count:
        return math.inf
    cost = 0.0
    for i in range(work.n):
        cost += request.cost[i] * work.recipe[i]
    return math.inf if work.face & request.outside else cost
