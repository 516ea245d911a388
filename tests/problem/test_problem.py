"""Problems from TOML, dicts and arrays, and the message for each kind of bad input."""

import math
import tomllib
from pathlib import Path

import numpy as np
import pytest

import biblend
from biblend.base import limits

CONFIGS = Path(__file__).parents[2] / "configs"
GOOD = """\
min_dose = 0.05
[materials]
corn = { cost = 1, available = 80 }
soy = { cost = 3 }
[properties.protein.terms]
corn = 10
soy = 50
[products.feed]
demand = 100
requirements = { protein = { min = 20 } }
fractions = { soy = { max = 0.9 } }
"""


def refusal(path):
    with pytest.raises(biblend.InputError) as caught:
        biblend.load(path)
    message = str(caught.value)
    assert message.startswith(f"{path}: ")
    assert message.isprintable()
    return message


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("cost = 3", "cost = ", "broken TOML: Invalid value (at line 4"),
        ("min_dose", "min_doze", 'min_doze: unknown key "min_doze"; did you mean "min_dose"?'),
        ("available", "availble", 'materials.corn.availble: unknown key "availble"; did you mean "available"?'),
        ("soy = 50", "soya = 50", 'properties.protein.terms.soya: unknown material "soya"; did you mean "soy"?'),
        ("soy = 50", '"corn*soya" = 5', 'unknown material "soya"; did you mean "soy"?'),
        ("{ protein =", "{ Protein =", 'unknown property "Protein"; did you mean "protein"?'),
        ("{ soy = { max", "{ xyz = { max", 'unknown material "xyz"; expected one of "corn", "soy"'),
        ("cost = 3", 'cost = "3"', 'materials.soy.cost: expected a number, not "3"'),
        ("cost = 3", "cost = true", "materials.soy.cost: expected a number, not true"),
        ("cost = 3", "cost = nan", "materials.soy.cost: expected a finite number, not nan"),
        ("cost = 3", "cost = 1e300", "materials.soy.cost: 1e+300 is beyond the limit"),
        ("cost = 3", "cost = 1" + "0" * 400, "materials.soy.cost: a number of more than 50 digits is beyond"),
        ("cost = 3", "available = 3", "materials.soy.cost: the cost is missing"),
        ("{ cost = 3 }", "3", "materials.soy: expected a table of keys and values, not 3"),
        ("available = 80", "available = inf", "materials.corn.available: expected a finite number, not inf"),
        ("available = 80", "available = 8, must_use = 9", "must_use 9 is above available 8"),
        ("demand = 100", "demand = -1", "products.feed.demand: must be above 0, not -1"),
        ("demand = 100", "demand = 1\nmax_materials = 1.5", "max_materials: expected a whole number, not 1.5"),
        ("demand = 100", "demand = 1\nrobustness = -0.1", "products.feed.robustness: must be at least 0, not -0.1"),
        ("0.05", "-0.05", "min_dose: must be at least 0, not -0.05"),
        ("0.05", "5", "min_dose: expected a fraction from 0 to 1, not 5; for 5% write 0.05"),
        ("min = 20", "min = 20, max = 19", "products.feed.requirements.protein.min: min 20 is above max 19"),
        ("min = 20", "robust = true", "products.feed.requirements.protein: a requirement needs a min or a max"),
        ("min = 20", "min = 20, robust = 1", "robust: expected true or false, not 1"),
        ("max = 0.9", "max = 0.1, min = 0.2", "products.feed.fractions.soy.min: min 0.2 is above max 0.1"),
        ("soy = 50", '"soy^4" = 1', 'the term "soy^4" is of degree 4'),
        ("soy = 50", '"corn^2*soy*soy" = 0', 'the term "corn^2*soy*soy" is of degree 4'),
        ("min_dose = 0.05", "format = 3\nnew_key = 1", "format: format 3 is later than this biblend reads (2)"),
        ("min_dose = 0.05", 'perturbation = "dose"', 'unknown perturbation "dose"; did you mean "dosed"?'),
        ("soy = { cost", '"\\u001b[2J" = { cost', 'a name must be text on one line, not "\\x1b[2J"'),
        ("min_dose = 0.05", "name = " + "[" * 5000, "broken TOML"),
        (GOOD, "", "materials: a problem needs at least one material"),
    ],
    ids=lambda text: text[:30],
)
def test_bad_input_names_the_file_the_place_and_the_value(tmp_path, old, new, expected):
    path = tmp_path / "bad.toml"
    path.write_text(GOOD.replace(old, new))
    assert expected in refusal(path)


def test_missing_and_binary_files_are_refused(tmp_path):
    assert "cannot be read: No such file" in refusal(tmp_path / "absent.toml")
    (tmp_path / "binary.toml").write_bytes(b"a = 1\n\xff\x00")
    assert "line 2" in refusal(tmp_path / "binary.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_byte_order_marks_and_crlf_change_nothing(tmp_path, encoding):
    path = tmp_path / "problem.toml"
    path.write_bytes(GOOD.replace("\n", "\r\n").encode(encoding))
    assert biblend.to_dict(biblend.load(path)) == biblend.to_dict(biblend.from_dict(tomllib.loads(GOOD)))


def sized(materials=2, products=1, terms=None, **top):
    return top | {
        "materials": {f"M{i}": {"cost": 1} for i in range(materials)},
        "properties": {"p": {"terms": terms or {"M0": 1}}},
        "products": {
            f"P{j}": {"demand": 1, "requirements": {"p": {"min": 0, "robust": True}}} for j in range(products)
        },
    }


@pytest.mark.parametrize(
    ("spec", "key", "most"),
    [
        ({}, "materials", 10_000),
        ({}, "products", 500),
        ({"terms": {"M0*M1": 1}}, "materials", 10_000),
        ({"perturbation": "dosed", "robustness": 0.01}, "materials", 10_000),
    ],
)
def test_sizes_are_accepted_up_to_the_limit_and_refused_past_it(spec, key, most):
    assert len(getattr(biblend.from_dict(sized(**spec, **{key: most})), key)) == most
    with pytest.raises(biblend.InputError, match=f"limit (of|is) {most}"):
        biblend.from_dict(sized(**spec, **{key: most + 1}))


def test_the_materials_in_quadratic_terms_are_limited_over_all_properties():
    spec = sized(2000, terms={f"M{i}*M{i + 1}": 1 for i in range(0, 256, 2)})
    assert biblend.from_dict(spec).properties[0].pairs.matrix.shape == (256, 256)
    spec["properties"]["q"] = {"terms": {"M1*M2": 1, "M1*M1999": 1}}
    with pytest.raises(biblend.InputError, match=r'properties.q.terms."M1\*M1999": .* the limit of 256'):
        biblend.from_dict(spec)


def test_a_huge_file_is_refused(tmp_path):
    path = tmp_path / "huge.toml"
    with path.open("wb") as file:
        file.truncate(100 * limits.FILE_BYTES)
    assert "larger than the limit" in refusal(path)


def test_defaults_and_immutability():
    problem = biblend.from_dict(tomllib.loads(GOOD + '[properties.body.terms]\n"soy*corn" = 4\n"soy^2" = 1'))
    assert problem.available.tolist() == [80, math.inf]
    assert problem.properties[1].quadratic.tolist() == [[0, 2], [2, 1]]
    assert not problem.products[0].requirements[0].robust
    for array in (problem.cost, problem.products[0].high, problem.properties[1].quadratic):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


def test_the_most_specific_minimum_dose_holds():
    spec = sized(materials=3, products=3, min_dose=0.05)
    spec["materials"]["M1"]["min_dose"] = 0.001
    spec["products"]["P1"]["min_dose"] = 0.1
    spec["products"]["P2"]["fractions"] = {"M2": {"min_dose": 0}}
    problem = biblend.from_dict(spec)
    for built in (problem, biblend.from_dict(biblend.to_dict(problem))):
        doses = [product.min_dose.tolist() for product in built.products]
        assert doses == [[0.05, 0.001, 0.05], [0.1, 0.001, 0.1], [0.05, 0.001, 0]]


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.toml")), ids=lambda path: path.stem)
def test_dicts_give_the_same_problem_back(path):
    problem = biblend.load(path)
    np.testing.assert_equal(unpacked(biblend.from_dict(biblend.to_dict(problem))), unpacked(problem))


def unpacked(value):
    if isinstance(value, tuple):
        return [unpacked(item) for item in value]
    return {key: unpacked(item) for key, item in vars(value).items()} if hasattr(value, "__dict__") else value


def test_arrays_give_the_model_that_they_state():
    quadratic = np.array([[1.0, 4.0], [0.0, -2.0]])
    problem = biblend.from_arrays(
        ["a*b", "a"],
        np.array([1, 3]),
        available=[5, np.inf],
        min_dose=0.1,
        properties={"flat": [10, 50], "curved": {"quadratic": quadratic, "linear": [1, 2], "constant": 7}},
        products={"P": {"demand": np.int64(2), "min_dose": 0.2, "requirements": {"curved": {"max": np.float32(9)}}}},
    )
    flat, curved = problem.properties
    assert (flat.linear.tolist(), flat.quadratic) == ([10, 50], None)
    assert (curved.quadratic.tolist(), curved.constant) == ([[1, 2], [2, -2]], 7)
    assert problem.available.tolist() == [5, math.inf]
    assert problem.products[0].min_dose.tolist() == [0.2, 0.2]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"cost": [1, 2, 3]}, r"cost: expected shape \(2,\)"),
        ({"cost": [1, np.nan]}, "materials.B.cost: expected a finite number"),
        ({"materials": ["A", "A"]}, "distinct"),
        ({"properties": {"p": [np.nan, 1]}}, "properties.p.terms.A: expected a finite number"),
        ({"properties": {"p": {"quadratic": [1, 2]}}}, r"properties.p.quadratic: expected shape \(2, 2\)"),
    ],
)
def test_bad_arrays_are_refused(change, expected):
    with pytest.raises(biblend.InputError, match=expected):
        biblend.from_arrays(**{"materials": ["A", "B"], "cost": [1, 2], "products": {"P": {"demand": 1}}} | change)
