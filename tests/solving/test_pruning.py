"""No rule of the search may discard a feasible recipe, or give it a bound above its cost.

The rules are met through a product's lists. Each problem gets a long series of requests, with random prices and
restrictions, so that cells are split, clipped, inherited and dropped. After each, the reply and every cell of the
list are held against recipes that the oracle calls feasible.
"""

import itertools

import numpy as np
import pytest
from benchmarks.instances import generate
from oracle import assert_feasible, feasible_recipes, grid_front, meets_requirements
from tiny_problems import STEPS, tiny

import biblend
from biblend.numerics.faces import face_of
from biblend.result.outcome import Controls
from biblend.solving.cells import cell_list
from biblend.solving.cells.cell_list import CellList
from biblend.solving.cells.rounds import LocalPricer
from biblend.solving.cells.scaling import scarce_materials, units_of
from biblend.solving.cells.tree import Tree
from biblend.solving.kernels.messages import REPLY, REQUEST


def sampled_recipes(rng, problem, product, faces=20):
    """Feasible recipes on random faces, many of them on a limit, where a wrong bound would show."""
    size, found = len(problem.materials), []
    for _ in range(faces):
        face = (product.low > 0) | (rng.permutation(size) < rng.integers(1, min(size, 8) + 1))
        floor, ceiling = face * np.maximum(product.low, product.min_dose), face * product.high
        if floor.sum() > 1 or ceiling.sum() < 1 or face.sum() > product.max_materials:
            continue
        recipes = floor + (ceiling - floor) * rng.random((150, size)) ** 2
        missing = 1 - recipes.sum(axis=1, keepdims=True)
        room = np.where(missing > 0, ceiling - recipes, recipes - floor)
        recipes += missing * room / np.maximum(room.sum(axis=1, keepdims=True), 1e-300)
        good = meets_requirements(problem, product, recipes)
        inner, outer = recipes[good][:30], recipes[~good][:30]
        if len(inner) and len(outer) >= len(inner):
            outer = outer[: len(inner)]
            for _ in range(4):
                middle = (inner + outer) / 2
                good = meets_requirements(problem, product, middle)[:, None]
                inner, outer = np.where(good, middle, inner), np.where(good, outer, middle)
        found.append(inner)
    return np.concatenate([np.empty((0, size)), *found])


def sparse_problem(seed):
    """Three materials interact, squares included; the six others enter linearly."""
    spec = generate("plant", 9, seed, 1)
    terms, rng = spec["properties"]["Q1"]["terms"], np.random.default_rng(seed)
    for name in [name for name in terms if "*" in name]:
        del terms[name]
    terms |= {name: rng.normal(0, 25) for name in ("M1*M2", "M1*M3", "M2*M3", "M1^2", "M3^2")}
    spec["products"]["P1"]["requirements"] = {"Q1": {"min": 14, "max": 18}, "L1": {"min": 15}}
    return spec


def convex_on_the_plane(seed):
    """Adding (a'x)(sum of x - 1) changes no recipe's value, but makes the model indefinite."""
    spec = generate("convex", 8, seed, 1) | {"robustness": 0.002 * (seed % 2), "perturbation": "dosed"}
    terms = next(model["terms"] for name, model in spec["properties"].items() if name != "strength")
    tilt = dict(zip(spec["materials"], np.random.default_rng(seed).normal(0, 20, 8), strict=True))
    for a, b in itertools.combinations_with_replacement(tilt, 2):
        name = f"{a}^2" if a == b else f"{a}*{b}"
        terms[name] = terms.get(name, 0) + (tilt[a] if a == b else tilt[a] + tilt[b])
    for name, weight in tilt.items():
        terms[name] = terms.get(name, 0) - weight
    return spec


KINDS = {
    "every feature": (lambda seed: tiny(seed, materials=4, products=1), 30),
    "wide": (lambda seed: generate("wide", 7, seed, 1), 4),
    "narrow": (lambda seed: generate("narrow", 7, seed, 1), 4),
    "convex": (convex_on_the_plane, 6),
    "sparse": (sparse_problem, 4),
}


def narrowed(rng, request, recipe):
    """The request with one more restriction, which mostly leaves `recipe` in."""
    request, i = request.copy(), int(rng.integers(len(recipe)))
    change = rng.integers(4)
    if change == 0:
        request["count"] = max(np.count_nonzero(recipe) + rng.integers(-1, 2), 1)
    elif change == 1 and not (request["inside"][0] | request["outside"][0]) >> i & 1:
        request["inside" if recipe[i] else "outside"] |= 1 << i
    elif change == 2:
        request["high"][0, i] = recipe[i] * rng.choice([1, 1.2])
    else:
        request["low"][0, i] = recipe[i] * rng.choice([1, 0.8])
    return request


def fitting(request, recipes):
    size = recipes.shape[1]
    inside, outside = (request[name] >> np.arange(size) & 1 == 1 for name in ("inside", "outside"))
    within = (recipes >= request["low"][:size] - 1e-12) & (recipes <= request["high"][:size] + 1e-12)
    used = recipes > 0
    return within.all(axis=1) & ~used[:, outside].any(axis=1) & ((used | inside).sum(axis=1) <= request["count"])


def assert_covered(cells, problem, recipes, cost):
    """Each recipe lies in a live cell of the list in use, and that cell's cut holds for it."""
    arrays, scarce = cells._cells, scarce_materials(problem)
    scope = arrays.scope[cells._works["lists"]["held"][0] - 1]
    own = slice(scope["begin"], scope["begin"] + scope["length"])
    head, box = arrays.head[own], arrays.box[own]
    prices = np.tile(cost, (len(head), 1))
    prices[:, scarce] = arrays.priced_at[own]
    for recipe in recipes:
        holds = ((recipe >= box[:, :, 0] - 1e-12) & (recipe <= box[:, :, 1] + 1e-12)).all(axis=1)
        holds &= head["present"] & ~face_of(recipe) == 0
        assert (head["bound"] <= prices @ recipe + 1e-12)[holds].any(), f"{recipe} was discarded"


def check_series(rng, problem, recipes):
    """Returns how many recipes were held against a reply."""
    size, scarce, cells = len(problem.materials), scarce_materials(problem), CellList(problem, 0)
    cost, first = problem.cost / abs(problem.cost).max(), np.zeros(1, REQUEST)
    first["count"], first["high"], first["known"] = size, 1.0, np.inf
    asked, checked = [first], 0
    for _ in range(25):
        request = asked[rng.integers(len(asked))]
        candidates = recipes[fitting(request[0], recipes)]
        if len(candidates) and rng.random() < 0.8:
            request = narrowed(rng, request, candidates[rng.integers(len(candidates))])
            asked.append(request)
        priced = cost.copy()
        priced[scarce] += rng.normal(0, 0.2, len(scarce)) * (rng.random() < 0.7)
        fits = recipes[fitting(request[0], recipes)]
        least = (fits @ priced).min(initial=3.0)
        request["cost"][0, :size], request["budget"] = priced, rng.choice([1e4, 3e6])
        request["known"] = request["target"] = least + rng.choice([-1e-6, 0.01, 1.0])
        replies = np.zeros(1, REPLY)
        cells.answer(request, replies)
        reply = replies[0]
        assert reply["bound"] <= least + 1e-12 or not len(fits)
        assert_covered(cells, problem, fits[np.argsort(fits @ priced)[:: len(fits) // 20 + 1]], cost)
        for recipe in reply["recipes"][: reply["found"], None, :size]:
            assert fitting(request[0], recipe)[0]
            assert meets_requirements(problem, problem.products[0], recipe, 1e-7)[0]
            assert reply["bound"] <= recipe[0] @ priced + 1e-6
        checked += len(fits)
    return checked


@pytest.mark.parametrize("kind", KINDS)
def test_lists_keep_every_feasible_recipe_under_true_bounds(kind, monkeypatch):
    monkeypatch.setattr(cell_list, "MOST_LISTS", 6)  # so that lists are dropped and the rest moved
    make, seeds = KINDS[kind]
    checked = 0
    for seed in range(seeds):
        rng, problem = np.random.default_rng(seed), biblend.from_dict(make(seed))
        product = problem.products[0]
        small = len(problem.materials) < 5
        recipes = feasible_recipes(problem, product, STEPS) if small else sampled_recipes(rng, problem, product)
        checked += check_series(rng, problem, recipes[(recipes * product.demand <= problem.available).all(axis=1)])
    assert checked > 1000


def test_a_model_that_is_convex_only_on_the_plane_is_bounded_as_convex():
    problem = biblend.from_dict(convex_on_the_plane(0))
    cells = CellList(problem, 0)
    quadratic, separable = cells._model.sides.quadratic[0], cells._model.side["separable"][0, :8]
    centring = np.eye(8) - 1 / 8
    assert np.linalg.eigvalsh(quadratic)[0] < 0
    assert cells._works["product"]["convex"][0]
    assert separable.min() > 0
    assert np.linalg.eigvalsh(centring @ (quadratic - np.diag(separable**2)) @ centring)[0] > -1e-12


@pytest.mark.parametrize("seed", range(40))
def test_limits_that_leave_one_recipe_keep_it(seed):
    rng = np.random.default_rng(seed)
    recipe = dict(zip("ABCD", (rng.multinomial(96, [0.25] * 4) + 1) / 100, strict=True))
    spec = {
        "min_dose": min(recipe.values()),
        "materials": {name: {"cost": rng.uniform(1, 2)} for name in recipe},
        "properties": {"q": {"terms": {"A*B": 1.0, "C*D": -1.0}}},
        "products": {"P": {"demand": 7.0, "requirements": {"q": {"max": 1.0}}, "fractions": {}}},
    }
    for name, fraction in recipe.items():
        if seed % 3 == 2:
            spec["materials"][name]["available"] = 7.0 * fraction
        else:
            spec["products"]["P"]["fractions"][name] = {("min", "max")[seed % 3]: fraction}
    result = biblend.solve(spec, workers=0, time_limit=5)
    assert result.status == "optimal"
    assert result.front[-1].fractions[0] == pytest.approx(list(recipe.values()))


@pytest.mark.parametrize("seed", range(30))
def test_the_master_is_right_after_every_round_however_its_nodes_are_shared(seed):
    """Replies come late and workers come and go at random, and nodes seem long enough to be halved for idle workers."""
    rng = np.random.default_rng(seed)
    problem = biblend.from_dict(tiny(seed, materials=3, products=4) if seed % 3 == 0 else tiny(seed, 4, 2))
    grid = grid_front(problem, 3 if seed % 3 == 0 else STEPS)
    tree, pricer, replies = Tree(problem, Controls()), LocalPricer(problem), np.empty(0, REPLY)
    for _ in range(20_000):
        requests = tree.next_requests(replies, width=int(rng.choice([1, 4])))
        assert (tree.progress().bounds <= grid + 1e-9 * units_of(problem).cost * problem.demands.sum()).all()
        if requests is None:
            break
        replies = pricer.price(requests)
        replies["pending"] = rng.random(len(replies)) < 0.1
        halved = (rng.random(len(replies)) < 0.05) & (requests["budget"] > 0)
        replies["work"][halved], replies["unfinished"][halved] = 1e9, 1
        replies["halve_material"][halved], replies["halve_at"][halved] = rng.integers(3), rng.uniform(0.01, 0.6)
    progress = tree.progress()
    assert requests is None
    assert (progress.costs <= progress.bounds + 1e-4 * abs(np.nan_to_num(progress.costs, posinf=0)) + 1e-3).all()
    for solution in tree.outcome("gap").solutions:
        assert_feasible(problem, solution)
