"""The results of runs as tidy Arrow rows: one for each run and count that is not proved impossible."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from biblend.result.model import CoverSummary, Result
from biblend.sweeps.plan import Plan

_RECIPE_ENTRY = pa.struct([("product", pa.string()), ("material", pa.string()), ("fraction", pa.float64())])
_RANGE_ENTRY = pa.struct(
    [("product", pa.string()), ("material", pa.string()), ("least", pa.float64()), ("greatest", pa.float64())]
)
_DEMAND_ENTRY = pa.struct([("product", pa.string()), ("amount", pa.float64())])
_OF_RUN = {"status": pa.string(), "stopped_by": pa.string(), "error": pa.string(), "seconds": pa.float64()}
_OF_COVER = {"kept": pa.int64(), "ranges": pa.list_(_RANGE_ENTRY)}
_OF_COUNT = {"materials": pa.int32(), "materials_used": pa.int32(), "cost": pa.float64(), "bound": pa.float64()}


def _added_columns(plan: Plan) -> dict[str, pa.DataType]:
    """Every batch must have the same, so they go by the plan and not by a run."""
    is_free = any(isinstance(product["demand"], Mapping) for product in plan.spec["products"].values()) or any(
        axis.keys[0] == "products" and axis.keys[2:-1] == ("demand",) for axis in plan.axes
    )
    objective = {"objective": pa.float64()} if plan.spec.get("objective") else {}
    return objective | ({"demands": pa.list_(_DEMAND_ENTRY)} if is_free else {})


class Rows:
    """Collects the runs of one batch. What several rows share is stored once, and spread out by Arrow at the end."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._runs: list[int] = []
        self._of_run: list[dict[str, Any]] = []
        self._of_count: dict[str, list[Any]] = defaultdict(list)
        self._recipes: list[list[tuple[str, str, float]]] = []
        self._columns = _OF_COUNT | _added_columns(plan)
        self.size = 0
        """Roughly how many values the table will hold."""

    def add(self, run: int, result: Result) -> None:
        facts: dict[str, Any] = {"status": result.status, "stopped_by": result.stopped_by}
        facts["seconds"] = result.seconds["solve"]
        if isinstance(result, CoverSummary):
            facts["kept"] = sum(region["kept"] for region in result.regions.values())
            facts["ranges"] = [
                (product, material, *span)
                for product, region in result.regions.items()
                for material, span in region["ranges"].items()
            ]
        self._start_run(run, facts)
        points = {point.materials: point for point in result.front}
        best: dict[str, Any] = {}
        for count, bound in enumerate(result.bounds, 1):
            if point := points.get(count):
                best = {"materials_used": count, "cost": point.cost, "recipe": len(self._recipes)}
                if "objective" in self._columns:
                    best["objective"] = point.value
                if "demands" in self._columns:
                    best["demands"] = list(point.demands.items())
                self._recipes.append(
                    [(product, *entry) for product, entries in point.recipes.items() for entry in entries.items()]
                )
            if bound is not None and result.counts[0] <= count <= result.counts[-1]:
                self._add_row(materials=count, bound=bound, **best)
        if result.bounds[result.counts[-1] - 1] is None:
            self._add_row()

    def add_failure(self, run: int, error: str) -> None:
        self._start_run(run, {"status": "failed", "stopped_by": "failure", "error": error})
        self._add_row()

    def table(self) -> pa.Table:
        plan = self._plan
        columns = {"run": pa.array(self._runs, pa.int64())}
        if plan.labels:
            columns["scenario"] = pa.array([plan.label(run) for run in self._runs], pa.string())
        for axis, values in zip(plan.axes, zip(*map(plan.values, self._runs), strict=True), strict=True):
            if axis.is_option and axis.keys[-1] == "counts":  # its numbers and its words share a column
                values = tuple(f"{value:g}" if isinstance(value, float) else str(value) for value in values)
            is_word = isinstance(values[0], bool | str)
            columns[axis.name] = pa.array(values if is_word else np.array(values, dtype=np.float64))
        for name, kind in (_OF_RUN | (_OF_COVER if plan.job == "cover" else {})).items():
            columns[name] = pa.array([facts.get(name) for facts in self._of_run], kind)
        table = pa.table(columns).take(pa.array(self._of_count["position"], pa.int64()))
        for name, kind in self._columns.items():
            table = table.append_column(name, pa.array(self._of_count[name], kind))
        recipes = pa.array(self._recipes, pa.list_(_RECIPE_ENTRY))
        return table.append_column("recipes", recipes.take(pa.array(self._of_count["recipe"], pa.int64())))

    def _start_run(self, run: int, facts: dict[str, Any]) -> None:
        self._runs.append(run)
        self._of_run.append(facts)

    def _add_row(self, **values: Any) -> None:
        self._of_count["position"].append(len(self._runs) - 1)
        for name in (*self._columns, "recipe"):
            self._of_count[name].append(values.get(name))
        self.size += 10 + len(self._plan.axes) + (0 if values.get("recipe") is None else 3 * len(self._recipes[-1]))
