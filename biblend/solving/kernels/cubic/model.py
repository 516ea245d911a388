"""One product as the cubic kernels see it. `CubicCellList` fills this in."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biblend.base.aliases import Floats, Ints, Records
from biblend.numerics.faces import FACE
from biblend.solving.kernels.records import ROW

SCORE = 0  # the first polynomial is what a recipe scores beyond its materials' costs; the others are sides

GROUP = np.dtype([("members", FACE), ("fewest", "i8"), ("most", "i8")])
PRODUCT_PER_SIDE = (
    ("linear", *ROW),
    ("constant", "f8"),
    ("degree", "i8"),
    ("radius", "f8"),
    ("remainder", "f8"),  # the most that the cubic terms of a dosing error can add
)


class Model(NamedTuple):
    """A polynomial is its constant + linear'x + x'(quadratic)x + cubic(x, x, x). Those of degree 1 come last."""

    dosed: bool
    degree: int  # of the products of shares that get a column
    side: Records
    group: Records
    quadratic: Floats  # polynomial, material, material
    cubic: Floats
    # Working space.
    bend: Floats  # like `quadratic`: half the second derivatives where it was last expanded
    side_row: Floats  # polynomial, column: the last row that was written for it. The linear sides share the first
    triple: Ints  # column, 3: its members. Under degree 2 the first is not used
    moment: Floats  # what the LP takes each product of three used members' shares to be
    factor: Floats  # number, member: linear forms of the shares that are never below 0
    used_factor: Floats  # the same, by used member
    row_side: Ints  # the side behind each row, or -1
