"""The rows of a cell's LP for its sides and its counts. A side's is added only when the LP's point breaks it."""

from __future__ import annotations

from biblend.base.aliases import Floats, Record
from biblend.numerics import lp as dense
from biblend.numerics.faces import NO_MATERIAL, Face, only, size_of
from biblend.numerics.jit import inner
from biblend.numerics.lanes import LANES, load, store
from biblend.numerics.lp import LP, ROWS
from biblend.solving.kernels import margins
from biblend.solving.kernels import tuning as shared_tuning
from biblend.solving.kernels.cubic.columns import lifted_value, take_row, write_polynomial
from biblend.solving.kernels.cubic.model import SCORE, Model
from biblend.solving.kernels.cubic.values import add_dosing_error, expand
from biblend.solving.kernels.records import ROW

ROWS_PER_SIDE = (
    ("rows", "i8"),
    ("is_written", "i8"),  # its line of `Model.side_row` holds for this cell
    ("point_value", "f8"),  # at the LP's point, under its dosing error
    ("room", *ROW),  # by member, what a linear side with a row leaves at each corner
    ("multiplier", "f8"),  # of its rows together
)


@inner
def _write_side(work: Record, model: Model, number: int, moved: bool, row: Floats) -> None:
    cell, cell_lp, side, constant = work.cell, work.cell_lp, model.side[number], -margins.SIDE
    if moved:  # the second-order part under an error is the whole, less the error's own cubic terms
        expand(work, model, number, side.error)
        constant += side.remainder - side.cubed
    for i in range(work.n):
        cell_lp.base[i] = cell.low[i] + (side.error[i] if moved else 0.0)
    expand(work, model, number, cell_lp.base)
    for a in range(cell_lp.members):
        cell_lp.corner[a] = constant + side.value + cell.slack * side.slope[cell_lp.member[a]]
        side.room[a] = -cell_lp.corner[a]
    write_polynomial(work, model, number, row)


@inner
def cut_by_sides(work: Record, model: Model, lp: LP) -> None:
    """Add the sides that the LP breaks, each under a dosing error that is bad at its point. Sets `excess`."""
    cell = work.cell
    cell.excess = 0.0
    for number in range(SCORE + 1, len(model.side)):
        side = model.side[number]
        expand(work, model, number, cell.point)
        moved = add_dosing_error(work, model, number, cell.present)
        side.point_value, cell.excess = side.value, max(cell.excess, side.value)
        if not dense.has_room(lp) or (side.degree == 1 and side.value <= 0.0):
            continue
        row = model.side_row[number if side.degree > 1 else SCORE]
        if moved or side.degree == 1 or not side.is_written:
            _write_side(work, model, number, moved, row)
            side.is_written = 1
        lifted = lifted_value(work, lp, row)
        again = shared_tuning.ANOTHER_ROW * abs(lifted - side.point_value) if side.rows and moved else 0.0
        if lifted > margins.SIDE + shared_tuning.LEAST_EXCESS * max(cell.slack, side.rows) + again:
            side.rows += 1
            for c in range(0, work.cell_lp.columns, LANES):
                store(lp.rows[lp.size[ROWS]], c, load(row, c))
            take_row(work, model, lp, number)


@inner
def cut_by_count(work: Record, model: Model, lp: LP, newcomers: Face, room: int) -> None:
    """A product of more newcomers' shares than there is room for is 0."""
    cell_lp, row = work.cell_lp, lp.rows[lp.size[ROWS]]
    if room >= min(model.degree, size_of(newcomers)) or not dense.has_room(lp):
        return
    for column in range(cell_lp.columns):
        face = NO_MATERIAL
        for position in range(3 - model.degree, 3):
            face |= only(cell_lp.member[model.triple[column, position]])
        row[column] = 1.0 * (size_of(face & newcomers) > room)
    take_row(work, model, lp, -1)
