"""The joint LP of a problem with free totals, in amounts. It is solved by HiGHS, and proved from its multipliers."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from biblend.base.aliases import Flags, Floats, StopReason
from biblend.problem.evaluate import breaches, materials_of
from biblend.problem.objective import TOKEN
from biblend.result.outcome import Stopped
from biblend.solving.joint.amount_rows import AmountRows
from biblend.solving.joint.dive import dive
from biblend.solving.joint.hurdles import Hurdle, Hurdles
from biblend.solving.joint.model import FractionModel
from biblend.solving.joint.relaxation import Answer, Box, Relaxation
from biblend.solving.joint.walks import PlainWalk, Walk

# Tuning.
_EFFORT, _EFFORT_PER_COLUMN = 4e5, 3e3
_NOISE = 1e-13  # of a product's usual amount, and of a fraction
_SNAP = 1e-9  # a fraction this share short of its dose or past its cap is put on it


class AmountsLP(Relaxation):
    """Of a box it heeds only which fractions are present and which are absent."""

    def __init__(self, model: FractionModel, gap: float, should_stop: Callable[[], StopReason | None]) -> None:
        self._model, self._should_stop = model, should_stop
        self._rows = AmountRows.of_amounts(model)
        self._walk: Walk | None = None
        self.present = model.floor

    @cached_property
    def _own_rows(self) -> AmountRows:
        """A product that is not made still needs a recipe."""
        return AmountRows.of_recipes(self._model)

    def _solved(self, rows: AmountRows, box: Box, costs: Floats | None = None) -> tuple[float, Floats | None]:
        if reason := self._should_stop():
            raise Stopped(reason)
        self.solves += 1
        self.effort += _EFFORT + _EFFORT_PER_COLUMN * box.low.size
        return rows.solve(box.low > 0, box.high > 0, costs)

    def solve(self, box: Box, enough: float = math.inf) -> Answer:
        model = self._model
        if (box.low > box.high).any() or not box.high.any(axis=1).all():
            self._rows.proof = None
            return Answer(math.inf)
        bound, amounts = self._solved(self._rows, box)
        if amounts is None or bound >= enough:
            return Answer(bound)
        sums = amounts.sum(axis=1)
        if (idle := sums <= _NOISE * self._rows.sizes).any():
            # Where it can, it does with the materials that are in use anyway.
            strangers = np.tile(~amounts[~idle].any(axis=0), (len(sums), 1))
            verdict, recipes = self._solved(self._own_rows, box, strangers * idle[:, None] * 1.0)
            if recipes is None:
                return Answer(math.inf if verdict == math.inf else bound)
            amounts[idle] = recipes[idle]
        fractions = self._tidied(amounts, box)
        sums = np.where(idle, TOKEN, np.clip(sums, *model.problem.row_sums.T))
        used = materials_of(fractions)
        answer = Answer(bound, used, int(np.count_nonzero(used)), False, fractions, sums)
        return answer._replace(
            clean=model.keeps_doses_and_counts(fractions) and not breaches(model.problem, answer.solution)
        )

    def _tidied(self, amounts: Floats, box: Box) -> Floats:
        floor, ceiling, fractions = self._model.floor, self._model.ceiling, amounts / amounts.sum(axis=1)[:, None]
        fractions *= (fractions > _NOISE) | (box.low > 0)
        short = (box.low > 0) | ((fractions > 0) & (fractions >= floor * (1 - _SNAP)))
        fractions = np.minimum(np.where(short, np.maximum(fractions, floor), fractions), ceiling)
        freest = (np.arange(len(fractions)), np.minimum(fractions - floor, ceiling - fractions).argmax(axis=1))
        has_room = np.minimum(fractions - floor, ceiling - fractions)[freest] > _SNAP
        fractions[freest] += has_room * (1 - fractions.sum(axis=1))
        return fractions

    def solve_among(self, materials: Flags, enough: float) -> tuple[Answer, Hurdle | None]:
        answer = self.solve(Box(self._model.least, self._model.ceiling * materials), enough)
        return answer, self._rows.hurdle(materials)

    def walk_over(self, hurdles: Hurdles) -> Walk:
        self._walk = self._walk or PlainWalk(hurdles)
        return self._walk

    def recipe(self, box: Box, enough: float = math.inf, start: Floats | None = None) -> Floats | None:
        if (fractions := dive(self._model, self, box.low, box.high, start)) is None:
            return None
        answer = self.solve(Box(self._model.floor * (fractions > 0), box.high * (fractions > 0)))
        return answer.solution if answer.clean else None
