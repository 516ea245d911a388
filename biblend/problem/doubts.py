"""What a user may not have meant, in a valid problem or in its recipes, and a line on what the problem holds."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from biblend.base.aliases import Floats
from biblend.base.fields import show
from biblend.base.figures import counted, listed
from biblend.problem.model import Problem, Product

_MOST_NAMED = 6
_BELOW = 1 - 1e-6


def describe_contents(problem: Problem) -> str:
    """So that a table that was missed shows as a count that is too low."""
    products = problem.products
    counts = (
        (len(problem.materials), "material"),
        (len(products), "product"),
        (sum(not need.share_of for product in products for need in product.requirements), "requirement"),
        (sum(map(_limited_shares, products)), "limited share"),
        (int(((problem.available < np.inf) | (problem.must_use > 0)).sum()), "limited stock"),
    )
    more = (
        (len(problem.groups), "group"),
        (len(_condition_names(problem)), "condition"),
    )
    return "Read " + ", ".join(counted(*each) for each in (*counts, *(each for each in more if each[0]))) + "."


def _condition_names(problem: Problem) -> dict[str, None]:
    return dict.fromkeys([*problem.conditions, *(name for each in problem.products for name in each.conditions)])


def _limited_shares(product: Product) -> int:
    groups = {need.share_of for need in product.requirements if need.share_of} | {
        each.name for each in product.group_counts
    }
    return int(((product.low > 0) | (product.high < 1)).sum()) + len(groups)


def _behind(problem: Problem, names: Iterable[str]) -> set[str]:
    """These names, and all that their formulas and terms rest on."""
    if not problem.as_written:
        return set(names)
    from biblend.problem.formula import names_in, parse_formula
    from biblend.problem.terms import parse_term

    found, waiting = set[str](), list(names)
    conditions = set(_condition_names(problem))
    materials = dict.fromkeys(problem.materials)
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            entry = problem.as_written.get(name, {})
            if "formula" in entry:
                waiting += (each.text for each in names_in(parse_formula(entry["formula"])))
            for text in entry.get("terms", ()) if conditions else ():
                found.update(
                    conditions.intersection(each.material for each in parse_term(text, materials, None, conditions))
                )
    return found


def _used_by(problem: Problem, products: Iterable[Product]) -> set[str]:
    names = {need.total_of or need.share_of or need.property.name for each in products for need in each.requirements}
    ratios = names - {model.name for model in problem.properties}
    names.update(half.strip() for name in ratios for half in re.split("[/:]", name))
    return _behind(problem, [*names, *([problem.aim.name] if problem.aim else [])])


def doubts_about(problem: Problem, spec: Mapping[str, Any], fitted: Collection[str]) -> Iterator[str]:
    """`spec` is what the problem was built from, and still has the terms with a coefficient of 0.

    A linear property is taken for a table of contents, unless it is among the `fitted` or has a constant or a scale.
    """
    used, known = _used_by(problem, problem.products), dict.fromkeys(problem.materials)
    conditions = _condition_names(problem)
    for name, entry in spec.get("properties", {}).items():
        terms = entry.get("terms", {})
        if name not in used or "formula" in entry or known.keys() <= terms.keys():
            continue
        if name not in fitted and set(entry) <= {"terms"} and terms.keys() <= known.keys():
            continue
        from biblend.problem.terms import parse_term

        is_curved, absent = False, dict(known)
        for term in (parse_term(text, known, None, conditions) for text in terms):
            is_curved |= len(term) > 1
            for factor in term:
                absent.pop(factor.material, None)
                absent.pop(factor.less, None)
            if not absent:  # a large model has named them all long before its end
                break
        if absent and (is_curved or name in fitted or not set(entry) <= {"terms"}):
            whom = listed("material", list(absent), _MOST_NAMED)
            yield f"the model {show(name)} has no term for {whom}; give a term of 0 if adding nothing is meant"
    counted_groups = {each.name for product in problem.products for each in product.group_counts}
    mentioned = _behind(problem, problem.as_written) | used | counted_groups
    for kind, names in (("condition", conditions), ("group", problem.groups)):
        if idle := [name for name in names if name not in mentioned]:
            yield f"nothing uses {listed(kind, idle, _MOST_NAMED)}"
    unpriced = [name for name, entry in spec["materials"].items() if "cost" not in entry]
    if 0 < len(unpriced) < len(known):
        yield f"the costs that are shown count nothing for {listed('material', unpriced, _MOST_NAMED)}"
    with_errors = [product for product in problem.products if product.robustness]
    if with_errors and not any(need.robust for product in with_errors for need in product.requirements):
        yield "robustness affects nothing, as no requirement is robust; one on a linear property is only if it says so"


def outside_the_fit(problem: Problem, solution: Floats) -> Iterator[str]:
    """A model in pseudo-components knows nothing of recipes beyond the limits that they are counted from."""
    uses = [_used_by(problem, [product]) for product in problem.products] if problem.fitted_from else []
    for name, (least, greatest) in problem.fitted_from.items():
        users = [j for j, used in enumerate(uses) if name in used]
        sides = (
            (solution[users] < _BELOW * least, "little", "min"),
            (_BELOW * solution[users] > greatest, "much", "max"),
        )
        for beyond, amount, side in sides:
            if beyond.any():
                products = [problem.products[users[j]].name for j in np.flatnonzero(beyond.any(axis=1))]
                materials = listed(
                    "material", [problem.materials[i] for i in np.flatnonzero(beyond.any(axis=0))], _MOST_NAMED
                )
                yield (
                    f"the model {show(name)} was not fitted for so {amount} of {materials} "
                    f"as in {listed('product', products, _MOST_NAMED)}; a {side} on the share would keep within it"
                )
