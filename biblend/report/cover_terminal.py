"""The result of `cover` as text: the front, each material's range in each product, and the effort by rule."""

from __future__ import annotations

from biblend.base.figures import number, paragraphs, table
from biblend.report.terminal import front_table, verdict
from biblend.result.model import CoverSummary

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


def render_regions(result: CoverSummary) -> str:
    blocks = [[verdict(result)]]
    if result.status != "infeasible":
        blocks += [front_table(result), _ranges(result)]
    blocks.append(_effort(result))
    return paragraphs(blocks)


def describe_ranges(result: CoverSummary) -> str:
    settings = result.section("cover")
    within, accuracy = settings.number("within"), number(settings.number("accuracy"), 4)
    wanted = f"within {100 * within:g}% of the best" if within else "the best"
    extent = f"accuracy {accuracy}" if settings.flag("complete", False) else "unfinished, so wider than need be"
    return f"Ranges that hold every solution that is {wanted} at its count ({extent})"


def _ranges(result: CoverSummary) -> list[str]:
    regions = result.regions
    rows = [["", *regions]]
    for material in result.problem.materials:
        spans = [region["ranges"].get(material, [0, 0]) for region in regions.values()]
        rows.append([material, *(f"{100 * low:.2f}% to {100 * high:6.2f}%" if high else "-" for low, high in spans)])
    return [describe_ranges(result), *table(rows)]


def _effort(result: CoverSummary) -> list[str]:
    regions, seconds = result.regions, result.seconds
    counts = [region | region["rejected"] for region in regions.values()]
    rows = [["", *regions], *([label, *(f"{own[key]:,}" for own in counts)] for key, label in _COUNTERS.items())]
    times = f"phase 1 {number(seconds['branch'], 3)} s, phase 2 {number(seconds['combine'], 3)} s"
    return [f"Effort with {result.details['cover']['bounds']} bounds ({times})", *table(rows)]
