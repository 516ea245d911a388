"""A result as text: the front, then its recipes side by side."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

from biblend.advice.batches import Batches, Weighing
from biblend.base.figures import counted, number, paragraphs, percent, table
from biblend.problem.doubts import describe_contents
from biblend.problem.model import Product
from biblend.problem.solution import Solution
from biblend.report.wording import describe_breach
from biblend.result.counts import describe_counts
from biblend.result.model import FrontPoint, Result, describe_refutation

_POINTS_ABREAST = 4
_STOPPED = {
    "gap": "the search could narrow the gap no further",
    "accuracy": "stopped at the accuracy asked for",
    "time": "stopped at the time limit",
    "memory": "stopped at the memory limit",
    "interrupt": "interrupted",
    "failure": "stopped by a failure",
}


def render(result: Result) -> str:
    blocks = [[verdict(result), describe_contents(result.problem)]]
    if result.status != "infeasible":
        blocks.append(front_table(result))
    asked = _asked_points(result)
    for start in range(0, len(asked), _POINTS_ABREAST):
        points = asked[start : start + _POINTS_ABREAST]
        printed = [Batches(point, Weighing()) for point in points]
        blocks += [_product_table(j, points, printed) for j in range(len(result.problem.products))]
        blocks.append(stock_table(points, _headings(points)))
        blocks += [
            [f"As printed, the recipes with {counted(each.exact.materials, 'material')} miss a limit:", *lines]
            for each in printed
            if (lines := [f"  {describe_breach(breach)}" for breach in each.rounded.breaches])
        ]
    return paragraphs(blocks)


def _asked_points(result: Result) -> list[FrontPoint]:
    """Those that are the best for a count that was asked for."""
    within = [point for point in result.front if point.materials <= result.counts[-1]]
    return within[max(sum(point.materials <= result.counts[0] for point in within) - 1, 0) :]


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
    """One row per run of counts that share their best cost and are all proved, or share their bound."""

    objective, values = result.problem.objective, [(point.materials, point.value) for point in reversed(result.front)]

    def standing(count: int) -> tuple[float, float | None, bool, bool]:
        cost = next((value for materials, value in values if materials <= count), math.inf)
        proved = result.is_proved(count)
        return (
            cost,
            None if proved else result.bounds[count - 1],
            proved,
            proved or result.counts[0] <= count <= result.counts[-1],
        )

    rows = [["materials", objective.noun, objective.bound_name, "gap"]]
    for (cost, _, proved, asked), run in groupby(range(1, len(result.bounds) + 1), standing):
        first, *others = run
        last = others[-1] if others else first
        shown = number(cost, 7) or ("impossible" if proved else "none found" if asked else "not asked")
        gap = percent(result.gaps[last - 1]) if cost < math.inf else ""
        rows.append([f"{first}-{last}" if others else str(first), shown, number(result.bounds[last - 1], 7), gap])
    return rows


def _headings(points: list[FrontPoint]) -> list[str]:
    return [counted(point.materials, "material") for point in points]


def _product_table(j: int, points: list[FrontPoint], printed: list[Batches]) -> list[str]:
    product = points[0].problem.products[j]
    rows = [["", "min", "max", *_headings(points)], *_recipe_rows(j, printed), *_requirement_rows(product, points)]
    return [f"{product.name} (demand {number(product.demand)})", *table(rows)]


def _recipe_rows(j: int, printed: list[Batches]) -> Iterator[list[str]]:
    problem, recipes = printed[0].problem, [each.percentages(j) for each in printed]
    product = problem.products[j]
    for name, low, high in zip(problem.materials, product.low, product.high, strict=True):
        if any(name in recipe for recipe in recipes):
            limits = [f"{100 * low:g}%" if low > 0 else "", f"{100 * high:g}%" if high < 1 else ""]
            yield [name, *limits, *(f"{recipe[name]:f}%" if name in recipe else "-" for recipe in recipes)]


def _requirement_rows(product: Product, points: list[FrontPoint]) -> Iterator[list[str]]:
    if product.requirements:
        yield [""] * (3 + len(points))
    for requirement in product.requirements:
        name = requirement.property.name
        entries = [point.properties[product.name][name] for point in points]
        yield [name, number(requirement.min), number(requirement.max), *(number(entry["value"]) for entry in entries)]
        if product.radius(requirement):
            ranges = (" to ".join(map(number, entry["range"])) for entry in entries)
            yield ["  worst case", "", "", *ranges]


def stock_table(points: Sequence[Solution], headings: Sequence[str]) -> list[str]:
    problem = points[0].problem
    rows = [["", "must use", "available", *headings]]
    for name, must_use, available in zip(problem.materials, problem.must_use, problem.available, strict=True):
        if must_use or any(point.use[name] for point in points):
            uses = (number(point.use[name]) if point.use[name] else "-" for point in points)
            rows.append([name, number(must_use or None), number(available), *uses])
    if not problem.must_use.any():
        rows = [[row[0], *row[2:]] for row in rows]
    return ["Stock used", *table(rows)]
