"""The worst dosing error among many materials, against the oracle's bound from the dual."""

import numpy as np
import pytest
from oracle import greatest

import biblend
from biblend.problem.kinds.worst_error import worst_error


@pytest.mark.parametrize("dosed", [False, True])
@pytest.mark.parametrize("bend", ["either way", "convex", "concave", "level"])
def test_it_reaches_the_bound_that_no_error_passes(bend, dosed):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        curved = rng.choice(9, rng.integers(2, 10), replace=False)
        square, matrix = rng.normal(size=(len(curved),) * 2), np.zeros((9, 9))
        bent = {"convex": square @ square.T, "concave": -square @ square.T}.get(bend, square + square.T)
        matrix[np.ix_(curved, curved)] = bent
        recipe = rng.dirichlet(np.ones(9)) * (rng.random(9) < 0.7)
        # With no slope at all, the error must find its own way off the saddle.
        linear = -2 * matrix @ recipe + (bend != "level") * 10 ** rng.uniform(-3, 1) * rng.normal(size=9)
        names, radius = [f"M{i}" for i in range(9)], 10 ** rng.uniform(-3, -0.5)
        problem = biblend.from_arrays(
            names, np.ones(9), properties={"model": {"quadratic": matrix}}, products={"blend": {"demand": 1}}
        )
        face = np.flatnonzero(recipe) if dosed else None
        error = worst_error(problem.properties[0].polynomial().pairs, linear + 2 * matrix @ recipe, radius, face)
        assert np.linalg.norm(error) <= radius * (1 + 1e-9)
        assert not dosed or (abs(error.sum()) < 1e-12 and not error[recipe == 0].any())
        reached = (recipe + error) @ matrix @ (recipe + error) + linear @ (recipe + error)
        assert reached == pytest.approx(greatest(matrix, linear, recipe[None], radius, dosed)[0], abs=1e-9)
