"""report.html for a sweep: the best objective of each run against each axis, and how the recipes move along it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from statistics import median
from typing import Any

import numpy as np

from biblend.base.figures import capital, counted, number
from biblend.base.markup import Markup, join, tag
from biblend.report.charts import Axis, Plot
from biblend.report.frame import card, columns, document, figures, legend, note
from biblend.report.labels import with_unit
from biblend.report.sweep_runs import Run, Shares, SweepRuns, move_in_percent, shown

_MOST_LINES = 8
_MOST_PLACES = 200
_MOST_LISTED = 200
_MOST_WORDS = 6
_MOST_RECIPES, _MOST_PRODUCTS, _MOST_SHARES = 40, 8, 30


def sweep_page(runs: SweepRuns) -> str:
    sweep = runs.sweep
    statuses = ", ".join(f"{count} {status}" for status, count in sweep.statuses.items())
    summary = f"{sweep.finished} of {counted(sweep.runs, 'run')} done{f': {statuses}' if statuses else ''}."
    sections = [note(f"The first that failed is {sweep.first_error}")] if sweep.first_error else []
    sections += [card("Warnings", *map(note, runs.warnings))] if runs.warnings else []
    if runs.runs:
        charts = [
            card(f"{capital(runs.noun)} against {runs.titles[index]}", _chart(runs, index)) for index in runs.varied
        ]
        sections += [columns(*charts), *(each for index in runs.leading for each in _recipes(runs, index)), _list(runs)]
    return document(sweep.name, "sweep", summary, *sections)


def _list(runs: SweepRuns) -> Markup:
    beside = runs.has_cost_beside
    rows = [
        [
            *map(shown, run.values),
            run.status,
            number(run.value, 7),
            *[number(run.cost, 7)] * beside,
            number(run.materials),
        ]
        for run in runs.runs[:_MOST_LISTED]
    ]
    values = [with_unit(runs.noun, runs.unit), *[with_unit("cost", runs.currency)] * beside]
    table = figures([*runs.headings, "status", *values, "materials"], rows)
    title = "Runs" if len(rows) == len(runs.runs) else f"The first {len(rows)} runs"
    return card(title, table, note(f"In the Parquet files, the axes are called {', '.join(runs.names)}."))


def _chart(runs: SweepRuns, index: int) -> Markup:
    """One line for each setting of the other axes if there are few, and else the range and median over them."""
    places, x, ticks = _places([run.values[index] for run in runs.runs])
    best = with_unit(f"{'least' if runs.sign > 0 else 'greatest'} {runs.noun}", runs.unit)
    plot, others = (
        Plot(x, Axis(run.value or 0.0 for run in runs.found), ticks, runs.headings[index], best),
        runs.others(index),
    )
    series: dict[str, dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))
    apart = len({tuple(run.values[other] for other in others) for run in runs.runs}) <= _MOST_LINES
    for run in runs.found:
        label = runs.setting(run, others) if apart else "median and range over the other axes"
        series[label][places[run.values[index]]].append(run.value or 0.0)
    key = []
    for position, (label, values) in enumerate(series.items()):
        style = f"s{position}"
        key += [(style, label)] if label else []
        if isinstance(runs.runs[0].values[index], float):
            plot.line(((place, median(values[place])) for place in sorted(values)), style)
        for place, found in values.items():
            if len(found) > 1:
                plot.line([(place, min(found)), (place, max(found))], f"{style} faint")
            label = f"{runs.noun} {number(median(found), 7)} {runs.unit}".rstrip()
            plot.dot(place, median(found), style, label, 3.5 if len(values) < 40 else 1.5)
    if missing := sorted({places[run.values[index]] for run in runs.runs if run.value is None}):
        key.append(("none", "a run without recipes"))
        for place in missing:
            plot.dot(place, None, "none", "no recipes")
    return join(plot.draw(), legend(key))


def _recipes(runs: SweepRuns, index: int) -> Iterator[Markup]:
    """Lines along an axis of numbers, and a table along one of words."""
    is_number = all(isinstance(run.values[index], float) and np.isfinite(run.values[index]) for run in runs.found)
    if len(line := runs.along(index, _MOST_RECIPES if is_number else _MOST_LINES)) < 2:
        return
    shares, title = runs.moving_shares(line), runs.titles[index]
    held = f" With {runs.setting(line[0], others)}." if (others := runs.others(index)) else ""
    if not shares:
        content = note(f"They stay the same.{held}")
    elif is_number:
        products, colours = list(dict.fromkeys(product for product, _ in shares)), dict[str, int]()
        heading = runs.headings[index]
        plots = (_share_plot(line, index, heading, each, shares, colours) for each in products[:_MOST_PRODUCTS])
        if len(products) > _MOST_PRODUCTS:
            held += f" They move in {counted(len(products) - _MOST_PRODUCTS, 'more product')}."
        content = join(note(f"The shares that move most.{held}"), columns(*plots))
    else:
        rows = [
            [
                f"{product}: {material}",
                *(text if share else "-" for share, text in zip(own, move_in_percent(own, 2), strict=True)),
            ]
            for (product, material), own in sorted(list(shares.items())[:_MOST_SHARES])
        ]
        content = join(
            note(f"The shares that move most.{held}"), figures(["", *(shown(run.values[index]) for run in line)], rows)
        )
    yield card(f"How the recipes move with the {title}", content)


def _colours(materials: list[str], earlier: dict[str, int]) -> dict[str, int]:
    """A material keeps its colour from one chart to the next, unless another in this chart has it."""
    own: dict[str, int] = {}
    for material in materials:
        if material in earlier and earlier[material] not in own.values():
            own[material] = earlier[material]
    for material in materials:
        if material not in own:
            free = (colour for colour in range(_MOST_LINES) if colour not in own.values())
            own[material] = min(free, key=list(earlier.values()).count)
            earlier.setdefault(material, own[material])
    return own


def _share_plot(line: list[Run], index: int, title: str, product: str, shares: Shares, used: dict[str, int]) -> Markup:
    own = [(material, each) for (owner, material), each in shares.items() if owner == product][:_MOST_LINES]
    values, percents = [run.values[index] for run in line], [100 * share for _, each in own for share in each]
    plot = Plot(x := Axis(values), Axis(percents), x.ticks(), title, "share (%)")
    colours = _colours([material for material, _ in own], used)
    for material, each in own:
        points = sorted(zip(values, (100 * share for share in each), strict=True))
        plot.line(points, f"s{colours[material]}")
        for value, percent in points:
            plot.dot(value, percent, f"s{colours[material]}", f"{material} {number(percent, 4)}%", 2.5)
    key = legend((f"s{colours[material]}", material) for material, _ in own)
    return join(tag("strong", product), plot.draw(), key)


def _places(values: list[Any]) -> tuple[dict[Any, float], Axis, list[tuple[float, str]]]:
    """Where each value stands, the axis and its ticks. Words stand in their order; very many numbers share places."""
    distinct = list(dict.fromkeys(values))
    if all(isinstance(value, float) and np.isfinite(value) for value in distinct):
        axis = Axis(distinct)
        step = (axis.high - axis.low) / _MOST_PLACES
        crowded = len(distinct) > _MOST_PLACES
        return {value: round(value / step) * step if crowded else value for value in distinct}, axis, axis.ticks()
    stride, room = -(-len(distinct) // _MOST_WORDS), 40 // min(len(distinct), _MOST_WORDS)
    words = [(position, shown(distinct[position])) for position in range(0, len(distinct), stride)]
    ticks = [(float(position), word if len(word) <= room else f"{word[: room - 1]}…") for position, word in words]
    crowd = -(-len(distinct) // _MOST_PLACES)
    places = {value: float(position - position % crowd) for position, value in enumerate(distinct)}
    return places, Axis([-0.5, len(distinct) - 0.5], room=0), ticks
