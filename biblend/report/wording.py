"""Limits, breaches and explanations in words, the same in the terminal, the workbook and the page."""

from __future__ import annotations

from biblend.advice.batches import Batches
from biblend.advice.conflict import Conflict, Member
from biblend.advice.limit import Limit
from biblend.advice.worth import Worth
from biblend.base.figures import counted, number
from biblend.problem.evaluate import Breach

WORTH_TITLE = "What it would be worth"
WORTH_NOTE = "These rates are local: each holds for a small relief of that one limit, with the same materials."
WORTH_HEADINGS = ("binding limit", "cost change", "for")
_MOST_LISTED = 30
_SHARES = ("fraction", "dose", "sum")
_SIDES = {"min": "at least", "max": "at most"}


def _quantity(kind: str, value: float, digits: int = 6) -> str:
    return f"{number(100 * value, digits)}%" if kind in _SHARES else number(value, digits)


def describe_limit(limit: Limit | Breach, digits: int = 9) -> str:
    value = _quantity(limit.kind, limit.limit, digits)
    if limit.kind == "stock":
        return f"{limit.subject}: {f'stock of {value}' if limit.side == 'max' else f'must use {value}'}"
    phrase = {
        "count": f"at most {counted(int(limit.limit), 'material')}",
        "dose": f"minimum dose {value}{f' of {limit.subject}' if limit.subject else ''}",
        "sum": "fractions add up to 100%",
    }.get(limit.kind, f"{limit.subject} {_SIDES[limit.side]} {value}")
    return f"{limit.product}: {phrase}"


def describe_breach(breach: Breach) -> str:
    digits = next((d for d in range(6, 17) if number(breach.value, d) != number(breach.limit, d)), 17)
    return f"{describe_limit(breach)}, but it comes to {_quantity(breach.kind, breach.value, digits)}"


def describe_conflict(conflict: Conflict) -> str:
    count = len(conflict.members)
    if not conflict.minimal:
        return f"These {count} limits cannot all hold. Fewer may conflict: a longer --explain-time narrows them down."
    return "This limit cannot be met." if count == 1 else f"These {count} limits cannot all hold together."


def describe_give(member: Member) -> str:
    """How far the limit must give, in so far as that was found."""
    limit, reachable = member.limit, member.reachable
    if reachable is None:
        return ""
    value, by = _quantity(limit.kind, reachable, 9), _quantity(limit.kind, abs(reachable - limit.limit))
    if not member.nearest:
        text = f"{value} would do"
    elif limit.kind == "requirement":
        text = f"{value} is the {'most' if limit.side == 'min' else 'least'} reachable"
    else:
        text = f"it must {'fall' if limit.side == 'min' else 'rise'} to {value}"
    text += f" ({by} {'less' if limit.side == 'min' else 'more'})"
    return text if member.enough else f"{text}; other limits may still conflict"


def conflict_rows(conflict: Conflict) -> list[tuple[str, str]]:
    rows = [(describe_limit(member.limit), describe_give(member)) for member in conflict.members[:_MOST_LISTED]]
    unlisted = len(conflict.members) - len(rows)
    return [*rows, (f"and {unlisted} more, in the JSON", "")] if unlisted else rows


def worth_row(entry: Worth) -> tuple[str, float, str]:
    """The limit, the change in cost, and the relief that buys it."""
    limit, direction = entry.limit, "more" if entry.limit.side == "max" else "less"
    if limit.kind in _SHARES:
        return describe_limit(limit), entry.cost_change / 100, f"1 percentage point {direction}"
    return describe_limit(limit), entry.cost_change, f"1 unit {direction}"


def describe_rounding(batches: Batches) -> str:
    step, rounded = batches.weighing.step, batches.rounded
    verdict = f"MISS {counted(len(rounded.breaches), 'limit')}" if rounded.breaches else "meet every limit"
    if not step:
        return f"As printed, these amounts {verdict}. The whole demand costs {number(rounded.cost, 7)}."
    costs = f"{number(rounded.cost, 7)}, against {number(batches.exact.cost, 7)} before rounding"
    return f"Rounded to steps of {step:g}, these amounts {verdict}. The whole demand costs {costs}."
