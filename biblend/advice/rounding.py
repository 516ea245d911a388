"""Recipes in whole parts of a batch: the nearest rounding if it meets the limits, else a neighbour that does."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from biblend.advice.least_distance import least_distance
from biblend.advice.tangents import product_tangents
from biblend.base.aliases import Floats
from biblend.problem.evaluate import TOLERANCE, material_use, meets_own_limits
from biblend.problem.model import Problem

Counts = NDArray[np.int64]

_PASSES = 3
_MOST_NEIGHBOURS = 4000
_EXACT_CHECKS = 12
_MARGINS = (0.0, 0.25, 0.5, 1.0)  # shares of the most that rounding can add to a row
_REACH_PARTS, _REACH_SHARE = 5, 0.01  # a neighbour is within this many parts, or this share of the batch


def round_recipes(problem: Problem, solution: Floats, parts: Sequence[int]) -> Counts:
    """Per product and material a whole number of parts, which add up to that product's `parts`."""
    counts, current = np.zeros(solution.shape, np.int64), solution.copy()
    for turn in range(_PASSES):
        # A product that cannot do without one more part of a scarce material takes it, and others then make room.
        for j, total in enumerate(parts):
            if turn == 0 or solution[j, _off_stock(problem, current)].any():
                current[j] = solution[j]
                counts[j] = _round_product(problem, j, current, total)
                current[j] = counts[j] / total
        if not _off_stock(problem, current).any():
            break
    return counts


def nearest_counts(amounts: Floats, total: int) -> Counts:
    """Whole numbers that add up to the total, by largest remainders."""
    amounts = np.maximum(amounts, 0)
    amounts *= total / amounts.sum()
    counts = np.floor(amounts).astype(np.int64)
    counts[np.argsort(counts - amounts, kind="stable")[: total - counts.sum()]] += 1
    return counts


def _stock_room(problem: Problem, solution: Floats) -> tuple[Floats, Floats]:
    """How much more, and how much less, of each material may be used."""
    use, tolerance = material_use(problem, solution), 0.99 * TOLERANCE
    return problem.available * (1 + tolerance) - use, use - problem.must_use * (1 - tolerance)


def _off_stock(problem: Problem, solution: Floats) -> NDArray[np.bool_]:
    return np.minimum(*_stock_room(problem, solution)) < 0


def _round_product(problem: Problem, j: int, solution: Floats, total: int) -> Counts:
    product, recipe = problem.products[j], solution[j]
    nearest = nearest_counts(recipe, total)
    trial = solution.copy()
    trial[j] = nearest / total
    if not _off_stock(problem, trial)[recipe > 0].any() and meets_own_limits(problem, product, trial[j]):
        return nearest
    search = _Neighbourhood(problem, j, solution, total)
    best, best_score = nearest, (np.inf, np.inf)
    for centre in search.centres():
        for counts, own_excess, stock_excess in search.best_around(centre):
            if not own_excess and not meets_own_limits(problem, product, counts / total):
                own_excess = 1e-9
            if (own_excess, stock_excess) < best_score:
                best, best_score = counts, (own_excess, stock_excess)
            if not own_excess:
                break
        if best_score == (0, 0):
            break
    return best


class _Neighbourhood:
    """One product's limits as rows over the materials that it uses, in parts. The rows of stock come last."""

    def __init__(self, problem: Problem, j: int, solution: Floats, total: int) -> None:
        product, recipe = problem.products[j], solution[j]
        self._size, self._total = len(recipe), total
        used = self._used = np.flatnonzero(recipe)
        self._exact, self._cost = recipe[used] * total, problem.objective.weights[used]
        self._reach = max(_REACH_PARTS, _REACH_SHARE * total)
        own, unit = product_tangents(problem, product, recipe, used), np.eye(len(used))
        more, less = (room[used] / product.demand for room in _stock_room(problem, solution))
        less[problem.must_use[used] == 0] = np.inf
        slopes = np.vstack([own.all_slopes(), -unit, unit, -unit])
        slopes -= slopes.mean(axis=1, keepdims=True)
        slack = np.concatenate([own.slack + 0.99 * own.tolerance, recipe[used] + 1e-13, more, less])
        width = np.concatenate([own.width, np.full(len(used), np.inf), more + less, more + less])
        # In units of the most that rounding every amount can add to a row.
        swing = np.maximum(abs(slopes).sum(axis=1) / 2, 1e-100)
        self._slopes, self._slack, self._width = slopes / swing[:, None], slack * total / swing, width * total / swing
        self._own_rows = len(own.limits) + len(used)
        columns = {problem.materials[i]: column for column, i in enumerate(used)}
        self._doses = [(row, columns[str(each.subject)]) for row, each in enumerate(own.limits) if each.kind == "dose"]
        self._curvature = {row: A.among(used) / (total * swing[row]) for row, A in own.curvature.items()}

    def centres(self) -> Iterator[Floats]:
        """The exact recipe, then the nearest points that lie ever deeper inside the limits; last, without stock."""
        yield self._exact
        near = self._slack < 2 * self._reach
        for rows in (near, near & (np.arange(len(near)) < self._own_rows)):
            for margin in _MARGINS:
                limits = self._slack[rows] - np.minimum(margin, np.maximum(self._width[rows], 0) / 2)
                found = least_distance(self._slopes[rows], limits)
                if found is None or abs(found[0]).max() > self._reach:
                    break
                yield self._exact + found[0]

    def best_around(self, centre: Floats) -> Iterator[tuple[Counts, float, float]]:
        """The best few roundings, with how far the tangents put them outside the product's limits, and the stock."""
        candidates = nearest_counts(centre, self._total) + _moves(len(centre))
        candidates = candidates[(candidates >= 0).all(axis=1)]
        moves = candidates - self._exact
        excess = moves @ self._slopes.T - self._slack
        for row, matrix in self._curvature.items():
            excess[:, row] += ((moves @ matrix) * moves).sum(axis=1)
        for row, column in self._doses:
            excess[candidates[:, column] == 0, row] = 0  # a material may be left out instead
        np.maximum(excess, 0, out=excess)
        own, stock = excess[:, : self._own_rows].sum(axis=1), excess[:, self._own_rows :].sum(axis=1)
        distance = abs(moves).max(axis=1).astype(np.int64)
        for row in np.lexsort((moves @ self._cost, distance, stock, own))[:_EXACT_CHECKS]:
            counts = np.zeros(self._size, np.int64)
            counts[self._used] = candidates[row]
            yield counts, float(own[row]), float(stock[row])


@cache
def _moves(size: int) -> Counts:
    """No move, and every way to pass a few parts from one material to another; fewer as the materials grow."""
    unit, moves = np.eye(size, dtype=np.int64), np.zeros((1, size), np.int64)
    for _ in range(_REACH_PARTS):
        if len(moves) * size**2 > _MOST_NEIGHBOURS:
            break
        moves = (moves[:, None, None] + unit[:, None] - unit).reshape(-1, size)
        moves = moves[np.lexsort(moves.T)]
        moves = moves[np.append(True, np.diff(moves, axis=0).any(axis=1))]
    return moves
