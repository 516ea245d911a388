"""Where to cut a cell whose bound is not yet high enough."""

from __future__ import annotations

from biblend.base.aliases import Record
from biblend.numerics.faces import (
    NO_MATERIAL,
    has,
    only,
    size_of,
)
from biblend.numerics.jit import inner
from biblend.solving.kernels import tuning
from biblend.solving.kernels.cells import fraction_scale
from biblend.solving.kernels.product import Model
from biblend.solving.kernels.records import ROW, aligned

ABSENT_OR_PRESENT = -1.0  # in place of a fraction to cut at

CUT_PART = aligned(("blame", *ROW))  # by material, for the error of the cell's LP


@inner
def _score_lifting_errors(work: Record, model: Model) -> None:
    """Blame each material for the LP's wrong products of fractions, as far as they hide a violation."""
    product, cell_lp = work.product, work.cell_lp
    curved, mean_weight = len(model.quadratic), tuning.LEAST_BLAME
    for number in range(curved):
        mean_weight += model.side[number].multiplier / curved
    for number in range(curved):
        side, quadratic = model.side[number], model.quadratic[number]
        if side.lp_value <= 0.0:
            continue
        weight = side.multiplier + tuning.SHARED_BLAME * mean_weight
        for u in range(cell_lp.used_count):
            a = cell_lp.used[u]
            i = cell_lp.member[a]
            if a >= cell_lp.paired_members:
                break
            for v in range(cell_lp.used_count):
                b = cell_lp.used[v]
                j = cell_lp.member[b]
                bend = -2.0 * quadratic[i, j]
                if product.unit[i] == 1.0 and product.unit[j] == 1.0:  # the bulk is not to blame for a trace's square
                    bend += quadratic[i, i] + quadratic[j, j]
                hidden = bend * (cell_lp.lifted[a, b] - cell_lp.share[a] * cell_lp.share[b])
                work.cut.blame[i] += weight * (max(hidden, 0.0) + tuning.HARMLESS_BLAME * max(-hidden, 0.0))


@inner
def _cut_off_bulk_use(work: Record, head: Record) -> None:
    """Cap the trace that has the most orders of magnitude left, which gives the next LP a better scale."""
    cell = work.cell
    widest = tuning.BULK_USE
    for i in range(work.n):
        scale = fraction_scale(work.product.unit[i], cell.low[i])
        breadth = min(cell.high[i] - cell.low[i], cell.slack) / scale
        if breadth > widest:
            widest, head.split_material, head.split_at = breadth, i, cell.low[i] + scale


@inner
def cut_on_presence(work: Record, head: Record, rough: bool, dosed: bool) -> bool:
    """If the point has too many materials, or too little of one. A `rough` point is no guide to which doses matter.

    It also clears the blame.
    """
    product, cell, cut = work.product, work.cell, work.cut
    undecided = NO_MATERIAL
    for i in range(work.n):
        cut.blame[i] = 0.0
        if cell.point[i] > tuning.NOTICED * product.unit[i] and not has(cell.present, i):
            undecided |= only(i)
    face = cell.present | undecided
    too_many = size_of(face | cell.inside) > cell.count
    crowded = too_many or size_of(face) > product.max_materials
    most = 0.0
    for i in range(work.n):
        if not has(undecided, i) or (too_many and has(cell.inside, i)):
            continue
        x = cell.point[i]
        if not crowded and not rough and x < product.dose[i] * tuning.FULL_DOSE:
            need = 1.0 + min(x, product.dose[i] - x)
        elif crowded or dosed:
            need = x
        else:
            continue
        if need > most:
            most, head.split_material, head.split_at = need, i, ABSENT_OR_PRESENT
    return most > 0.0


@inner
def cut_by_blame(work: Record, head: Record) -> None:
    product, cell, cut, most = work.product, work.cell, work.cut, 0.0
    for i in range(work.n):
        width = min(cell.high[i] - cell.low[i], cell.slack)
        scale = fraction_scale(product.unit[i], cell.point[i])
        breadth = min(width / scale, 1.0)
        if breadth < tuning.NARROWEST or (
            cell.point[i] <= tuning.NOTICED * scale and cut.blame[i] == 0.0 and most > 0.0
        ):
            continue
        blameless = tuning.BLAMELESS * breadth * (1.0 if cell.point[i] > 0.0 else tuning.UNUSED)
        score = cut.blame[i] * breadth**tuning.BREADTH_POWER + blameless
        if score > most:
            width = min(width, scale)  # a trace is first cut off from its use in bulk
            along = min(max((cell.point[i] - cell.low[i]) / width, 0.0), 1.0)
            most, head.split_material = score, i
            head.split_at = cell.low[i] + width * (tuning.CUT_FROM + tuning.CUT_RANGE * along)
            near_dose = head.split_at <= product.dose[i] or cell.point[i] < tuning.FEW_DOSES * product.dose[i]
            if near_dose and not has(cell.present, i):
                head.split_at = ABSENT_OR_PRESENT


@inner
def choose_cut(work: Record, model: Model, head: Record) -> None:
    """Write to `head` where to cut the cell that was last bounded. The material is -1 if it is too small to cut."""
    product, cell = work.product, work.cell
    head.split_material = -1
    if cell.doubtful:
        _cut_off_bulk_use(work, head)
        if head.split_material >= 0:
            return
    if cut_on_presence(work, head, cell.excess > tuning.ROUGH and product.paired != NO_MATERIAL, model.sides.dosed):
        return
    if product.paired != NO_MATERIAL and not cell.doubtful:
        _score_lifting_errors(work, model)
    cut_by_blame(work, head)
