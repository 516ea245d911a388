"""In full: the recipes of the front side by side, each against its limits, and the stock that they use."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from biblend.advice.rounded import Shares
from biblend.base.figures import counted, number, table
from biblend.problem.solution import Solution
from biblend.report import labels
from biblend.report.standing import standings
from biblend.report.wording import describe_breach
from biblend.result.model import FrontPoint, Result

_POINTS_ABREAST = 4


def front_blocks(result: Result) -> Iterator[list[str]]:
    asked = _asked_points(result)
    for start in range(0, len(asked), _POINTS_ABREAST):
        points = asked[start : start + _POINTS_ABREAST]
        printed, headings = [Shares(point) for point in points], _headings(points)
        for j, product in enumerate(result.problem.products):
            rows = [["", "min", "max", *headings], *_recipe_rows(j, printed), *_property_rows(j, points)]
            amount = "" if product.demand_range else f" ({labels.describe_amount(result.problem, product)})"
            yield [f"{product.name}{amount}", *table(rows)]
        yield stock_table(points, headings)
        yield from map(printed_breaches, printed)


def printed_breaches(printed: Shares) -> list[str]:
    lines = [f"  {describe_breach(printed.rounded.problem, breach)}" for breach in printed.rounded.breaches]
    title = f"As printed, the recipes with {counted(printed.exact.materials, 'material')} miss a limit:"
    return [title, *lines] if lines else []


def _asked_points(result: Result) -> list[FrontPoint]:
    """Those that are the best for a count that was asked for."""
    within = [point for point in result.front if point.materials <= result.counts[-1]]
    return within[max(sum(point.materials <= result.counts[0] for point in within) - 1, 0) :]


def _headings(points: list[FrontPoint]) -> list[str]:
    return [counted(point.materials, "material") for point in points]


def _recipe_rows(j: int, printed: list[Shares]) -> Iterator[list[str]]:
    problem, recipes = printed[0].rounded.problem, [each.of(j) for each in printed]
    product, chosen = problem.products[j], [each.rounded.problem.products[j] for each in printed]
    for name, low, high in zip(problem.materials, product.low, product.high, strict=True):
        if any(name in recipe for recipe in recipes):
            limits = [f"{100 * low:g}%" if low > 0 else "", f"{100 * high:g}%" if high < 1 else ""]
            yield [name, *limits, *(f"{recipe[name]:f}%" if name in recipe else "-" for recipe in recipes)]
    yield [""] * (3 + len(printed))
    if product.demand_range:
        amounts = map(labels.amount_made, chosen)
        yield [
            labels.amount_heading(problem, "amount"),
            *(number(end or None) for end in product.demand_range),
            *amounts,
        ]
    if labels.has_costs(problem) and "cost" not in printed[0].exact.properties[product.name]:
        costs = (
            number(each.exact.unit_costs[product.name]) if own else "-"
            for each, own in zip(printed, recipes, strict=True)
        )
        yield [labels.unit_cost_heading(problem), "", "", *costs]


def _property_rows(j: int, points: list[FrontPoint]) -> Iterator[list[str]]:
    columns = [{row.name: row for row in standings(point, point.problem.products[j])} for point in points]
    product = points[0].problem.products[j]
    robust = {need.property.name for need in product.requirements if product.radius(need)}
    for name, row in {name: row for column in columns for name, row in column.items()}.items():
        yield [name, number(row.min), number(row.max), *(own[name].shown() if name in own else "-" for own in columns)]
        if name in robust:
            yield ["  worst case", "", "", *(own[name].worst_case() if name in own else "-" for own in columns)]


def stock_table(points: Sequence[Solution], headings: Sequence[str]) -> list[str]:
    problem, uses = points[0].problem, [labels.real_use(point) for point in points]
    rows = [["", "must use", "available", *headings]]
    for name, must_use, available in zip(problem.materials, problem.must_use, problem.available, strict=True):
        if must_use or any(use[name] for use in uses):
            used = (number(use[name] or None) or "-" for use in uses)
            rows.append([name, number(must_use or None), number(available), *used])
    if not problem.must_use.any():
        rows = [[row[0], *row[2:]] for row in rows]
    return [labels.amount_heading(problem, "Stock used"), *table(rows)]
