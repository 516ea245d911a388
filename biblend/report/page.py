"""report.html for a solve or a cover."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from biblend.advice.batches import Batches
from biblend.advice.explanation import stored_conflict, stored_worth
from biblend.base.figures import counted, number
from biblend.base.markup import Markup, join, tag
from biblend.problem.solution import Solution
from biblend.report import wording
from biblend.report.charts import Axis, Plot, span_bar
from biblend.report.frame import card, columns, document, figures, legend, note
from biblend.report.standing import Standing, standings
from biblend.report.terminal import front_rows, what_is_known
from biblend.result.model import Result

_MOST_ROWS = 5000  # of the front's other points, past which they are left to the workbook


def result_page(result: Result, batches: Batches | None, cover: Iterable[Markup] = ()) -> str:
    sections = [] if result.status == "infeasible" else [_front(result)]
    if conflict := stored_conflict(result):
        rows = wording.conflict_rows(conflict)
        sections.append(
            card(
                "Why not",
                note(wording.describe_conflict(conflict)),
                figures(["limit", "how far it must give"], rows, "words"),
            )
        )
    sections += cover
    if batches:
        sections += _solution(batches)
    if (entries := stored_worth(result)) and result.best:
        rates = [(limit, number(change, 4), relief) for limit, change, relief in map(wording.worth_row, entries)]
        title = f"{wording.WORTH_TITLE}, with {counted(result.best.materials, 'material')}"
        sections.append(card(title, figures(wording.WORTH_HEADINGS, rates, "rates"), note(wording.WORTH_NOTE)))
    if batches:
        sections += _other_points(result, batches)
    if result.warnings:
        sections.insert(0, card("Warnings", *map(note, result.warnings)))
    summary = what_is_known(result)
    return document(result.problem.name, result.status, f"{summary[0].upper()}{summary[1:]}.", *sections)


def _front(result: Result) -> Markup:
    header, *rows = front_rows(result)
    last = min(len(result.bounds), result.best.materials + 1) if result.best else len(result.bounds)
    bounds = [(count, bound) for count, bound in enumerate(result.bounds[:last], 1) if bound is not None]
    objective, costs = result.problem.objective, [(point.materials, point.value) for point in result.front]
    x = Axis([0.6, last + 0.4], room=0)
    # The view is kept wide enough that a gap of 0.01% does not fill it.
    y = Axis([*(cost for _, cost in bounds + costs), *(cost * share for _, cost in costs for share in (0.99, 1.01))])
    plot = Plot(x, y, x.ticks(10, 1), "materials, at most", objective.noun)
    plot.line(((count + side, bound) for count, bound in bounds for side in (-0.5, 0.5)), "bound")
    for count, bound in enumerate(result.bounds[:last], 1):
        if bound is None:
            plot.dot(count, None, "none", f"{counted(count, 'material')}: impossible")
    for count, cost in costs:
        plot.dot(count, cost, "s0", f"{counted(count, 'material')}: {objective.noun} {number(cost, 7)}", 5)
    key = [
        ("s0", "recipes found"),
        ("bound", f"proved {objective.bound_name}"),
        *[("none", "impossible")] * (None in result.bounds),
    ]
    title = f"{objective.noun[0].upper()}{objective.noun[1:]} against the number of materials"
    return card(title, columns(join(plot.draw(), legend(key)), figures(header, rows)))


def _solution(batches: Batches) -> Iterator[Markup]:
    rounded = batches.rounded
    alarms = [tag("p", "Breach: ", wording.describe_breach(each), class_="alarm") for each in rounded.breaches]
    title = tag("h2", f"Recipes with {counted(rounded.materials, 'material')}")
    yield tag("section", title, note(wording.describe_rounding(batches)), *alarms, class_="lead")
    for j, product in enumerate(rounded.problem.products):
        yield card(product.name, columns(_recipe(batches, j), _properties(standings(rounded, product.name))))
    yield card("Stock used", _stock(rounded))


def _recipe(batches: Batches, j: int) -> Markup:
    amounts, shares, axis = batches.amounts(j), batches.percentages(j), Axis([0, 100], room=0)
    rows: list[list[object]] = [
        [name, span_bar(axis, (0, float(share)), label=f"{share:f}%"), f"{share:f}%", f"{amounts[name]:f}"]
        for name, share in shares.items()
    ]
    rows.append(["Batch", "", f"{sum(shares.values()):f}%", f"{sum(amounts.values()):f}"])
    return figures(["material", "", "share", "amount"], rows, "recipe")


def _properties(rows: list[Standing]) -> Markup:
    required = [row for row in rows if row.verdict]
    others = ", ".join(f"{row.name} {number(row.value, 4)}" for row in rows[len(required) :])
    key = legend([("allowed", "within the limits"), ("span", "worst case"), ("mark", "value")])
    return join(
        *map(_requirement, required), key if required else "", note(f"No limits on: {others}") if others else ""
    )


def _requirement(row: Standing) -> Markup:
    limits = [limit for limit in (row.min, row.max) if limit is not None]
    worst = " to ".join(dict.fromkeys(number(value, 5) for value in (row.least, row.greatest)))
    allowed = " to ".join(map(number, limits))
    if len(limits) == 1:
        allowed = f"{'at most' if row.min is None else 'at least'} {allowed}"
    # With one limit there is no natural scale, and a margin of nothing must not fill the bar.
    least_view = [limits[0] * share for share in (0.98, 1.02)] if len(limits) == 1 else []
    axis = Axis([*limits, *least_view, row.least, row.greatest], room=0.12)
    label, style = f"{row.name}: {worst}, allowed {allowed}", "broken" if row.broken else ""
    bar = span_bar(
        axis, (row.least, row.greatest), allowed=(row.min, row.max), mark=row.value, style=style, label=label
    )
    name = tag("span", tag("strong", row.name), " ", tag("span", allowed, class_="note"))
    value = tag("span", worst, " breach" if row.broken else "", class_=style or None)
    return tag("div", tag("p", name, value), bar, class_="requirement")


def _stock(solution: Solution) -> Markup:
    problem, rows = solution.problem, []
    broken = {each.subject for each in solution.breaches if each.kind == "stock"}
    for name, must_use, available in zip(problem.materials, problem.must_use, problem.available, strict=True):
        if (used := solution.use[name]) or must_use:
            limit = available if number(available) else None
            axis = Axis([0, used, must_use, problem.demands.sum() if limit is None else limit], room=0)
            style, allowed = "broken" if name in broken else "", (must_use or None, limit)
            bar = span_bar(axis, (0, used), allowed=allowed if any(allowed) else None, style=style, label=number(used))
            shown = (number(available) or "unlimited") + (f", must use {number(must_use)}" if must_use else "")
            rows.append([name, bar, number(used), shown])
    return figures(["material", "", "used", "available"], rows, "stock")


def _other_points(result: Result, batches: Batches) -> Iterator[Markup]:
    others = [point for point in reversed(result.front) if point is not batches.exact]
    requirements = sum(len(product.requirements) for product in result.problem.products)
    if sum(requirements + (point.fractions > 0).sum() for point in others) > _MOST_ROWS:
        yield note("The recipes of the front's other points are in recipes.xlsx.")
        return
    for point in others:
        summary = tag("summary", f"With {counted(point.materials, 'material')}: cost {number(point.cost, 7)}")
        yield tag("details", summary, *_solution(Batches(point, batches.weighing)))
