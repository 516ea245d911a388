"""The front of a format 2 problem by a general solver, with no dosing errors.

Each nutrient in a product of two gets a variable, as does each such product, and ratios are multiplied out. Free
totals are in amounts, which keeps them linear.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.peer_front import Run
from benchmarks.peer_solvers import SOLVERS, Answer, Refused
from biblend.problem.kinds.polynomial import Polynomial
from biblend.problem.model import Problem, Product

_MOST_AMOUNT = 50.0  # times a product's usual amount, where it has no max


def stated_front(problem: Problem, solver: str, gap: float, time_limit: float, counts: str = "all") -> Run:
    """Its costs and bounds are scores."""
    if any(product.radius(need) for product in problem.products for need in product.requirements):
        raise Refused("robust")
    count = len(problem.materials)
    run = Run(np.full(count, math.inf), np.full(count, -math.inf), gap)
    while count and run.seconds < time_limit:
        answer, used = _solve(problem, SOLVERS[solver](gap), count, time_limit - run.seconds)
        run.seconds, run.bounds[:count] = run.seconds + answer.seconds, np.maximum(run.bounds[:count], answer.bound)
        if answer.cost < math.inf:
            run.first_seconds = answer.first_seconds if run.costs[-1] == math.inf else run.first_seconds
            run.costs[used - 1 :] = np.minimum(run.costs[used - 1 :], answer.cost)
        if not answer.proved:
            break
        count = 0 if counts == "cheapest" else used - 1
    run.proved = count == 0
    return run


def _solve(problem: Problem, model: Any, count: int, seconds: float) -> tuple[Answer, int]:
    counted = [model.variable(0, 1, binary=True) for _ in problem.materials]
    model.require(model.total(counted) <= count)
    recipes = [_Recipe(model, problem, product, counted) for product in problem.products]
    for i, (least, most) in enumerate(zip(problem.must_use, problem.available, strict=True)):
        use = model.total(recipe.amounts[i] for recipe in recipes)
        for row in [use >= least] * bool(least) + [use <= most] * bool(most < math.inf):
            model.require(row)
    scores = zip(recipes, problem.objective.unit_scores, strict=True)
    answer = model.minimise(model.total(recipe.total(parts) for recipe, parts in scores), seconds)
    if answer.cost == math.inf:
        return answer, 1
    shares = np.array([[model.value(each) for each in recipe.present] for recipe in recipes])
    return answer, max(min(int((shares > 1e-8).any(axis=0).sum()), count), 1)


class _Recipe:
    def __init__(self, model: Any, problem: Problem, product: Product, counted: list[Any]) -> None:
        self._model, self._product, self._made = model, product, dict[object, tuple[Any, float]]()
        self.fractions = [model.variable(*limits) for limits in zip(product.low, product.high, strict=True)]
        switches = [model.variable(0, 1, binary=True) for _ in counted]
        self.present = switches if product.demand_range else self.fractions
        model.require(model.total(self.fractions) == 1)
        for i, (fraction, switch) in enumerate(zip(self.fractions, switches, strict=True)):
            for row in (
                fraction <= product.high[i] * switch,
                fraction >= product.min_dose[i] * switch,
                switch <= counted[i],
            ):
                model.require(row)
        for _, members, fewest, most in (("", range(len(counted)), 0, product.max_materials), *product.group_counts):
            model.require(model.total(switches[i] for i in members) >= fewest)
            model.require(model.total(switches[i] for i in members) <= most)
        self.amounts = [product.demand * fraction for fraction in self.fractions]
        if product.demand_range:
            self._free_the_total(problem, switches)
        for need in product.requirements:
            for each, sign, limit in need.sides:
                parts = each.polynomial()
                if need.total_of and product.demand_range:
                    model.require(sign * self.total(parts) <= sign * limit)
                    continue
                model.require(sign * self.value(parts) <= sign * limit)
                if product.demand_range:
                    model.require(sign * self.total(parts._replace(constant=parts.constant - limit)) <= 0)

    def _free_the_total(self, problem: Problem, switches: list[Any]) -> None:
        """The fractions stay, to show that there is a recipe even if none is made."""
        model, product = self._model, self._product
        least, most = product.demand_range or (0.0, 0.0)
        most = most if most < math.inf else (_MOST_AMOUNT * problem.usual_row_sums[problem.products.index(product)])
        self.amounts, whole = [model.variable(0, most) for _ in switches], model.variable(least, most)
        model.require(model.total(self.amounts) == whole)
        for i, (amount, switch) in enumerate(zip(self.amounts, switches, strict=True)):
            dose = product.min_dose[i] * (whole - most * (1 - switch))
            for row in (
                amount <= most * switch,
                amount >= dose,
                amount >= product.low[i] * whole,
                amount <= product.high[i] * whole,
            ):
                model.require(row)

    def _linear(self, weights: np.ndarray, terms: list[Any]) -> Any:
        return self._model.total(float(weight) * term for weight, term in zip(weights, terms, strict=True))

    def total(self, parts: Polynomial) -> Any:
        if self._product.demand_range:
            return self._linear(parts.linear + parts.constant, self.amounts)
        return self._product.demand * self.value(parts)

    def value(self, parts: Polynomial) -> Any:
        curved = self._model.total(weight * self._term(parts, factors)[0] for factors, weight in _curved_terms(parts))
        return curved + self._linear(parts.linear, self.fractions) + parts.constant

    def _term(self, parts: Polynomial, factors: list[int]) -> tuple[Any, float]:
        """Its variable, and the most that it can be in size."""
        n = len(self.fractions)
        if len(factors) == 1 and factors[0] < n:
            return self.fractions[factors[0]], 1.0
        key = tuple(each if each < n else parts.forms[each - n].tobytes() for each in factors)
        if key not in self._made:
            if len(factors) == 1:
                form = parts.forms[factors[0] - n]
                low, size, value = float(form.min()), float(abs(form).max()), self._linear(form, self.fractions)
            else:
                (first, first_size), (last, last_size) = (
                    self._term(parts, factors[:-1]),
                    self._term(parts, factors[-1:]),
                )
                size, value = first_size * last_size, first * last
                low = 0.0 if max(factors) < n else -size
            self._made[key] = self._model.variable(low, size), size
            self._model.require(self._made[key][0] == value)
        return self._made[key]


def _curved_terms(parts: Polynomial) -> Iterator[tuple[list[int], float]]:
    for a, b in np.argwhere(np.triu(parts.pairs.matrix)).tolist() if parts.pairs else ():
        yield parts.pairs.curved[[a, b]].tolist(), parts.pairs.matrix.item(a, b) * (1 if a == b else 2)
    yield from zip(parts.triples.factors.tolist(), parts.triples.weights.tolist(), strict=True)
