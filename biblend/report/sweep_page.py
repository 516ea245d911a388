"""report.html for a sweep: the least cost of each run against each axis."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from biblend.base.figures import counted, number
from biblend.base.markup import Markup, join
from biblend.report.charts import Axis, Plot
from biblend.report.frame import card, columns, document, figures, legend, note
from biblend.sweeps.result import SweepResult

_MOST_LINES = 8
_MOST_PLACES = 200
_MOST_LISTED = 200
_MOST_WORDS = 6


class _Run(NamedTuple):
    values: tuple[Any, ...]
    status: str
    cost: float | None
    materials: int | None


def sweep_page(folder: Path) -> str:
    sweep = SweepResult.load(folder)
    names, runs = _read_runs(sweep)
    statuses = ", ".join(f"{count} {status}" for status, count in sweep.statuses.items())
    summary = f"{sweep.finished} of {counted(sweep.runs, 'run')} done{f': {statuses}' if statuses else ''}."
    sections = [note(f"The first that failed is {sweep.first_error}")] if sweep.first_error else []
    if runs:
        varied = [index for index in range(len(names)) if len({run.values[index] for run in runs}) > 1]
        set_by_scenario = [
            index for index in varied if index and names[0] == "scenario" and _moves_with(runs, index, 0)
        ]
        if len(set_by_scenario) > 1:  # a line along one of them would credit it with the effect of all
            varied = [index for index in varied if index not in set_by_scenario]
        charts = [card(f"Cost against {names[index]}", _chart(names, runs, index, varied)) for index in varied]
        rows = [
            [*map(_shown, run.values), run.status, number(run.cost, 7), number(run.materials)]
            for run in runs[:_MOST_LISTED]
        ]
        headings = [name.replace(".", ".\N{ZERO WIDTH SPACE}") for name in names]  # so that they can wrap
        title = "Runs" if len(rows) == len(runs) else f"The first {len(rows)} runs"
        sections += [columns(*charts), card(title, figures([*headings, "status", "cost", "materials"], rows))]
    return document(sweep.name, "sweep", summary, *sections)


def _read_runs(sweep: SweepResult) -> tuple[list[str], list[_Run]]:
    """Each run's last row is that of its largest count, and so of its least cost."""
    if not sweep.finished:
        return [], []
    # Only a sweep of scenarios has the column, and asking for one that is absent is no error.
    table = sweep.table(list(dict.fromkeys(["run", "scenario", *sweep.axes, "status", "cost", "materials_used"])))
    names = [name for name in dict.fromkeys(("scenario", *sweep.axes)) if name in table.column_names]
    last = table.take(np.flatnonzero(np.diff(table["run"].to_numpy(), append=-1))).to_pydict()
    rows = zip(*(last[name] for name in ("status", "cost", "materials_used", *names)), strict=True)
    return names, [_Run(tuple(_known(value) for value in row[3:]), *row[:3]) for row in rows]


def _known(value: Any) -> Any:
    return None if value != value else value


def _shown(value: Any) -> str:
    return number(value) or "none" if isinstance(value, float | None) else str(value)


def _chart(names: list[str], runs: list[_Run], index: int, varied: list[int]) -> Markup:
    """One line for each setting of the other axes if there are few, and else the range and median over them."""
    places, x, ticks = _places([run.values[index] for run in runs])
    plot = Plot(x, Axis(run.cost for run in runs if run.cost is not None), ticks, names[index], "least cost")
    others = [other for other in varied if other != index and not _moves_with(runs, other, index)]
    series: dict[str, dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))
    labels = [", ".join(f"{names[other]} = {_shown(run.values[other])}" for other in others) for run in runs]
    apart = len(set(labels)) <= _MOST_LINES
    for run, label in zip(runs, labels, strict=True):
        if run.cost is not None:
            series[label if apart else "median and range over the other axes"][places[run.values[index]]].append(
                run.cost
            )
    key = []
    for position, (label, costs) in enumerate(series.items()):
        style = f"s{position}"
        key += [(style, label)] if label else []
        if isinstance(runs[0].values[index], float):
            plot.line(((place, median(costs[place])) for place in sorted(costs)), style)
        for place, found in costs.items():
            if len(found) > 1:
                plot.line([(place, min(found)), (place, max(found))], f"{style} faint")
            plot.dot(place, median(found), style, f"cost {number(median(found), 7)}", 3.5 if len(costs) < 40 else 1.5)
    if missing := sorted({places[run.values[index]] for run in runs if run.cost is None}):
        key.append(("none", "a run without recipes"))
        for place in missing:
            plot.dot(place, None, "none", "no recipes")
    return join(plot.draw(), legend(key))


def _moves_with(runs: list[_Run], other: int, index: int) -> bool:
    """Whether one axis fixes the other, as where they are zipped."""
    return len({(run.values[index], run.values[other]) for run in runs}) == len({run.values[index] for run in runs})


def _places(values: list[Any]) -> tuple[dict[Any, float], Axis, list[tuple[float, str]]]:
    """Where each value stands, the axis and its ticks. Words stand in their order; very many numbers share places."""
    distinct = list(dict.fromkeys(values))
    if all(isinstance(value, float) and np.isfinite(value) for value in distinct):
        axis = Axis(distinct)
        step = (axis.high - axis.low) / _MOST_PLACES
        crowded = len(distinct) > _MOST_PLACES
        return {value: round(value / step) * step if crowded else value for value in distinct}, axis, axis.ticks()
    stride, room = -(-len(distinct) // _MOST_WORDS), 40 // min(len(distinct), _MOST_WORDS)
    words = [(position, _shown(distinct[position])) for position in range(0, len(distinct), stride)]
    ticks = [(float(position), word if len(word) <= room else f"{word[: room - 1]}…") for position, word in words]
    crowd = -(-len(distinct) // _MOST_PLACES)
    places = {value: float(position - position % crowd) for position, value in enumerate(distinct)}
    return places, Axis([-0.5, len(distinct) - 0.5], room=0), ticks
