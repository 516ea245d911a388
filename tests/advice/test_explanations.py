"""Why not, and what a limit would be worth: each claim against solving again."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from feed import feed, run, saved
from tiny_problems import in_other_units, tiny

import biblend
from biblend.advice import explanation, trials, worth
from biblend.advice.explanation import stored_conflicts, stored_worth
from biblend.advice.limit import loosened, product_limits, stock_limits
from biblend.advice.moves_lp import limits_in_proof

CONFIGS = Path(__file__).parents[2] / "configs"


def explained(problem, **options):
    result = biblend.solve(problem, workers=0, **options)
    biblend.explain(result, time_limit=20)
    return result


def has_recipes(problem):
    result = biblend.solve(problem, workers=0, time_limit=5)
    assert result.status != "unknown"
    return bool(result.front)


def stored_conflict(result):
    (only,) = stored_conflicts(result)
    return only


def gives(spec):
    members = stored_conflict(explained(spec)).members
    return {(member.limit.kind, member.limit.subject): member.reachable for member in members}


def test_protein_out_of_reach_is_named_with_the_most_reachable(capsys, tmp_path):
    path = saved(feed({"min": 60}), tmp_path)
    code, out, _ = run(capsys, "solve", path)
    assert code == 3
    assert "feed: protein at least 60; 50 is the most reachable" in out
    printed = json.loads(run(capsys, "solve", path, "--json")[1])
    (limit,) = printed["why_not"]["limits"]
    assert (printed["front"], limit["subject"], limit["limit"], limit["reachable"]) == ([], "protein", 60, 50)
    assert "Why not" not in run(capsys, "solve", path, "--explain-time", 0)[1]


def test_a_stock_in_conflict_is_named_and_one_that_is_not_is_left_out():
    spec = feed(
        demand=100, min_dose=0.01, materials={"A": {"cost": 1, "available": 95}, "B": {"cost": 3, "available": 10}}
    )
    assert gives(spec) == {("requirement", "protein"): 14, ("stock", "B"): 25}


def test_a_dose_in_conflict_is_named():
    spec = feed({"min": 11, "max": 12}, min_dose=0.1)
    assert [member.reachable for member in stored_conflict(explained(spec)).members] == [10, 14, 0.05]


def test_a_count_in_conflict_is_named():
    spec = feed({"min": 20, "max": 30})
    spec["products"]["feed"]["max_materials"] = 1
    assert gives(spec)["count", None] == 2


def test_every_impossible_product_is_named_and_none_is_promised_away(capsys, tmp_path):
    spec = feed({"min": 60})
    spec["products"] |= {"fine": {"demand": 1}, "lean": {"demand": 1, "requirements": {"protein": {"max": 5}}}}
    found = [
        (m.limit.product, m.reachable, m.enough) for each in stored_conflicts(explained(spec)) for m in each.members
    ]
    assert found == [("feed", 50, False), ("lean", 10, False)]
    assert 'Each of the products "feed", "lean" is impossible' in run(capsys, "solve", saved(spec, tmp_path))[1]


def test_a_limit_that_is_not_enough_to_relax_says_so_and_comes_last(capsys, tmp_path):
    """Protein needs half of B. Either cap forbids that, so lifting one of them is of no use."""
    spec = feed()
    spec["properties"]["fat"] = {"terms": {"B": 10}}
    needs = {"fat": {"max": 2}, "protein": {"min": 30}}
    spec["products"]["feed"] |= {"requirements": needs, "fractions": {"B": {"max": 0.3}}}
    first, second = run(capsys, "solve", saved(spec, tmp_path))[1].splitlines()[-2:]
    assert first == "  feed: protein at least 30; 18 is the most reachable (12 less)"
    assert "; not enough alone: other limits conflict even without it" in second and "reachable" not in second


def test_the_most_reachable_is_right_to_its_last_digit():
    spec = feed({"min": 52}, contents=(35.8147, 51.7479))
    spec["properties"]["protein"]["terms"]["A*B"] = 0.25
    assert gives(spec) == {("requirement", "protein"): 51.7479}


def test_a_ratio_gives_in_its_own_unit_even_past_recipes_where_it_is_undefined():
    spec = feed(objective={"maximize": "protein"})
    spec["properties"]["fat"] = {"terms": {"B": 8}}
    spec["products"]["feed"]["requirements"] = {"protein/fat": {"max": 5}}
    assert gives(spec) == {("requirement", "protein/fat"): 6.25}


def test_a_group_and_an_amount_take_part(capsys, tmp_path):
    spec = feed({"min": 49}, min_dose=0.1, groups={"both": ["A", "B"], "rich": ["B"]})
    spec["products"]["feed"]["fractions"] = {"both": {"min_materials": 2}}
    assert gives(spec) == {("requirement", "protein"): 46, ("count", "both"): 1, ("dose", None): 0.025}
    spec["products"]["feed"] = {
        "demand": {"max": 2},
        "requirements": {"protein": {"total_min": 80}},
        "fractions": {"rich": {"max": 0.5}},
    }
    out = run(capsys, "solve", saved(spec, tmp_path))[1]
    assert "feed: total protein at least 80; 60 is the most reachable" in out
    assert "feed: share of rich at most 50%; 75% is the least reachable (25 percentage points more)" in out
    assert "feed: amount at most 2; it must rise to 2.66667" in out


def test_products_that_compete_for_a_stock_are_named_among_many():
    spec = feed(materials={"A": {"cost": 1}, "B": {"cost": 3, "available": 0.9}}, min_dose=0.01)
    spec["products"] = {
        f"P{j}": {"demand": 1, "requirements": {"protein": {"min": 30 if j in (3, 11) else 5, "max": 45}}}
        for j in range(20)
    }
    found = check_conflict(explained(spec))
    assert [(member.limit.product, member.reachable) for member in found.members] == [
        ("P3", 26),
        ("P11", 26),
        (None, 1),
    ]
    proof = limits_in_proof(biblend.from_dict(spec | {"min_dose": 0}), lambda: False)
    assert proof == {member.limit for member in found.members}


def tightened(seed):
    spec = tiny(seed)
    for material in spec["materials"].values():
        material.pop("must_use", None)
        if "available" in material:
            material["available"] /= 2
    for product in spec["products"].values():
        limits = product["requirements"]["q0"]
        limits |= {side: limits[side] + (4 if "min" in limits else -4) for side in ("min", "max") if side in limits}
    return spec


def check_conflict(result, found=None):
    problem, found = result.problem, found or stored_conflict(result)
    if len(stored_conflicts(result)) > 1:
        own = [product for product in problem.products if product.name in {m.limit.product for m in found.members}]
        problem = replace(problem, products=tuple(own))
    every = [limit for _, limit in stock_limits(problem)]
    every += [limit for product in problem.products for limit in product_limits(problem, product)]
    others = dict.fromkeys(set(every) - {member.limit for member in found.members})
    assert not has_recipes(loosened(problem, others))
    for limit, reachable, nearest, enough, enough_alone, never_enough in found.members:
        rest = {} if enough or enough_alone else others
        if never_enough:
            assert not has_recipes(loosened(problem, {limit: None}))
        if found.minimal:
            assert has_recipes(loosened(problem, others | {limit: None}))
        if reachable is not None:
            assert has_recipes(loosened(problem, rest | {limit: reachable}))
        if nearest and limit.kind != "count" and abs(reachable - limit.limit) > 1e-4:
            assert not has_recipes(loosened(problem, rest | {limit: 0.98 * reachable + 0.02 * limit.limit}))
    return found


def test_conflicts_are_true_minimal_and_measured():
    results = (explained(tightened(seed), time_limit=2) for seed in range(24))
    found = [check_conflict(result, each) for result in results for each in stored_conflicts(result)]
    assert len(found) >= 8
    assert all(each.minimal for each in found)


@pytest.mark.parametrize("ticks", [0, 5, 20, 60])
def test_a_conflict_is_true_whenever_its_time_ends(ticks, monkeypatch):
    result = biblend.solve(feed({"min": 11, "max": 12}, min_dose=0.1))
    monkeypatch.setattr(trials, "monotonic", iter(range(10**6)).__next__)
    biblend.explain(result, time_limit=ticks)
    assert not all(member.nearest for member in check_conflict(result).members)


def test_the_verdict_is_printed_before_its_explanation_is_sought(capsys, tmp_path, monkeypatch):
    before = []
    monkeypatch.setattr(explanation, "add_explanation", lambda *_: before.append(capsys.readouterr().out))
    run(capsys, "solve", saved(feed({"min": 60}), tmp_path))
    assert "infeasible" in before[0]


def rates(problem):
    return {(each.limit.kind, each.limit.subject): each.cost_change for each in stored_worth(explained(problem))}


def test_worth_by_eye(capsys):
    """A point of protein is 2.5 of corn for soy, at 2 each. A unit of peas replaces 0.8 of corn and 0.2 of soy."""
    path = CONFIGS / "three-materials.toml"
    assert rates(path) == pytest.approx({("requirement", "protein"): -5, ("stock", "peas"): -0.2})
    out = run(capsys, "solve", path)[1]
    assert "local" in out
    assert ["peas:", "stock", "of", "30", "-0.2", "1", "unit", "more", "-0.06"] in [
        line.split() for line in out.splitlines()
    ]


@pytest.mark.parametrize("curve", [0, 1e-9])
def test_limits_that_bind_together_are_worth_nothing_alone(curve):
    spec = feed()
    spec["properties"]["fat"] = {"terms": {"B": 8, "A*B": curve}}
    spec["products"]["feed"]["requirements"]["fat"] = {"min": 2}
    assert rates(spec) == {("requirement", "protein"): 0, ("requirement", "fat"): 0}


def check_worth(problem, share=0.03):
    """The rates at the usual gap, against the slope between two much tighter solves."""
    result = explained(problem, time_limit=5)
    problem = result.problem
    before = biblend.solve(problem, gap=1e-8, workers=0, time_limit=5)
    for limit, change, *_ in stored_worth(result):
        relief = 2e-4 * {"requirement": 10, "stock": problem.demands.min()}.get(limit.kind, 1)
        changed = loosened(problem, {limit: limit.limit + limit.sign * relief})
        if limit.kind == "dose":
            changed = with_one_dose(problem, limit, limit.limit - relief)
        after = biblend.solve(changed, gap=1e-8, workers=0, time_limit=5)
        noise = 3e-7 * abs(problem.cost).max() * problem.demands.sum()
        assert after.best.cost - before.best.cost == pytest.approx(change * relief, rel=share, abs=noise), limit
    return stored_worth(result)


def with_one_dose(problem, limit, dose):
    spec = biblend.to_dict(problem)
    spec["products"][limit.product]["fractions"].setdefault(limit.subject, {})["min_dose"] = dose
    return spec


def test_worth_names_a_material_that_was_at_the_point_of_coming_in():
    (entry,) = stored_worth(explained(feed({"min": 50})))
    assert (entry.change, entry.brings_in) == (pytest.approx(-0.05), ("A",))


def test_worth_counts_a_material_that_relief_lets_in():
    spec = feed({"min": 50}, perturbation="dosed", robustness=0.01)
    spec["properties"]["crumb"] = {"terms": {"A*B": 1}}
    spec["products"]["feed"]["requirements"]["crumb"] = {"max": 1}
    assert rates(spec) == pytest.approx({("requirement", "protein"): -0.05}, rel=1e-3)
    assert stored_worth(explained(spec))[0].brings_in == ("A",)


@pytest.mark.parametrize("name", ["gasoline", "two-products", "cocktail"])
def test_worth_agrees_with_solving_the_examples_again(name):
    assert any(entry.cost_change for entry in check_worth(CONFIGS / f"{name}.toml"))


@pytest.mark.parametrize("seed", range(25))
def test_worth_agrees_with_solving_again(seed):
    if has_recipes(tiny(seed)):
        check_worth(tiny(seed))


def test_large_problems_get_the_same_rates_from_an_lp(monkeypatch):
    dense = rates(CONFIGS / "two-products.toml")
    monkeypatch.setattr(worth, "MOST_DENSE_FRACTIONS", 0)
    assert rates(CONFIGS / "two-products.toml") == pytest.approx(dense, rel=0.03)


def test_worth_follows_the_units():
    spec = biblend.to_dict(biblend.load(CONFIGS / "gasoline.toml"))
    factors = {"requirement": 1e-6 * 1e6 / 1e3, "stock": 1e-6}
    expected = {key: rate * factors.get(key[0], 1) for key, rate in rates(spec).items()}
    assert rates(in_other_units(spec, 1e-6, 1e6, 1e3)) == pytest.approx(expected, rel=1e-3)
