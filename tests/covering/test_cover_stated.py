"""What `cover` takes of format 2, and what it refuses."""

import formula_oracle as oracle
import numpy as np
import pytest
from benchmarks.instances import generate

import biblend

SPEC = {
    "min_dose": 0.05,
    "groups": {"dear": ["B", "C"]},
    "materials": {"A": {"cost": 1}, "B": {"cost": 3}, "C": {"cost": 2.5}},
    "properties": {
        "Ca": {"terms": {"A": 0.3, "B": 2, "C": 1}},
        "P": {"terms": {"A": 0.4, "B": 0.5, "C": 0.2}},
        "bind": {"formula": "Ca * P"},
    },
    "products": {
        "feed": {
            "demand": 10,
            "requirements": {"Ca:P": {"min": 2}, "bind": {"min": 0.3}, "cost": {"max": 2.4}},
            "fractions": {"dear": {"max": 0.8, "min_materials": 2}},
        }
    },
}


@pytest.mark.parametrize("bounds", ["lp", "vertex"])
@pytest.mark.parametrize("objective", [{"minimize": "cost"}, {"maximize": "P"}])
def test_the_ranges_hold_every_good_recipe_of_a_quadratic_formula(objective, bounds):
    spec, product = SPEC | {"objective": objective}, SPEC["products"]["feed"]
    result = biblend.cover(spec, accuracy=0.02, within=0.03, bounds=bounds, workers=0)
    recipes = oracle.feasible_recipes(spec, product, 80)
    scores, best = 10 * oracle.unit_scores(spec, product, recipes), biblend.solve(spec).best
    best = best.problem.objective.sign * best.value
    good, ranges = recipes[scores <= best + 0.03 * abs(best)], np.array(list(result.regions["feed"]["ranges"].values()))
    assert len(good) > 10 and ((ranges[:, 0] - 1e-9 <= good) & (good <= ranges[:, 1] + 1e-9)).all()
    assert ranges[:, 0].min() >= 0.05 - 1e-9 and (np.diff(ranges)[:, 0] < np.ptp(good, axis=0) + 0.15).all()


@pytest.mark.parametrize(
    ("family", "expected"),
    [("cubic", '"C1" of "P1" is cubic'), ("lab", 'objective "gloss" is curved'), ("field", '"P1" has a free total')],
)
def test_the_rest_is_refused_by_name(family, expected):
    with pytest.raises(biblend.InputError, match=expected):
        biblend.cover(generate(family, 4, 0))
