"""recipes.xlsx: the batch sheet for the plant, and the figures behind it."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

import xlsxwriter

from biblend.advice.batches import Batches
from biblend.advice.explanation import stored_conflicts
from biblend.base.figures import counted
from biblend.problem.amounts import is_made
from biblend.problem.model import Product
from biblend.problem.solution import Solution
from biblend.report import labels, rates, wording
from biblend.report.sheet_writer import Fixed, Row, SheetWriter
from biblend.report.standing import UNDEFINED, Standing, standings
from biblend.report.terminal import verdict
from biblend.result.model import Result

FORMAT = 1


def workbook_bytes(result: Result, batches: Batches | None) -> bytes:
    content, today, problem = io.BytesIO(), date.today().isoformat(), result.problem
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_custom_property("biblend format", FORMAT)
        writer = SheetWriter(book, today)
        if batches:
            title = f"{problem.name}: recipes with {counted(batches.rounded.materials, 'material')}, {today}"
            _write_batches(writer, title, batches)
        headings = ["materials, at most", labels.objective_heading(problem), problem.objective.bound_name, "gap"]
        headings += [labels.cost_heading(problem)] * labels.has_cost_beside(problem)
        writer.sheet("Front", problem.name, [Row([verdict(result)])], headings, _front(result))
        if len(result.front) > 1:
            headings = ["product", "material", *(counted(point.materials, "material") for point in result.front)]
            note = Row(["Shares before rounding. For a batch sheet of one of them: biblend report --materials N"])
            title = f"{problem.name}: every point of the front"
            writer.sheet("Alternatives", title, [note], headings, _alternatives(result))
        tables = {"Worth": rates.limit_rates, "Entry prices": rates.entry_prices, "Price ranges": rates.price_ranges}
        for name, find in tables.items():
            if found := find(result):
                writer.sheet(name, found.title, [Row([found.note])], found.headings, map(Row, found.rows))
        if conflicts := stored_conflicts(result):
            notes, rows = [Row([wording.describe_conflicts(conflicts)])], wording.conflict_rows(problem, conflicts)
            writer.sheet("Why not", problem.name, notes, ["limit", "how far"], map(Row, rows))
    return content.getvalue()


def _write_batches(writer: SheetWriter, title: str, batches: Batches) -> None:
    rounded, problem, weighing = batches.rounded, batches.problem, batches.weighing
    alarms = [Row([f"BREACH {wording.describe_breach(problem, each)}"], "breach") for each in rounded.breaches[:20]]
    notes = [Row([wording.describe_rounding(batches)]), *alarms]
    whole = [Row([f"For the whole demand, as rounded. {wording.describe_rounded_value(batches)}"])]
    # `check` must be able to tell how much is made of a free total.
    in_all = any(each.demand_range for each in problem.products) and bool(weighing.batch or weighing.unit)
    headings = ["product", "material", labels.with_unit("amount", batches.unit), "share"]
    headings += [labels.amount_heading(problem, "in all")] * in_all
    writer.sheet("Recipes", title, notes, headings, _recipes(batches, in_all))
    headings = ["", *(product.name for product in problem.products)]
    writer.sheet("Overview", title, whole, headings, _overview(batches))
    headings = ["product", "property", "min", "max", "value", "worst low", "worst high", "margin", "verdict"]
    writer.sheet("Requirements", title, notes, headings, _requirements(rounded))
    price, used = labels.price_heading(problem, "price"), labels.amount_heading(problem, "used")
    headings = [price, used, labels.cost_heading(problem)] if labels.has_costs(problem) else [used]
    headings += (labels.amount_heading(problem, each) for each in ("must use", "available", "left"))
    writer.sheet("Stock", title, whole, ["material", *headings, "verdict"], _stock(rounded))


def _recipes(batches: Batches, in_all: bool) -> Iterator[Row]:
    for j, product in enumerate(batches.problem.products):
        amounts, shares = batches.amounts(j), batches.percentages(j)
        for place, (name, amount) in enumerate(amounts.items()):
            whole = [product.demand * batches.rounded.recipes[product.name].get(name, 0.0)] * in_all
            cells = [product.name, name, Fixed.in_full(amount), Fixed.share(shares[name]), *whole]
            yield Row(cells, names_rows=0 if place else len(amounts))
        if amounts:
            # The material's cell stays blank, as a material may itself be called Total.
            sums = Fixed.in_full(sum(amounts.values(), Decimal())), Fixed.share(sum(shares.values(), Decimal()))
            yield Row(["Total", "", *sums, *[_amount(product)] * in_all], "total")
        else:
            yield Row([product.name, "", labels.NOT_MADE])
        yield Row([], ends_page=True)


def _amount(product: Product) -> Fixed:
    return Fixed(product.demand, Fixed.in_full(Decimal(labels.amount_made(product))).decimals)


def _overview(batches: Batches) -> Iterator[Row]:
    problem, costs = batches.problem, batches.rounded.unit_costs
    shares = [batches.percentages(j) for j in range(len(problem.products))]
    for name in problem.materials:
        if any(name in own for own in shares):
            yield Row([name, *(Fixed.share(own[name]) if name in own else None for own in shares)])
    amounts = (_amount(each) if is_made(each) else labels.NOT_MADE for each in problem.products)
    yield Row([labels.amount_heading(problem, "amount"), *amounts], "total")
    if labels.has_costs(problem):
        made = [each if is_made(each) else None for each in problem.products]
        yield Row([labels.unit_cost_heading(problem), *(each and costs[each.name] for each in made)])
        yield Row([labels.cost_heading(problem), *(each and Fixed(each.demand * costs[each.name], 2) for each in made)])


def _requirements(solution: Solution) -> Iterator[Row]:
    for product in solution.problem.products:
        rows = standings(solution, product)
        for row in rows:
            values = (UNDEFINED if x is None else x for x in (row.value, row.least, row.greatest))
            cells = [product.name, row.name, row.min, row.max, *values, _margin(row), row.verdict]
            yield Row(cells, "breach" if row.broken else "", ends_page=row is rows[-1])


def _margin(row: Standing) -> float | None:
    """To the digits of the value, or a limit that binds would show a long row of zeros."""
    size = max(map(abs, row.limits), default=0.0)
    return round(row.margin, 4 - math.floor(math.log10(size))) if row.margin and size and not row.broken else row.margin


def _stock(solution: Solution) -> Iterator[Row]:
    problem, broken = solution.problem, {each.subject for each in solution.breaches if each.kind == "stock"}
    use, has_costs = labels.real_use(solution), labels.has_costs(problem)
    for name, cost, must_use, available in zip(
        problem.materials, problem.cost, problem.must_use, problem.available, strict=True
    ):
        if (used := use[name]) or must_use:
            left = available - used if name in broken or available - used > 1e-7 * used else 0.0
            figures = [cost, used, Fixed(cost * used, 2)] if has_costs else [used]
            cells = [name, *figures, must_use or None, available, left]
            yield Row([*cells, "BREACH"], "breach") if name in broken else Row([*cells, "ok"])
    total = sum(use.values())
    yield Row(["Total", "", total, Fixed(solution.cost, 2)] if has_costs else ["Total", total], "total")


def _front(result: Result) -> Iterator[Row]:
    points, point = {point.materials: point for point in result.front}, None
    for count, (bound, gap) in enumerate(zip(result.bounds, result.gaps, strict=True), 1):
        point = points.get(count, point)
        if point is None:
            yield Row([count, "impossible" if bound is None else "none found", bound])
        else:
            beside = [point.cost] * labels.has_cost_beside(result.problem)
            yield Row([count, point.value, bound, Fixed(gap, 4, True), *beside])


def _alternatives(result: Result) -> Iterator[Row]:
    for j, product in enumerate(result.problem.products):
        chosen = [point.problem.products[j] for point in result.front]
        rows = []
        for i, material in enumerate(result.problem.materials):
            shares = [point.fractions[j, i] * is_made(own) for point, own in zip(result.front, chosen, strict=True)]
            if any(shares):
                rows.append(Row([product.name, material, *(Fixed(x, 4, True) if x else None for x in shares)]))
        if product.demand_range:
            amounts = (own.demand if is_made(own) else labels.NOT_MADE for own in chosen)
            rows.append(Row([product.name, labels.amount_heading(result.problem, "amount"), *amounts], "total"))
        yield from (row._replace(ends_page=row is rows[-1]) for row in rows)
