"""A total with no max is capped inside the proof. No solution past the cap may be cheaper than the bound."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

import biblend
from biblend.solving.joint.amount_rows import AmountRows
from biblend.solving.joint.model import FractionModel

NAMES = list("ABCDE")


def field_with_a_thin_material(rng, costs_nothing=False):
    """Two nutrients to bring. The last material is so thin and cheap that the best amount is far above the usual."""
    contents, costs, needs = rng.uniform(1, 20, (2, 5)), rng.uniform(60, 160, 5), rng.uniform(100, 900, 2)
    thinning = 10 ** -rng.uniform(3, 8)
    contents[:, -1] *= thinning
    contents[1, -1] *= rng.random() < 0.5
    costs[-1] *= thinning * rng.uniform(0.05, 0.6) * (not costs_nothing)
    totals = {name: {"total_min": need} for name, need in zip("NP", needs.tolist(), strict=True)}
    problem = biblend.from_arrays(
        NAMES,
        costs,
        properties=dict(zip("NP", contents, strict=True)),
        products={"field": {"demand": {}, "requirements": totals}},
    )
    return problem, contents, costs, needs


def exact_optimum(contents, costs, needs, allowed):
    """The least cost and its amount, of all vertices: one material that brings enough, or two that bring just that."""
    (n, p), cost, (need_n, need_p) = (np.vectorize(Fraction)(part) for part in (contents, costs, needs))
    usable = np.flatnonzero(allowed).tolist()
    vertices = [{i: max(need_n / n[i], need_p / p[i])} for i in usable if p[i]]
    for i, j in combinations(usable, 2):
        across = n[i] * p[j] - n[j] * p[i]
        vertices.append({i: (need_n * p[j] - need_p * n[j]) / across, j: (need_p * n[i] - need_n * p[i]) / across})
    return min(
        (float(sum(cost[i] * amount for i, amount in vertex.items())), float(sum(vertex.values())))
        for vertex in vertices
        if min(vertex.values()) >= 0
    )


def test_no_multipliers_and_no_level_prove_more_than_the_optimum():
    """Multipliers that are right without the thin material overprice it, which only a true cap makes up for."""
    far = close = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        problem, *numbers = field_with_a_thin_material(rng)
        rows, everything = AmountRows.of_amounts(FractionModel(problem)), np.ones((1, 5), bool)
        best, amount = exact_optimum(*numbers, everything[0])
        far += amount > 1e3 * problem.usual_row_sums[0]
        for allowed in (everything & (np.arange(5) < 4), everything):
            rows.solve(~everything, allowed, None)
            multipliers = np.array(rows._highs.getSolution().row_dual) * rows._unit
            for trial in range(20):
                noise = 1 + 10 ** rng.uniform(-12, 0) * rng.normal(size=len(multipliers)) * (trial > 1)
                bound = rows._prove(multipliers * noise, everything, best * 10 ** rng.uniform(-3, 1))
                assert bound <= best * (1 + 1e-12), seed
                close += bound > 0.999 * best
    assert far > 30 and close > 60


@pytest.mark.parametrize("costs_nothing", [False, True])
def test_a_far_optimum_is_found_and_proved(costs_nothing):
    far = 0
    for seed in range(60):
        problem, *numbers = field_with_a_thin_material(np.random.default_rng(seed), costs_nothing)
        result, (best, amount) = biblend.solve(problem, workers=0), exact_optimum(*numbers, np.ones(5, bool))
        far += amount > 1e3 * problem.usual_row_sums[0]
        assert result.bounds[-1] <= best * (1 + 1e-12), seed
        assert (result.status, result.best.cost) == ("optimal", pytest.approx(best, rel=1e-4, abs=1e-9)), seed
    assert far > 30


def test_a_need_that_only_a_far_amount_meets_is_not_called_infeasible():
    for seed in range(40):
        _, contents, costs, needs = field_with_a_thin_material(np.random.default_rng(seed))
        materials = {name: {"cost": cost, "available": 1} for name, cost in zip(NAMES, costs.tolist(), strict=True)}
        del materials["E"]["available"]
        spec = {
            "materials": materials,
            "properties": {"N": {"terms": dict(zip(NAMES, contents[0].tolist(), strict=True))}},
            "products": {"field": {"demand": {}, "requirements": {"N": {"total_min": float(needs[0])}}}},
        }
        result = biblend.solve(spec, workers=0)
        assert result.status == "optimal" and result.bounds[0] <= needs[0] / contents[0, -1] * costs[-1], seed
