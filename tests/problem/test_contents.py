"""A table of contents is read in bulk, and must come out as if it were read term by term."""

import math

import numpy as np
import pytest

import biblend


def spec(terms, **more):
    return {
        "materials": {name: {"cost": 1} for name in "ABC"},
        "properties": {"fat": {"terms": terms, **more}},
        "products": {"P": {"demand": 1}},
    }


@pytest.mark.parametrize("terms", [{}, {"C": 2, "A": -0.5}, {"B": np.float32(1.5)}, {"A": 2**60, "B": 0, "C": 1e-300}])
def test_it_is_the_model_with_a_constant_of_zero(terms):
    plain, parsed = (biblend.from_dict(each).properties[0] for each in (spec(terms), spec(terms, constant=0)))
    assert plain.linear.tolist() == parsed.linear.tolist() == [terms.get(name, 0) for name in "ABC"]
    assert plain.constant == 0 and not plain.linear.flags.writeable


@pytest.mark.parametrize("value", [math.nan, math.inf, -1e300, 10**400, True, "3", None])
def test_a_bad_value_is_still_refused_by_its_place(value):
    with pytest.raises(biblend.InputError, match=r"properties\.fat\.terms\.B"):
        biblend.from_dict(spec({"A": 1.0, "B": value}))
