"""Recipes from wherever a user keeps them, matched to a problem by name."""

from __future__ import annotations

import os

from biblend.base.fields import Fields
from biblend.base.storage import user_path
from biblend.problem.model import Problem
from biblend.problem.solution import Solution, read_fractions
from biblend.result.model import FILE_NAME, Result


def given_solution(problem: Problem, recipes: object, materials: int | None = None) -> Solution:
    """Of a result it takes the cheapest point with at most this many materials."""
    source = "recipes"
    if isinstance(recipes, str | os.PathLike):
        path = user_path(recipes)
        source = str(path)
        if path.suffix.lower() != ".json" and not os.path.isfile(path / FILE_NAME):
            from biblend.formats.sheets.recipes import read_recipes

            return Solution(problem, read_recipes(path, problem))
        recipes = Result.load(path)
    if isinstance(recipes, Result):
        recipes = recipes.point(materials).recipes
    return Solution(problem, read_fractions(problem, Fields(recipes, source)))
