"""Where to cut a cell whose bound is not yet high enough."""

from __future__ import annotations

from biblend.base.aliases import Record
from biblend.numerics.dosing import size_of
from biblend.numerics.jit import inner
from biblend.solving.kernels.cells import fraction_scale
from biblend.solving.kernels.workspace import NOTICED, Model

ABSENT_OR_PRESENT = -1.0  # in place of a fraction to cut at
NARROWEST = 1e-11  # of a fraction's scale
ROUGH = 0.01  # a point that breaks a side by more is no guide to which doses matter


@inner
def _score_lifting_errors(work: Record, model: Model) -> None:
    """Blame each material for the LP's wrong products of fractions, as far as they hide a violation."""
    curved, mean_weight = len(model.quadratic), 1e-9
    for number in range(curved):
        mean_weight += model.side[number].weight / curved
    for number in range(curved):
        side, quadratic = model.side[number], model.quadratic[number]
        if side.value <= 0.0:
            continue
        weight = side.weight + 0.1 * mean_weight
        for u in range(work.used_count):
            a = work.used[u]
            i = work.member[a]
            if a >= work.paired_members:
                break
            for v in range(work.used_count):
                b = work.used[v]
                j = work.member[b]
                bend = -2.0 * quadratic[i, j]
                if work.unit[i] == 1.0 and work.unit[j] == 1.0:  # the bulk is not to blame for a trace's square
                    bend += quadratic[i, i] + quadratic[j, j]
                hidden = bend * (work.matrix[a, b] - work.share[a] * work.share[b])
                work.score[i] += weight * (max(hidden, 0.0) + 0.3 * max(-hidden, 0.0))


@inner
def _cut_off_bulk_use(work: Record) -> None:
    """Cap the trace that has the most orders of magnitude left, which gives the next LP a better scale."""
    widest = 2.0
    for i in range(work.n):
        scale = fraction_scale(work.unit[i], work.low[i])
        breadth = min(work.high[i] - work.low[i], work.slack) / scale
        if breadth > widest:
            widest, work.split_material, work.split_at = breadth, i, work.low[i] + scale


@inner
def choose_cut(work: Record, model: Model) -> None:
    """Set `split_material` and `split_at` for the cell in hand; the material is -1 if it is too small to cut."""
    work.split_material = -1
    if work.doubtful:
        _cut_off_bulk_use(work)
        if work.split_material >= 0:
            return
    undecided = 0
    for i in range(work.n):
        work.score[i] = 0.0
        if work.point[i] > NOTICED * work.unit[i] and not (work.present >> i) & 1:
            undecided |= 1 << i
    face = work.present | undecided
    too_many = size_of(face | work.inside) > work.count
    crowded = too_many or size_of(face) > work.max_materials
    rough = work.excess > ROUGH and work.paired != 0
    most = 0.0
    for i in range(work.n):
        if not (undecided >> i) & 1 or (too_many and (work.inside >> i) & 1):
            continue
        x = work.point[i]
        if not crowded and not rough and x < work.dose[i] * (1.0 - 1e-7):
            need = 1.0 + min(x, work.dose[i] - x)
        elif crowded or model.sides.dosed:
            need = x
        else:
            continue
        if need > most:
            most, work.split_material, work.split_at = need, i, ABSENT_OR_PRESENT
    if most > 0.0:
        return
    if work.paired != 0 and not work.doubtful:
        _score_lifting_errors(work, model)
    for i in range(work.n):
        width = min(work.high[i] - work.low[i], work.slack)
        scale = fraction_scale(work.unit[i], work.point[i])
        breadth = min(width / scale, 1.0)
        if breadth < NARROWEST or (work.point[i] <= NOTICED * scale and work.score[i] == 0.0 and most > 0.0):
            continue
        score = work.score[i] * breadth**0.7 + 1e-14 * breadth * (1.0 if work.point[i] > 0.0 else 1e-3)
        if score > most:
            width = min(width, scale)  # a trace is first cut off from its use in bulk
            along = min(max((work.point[i] - work.low[i]) / width, 0.0), 1.0)
            most, work.split_material = score, i
            work.split_at = work.low[i] + width * (0.135 + 0.55 * along)  # near the point, but never a sliver
            if not (work.present >> i) & 1 and (work.split_at <= work.dose[i] or work.point[i] < 3.0 * work.dose[i]):
                work.split_at = ABSENT_OR_PRESENT
