"""What Python asks of the joint LP's kernels, and what it is told."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biblend.base.aliases import Flags, Floats, Ints, Records

SOLVE, PROBE, SHARPEN, ROUND, ROUND_GUIDED, PRICE, EACH_ALONE, RESTART = range(8)  # the tasks
EMPTY, BEATEN, CLEAN, FLAWED, DOUBTFUL, OUT_OF_WORK = range(6)  # what became of an LP
WAITING, SOLVED, FAILED, SPLIT = range(4)  # the stages of a cell

JOB = np.dtype(
    [
        ("accuracy", "f8"),  # a bound further below the point's cost, as a share of it, is doubtful
        ("tolerance", "f8"),  # for cuts
        ("near", "f8"),  # a product's own search ends at a point that breaks its sides by no more
        ("room", "i8"),  # for materials that are not inside
        ("excess", "f8"),  # of the ray, if the bound is infinite
        ("product", "i8"),  # the split that SHARPEN suggests, or NONE
        ("form", "i8"),
        ("at", "f8"),
    ]
)
# A part of a product's box: the lower or upper side of its parent's split. Once solved, it has a split of its own.
CELL = np.dtype([("parent", "i8"), ("upper", "i8"), ("stage", "i8"), ("bound", "f8"), ("form", "i8"), ("at", "f8")])


class Desk(NamedTuple):
    """Answer 0 is for the box asked about, and the later ones for its probes."""

    job: Records
    low: Floats  # product, form
    high: Floats
    inside: Flags
    dropped: Flags  # answer, material: what a probe leaves out
    bound: Floats  # per answer
    verdict: Ints
    used: Flags  # answer, material
    used_count: Ints
    point: Floats  # product, material: where the task ended
    # The products' own searches.
    price: Floats  # per link: SHARPEN writes those of the LP, and PRICE reads them
    target: Floats  # per product, for PRICE: a bound this high is enough
    found: Flags  # per product: its point is where its bound is reached
    guide: Floats  # product, LOW or HIGH, form; one more product is working space
    cells: Records
    cell_point: Floats
