"""Pricing for a product whose sides are quadratic at most, and whose score is linear."""

from __future__ import annotations

from biblend.solving.kernels.branching import choose_cut
from biblend.solving.kernels.cell_bound import bound_cell
from biblend.solving.kernels.list_search import pricing_with
from biblend.solving.kernels.recipes import find_recipe

price = pricing_with(bound_cell, choose_cut, find_recipe)
