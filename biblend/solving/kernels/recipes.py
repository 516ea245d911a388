"""From a point to a checked recipe: choose its face, search locally, land on the limits, and check afresh."""

from __future__ import annotations

import math

from biblend.base.aliases import Record
from biblend.base.limits import FACE_MATERIALS
from biblend.numerics.faces import (
    NO_MATERIAL,
    Face,
    has,
    only,
    only_if,
    size_of,
    with_material,
    without,
)
from biblend.numerics.jit import inner
from biblend.numerics.lp import LP
from biblend.solving.kernels import margins, tuning
from biblend.solving.kernels.cells import fraction_scale
from biblend.solving.kernels.interior import minimise
from biblend.solving.kernels.local_search import evaluate_sides
from biblend.solving.kernels.product import Model
from biblend.solving.kernels.records import INDICES, ROW, aligned
from biblend.solving.kernels.side_values import set_face
from biblend.solving.kernels.symmetric import solve_symmetric

SHORT_DOSE = 1.0 - margins.LIMIT_ACCEPTED
LANDING_PART = aligned(
    ("free", *INDICES),  # the materials on the face that are not pinned to a limit
    ("give", *ROW),  # how readily each of those moves
    ("held_side", *INDICES),
    ("force", *ROW),  # the multiplier of each of those
)
LANDING_PER_SIDE = (
    ("held", "i8"),  # it has been broken, and is now kept at its limit
    ("centred", *ROW),  # its slope along the moves that keep the sum
)


@inner
def _choose_face(work: Record, model: Model, request: Record) -> bool:
    """Take the materials that must be there, then the most used that fit. Sets the box; false if it is empty."""
    product, local = work.product, work.local
    face, candidates = NO_MATERIAL, NO_MATERIAL
    for i in range(work.n):
        reach = min(product.most[i], request.high[i])
        wanted = local.hint[i] > tuning.WANTED_DOSE * product.dose[i] + tuning.NOTICED * product.unit[i]
        if max(product.least[i], request.low[i]) > 0.0:
            face |= only(i)
        elif wanted and reach > SHORT_DOSE * product.dose[i]:
            candidates |= only(i)
    candidates &= ~request.outside
    while candidates:
        largest, most = 0, 0.0
        for i in range(work.n):
            if has(candidates, i) and local.hint[i] > most:
                largest, most = i, local.hint[i]
        candidates = without(candidates, largest)
        wider = with_material(face, largest)
        if size_of(wider) <= product.max_materials and size_of(wider | request.inside) <= request.count:
            face = wider
    set_face(work, model, face)
    local.pooling = 0
    least, most = 0.0, 0.0
    for i in range(work.n):
        used = has(face, i)
        local.floor[i] = max(product.least[i], request.low[i], product.dose[i]) if used else 0.0
        local.ceiling[i] = min(product.most[i], request.high[i]) if used else 0.0
        if SHORT_DOSE * local.floor[i] > local.ceiling[i]:
            return False
        local.recipe[i] = min(max(local.hint[i], local.floor[i]), local.ceiling[i])
        least += local.floor[i]
        most += local.ceiling[i]
    return least <= 1.0 + margins.LIMIT_ACCEPTED and most >= 1.0 - margins.LIMIT_ACCEPTED


@inner
def _is_acceptable(work: Record, model: Model) -> bool:
    """Whether the sides, as just evaluated, hold within the tolerance."""
    local = work.local
    sides = model.sides
    for number in range(len(model.side)):
        if model.side[number].value <= 0.0:
            continue
        size = abs(sides.constant[number])
        for i in range(work.n):
            if local.recipe[i] > 0.0:
                terms = abs(sides.linear[number, i])
                if number < len(sides.quadratic):
                    for j in range(work.n):
                        terms += abs(sides.quadratic[number, i, j]) * local.recipe[j]
                size += terms * local.recipe[i]
        if not model.side[number].value <= margins.SIDE_ACCEPTED * size:
            return False
    return True


@inner
def _project(work: Record, model: Model, missing: float, pinned: Face) -> None:
    """One Newton step onto the sum of 1 and the sides that have been broken, least in the fractions' own scales."""
    product, sides, local, landing, system = work.product, work.sides, work.local, work.landing, work.system
    free, held, bulk, give, all_give = 0, 0, NO_MATERIAL, landing.give, tuning.TINY
    for i in range(work.n):
        bulk |= only_if(fraction_scale(product.unit[i], local.recipe[i]) == 1.0, i)
    if product.has_traces and not sides.face & bulk & ~pinned:  # traces cannot take up the sum
        pinned &= ~bulk
    for i in range(work.n):
        if has(sides.face, i) and not has(pinned, i):
            landing.free[free], give[free] = i, fraction_scale(product.unit[i], local.recipe[i]) ** 2
            all_give += give[free]
            free += 1
    for number in range(len(model.side)):
        side = model.side[number]
        side.held |= side.value > 0.0
        if side.held and held < FACE_MATERIALS:
            mean = 0.0
            for a in range(free):
                mean += side.slope[landing.free[a]] * give[a] / all_give
            for a in range(free):
                side.centred[landing.free[a]] = side.slope[landing.free[a]] - mean
            landing.held_side[held], landing.force[held] = number, -side.value - mean * missing
            for earlier in range(held + 1):
                other, overlap = model.side[landing.held_side[earlier]], 0.0
                for a in range(free):
                    overlap += give[a] * side.centred[landing.free[a]] * other.centred[landing.free[a]]
                system.matrix[earlier, held] = overlap
            system.matrix[held, held] = system.matrix[held, held] * (1.0 + tuning.DAMPING) + tuning.LEAST_DIAGONAL
            held += 1
    solve_symmetric(work, landing.force, held)
    for a in range(free):
        i = landing.free[a]
        local.recipe[i] += missing * give[a] / all_give
        for p in range(held):
            local.recipe[i] += give[a] * landing.force[p] * model.side[landing.held_side[p]].centred[i]


@inner
def _land(work: Record, model: Model, snapping: float) -> bool:
    """Turn a nearly feasible `recipe` into one that passes the check, if a few Newton steps can."""
    local = work.local
    for number in range(len(model.side)):
        model.side[number].held = 0
    pinned = NO_MATERIAL
    for turn in range(tuning.MOST_LANDINGS):
        missing, face = 1.0, NO_MATERIAL
        for i in range(work.n):
            snap = snapping * min(local.ceiling[i] - local.floor[i], work.product.unit[i]) if turn == 0 else 0.0
            if not local.floor[i] + snap < local.recipe[i] < local.ceiling[i] - snap:
                nearer_floor = local.recipe[i] <= local.floor[i] + snap
                local.recipe[i] = min(local.floor[i], local.ceiling[i]) if nearer_floor else local.ceiling[i]
                pinned |= only(i)
            missing -= local.recipe[i]
            face |= only_if(local.recipe[i] > 0.0, i)
        set_face(work, model, face)
        largest = evaluate_sides(work, model, True)
        near = largest <= tuning.LANDED or turn >= tuning.STRICT_LANDINGS
        if abs(missing) <= margins.SUM_ACCEPTED and near and _is_acceptable(work, model):
            return True
        if turn == tuning.UNPINNING:
            pinned = NO_MATERIAL  # a limit that was only nearly reached may be what stands in the way
        _project(work, model, missing, pinned)
    return False


@inner
def _land_as_it_is(work: Record, model: Model, request: Record) -> bool:
    """What a local search leaves near a limit is its own doing, but an LP's point may need its smallest fractions."""
    return _choose_face(work, model, request) and _land(work, model, 0.0)


@inner
def find_recipe(work: Record, model: Model, lp: LP, request: Record, search: bool, best: float) -> float:
    """The priced cost of a checked recipe near `hint` that fits the request, left in `recipe`; or infinity.

    With `search` it is first moved to a local minimum, which is given up if it will not beat `best`.
    """
    sides, local = work.sides, work.local
    if not _choose_face(work, model, request):
        return math.inf
    if search:
        minimise(work, model, request.cost, tuning.SEARCH_DEPTH, best)
        cost = 0.0
        for i in range(work.n):
            cost += request.cost[i] * local.recipe[i]
        if size_of(sides.face) > 1 and not cost < best:
            return math.inf
    if not _land(work, model, tuning.SNAP) and (search or not _land_as_it_is(work, model, request)):
        return math.inf
    if size_of(sides.face) > work.product.max_materials or size_of(sides.face | request.inside) > request.count:
        return math.inf
    cost = 0.0
    for i in range(work.n):
        cost += request.cost[i] * local.recipe[i]
    return math.inf if sides.face & request.outside else cost
