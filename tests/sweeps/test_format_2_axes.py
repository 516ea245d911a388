"""What a sweep can vary in a problem of format 2."""

import re

import pytest
from feed import feed

import biblend
from biblend.sweeps.plan import read_plan

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LABORATORY = feed(
    min_dose=0.01,
    objective={"maximize": "gloss"},
    conditions={"heat": 180, "method": 1},
    groups={"both": ("A", "B")},
    properties={
        "Ca": {"terms": {"A": 1, "B": 2}},
        "P": {"terms": {"A": 3, "B": 1}},
        "gloss": {"terms": {"A*B*(A-B)": 1, "B*A^2": 2, "A*heat": 3}},
        "twice": {"formula": "2 * Ca"},
    },
    products={
        "feed": {
            "demand": 1,
            "conditions": {"method": 2},
            "requirements": {"Ca:P": {"min": 0.5, "max": 1}, "cost": {"max": 2}},
        }
    },
)
FIELD = feed(products={"feed": {"demand": {"max": 9}, "requirements": {"protein": {"total_min": 160}}}})


def value_at(plan, path):
    value = biblend.to_dict(plan.instance(0)[0])
    for key in path.split("."):
        value = value[key]
    return value


@pytest.mark.parametrize(
    ("problem", "axis", "value", "place"),
    [
        (LABORATORY, "conditions.Heat", 200, "conditions.heat"),
        (LABORATORY, "products.feed.conditions.heat", 200, None),
        (LABORATORY, "products.feed.conditions.method", 3, None),
        (LABORATORY, "products.feed.requirements.cost.max", 2.5, None),
        (LABORATORY, "products.feed.requirements.ca:p.max", 0.8, "products.feed.requirements.Ca:P.max"),
        (LABORATORY, "products.feed.requirements.P/Ca.min", 1.5, None),
        (LABORATORY, "products.feed.fractions.both.max", 0.5, None),
        (LABORATORY, "products.feed.fractions.both.min_materials", 2, None),
        (LABORATORY, "properties.gloss.terms.A*B*(-)", 7, "properties.gloss.terms.A*B*(A-B)"),
        (LABORATORY, "properties.gloss.terms.A:A:B", 7, "properties.gloss.terms.B*A^2"),
        (LABORATORY, "properties.gloss.terms.heat:A", 7, "properties.gloss.terms.A*heat"),
        (LABORATORY, "properties.twice.formula", "3 * Ca", None),
        (LABORATORY, "objective.maximize", "Ca", None),
        (FIELD, "products.feed.demand.min", 2, None),
        (FIELD, "products.feed.demand", 5, None),
        (FIELD, "products.feed.requirements.protein.total_max", 200, None),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_axis_and_a_scenario_set_their_value(tmp_path, problem, axis, value, place):
    (tmp_path / "cases.csv").write_text(f"Cases\n{axis}\n{value}")
    nested = [value]
    for key in reversed(axis.split(".")):
        nested = {key: nested}
    for sweep in ({"axes": {axis: [value]}}, {"axes": nested}, {"scenarios": tmp_path / "cases.csv"}):
        assert value_at(read_plan({"problem": problem, **sweep}), place or axis) == value


@pytest.mark.parametrize(
    ("problem", "axes", "expected"),
    [
        (LABORATORY, ["conditions.haet"], 'did you mean "heat"'),
        (LABORATORY, ["conditions.method"], 'every product has its own "method"'),
        (LABORATORY, ["products.feed.requirements.Ca:K.min"], 'unknown property "Ca:K"'),
        (LABORATORY, ["properties.gloss.terms.B*A*(B-A)"], 'with the other sign, as "A*B*(A-B)"'),
        (LABORATORY, ["products.feed.demand.max"], 'the demand of "feed" is fixed'),
        (FIELD, ["products.feed.demand", "products.feed.demand.max"], "but not both"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_axis_that_cannot_be_meant_is_refused(problem, axes, expected):
    with pytest.raises(biblend.InputError, match=re.escape(expected)):
        read_plan({"problem": problem, "axes": {axis: [1] for axis in axes}})


@pytest.mark.parametrize(
    ("problem", "axis", "value"),
    [
        (LABORATORY, "products.feed.requirements.cost.max", 3.2),
        (LABORATORY, "products.feed.requirements.Ca:P.max", 0.6),
        (LABORATORY, "products.feed.fractions.both.max", 0.6),
        (FIELD, "products.feed.demand.max", 14.4),
        (FIELD, "products.feed.requirements.protein.total_min", 256),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_percentage_changes_an_amount_and_is_a_share_elsewhere(tmp_path, problem, axis, value):
    (tmp_path / "cases.csv").write_text(f"{axis}\n60%")
    assert value_at(read_plan({"problem": problem, "scenarios": tmp_path / "cases.csv"}), axis) == value


def test_a_condition_is_no_percentage(tmp_path):
    (tmp_path / "cases.csv").write_text("conditions.heat\n10%")
    with pytest.raises(biblend.InputError, match=r"cell A2: conditions\.heat: a percentage may be"):
        read_plan({"problem": LABORATORY, "scenarios": tmp_path / "cases.csv"})
