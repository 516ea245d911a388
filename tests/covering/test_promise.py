"""No solution within the asked tolerance lies outside the kept cells."""

import numpy as np
import pytest
from oracle import assert_feasible, grid_front
from promise import assert_covered, kept_cells, wanted_solutions
from tiny_problems import STEPS, in_other_units, tiny

import biblend

BOUNDS = ("lp", "vertex")


def check(spec, bounds, within, steps=STEPS, **options):
    problem = biblend.from_dict(spec)
    result = biblend.cover(problem, accuracy=0.06, within=within, bounds=bounds, **options)
    solved = biblend.solve(problem, workers=0)
    assert (result.complete, result.stopped_by) == (True, "accuracy")
    assert_covered(result, wanted_solutions(problem, result, within, steps))
    for point in result.front:
        assert_feasible(problem, point.fractions)
    best = grid_front(problem, steps)
    for point in solved.front:
        best[point.materials - 1 :] = np.minimum(best[point.materials - 1 :], point.cost)
        if all(other.cost >= point.cost for other in result.front if other.materials <= point.materials):
            assert_covered(result, point.fractions)
    for bound, cost in zip(result.bounds, best, strict=True):
        assert (np.inf if bound is None else bound) <= cost + 1e-6 * abs(cost) + 1e-9
    for product in problem.products:
        for cells in result.simplices(product.name):
            assert np.linalg.norm(cells[:, :, None] - cells[:, None], axis=3).max() <= 0.06 + 1e-12
    return result


@pytest.mark.parametrize("bounds", BOUNDS)
@pytest.mark.parametrize("seed", range(24))
def test_in_this_process(seed, bounds):
    check(tiny(seed), bounds, within=(0.0, 0.02, 0.1)[seed % 3], workers=0)


@pytest.mark.parametrize("bounds", BOUNDS)
@pytest.mark.parametrize(("seed", "products"), [(0, 3), (1, 3), (2, 3), (3, 3), (4, 4), (5, 4), (6, 5)])
def test_more_than_two_products(seed, products, bounds):
    check(tiny(seed, materials=3, products=products), bounds, within=0.03, steps=6 if products == 3 else 3)


@pytest.mark.parametrize("bounds", BOUNDS)
@pytest.mark.parametrize("seed", range(100, 103))
def test_two_workers_keep_the_same_cells(client, seed, bounds):
    spec = tiny(seed, materials=4, products=2)
    remote = check(spec, bounds, within=0.03, client=client)
    local = biblend.cover(spec, accuracy=0.06, within=0.03, bounds=bounds, workers=0)
    assert kept_cells(remote) == kept_cells(local)


@pytest.mark.parametrize("bounds", BOUNDS)
@pytest.mark.parametrize("factors", [(1e-9, 1e6, 1e5), (1e9, 1e-6, 1e-7)])
def test_any_units(bounds, factors):
    check(in_other_units(tiny(7, materials=3, products=2), *factors), bounds, within=0.02)


@pytest.mark.parametrize("bounds", BOUNDS)
def test_a_materials_own_dose_holds(bounds):
    spec = {
        "min_dose": 0.05,
        "materials": {"A": {"cost": 1}, "B": {"cost": 3, "min_dose": 0.3}},
        "properties": {"protein": {"terms": {"A": 10, "B": 50}}},
        "products": {"feed": {"demand": 1, "requirements": {"protein": {"min": 11}}}},
    }
    result = biblend.cover(spec, bounds=bounds)
    assert result.best.cost == pytest.approx(1.6)
    assert result.contains("feed", {"A": 0.7, "B": 0.3})
    assert not result.contains("feed", [0.95, 0.05])
    assert result.regions["feed"]["ranges"]["B"] == [pytest.approx(0.3), 1.0]  # B alone is the best of one material
    assert result.faces("feed") == {("B",): 1, ("A", "B"): 1}
