"""Nothing but the objective says what is best: under another one, both routes, cover and the reports follow it."""

import pytest

import biblend
from biblend.report.page import result_page
from biblend.report.terminal import render


@pytest.mark.parametrize("call", [biblend.solve, biblend.cover])
@pytest.mark.parametrize("terms", [{"B": 1}, {"B^2": 2}])
def test_a_maximised_objective_is_proved_stored_and_worded(terms, call):
    spec = {
        "materials": {"A": {"cost": 100}, "B": {"cost": 900}, "C": {"cost": 500}},
        "objective": {"maximize": "gloss"},
        "properties": {"tack": {"terms": terms}, "gloss": {"terms": {"A": 20, "B": 100, "C": 60}}},
        "products": {"paint": {"demand": 2, "requirements": {"tack": {"max": 0.5}}}},
    }
    for result in (found := call(spec, workers=0), biblend.Result.from_dict(found.to_dict())):
        assert result.status == "optimal"
        assert [point.value for point in result.front] == pytest.approx([60, 80], rel=1e-4)
        assert [point.cost for point in result.front] == pytest.approx([1000, 1400], rel=1e-3)
        assert result.bounds == pytest.approx([60, 80, 80], rel=1e-4)
        assert all(point.bound >= point.value for point in result.front)
    assert "every gloss is proved within 0.01% of the greatest possible" in render(result)
    assert "upper bound" in render(result) and "Gloss against" in result_page(result, None, ())
