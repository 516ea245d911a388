"""Fitted models as they are printed, in the scales that they are fitted in."""

import numpy as np
import pytest

import biblend


def model(materials=("A", "B", "C"), **spec):
    return biblend.from_dict(
        {"materials": {m: {"cost": 1} for m in materials}, "properties": {"y": spec}, "products": {"P": {"demand": 1}}}
    )


def value(problem, x):
    (y,), x = problem.properties, np.array(x)
    return y.constant + y.linear @ x + (0 if y.quadratic is None else x @ y.quadratic @ x)


A, B, C = 0.5, 0.3, 0.2


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        *[(term, A * B) for term in ("A:B", "A*B", "B * A", "I(A * B)", "`A`:`B`", "A(Mixture)*B(Mixture)")],
        *[(term, A * A) for term in ("I(A^2)", "A^2", "A**2", "A²", "A*A", "I(A ** 2)")],
        ("(Intercept)", 1),
        ("Intercept", 1),
        ("(A-0.3)*(B-0.2)", (A - 0.3) * (B - 0.2)),
        ("(A - .3):(C + 2e-1)", (A - 0.3) * (C + 0.2)),
        ("I((B - 0.1)^2)", (B - 0.1) ** 2),
        ("(A-0.3)*(A-0.3)", (A - 0.3) ** 2),
        ("(C-0.5)", C - 0.5),
        ("A*(B--0.5)", A * (B + 0.5)),
    ],
)
def test_spellings(term, expected):
    assert value(model(terms={term: 7}), [A, B, C]) == pytest.approx(7 * expected, rel=1e-14)


@pytest.mark.parametrize(
    "term",
    [
        "A:B:C:A",
        "I(A^4)",
        "A^2*B^2",
        "A*B^3",
        "(A*B)^2",
        "A*B*C*(A-B)",
        "log(A)",
        "I(1/A)",
        "A^0.5",
        "A^-1",
        "A*",
        "A+B",
        "",
    ],
)
def test_other_terms_are_refused_by_name(term):
    with pytest.raises(biblend.InputError) as caught:
        model(terms={term: 1})
    assert f'"{term}"' in str(caught.value)


def test_names_may_hold_signs():
    names = ("B/A", "oil (raw)", "NPK 1:2", "C-12")
    problem = model(names, terms={"B/A*NPK 1:2": 1, "oil (raw)^2": 10, "(C-12-0.1)*C-12": 100})
    for built in (problem, biblend.from_dict(biblend.to_dict(problem))):
        assert value(built, [0.1, 0.2, 0.3, 0.4]) == pytest.approx(0.03 + 0.4 + 12)


def test_a_product_that_is_also_a_name_survives_a_round_trip():
    problem = model(("A", "B", "A*B"), terms={"A*B": 1, "`A`*`B`": 10})
    assert value(biblend.from_dict(biblend.to_dict(problem)), [A, B, C]) == pytest.approx(C + 10 * A * B)


@pytest.mark.parametrize(
    ("scale", "variables"),
    [
        ({"scale": "fractions"}, lambda x: x),
        ({"scale": "percent"}, lambda x: 100 * x),
        ({"scale": "amounts", "total": 250}, lambda x: 250 * x),
        ({"scale": "pseudo", "lower": {"A": 0.1, "C": 0.3}}, lambda x: (x - [0.1, 0, 0.3]) / 0.6),
        ({"scale": "pseudo", "total": 50, "lower": {"B": 10}}, lambda x: (50 * x - [0, 10, 0]) / 40),
    ],
)
def test_scales_convert_exactly(scale, variables):
    problem = model(constant=2, terms={"A": 3, "C": -1, "A*B": 5, "C^2": 7, "(B-0.2)*(C-4)": -2}, **scale)
    for x in np.random.default_rng(1).dirichlet(np.ones(3), 10):
        a, b, c = variables(x)
        assert value(problem, x) == pytest.approx(2 + 3 * a - c + 5 * a * b + 7 * c * c - 2 * (b - 0.2) * (c - 4))


def test_pseudo_components_are_not_fractions():
    problem = model("AB", terms={"A": 10, "B": 20, "A*B": 8}, scale="pseudo", lower={"A": 0.30, "B": 0.34})
    assert value(problem, [0.66, 0.34]) == pytest.approx(10)


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ({"scale": "amounts"}, "the total is missing"),
        ({"scale": "pseudo"}, "need their lower limits"),
        ({"scale": "pseudo", "lower": {"A": 30, "B": 34}}, "add up to 64"),
        ({"lower": {"A": 0.3}}, 'lower goes with the scale "pseudo"'),
        ({"constant": 1, "terms": {"(Intercept)": 1}}, "repeats the constant"),
    ],
)
def test_incomplete_scales_are_refused(spec, expected):
    with pytest.raises(biblend.InputError, match=expected):
        model(**spec)
