"""The joint LP on biblend's own simplex. An LP whose answer fails the checks there goes to HiGHS."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from biblend.base.aliases import Flags, Floats, StopReason
from biblend.numerics.jit import Direct
from biblend.problem.evaluate import materials_of
from biblend.result.outcome import Stopped
from biblend.solving.joint.arrays import MOST_PROBES, lay_out_desk, lay_out_lp
from biblend.solving.joint.checked import CheckedLP
from biblend.solving.joint.compiled_walk import CompiledWalk
from biblend.solving.joint.convex_score import ConvexScore, has_convex_score
from biblend.solving.joint.curve_arrays import SCORE_RANGE, cost_unit, lay_out_curves
from biblend.solving.joint.hurdles import ANY_GAIN, Hurdle, Hurdles, hurdle_of
from biblend.solving.joint.kernels import desk as tasks
from biblend.solving.joint.kernels import jobs, margins
from biblend.solving.joint.kernels.desk import BEATEN, CLEAN, DOUBTFUL, EMPTY, FLAWED, OUT_OF_WORK
from biblend.solving.joint.kernels.state import COST, HIGH, LOW, NONE, PROVED, SCALE
from biblend.solving.joint.mixing import Mixer
from biblend.solving.joint.model import FractionModel
from biblend.solving.joint.relaxation import Answer, Box, Relaxation, Sharper, Split
from biblend.solving.joint.shapes import Shapes
from biblend.solving.joint.walks import Walk

# Tuning.
_BUDGET, _BUDGET_PER_ENTRY = 5e7, 100.0  # of one call, so that limits and signals are looked at in time
_MOST_BUDGETS = 200  # for one LP
_CONVEX_BUDGET = 1e7  # and no more, as HiGHS can take a convex objective over
_CALL_EFFORT, _HURDLE_EFFORT, _MIX_EFFORT = 3e4, 5e4, 4e5
_CUT_SHARE, _NEAR_SHARE = 0.1, 0.1  # of the gap: how far a point may break a side, in a probe and in a product's search
_SHAKE_SHARE = 0.1  # of the accuracy
_CURVED_SHAKE_SHARE = 1e-4  # as the costs may be far larger than the score that is left of them
_FINEST_CUT = 0.5 * margins.SIDE_ACCEPTED
_MOST_NARROWED = 48  # forms, as each costs two LPs


class CompiledLP(Relaxation):
    def __init__(self, model: FractionModel, gap: float, should_stop: Callable[[], StopReason | None]) -> None:
        self._model, self._gap, self._should_stop = model, gap, should_stop
        shapes = Shapes(model)
        self._curves = lay_out_curves(model, shapes, gap)
        self._lp = lay_out_lp(model, shapes, self._curves)
        self._desk = lay_out_desk(model, self._curves, len(self._lp.link))
        self._n, self._unit, self._job = model.cost.shape[1], cost_unit(model), self._desk.job[0]
        self._low, self._high = self._desk.low[:, : self._n], self._desk.high[:, : self._n]
        self._point, self._columns = self._desk.point[:, : self._n], self._lp.n
        self._desk.low[:, self._n : self._columns], self._desk.high[:, self._n : self._columns] = SCORE_RANGE
        self._job["accuracy"], self._job["near"] = min(0.1 * gap, 1e-6), _NEAR_SHARE * gap
        self._lp.head["shake"] = (_CURVED_SHAKE_SHARE if self._columns > self._n else _SHAKE_SHARE) * self._job[
            "accuracy"
        ]
        self._rough = max(_CUT_SHARE * gap, _FINEST_CUT)
        self._is_convex = has_convex_score(model)
        self._budget = (_CONVEX_BUDGET if self._is_convex else _BUDGET) + _BUDGET_PER_ENTRY * self._lp.table.size
        self._ranges, self._has_begun = False, False
        self.present = np.maximum(model.floor, margins.PRESENT)
        self._major = self._major_forms(shapes)
        self._watched = self._curves.watched[self._curves.watched < self._n]
        self._entry = Direct(jobs.run)
        self._walk: Walk | None = None

    def _major_forms(self, shapes: Shapes) -> list[int]:
        single = {int(shapes.curved[u]) for shape in shapes.shapes for u in shape.major if u < len(shapes.curved)}
        single.update(i for parts in shapes.parts for i in parts.triples.factors.ravel().tolist())
        forms = range(self._columns, self._curves.root.shape[2])
        return [*forms, *sorted(i for i in single if i < self._n)][:_MOST_NARROWED]

    @cached_property
    def _highs(self) -> CheckedLP:
        return (ConvexScore if self._is_convex else CheckedLP)(self._model, self._gap, self._should_stop)

    def _begin(self) -> None:
        """Narrow the ranges that cuts rest on to what each product's own limits allow, and take the first basis."""
        lp, root, n, model = self._lp, self._curves.root, self._columns, self._model
        costs, self._has_begun = lp.given[:, COST].copy(), True
        whole = Box(model.least, model.ceiling)
        for form in self._major:
            direction = self._curves.forms[form - n] if form >= n else np.arange(n) == form
            for sign, end in ((1.0, LOW), (-1.0, HIGH)):
                lp.given[:, COST, :n] = sign * direction * lp.given[:, SCALE, :n]
                self._run(tasks.EACH_ALONE, whole, math.inf, 1e-2)
                # An infeasible product keeps its range, and is proved so again under the true costs.
                bounds = np.where(np.isfinite(lp.block["bound"]), lp.block["bound"], -np.inf)
                root[:, end, form] = sign * np.maximum(sign * root[:, end, form], bounds)
        lp.given[:, COST] = costs
        self._run(tasks.RESTART, whole, math.inf, self._rough)

    def _run(self, task: int, box: Box, enough: float, tolerance: float, probes: int = 0) -> int:
        if not self._has_begun:
            self._begin()
        desk, work = self._desk, self._lp.work
        self._low[:], self._high[:], self._job["tolerance"] = box.low, box.high, tolerance
        if self._ranges:
            desk.low[:, self._columns :], desk.high[:, self._columns :] = -np.inf, np.inf
        for product, form, low, high in box.ranges:
            desk.low[product, form] = max(desk.low[product, form], low)
            desk.high[product, form] = min(desk.high[product, form], high)
        self._ranges = bool(box.ranges)
        for _ in range(1 if self._is_convex else _MOST_BUDGETS):
            if reason := self._should_stop():
                raise Stopped(reason)
            work[0] = 0.0
            done = self._entry(self._lp, self._curves, desk, task, probes, float(enough) / self._unit, self._budget)
            self.effort += _CALL_EFFORT + work.item(0)
            if desk.verdict[0] != OUT_OF_WORK:
                break
        self.solves += max(done, 1)
        return done

    def _answer(self, number: int) -> Answer:
        desk = self._desk
        bound, verdict = desk.bound.item(number) * self._unit, desk.verdict.item(number)
        if verdict in (CLEAN, FLAWED):
            return Answer(
                bound,
                desk.used[number, : self._n].copy(),
                desk.used_count.item(number) - (self._columns - self._n),
                verdict == CLEAN,
            )
        return Answer(bound)

    def solve(self, box: Box, enough: float = math.inf) -> Answer:
        self._run(tasks.SOLVE, box, enough, self._rough)
        answer = self._answer(0)
        if self._desk.verdict[0] >= DOUBTFUL:
            before = self._highs.effort
            second = self._highs.solve(self._plain(box), enough)
            self.effort += self._highs.effort - before
            return second._replace(bound=max(answer.bound, second.bound))
        return answer if answer.used is None else answer._replace(fractions=self._point.copy())

    def solve_among(self, materials: Flags, enough: float) -> tuple[Answer, Hurdle | None]:
        model, lp, n = self._model, self._lp, self._n
        answer = self.solve(Box(model.least, model.ceiling * materials), enough)
        if self._desk.verdict[0] == EMPTY:
            return answer, None
        is_ray = self._desk.bound[0] == math.inf
        value, reduced = (
            self._job["excess"] if is_ray else self._desk.bound[0],
            lp.column[:, PROVED] / lp.given[:, SCALE],
        )
        unit = 1.0 if is_ray else self._unit
        hurdle = hurdle_of(model, materials, unit * float(value), unit * reduced[:, :n], is_ray)
        if hurdle and len(watched := self._watched):  # a cut may rest on there being little of a material
            narrowed = lp.cut_box[:, HIGH, watched] < self._curves.root[:, HIGH, watched]
            hurdle.gains[watched[lp.block["has_local_cuts"] @ narrowed > 0]] = ANY_GAIN
        self.effort += _HURDLE_EFFORT
        return answer, hurdle

    def walk_over(self, hurdles: Hurdles) -> Walk:
        self._walk = self._walk or CompiledWalk(hurdles)
        return self._walk

    def _plain(self, box: Box) -> Box:
        return Box(box.low * (box.low > margins.PRESENT), box.high)

    def probe(self, box: Box, dropped: Flags, enough: float, room: int) -> list[Answer]:
        answers: list[Answer] = []
        while len(answers) < len(dropped) and room >= 0:
            rest = dropped[len(answers) : len(answers) + MOST_PROBES]
            self._desk.dropped[1 : 1 + len(rest), : self._n], self._job["room"] = rest, room
            done = self._run(tasks.PROBE, box, enough, self._rough, len(rest))
            new = [self._answer(number + 1) for number in range(done)]
            if self._desk.verdict[0] <= BEATEN:
                return answers + [self._answer(0)] * min(len(dropped) - len(answers), room + 1)
            for number, answer in enumerate(new or [Answer(-math.inf)]):
                if answer.used is None and answer.bound < enough:
                    answer = self.solve(box._replace(high=box.high * ~rest[number]), enough)
                answers.append(answer)
                room -= answer.bound >= enough
        return answers

    def recipe(self, box: Box, enough: float = math.inf, start: Floats | None = None) -> Floats | None:
        if self._run(tasks.ROUND, box, enough, self._rough):
            return self._point.copy()
        return self._highs.recipe(self._plain(box)) if self._desk.verdict[0] >= DOUBTFUL else None

    def sharpen(
        self, box: Box, inside: Flags, room: int, enough: float, offer: Callable[[Floats], float] | None
    ) -> Sharper:
        job, desk, tolerance = self._job, self._desk, _FINEST_CUT if offer else self._rough
        desk.inside[: self._n], job["room"] = inside, room
        self._run(tasks.SHARPEN, box, enough, tolerance)
        answer = self._answer(0)
        if answer.used is None or answer.bound >= enough:
            return Sharper(answer.bound)
        split = None if job["product"] == NONE else Split(int(job["product"]), int(job["form"]), float(job["at"]))
        sharper, used, guides = Sharper(answer.bound, split), materials_of(self._point), [desk.guide[:-1].copy()]
        if offer and split and len(desk.price):
            price, level = partial(self._price, box, enough), enough / self._unit
            bound, mix = self._mixer.move_prices(box, room, answer.bound / self._unit, level, self._gap, price)
            sharper = sharper._replace(bound=bound * self._unit)
            if mix:
                used, guides, stock_split = self._mixer.read(mix)
                # Slicing a fraction ever finer would never settle whether another is present.
                sharper = Sharper(sharper.bound, stock_split if stock_split and split.at else split)
        for guide in guides:
            if offer and sharper.bound < enough:
                desk.guide[:-1] = guide
                if self._run(tasks.ROUND_GUIDED, box, enough + self._gap * abs(enough), tolerance):
                    enough = offer(self._point.copy())
        # Points that are kept from other boxes may have a trace of a material that this one leaves out.
        return sharper._replace(used=used[: self._n] & box.high.any(axis=0))

    def _price(self, box: Box, enough: float, prices: Floats, targets: Floats) -> float:
        self._desk.price[:], self._desk.target[:] = prices, targets
        self._run(tasks.PRICE, box, enough, self._rough)
        self.effort += _MIX_EFFORT
        return float(self._desk.bound[0])

    @cached_property
    def _mixer(self) -> Mixer:
        return Mixer(self._lp, self._desk)
