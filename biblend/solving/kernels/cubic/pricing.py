"""The kernel that prices cubic cells, and its working space. Parts are owned as in that of the quadratic ones."""

from __future__ import annotations

from biblend.solving.kernels.branching import CUT_PART
from biblend.solving.kernels.cells import CELL_PART
from biblend.solving.kernels.cubic.cell_bound import bound_cell, choose_cut
from biblend.solving.kernels.cubic.columns import CELL_LP_PART
from biblend.solving.kernels.cubic.model import PRODUCT_PER_SIDE
from biblend.solving.kernels.cubic.products import PRODUCTS_PART
from biblend.solving.kernels.cubic.recipes import LOCAL_PART, find_recipe
from biblend.solving.kernels.cubic.rows import ROWS_PER_SIDE
from biblend.solving.kernels.cubic.values import VALUE_PER_SIDE
from biblend.solving.kernels.list_search import SEARCH_FIELDS, pricing_with
from biblend.solving.kernels.lists import LISTS_PART
from biblend.solving.kernels.product import PRODUCT_PART
from biblend.solving.kernels.records import aligned

WORK = aligned(
    *SEARCH_FIELDS,
    ("score_size", "f8"),  # at least the summed sizes of the terms of the first polynomial, at any recipe
    ("product", PRODUCT_PART),
    ("lists", LISTS_PART),
    ("cell", CELL_PART),
    ("cell_lp", CELL_LP_PART),
    ("products", PRODUCTS_PART),
    ("cut", CUT_PART),
    ("local", LOCAL_PART),
)
SIDE = aligned(*PRODUCT_PER_SIDE, *VALUE_PER_SIDE, *ROWS_PER_SIDE)

price_cubic = pricing_with(bound_cell, choose_cut, find_recipe)
