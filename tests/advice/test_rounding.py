"""Amounts as they are printed and weighed."""

import itertools
import json
import re
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest
from feed import feed, run, saved
from oracle import assert_feasible
from tiny_problems import tiny

import biblend
from biblend.advice.batches import Batches
from biblend.advice.least_distance import least_distance
from biblend.advice.weighing import Weighing
from biblend.problem.evaluate import breaches
from biblend.problem.measures import Units
from biblend.problem.solution import Solution

THIRD = feed({"min": 10}, contents=(0, 30))


def weighed(capsys, tmp_path, spec, *options):
    code, out, _ = run(capsys, "solve", saved(spec, tmp_path), "--json", *options)
    assert code == 0
    return json.loads(out)["batches"]


def test_a_third_is_rounded_up_as_rounding_down_would_miss_the_protein(capsys, tmp_path):
    batches = weighed(capsys, tmp_path, THIRD, "--step", 0.001)
    assert (batches["amounts"], batches["breaches"]) == ({"feed": {"A": 0.666, "B": 0.334}}, [])
    assert batches["properties"]["feed"]["protein"]["value"] == pytest.approx(10.02)


def test_printed_percentages_add_up_and_meet_the_limits_too(capsys, tmp_path):
    rows = [line.split() for line in run(capsys, "solve", saved(THIRD, tmp_path), "--full")[1].splitlines()]
    assert ["A", "-", "66.6666%"] in rows
    assert ["B", "100.0000%", "33.3334%"] in rows


def test_a_limit_with_min_equal_to_max_gets_more_digits(capsys, tmp_path):
    out = run(capsys, "solve", saved(feed({"min": 10, "max": 10}, contents=(0, 30)), tmp_path))[1]
    assert "33.3333333%" in out
    assert "miss" not in out


def mill(seed):
    """Many limits bind at once, so the nearest rounding breaks some. Two caps and a floor bind too."""
    rng, names = np.random.default_rng(seed), [f"m{i}" for i in range(12)]
    contents = rng.uniform(0, 30, (6, 12)).round(1)
    costs = [0.1, 0.1, 50, *(contents.sum(axis=0)[3:] / 10).tolist()]
    product = {
        "demand": 250,
        "requirements": {f"p{k}": {"min": round(float(row.mean()), 1)} for k, row in enumerate(contents)},
        "fractions": {"m0": {"max": 0.08}, "m1": {"max": 0.15}, "m2": {"min": 0.01}},
    }
    return {
        "materials": {name: {"cost": cost} for name, cost in zip(names, costs, strict=True)},
        "properties": {
            f"p{k}": {"terms": dict(zip(names, row.tolist(), strict=True))} for k, row in enumerate(contents)
        },
        "products": {"feed": product},
    }


@pytest.mark.parametrize("seed", range(4))
def test_shares_at_a_cap_or_floor_stay_there_and_the_rest_costs_little(seed):
    best = biblend.solve(mill(seed), counts="cheapest", workers=0).best
    for weighing in (Weighing(), Weighing(0.5, 2000)):
        batches = Batches(best, weighing)
        assert [batches.percentages(0)[name] for name in ("m0", "m1", "m2")] == [8, 15, 1]
        assert not batches.rounded.breaches
        assert batches.rounded.cost == pytest.approx(best.cost, rel=3 / batches.parts[0])


def test_noise_in_the_sum_does_not_move_a_share_off_its_dose():
    spec = feed({"min": 10}, contents=(0, 30))
    spec["materials"]["oil"] = {"cost": 2, "min_dose": 0.04}
    noisy = Solution(biblend.from_dict(spec), np.array([[0.96 - 1 / 3 - 1e-11, 1 / 3, 0.04]]))
    assert Batches(noisy, Weighing()).percentages(0)["oil"] == 4


@pytest.mark.parametrize(
    ("options", "total"),
    [
        ([], "250.0000"),
        (["--batch", 1234.5], "1234.500"),
        (["--batch", 1000 / 3], "333.3333"),
        (["--batch", 3000, "--step", 0.001], "3000.000"),
    ],
)
def test_what_is_printed_passes_check_when_it_is_typed_back(capsys, tmp_path, options, total):
    path = saved(mill(0), tmp_path)
    out = run(capsys, "solve", path, "--counts", "cheapest", "--materials", 12, "--out", tmp_path, *options)[1]
    amounts = re.findall(r"(?m)^  (m\d+) +([\d.]+)$", out.partition("Batch sheet")[2])
    assert f"{sum(Decimal(amount) for _, amount in amounts)}" == total == re.search(r"total +(\S+)", out)[1]
    page = (tmp_path / "report.html").read_text(encoding="utf-8").partition("<details")[0]
    lines = re.findall(r"<td>(m\d+)</td><td><(?:(?!</td>).)*</td><td>([\d.]+)%</td><td>([\d.]+)</td>", page)
    assert [(name, amount) for name, _, amount in lines] == amounts
    for heading, rows in (("amount", amounts), ("percent", [line[:2] for line in lines])):
        (tmp_path / "typed.csv").write_text("\n".join(map(",".join, [("material", heading), *rows])))
        assert biblend.check(path, tmp_path / "typed.csv").breaches == []


def test_the_page_has_the_cost_of_the_terminal_or_says_why_not(capsys, tmp_path):
    path, page = saved(feed({"min": 10}, contents=(0, 30), demand=3000), tmp_path), tmp_path / "report.html"
    assert "with 2 materials: cost 5000\n" in run(capsys, "solve", path, "--out", tmp_path)[1]
    assert "with 2 materials: cost 5000<" in page.read_text(encoding="utf-8")
    assert "costs 5000.004, against 5000 before rounding" in page.read_text(encoding="utf-8")
    run(capsys, "report", tmp_path, "--step", 300, "--step-for", "B=7")
    assert "cost 5002 after rounding<" in page.read_text(encoding="utf-8")
    assert "The largest amount makes up the rest" in page.read_text(encoding="utf-8")


def test_the_batch_and_the_point_can_be_chosen(capsys, tmp_path):
    assert weighed(capsys, tmp_path, THIRD, "--step", 0.5, "--batch", 25)["amounts"] == {"feed": {"A": 16.5, "B": 8.5}}
    assert weighed(capsys, tmp_path, THIRD, "--materials", 1)["amounts"] == {"feed": {"B": 1}}


def test_a_micro_ingredient_has_a_step_of_its_own(capsys, tmp_path):
    spec = feed({"min": 1.234}, contents=(0, 1000), demand=100)
    batches = weighed(capsys, tmp_path, spec, "--step", 0.5, "--step-for", "B=0.001")
    assert (batches["amounts"], batches["breaches"]) == ({"feed": {"A": 99.876, "B": 0.124}}, [])
    assert batches["recipes"]["feed"]["B"] == pytest.approx(0.124 / 100)


def test_a_finer_step_leaves_a_fixed_share_as_it_is(capsys, tmp_path):
    spec = feed({"min": 1.234}, contents=(0, 1000), demand=100)
    spec["materials"]["premix"], spec["products"]["feed"]["fractions"] = (
        {"cost": 9},
        {"premix": {"min": 0.01, "max": 0.01}},
    )
    batches = weighed(capsys, tmp_path, spec, "--step", 0.5, "--step-for", "B=0.001")
    assert (batches["amounts"], batches["breaches"]) == ({"feed": {"A": 98.876, "B": 0.124, "premix": 1}}, [])


def test_amounts_are_converted_to_the_unit_asked_for():
    point = biblend.solve(replace(biblend.from_dict(feed(demand=2)), units=Units("t", "€"))).best
    assert Batches(point, Weighing(10, unit="kg")).amounts(0) == {"A": 1500, "B": 500}
    with pytest.raises(biblend.InputError, match='"t", which cannot be converted to "sacks"'):
        Weighing(unit="sacks").check(point.problem)


def test_a_free_total_moves_to_a_whole_step_at_which_its_limits_hold(capsys, tmp_path):
    """The exact amount is 100 / 30."""
    spec = feed({"total_min": 100, "max": 30}, demand={"max": 9})
    batches = weighed(capsys, tmp_path, spec, "--step", 0.1)
    assert (batches["demands"], batches["breaches"]) == ({"feed": 3.4}, [])
    assert batches["amounts"] == {"feed": {"A": 1.7, "B": 1.7}}


def test_rounding_keeps_the_members_that_a_group_needs():
    spec = feed({"min": 5}, min_dose=0.01, groups={"both": ["A", "B"]})
    spec["products"]["feed"]["fractions"] = {"both": {"min_materials": 2}}
    assert Batches(biblend.solve(spec).best, Weighing(0.1)).rounded.recipes == {"feed": {"A": 0.9, "B": 0.1}}


def test_a_breach_that_no_rounding_avoids_is_flagged(capsys, tmp_path):
    spec = feed({"min": 23.32, "max": 23.44})
    (breach,) = weighed(capsys, tmp_path, spec, "--step", 0.01)["breaches"]
    assert (breach["subject"], breach["value"]) == ("protein", pytest.approx(23.2))
    out = run(capsys, "solve", saved(spec, tmp_path), "--step", 0.01)[1]
    assert "BREACH feed: protein at least 23.32, but it comes to 23.2" in out


def test_another_product_makes_room_in_the_stock():
    """The first product needs all its third of B, and one step more. The second can make do with dearer C."""
    spec = feed({"min": 10}, contents=(0, 30))
    spec["materials"] |= {"B": {"cost": 3, "available": 0.5}, "C": {"cost": 4}}
    spec["properties"]["protein"]["terms"]["C"] = 30
    spec["products"]["other"] = dict(spec["products"]["feed"])
    spec["products"]["feed"]["fractions"] = {"C": {"max": 0}}
    rounded = Batches(biblend.solve(spec).best, Weighing(0.1)).rounded
    assert rounded.recipes == {"feed": {"A": 0.6, "B": 0.4}, "other": {"A": 0.6, "B": 0.1, "C": 0.3}}


@pytest.mark.parametrize("seed", [*range(40), 235])
def test_amounts_add_up_and_are_flagged_only_if_no_next_rounding_holds(seed):
    result = biblend.solve(tiny(seed), workers=0, time_limit=2)
    for point, weighing in itertools.product(result.front, (Weighing(), Weighing(0.25, 50), Weighing(1, 20))):
        batches = Batches(point, weighing)
        for j, product in enumerate(result.problem.products):
            amounts = batches.amounts(j)
            assert sum(amounts.values()) == Decimal(weighing.batch or product.demand)
            assert sum(batches.percentages(j).values()) == 100
            assert not weighing.step or all(amount % Decimal(weighing.step) == 0 for amount in amounts.values())
        if not batches.rounded.breaches:
            assert_feasible(result.problem, batches.rounded.fractions)
        else:
            assert weighing.step
            assert all(breaches(result.problem, each) for each in next_roundings(point, batches.parts[0]))


def next_roundings(point: Solution, parts):
    """Every way to round each amount down or up."""

    def of_recipe(recipe):
        ways = itertools.product(*({np.floor(x * parts + 1e-9), np.ceil(x * parts - 1e-9)} for x in recipe))
        return [way for way in ways if sum(way) == parts]

    return (np.array(way) / parts for way in itertools.product(*map(of_recipe, point.fractions)))


@pytest.mark.parametrize("seed", range(20))
def test_least_distance_meets_its_optimality_conditions(seed):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(8, 4)).repeat(2, axis=0)
    limits = rows @ rng.normal(size=4) + rng.random(16) * (rng.random(16) < 0.6)
    z, multipliers = least_distance(rows, limits)
    slack = limits - rows @ z
    assert min(slack.min(), multipliers.min()) > -1e-9
    assert (slack @ multipliers, z + multipliers @ rows) == (pytest.approx(0, abs=1e-9), pytest.approx(0, abs=1e-9))
    assert least_distance(np.vstack([rows, -rows[0]]), np.append(limits, -limits[0] - 0.1)) is None
