"""The result of `cover` as text: the front, each material's range in each product, and the effort by rule."""

from __future__ import annotations

from biblend.report.layout import number, table
from biblend.report.terminal import front_table, verdict
from biblend.result import Result

_COUNTERS = {
    "evaluated": "cells evaluated",
    "vertices": "vertices evaluated",
    "own": "rejected by own limits",
    "pareto": "rejected by Pareto",
    "capacity": "rejected by capacity",
    "listed": "cells after phase 1",
    "combination": "rejected in phase 2",
    "kept": "cells kept",
    "kept_vertices": "vertices kept",
}


def render_regions(result: Result) -> str:
    blocks = [[verdict(result)]]
    if result.status != "infeasible":
        blocks += [front_table(result), _ranges(result)]
    blocks.append(_effort(result))
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"


def _ranges(result: Result) -> list[str]:
    settings, regions = result.details["cover"], result.details["regions"]
    wanted = f"within {100 * settings['within']:g}% of the best" if settings["within"] else "the best"
    extent = (
        f"accuracy {number(settings['accuracy'], 4)}" if settings["complete"] else "unfinished, so wider than need be"
    )
    rows = [["", *regions]]
    for material in result.problem.materials:
        spans = [region["ranges"].get(material, [0, 0]) for region in regions.values()]
        rows.append([material, *(f"{100 * low:.2f}% to {100 * high:6.2f}%" if high else "-" for low, high in spans)])
    return [f"Ranges that hold every solution that is {wanted} at its count ({extent})", *table(rows)]


def _effort(result: Result) -> list[str]:
    regions, seconds = result.details["regions"], result.seconds
    counts = [region | region["rejected"] for region in regions.values()]
    rows = [["", *regions], *([label, *(f"{own[key]:,}" for own in counts)] for key, label in _COUNTERS.items())]
    times = f"phase 1 {number(seconds['branch'], 3)} s, phase 2 {number(seconds['combine'], 3)} s"
    return [f"Effort with {result.details['cover']['bounds']} bounds ({times})", *table(rows)]
