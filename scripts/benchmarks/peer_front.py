"""The front by a general solver: one mixed-integer quadratic model per count, from all materials down.

Robustness is added as cuts: solve, add each worst dosing error that breaks a side, and repeat. The peer is charged
for the last solve of each count alone, as if it had known its cuts, and never for building a model.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from benchmarks.peer_solvers import FEASIBILITY, SOLVERS, Answer
from biblend.problem.model import Problem

# Free rounds end after this many time limits, so that a run has an end.
_FREE_LIMITS = 3
_REPAIR_ROUNDS = 12


@dataclass
class Run:
    """What one solver reached. Entry p-1 of `costs` and `bounds` is for at most p materials."""

    costs: np.ndarray
    bounds: np.ndarray
    gap: float
    proved: bool = False
    seconds: float = 0.0
    first_seconds: float = math.inf
    solutions: list[np.ndarray] = field(default_factory=list)


@dataclass
class Side:
    """x'Ax + b'x + d <= 0 for one product, in units of its limit, with the dosing errors known to threaten it."""

    product: int
    quadratic: np.ndarray | None  # a linear side has none, as it may be of thousands of materials
    linear: np.ndarray
    constant: float
    radius: float
    errors: list[np.ndarray] = field(default_factory=list)

    def value(self, recipe: np.ndarray) -> float:
        bend = 0.0 if self.quadratic is None else recipe @ self.quadratic @ recipe
        return float(bend + self.linear @ recipe + self.constant)

    def size(self, recipe: np.ndarray) -> float:
        bend = 0.0 if self.quadratic is None else recipe @ abs(self.quadratic) @ recipe
        return float(bend + abs(self.linear) @ recipe + abs(self.constant))

    def matrix(self) -> np.ndarray:
        return np.zeros((len(self.linear),) * 2) if self.quadratic is None else self.quadratic

    def worst_error(self, recipe: np.ndarray, dosed: bool) -> np.ndarray:
        """The trust-region problem, by bisection on its multiplier."""
        if not self.radius:
            return np.zeros(len(recipe))
        axes, quadratic = np.eye(len(recipe)), self.matrix()
        if dosed:
            used = recipe > 0
            weights, directions = np.linalg.eigh(np.diag(used * 1.0) - np.outer(used, used) / used.sum())
            axes = directions[:, weights > 0.5]
        if not axes.size:
            return np.zeros(len(recipe))
        curvatures, turn = np.linalg.eigh(axes.T @ quadratic @ axes)
        axes = axes @ turn
        pull = (quadratic @ recipe + self.linear / 2) @ axes
        distance = max(curvatures[-1], 0.0) - curvatures
        shift = stride = np.linalg.norm(pull) / self.radius + 1e-100
        for _ in range(50):
            stride /= 2
            if np.linalg.norm(pull / (distance + shift - stride)) <= self.radius:
                shift -= stride
        error = pull / (distance + shift)
        if curvatures[-1] > 0:
            error[-1] = math.copysign(math.sqrt(max(self.radius**2 - error[:-1] @ error[:-1], 0.0)), pull[-1])
        return axes @ error


def sides_of(problem: Problem) -> list[Side]:
    sides = []
    for j, product in enumerate(problem.products):
        for requirement in product.requirements:
            model = requirement.property
            quadratic = model.quadratic
            largest = max(0.0 if quadratic is None else abs(quadratic).max(), abs(model.linear).max())
            for sign, limit in ((1, requirement.max), (-1, requirement.min)):
                if math.isfinite(limit):
                    constant, radius = model.constant - limit, product.radius(requirement)
                    factor = sign / (abs(constant) or largest or 1.0)
                    scaled = None if quadratic is None else factor * quadratic
                    sides.append(Side(j, scaled, factor * model.linear, factor * constant, radius))
    return sides


def peer_front(problem: Problem, solver: str, gap: float, time_limit: float, counts: str = "all") -> Run:
    """`counts` is "all" or "cheapest". Raises `Refused` if the solver cannot take the problem."""
    return _Peer(problem, solver, gap).front(time_limit, cheapest=counts == "cheapest")


class _Peer:
    def __init__(self, problem: Problem, solver: str, gap: float) -> None:
        self.problem, self.solver, self.gap = problem, SOLVERS[solver], gap
        self.sides, self.dosed = sides_of(problem), problem.perturbation == "dosed"

    def front(self, time_limit: float, cheapest: bool) -> Run:
        count = len(self.problem.materials)
        run = Run(np.full(count, math.inf), np.full(count, -math.inf), self.gap)
        free_until = time.perf_counter() + _FREE_LIMITS * time_limit
        while count and run.seconds < time_limit:
            answer, solution = self.solve(count, time_limit - run.seconds)
            run.bounds[:count] = np.maximum(run.bounds[:count], answer.bound)
            finished = answer.proved
            if solution is not None and self.add_cuts(solution):
                if finished and time.perf_counter() < free_until:
                    continue
                finished, solution = False, self.repair(solution, time_limit / 20)
            run.seconds += answer.seconds
            if solution is None:
                count = 0 if finished else count
            else:
                used = int(solution.any(axis=0).sum())
                cost = self.problem.demands @ solution @ self.problem.cost
                run.costs[used - 1 :] = np.minimum(run.costs[used - 1 :], cost)
                run.first_seconds = run.first_seconds if run.solutions else answer.first_seconds
                run.solutions.append(solution)
                count = used - 1 if finished else count
            if not finished:
                break
            if cheapest:
                count = 0
        run.proved = count == 0
        return run

    def repair(self, solution: np.ndarray, seconds: float) -> np.ndarray | None:
        """Make the incumbent of a stopped run robust on its own materials, free of charge."""
        for _ in range(_REPAIR_ROUNDS):
            _, repaired = self.solve(len(self.problem.materials), seconds, allowed=solution > 0)
            if repaired is None or not self.add_cuts(repaired):
                return repaired
        return None

    def add_cuts(self, solution: np.ndarray) -> bool:
        added = False
        for side in self.sides:
            recipe = solution[side.product]
            error = side.worst_error(recipe, self.dosed)
            if side.radius and side.value(recipe + error) > 2 * FEASIBILITY:
                side.errors.append(error)
                added = True
        return added

    def solve(self, count: int, seconds: float, allowed: np.ndarray | None = None) -> tuple[Answer, np.ndarray | None]:
        problem, model = self.problem, self.solver(self.gap)
        counted = [model.variable(0, 1, binary=True) for _ in problem.materials]
        model.require(model.total(counted) <= count)
        fractions, switches = [], []
        for j, product in enumerate(problem.products):
            high = product.high if allowed is None else product.high * allowed[j]
            fractions.append([model.variable(*limits) for limits in zip(product.low, high, strict=True)])
            switches.append([model.variable(0, 1, binary=True) for _ in problem.materials])
            model.require(model.total(fractions[j]) == 1)
            model.require(model.total(switches[j]) <= product.max_materials)
            for i, (fraction, switch) in enumerate(zip(fractions[j], switches[j], strict=True)):
                model.require(fraction <= high[i] * switch)
                model.require(fraction >= product.min_dose[i] * switch)
                model.require(switch <= counted[i])
        for side in self.sides:
            self.require_side(model, side, fractions[side.product], switches[side.product])
        use = [_dot(model, problem.demands, column) for column in zip(*fractions, strict=True)]
        for i in np.flatnonzero(np.isfinite(problem.available)):
            model.require(use[i] <= problem.available[i])
        for i in np.flatnonzero(problem.must_use):
            model.require(use[i] >= problem.must_use[i])
        answer = model.minimise(_dot(model, problem.cost, use), seconds)
        if answer.cost == math.inf:
            return answer, None
        values, on = (np.array([[model.value(v) for v in row] for row in rows]) for rows in (fractions, switches))
        return answer, np.where((on > 0.5) & (values > 1e-9), values, 0.0)

    def require_side(self, model: Any, side: Side, fractions: list[Any], switches: list[Any]) -> None:
        quadratic = side.matrix()
        pairs = np.triu(quadratic) + np.triu(quadratic, 1)
        curved = model.total(pairs[a, b] * fractions[a] * fractions[b] for a, b in np.argwhere(pairs))
        value = curved + _dot(model, side.linear, fractions) + side.constant
        if not pairs.any() and not self.dosed:
            model.require(value + side.radius * np.linalg.norm(side.linear) <= 0)
            return
        model.require(value <= 0)
        for error in side.errors:
            tilt, rise = 2 * quadratic @ error, side.value(error) - side.constant
            shifted = value + _dot(model, tilt, fractions) + rise
            if self.dosed:
                # The error can happen only if every material that it moves is in the recipe.
                absent = model.total(1 - switches[i] for i in np.flatnonzero(abs(error) > 1e-13))
                shifted -= max(tilt.max() + rise, 0.0) * absent
            model.require(shifted <= 0)


def _dot(model: Any, weights: np.ndarray, terms: Any) -> Any:
    return model.total(float(weights[i]) * terms[i] for i in np.flatnonzero(weights))
