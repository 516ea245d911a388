"""No hurdle may stop a solution, and no walk may miss a set of materials that clears them all."""

import itertools

import numpy as np
import pytest
from benchmarks.instances import generate
from curved_problems import KINDS, curved
from fronts import assert_same_front
from joint_solutions import cheap_solutions, plant
from trace_problems import around_recipes

import biblend
from biblend.result.outcome import Controls
from biblend.solving.joint import branching, hurdles
from biblend.solving.joint.bounding import Bounder
from biblend.solving.joint.checked import CheckedLP
from biblend.solving.joint.compiled import CompiledLP
from biblend.solving.joint.compiled_walk import CompiledWalk
from biblend.solving.joint.front import Front, Node
from biblend.solving.joint.hurdles import Hurdle, Hurdles
from biblend.solving.joint.model import FractionModel
from biblend.solving.joint.relaxation import Box
from biblend.solving.joint.search import solve_jointly
from biblend.solving.joint.sifting import Allowance, sift
from biblend.solving.joint.walks import PlainWalk

FAMILIES = {
    "plant": plant,
    "mill": lambda seed: generate("mill", 24, seed, 2),
    "traces": lambda seed: around_recipes(seed, bulk=6, products=2)[0],
} | {kind: lambda seed, kind=kind: curved(kind, seed, 10) for kind in KINDS}
CASES = [(CheckedLP, name) for name in ("plant", "mill", "traces")] + [(CompiledLP, name) for name in FAMILIES]


def prepared(simplex, family, seeds):
    kept = 1.0 if family == "mill" else 0.85  # a feed can seldom do without an additive
    for seed in range(seeds):
        rng, problem = np.random.default_rng(seed), biblend.from_dict(FAMILIES[family](seed))
        model = FractionModel(problem)
        yield rng, model, simplex(model, 1e-4, lambda: None), list(cheap_solutions(problem, rng, 40, kept))


@pytest.mark.parametrize(("simplex", "family"), CASES)
def test_every_solution_clears_every_hurdle(simplex, family):
    close = 0
    for rng, model, lp, solutions in prepared(simplex, family, 6):
        room = 1e-9 if model.problem.is_linear else 1e-6
        for solution, cost in solutions:
            lp.solve(Box(model.least, np.minimum(model.ceiling, 1.2 * solution)))  # leaves cuts for that box alone
            materials = model.needed | (solution.any(axis=0) ^ (rng.random(len(model.needed)) < 0.15))
            _, hurdle = lp.solve_among(materials, rng.choice([np.inf, cost]))
            for other, other_cost in solutions if hurdle else ():
                least = hurdle.height - hurdle.gains @ other.any(axis=0)
                assert least <= (room * hurdle.height if hurdle.is_ray else other_cost + room * abs(other_cost))
                close += not hurdle.is_ray and least > other_cost - 0.01 * abs(other_cost)
    assert close > 20


def test_a_cut_that_rests_on_little_of_a_material_does_not_limit_its_gain():
    held = 0
    for _, model, lp, solutions in prepared(CompiledLP, "pairs", 12):
        for i in np.flatnonzero(~model.needed):
            others = np.arange(len(model.needed)) != i
            lp.solve(Box(model.least, model.ceiling * np.where(others, 1.0, 0.05)))
            _, hurdle = lp.solve_among(others, np.inf)
            for solution, cost in solutions if hurdle and not hurdle.is_ray else ():
                assert hurdle.height - hurdle.gains @ solution.any(axis=0) <= cost * (1 + 1e-6)
            held += bool(hurdle and hurdle.gains[i] == hurdles.ANY_GAIN)
    assert held > 5


@pytest.mark.parametrize(("simplex", "family"), CASES)
def test_a_solution_below_the_cutoff_is_in_one_of_the_sifted_nodes(simplex, family):
    held = 0
    for rng, model, lp, solutions in prepared(simplex, family, 4):
        front = Front(model.problem, 1e-4, range(1, len(model.needed) + 1))
        front.offer = lambda _: None  # so that the cutoff stays just above the solution in hand
        bounder = Bounder(model, lp, front)
        for solution, cost in solutions[:12]:
            used, chance = solution.any(axis=0), rng.random(front.top) < 0.4
            front.cutoffs[:], count = cost + 1e-5 * abs(cost) + 1e-300, min(used.sum() + rng.integers(2), front.top)
            node = Node(-np.inf, count, count, model.needed | (used & chance), ~used & chance)
            if (leaves := sift(bounder, node, count, Allowance(rng.choice([5, 100, 100]), 50, 2e8))) is not None:
                (own,) = (leaf for leaf in leaves if used[leaf.inside].all() > used[leaf.outside].any())
                assert own.bound <= cost + 1e-6 * abs(cost)
                held += 1
    assert held > 10


@pytest.mark.parametrize("kind", [PlainWalk, CompiledWalk])
def test_a_walk_meets_each_set_that_clears_all_hurdles_once(kind):
    """Small whole numbers make ties, at which a set does not clear a hurdle."""
    sets, met = np.array(list(itertools.product((False, True), repeat=10))), 0
    for seed in range(90):
        rng, room, known = np.random.default_rng(seed), seed % 6, Hurdles(10)
        gains = rng.integers(0, 5, (12, 10)) * (rng.random((12, 10)) < 0.75)
        is_ray, needs = rng.random(12) < 0.5, rng.integers(0, 1 + room, 12)
        hidden = list(itertools.starmap(Hurdle, zip(needs + 7.0 * ~is_ray, gains, is_ray, strict=True)))
        inside, outside = np.arange(10) == 0, np.arange(10) == 9
        for hurdle in hidden[:4]:
            known.add(hurdle)
        walk, times = kind(known), np.zeros(len(sets), int)
        walk.begin(inside, outside, room, 7.0)
        while walk.advance(np.inf):
            own = walk.inside
            if len(failed := np.flatnonzero(gains @ own <= needs)):
                assert failed[0] >= 4
                known.add(hidden[failed[0]])
                assert walk.heed_latest(7.0)
            else:
                times += sets[:, own].all(axis=1) & ~sets[:, ~(own | walk.free)].any(axis=1)
                walk.skip()
        wanted = (sets @ gains.T > needs).all(axis=1) & sets[:, 0] & ~sets[:, 9] & (sets.sum(axis=1) <= 1 + room)
        assert (times[wanted] == 1).all()
        met += wanted.sum()
    assert met > 1000


def test_a_cutoff_never_rises_though_the_floor_of_the_gap_falls():
    materials = {name: {"cost": cost} for name, cost in zip("abc", (1e6, -1e6, -1e-6), strict=True)}
    front = Front(biblend.from_dict({"materials": materials, "products": {"p": {"demand": 1}}}), 1e-4, range(1, 4))
    front.offer(np.array([[0.5, 0.5, 0]]))
    before = front.cutoffs.copy()
    front.offer(np.array([[0, 0, 1.0]]))
    assert front.costs[3] == -1e-6 and (front.cutoffs <= before).all()


def test_the_latest_hurdles_are_kept_and_each_is_passed_on_once(monkeypatch):
    monkeypatch.setattr(hurdles, "_MOST_HURDLES", 8)
    own, other, nothing = Hurdles(3), Hurdles(3), np.zeros(3, bool)
    for height in range(11):
        own.make_room(1)
        own.add(Hurdle(height, np.ones(3), False))
    other.adopt(own.fresh())
    assert other.lacks(nothing, 0.0).tolist() == [4, 5, 6, 7, 8, 9, 10]
    assert len(own.fresh().heights) == len(other.fresh().heights) == 0


@pytest.mark.parametrize(("family", "materials"), [("mill", 22), ("dosed", 12), ("curved", 16), ("plant", 18)])
def test_the_front_is_that_of_branching_alone_however_little_is_allowed(family, materials, monkeypatch):
    def front():
        return biblend.Result(problem, solve_jointly(problem, Controls(), compiled=True), 1e-4, {})

    for seed in range(3):
        problem = biblend.from_dict(generate(family, materials, seed, 3))
        with monkeypatch.context() as patch:
            patch.setattr(branching.Brancher, "_sifted", lambda *_: None)
            expected = front()
        assert_same_front(front(), expected)
        with monkeypatch.context() as patch:
            patch.setattr(hurdles, "_MOST_HURDLES", 16)
            patch.setattr(branching, "_ALLOWED", Allowance(3, 2, 2e5))
            assert_same_front(front(), expected)
