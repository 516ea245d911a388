"""The joint LP on biblend's own simplex. An LP whose answer fails the checks there goes to HiGHS."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from biblend.base.aliases import Flags, Floats, StopReason
from biblend.result.outcome import Stopped
from biblend.solving.joint.arrays import MOST_PROBES, cost_unit, lay_out_curves, lay_out_desk, lay_out_lp
from biblend.solving.joint.checked import CheckedLP
from biblend.solving.joint.kernels import jobs, margins
from biblend.solving.joint.kernels.jobs import BEATEN, CLEAN, DOUBTFUL, FLAWED, OUT_OF_WORK
from biblend.solving.joint.kernels.state import COST, HIGH, LOW, NONE, SCALE
from biblend.solving.joint.model import FractionModel
from biblend.solving.joint.relaxation import Answer, Box, Relaxation, Split
from biblend.solving.joint.shapes import Shapes

# Tuning.
_BUDGET, _BUDGET_PER_ENTRY = 5e7, 100.0  # of one call, so that limits and signals are looked at in time
_MOST_BUDGETS = 200  # for one LP
_CALL_EFFORT = 3e4
_CUT_SHARE, _NEAR_SHARE = 0.1, 0.1  # of the gap: how far a point may break a side, in a probe and in a product's search
_FINEST_CUT = 0.5 * margins.SIDE_ACCEPTED
_MOST_NARROWED = 48  # forms, as each costs two LPs
_NARROWING_ROUNDS = 1


class CompiledLP(Relaxation):
    def __init__(self, model: FractionModel, gap: float, should_stop: Callable[[], StopReason | None]) -> None:
        self._model, self._gap, self._should_stop = model, gap, should_stop
        shapes = Shapes(model)
        self._curves = lay_out_curves(model, shapes)
        self._lp, self._desk = lay_out_lp(model, shapes, self._curves), lay_out_desk(model, self._curves)
        self._n, self._unit, self._job = model.cost.shape[1], cost_unit(model), self._desk.job[0]
        self._low, self._high = self._desk.low[:, : self._n], self._desk.high[:, : self._n]
        self._point = self._lp.point[:, : self._n]
        self._job["accuracy"], self._job["near"] = min(0.1 * gap, 1e-6), _NEAR_SHARE * gap
        self._rough = max(_CUT_SHARE * gap, _FINEST_CUT)
        self._budget = _BUDGET + _BUDGET_PER_ENTRY * self._lp.table.size
        self._ranges, self._has_begun = False, False
        self.present = np.maximum(model.floor, margins.PRESENT)
        self._major = self._major_forms(shapes)
        self.doubts = 0

    def _major_forms(self, shapes: Shapes) -> list[int]:
        single = {int(shapes.curved[u]) for shape in shapes.shapes for u in shape.major if u < len(shapes.curved)}
        return [*range(self._n, self._curves.root.shape[2]), *sorted(single)][:_MOST_NARROWED]

    @cached_property
    def _highs(self) -> CheckedLP:
        return CheckedLP(self._model, self._gap, self._should_stop)

    def _begin(self) -> None:
        """Narrow the ranges that cuts rest on to what each product's own limits allow, and take the first basis."""
        lp, root, n, model = self._lp, self._curves.root, self._n, self._model
        costs, self._has_begun = lp.given[:, COST].copy(), True
        whole = Box(model.least, model.ceiling)
        for form in self._major * _NARROWING_ROUNDS:
            direction = self._curves.forms[form - n] if form >= n else np.arange(n) == form
            for sign, end in ((1.0, LOW), (-1.0, HIGH)):
                lp.given[:, COST, :n] = sign * direction * lp.given[:, SCALE, :n]
                self._run(jobs.EACH_ALONE, whole, math.inf, 1e-2)
                # An infeasible product keeps its range, and is proved so again under the true costs.
                bounds = np.where(np.isfinite(lp.block["bound"]), lp.block["bound"], -np.inf)
                root[:, end, form] = sign * np.maximum(sign * root[:, end, form], bounds)
        lp.given[:, COST] = costs
        self._run(jobs.RESTART, whole, math.inf, self._rough)

    def _run(self, task: int, box: Box, enough: float, tolerance: float, probes: int = 0) -> int:
        if not self._has_begun:
            self._begin()
        desk, work = self._desk, self._lp.work
        self._low[:], self._high[:], self._job["tolerance"] = box.low, box.high, tolerance
        if self._ranges:
            desk.low[:, self._n :], desk.high[:, self._n :] = -np.inf, np.inf
        for product, form, low, high in box.ranges:
            desk.low[product, form] = max(desk.low[product, form], low)
            desk.high[product, form] = min(desk.high[product, form], high)
        self._ranges = bool(box.ranges)
        for _ in range(_MOST_BUDGETS):
            if reason := self._should_stop():
                raise Stopped(reason)
            work[0] = 0.0
            done = jobs.run(self._lp, self._curves, desk, task, probes, enough / self._unit, self._budget)
            self.effort += _CALL_EFFORT + work.item(0)
            if desk.verdict[0] != OUT_OF_WORK:
                break
        self.solves += done if task == jobs.PROBE else 1
        return done

    def _answer(self, number: int) -> Answer:
        desk = self._desk
        bound, verdict = desk.bound.item(number) * self._unit, desk.verdict.item(number)
        return (
            Answer(bound, desk.used[number].copy(), verdict == CLEAN) if verdict in (CLEAN, FLAWED) else Answer(bound)
        )

    def solve(self, box: Box, enough: float = math.inf) -> Answer:
        self._run(jobs.SOLVE, box, enough, self._rough)
        answer, excess = self._answer(0), float(self._job["excess"])
        if self._desk.verdict[0] >= DOUBTFUL:
            before = self._highs.effort
            second = self._highs.solve(self._plain(box), enough)
            self.doubts, self.effort = self.doubts + 1, self.effort + self._highs.effort - before
            return second._replace(bound=max(answer.bound, second.bound))
        fractions = None if answer.used is None else self._point.copy()
        more = partial(_with_one_more, answer.bound, excess, self._desk.gains[: self._n] * self._unit, self._unit)
        return Answer(answer.bound, answer.used, answer.clean, fractions, more if excess >= 0 else None)

    def _plain(self, box: Box) -> Box:
        return Box(box.low * (box.low > margins.PRESENT), box.high)

    def probe(self, box: Box, dropped: Flags, enough: float, room: int) -> list[Answer]:
        answers: list[Answer] = []
        while len(answers) < len(dropped) and room >= 0:
            rest = dropped[len(answers) : len(answers) + MOST_PROBES]
            self._desk.dropped[1 : 1 + len(rest)], self._job["room"] = rest, room
            done = self._run(jobs.PROBE, box, enough, self._rough, len(rest))
            new = [self._answer(number + 1) for number in range(done)]
            if self._desk.verdict[0] == BEATEN:
                return answers + [self._answer(0)] * min(len(dropped) - len(answers), room + 1)
            for number, answer in enumerate(new or [Answer(-math.inf)]):
                if answer.used is None and answer.bound < enough:
                    answer = self.solve(box._replace(high=box.high * ~rest[number]), enough)
                answers.append(answer)
                room -= answer.bound >= enough
        return answers

    def recipe(self, box: Box, enough: float = math.inf) -> Floats | None:
        if self._run(jobs.ROUND, box, enough, self._rough):
            return self._point.copy()
        return self._highs.recipe(self._plain(box)) if self._desk.verdict[0] >= DOUBTFUL else None

    def sharpen(
        self, box: Box, inside: Flags, room: int, enough: float, offer: Callable[[Floats], None] | None
    ) -> tuple[float, Split | None]:
        job, tolerance = self._job, _FINEST_CUT if offer else self._rough
        self._desk.inside[:], job["room"] = inside, room
        self._run(jobs.SHARPEN, box, enough, tolerance)
        answer = self._answer(0)
        split = None if job["product"] == NONE else Split(int(job["product"]), int(job["form"]), float(job["at"]))
        if offer and answer.used is not None and answer.bound < enough:
            for task in (jobs.ROUND_GUIDED, jobs.ROUND) if split else (jobs.ROUND,):
                if self._run(task, box, enough + self._gap * abs(enough), tolerance):
                    offer(self._point.copy())
        return answer.bound, split


def _with_one_more(bound: float, excess: float, gains: Floats, unit: float) -> Floats:
    if bound == math.inf:
        return np.where(excess * unit + gains > 0, np.inf, -np.inf)
    return bound - margins.LOOSE * abs(bound) + gains
