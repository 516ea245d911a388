"""As text: why not, what the limits and prices are worth, and the batch sheet."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator

from biblend.advice.batches import Batches
from biblend.advice.explanation import stored_conflicts, stored_worth
from biblend.advice.prices import NEAREST_ENTRIES
from biblend.base.figures import counted, number, paragraphs, table
from biblend.report import rates, wording
from biblend.report.grids import amount_grid
from biblend.report.standing import Standing, standings
from biblend.report.terminal import fitted
from biblend.result.model import Result

_MOST_RATES = 10
_NOTE_WIDTH = 118


def render(result: Result, batches: Batches | None, full: bool) -> str:
    """What follows the front."""
    blocks = list(_explanation(result, full))
    if batches:
        blocks += _batch_sheet(batches, full)
    if result.front and not full:
        blocks.append(
            ["--full adds the recipes for each count, all limits, rates and price ranges; so does --out DIR."]
        )
    return f"\n{paragraphs(blocks)}" if blocks else ""


def _explanation(result: Result, full: bool) -> Iterator[list[str]]:
    if conflicts := stored_conflicts(result):
        rows = wording.conflict_rows(result.problem, conflicts)
        lines = (f"  {limit}; {give}" if give else f"  {limit}".rstrip() for limit, give in rows)
        yield [f"Why not: {wording.describe_conflicts(conflicts)}", *lines]
    if "worth" in result.details and stored_worth(result) is None:
        yield [f"{rates.WORTH_TITLE}: not found, for lack of --explain-time or of a smooth optimum nearby."]
    is_long = not full and len(stored_worth(result) or ()) > _MOST_RATES
    yield _rate_lines(rates.limit_rates(result, priced_only=is_long), 4, None if full else _MOST_RATES)
    yield _rate_lines(rates.entry_prices(result, priced_only=not full), 5, None if full else NEAREST_ENTRIES)
    if full:
        yield _rate_lines(rates.price_ranges(result), 5, None)


def _rate_lines(found: rates.Rates | None, digits: int, most: int | None) -> list[str]:
    if found is None:
        return []
    rows = found.text(digits)[:most]
    title = found.title + (f" (the first {len(rows)} of {len(found.rows)})" if len(rows) < len(found.rows) else "")
    return [title, *table([found.headings, *rows]), *(f"  {line}" for line in textwrap.wrap(found.note, _NOTE_WIDTH))]


def _batch_sheet(batches: Batches, full: bool) -> Iterator[list[str]]:
    rounded = batches.rounded
    yield [f"Batch sheet, with {counted(rounded.materials, 'material')}", wording.describe_rounding(batches)]
    yield [f"  BREACH {wording.describe_breach(rounded.problem, breach)}" for breach in rounded.breaches]
    yield fitted(amount_grid(batches))
    for product in rounded.problem.products if full else ():
        if rows := [row for row in standings(rounded, product) if row.verdict]:
            yield [f"{product.name}, as weighed", *standing_table(rows)]


def standing_table(rows: list[Standing]) -> list[str]:
    lines = [
        [row.name, number(row.min), number(row.max), row.shown(), row.worst_case(), number(row.margin, 4), row.verdict]
        for row in rows
    ]
    return table([["", "min", "max", "value", "worst case", "margin", ""], *lines]) if rows else []
