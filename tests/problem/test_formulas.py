"""Formulas, groups, conditions, cubic terms, objectives and free totals: what they mean, and what is refused."""

import json
import pickle
import random
import re
from itertools import pairwise

import formula_oracle
import numpy as np
import pytest
from benchmarks import stated

import biblend
from biblend.problem.formula import FormulaError, names_in, parse_formula
from biblend.problem.solution import Solution
from biblend.problem.terms import parse_term, spell_term


def ration(formula="Ca / P", **changes):
    product = {"demand": 10, "requirements": {"F": {"min": 1}}} | changes.pop("product", {})
    properties = {
        "Ca": {"terms": {"A": 0.3, "B": 2, "C": 1}},
        "P": {"terms": {"A": 0.2, "B": 0.5}},
        "charge": {"terms": {"A": -1, "B": 3, "C": 1}},
        "F": {"formula": formula},
    }
    return {
        "materials": {"A": {"cost": 1}, "B": {"cost": 3}, "C": {"cost": 2}},
        "properties": properties | changes.pop("properties", {}),
        "products": {"feed": product},
    } | changes


def entry(spec, recipe, name="F"):
    return Solution(biblend.from_dict(spec), np.array([recipe], float)).properties["feed"][name]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("Ca / P", 0.95 / 0.25),
        ("-Ca^2 + 2^3^2 / 512", 1 - 0.95**2),
        ("1 - A - B", 0.2),
        ("8 / 4 / 2 * Ca ** 2", 0.95**2),
        ("Ca² \u00d7 P \u2212 1e-1", 0.95**2 * 0.25 - 0.1),
        ("Ca^-1", 1 / 0.95),
        ("100 * cost / (Ca + P)", 180 / 1.2),
        ("`Ca` * property.P * material.A", 0.95 * 0.25 * 0.5),
        ("heat^0.5 * A + pair / heat", 1.2),
        ("(Ca / P) * (A / P) * P", 0.95 * 0.5 / 0.25),
    ],
)
def test_a_formula_has_the_value_of_its_arithmetic(formula, expected):
    spec = ration(formula, conditions={"heat": 4}, groups={"pair": ["A", "B"]})
    assert entry(spec, [0.5, 0.3, 0.2])["value"] == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("formula", ["Ca / P", "(Ca / P) / (A / P + 1)", "Ca / P + A / P - 2", "cost / (2 * Ca + 1)"])
def test_ratios_of_linear_properties_stay_linear_and_are_not_robust_unasked(formula):
    problem = biblend.from_dict(ration(formula, robustness=0.01))
    assert problem.is_linear and not problem.products[0].requirements[0].robust
    assert biblend.from_dict(ration(f"Ca * A + {formula}")).products[0].requirements[0].robust


def test_a_product_of_nutrients_stays_one_term_among_more_materials_than_pairs_may_have():
    rng, names = np.random.default_rng(0), [f"M{i}" for i in range(400)]
    contents = {name: rng.uniform(1, 9, 400) for name in ("fat", "starch")}
    products = {"feed": {"demand": 1, "requirements": {"F": {"min": 60, "robust": False}}}}
    problem = biblend.from_arrays(
        names, rng.uniform(1, 2, 400), properties=contents | {"F": "fat * starch"}, products=products
    )
    assert problem.properties[-1].polynomial().pairs.matrix.shape == (2, 2)
    result = biblend.solve(problem, counts="cheapest")
    assert (
        result.status == "optimal" and np.prod([result.best.fractions @ each for each in contents.values()]) > 60 - 1e-5
    )


@pytest.mark.parametrize("key", ["Ca:P", "Ca/P", "Ca : P"])
def test_a_requirement_may_spell_a_ratio_and_a_material_just_on_it_passes(key):
    spec = ration(product={"requirements": {key: {"min": 1.5, "max": 1.5}}})
    assert biblend.solve(spec).best.recipes == {"feed": {"A": 1.0}}
    assert entry(spec, [1, 0, 0], key)["value"] == pytest.approx(1.5)


def test_a_ratio_is_undefined_where_its_denominator_is_0_and_its_limit_still_has_a_meaning():
    assert entry(ration(), [0, 0, 1]) == {"value": None, "range": [None, None], "min": 1}
    assert biblend.check(ration(), {"feed": {"C": 1}}).passed
    check = biblend.check(ration(product={"requirements": {"F": {"max": 9}}}), {"feed": {"C": 1}})
    assert json.loads(json.dumps(check.to_dict(), allow_nan=False))["breaches"][0]["value"] is None


@pytest.mark.parametrize("formula", ["(density - 10000)^3", "off^3", "(density - water)^3"])
def test_a_centred_formula_is_met_as_closely_as_its_own_size_asks(formula):
    models = {"density": {"terms": {"A": 9995, "B": 10005, "C": 9995}}, "off": {"formula": "density - 10000"}}
    models["water"] = {"terms": dict.fromkeys("ABC", 10000)}
    best = biblend.solve(ration(formula, properties=models, product={"requirements": {"F": {"min": -1}}})).best
    assert best.recipes["feed"]["B"] == pytest.approx(0.4, rel=2e-4)


def test_a_products_own_condition_wins():
    spec = ration(
        "1", conditions={"heat": 2}, properties={"F": {"terms": {"A*B*C*(heat-1)^2": 1, "heat": 1}, "scale": "percent"}}
    )
    assert entry(spec, [0.5, 0.3, 0.2])["value"] == pytest.approx(50 * 30 * 20 + 2)
    spec["products"]["feed"]["conditions"] = {"heat": 4}
    assert entry(spec, [0.5, 0.3, 0.2])["value"] == pytest.approx(50 * 30 * 20 * 9 + 4)


@pytest.mark.parametrize(
    "text", ["A*B*(A-B)", "A:B:I(A-B)", "I(A*B*(A - B))", "A*B*(-)", "cubic(A, B)", "`A`*`B`*(`A`-`B`)"]
)
def test_a_full_cubic_term_is_read_as_each_program_prints_it(text):
    assert entry(ration(properties={"F": {"terms": {text: 1}}}), [0.5, 0.3, 0.2])["value"] == pytest.approx(0.03)
    assert spell_term(parse_term(text, ["A", "B"]), ["A", "B"]) == "A*B*(A-B)"


@pytest.mark.parametrize(
    ("scale", "variables"),
    [
        ({"scale": "amounts", "total": 20}, [10, 6, 4]),
        ({"scale": "pseudo", "lower": {"A": 0.3, "B": 0.2}}, [0.4, 0.2, 0.4]),
        ({"scale": "pseudo", "upper": {"A": 0.6, "B": 0.6, "C": 0.3}}, [0.2, 0.6, 0.2]),
        ({"scale": "pseudo", "total": 100, "upper": {"A": 60, "B": 60, "C": 30}}, [0.2, 0.6, 0.2]),
    ],
)
def test_cubic_terms_are_in_the_models_scale(scale, variables):
    model, (a, b, c) = {"terms": {"A": 1, "A*B*C": 2, "A^2*B": 3, "B*C*(B-C)": 5, "C^3": 7}} | scale, variables
    expected = a + 2 * a * b * c + 3 * a * a * b + 5 * b * c * (b - c) + 7 * c**3
    assert entry(ration(properties={"F": model}), [0.5, 0.3, 0.2])["value"] == pytest.approx(expected)


@pytest.mark.parametrize("perturbation", ["all", "dosed"])
@pytest.mark.parametrize(
    "formula", ["Ca * P * charge - 9 * A * B * (A - C)", "Ca^2 - A * P", "Ca / (P + 1)", "Ca * A * B / (1 + P^2)"]
)
def test_the_worst_case_holds_every_dosing_error_and_little_more(formula, perturbation):
    rng, radius = np.random.default_rng(0), 0.03
    spec = ration(
        formula,
        robustness=radius,
        perturbation=perturbation,
        product={"requirements": {"F": {"min": 0, "robust": True}}},
    )
    for recipe in (*rng.dirichlet(np.ones(3), 4), np.array([0.4, 0, 0.6])):
        errors = rng.normal(size=(20000, 3))
        if perturbation == "dosed":
            errors = (errors - errors[:, recipe > 0].mean(axis=1, keepdims=True)) * (recipe > 0)
        errors *= radius * np.minimum(2 * rng.random((20000, 1)), 1) / np.linalg.norm(errors, axis=1, keepdims=True)
        values = formula_oracle.evaluate(spec, {}, formula, recipe + errors)
        values, (least, greatest) = values.top / values.bottom, entry(spec, recipe)["range"]
        assert least - 1e-12 <= values.min() and values.max() <= greatest + 1e-12
        assert greatest - least <= 1.01 * np.ptp(values) + 30 * radius**3


@pytest.mark.parametrize("seed", range(12))
def test_a_problem_comes_back_from_its_dicts_and_its_result_from_json(seed):
    rng = np.random.default_rng(seed)
    spec = stated.field(rng, 4) if seed % 3 == 0 else stated.mixed(rng, 4, robustness=0.01 * (seed % 2))
    written = json.loads(json.dumps(biblend.to_dict(biblend.from_dict(spec))))
    assert written["format"] == 2 and biblend.to_dict(pickle.loads(pickle.dumps(biblend.from_dict(written)))) == written
    stored = biblend.solve(spec).to_dict()
    again = biblend.Result.from_dict(json.loads(json.dumps(stored))).to_dict()
    assert (again["format"], again["status"], again["problem"]) == (2, stored["status"], written)
    for first, second in zip(stored["front"], again["front"], strict=True):
        assert first["demands"] == pytest.approx(second["demands"])
        assert first.get("objective", first["cost"]) == pytest.approx(second.get("objective", second["cost"]))


def test_the_lowest_format_that_holds_a_problem_is_written():
    spec = ration(properties={"F": {"terms": {"A*B": 1}}}, format=2)
    assert biblend.to_dict(biblend.from_dict(spec))["format"] == 1
    spec["products"]["feed"]["requirements"]["cost"] = {"max": 2}
    assert biblend.to_dict(biblend.from_dict(spec))["format"] == 2


def test_a_property_called_cost_wins_and_no_cost_is_needed_where_nothing_uses_it():
    spec = ration("cost + 1", properties={"cost": {"terms": {"A": 7, "B": 9}}}, objective={"maximize": "cost"})
    spec["materials"] = {name: {} for name in "ABC"}
    point = biblend.solve(spec).to_dict()["front"][-1]
    assert (point["objective"], point["cost"], point["properties"]["feed"]["F"]["value"]) == (9, 0, 10)


FREE = {"demand": {"max": 5}}
CHAIN = {f"F{a}": {"formula": f"F{b} + 1"} for a, b in pairwise(["", *range(50)])} | {"F49": {"formula": "A"}}
GROUP = {"groups": {"G": ["A", "B"]}}


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        (
            ration("G", properties={"G": {"formula": "2 * F"}}),
            'F.formula: formulas go in a circle: "F" uses "G" uses "F"',
        ),
        (ration("Caa / P"), 'F.formula: unknown name "Caa"; did you mean "Ca"?'),
        (ration("A", properties={"A": {"terms": {"A": 1}}}), "write material.A or property.A"),
        (ration("material.Ca"), 'unknown material "Ca"'),
        (ration("Ca^2 * P^2"), "F.formula: multiplied out, it reaches degree 4"),
        (ration("1 / Ca / P / A / B"), "it reaches degree 4"),
        (ration("Ca^1e9"), "it reaches degree 1e+09"),
        (ration("Ca^0.5"), "must be a whole number"),
        (ration("2^Ca"), "a power must be a number"),
        (ration("9^9^9"), "beyond the limit of 1e+50"),
        (ration("(-1)^0.5"), "is no number"),
        (ration("Ca / (2 - 2)"), "divides by 0"),
        (ration("log(Ca)"), 'F.formula: "log" is used as a function'),
        (ration("__import__('os')"), "is used as a function"),
        (ration("1,5 * Ca"), "write decimals with a point"),
        (ration("crude protein"), "put a name with spaces or signs in `backticks`"),
        (ration("(Ca + P"), "ends where a closing bracket should follow"),
        (ration("(" * 41 + "A" + ")" * 41), "nested deeper than the limit of 40"),
        (ration("A + " * 5001 + "A"), "more than the limit of 20000"),
        (ration(properties=CHAIN), "use each other deeper than the limit of 40"),
        (ration(properties={"F": {"formula": "A", "constant": 1}}), "F.constant: a property has a formula or terms"),
        (ration("46-0-0 + Ca", groups={"46-0-0": ["A"]}), "write `46-0-0`, and the number with spaces"),
        (ration("Ca / Y", properties={"Y": {"terms": {"A": -1, "B": 1e10}}}), "can be negative"),
        (
            ration(product={"demand": {}}, materials={"A": {"cost": -1}, "B": {"cost": 1e10}, "C": {"cost": 1}}),
            "unbounded",
        ),
        (ration("Ca / charge"), 'requirements.F: the denominator of "F" can be negative'),
        (ration("Ca / (P * charge)"), "negative within this product's linear limits"),
        (ration("Ca / (P^2 - A)"), "negative within this product's linear limits"),
        (ration("Ca * P", product=FREE), 'requirements.F: "feed" has a free total, which is for linear problems'),
        (ration(product=FREE, objective={"maximize": "Ca"}), "objective.maximize: "),
        (ration(product=FREE | {"requirements": {"F": {"total_min": 1}}}), "an amount times the ratio"),
        (
            ration(product={"demand": {}}, materials={"A": {"cost": -1}, "B": {"cost": 1}, "C": {"cost": 1}}),
            "feed.demand: the cost is unbounded",
        ),
        (ration(product={"demand": {"min": 3, "max": 2}}), "min 3 is above max 2"),
        (ration(objective={"maximize": "F"}), "an objective must be a polynomial"),
        (ration(objective={"maximise": "Ca"}), 'did you mean "maximize"?'),
        (ration(objective={"maximize": "Ca", "minimize": "P"}), "there can be one objective"),
        (
            ration("cost", objective={"maximize": "Ca"}, materials={name: {} for name in "ABC"}),
            "A.cost: the cost is missing",
        ),
        (ration(groups={"G": ["A", "D"]}), 'groups.G.2: unknown material "D"'),
        (ration(groups={"A": ["B"]}), "is a material already"),
        (ration(**GROUP, product={"requirements": {"G": {"min": 0.1}}}), "go under fractions"),
        (ration(**GROUP, product={"fractions": {"G": {"min_materials": 1}}}), '"A" has no minimum dose'),
        (ration(**GROUP, product={"fractions": {"G": {"min_materials": 3}}}), "3 is more than the 2 in the group"),
        (
            ration(properties={"F": {"terms": {"A": 1}, "scale": "pseudo", "upper": {"B": 0.9, "C": 0.9}}}),
            "has no upper limit",
        ),
        (
            ration(
                "heat * A",
                products={
                    "a": {"demand": 1, "conditions": {"heat": 1}},
                    "b": {"demand": 1, "requirements": {"F": {"min": 0}}},
                },
            ),
            'b.requirements.F: "F" needs the condition "heat"',
        ),
    ],
)
def test_bad_input_is_refused_with_the_place_and_the_cause(spec, expected):
    with pytest.raises(biblend.InputError, match=f"^feed.toml: .*{re.escape(expected)}"):
        biblend.from_dict(spec, "feed.toml")


@pytest.mark.parametrize(
    ("formula", "product"),
    [
        ("Ca / charge", {"fractions": {"A": {"max": 0.4}}}),
        ("Ca / charge", {"requirements": {"F": {"min": 1}, "charge": {"min": 0.1}}}),
        ("Ca / charge^2", {}),
        ("Ca / (charge^2 - charge + 0.3)", {}),
        ("Ca / (-P - 1) / (-Ca)", {}),
    ],
)
def test_a_denominator_that_the_limits_keep_from_being_negative_is_taken(formula, product):
    assert biblend.solve(ration(formula, product=product)).status in ("optimal", "infeasible")


def test_a_formula_that_would_multiply_out_to_too_much_is_refused_before_it_is():
    names = [f"M{i}" for i in range(60)]
    with pytest.raises(biblend.InputError, match="takes more terms than the limit of 100000"):
        biblend.from_arrays(
            names, np.ones(60), properties={"F": f"({' + '.join(names)})^3"}, products={"P": {"demand": 1}}
        )


def random_formula(rng, depth):
    if not depth or rng.random() < 0.2:
        return rng.choice(["Ca", "P", "A", "cost", "2", "0.5", "3"])
    left, right = random_formula(rng, depth - 1), random_formula(rng, depth - 1)
    return rng.choice([f"({left})", f"-{left}", f"({left})^2", *(f"{left} {sign} {right}" for sign in "+-*/")])


def test_random_formulas_have_the_value_that_python_gives_them():
    rng, compared = random.Random(0), 0
    for _ in range(600):
        spec = ration(text := random_formula(rng, 4), product={"requirements": {}})
        try:
            value = entry(spec, [0.5, 0.3, 0.2])["value"]
        except biblend.InputError as error:
            assert "degree" in str(error) or "divides by 0" in str(error), text
            continue
        if value is not None:
            expected = eval(text.replace("^", "**"), {"Ca": 0.95, "P": 0.25, "A": 0.5, "cost": 1.8})
            assert value == pytest.approx(expected, rel=1e-9, abs=1e-11), text
            compared += 1
    assert compared > 400


def test_any_text_is_a_formula_or_a_clear_error():
    pieces = [*"()()+-*/^`.,:²³ \n\x00e1é\u0663\u00bd", "Ca", "P", "1e999", "0", "**", "material.", "1e-400", "A"]
    rng, taken = random.Random(0), 0
    for _ in range(6000):
        text = "".join(rng.choices(pieces, k=rng.randrange(1, 7)))
        try:
            assert all(name.text in text[name.start : name.end] for name in names_in(parse_formula(text)))
            biblend.from_dict(ration(text))
            taken += 1
        except (FormulaError, biblend.InputError) as error:
            assert str(error).isprintable()
    assert taken > 100
