"""Values, worst cases and breaches of given recipes."""

import numpy as np
import pytest
from benchmarks.instances import generate
from oracle import greatest

import biblend
from biblend.problem.evaluate import Breach, breaches, requirement_ranges


@pytest.mark.parametrize("perturbation", ["all", "dosed"])
def test_ranges_agree_with_the_oracle(perturbation):
    spec = generate("plant", 6, 0, products=3) | {"perturbation": perturbation, "robustness": 0.05}
    for limits in spec["products"]["P2"]["requirements"].values():
        limits["robust"] = True
    problem = biblend.from_dict(spec)
    rng = np.random.default_rng(0)
    solutions = rng.random((4, 3, 6)) * (rng.random((4, 3, 6)) < 0.5) + np.eye(3, 6)
    solutions /= solutions.sum(axis=2, keepdims=True)
    for j, ranges in enumerate(requirement_ranges(problem, solutions)):
        product = problem.products[j]
        for s, r in np.ndindex(ranges.shape[:2]):
            model, radius = product.requirements[r].property, product.radius(product.requirements[r])
            quadratic = np.zeros((6, 6)) if model.quadratic is None else model.quadratic
            expected = [
                sign * greatest(sign * quadratic, sign * model.linear, solutions[s, [j]], size, perturbation == "dosed")
                for sign, size in ((1, 0.0), (-1, radius), (1, radius))
            ]
            assert ranges[s, r] == pytest.approx(np.ravel(expected), abs=1e-8)


def feed(unit=1.0):
    return biblend.from_dict(
        {
            "min_dose": 0.05,
            "materials": {"A": {"cost": 1, "must_use": 3}, "B": {"cost": 3, "available": 6}, "C": {"cost": 2}},
            "properties": {"protein": {"terms": {"A": 10 * unit, "B": 50 * unit, "C": 30 * unit}}},
            "products": {
                "feed": {
                    "demand": 10,
                    "max_materials": 2,
                    "requirements": {"protein": {"min": 20 * unit}},
                    "fractions": {"C": {"max": 0.6}},
                }
            },
        }
    )


@pytest.mark.parametrize(
    ("recipe", "expected"),
    [
        ([0.75, 0.25, 0], []),
        ([0.875, 0.125, 0], [Breach("requirement", "feed", "protein", "min", 15, 20)]),
        ([0.75, 0.5, 0], [Breach("sum", "feed", None, "max", 1.25, 1)]),
        ([0.375, 0, 0.625], [Breach("fraction", "feed", "C", "max", 0.625, 0.6)]),
        (
            [0.5, 0.49, 0.01],
            [Breach("count", "feed", None, "max", 3, 2), Breach("dose", "feed", "C", "min", 0.01, 0.05)],
        ),
        ([0.25, 0.75, 0], [Breach("stock", None, "B", "max", 7.5, 6), Breach("stock", None, "A", "min", 2.5, 3)]),
    ],
)
def test_each_kind_of_breach_is_named(recipe, expected):
    assert breaches(feed(), np.array([recipe])) == expected


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_the_tolerance_does_not_depend_on_units(unit):
    assert not breaches(feed(unit), np.array([[0.75 + 5e-8, 0.25 - 5e-8, 0]]))
    assert breaches(feed(unit), np.array([[0.75 + 2e-7, 0.25 - 2e-7, 0]]))
