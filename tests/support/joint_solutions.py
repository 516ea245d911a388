"""Solutions to hold the joint search's bounds against."""

import itertools

from benchmarks.instances import generate
from oracle import assert_feasible

from biblend.solving.joint.checked import CheckedLP
from biblend.solving.joint.compiled import CompiledLP
from biblend.solving.joint.model import FractionModel
from biblend.solving.joint.relaxation import Box


def plant(seed):
    spec = generate("linear", 8, seed, products=2) | {"min_dose": [0.02, 0.1][seed % 2]}
    for product in spec["products"].values():
        product["requirements"] = dict(itertools.islice(product["requirements"].items(), 3))
    spec["products"]["P1"]["max_materials"] = 2 + seed % 3
    return spec


def cheap_solutions(problem, rng, tries=100, kept=0.85):
    """The cheapest on random faces. An LP only proposes these, and the oracle vouches for each."""
    model = FractionModel(problem)
    lp = (CheckedLP if problem.is_linear else CompiledLP)(model, 1e-4, lambda: None)
    for _ in range(tries):
        on = model.required | (rng.random(model.cost.shape) < kept) & (rng.random(len(problem.cost)) < 0.85)
        solution = lp.recipe(Box(model.least, model.ceiling * on))
        try:
            assert solution is not None
            assert_feasible(problem, solution, tolerance=1e-12 if problem.is_linear else 3e-8)
        except AssertionError:
            continue
        yield solution, problem.demands @ solution @ problem.cost
