"""The check of given recipes as text: the verdict, what the optimum would change, and what that is worth."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import zip_longest

from biblend.advice.checking import Check
from biblend.base.figures import capital, counted, number, paragraphs, percent, signed, table
from biblend.problem.amounts import is_made
from biblend.problem.evaluate import Breach
from biblend.problem.objective import SHOWN_AS_ZERO
from biblend.problem.solution import Solution
from biblend.report import labels
from biblend.report.grids import by_material, property_grid, star_note
from biblend.report.standing import standings
from biblend.report.terminal import fitted, verdict
from biblend.report.terminal_advice import standing_table
from biblend.report.terminal_front import stock_table
from biblend.report.wording import describe_breach

_MOST_DETAIL_LINES = 45
_MOST_SLIGHT = 3


def render_check(check: Check, full: bool = False) -> str:
    solution, details = check.solution, list(_details(check))
    if not full and sum(map(len, details)) > _MOST_DETAIL_LINES:
        grid = property_grid(solution)
        notes = (
            star_note(solution, "at a limit or past it"),
            "--full prints each recipe with its margins, and the stock.",
        )
        details = [["Properties", *fitted(grid), *(f"  {note}" for note in notes if note)]] if grid else []
    value = f"{capital(labels.describe_value(solution))}, with {counted(solution.materials, 'material')}."
    return paragraphs([*_verdict(check, full), *details, *_changes(check), [value, *_offers(check)]])


def _verdict(check: Check, full: bool) -> Iterator[list[str]]:
    problem = check.solution.problem
    real = [each for each in check.breaches if each not in check.within_rounding]
    slight = [each for each in check.breaches if each in check.within_rounding]
    if real:
        outcome = f"break {counted(len(real), 'limit')}"
    else:
        outcome = "meet every limit" + (
            ", but for rounding" if slight else " within the tolerance" * bool(check.tolerated)
        )
    yield [f"{problem.name}: these recipes {outcome}", *(f"  BREACH {describe_breach(problem, each)}" for each in real)]
    by_rounding = "by no more than the rounding of the typed figures; --tolerance rounding lets that pass"
    most = None if full else _MOST_SLIGHT
    for missed, how in ((slight, by_rounding), (check.tolerated, "within the tolerance")):
        if missed:
            lines = [f"  {describe_breach(problem, each)}" for each in _widest_first(missed)[:most]]
            rest = [f"  and {len(missed) - len(lines)} more"] * (len(lines) < len(missed))
            yield [f"They miss {counted(len(missed), 'other limit' if real else 'limit')} {how}:", *lines, *rest]


def _widest_first(misses: list[Breach]) -> list[Breach]:
    """Rounding a trace to 0 may miss a limit by far."""
    return sorted(misses, key=lambda each: -abs(each.value - each.limit) / (abs(each.limit) or 1.0))


def _details(check: Check) -> Iterator[list[str]]:
    solution, problem = check.solution, check.solution.problem
    excuses = dict.fromkeys(check.within_rounding, "rounding") | dict.fromkeys(check.tolerated, "tolerated")
    # Where both sides of a limit are missed, the graver miss comes last and is the one that is named.
    misses = [*check.tolerated, *sorted(check.breaches, key=lambda each: each not in excuses)]
    for product in problem.products:
        recipe = solution.recipes[product.name] if is_made(product) else {}
        title = labels.describe_amount(problem, product)
        if recipe and labels.has_costs(problem):
            title += f", {labels.unit_cost_heading(problem)} {number(solution.unit_costs[product.name])}"
        yield [f"{product.name} ({title})", *table([[name, f"{number(100 * x, 7)}%"] for name, x in recipe.items()])]
        rows = standings(solution, product)
        said = {
            labels.measure_of(problem, product, each.subject).heading: excuses.get(each, "")
            for each in misses
            if each.kind == "requirement" and each.subject and each.product == product.name
        }
        yield standing_table([row._replace(excuse=said.get(row.name, "")) for row in rows])
    yield stock_table([solution], ["used"])


def _changes(check: Check) -> Iterator[list[str]]:
    solution, problem, best = check.solution, check.solution.problem, check.optimum and check.optimum.best
    if not (best and check.changes):
        return
    columns = [
        {
            name: text
            for name, change in recipe.items()
            if (text := _points(change, solution.recipes[product].get(name)))
        }
        for product, recipe in check.changes["recipes"].items()
    ]
    header, *rows = by_material(solution, columns)
    foot = []
    if any(product.demand_range for product in problem.products):
        foot.append(_change_row(labels.amount_heading(problem, "amount"), solution.demands, best.demands))
    if labels.has_costs(problem):
        made = {each.name for each in best.problem.products if is_made(each)} & {
            each.name for each in problem.products if is_made(each)
        }
        costs = {name: cost for name, cost in best.unit_costs.items() if name in made}
        foot.append(_change_row(labels.unit_cost_heading(problem), solution.unit_costs, costs))
    if rows or any(set(row[1:]) - {"", "-"} for row in foot):
        title = f"What the {problem.objective.superlative} recipes would change, with shares in percentage points"
        grid = [header, *rows, *[[""] * len(header)] * bool(rows and foot), *foot]
        if rows:
            uses = _uses(solution, best, [row[0] for row in rows])
            grid = [[*row, use] for row, use in zip_longest(grid, uses, fillvalue="")]
        yield [title, *fitted(grid)]


def _points(change: float, share: float | None) -> str:
    """A change too small for two decimals still counts if it is a tenth of a trace."""
    if abs(change) >= 5e-5:
        return f"{100 * change:+.2f}"
    return signed(100 * change, 2) if abs(change) > max((share or 0.0) / 10, SHOWN_AS_ZERO) else ""


def _uses(now: Solution, best: Solution, materials: list[str]) -> list[str]:
    """Two columns as one, so that a grid that is too wide is not folded between them."""
    uses = labels.real_use(now), labels.real_use(best)
    rows = [["", *(number(use[name] or None, 5) or "-" for use in uses)] for name in materials]
    return [line[2:] for line in table([["", labels.amount_heading(now.problem, "used now"), "then"], *rows], "")]


def _change_row(heading: str, before: Mapping[str, float], after: Mapping[str, float]) -> list[str]:
    changes = ((after.get(name, old) - old, old) for name, old in before.items())
    return [heading, *(signed(x, 4) if abs(x) > max(1e-4 * abs(old), SHOWN_AS_ZERO) else "-" for x, old in changes)]


def _offers(check: Check) -> Iterator[str]:
    optimum, solution, problem = check.optimum, check.solution, check.solution.problem
    if optimum is None:
        return
    if not optimum.front:
        yield verdict(optimum)
    objective = problem.objective
    is_saving = objective.is_cost and objective.sign > 0
    for point in check.alternatives:
        is_proved, gain = optimum.is_proved(point.materials), objective.sign * (solution.value - point.value)
        subject = "The optimum" if is_proved else f"The best found, not proved {objective.superlative},"
        share = f" ({percent(abs(gain / solution.value))})" if abs(solution.value) > SHOWN_AS_ZERO else ""
        if abs(gain) <= optimum.gap * abs(solution.value):
            offer = f"no {'saving' if is_saving else 'gain'} beyond the gap"
        elif is_saving and gain > 0:
            offer = f"a saving of {number(gain)}{share}"
        else:
            more = f"{number(abs(gain))}{share} {'more' if point.value > solution.value else 'less'}"
            offer = more if objective.is_cost else f"{more} {objective.noun}"
        value = (
            f"costs {labels.money(problem, point.cost)}" if objective.is_cost else f"has {labels.describe_value(point)}"
        )
        yield f"{subject} with {counted(point.materials, 'material')} {value}: {offer}."
