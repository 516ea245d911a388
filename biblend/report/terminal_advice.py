"""As text: the batch sheet, why not, what the limits cost, and the check of given recipes."""

from __future__ import annotations

from collections.abc import Iterator

from biblend.advice.batches import Batches
from biblend.advice.checking import Check
from biblend.advice.explanation import stored_conflict, stored_worth
from biblend.base.figures import counted, number, paragraphs, percent, table
from biblend.problem.solution import Solution
from biblend.report import wording
from biblend.report.standing import Standing, standings
from biblend.report.terminal import stock_table, verdict
from biblend.result.model import Result


def render(result: Result, batches: Batches | None) -> str:
    """What follows the front."""
    blocks = list(_explanation(result))
    if batches:
        blocks += _batch_sheet(batches)
    return f"\n{paragraphs(blocks)}" if blocks else ""


def _explanation(result: Result) -> Iterator[list[str]]:
    if conflict := stored_conflict(result):
        lines = (f"  {limit}; {give}" if give else f"  {limit}" for limit, give in wording.conflict_rows(conflict))
        yield [f"Why not: {wording.describe_conflict(conflict)}", *lines]
    if (entries := stored_worth(result)) and result.best:
        rows = [(limit, number(change, 4), relief) for limit, change, relief in map(wording.worth_row, entries)]
        title = f"{wording.WORTH_TITLE}, with {counted(result.best.materials, 'material')}"
        yield [title, *table([wording.WORTH_HEADINGS, *rows]), f"  {wording.WORTH_NOTE}"]
    elif entries is None and "worth" in result.details:
        yield [f"{wording.WORTH_TITLE}: not found, for lack of --explain-time or of a smooth optimum nearby."]


def _batch_sheet(batches: Batches) -> Iterator[list[str]]:
    rounded = batches.rounded
    yield [f"Batch sheet, with {counted(rounded.materials, 'material')}", wording.describe_rounding(batches)]
    yield _breach_lines(rounded)
    for j, product in enumerate(rounded.problem.products):
        amounts = batches.amounts(j)
        rows = [[name, f"{amount:f}"] for name, amount in (*amounts.items(), ("total", sum(amounts.values())))]
        yield [product.name, *table([["", "amount"], *rows])]
        yield _standing_table([row for row in standings(rounded, product.name) if row.verdict])


def _breach_lines(solution: Solution) -> list[str]:
    return [f"  BREACH {wording.describe_breach(breach)}" for breach in solution.breaches]


def _standing_table(rows: list[Standing]) -> list[str]:
    lines = [
        [
            row.name,
            *map(number, (row.min, row.max, row.value)),
            " to ".join(dict.fromkeys(map(number, (row.least, row.greatest)))),
            number(row.margin, 4),
            row.verdict,
        ]
        for row in rows
    ]
    return table([["", "min", "max", "value", "worst case", "margin", ""], *lines]) if rows else []


def render_check(check: Check) -> str:
    solution, problem = check.solution, check.solution.problem
    outcome = "meet every limit" if check.passed else f"break {counted(len(solution.breaches), 'limit')}"
    blocks = [[f"{problem.name}: these recipes {outcome}", *_breach_lines(solution)]]
    for product in problem.products:
        shares = [[name, f"{number(100 * share, 9)}%"] for name, share in solution.recipes[product.name].items()]
        blocks.append([f"{product.name} (demand {number(product.demand)})", *table(shares)])
        blocks.append(_standing_table(standings(solution, product.name)))
    cost = f"Cost {number(solution.cost, 7)}, with {counted(solution.materials, 'material')}."
    return paragraphs([*blocks, stock_table([solution], ["used"]), [cost, *_savings(check)]])


def _savings(check: Check) -> Iterator[str]:
    optimum, cost = check.optimum, check.solution.cost
    if optimum is None:
        return
    if not optimum.front:
        yield verdict(optimum)
    for point in check.alternatives:
        subject = "The optimum" if optimum.is_proved(point.materials) else "The best found, not proved cheapest,"
        saving = cost - point.cost
        if abs(saving) <= optimum.gap * abs(cost):
            offer = "no saving beyond the gap"
        else:
            share = f" ({percent(abs(saving / cost))})" if cost else ""
            offer = f"a saving of {number(saving)}{share}" if saving > 0 else f"{number(-saving)}{share} more"
        yield f"{subject} with {counted(point.materials, 'material')} costs {number(point.cost, 7)}: {offer}."
