"""All that a run knows. It can be stored at any moment, since its lists always cover the solutions that are wanted."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from biblend.base.aliases import Floats, StopReason
from biblend.covering.incumbents import Incumbents
from biblend.covering.ledger import Ledger
from biblend.covering.lists import CellList
from biblend.result.outcome import Outcome

Phase = Literal["branch", "combine", "done"]


@dataclass(eq=False)
class RunState:
    ledger: Ledger
    accuracy: float
    gap: float
    incumbents: Incumbents
    lists: list[CellList]
    bounds: Floats
    """Proved, on the cost with at most 1, 2, ... materials."""
    counters: list[Counter[str]]
    """Per product. Its `combination` is of earlier rounds only."""
    reached: float = math.inf
    """No cell has a longer edge than this."""
    phase: Phase = "branch"
    """What is to be done next."""
    stopped_by: StopReason = "failure"
    """Until the run says otherwise, as this is what a folder must show if the run is killed."""
    advice: str = ""
    seconds: dict[str, float] = field(default_factory=lambda: {"solve": 0.0, "branch": 0.0, "combine": 0.0})

    @property
    def limits(self) -> Floats:
        return self.ledger.limits(self.incumbents.best_cost)

    def raise_bounds(self, bounds: Floats) -> None:
        self.bounds = np.maximum(self.bounds, np.minimum(bounds, self.incumbents.best_cost[1:]))

    def outcome(self) -> Outcome:
        return Outcome(list(self.incumbents.solutions.values()), self.bounds, self.stopped_by)

    def details(self) -> dict[str, Any]:
        products = self.ledger.problem.products
        settings = {
            "accuracy": self.accuracy,
            "within": self.ledger.within,
            "bounds": "lp" if self.ledger.priced else "vertex",
            "complete": self.phase == "done",
            "advice": self.advice,
        }
        return {"cover": settings, "regions": {product.name: self._region(j) for j, product in enumerate(products)}}

    def _region(self, product: int) -> dict[str, Any]:
        cells, counts = self.lists[product], self.counters[product]
        listed, kept, used = cells.listed, cells.kept_count, cells.kept_points()
        ranges = {}
        for name, column in zip(self.ledger.problem.materials if kept else (), cells.points.T, strict=False):
            fractions = column[used]
            ranges[name] = [float(fractions.min()), float(fractions.max())]
        rejected = {rule: counts[rule] for rule in ("own", "pareto", "capacity")}
        return {
            "evaluated": counts["evaluated"],
            "vertices": counts["vertices"],
            "rejected": rejected | {"combination": counts["combination"] + listed - kept},
            "listed": listed,
            "listed_vertices": len(used),
            "kept": kept,
            "kept_vertices": int(np.count_nonzero(used)),
            "ranges": ranges,
        }
