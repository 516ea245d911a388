"""Each rule of phase 1, on its own, rejects cells but never one that holds a recipe of a wanted solution."""

import numpy as np
import pytest
from oracle import feasible_recipes, feasible_solutions
from promise import inside_any
from tiny_problems import tiny

import biblend
from biblend.covering.brancher import Brancher, Order, Shard
from biblend.covering.cells import roots
from biblend.covering.kernels.bernstein import CAPACITY, OWN, PARETO
from biblend.covering.kernels.branch import ALL_SPHERES, CELL_LP, EVALUATED, LINEAR_TEST, ONE_SPHERE
from biblend.covering.ledger import Ledger
from biblend.runtime.bounds import LocalBounds

SEEDS = range(200, 220)


def branch(ledger, tests, least=None, best_cost=None, accuracy=0.1):
    """All of the first product's phase 1, under bounds that stay as they are."""
    problem = ledger.problem
    known = {
        "least": -np.array([ledger.no_cells()] * len(problem.products)) if least is None else least,
        "best_cost": np.full(len(problem.materials) + 1, np.inf) if best_cost is None else best_cost,
    }
    cells = roots(ledger, 0)
    shard = Shard(cells, np.ones(cells.count), np.zeros(cells.count, bool))
    brancher = Brancher(ledger, 0, LocalBounds({"least": known["least"]}, {"best_cost": known["best_cost"]}), tests)
    step = brancher.work(shard, Order(accuracy, np.empty(0), np.inf, known, None))
    assert step.left.cells.count == 0
    return step


def simplices(cells):
    for face in np.unique(cells.faces):
        corners = cells.corners[cells.faces == face]
        yield cells.points[corners[:, corners[0] >= 0]]


def with_prices(problem, seed):
    plain = Ledger.unpriced(problem, 0.0)
    prices = np.random.default_rng(seed).uniform(0, 60, (2, plain.stocks))
    return Ledger(problem, 0.0, np.array([-1, 0, 0, 1]), prices)


@pytest.mark.parametrize("rule", [LINEAR_TEST, ONE_SPHERE, ALL_SPHERES, CELL_LP])
def test_own_rules_spare_every_feasible_recipe(rule):
    rejected = 0
    for seed in SEEDS:
        spec = tiny(seed, materials=3, products=1)
        spec["materials"] = {name: {"cost": entry["cost"]} for name, entry in spec["materials"].items()}
        problem = biblend.from_dict(spec)
        step = branch(with_prices(problem, seed) if rule == CELL_LP else Ledger.unpriced(problem, 0.0), rule)
        assert inside_any(simplices(step.finished), feasible_recipes(problem, problem.products[0], 24)).all(), seed
        rejected += step.tally[OWN]
    assert rejected > 100


@pytest.mark.parametrize(("rule", "tests"), [(CAPACITY, 0), (PARETO, 0), (PARETO, CELL_LP)])
def test_shared_rules_spare_every_wanted_solution(rule, tests):
    """The bounds are as tight as they can be: those of the wanted grid solutions themselves."""
    rejected = 0
    for seed in SEEDS:
        problem = biblend.from_dict(tiny(seed, materials=3, products=2))
        ledger = with_prices(problem, seed) if tests else Ledger.unpriced(problem, 0.0)
        solutions = np.concatenate([np.empty((0, 2, 3)), *feasible_solutions(problem, 12)])
        costs, best_cost = problem.demands @ solutions @ problem.cost, np.full(4, np.inf)
        if rule == PARETO and len(costs):
            best_cost[1:] = np.quantile(costs, [0.6, 0.4, 0.2])
        wanted = solutions[costs <= best_cost[solutions.any(axis=1).sum(axis=1)]]
        faces, needs = (wanted > 0) @ [1, 2, 4], problem.demands[:, None] * (wanted @ ledger.weights[0].T)
        least = np.array([ledger.least_of(faces[:, j].copy(), needs[:, j].copy()) for j in range(2)])
        step = branch(ledger, tests, least, best_cost)
        assert inside_any(simplices(step.finished), np.unique(wanted[:, 0], axis=0)).all(), seed
        rejected += step.tally[rule]
    assert rejected > 50


def test_a_vertex_is_evaluated_and_stored_once():
    spec = {"min_dose": 0.03, "materials": {name: {"cost": 1 + i} for i, name in enumerate("ABCD")}}
    spec["products"] = {"P": {"demand": 1, "fractions": {name: {"min": 0.05} for name in "ABCD"}}}
    step = branch(Ledger.unpriced(biblend.from_dict(spec), 0.0), 0)
    points = step.finished.points
    assert step.vertices == len(points) == len(np.unique(points.round(9), axis=0))
    assert step.tally[EVALUATED] == 2 * step.finished.count - 1 > 5 * len(points)


def test_among_equal_edges_that_from_the_cheapest_to_the_dearest_vertex_is_halved():
    spec = {"materials": {"A": {"cost": 2}, "B": {"cost": 3}, "C": {"cost": 1}}}
    spec["products"] = {"P": {"demand": 1, "fractions": {name: {"min": 0.1} for name in "ABC"}}}
    finished = branch(Ledger.unpriced(biblend.from_dict(spec), 0.0), 0, accuracy=0.9).finished
    # A-B and A-C are halved next, so only the first midpoint belongs to all four cells.
    assert finished.count == 4
    assert finished.points[np.bincount(finished.corners.ravel()).argmax()] == pytest.approx([0.1, 0.45, 0.45])
