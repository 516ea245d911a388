"""A sweep's runs, each with its best recipes, as its summary and its page need them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from biblend.base.fields import printable
from biblend.base.figures import number
from biblend.problem.aim import SENSES
from biblend.problem.definitions import COST
from biblend.problem.measures import FRACTION, Measure, Units, read_measures
from biblend.problem.objective import SHOWN_AS_ZERO
from biblend.report.axis_nearness import ranks_by_nearness
from biblend.report.axis_titles import axis_measure
from biblend.sweeps.axes import split_path
from biblend.sweeps.folder import read_manifest
from biblend.sweeps.result import SweepResult

_LEAST_MOVE = 5e-4
_LEAST_PART_OF_A_TRACE, _NOISE = 0.05, 1e-8

Shares = dict[tuple[str, str], list[float]]
"""By product and material, one for each of some runs."""


class Run(NamedTuple):
    number: int
    values: tuple[Any, ...]
    status: str
    value: float | None
    """Of the objective."""
    cost: float | None
    materials: int | None


class SweepRuns:
    def __init__(self, sweep: SweepResult) -> None:
        manifest = read_manifest(sweep.folder)
        self.sweep, problem = sweep, manifest.table("problem")
        aim, units = problem.table("objective"), Units.read(manifest.table("units"))
        sense = next((sense for sense in SENSES if sense in aim.values), "minimize")
        self.noun, self.sign = aim.text(sense, "cost"), SENSES[sense]
        is_cost = self.noun == COST and COST not in problem.table("properties").values
        self.currency, self.unit = units.currency, units.currency if is_cost else ""
        measures = read_measures(manifest.table("units"))
        if (measure := measures.get(self.noun)) and measure.unit == FRACTION:
            self.noun = measure.heading
        self._own = {**problem.values, "options": manifest.table("options").values}
        self.warnings = list(map(printable, manifest.texts("warnings")))
        self.names: list[str] = []
        self.runs: list[Run] = []
        if sweep.finished:
            self._read()
        axes = [axis_measure(name, units, measures) for name in self.names]
        self.titles, self.axis_units = [axis.name for axis in axes], [axis.unit for axis in axes]
        self.headings = [axis.heading for axis in axes]
        self._stored = {run.number: run.values for run in self.runs}
        if any(axis.size != 1 for axis in axes):
            self.runs = [run._replace(values=tuple(map(_in_unit, run.values, axes))) for run in self.runs]
        self.found = [run for run in self.runs if run.value is not None]
        self.has_cost_beside = any(run.cost and run.cost != run.value for run in self.found)

    def _read(self) -> None:
        """Each run's last row is that of its largest count, and so its best."""
        # Asking for a column that is absent is no error.
        axes = list(dict.fromkeys(("scenario", *self.sweep.axes)))
        table = self.sweep.table(["run", *axes, "status", "objective", "cost", "materials_used"])
        self.names = [name for name in axes if name in table.column_names]
        last = table.take(np.flatnonzero(np.diff(table["run"].to_numpy(), append=-1))).to_pydict()
        wanted = (
            "run",
            "status",
            "objective" if "objective" in last else "cost",
            "cost",
            "materials_used",
            *self.names,
        )
        for run, status, value, cost, materials, *values in zip(*(last[name] for name in wanted), strict=True):
            self.runs.append(Run(run, tuple(x if x == x else None for x in values), status, value, cost, materials))

    @cached_property
    def varied(self) -> list[int]:
        """The axes that have an effect of their own."""
        varied = [index for index in range(len(self.names)) if len({run.values[index] for run in self.runs}) > 1]
        by_scenario = [index for index in varied if index and self.names[0] == "scenario" and self.moves_with(index, 0)]
        # A line along one of several that a scenario sets would credit it with the effect of all.
        return [index for index in varied if len(by_scenario) < 2 or index not in by_scenario]

    @cached_property
    def leading(self) -> list[int]:
        """Of axes that move together, only the first."""
        return [i for i in self.varied if not any(self.moves_with(i, j) for j in self.varied if j < i)]

    def moves_with(self, other: int, index: int) -> bool:
        """Whether one axis fixes the other, as where they are zipped."""
        pairs = {(run.values[index], run.values[other]) for run in self.runs}
        return len(pairs) == len({value for value, _ in pairs})

    def others(self, index: int) -> list[int]:
        return [other for other in self.varied if other != index and not self.moves_with(other, index)]

    def setting(self, run: Run, axes: Sequence[int]) -> str:
        return ", ".join(f"{self.titles[index]} = {self.quantity(run, index)}" for index in axes)

    def quantity(self, run: Run, index: int) -> str:
        """Its value on one axis, with the unit."""
        text = shown(run.values[index])
        unit = "" if text == "none" else self.axis_units[index]
        return f"{text}%" if unit == "%" else f"{text} {unit}".rstrip()

    def along(self, index: int, most: int) -> list[Run]:
        """Runs with recipes that differ in this axis alone, evenly thinned, with the others nearest the problem's."""
        lines: dict[tuple[Any, ...], list[Run]] = {}
        others = self.others(index)
        for run in self.found:
            lines.setdefault(tuple(run.values[other] for other in others), []).append(run)
        ranks = {
            other: ranks_by_nearness({each[other] for each in self._stored.values()}, split_path(name), self._own)
            for other, name in enumerate(self.names)
            if not self.moves_with(other, index)
        }

        def preference(line: list[Run]) -> tuple[bool, int, int]:
            values = self._stored[line[0].number]
            return len(line) < 2, sum(own[values[other]] for other, own in ranks.items()), -len(line)

        line = min(lines.values(), key=preference, default=[])
        return [line[place] for place in np.linspace(0, len(line) - 1, min(most, len(line))).round().astype(int)]

    def moving_shares(self, runs: Sequence[Run]) -> Shares:
        """Those that move most come first."""
        shares: Shares = {}
        if len(runs) < 2:
            return shares
        table = self.sweep.table(["run", "recipes", "demands"], runs=[run.number for run in runs])
        last = {
            row["run"]: row
            for row in table.take(np.flatnonzero(np.diff(table["run"].to_numpy(), append=-1))).to_pylist()
        }
        for place, run in enumerate(runs):
            idle = {each["product"] for each in last[run.number].get("demands") or () if each["amount"] < SHOWN_AS_ZERO}
            for entry in last[run.number]["recipes"]:
                if entry["product"] not in idle:
                    shares.setdefault((entry["product"], entry["material"]), [0.0] * len(runs))[place] = entry[
                        "fraction"
                    ]
        moving = {key: max(own) - min(own) for key, own in shares.items() if _moves(own)}
        return {key: shares[key] for key in sorted(moving, key=lambda key: -moving[key])}


def _moves(shares: Sequence[float]) -> bool:
    return max(shares) - min(shares) >= min(_LEAST_MOVE, max(_LEAST_PART_OF_A_TRACE * max(shares), _NOISE))


def move_in_percent(shares: Sequence[float], decimals: int) -> list[str]:
    """With more decimals where these would hide the move."""
    decimals = max(decimals, math.ceil(-math.log10(100 * (max(shares) - min(shares)))))
    return [f"{share:.{decimals}%}" for share in shares]


def _in_unit(value: Any, axis: Measure) -> Any:
    return value / axis.size if isinstance(value, float) else value


def shown(value: Any) -> str:
    return number(value) or "none" if isinstance(value, float | None) else str(value)
