"""A result as text: the verdict, the best recipes as one grid, and the front."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Iterator
from itertools import groupby

from biblend.advice.rounded import Shares
from biblend.base.figures import folded_table, number, paragraphs, percent, table
from biblend.problem.doubts import describe_contents
from biblend.report import labels
from biblend.report.grids import Grid, property_grid, recipe_grid, star_note, used_up
from biblend.report.terminal_front import front_blocks, printed_breaches
from biblend.result.counts import describe_counts
from biblend.result.model import FrontPoint, Result, describe_refutation

_USUAL_WIDTH = 120
_MOST_PROPERTY_LINES = 25
_STOPPED = {
    "gap": "the search could narrow the gap no further",
    "accuracy": "stopped at the accuracy asked for",
    "time": "stopped at the time limit",
    "memory": "stopped at the memory limit",
    "interrupt": "interrupted",
    "failure": "stopped by a failure",
}


def render(result: Result, full: bool = False) -> str:
    blocks = [[verdict(result), describe_contents(result.problem)]]
    if result.best:
        blocks += _answer(result, result.best, full)
    if result.status != "infeasible":
        blocks.append(front_table(result))
    return paragraphs([*blocks, *(front_blocks(result) if full else ())])


def _answer(result: Result, best: FrontPoint, full: bool) -> Iterator[list[str]]:
    printed = Shares(best)
    rows, foot = recipe_grid(printed)
    stock = used_up(best)
    yield [
        _answer_title(result, best),
        *fitted([*rows, [""] * len(rows[0]), *foot]),
        *([f"  {stock}"] if stock else []),
    ]
    if not full:
        yield printed_breaches(printed)
        if (grid := property_grid(best)) and len(lines := fitted(grid)) <= _MOST_PROPERTY_LINES:
            yield ["Properties", *lines, *([f"  {note}"] if (note := star_note(best)) else [])]


def _answer_title(result: Result, point: FrontPoint) -> str:
    subject = f"{result.problem.objective.superlative} recipes" if result.is_proved(result.counts[-1]) else "best found"
    return f"The {subject}, with {labels.describe_point(point)}"


def fitted(grid: Grid) -> list[str]:
    is_terminal = sys.stdout is not None and sys.stdout.isatty()
    return folded_table(grid, shutil.get_terminal_size().columns - 1 if is_terminal else _USUAL_WIDTH)


def verdict(result: Result) -> str:
    seconds = number(result.seconds.get("solve", 0), 3)
    return f"{result.problem.name}: {result.status}, {what_is_known(result)} ({seconds} s)"


def what_is_known(result: Result) -> str:
    """And why the run ended, if that matters."""
    objective, stopped = result.problem.objective, describe_refutation(result) or _STOPPED[result.stopped_by]
    counts, materials = range(result.counts[0], result.counts[-1] + 1), len(result.bounds)
    scope = "" if len(counts) == materials else f" with {describe_counts(counts, materials)}"
    most = "" if counts[-1] == materials else f" with {describe_counts(counts[-1:], materials)}"
    subject = f"{'the' if len(counts) == 1 and scope else 'every'} {objective.noun}{scope}"
    return {
        "optimal": f"{subject} is proved within {100 * result.gap:g}% of the {objective.extreme} possible",
        "feasible": f"these are the best recipes found, not all proved {objective.superlative}; {stopped}",
        "infeasible": f"it is proved that no recipes{most} meet all the requirements",
        "unknown": f"no recipe{most} was found, and none is ruled out; {stopped}",
    }[result.status]


def front_table(result: Result) -> list[str]:
    return table(front_rows(result))


def front_rows(result: Result) -> list[list[str]]:
    """One row per run of counts that share their best recipes and are all proved, or share their bound."""
    problem, beside = result.problem, labels.has_cost_beside(result.problem)

    def standing(count: int) -> tuple[FrontPoint | None, float | None, bool, bool]:
        point = next((point for point in reversed(result.front) if point.materials <= count), None)
        proved = result.is_proved(count)
        asked = result.counts[0] <= count <= result.counts[-1]
        return point, None if proved else result.bounds[count - 1], proved, proved or asked

    headings = ["materials", labels.objective_heading(problem), problem.objective.bound_name, "gap"]
    rows = [headings + [labels.cost_heading(problem)] * beside]
    for (point, _, proved, asked), run in groupby(range(1, len(result.bounds) + 1), standing):
        first, *others = run
        last = others[-1] if others else first
        value = number(point.value, 7) if point else "impossible" if proved else "none found" if asked else "not asked"
        row = [f"{first}-{last}" if others else str(first), value, number(result.bounds[last - 1], 7)]
        rows.append(
            [
                *row,
                percent(result.gaps[last - 1]) if point else "",
                *[number(point.cost if point else None, 7)] * beside,
            ]
        )
    return rows
