"""One product as the kernels see it. `CellList` fills this in, and no kernel changes a limit or a coefficient."""

from __future__ import annotations

from typing import NamedTuple

from biblend.base.aliases import Floats, Ints, Records
from biblend.numerics.dosing import Sides
from biblend.numerics.faces import FACE
from biblend.solving.kernels.records import INDICES, ROW, aligned

PRODUCT_PART = aligned(
    ("dose", *ROW),
    ("least", *ROW),
    ("most", *ROW),
    ("unit", *ROW),  # 1, or the size of the trace that matters; thresholds on a fraction are relative to it
    ("max_materials", "i8"),
    ("has_traces", "i8"),
    ("paired", FACE),  # the materials whose products of fractions get LP columns
    ("convex", "i8"),  # cells are bounded by the interior-point method, not the LP
    ("curved_count", "i8"),
    ("curved", *INDICES),  # the materials that enter a quadratic term
    ("scarce_count", "i8"),
    ("scarce", *INDICES),
)
PRODUCT_PER_SIDE = (
    ("linear", *ROW),
    ("separable", *ROW),  # of a convex side: it stays convex without the squares of these times the fractions
    ("constant", "f8"),
    ("radius", "f8"),
    ("bend", "f8"),  # the norm of A
    ("convex", "i8"),
)


class Model(NamedTuple):
    """The arrays whose size depends on the product: its sides, and then working space."""

    sides: Sides
    side: Records
    quadratic: Floats  # as in `sides`, with padded rows
    free_quadratic: Floats  # the interior-point method's: among its free fractions
    pairs: Floats  # the cell LP's: per quadratic side, what A adds to each column
    column_scale: Floats  # the cell LP's: the weight that one unit of each column stands for
    row_side: Ints  # the cell LP's: the side behind each row, or -1
