"""The working space of one product's pricing. Each part is defined beside the code that owns it.

A field has one meaning. Parts are read by others, and written only by their owner or to hand it its input.
The orders that remain are those of the data:

- `bound_cell` works on the cell that `take` put in hand, and `choose_cut` on what `bound_cell` left of it.
- `find_recipe` leaves `cell` and `cell_lp` alone, so it may run before or after `choose_cut`.
- Its recipe must be read before the next `bound_cell`, which bounds a convex cell by a local search of its own.
- `sides`, `system`, and a side's `value` and `slope` hold the result of the latest call, whoever made it. What must
  last is copied into the caller's own part.
"""

from biblend.solving.kernels.branching import CUT_PART
from biblend.solving.kernels.cell_columns import CELL_LP_PART, CELL_LP_PER_SIDE
from biblend.solving.kernels.cells import CELL_PART
from biblend.solving.kernels.interior import NEWTON_PART, NEWTON_PER_SIDE
from biblend.solving.kernels.list_search import SEARCH_FIELDS
from biblend.solving.kernels.lists import LISTS_PART
from biblend.solving.kernels.local_search import LOCAL_PART, LOCAL_PER_SIDE
from biblend.solving.kernels.product import PRODUCT_PART, PRODUCT_PER_SIDE
from biblend.solving.kernels.recipes import LANDING_PART, LANDING_PER_SIDE
from biblend.solving.kernels.records import aligned
from biblend.solving.kernels.side_values import SIDES_PART, VALUE_PER_SIDE
from biblend.solving.kernels.symmetric import SYSTEM_PART

# One record, so that compiled functions pass it as one pointer.
WORK = aligned(
    *SEARCH_FIELDS,
    ("product", PRODUCT_PART),
    ("lists", LISTS_PART),
    ("cell", CELL_PART),
    ("cell_lp", CELL_LP_PART),
    ("cut", CUT_PART),
    ("sides", SIDES_PART),
    ("local", LOCAL_PART),
    ("newton", NEWTON_PART),
    ("landing", LANDING_PART),
    ("system", SYSTEM_PART),
)
SIDE = aligned(
    *PRODUCT_PER_SIDE, *VALUE_PER_SIDE, *CELL_LP_PER_SIDE, *LOCAL_PER_SIDE, *NEWTON_PER_SIDE, *LANDING_PER_SIDE
)
