"""What a problem's figures are called in headings, with their units where those are known."""

from __future__ import annotations

from biblend.base.figures import counted, number
from biblend.problem.amounts import is_made
from biblend.problem.evaluate import materials_of
from biblend.problem.measures import Measure
from biblend.problem.model import Problem, Product
from biblend.problem.solution import Solution

NOT_MADE = "not made"


def with_unit(heading: str, unit: str | None) -> str:
    return f"{heading} ({unit})" if unit else heading


def measure_of(problem: Problem, product: Product, name: str) -> Measure:
    """Of a property, a total or a group's share."""
    if problem.groups and any(need.share_of and need.property.name == name for need in product.requirements):
        return Measure(name, "%", 0.01)
    return problem.measures.get(name) or Measure(name)


def has_costs(problem: Problem) -> bool:
    return problem.objective.is_cost or bool(problem.cost.any())


def has_cost_beside(problem: Problem) -> bool:
    """Whether there is a cost to show beside another objective."""
    return has_costs(problem) and not problem.objective.is_cost


def amount_heading(problem: Problem, heading: str) -> str:
    return with_unit(heading, problem.units.amount)


def cost_heading(problem: Problem, heading: str = "cost") -> str:
    return with_unit(heading, problem.units.currency)


def price_heading(problem: Problem, heading: str) -> str:
    """For money per unit of amount."""
    return with_unit(heading, problem.units.price)


def unit_cost_heading(problem: Problem) -> str:
    return cost_heading(problem, f"cost per {problem.units.amount or 'unit'}")


def objective_heading(problem: Problem) -> str:
    return cost_heading(problem) if problem.objective.is_cost else problem.objective.noun


def money(problem: Problem, value: float, digits: int = 7) -> str:
    return f"{number(value, digits)} {problem.units.currency}".rstrip()


def amount_made(product: Product) -> str:
    """A free total is part of the answer, so it has all the digits with which it was judged."""
    return number(product.demand, 10 if product.demand_range else 6) if is_made(product) else NOT_MADE


def describe_amount(problem: Problem, product: Product) -> str:
    if not is_made(product):
        return NOT_MADE
    return f"{'amount' if product.demand_range else 'demand'} {number(product.demand)} {problem.units.amount}".rstrip()


def describe_value(solution: Solution) -> str:
    """The objective, and the cost if that is something else."""
    problem, cost = solution.problem, f"cost {money(solution.problem, solution.cost)}"
    if problem.objective.is_cost:
        return cost
    return f"{problem.objective.noun} {number(solution.value, 7)}{f', {cost}' if has_costs(problem) else ''}"


def describe_point(solution: Solution) -> str:
    return f"{counted(solution.materials, 'material')}: {describe_value(solution)}"


def real_use(solution: Solution) -> dict[str, float]:
    """Each material's, without the tokens of products that are not made."""
    made = materials_of(solution.fractions[[is_made(product) for product in solution.problem.products]])
    return {name: use if is_used else 0.0 for (name, use), is_used in zip(solution.use.items(), made, strict=True)}
