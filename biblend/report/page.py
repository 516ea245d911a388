"""report.html for a solve or a cover."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from biblend.advice.batches import Batches
from biblend.advice.explanation import stored_conflicts
from biblend.base.figures import capital, counted, number
from biblend.base.markup import Markup, join, tag
from biblend.problem.solution import Solution
from biblend.report import labels, rates, wording
from biblend.report.charts import Axis, Plot, span_bar
from biblend.report.frame import card, columns, document, figures, legend, note
from biblend.report.grids import recipe_grid
from biblend.report.standing import Standing, standings
from biblend.report.terminal import front_rows, what_is_known
from biblend.result.model import Result

_MOST_ROWS = 5000  # of the front's other points, past which they are left to the workbook
_MOST_RATES = 12  # the others are folded away


def result_page(result: Result, batches: Batches | None, cover: Iterable[Markup] = ()) -> str:
    sections = [card("Warnings", *map(note, result.warnings))] if result.warnings else []
    if conflicts := stored_conflicts(result):
        rows = figures(["limit", "how far it must give"], wording.conflict_rows(result.problem, conflicts), "words")
        sections.append(card("Why not", note(wording.describe_conflicts(conflicts)), rows))
    if batches:
        sections.append(_overview(batches))
    sections += cover
    if result.status != "infeasible":
        sections.append(_front(result))
    if limits := rates.limit_rates(result):
        sections.append(_rates(limits, 4))
    if prices := [_rates(each, 5) for each in (rates.entry_prices(result), rates.price_ranges(result)) if each]:
        sections.append(columns(*prices))
    if batches:
        sections += [tag("section", tag("h2", "Each recipe against its limits"), class_="lead"), *_details(batches)]
        sections += _other_points(result, batches)
    return document(result.problem.name, result.status, f"{capital(what_is_known(result))}.", *sections)


def _rates(found: rates.Rates, digits: int) -> Markup:
    rows = found.text(digits)
    first, rest = (figures(found.headings, part) for part in (rows[:_MOST_RATES], rows[_MOST_RATES:]))
    folded = tag("details", tag("summary", f"{len(rows) - _MOST_RATES} more"), rest) if rows[_MOST_RATES:] else ""
    return card(found.title, note(found.note), first, folded)


def _front(result: Result) -> Markup:
    header, *rows = front_rows(result)
    last = min(len(result.bounds), result.best.materials + 1) if result.best else len(result.bounds)
    bounds = [(count, bound) for count, bound in enumerate(result.bounds[:last], 1) if bound is not None]
    objective, costs = result.problem.objective, [(point.materials, point.value) for point in result.front]
    x = Axis([0.6, last + 0.4], room=0)
    # The view is kept wide enough that a gap of 0.01% does not fill it.
    y = Axis([*(cost for _, cost in bounds + costs), *(cost * share for _, cost in costs for share in (0.99, 1.01))])
    plot = Plot(x, y, x.ticks(10, 1), "materials, at most", labels.objective_heading(result.problem))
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
    title = f"{capital(objective.noun)} against the number of materials"
    return card(title, columns(join(plot.draw(), legend(key)), figures(header, rows)))


def _overview(batches: Batches) -> Markup:
    rounded = batches.rounded
    alarms = (
        tag("p", "Breach: ", wording.describe_breach(rounded.problem, each), class_="alarm")
        for each in rounded.breaches
    )
    (header, *rows), foot = recipe_grid(batches.shares)
    grid = figures(header, [*rows, *([tag("strong", cell) for cell in row] for row in foot)], "overview")
    # Without a step, the headline and the grid are those of the terminal.
    point = labels.describe_point(rounded if batches.weighing.step else batches.exact)
    title = f"Recipes with {point}{' after rounding' * bool(batches.weighing.step)}"
    return card(title, grid, note(wording.describe_rounding(batches)), *alarms)


def _details(batches: Batches) -> Iterator[Markup]:
    rounded, problem = batches.rounded, batches.problem
    for j, product in enumerate(problem.products):
        title = f"{product.name} ({labels.describe_amount(problem, product)})"
        yield card(title, columns(_recipe(batches, j), _properties(standings(rounded, product))))
    yield card(labels.amount_heading(problem, "Stock used"), _stock(rounded))


def _recipe(batches: Batches, j: int) -> Markup:
    amounts, shares, axis = batches.amounts(j), batches.percentages(j), Axis([0, 100], room=0)
    if not amounts:
        return Markup()
    rows: list[list[object]] = [
        [name, span_bar(axis, (0, float(x)), label=f"{x:f}%"), f"{x:f}%", f"{amounts[name]:f}"]
        for name, x in shares.items()
    ]
    rows.append(["Batch", "", f"{sum(shares.values()):f}%", f"{sum(amounts.values()):f}"])
    return figures(["material", "", "share", labels.with_unit("amount", batches.unit)], rows, "recipe")


def _properties(rows: list[Standing]) -> Markup:
    required = [row for row in rows if row.verdict]
    others = ", ".join(f"{row.name} {row.shown(4)}" for row in rows[len(required) :])
    spans = [("span", "under the worst dosing errors")] * any(row.least != row.greatest for row in required)
    key = legend([("allowed", "within the limits"), *spans, ("mark", "value")])
    return join(
        *map(_requirement, required), key if required else "", note(f"No limits on: {others}") if others else ""
    )


def _requirement(row: Standing) -> Markup:
    limits, worst = row.limits, row.worst_case(5)
    allowed = " to ".join(map(number, limits))
    if len(limits) == 1:
        allowed = f"{'at most' if row.min is None else 'at least'} {allowed}"
    # With one limit there is no natural scale, and a margin of nothing must not fill the bar.
    least_view = [limits[0] * share for share in (0.98, 1.02)] if len(limits) == 1 else []
    label, style, bar = f"{row.name}: {worst}, allowed {allowed}", "broken" if row.broken else "", Markup()
    if row.least is not None and row.greatest is not None:
        axis, span = Axis([*limits, *least_view, row.least, row.greatest], room=0.12), (row.least, row.greatest)
        bar = span_bar(axis, span, allowed=(row.min, row.max), mark=row.value, style=style, label=label)
    name = tag("span", tag("strong", row.name), " ", tag("span", allowed, class_="note"))
    value = tag("span", worst, " breach" if row.broken else "", class_=style or None)
    return tag("div", tag("p", name, value), bar, class_="requirement")


def _stock(solution: Solution) -> Markup:
    problem, use, rows = solution.problem, labels.real_use(solution), []
    broken = {each.subject for each in solution.breaches if each.kind == "stock"}
    for name, must_use, available in zip(problem.materials, problem.must_use, problem.available, strict=True):
        if (used := use[name]) or must_use:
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
        own = Batches(point, batches.weighing)
        yield tag("details", tag("summary", f"With {labels.describe_point(point)}"), _overview(own), *_details(own))
