"""The joint LP as the kernels hold it: a block for each product, and a link for each scarce material.

A block's variables are its fractions, and after them the value of each of its rows. As many of them as it has rows
are *keys*, which its table gives in terms of the others. A link that binds makes one more variable basic, which is
then *linked*. So the basis is a small table per product and one small matrix between them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biblend.base.aliases import Flags, Floats, Ints, Records
from biblend.numerics.jit import inner

NONE = -1
UNUSED = 1 << 40  # the place of a row that the block does not have
OPTIMAL, INFEASIBLE, CUT_OFF, GAVE_UP, UNFINISHED = range(5)

LOW, HIGH, VALUE, NORM = range(4)  # the planes of `line`; the first two also of every pair of limits
REDUCED, WAY, SLOPE, PROVED = 0, 1, 3, 4  # with VALUE, the planes of `column`. WAY is 1 or -1 where it may move
COST, SCALE, REACH, FLOOR = range(4)  # the planes of `given`
KEY, NONKEY, PLACE, IS_LOCAL = range(4)  # the planes of `order`. A PLACE is a column, or the complement of a line

HEAD = np.dtype(
    [
        ("binding", "i8"),  # how many links bind
        ("touched", "i8"),  # how many blocks the pivot row touches
        ("leaving_block", "i8"),  # or NONE for a link
        ("leaving", "i8"),
        ("direction", "f8"),  # 1 if the leaving variable must rise
        ("gave_up", "i8"),  # so the basis may be broken
        ("shake", "f8"),  # the pivots see each cost lowered by up to this share; the proof sees it as it is
        ("reached", "f8"),  # the cost of the basis, which is no proved bound
    ]
)
BLOCK = np.dtype(
    [
        ("most_materials", "i8"),
        ("has_traces", "i8"),
        ("lines", "i8"),
        ("linked", "i8"),  # how many of its variables are
        ("worst", "f8"),  # the squared distance of its keys from their limits, by the worst line
        ("worst_line", "i8"),
        ("is_touched", "i8"),
        ("touched_block", "i8"),  # entry t of the list of touched blocks
        ("choosy_block", "i8"),  # entry t of the blocks by how lately they were infeasible
        ("is_stale", "i8"),  # its keys' values wait for `refresh`
        ("has_moved", "i8"),  # since its curved sides were looked at
        ("has_local_cuts", "i8"),
        ("bound", "f8"),  # on its priced cost
        ("excess", "f8"),  # of its worst curved side, as a share of that side's terms
        ("curved_form", "i8"),  # the split that would help that side most, or NONE
        ("curved_at", "f8"),
    ]
)
LINK = np.dtype(
    [
        ("material", "i8"),
        ("low", "f8"),
        ("high", "f8"),
        ("use", "f8"),
        ("way", "f8"),  # 0 unless it binds
        ("price", "f8"),
        ("slope", "f8"),  # in the pivot row
        ("multiplier", "f8"),  # in the proof
        # Entry b of the lists of binding links and of linked variables.
        ("binding_link", "i8"),
        ("linked_block", "i8"),
        ("linked_column", "i8"),
    ]
)


class BlockLP(NamedTuple):
    """Fractions are divided by their SCALE, rows by their size and costs by one unit, all powers of two.

    `box`, `cut_box`, `point` and FLOOR are in plain fractions. A *form* is a fraction, or one of `Curves.forms`.
    Under a curved objective the last of the `n` is no fraction and no part of the sum: it is what that objective adds.
    """

    n: int
    own_rows: int  # the sum and the linear requirements; later rows are cuts
    members: Flags  # group, material
    counts: Ints  # product, group, LOW or HIGH: how many of its members may be used
    given: Floats  # product, plane, material
    weight: Floats  # product, link
    work: Floats  # done so far, in about nanoseconds, and the most that may be
    scratch: Floats
    saved: Floats
    memory: Floats  # holds all that follows but the own rows, so that one copy keeps the whole state
    rows: Floats  # row, product, material
    limit: Floats  # product, LOW or HIGH, variable
    table: Floats  # product, line, column
    column: Floats  # product, plane, column
    line: Floats  # product, plane, line
    point: Floats  # product, material
    share: Floats  # product, link: its part in the use
    inverse: Floats  # linked variable, binding link
    box: Floats  # product, LOW or HIGH, form. A material is present if its LOW is above 0
    cut_box: Floats  # where the product's local cuts hold
    order: Ints  # product, plane, number
    head: Records
    block: Records
    link: Records


@inner
def copy(source: Floats, target: Floats) -> None:
    for at in range(len(target)):
        target[at] = source[at]


@inner
def value_of(lp: BlockLP, j: int, variable: int) -> float:
    place = lp.order[j, PLACE, variable]
    return lp.column[j, VALUE, place] if place >= 0 else lp.line[j, VALUE, ~place]
