"""What the limits and the prices are worth, as tables that the terminal, the workbook and the page share."""

from __future__ import annotations

import math
from typing import NamedTuple

from biblend.advice.explanation import stored_prices, stored_worth
from biblend.advice.worth import Worth
from biblend.base.figures import counted, number
from biblend.problem.model import Problem
from biblend.report import labels
from biblend.report.wording import describe_limit, limit_measure
from biblend.result.model import Result

WORTH_TITLE = "What it would be worth"
_WORTH_NOTE = "These rates are local: each holds for a small relief of that one limit, with the same materials{}."
_ENTRY_NOTE = "Each is for that one price, while the recipes keep their other materials. A swap may bring it in sooner."
_RANGE_TITLE = "Prices between which these recipes stay the best with these materials"
_RANGE_NOTE = (
    "Each is for that one price, with the unused materials held out. "
    "Even within it, one of those may come in or a swap may pay, and the shares then move."
)
_CURVED_ENTRY_NOTE = " With curved limits it is local: a few shares were tried, and another may pay at a higher price."
_CURVED_RANGE_NOTE = " With curved limits it is local: quite different shares may pay sooner."
_PAID_NOTE = " Below 0, you would be paid to take it."


class Rates(NamedTuple):
    title: str
    headings: list[str]
    rows: list[list[str | float]]
    note: str

    def text(self, digits: int) -> list[list[str]]:
        return [[cell if isinstance(cell, str) else number(cell, digits) for cell in row] for row in self.rows]


def limit_rates(result: Result, priced_only: bool = False) -> Rates | None:
    """Those that are worth most come first."""
    entries = [entry for entry in stored_worth(result) or () if entry.change or not priced_only]
    if not (entries and result.best):
        return None
    problem = result.problem
    change = labels.cost_heading(problem, "cost change")
    changes = [change] if problem.objective.is_cost else [f"{problem.objective.noun} change"]
    headings = ["binding limit", *changes, *[change] * labels.has_cost_beside(problem), "for", "for 1% of the limit"]
    title = f"{WORTH_TITLE}, with {counted(result.best.materials, 'material')}"
    note = _WORTH_NOTE.format(" and any that it names" * any(entry.brings_in for entry in entries))
    return Rates(title, headings, [_worth_row(problem, entry) for entry in entries], note)


def _worth_row(problem: Problem, entry: Worth) -> list[str | float]:
    limit = entry.limit
    _, unit, size = limit_measure(problem, limit)
    unit = {"%": "percentage point", "": "unit"}.get(unit, unit)
    relief = f"1 {unit} {'more' if limit.side == 'max' else 'less'}"
    relief += f", with {', '.join(entry.brings_in)} coming in" if entry.brings_in else ""
    changes = [entry.change * size, *[entry.cost_change * size] * labels.has_cost_beside(problem)]
    return [describe_limit(problem, limit), *changes, relief, entry.per_percent]


def entry_prices(result: Result, priced_only: bool = False) -> Rates | None:
    """Those that are nearest to coming in come first."""
    problem, found = result.problem, stored_prices(result).entry_prices
    prices = dict(zip(problem.materials, problem.cost.tolist(), strict=True))

    def distance(name: str) -> float:
        return math.inf if (entry := found[name]) is None else (prices[name] - entry) / (abs(prices[name]) or 1e-100)

    rows: list[list[str | float]] = [
        [name, prices[name], *(["none found", ""] if entry is None else [entry, entry - prices[name]])]
        for name in sorted(found, key=distance)
        if (entry := found[name]) is not None or not priced_only
    ]
    headings = ["unused material", labels.price_heading(problem, "price"), "comes in below", "change"]
    note = _ENTRY_NOTE + _CURVED_ENTRY_NOTE * (not problem.is_linear) + _below_zero(rows)
    return Rates("Entry prices", headings, rows, note) if rows else None


def price_ranges(result: Result) -> Rates | None:
    problem, found = result.problem, stored_prices(result).price_ranges
    rows: list[list[str | float]] = [
        [name, price, *("any" if end is None else end for end in found[name])]
        for name, price in zip(problem.materials, problem.cost.tolist(), strict=True)
        if name in found
    ]
    headings = ["used material", labels.price_heading(problem, "price"), "lowest", "highest"]
    note = _RANGE_NOTE + _CURVED_RANGE_NOTE * (not problem.is_linear) + _below_zero(rows)
    return Rates(_RANGE_TITLE, headings, rows, note) if rows else None


def _below_zero(rows: list[list[str | float]]) -> str:
    """The third column has the lowest price."""
    return _PAID_NOTE * any(not isinstance(row[2], str) and row[2] < 0 for row in rows)
