"""What each kind of property must agree on, and what happens to a kind that a search does not know."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pytest
from tiny_problems import tiny

import biblend
from biblend.problem.evaluate import property_ranges
from biblend.problem.kinds.linear import LinearProperty
from biblend.problem.kinds.property import Property, UnsupportedKind
from biblend.problem.kinds.sides import Tangent
from biblend.result.outcome import Controls
from biblend.solving.joint.search import solve_jointly


@dataclass(frozen=True, eq=False)
class Cube(Property):
    """The first fraction cubed, with coefficients that a careless reader would take for the whole model."""

    name: str
    linear = np.zeros(2)
    quadratic = None
    constant = 0.0
    robust_by_default = False

    @classmethod
    def ranges(cls, models, recipes, radii, dosed):
        return recipes[:, [0, 0, 0]] ** 3

    def term_size(self, recipe, limit):
        return recipe[0] ** 3 + abs(limit)

    def tangent(self, sign, recipe, radius, dosed):
        return Tangent(sign * np.array([3 * recipe[0] ** 2, 0]), None)

    def to_dict(self, materials):
        return {"terms": {f"{materials[0]}^3": 1.0}}


@pytest.fixture
def cubic():
    products = {"blend": {"demand": 1, "requirements": {"cube": {"max": 0.125}}}}
    problem = biblend.from_arrays(["A", "B"], [1, 2], properties={"cube": [0, 0]}, products=products)
    (product,), model = problem.products, Cube("cube")
    requirements = (replace(product.requirements[0], property=model),)
    return replace(problem, properties=(model,), products=(replace(product, requirements=requirements),))


def test_a_new_kind_is_judged_by_its_own_values(cubic):
    assert biblend.check(cubic, {"blend": {"A": 0.5, "B": 0.5}}).passed
    assert [breach.value for breach in biblend.check(cubic, {"blend": {"A": 1}}).solution.breaches] == [1]


@pytest.mark.parametrize(
    "call",
    [
        biblend.solve,
        lambda problem: biblend.cover(problem, bounds="vertex"),
        partial(solve_jointly, controls=Controls()),
    ],
)
def test_no_search_takes_a_new_kind_for_one_that_it_knows(cubic, call):
    assert not cubic.is_linear
    with pytest.raises(UnsupportedKind, match="'cube' is a Cube"):
        call(cubic)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("seed", range(5))
def test_sides_and_tangents_agree_with_the_values(seed, sign):
    rng = np.random.default_rng(seed)
    recipe, move = rng.dirichlet(np.ones(4)), 1e-6 * rng.normal(size=4)
    for model in biblend.from_dict(tiny(seed, materials=4)).properties:
        here, there = property_ranges([model] * 2, np.array([recipe, recipe + move]), np.full(2, 0.02), False)
        worst = 2 if sign > 0 else 1
        side = model.side(sign, 7.0, 0.02)
        bend = 0.0 if side.quadratic is None else recipe @ side.quadratic @ recipe
        assert bend + side.linear @ recipe + side.constant == pytest.approx(sign * (here[0] - 7))
        slope = model.tangent(sign, recipe, 0.02, False).slope
        assert slope @ move == pytest.approx(sign * (there[worst] - here[worst]), abs=1e-9)
        if isinstance(model, LinearProperty):
            linear, limit, _ = model.linear_side(sign, 7.0, 0.02)
            assert linear @ recipe - limit == pytest.approx(sign * (here[worst] - 7))
