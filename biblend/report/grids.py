"""The answer at a glance, as rows of text with a column for each product."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from decimal import ROUND_HALF_UP, Decimal, localcontext

from biblend.advice.batches import Batches
from biblend.advice.weighing import decimal
from biblend.base.figures import number
from biblend.problem.amounts import is_made
from biblend.problem.solution import Solution
from biblend.report import labels
from biblend.report.standing import standings

AT_LIMIT_NOTE = "* at a limit"

Grid = list[list[str]]


def by_material(solution: Solution, columns: Sequence[Mapping[str, str]], corner: str = "") -> Grid:
    """With its headings, and a row for each material that any column has."""
    problem = solution.problem
    names = [name for name in problem.materials if any(name in column for column in columns)]
    rows = [[name, *(column.get(name, "-") for column in columns)] for name in names]
    return [[corner, *(product.name for product in problem.products)], *rows]


def recipe_grid(batches: Batches, solution: Solution) -> tuple[Grid, Grid]:
    """The shares, and below them the amounts and costs of `solution`. A last column has each material's use."""
    problem, use = solution.problem, labels.real_use(solution)
    shares = (batches.percentages(j) for j in range(len(problem.products)))
    header, *rows = by_material(solution, [{name: f"{x:f}%" for name, x in each.items()} for each in shares])
    header.append(labels.amount_heading(problem, "used"))
    for row in rows:
        row.append(number(use[row[0]]))
    made = [is_made(product) for product in problem.products]
    amounts = [number(x) if is_on else labels.NOT_MADE for x, is_on in zip(problem.demands, made, strict=True)]
    foot = [[labels.amount_heading(problem, "amount"), *amounts, number(sum(use.values()))]]
    if labels.has_costs(problem):
        costs = [number(x) if is_on else "" for x, is_on in zip(solution.unit_costs.values(), made, strict=True)]
        foot.append([labels.unit_cost_heading(problem), *costs, ""])
    return [header, *rows], foot


def used_up(solution: Solution) -> str:
    stock = zip(solution.use.items(), solution.problem.available.tolist(), strict=True)
    names = [name for (name, use), available in stock if use >= (1 - 1e-5) * available > 0]
    return f"All the stock is used of {', '.join(names)}." if names else ""


def amount_grid(batches: Batches) -> Grid:
    """What goes into one batch."""
    amounts = [batches.amounts(j) for j in range(len(batches.problem.products))]
    columns = [{name: shown_amount(batches, j, x) for name, x in each.items()} for j, each in enumerate(amounts)]
    totals = (
        shown_amount(batches, j, sum(each.values(), Decimal())) if each else labels.NOT_MADE
        for j, each in enumerate(amounts)
    )
    return [*by_material(batches.rounded, columns, batches.unit), ["total", *totals]]


def shown_amount(batches: Batches, j: int, amount: Decimal) -> str:
    """To the decimals of the finest step, so that the points line up, or else of one part of the batch."""
    weighing = batches.weighing
    if weighing.step:
        steps = map(decimal, (weighing.step, *weighing.step_for.values()))
        decimals = max(len(f"{each:f}".partition(".")[2]) for each in (amount, *steps))
    else:
        part = weighing.batch_of(batches.problem, batches.problem.products[j]) / batches.parts[j]
        decimals = max(-part.adjusted() - (part.as_tuple().digits[0] > 2), 0)
    with localcontext(rounding=ROUND_HALF_UP):  # as a spreadsheet shows the same number
        return f"{amount:.{decimals}f}"


def property_grid(solution: Solution) -> Grid:
    """Every property's value, limited or not, with a star where it or its worst case is at a limit."""
    products = solution.problem.products
    columns = [
        {row.name: row.shown(5) + ("*" if row.binds else " ") for row in standings(solution, product)}
        for product in products
    ]
    names = dict.fromkeys(name for column in columns for name in column)
    rows = [[name, *(column.get(name, "") for column in columns)] for name in names]
    return [["", *(f"{product.name} " for product in products)], *rows] if rows else []
