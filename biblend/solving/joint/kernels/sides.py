"""The curved sides as the kernels hold them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biblend.base.aliases import Floats, Ints, Records

WHOLE, CONVEX = range(2)  # the planes of `Curves.matrix`
OWN, LEFT_OVER = range(2)  # of `Curves.linear`
PLANES = 9  # of `Curves.space`. The LOW and HIGH of the forms come first, and REST holds one number
AT, PLANE, GRADIENT, ERROR, TILT, PACKED, REST = range(2, PLANES)

MODEL = np.dtype(
    [
        ("first_term", "i8"),
        ("end_term", "i8"),
        ("first_triple", "i8"),
        ("end_triple", "i8"),
        ("margin", "f8"),
        ("bend", "f8"),
        ("remainder", "f8"),
    ]
)
TERM = np.dtype([("first", "i8"), ("second", "i8"), ("weight", "f8")])
TRIPLE = np.dtype([("factors", "i8", (3,)), ("weight", "f8")])
SIDE = np.dtype(
    [
        ("model", "i8"),
        ("linear", "i8"),
        ("constant", "f8"),
        ("radius", "f8"),
        ("accepted", "f8"),  # the share of its size by which a solution may break it
        # The side that holds the score's column up has the product's score for a size.
        ("per_cost", "f8"),  # its units to one of the LP's cost; 0 for any other side
        ("least_size", "f8"),
    ]
)


class Curves(NamedTuple):
    """A side is x'(WHOLE)x + its triples + OWN'x + constant <= 0, where x has the `stated` forms after the fractions.

    On recipes, x'(WHOLE)x is at least x'(CONVEX)x + LEFT_OVER'x + its terms - its margin. A term is a weight times
    two forms, and a triple one times three. A model's `bend` is at least the norm of half its second derivatives, and
    its triples come to no more than its `remainder` at an error of length 1.
    """

    dosed: bool
    materials: int
    stated: int  # the first of the `forms`, which the models are stated in
    curved: Ints  # the forms that the matrices are about
    matrix: Floats  # model, plane, curved material, curved material
    linear: Floats  # number, plane, material
    model: Records
    term: Records
    triple: Records
    forms: Floats  # those beside the fractions: form, material
    watched: Ints  # the forms whose limits a local cut may rest on
    root: Floats  # product, LOW or HIGH, form: a range that every feasible recipe keeps
    side: Records
    first_side: Ints  # per product, and one more
    space: Floats  # plane, form
