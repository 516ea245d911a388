"""The worst dosing error against sampling and against the dual of the trust-region problem."""

import numpy as np
import pytest

from biblend.numerics.dosing import worst_ranges


def admissible_basis(x, dosed):
    if not dosed:
        return np.eye(len(x))
    on_face = np.eye(len(x))[:, x > 0]
    values, vectors = np.linalg.eigh(on_face @ (np.eye(on_face.shape[1]) - 1 / on_face.shape[1]) @ on_face.T)
    return vectors[:, values > 0.5]


def greatest_by_duality(quadratic, linear, x, radius, dosed):
    """The least upper bound over the multiplier, which equals the maximum and needs no hard case."""
    basis = admissible_basis(x, dosed)
    value = x @ quadratic @ x + linear @ x
    if basis.shape[1] == 0:
        return value
    curvature, axes = np.linalg.eigh(basis.T @ quadratic @ basis)
    pull = axes.T @ basis.T @ (quadratic @ x + linear / 2)
    floor = max(curvature[-1], 0)

    def upper(shift):
        return value + (floor + shift) * radius**2 + (pull**2 / (floor - curvature + shift)).sum()

    low, high = 1e-14, np.linalg.norm(pull) / radius + 1
    for _ in range(90):
        third = (high - low) / 3
        low, high = (low, high - third) if upper(low + third) < upper(high - third) else (low + third, high)
    return upper(low)


@pytest.mark.parametrize("dosed", [False, True])
@pytest.mark.parametrize("kind", ["general", "hard", "nearly hard", "flat", "concave"])
def test_worst_range_is_exact(dosed, kind):
    rng = np.random.default_rng(len(kind))
    for _ in range(40):
        n = rng.integers(2, 9)
        x = rng.dirichlet(np.ones(n)) * (rng.random(n) < 0.8)
        x[0] += max(1 - x.sum(), 0)
        quadratic = rng.normal(size=(n, n))
        quadratic = -quadratic @ quadratic.T if kind == "concave" else quadratic + quadratic.T
        radius, gradient = rng.choice([0.001, 0.05, 0.5]), rng.normal(size=n)
        basis = admissible_basis(x, dosed)
        if "hard" in kind and basis.size:
            top = basis @ np.linalg.eigh(basis.T @ quadratic @ basis)[1][:, -1]
            gradient = 0.1 * radius * (gradient - top * (top @ gradient)) + (1e-9 * top if kind != "hard" else 0)
        linear = gradient * {"flat": 0, "concave": 0.01}.get(kind, 1) - 2 * quadratic @ x
        value, least, greatest = worst_ranges(
            quadratic[None], linear[None], np.zeros(1), x[None], np.array([radius]), dosed
        )[0]
        assert value == pytest.approx(x @ quadratic @ x + linear @ x, abs=1e-12)
        assert greatest == pytest.approx(greatest_by_duality(quadratic, linear, x, radius, dosed), abs=1e-10)
        assert -least == pytest.approx(greatest_by_duality(-quadratic, -linear, x, radius, dosed), abs=1e-10)
        if basis.size:
            errors = rng.normal(size=(200, basis.shape[1]))
            points = x + radius * errors / np.linalg.norm(errors, axis=1, keepdims=True) @ basis.T
            sampled = np.einsum("pi,ij,pj->p", points, quadratic, points) + points @ linear
            assert least - 1e-10 <= sampled.min() and sampled.max() <= greatest + 1e-10
