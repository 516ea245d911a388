"""LP answers that are checked: a proved bound, and fractions that meet the rows. HiGHS is asked until they agree."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from biblend.base.aliases import Flags, Floats, StopReason
from biblend.problem.evaluate import breaches, materials_of
from biblend.result.gap import cost_floor
from biblend.result.outcome import Stopped
from biblend.solving.joint.dive import dive
from biblend.solving.joint.highs import ScaledLP, scales_of
from biblend.solving.joint.hurdles import Hurdle, Hurdles, hurdle_of
from biblend.solving.joint.model import FractionModel
from biblend.solving.joint.proof import Proof
from biblend.solving.joint.relaxation import Answer, Box, Relaxation
from biblend.solving.joint.walks import PlainWalk, Walk

# A trace in its own unit suits HiGHS's tolerance on limits, and in bulk that on costs. Halfway mostly suits both.
_POWERS = (0.5, 1.0, 0.0)
_MAGNITUDE = 1e3  # costs within this factor share a scale
_LEAST_MAGNITUDE = -5  # a trace of the cheapest material may be all that is paid for
_LEAST_COST, _LEAST_SHARE = 1e-200, 1e-60  # keep the scales from overflowing
_MOST_RESCALES = 5
_FAITHFUL = 1e-9  # a row missed by less needs no second try; results promise 1e-7
_EFFORT, _EFFORT_PER_COLUMN = 3e5, 2.5e3


class CheckedLP(Relaxation):
    """It needs no compiled code, and knows nothing of curved sides or a curved objective."""

    def __init__(self, model: FractionModel, gap: float, should_stop: Callable[[], StopReason | None]) -> None:
        self._model, self._accuracy, self._should_stop = model, min(0.1 * gap, 1e-6), should_stop
        self._scales = scales_of(model)
        self._powers = _POWERS if self._scales.unit.min() < 1 else _POWERS[:1]
        self._solvers: dict[tuple[float, int], ScaledLP] = {}
        dearest = max(float(abs(model.cost).sum(axis=0).max()), _LEAST_COST)
        self._least_cost = max(model.problem.objective.turnover(), dearest * _LEAST_SHARE)
        self._magnitude, self._top_magnitude = 0, math.ceil(math.log(dearest / self._least_cost, _MAGNITUDE)) + 1
        self.present = model.floor
        self._walk: Walk | None = None
        self._proof: Proof | None = None
        """Behind the last bound."""

    def recipe(self, box: Box, enough: float = math.inf, start: Floats | None = None) -> Floats | None:
        solution = dive(self._model, self, box.low, box.high, start)
        return solution if solution is not None and self._is_solution(solution, self._model.miss(solution)) else None

    def _is_solution(self, fractions: Floats, miss: float) -> bool:
        model = self._model
        if not model.keeps_doses_and_counts(fractions):
            return False
        return (miss <= _FAITHFUL and not any(model.curved)) or not breaches(model.problem, fractions)

    def solve_among(self, materials: Flags, enough: float) -> tuple[Answer, Hurdle | None]:
        model = self._model
        answer = self.solve(box := Box(model.least, model.ceiling * materials), enough)
        if (proof := self._proof) is None:
            return answer, None
        return answer, hurdle_of(model, materials, proof.least(box.low, box.high), proof.reduced, proof.is_ray)

    def walk_over(self, hurdles: Hurdles) -> Walk:
        self._walk = self._walk or PlainWalk(hurdles)
        return self._walk

    def solve(self, box: Box, enough: float = math.inf) -> Answer:
        """With no luck, the fractions miss the rows or are None."""
        low, high, self._proof = box.low, box.high, None
        if (low > high).any():
            return Answer(math.inf)
        best, least_miss, cost = Answer(-math.inf), math.inf, math.inf
        for solver in self._attempts():
            if reason := self._should_stop():
                raise Stopped(reason)
            self.solves += 1
            self.effort += _EFFORT + _EFFORT_PER_COLUMN * low.size
            if (guess := solver.solve(low, high)) is None:
                self._rescale(self._magnitude + 1)  # HiGHS gives up on multipliers that it finds too large
                continue
            proof = Proof(self._model, guess.multipliers, guess.fractions is None)
            if (bound := proof.bound(low, high)) > best.bound:
                best, self._proof = best._replace(bound=bound), proof
            if best.bound >= enough:
                return best._replace(fractions=None)
            if guess.fractions is None:
                continue
            fractions, miss = guess.fractions, self._model.miss(guess.fractions)
            if miss > _FAITHFUL:
                fractions = min(fractions, solver.refined(fractions), key=self._model.miss)
                miss = self._model.miss(fractions)
            if (rating := (max(miss, _FAITHFUL), float(np.vdot(self._model.cost, fractions)))) < (least_miss, cost):
                best, (least_miss, cost) = best._replace(fractions=fractions), rating
            floor = cost_floor(self._model.problem, best.fractions)
            if least_miss == _FAITHFUL and cost - best.bound <= self._accuracy * max(abs(cost), floor):
                break
            paid = solver.suitable_cost(fractions) or self._least_cost
            self._rescale(round(math.log(paid, _MAGNITUDE) - math.log(self._least_cost, _MAGNITUDE)))
        if best.fractions is None:
            return best
        used, clean = materials_of(best.fractions), self._is_solution(best.fractions, least_miss)
        return Answer(
            best.bound, used, int(np.count_nonzero(used)), clean and not self._model.beyond.any(), best.fractions
        )

    def _rescale(self, magnitude: int) -> None:
        self._magnitude = min(max(magnitude, _LEAST_MAGNITUDE), self._top_magnitude)

    def _attempts(self) -> Iterator[ScaledLP]:
        """As last time, then at the scale of the costs just seen, then from a cold start; then in other units."""
        for power in self._powers:
            tried: list[int] = []
            while (magnitude := self._magnitude) not in tried and len(tried) < _MOST_RESCALES:
                tried.append(magnitude)
                if (power, magnitude) not in self._solvers:
                    cost = self._least_cost * _MAGNITUDE**magnitude
                    self._solvers[power, magnitude] = ScaledLP(
                        self._model, self._scales, power, cost, self._should_stop
                    )
                yield (solver := self._solvers[power, magnitude])
            solver.forget()
            yield solver
