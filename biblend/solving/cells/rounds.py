"""The search for the front: rounds of requests from the master to the products' lists."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from biblend.base.aliases import Records
from biblend.problem.model import Problem
from biblend.result.outcome import Controls, Outcome, Stopped
from biblend.solving.cells.cell_list import CellList
from biblend.solving.cells.tree import Tree
from biblend.solving.kernels.messages import REPLY


class Pricer(Protocol):
    """Where the products' lists live."""

    @property
    def width(self) -> int:
        """How many nodes to work on in one round; more where a round trip is slow."""

    def price(self, requests: Records) -> Records:
        """One reply per request."""


class LocalPricer:
    """All lists in this thread."""

    width = 1

    def __init__(self, problem: Problem, kind: type[CellList] = CellList) -> None:
        self.lists = [kind(problem, index) for index in range(len(problem.products))]

    def price(self, requests: Records) -> Records:
        replies = np.zeros(len(requests), REPLY)
        for product in set(requests["product"].tolist()):
            self.lists[product].answer(requests, replies)
        return replies


def solve_front(
    problem: Problem, controls: Controls, pricer: Pricer | None = None, kind: type[CellList] = CellList
) -> Outcome:
    """Search until every count is settled or `controls` says stop. The bounds are true either way."""
    pricer = pricer or LocalPricer(problem, kind)
    tree, replies = Tree(problem, controls), np.empty(0, REPLY)
    try:
        while (requests := tree.next_requests(replies, pricer.width)) is not None:
            if controls.on_progress:
                controls.on_progress(tree.progress())
            if reason := controls.should_stop():
                return tree.outcome(reason)
            if len(requests):
                replies = pricer.price(requests)
    except Stopped as stop:
        return tree.outcome(stop.reason)
    return tree.outcome("gap")
