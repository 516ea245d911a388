"""Rates, entry prices and price ranges, each against solving again."""

import copy
import math
from dataclasses import replace

import numpy as np
import pytest
from advice_problems import KINDS, blend
from feed import feed, run, saved

import biblend
from biblend.advice import prices
from biblend.advice.explanation import stored_worth
from biblend.advice.limit import loosened
from biblend.problem.amounts import is_made


def best(problem):
    return biblend.solve(problem, counts="cheapest", gap=1e-8, workers=0, time_limit=10).best


def explained(spec, **options):
    result = biblend.solve(spec, workers=0, **{"counts": "cheapest", "gap": 1e-8, "time_limit": 10} | options)
    return result, biblend.explain(result, time_limit=20)


def rates(spec, **options):
    return {(each["subject"], each["side"]): each["cost_change"] for each in explained(spec, **options)[1]["limits"]}


def at_price(problem, i, price):
    return replace(problem, cost=np.where(np.arange(len(problem.cost)) == i, price, problem.cost))


def holding(result, entering=None):
    """The problem in which each recipe keeps its materials. `entering` may come in, and so may those with no dose."""
    in_use, products = result.best.fractions.any(axis=0), []
    for product, recipe in zip(result.problem.products, result.best.fractions, strict=True):
        allowed = (recipe > 0) | ((product.min_dose == 0) & (in_use | (entering is not None)))
        allowed |= np.arange(len(recipe)) == entering
        low = np.maximum(product.low, product.min_dose * (recipe > 0))
        products.append(replace(product, low=low, high=product.high * allowed))
    return replace(result.problem, products=tuple(products))


def check_rates(result):
    for limit, change, cost_change, _ in stored_worth(result):
        if limit.kind != "dose":
            relief = 2e-4 * abs(limit.limit)
            after = best(loosened(result.problem, {limit: limit.limit + limit.sign * relief}))
            noise = 3e-7 * abs(result.best.value)
            assert after.value - result.best.value == pytest.approx(change * relief, rel=0.03, abs=noise), limit
            assert after.cost - result.best.cost == pytest.approx(
                cost_change * relief, abs=0.05 * abs(cost_change) * relief + 1e-4 * after.cost
            )


def check_entry_prices(result, found):
    problem, cost = result.problem, result.best.cost
    assert found.keys() == {name for name, use in result.best.use.items() if not use}
    for name, price in found.items():
        i = problem.materials.index(name)
        if price is not None:
            cheaper = best(at_price(problem, i, price - 0.02))
            assert (cheaper.use[name] > 0, cheaper.cost < cost) == (True, True), name
        if problem.is_linear and not problem.has_group_counts:
            dearer = best(at_price(holding(result, i), i, -100 if price is None else price + 0.02))
            assert dearer.cost == pytest.approx(cost, rel=1e-7), name


def check_price_ranges(result, found):
    held, point = holding(result), result.best
    assert found.keys() == {name for name, use in point.use.items() if use}
    for name, ends in found.items():
        i = held.materials.index(name)

        def saving(price, i=i, name=name):
            return point.cost + (price - held.cost[i]) * point.use[name] - best(at_price(held, i, price)).cost

        for end, sign in zip(ends, (-1, 1), strict=True):
            if held.is_linear:  # with curved limits, other recipes far away may be better sooner
                assert saving(held.cost[i] + 50 * sign if end is None else end) < 1e-5, name
            if end is not None:
                assert saving(end + sign * (0.02 if held.is_linear else 0.2)) > 1e-7, name


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_rates_and_prices_agree_with_solving_again(kind, seed):
    result, worth = explained(blend(kind, seed))
    assert any(each.change for each in stored_worth(result))
    check_rates(result)
    if kind == "aim":
        assert not {"entry_prices", "price_ranges"} & worth.keys()
    else:
        check_entry_prices(result, worth["entry_prices"])
        check_price_ranges(result, worth["price_ranges"])


def test_one_product_alone_gives_nearly_the_same_entry_prices(monkeypatch):
    spec = blend("dosed", 0)
    spec["properties"]["r"]["terms"]["m0*m1"] = 2
    jointly = explained(spec)[1]["entry_prices"]
    monkeypatch.setattr(prices, "_MOST_JOINT_FRACTIONS", 0)
    assert jointly and explained(spec)[1]["entry_prices"] == pytest.approx(jointly, abs=0.05)


def with_peas(**peas):
    spec = feed(demand=100)
    spec["materials"]["peas"] = {"cost": 2} | peas
    spec["properties"]["protein"]["terms"]["peas"] = 22
    return spec


def test_prices_by_eye():
    """A unit of peas replaces 0.7 of A and 0.3 of B. More of B never helps, and less cannot be."""
    worth = explained(with_peas())[1]
    assert (worth["entry_prices"], worth["price_ranges"]) == ({"peas": 1.6}, {"A": [None, 3], "B": [1, None]})


def test_a_dose_lowers_the_entry_price_and_no_stock_leaves_none():
    """At 90%, the peas leave a tenth for A and B, which need 0.2 of protein: so A alone, and 0.9 p + 0.1 = 1.5."""
    assert explained(with_peas(min_dose=0.9))[1]["entry_prices"] == {"peas": pytest.approx(1.4 / 0.9)}
    assert explained(with_peas(available=0))[1]["entry_prices"] == {"peas": None}


def test_a_curved_entry_price_is_that_of_a_large_share_if_a_trace_does_not_pay(capsys, tmp_path):
    """A trace of c pays below 2.81. At its cap, 58.2736% of a keeps p at 24."""
    spec = {
        "materials": {"a": {"cost": 5.8}, "c": {"cost": 4.8}, "d": {"cost": 3.6}},
        "properties": {"p": {"terms": {"a": 33, "c": 15, "d": 11, "c*d": -29}}},
        "products": {"mix": {"demand": 50, "requirements": {"p": {"min": 24}}, "fractions": {"c": {"max": 0.3}}}},
    }
    assert explained(spec)[1]["entry_prices"] == {"c": pytest.approx(3.6599, abs=1e-4)}
    assert "With curved limits it is local" in " ".join(run(capsys, "solve", saved(spec, tmp_path))[1].split())


def test_a_price_range_says_that_it_holds_unused_materials_out(capsys, tmp_path):
    """B has no highest price, though the peas come in once it costs 4.34."""
    out = " ".join(run(capsys, "solve", saved(with_peas(), tmp_path), "--full")[1].split())
    assert "stay the best with these materials used material price lowest highest A 1 any 3 B 3 1 any" in out
    assert "with the unused materials held out" in out and "curved" not in out


@pytest.mark.parametrize("curve", [0, 1e-9])
def test_a_trace_has_its_rate_and_its_other_side_does_not_bind(curve):
    spec = feed({"min": 0.04, "max": 0.06}, contents=(0, 396_000), demand=1000)
    spec["properties"]["protein"]["terms"]["A*B"] = curve
    assert rates(spec) == pytest.approx({("protein", "min"): -2000 / 396_000}, rel=1e-4)


def test_materials_that_clash_do_not_come_in_together():
    spec = {
        "materials": {"filler": {"cost": 1}, "x": {"cost": 2}, "y": {"cost": 2}, "xy": {"cost": 6}},
        "properties": {
            "x": {"terms": {"x": 2, "xy": 1}},
            "y": {"terms": {"y": 2, "xy": 1}},
            "z": {"terms": {"x*y": 1}},
        },
        "products": {"mix": {"demand": 1, "requirements": {"x": {"min": 0.3}, "y": {"min": 0.3}, "z": {"max": 0}}}},
    }
    assert rates(spec, counts="all", gap=1e-4) == {("x", "min"): 0, ("y", "min"): 0, ("z", "max"): 0}


def test_stock_is_listed_only_if_the_printed_recipes_use_it_up():
    """Price follows content, so many recipes are equally cheap."""
    spec = {
        "min_dose": 0.02,
        "materials": {f"m{i}": {"cost": 1 + i, "available": 50} for i in range(7)},
        "properties": {"p": {"terms": {f"m{i}": 4 + 5 * i for i in range(7)}}},
        "products": {name: {"demand": 120, "requirements": {"p": {"min": 18}}} for name in "ab"},
    }
    result, worth = explained(spec, counts="all")
    listed = {each["subject"] for each in worth["limits"] if each["kind"] == "stock"}
    assert listed == {name for name, use in result.best.use.items() if math.isclose(use, 50)}


def test_rates_at_a_count_bring_in_no_further_material():
    spec = with_peas(cost=1.2, available=30)
    assert rates(spec, counts=2) == pytest.approx({("protein", "min"): -5})


def test_a_product_that_does_not_pay_is_made_once_a_price_falls():
    spec = feed({"min": 20}, demand={"max": 10}, materials={"A": {"cost": -0.5}, "B": {"cost": 3}})
    spec["products"]["other"] = {"demand": 1, "fractions": {"B": {"min": 1}}}
    result, worth = explained(copy.deepcopy(spec))
    assert not is_made(result.best.problem.products[0])
    assert worth["entry_prices"] == {"A": pytest.approx(-1)}
    assert [each for each in worth["limits"] if each["product"] == "feed"] == []
