"""Recipes from wherever a user keeps them, matched to a problem by name."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from biblend.base.aliases import Floats
from biblend.base.errors import InputError
from biblend.base.fields import Fields, printable, show
from biblend.base.figures import number
from biblend.base.storage import user_path
from biblend.problem.amounts import TOKEN, with_amount
from biblend.problem.model import Problem, Product
from biblend.problem.solution import Solution, read_fractions
from biblend.result.model import FILE_NAME, Result

_NEARLY_WHOLE = 0.02


class Given(NamedTuple):
    solution: Solution
    slips: Floats | None = None
    """How far each fraction may be off, if it was typed to a few digits."""
    assumed: tuple[str, ...] = ()
    """A line for each free total whose amount had to be found."""


def read_given(
    problem: Problem, recipes: object, materials: int | None = None, amounts: Mapping[str, float] | None = None
) -> Given:
    """Of a result it takes the best point with at most this many materials. `amounts` are those of free totals."""
    free = [product.name for product in problem.products if product.demand_range]
    asked = Fields(amounts or {}, "", keys=("amount",)).only(free, "product with a free total")
    stated = {name: asked.number(name, least=0) for name in asked.values}
    source = "recipes"
    if isinstance(recipes, str | os.PathLike):
        path = user_path(recipes)
        source = str(path)
        if path.suffix.lower() != ".json" and not os.path.isfile(path / FILE_NAME):
            from biblend.formats.sheets.recipes import read_recipes

            typed = read_recipes(path, problem)
            return _with_amounts(problem, typed.fractions, typed.amounts | stated, source)._replace(slips=typed.slips)
        recipes = Result.load(path)
    if isinstance(recipes, Result):
        point = recipes.point(materials)
        recipes, stated = point.recipes, point.demands | stated
    fractions = read_fractions(problem, Fields(recipes, source))
    for product, recipe in zip(problem.products, fractions, strict=True):
        if product.demand_range and abs((total := float(recipe.sum())) - 1) > _NEARLY_WHOLE:
            stated.setdefault(product.name, total)
            recipe /= total or 1.0
    return _with_amounts(problem, fractions, stated, source)


def _with_amounts(problem: Problem, fractions: Floats, amounts: Mapping[str, float], source: str) -> Given:
    if not any(product.demand_range for product in problem.products):
        return Given(Solution(problem, fractions))
    products, assumed = [], []
    for product, recipe in zip(problem.products, fractions, strict=True):
        amount = amounts.get(product.name)
        if product.demand_range and amount is None:
            amount, which = _implied_amount(problem, product, recipe, source)
            taken = f"the amount of {show(product.name)} is not given, and was taken as {number(amount)}"
            assumed.append(printable(f"{taken}, the {which} that its own limits allow; --amount gives another"))
        if not recipe.any():
            if amount:
                raise InputError(printable(f"{source}: there is no recipe for {show(product.name)}"))
            recipe[fractions.any(axis=0).argmax()] = 1.0  # as a stand-in, which brings in no material
        products.append(with_amount(product, max(amount or 0.0, TOKEN)))
    return Given(
        Solution(replace(problem, products=tuple(products), amounts_chosen=True), fractions), None, (*assumed,)
    )


def _implied_amount(problem: Problem, product: Product, recipe: Floats, source: str) -> tuple[float, str]:
    """The cheapest for this recipe."""
    least, most = product.demand_range or (0.0, math.inf)
    for need in (need for need in product.requirements if need.total_of):
        ends = need.property.range_at(recipe, product.radius(need), problem.perturbation == "dosed")
        for sign, limit in need.limits():
            each = ends[1 + (sign > 0)] / product.demand
            if sign * each > 0:
                most = min(most, limit / each)
            elif each:
                least = max(least, limit / each)
    amount, which = (most, "most") if np.dot(recipe, problem.cost) < 0 else (least, "least")
    if not 0 < amount < math.inf:
        complaint = f"{show(product.name)} has a free total, and neither its recipe nor its limits tell the amount"
        raise InputError(printable(f"{source}: {complaint}; give the recipe in amounts, or --amount PRODUCT=AMOUNT"))
    return amount, which
