"""The front of a linear problem: quick recipes first, then one tree of checked LPs for all counts."""

from __future__ import annotations

from biblend.base.aliases import StopReason
from biblend.problem.model import Problem
from biblend.result.outcome import Controls, Outcome, Progress, Stopped
from biblend.solving.linear.branching import Brancher
from biblend.solving.linear.front import Front, Node
from biblend.solving.linear.lp import CheckedLP
from biblend.solving.linear.model import FractionModel
from biblend.solving.linear.recipes import descend, dive
from biblend.solving.linear.twins import never_needed

_HUNTING_SHARE = 0.2  # of the LPs may go to looking for recipes


def solve_linear(problem: Problem, controls: Controls) -> Outcome:
    """Prove the least cost for every count of materials, or stop with the best recipes and true bounds."""
    return _LinearSearch(problem, controls).run()


class _LinearSearch:
    def __init__(self, problem: Problem, controls: Controls) -> None:
        self._controls = controls
        self._model, self._front = FractionModel(problem), Front(problem, controls.gap)
        self._lp = CheckedLP(self._model, controls.gap, controls.should_stop)
        self._brancher = Brancher(self._model, self._lp, self._front)
        self._nodes = self._hunting_solves = 0

    def run(self) -> Outcome:
        front, reason = self._front, self._search()
        counters = {"lps": self._lp.solves, "nodes": self._nodes}
        return Outcome(front.solutions, front.bounds[1:], reason, counters)

    def _search(self) -> StopReason:
        try:
            self._plant()
            for solution in descend(self._model, self._lp):
                self._front.offer(solution)
                self._open_counts()
            turn = 0
            while counts := self._open_counts():
                turn += 1
                self._advance(self._whose_turn(counts, turn))
        except Stopped as stop:
            return stop.reason
        return "gap"

    def _plant(self) -> None:
        model, top = self._model, self._front.top
        needed = model.required.any(axis=0) | (model.problem.must_use > 0)
        dropped = never_needed(model, self._brancher.twins)
        bound = self._lp.solve(model.least, model.ceiling).bound
        for fewest, most in ((top, top), (max(int(needed.sum()), 1), top - 1)):
            if fewest <= most:
                self._front.put(Node(bound, fewest, most, needed, dropped))
        self._open_counts()

    def _open_counts(self) -> list[int]:
        front = self._front
        counts = front.update_bounds()
        if self._controls.on_progress:
            self._controls.on_progress(Progress(front.costs[1:].copy(), front.bounds[1:].copy()))
        return counts

    def _whose_turn(self, counts: list[int], turn: int) -> int:
        """The largest count gets every other turn, as its bound serves all that share its recipes."""
        front = self._front
        if counts[-1] == front.top:
            counts = [count for count in counts if front.costs[count] > front.costs[front.top]]
            if turn % 2 or not counts:
                return front.top
            turn //= 2
        return counts[turn % len(counts)]

    def _advance(self, count: int) -> None:
        """Split the node that holds a count's bound down. Now and then, follow its best children down to a recipe."""
        front, lp = self._front, self._lp
        hunting = self._hunting_solves <= _HUNTING_SHARE * lp.solves
        node, began = front.narrowed(front.take(count)), None
        while node:
            if reason := self._controls.should_stop():
                raise Stopped(reason)
            self._nodes += 1
            children = self._brancher.split(parent := node)
            began = began or lp.solves
            fitting = [child for child in children if hunting and child.fewest <= count <= child.most]
            node = min(reversed(fitting), key=lambda child: child.bound, default=None)
            if node and (node.on != parent.on or node.off != parent.off):
                self._round(node, count)
                node = None
            for child in children:
                if child is not node:
                    front.put(child)
        self._hunting_solves += lp.solves - (began or lp.solves)

    def _round(self, node: Node, count: int) -> None:
        """Where only the products' own doses and counts are left, rounding them is far quicker than splitting."""
        low, high = self._brancher.limits(node)
        if count < self._front.top and node.point:
            materials = node.inside.copy()
            materials[node.point[0] % len(materials)] = True
            high *= materials
        if (solution := dive(self._model, self._lp, low, high)) is not None:
            self._front.offer(solution)
