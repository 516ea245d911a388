"""One product as the kernels see it, and the working space that they share."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biblend.base.aliases import Floats, Ints, Records
from biblend.numerics.dosing import Sides
from biblend.numerics.lanes import LANES
from biblend.solving.kernels.messages import MOST_MATERIALS

SIDE_SLACK = 1e-11  # every side is loosened by this in a bound, far more than rounding can add to a scaled side
SUM_SLACK = 1e-13  # likewise for sums of fractions
TERM_SLACK = 2e-14  # beside traces, terms can be far above 1. This share of each is more than rounding can add
NOTICED = 1e-11  # of a fraction's unit; any less at a cell's point is taken for 0
MOST_PAIRS = MOST_MATERIALS * (MOST_MATERIALS + 1) // 2
MOST_ROWS = 1024
INDICES = ("i8", (MOST_MATERIALS,))
ROW = ("f8", (MOST_MATERIALS + LANES,))  # lanes may start at any material; those indexed by material end in zeros

# One record, so that compiled functions pass it as one pointer. The rows come first, to start on cache lines.
WORK = np.dtype(
    [
        ("matrix", "f8", (MOST_MATERIALS, MOST_MATERIALS + LANES)),
        # The product's limits.
        ("dose", *ROW),
        ("least", *ROW),
        ("most", *ROW),
        ("unit", *ROW),  # 1, or the size of the trace that matters; thresholds on a fraction are relative to it
        # The cell in hand, and the point that its bound was reached at.
        ("low", *ROW),
        ("high", *ROW),
        ("point", *ROW),
        # Its LP, by member, in the coordinates share = (x - low) / slack.
        ("cap", *ROW),
        ("share", *ROW),
        ("grain", *ROW),  # of a share in use: what the breaches of its products are measured against
        ("factor", *ROW),
        ("other_factor", *ROW),
        ("score", *ROW),
        # Evaluating the sides.
        ("offset", *ROW),
        ("bent", *ROW),
        ("on_face", *ROW),
        ("error", *ROW),
        # The local search.
        ("recipe", *ROW),
        ("floor", *ROW),
        ("ceiling", *ROW),
        ("floor_price", *ROW),
        ("ceiling_price", *ROW),
        ("step", *ROW),
        ("pull", *ROW),
        # The product.
        ("n", "i8"),
        ("max_materials", "i8"),
        ("has_traces", "i8"),
        ("paired", "i8"),  # the materials whose products of fractions get LP columns
        ("convex", "i8"),  # cells are bounded by the interior-point method, not the LP
        ("curved_count", "i8"),
        ("curved", *INDICES),  # the materials that enter a quadratic term
        ("scarce_count", "i8"),
        ("scarce", *INDICES),
        # Its lists. The last is the one in use, and ends at `cells`.
        ("lists", "i8"),
        ("cells", "i8"),
        ("longest", "i8"),
        ("queued", "i8"),
        ("serial", "i8"),
        ("work", "f8"),
        ("target", "f8"),
        ("count", "i8"),
        ("inside", "i8"),
        # The cell in hand.
        ("present", "i8"),
        ("allowed", "i8"),
        ("slack", "f8"),
        ("newcomers", "i8"),  # materials of which no recipe has more than `room`
        ("room", "i8"),
        ("excess", "f8"),
        ("doubtful", "i8"),  # rounding kept its LP from proving what it had reached
        ("split_material", "i8"),
        ("split_at", "f8"),
        # Its LP.
        ("members", "i8"),
        ("member", *INDICES),
        ("leading_members", "i8"),  # these have a column with every later member, the rest only one of their own
        ("paired_members", "i8"),  # the LP knows the product of one of these with any member
        ("pair_columns", "i8"),
        ("stretch", "f8"),  # the most that a recipe's weights sum to, in the columns' scales; 1 if none is scaled
        ("own_column", *INDICES),
        ("used_count", "i8"),
        ("used", *INDICES),
        ("weighted_count", "i8"),
        ("weighted", "u8", (MOST_ROWS + 1,)),  # the lines of the LP that give weight to a column
        ("weight", "f8", (MOST_ROWS + 1,)),
        # Evaluating the sides, and the local search.
        ("moved_count", "i8"),
        ("moved", *INDICES),  # where `offset` is not 0
        ("face", "i8"),
        ("pooling", "i8"),
        ("free", *INDICES),
        ("first", "u1", (MOST_PAIRS,)),
        ("second", "u1", (MOST_PAIRS,)),
    ],
    align=True,
)

SIDE = np.dtype(
    [
        ("linear", *ROW),
        ("separable", *ROW),  # of a convex side: it stays convex without the squares of these times the fractions
        ("pooled", *ROW),
        ("low_slope", *ROW),  # at the cell's `low`
        ("slope", *ROW),  # at the point in hand, with its dosing error
        ("free_slope", *ROW),
        ("free_pooled", *ROW),
        ("low_value", "f8"),
        ("value", "f8"),
        ("constant", "f8"),
        ("radius", "f8"),
        ("bend", "f8"),  # the norm of A
        ("convex", "i8"),
        ("pool_room", "f8"),
        ("rows", "i8"),
        ("has_pairs", "i8"),
        ("weight", "f8"),
        ("room", "f8"),
        ("room_step", "f8"),
        ("held", "i8"),
        ("unused", "i8", (3,)),  # fills the cache line
    ]
)


class Model(NamedTuple):
    sides: Sides
    side: Records
    quadratic: Floats  # as in `sides`, with padded rows
    free_quadratic: Floats  # among the free fractions of the local search
    pairs: Floats  # per quadratic side, what A adds to each column of the cell's LP
    column_scale: Floats  # the weight that one unit of each column of the cell's LP stands for
    row_side: Ints  # the side behind each row of the LP, or -1
