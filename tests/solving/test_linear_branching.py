"""No split of a linear problem's node may lose a solution, or give it a bound above its cost."""

import itertools
from collections import Counter

import numpy as np
from benchmarks.instances import generate
from oracle import assert_feasible
from trace_problems import around_recipes

import biblend
from biblend.solving.joint.branching import Brancher
from biblend.solving.joint.checked import CheckedLP
from biblend.solving.joint.front import Front, Node
from biblend.solving.joint.model import FractionModel

RULES = ("_by_loss", "_by_last_material", "_by_loss_in_product", "_by_dose")


def plant(seed):
    spec = generate("linear", 8, seed, products=2) | {"min_dose": [0.02, 0.1][seed % 2]}
    for product in spec["products"].values():
        product["requirements"] = dict(itertools.islice(product["requirements"].items(), 3))
    spec["products"]["P1"]["max_materials"] = 2 + seed % 3
    return spec


def cheapest_on_random_faces(problem, model, lp, rng):
    """The LP only proposes these, and the oracle vouches for each."""
    for _ in range(150):
        on = model.required | (rng.random(model.cost.shape) < 0.8) & (rng.random(len(problem.cost)) < 0.8)
        solution = lp.solve(model.floor * on, model.ceiling * on).fractions
        try:
            assert solution is not None
            assert_feasible(problem, solution, tolerance=1e-12)
        except AssertionError:
            continue
        yield solution


def holds(node, solution, count):
    used = solution > 0
    materials = used.any(axis=0)
    decided = all(used.flat[place] for place in node.on) and not any(used.flat[place] for place in node.off)
    return (
        node.fewest <= count <= node.most and decided and materials[node.inside].all() > materials[node.outside].any()
    )


def test_every_solution_stays_in_a_node_whose_bound_it_meets(monkeypatch):
    fired, held = Counter(), 0
    for name in RULES:
        rule = getattr(Brancher, name)
        monkeypatch.setattr(Brancher, name, lambda *given, rule=rule: fired.update([rule]) or rule(*given))
    for seed in range(50):
        spec = plant(seed) if seed < 25 else around_recipes(seed, bulk=6, products=2)[0]
        problem, rng = biblend.from_dict(spec), np.random.default_rng(seed)
        size, model, front = len(problem.materials), FractionModel(problem), Front(problem, 1e-4)
        lp = CheckedLP(model, 1e-4, lambda: None)
        cases = [
            (solution, count, problem.demands @ solution @ problem.cost)
            for solution in cheapest_on_random_faces(problem, model, lp, rng)
            for count in range(solution.any(axis=0).sum(), size)
        ]
        brancher, nothing = Brancher(model, lp, front), np.zeros(size, bool)
        waiting = [(Node(-np.inf, 1, size - 1, model.required.any(axis=0), nothing), cases)]
        while waiting:
            node, own = waiting.pop(rng.integers(len(waiting)))
            children = brancher.split(node)
            for solution, count, cost in own:
                bounds = [child.bound for child in children if holds(child, solution, count)]
                assert min([*bounds, front._closed[count]]) <= cost + 1e-9 * abs(cost), f"seed {seed}"
            waiting += [(child, [case for case in own if holds(child, *case[:2])]) for child in children]
            held += len(own)
    assert held > 2000
    assert len(fired) == len(RULES)
