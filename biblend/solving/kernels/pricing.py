"""Pricing for a product whose sides are quadratic at most, and whose score is linear."""

from __future__ import annotations

from biblend.base.aliases import Records
from biblend.numerics.jit import kernel
from biblend.numerics.lp import LP
from biblend.solving.kernels.branching import choose_cut
from biblend.solving.kernels.cell_bound import bound_cell
from biblend.solving.kernels.cells import Cells
from biblend.solving.kernels.list_search import pricing_with
from biblend.solving.kernels.product import Model
from biblend.solving.kernels.recipes import find_recipe

_answer = pricing_with(bound_cell, choose_cut, find_recipe)


@kernel
def price(works: Records, model: Model, lp: LP, cells: Cells, product: int, requests: Records, replies: Records) -> int:
    return _answer(works, model, lp, cells, product, requests, replies)
