"""Limits, breaches and explanations in words, the same in the terminal, the workbook and the page."""

from __future__ import annotations

import math
from collections.abc import Sequence

from biblend.advice.batches import Batches
from biblend.advice.conflict import Conflict, Member
from biblend.advice.limit import Limit
from biblend.base.figures import counted, listed, number
from biblend.problem.evaluate import Breach
from biblend.problem.measures import Measure
from biblend.problem.model import Problem
from biblend.problem.objective import SHOWN_AS_ZERO
from biblend.report import labels
from biblend.report.standing import UNDEFINED

_MOST_LISTED, _FEWEST_LISTED = 30, 6
_SIDES = {"min": "at least", "max": "at most"}


def limit_measure(problem: Problem, limit: Limit | Breach) -> Measure:
    subject = limit.subject or ""
    if limit.kind == "requirement":
        return labels.measure_of(
            problem, next(each for each in problem.products if each.name == limit.product), subject
        )
    if limit.kind in ("fraction", "dose", "sum"):
        return Measure(subject, "%", 0.01)
    return Measure(subject, problem.units.amount if limit.kind in ("stock", "demand") else "")


def _quantity(problem: Problem, limit: Limit | Breach, value: float, digits: int = 6) -> str:
    """In the limit's unit."""
    _, unit, size = limit_measure(problem, limit)
    figure = number(value / size if abs(value) > SHOWN_AS_ZERO else 0, digits)  # not the token of one that is not made
    return f"{figure}%" if unit == "%" else f"{figure} {unit}".rstrip()


def describe_limit(problem: Problem, limit: Limit | Breach) -> str:
    value, side = _quantity(problem, limit, limit.limit, 9), _SIDES[limit.side]
    if limit.kind == "stock":
        return f"{limit.subject}: {f'stock of {value}' if limit.side == 'max' else f'must use {value}'}"
    of_subject = f" of {limit.subject}" if limit.subject else ""
    phrase = {
        "count": f"{side} {counted(int(limit.limit), 'material')}{of_subject}",
        "dose": f"minimum dose {value}{of_subject}",
        "sum": "fractions add up to 100%",
        "demand": f"amount {side} {value}",
    }.get(limit.kind, f"{limit_measure(problem, limit).name} {side} {value}")
    return f"{limit.product}: {phrase}"


def describe_breach(problem: Problem, breach: Breach) -> str:
    if not math.isfinite(breach.value):
        return f"{describe_limit(problem, breach)}, but it is {UNDEFINED}, as its denominator is or can be 0"
    digits = next((d for d in range(6, 17) if number(breach.value, d) != number(breach.limit, d)), 17)
    return f"{describe_limit(problem, breach)}, but it comes to {_quantity(problem, breach, breach.value, digits)}"


def describe_conflicts(conflicts: Sequence[Conflict]) -> str:
    count, advice = len(conflicts[0].members), " Fewer may conflict: a longer --explain-time narrows them down."
    if len(conflicts) > 1:
        names = dict.fromkeys(m.limit.product for each in conflicts for m in each.members if m.limit.product)
        text = f"Each of {listed('product', list(names))} is impossible by itself, for these limits."
    elif count > 1 or not conflicts[0].minimal:
        text = f"These {count} limits cannot all hold{' together' if conflicts[0].minimal else ''}."
    else:
        text = "This limit cannot be met."
    return text if conflicts[0].minimal else text + advice


def _describe_give(problem: Problem, member: Member) -> str:
    """How far the limit must give, in so far as that was found."""
    limit, reachable = member.limit, member.reachable
    if member.never_enough:
        ends = "" if reachable is None else f" (this conflict ends at {_quantity(problem, limit, reachable, 9)})"
        return f"not enough alone: other limits conflict even without it{ends}"
    if reachable is None:
        return ""
    value, by = _quantity(problem, limit, reachable, 9), _quantity(problem, limit, abs(reachable - limit.limit))
    if limit_measure(problem, limit).unit == "%":
        by = f"{by[:-1]} percentage point{'s' * (by != '1%')}"
    change = f"({by} {'less' if limit.side == 'min' else 'more'})"
    if not _is_enough(member):
        return f"this conflict ends at {value} {change}, but other limits may still conflict"
    if not member.nearest:
        return f"{value} would do {change}"
    if limit.kind == "requirement":
        return f"{value} is the {'most' if limit.side == 'min' else 'least'} reachable {change}"
    return f"it must {'fall' if limit.side == 'min' else 'rise'} to {value} {change}"


def _is_enough(member: Member) -> bool:
    return member.enough or member.enough_alone


def conflict_rows(problem: Problem, conflicts: Sequence[Conflict]) -> list[tuple[str, str]]:
    """A blank row parts one conflict from the next. The limits that are enough to relax come first."""
    rows, most = [], max(_MOST_LISTED // len(conflicts), _FEWEST_LISTED)
    for members, _ in conflicts:
        rows.append(("", ""))
        for member in sorted(members, key=lambda each: (not _is_enough(each), each.never_enough))[:most]:
            rows.append((describe_limit(problem, member.limit), _describe_give(problem, member)))
        if len(members) > most:
            rows.append((f"and {len(members) - most} more, in the JSON", ""))
    return rows[1:]


def describe_rounding(batches: Batches) -> str:
    weighing, breaches = batches.weighing, batches.rounded.breaches
    verdict = f"MISS {counted(len(breaches), 'limit')}" if breaches else "meet every limit"
    if not weighing.step:
        return f"As printed, these amounts {verdict}. {describe_rounded_value(batches)}"
    own = ", ".join(f"{name}: {number(step, 9)}" for name, step in weighing.step_for.items())
    steps = labels.with_unit(f"{number(weighing.step, 9)} {batches.unit}".rstrip(), own)
    rest = " The largest amount makes up the rest of each batch, so it need not be a whole step." * bool(own)
    return f"Rounded to steps of {steps}, these amounts {verdict}.{rest} {describe_rounded_value(batches)}"


def describe_rounded_value(batches: Batches) -> str:
    """With that of the headline, wherever the two differ."""
    rounded, exact, objective = batches.rounded, batches.exact, batches.problem.objective
    if objective.is_cost:
        now, before = (labels.money(batches.problem, each.cost) for each in (rounded, exact))
    else:
        now, before = map(labels.describe_value, (rounded, exact))
    subject = "The whole demand costs" if objective.is_cost else "They come to"
    return f"{subject} {now}{f', against {before} before rounding' * (now != before)}."
