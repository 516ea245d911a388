"""The master's tree of nodes as an object."""

from __future__ import annotations

import math

import numpy as np

from biblend.base.aliases import Floats, Records, StopReason
from biblend.numerics.faces import face_of
from biblend.numerics.jit import Direct
from biblend.numerics.lp import make_lp
from biblend.problem.evaluate import breaches
from biblend.problem.model import Problem
from biblend.result.gap import FLOOR_SHARE, cost_floor
from biblend.result.outcome import Controls, Outcome, Progress
from biblend.solving.cells.scaling import recipe_width, scarce_materials, units_of
from biblend.solving.kernels.master import advance
from biblend.solving.kernels.master_state import COLUMN, LIMIT, NODE, NONE, PRODUCT, SLOT, STATE, Master
from biblend.solving.kernels.messages import REQUEST
from biblend.solving.traces import stock_units

MOST_LOCAL_WIDTH = 16
SPARE_NODES = 32  # per slot; the master splits no node when they run out
CHEAP_ROUND = 1e6  # in the kernels' units of work
_NEAR_ZERO = 100 * FLOOR_SHARE  # of the largest score; further from 0, a curved objective's gap needs no floor
_LEAST_FLOOR = 1e-30  # stands for a floor that is not yet worked out, and can only make the gap stricter


def _grown(array: Records, length: int) -> Records:
    larger = np.zeros((length, *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger


class Tree:
    """The master's arrays, in the user's units on the outside."""

    def __init__(self, problem: Problem, controls: Controls) -> None:
        gap, counts = controls.gap, controls.counts_of(problem)
        n, k = len(problem.materials), len(problem.products)
        scarce, units = scarce_materials(problem), units_of(problem)
        (weights, beyond), width = problem.objective.common_split, recipe_width(problem)
        demands, cost = problem.demands / units.amount, weights / units.cost
        self._problem, self._unit = problem, units.cost * units.amount
        self._near_zero = 0.0
        self._states = np.zeros(1, STATE)
        state = self._state = self._states[0]
        state["n"], state["products"], state["scarce_count"], state["scarce"][: len(scarce)] = n, k, len(scarce), scarce
        state["width"], state["cost"][:n], state["cost"][n:width] = width, cost, 1.0
        state["available"][:n] = problem.available / units.amount
        state["must_use"][:n] = problem.must_use / units.amount
        state["forced"] = face_of(sum(product.low for product in problem.products) + problem.must_use)
        state["unit"][:n] = stock_units(problem)
        state["gap"], state["floor_share"] = 0.99 * gap, FLOOR_SHARE * problem.objective.is_plain
        state["cost_floor"] = state["free_floor"] = cost_floor(problem) / self._unit or 1.0
        if not problem.objective.is_plain:  # the master cannot work it out, so it is told where it may matter
            state["free_floor"], self._near_zero = _LEAST_FLOOR, _NEAR_ZERO * (beyond + abs(weights).max()) / units.cost
        dearest = cost.max() + beyond / units.cost
        state["ceiling"] = dearest * demands.sum() + 1e-3 * max(dearest, 1.0)
        state["asked"][counts.start : counts.stop], state["last_asked"] = 1, counts[-1]
        state["first"] = controls.favourites(problem)[0]
        state["best_cost"] = state["closed_bound"] = math.inf
        state["bound"], state["queue"], state["free_node"], state["nodes_used"] = -math.inf, NONE, NONE, 1

        cheapest = problem.objective.trivial_bound / self._unit
        places = max(min(4096 // k, 256), 2 * len(scarce) + 16)
        self._lp = make_lp(k * places, 2 * len(scarce), k)
        self._master = Master(
            product=np.zeros(k, PRODUCT),
            column=np.empty((k, places), COLUMN),
            recipe=np.empty((k, places, width)),
            fitting=np.empty(k * places, np.int64),
            node=np.array([(n, state["forced"], 0, NONE, cheapest - 1e-13 * abs(cheapest), NONE, NONE)], NODE),
            prices=np.zeros((1, len(scarce))),
            floors=np.full((1, k), cost.min()),
            limit=np.empty(0, LIMIT),
            slot=np.empty(0, SLOT),
            trial=np.empty((0, k, width)),
            loss=np.empty((0, k)),
            best=np.zeros((n + 1, k, n)),
        )
        self._master.product["demand"] = demands
        self._master.product["dose"][:, :n] = [product.min_dose for product in problem.products]
        self._master.product["high"], self._master.product["closing_rate"] = 1.0, 0.5
        self._requests = self._asked = np.empty(0, REQUEST)
        self._n, self._k, self._width, self._rounds = n, k, 1, 0
        self._advance = Direct(advance)

    def _make_room(self, width: int) -> None:
        master = self._master
        if width > len(master.slot):
            slot = _grown(master.slot, width)
            slot["node"][len(master.slot) :] = NONE
            master = master._replace(slot=slot, trial=_grown(master.trial, width), loss=_grown(master.loss, width))
            self._requests, self._asked = (_grown(last, 3 * width * self._k) for last in (self._requests, self._asked))
        needed = max(self._state["nodes_used"], self._state["limits_used"]) + SPARE_NODES * (len(master.slot) + 16)
        if needed > len(master.node):
            grown = {name: _grown(getattr(master, name), 2 * needed) for name in ("node", "prices", "floors", "limit")}
            master = master._replace(**grown)
        self._master = master

    def next_requests(self, replies: Records, width: int) -> Records | None:
        """Take in the replies to the last requests and give the next, or None when the search is over."""
        shared, width = width, max(width, self._width)
        self._make_room(width)
        self._requests, self._asked = self._asked, self._requests
        call = self._advance if replies.flags.c_contiguous else advance
        count = call(self._states, self._master, self._lp, width, shared, self._asked, replies, self._requests)
        self._rounds += 1
        if self._near_zero:
            self._raise_floors()
        if self._rounds % 64 == 0:  # Many cheap nodes share the cost of a round; hard ones gain by going one by one.
            nodes, work = int(self._state["nodes"]), float(self._state["spent"].sum())
            self._width = max(min(MOST_LOCAL_WIDTH, nodes // 100, int(CHEAP_ROUND * nodes / (work + 1))), 1)
        return None if count < 0 else self._requests[:count]

    def _raise_floors(self) -> None:
        state = self._state
        unset = (abs(state["best_cost"]) < self._near_zero) & (state["cost_floor"] == _LEAST_FLOOR)
        for count in np.flatnonzero(unset).tolist():
            state["cost_floor"][count] = cost_floor(self._problem, self._best_within(count)) / self._unit

    def progress(self) -> Progress:
        costs, bounds = (self._state[name][1 : self._n + 1] * self._unit for name in ("best_cost", "bound"))
        return Progress(costs, bounds, self._best_within)

    def _best_within(self, count: int) -> Floats:
        costs = self._state["best_cost"]
        return self._master.best[int((costs <= costs[count]).argmax())]

    def outcome(self, stopped_by: StopReason) -> Outcome:
        costs = self._state["best_cost"]
        found = (self._master.best[p].copy() for p in range(1, self._n + 1) if costs[p] < costs[p - 1])
        # Judged once more by other code, so that a fault in the search could cost a proof but never give a bad recipe.
        solutions = [solution for solution in found if not breaches(self._problem, solution)]
        counters = {name: int(self._state[name]) for name in ("cell_lps", "pricings", "nodes")}
        return Outcome(solutions, self.progress().bounds, stopped_by, counters)
