"""One product as the kernels see it, and the working space that they share."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biblend.kernels.dosing import Sides
from biblend.kernels.jit import Floats, Records
from biblend.kernels.solve.messages import MOST_MATERIALS, VECTOR

SIDE_SLACK = 1e-11  # every side is loosened by this in a bound, far more than rounding can add to a scaled side
SUM_SLACK = 1e-13  # likewise for sums of fractions
MOST_PAIRS = MOST_MATERIALS * (MOST_MATERIALS + 1) // 2
INDICES = ("i8", (MOST_MATERIALS,))
MATRIX = ("f8", (MOST_MATERIALS, MOST_MATERIALS + 8))

# One record, so that compiled functions pass it as one pointer.
WORK = np.dtype(
    [
        # The product.
        ("n", "i8"),
        ("max_materials", "i8"),
        ("paired", "i8"),  # the materials whose products of fractions get LP columns
        ("convex", "i8"),  # cells are bounded by the interior-point method, not the LP
        ("scarce_count", "i8"),
        ("scarce", *INDICES),
        ("dose", *VECTOR),
        ("least", *VECTOR),
        ("most", *VECTOR),
        ("tune", *VECTOR),
        ("stat", *VECTOR),
        # The list.
        ("cells", "i8"),
        ("queued", "i8"),
        ("serial", "i8"),
        ("work", "f8"),
        ("until_search", "f8"),
        # The cell in hand: its box, and the point that its bound was reached at.
        ("present", "i8"),
        ("allowed", "i8"),
        ("low", *VECTOR),
        ("high", *VECTOR),
        ("slack", "f8"),
        ("point", *VECTOR),
        ("excess", "f8"),
        ("split_material", "i8"),
        ("split_at", "f8"),
        # Its LP, in the coordinates share = (x - low) / slack.
        ("members", "i8"),
        ("paired_members", "i8"),
        ("member", *INDICES),
        ("cap", *VECTOR),
        ("share", *VECTOR),
        ("used_count", "i8"),
        ("used", *INDICES),
        ("factor", *VECTOR),
        ("other_factor", *VECTOR),
        ("score", *VECTOR),
        # The local search.
        ("face", "i8"),
        ("recipe", *VECTOR),
        ("floor", *VECTOR),
        ("ceiling", *VECTOR),
        ("free", *INDICES),
        ("floor_price", *VECTOR),
        ("ceiling_price", *VECTOR),
        ("step", *VECTOR),
        ("pull", *VECTOR),
        ("error", *VECTOR),
        ("first", "u1", (MOST_PAIRS,)),
        ("second", "u1", (MOST_PAIRS,)),
        ("matrix", *MATRIX),
    ],
    align=True,
)

SIDE = np.dtype(
    [
        ("convex", "i8"),
        ("bend", "f8"),  # the norm of A
        ("value", "f8"),  # at the point in hand, with its dosing error
        ("slope", *VECTOR),
        ("rows", "i8"),
        ("weight", "f8"),
        ("room", "f8"),
        ("room_step", "f8"),
        ("held", "i8"),
    ]
)


class Model(NamedTuple):
    sides: Sides
    side: Records
    row_side: Floats  # the side behind each row of the LP, or -1
