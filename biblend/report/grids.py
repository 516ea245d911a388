"""The answer at a glance, as rows of text with a column for each product."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from biblend.advice.batches import Batches
from biblend.advice.rounded import Shares
from biblend.base.figures import number
from biblend.problem.amounts import is_made
from biblend.problem.solution import Solution
from biblend.report import labels
from biblend.report.standing import standings

Grid = list[list[str]]


def by_material(solution: Solution, columns: Sequence[Mapping[str, str]], corner: str = "") -> Grid:
    """With its headings, and a row for each material that any column has."""
    problem = solution.problem
    names = [name for name in problem.materials if any(name in column for column in columns)]
    rows = [[name, *(column.get(name, "-") for column in columns)] for name in names]
    return [[corner, *(product.name for product in problem.products)], *rows]


def recipe_grid(printed: Shares) -> tuple[Grid, Grid]:
    """The shares, and below them the amounts and costs. A last column has each material's use."""
    # A free total is printed as it was rounded with its recipe.
    solution = printed.rounded if any(each.demand_range for each in printed.exact.problem.products) else printed.exact
    problem, use = solution.problem, labels.real_use(solution)
    shares = (printed.of(j) for j in range(len(problem.products)))
    header, *rows = by_material(solution, [{name: f"{x:f}%" for name, x in each.items()} for each in shares])
    header.append(labels.amount_heading(problem, "used"))
    for row in rows:
        row.append(number(use[row[0]]))
    made = [is_made(product) for product in problem.products]
    amounts = [labels.amount_made(product) for product in problem.products]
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
    columns = [{name: f"{x:f}" for name, x in each.items()} for each in amounts]
    totals = (f"{sum(each.values()):f}" if each else labels.NOT_MADE for each in amounts)
    return [*by_material(batches.rounded, columns, batches.unit), ["total", *totals]]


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


def star_note(solution: Solution, meaning: str = "at a limit") -> str:
    """For the grid of properties, if it has a star. A value may look clear of a limit that its worst case is at."""
    rows = [row for product in solution.problem.products for row in standings(solution, product) if row.binds]
    robust = dict.fromkeys(row.name for row in rows if row.least != row.greatest)
    worst = f"; for {', '.join(robust)}, that is the worst case under dosing errors" * bool(robust)
    return f"* {meaning}{worst}" if rows else ""
