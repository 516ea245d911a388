"""Recipes in whole parts of a batch: the nearest rounding if it meets the limits, else a neighbour that does."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from biblend.advice.lattice import REACH_PARTS, Counts, Lattice
from biblend.advice.least_distance import least_distance
from biblend.advice.tangents import product_tangents
from biblend.base.aliases import Flags, Floats
from biblend.problem.evaluate import TOLERANCE, material_use, meets_own_limits
from biblend.problem.model import Problem

_PASSES = 3
_EXACT_CHECKS = 12
_MOST_EXCHANGES = 8
_MARGINS = (0.0, 0.25, 0.5, 1.0)  # shares of the most that rounding can add to a row
_REACH_SHARE = 0.01  # a neighbour is within a few parts, or this share of the batch


def round_recipes(problem: Problem, solution: Floats, lattices: Sequence[Lattice]) -> Counts:
    """Per product and material a whole number of its grains."""
    counts, current = np.zeros(solution.shape, np.int64), solution.copy()
    for turn in range(_PASSES):
        # A product that cannot do without one more part of a scarce material takes it, and others then make room.
        for j, lattice in enumerate(lattices):
            if turn == 0 or solution[j, _off_stock(problem, current)].any():
                current[j] = solution[j]
                counts[j] = round_product(problem, j, current, lattice)
                current[j] = lattice.fractions(counts[j])
        if not _off_stock(problem, current).any():
            break
    return counts


def _stock_room(problem: Problem, solution: Floats) -> tuple[Floats, Floats]:
    """How much more, and how much less, of each material may be used."""
    use, tolerance = material_use(problem, solution), 0.99 * TOLERANCE
    return problem.available * (1 + tolerance) - use, use - problem.must_use * (1 - tolerance)


def _off_stock(problem: Problem, solution: Floats) -> Flags:
    return np.minimum(*_stock_room(problem, solution)) < 0


def round_product(problem: Problem, j: int, solution: Floats, lattice: Lattice) -> Counts:
    product, recipe = problem.products[j], solution[j]
    nearest = lattice.nearest(recipe, lattice.is_whole(recipe))
    trial = solution.copy()
    trial[j] = lattice.fractions(nearest)
    if not _off_stock(problem, trial)[recipe > 0].any() and meets_own_limits(problem, product, trial[j]):
        return nearest
    search = _Neighbourhood(problem, j, solution, lattice)
    best, best_score = nearest, (np.inf, np.inf)
    for held in search.holds():
        for centre in search.centres(held):
            for counts, own_excess, stock_excess in search.best_around(centre, held):
                if not own_excess and not meets_own_limits(problem, product, lattice.fractions(counts)):
                    own_excess = 1e-9
                if (own_excess, stock_excess) < best_score:
                    best, best_score = counts, (own_excess, stock_excess)
                if not own_excess:
                    break
            if best_score == (0, 0):
                cheaper = search.cheapened(best, held)
                return cheaper if meets_own_limits(problem, product, lattice.fractions(cheaper)) else best
    return best


class _Neighbourhood:
    """One product's limits as rows over the materials that it uses, in parts. The rows of stock come last."""

    def __init__(self, problem: Problem, j: int, solution: Floats, lattice: Lattice) -> None:
        product, recipe, total = problem.products[j], solution[j], lattice.total
        used = self._used = np.flatnonzero(recipe)
        self._size, self._lattice = len(recipe), lattice.among(used)
        self._exact, self._scores = recipe[used] * total, problem.objective.unit_scores[j].slope(recipe)[used]
        self._reach = max(REACH_PARTS, _REACH_SHARE * total)
        own, unit = product_tangents(problem, product, recipe, used), np.eye(len(used))
        more, less = (room[used] / product.demand for room in _stock_room(problem, solution))
        less[problem.must_use[used] == 0] = np.inf
        slopes = np.vstack([own.slopes(used), -unit, unit, -unit])
        grains = self._lattice.grains
        means = np.average(slopes, axis=1, weights=grains**2)
        slopes -= means[:, None]
        slack = np.concatenate([own.slack + 0.99 * own.tolerance, recipe[used] + 1e-13, more, less])
        slack -= means * (1 - recipe.sum())  # noise in the sum is more than a dose tolerates
        width = np.concatenate([own.width, np.full(len(used), np.inf), more + less, more + less])
        # In units of the most that rounding every amount can add to a row.
        drift = abs(slopes @ recipe[used]) * (grains < 1).any()  # with finer grains, the largest takes up the rest
        swing = np.maximum((abs(slopes) @ grains + drift) / 2, 1e-100)
        self._slopes, self._slack, self._width = slopes / swing[:, None], slack * total / swing, width * total / swing
        self._drift, self._whole = drift / (2 * swing), self._lattice.is_whole(recipe[used])
        ends = np.array([product.low, product.high, product.min_dose])[:, used]
        self._at_limit = self._whole & (abs(ends * total - self._exact) < grains / 2).any(axis=0)
        self._own_rows = len(own.limits) + len(used)
        columns = {problem.materials[i]: column for column, i in enumerate(used)}
        self._doses = [(row, columns[str(each.subject)]) for row, each in enumerate(own.limits) if each.kind == "dose"]
        self._curvature = {
            row: each.curve.among(used) / (total * swing[row]) for row, each in enumerate(own.required) if each.curve
        }
        self._fewest = [(np.isin(used, group.members), group.fewest) for group in product.group_counts]

    def holds(self) -> Iterator[Flags]:
        """Shares to leave alone: all that need no rounding, then those of them at a cap, floor or dose; last, none."""
        holds = (self._whole, self._at_limit, np.zeros_like(self._whole))
        return (held for held in {held.tobytes(): held for held in holds}.values() if not held.all())

    def centres(self, held: Flags) -> Iterator[Floats]:
        """The exact recipe, then the nearest points that lie ever deeper inside the limits; last, without stock."""
        yield self._exact
        grains = self._lattice.grains * ~held
        slopes = (self._slopes - np.average(self._slopes, axis=1, weights=grains**2)[:, None]) * grains
        # A row needs room only for the shares that are rounded.
        swing = abs(slopes).sum(axis=1) / 2 + self._drift
        near = (self._slack < 2 * self._reach / self._lattice.grains.min()) & (abs(slopes).max(axis=1) > 1e-9)
        for rows in (near, near & (np.arange(len(near)) < self._own_rows)):
            for margin in _MARGINS:
                limits = self._slack[rows] - np.minimum(margin * swing[rows], np.maximum(self._width[rows], 0) / 2)
                found = least_distance(slopes[rows], limits)
                if found is None or abs(found[0] * grains).max() > self._reach:
                    break
                if found[0].any():
                    yield self._exact + found[0] * grains

    def best_around(self, centre: Floats, held: Flags) -> Iterator[tuple[Counts, float, float]]:
        """The best few roundings, with how far the tangents put them outside the product's limits, and the stock."""
        candidates = self._lattice.around(centre, held)
        moves, own, stock = self._judge(candidates)
        distance = (abs(moves) / self._lattice.grains + 1e-6).max(axis=1).astype(np.int64)
        unsettled = (abs(moves) > self._lattice.grains / 2)[:, self._at_limit].sum(axis=1)
        for row in np.lexsort((moves @ self._scores, distance, unsettled, stock, own))[:_EXACT_CHECKS]:
            yield self._of_all(candidates[row]), float(own[row]), float(stock[row])

    def cheapened(self, sound: Counts, held: Flags) -> Counts:
        """Gives back what the margins cost and the limits do not need, a few parts at a time."""
        counts, held = sound[self._used], held | self._at_limit
        for _ in range(_MOST_EXCHANGES):
            candidates = np.vstack([counts, self._lattice.around(counts * self._lattice.grains, held)])
            moves, own, stock = self._judge(candidates)
            is_sound = (own + stock == 0) & ((candidates > 0) == (counts > 0)).all(axis=1)
            scores = np.where(is_sound & (abs(moves).max(axis=1) <= self._reach), moves @ self._scores, np.inf)
            if not scores.min() < moves[0] @ self._scores - 1e-6 * abs(self._scores).max():
                break
            counts = candidates[scores.argmin()]
        return self._of_all(counts)

    def _judge(self, candidates: Counts) -> tuple[Floats, Floats, Floats]:
        """The moves in parts, and their excess over the product's limits and over the stock."""
        moves = self._lattice.fractions(candidates) * self._lattice.total - self._exact
        excess = moves @ self._slopes.T - self._slack
        for row, matrix in self._curvature.items():
            excess[:, row] += ((moves @ matrix) * moves).sum(axis=1)
        for row, column in self._doses:
            excess[candidates[:, column] == 0, row] = 0  # a material may be left out instead
        np.maximum(excess, 0, out=excess)
        own, stock = excess[:, : self._own_rows].sum(axis=1), excess[:, self._own_rows :].sum(axis=1)
        for members, fewest in self._fewest:
            own += np.maximum(fewest - np.count_nonzero(candidates[:, members], axis=1), 0)
        return moves, own, stock

    def _of_all(self, counts: Counts) -> Counts:
        whole = np.zeros(self._size, np.int64)
        whole[self._used] = counts
        return whole
