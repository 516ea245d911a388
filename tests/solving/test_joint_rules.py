"""No rule of the joint search may lose a solution, or give it a bound above its cost."""

import itertools
from collections import Counter

import numpy as np
import pytest
from curved_problems import KINDS, curved
from joint_solutions import cheap_solutions, plant
from trace_problems import around_recipes

import biblend
from biblend.solving.joint import branching
from biblend.solving.joint.bounding import Bounder
from biblend.solving.joint.branching import Brancher
from biblend.solving.joint.checked import CheckedLP
from biblend.solving.joint.compiled import CompiledLP
from biblend.solving.joint.front import Front, Node
from biblend.solving.joint.kernels.state import COST, HIGH, LOW, REDUCED, UNUSED
from biblend.solving.joint.mixing import Mixer
from biblend.solving.joint.model import FractionModel
from biblend.solving.joint.relaxation import Box, Range
from biblend.solving.joint.shapes import shape_of
from biblend.solving.joint.sifting import Allowance

RULES = ("_by_loss", "_sifted", "_by_loss_in_product", "_by_dose", "_by_form")


def forms_of(lp, solution):
    return np.hstack((solution, solution @ lp._curves.forms.T)) if isinstance(lp, CompiledLP) else solution


def within(ranges, forms):
    return all(low <= forms[product, form] <= high for product, form, low, high in ranges)


def holds(node, solution, forms, count):
    used = solution > 0
    materials = used.any(axis=0)
    decided = all(used.flat[place] for place in node.on) and not any(used.flat[place] for place in node.off)
    fits = node.fewest <= count <= node.most and materials[node.inside].all() > materials[node.outside].any()
    return decided and fits and within(node.ranges, forms)


def follow_solutions(problem, simplex, rng, room):
    """Split nodes in random order, so that each meets the basis and the cuts that some other has left."""
    size, model = len(problem.materials), FractionModel(problem)
    front, lp = Front(problem, 1e-4, range(1, size + 1)), simplex(model, 1e-4, lambda: None)
    cases = [
        (solution, forms_of(lp, solution), count, cost)
        for solution, cost in cheap_solutions(problem, rng)
        for count in range(solution.any(axis=0).sum(), size)
    ]
    brancher, held = Brancher(Bounder(model, lp, front)), 0
    waiting = [(Node(-np.inf, 1, size - 1, model.needed, np.zeros(size, bool)), cases)]
    for _ in range(400):
        if not waiting:
            break
        node, own = waiting.pop(rng.integers(len(waiting)))
        children = brancher.split(node, int(rng.integers(node.fewest, node.most + 1)))
        for *case, cost in own:
            bounds = [child.bound for child in children if holds(child, *case)]
            assert min([*bounds, front.closed[case[2]]]) <= cost + room * abs(cost), problem.name
        waiting += [(child, [case for case in own if holds(child, *case[:3])]) for child in children]
        held += len(own)
    return held


@pytest.fixture
def fired(monkeypatch):
    names = Counter()
    for owner, name in (*((Brancher, rule) for rule in RULES), (Mixer, "move_prices")):
        rule = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given, rule=rule: names.update([rule.__name__]) or rule(*given))
    return names


@pytest.mark.parametrize(("simplex", "idle"), [(CheckedLP, {"_by_form"}), (CompiledLP, {"_by_dose"})])
def test_every_solution_stays_in_a_node_whose_bound_it_meets(simplex, idle, fired, monkeypatch):
    held = 0
    for seed in range(10, 40):
        monkeypatch.setattr(branching, "_ALLOWED", Allowance(50, [1, 2, 16][seed % 3], 1e8))
        spec = plant(seed) if seed < 25 else around_recipes(seed, bulk=6, products=2)[0]
        held += follow_solutions(biblend.from_dict(spec), simplex, np.random.default_rng(seed), 1e-9)
    assert held > 2000
    assert set(fired) >= set(RULES) - idle


@pytest.mark.parametrize("kind", KINDS)
def test_so_does_every_solution_of_a_curved_problem(kind, fired):
    problems = [biblend.from_dict(curved(kind, seed, 12 if kind == "two products" else 8)) for seed in range(7)]
    assert sum(follow_solutions(problem, CompiledLP, np.random.default_rng(1), 1e-6) for problem in problems) > 1000
    assert fired["_by_form"] and fired["move_prices"]


@pytest.mark.parametrize("kind", KINDS)
def test_every_row_in_the_lp_holds_for_the_solutions_in_its_box(kind):
    """Boxes grow and shrink at random, so cuts that rested on an earlier one must have been freed."""
    cuts = 0
    for seed in range(6):
        rng, problem = np.random.default_rng(seed), biblend.from_dict(curved(kind, seed, 12))
        model = FractionModel(problem)
        lp, n = CompiledLP(model, 1e-4, lambda: None), len(problem.materials)
        cases = [(solution, forms_of(lp, solution), cost) for solution, cost in cheap_solutions(problem, rng, 40)]
        for solution, forms, cost in cases * 3:
            places = np.argwhere(rng.random(forms.shape) < 0.4).tolist()
            ranges = [Range(j, f, *(forms[j, f] + rng.exponential(0.05, 2) * (-1, 1))) for j, f in places]
            on, off = (solution > 0) & (rng.random(solution.shape) < 0.7), (solution == 0) & (rng.random(n) < 0.4)
            box = Box(
                lp.present * on, model.ceiling * ~off, tuple(each for each in ranges if each.low > 0 or each.form >= n)
            )
            assert lp.solve(box).bound <= cost * (1 + 1e-6)
            state, root = lp._lp, lp._curves.root
            assert (root[:, LOW] - 1e-7 <= forms).all() and (forms <= root[:, HIGH] + 1e-7).all()
            values = np.einsum("rji,ji->jr", state.rows[:, :, :n], solution)
            in_use = state.order[:, 2, n:] != UNUSED
            low, high = (state.limit[:, end, n : n + len(state.rows)] for end in (LOW, HIGH))
            assert ((low - 1e-6 <= values) & (values <= high + 1e-6))[in_use].all(), problem.name
            cuts += in_use[:, state.own_rows :].sum()
            assert lp.sharpen(box, solution.any(axis=0), 0, np.inf, lambda _: np.inf).bound <= cost * (1 + 1e-6)
    assert cuts > 150


@pytest.mark.parametrize("sums_to_one", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_a_shape_lies_under_its_model_and_close_to_it(kind, sums_to_one):
    for seed, sign in itertools.product(range(10), (1, -1)):
        matrix = sign * biblend.from_dict(curved(kind, seed, 12)).properties[-1].pairs.matrix
        shape, rng = shape_of(matrix, sums_to_one), np.random.default_rng(seed)
        x = rng.dirichlet(np.full(len(matrix) + 1 - sums_to_one, 0.3), 200)[:, : len(matrix)]
        forms = np.hstack((x, x @ shape.forms.T))
        under = ((x @ shape.convex) * x).sum(axis=1) + x @ shape.left_over - shape.margin
        under += sum(weight * forms[:, u] * forms[:, v] for u, v, weight in shape.terms)
        lack = ((x @ matrix) * x).sum(axis=1) - under
        assert 0 <= lack.min() <= lack.max() < 1e-9
        assert np.linalg.eigvalsh(shape.convex)[0] >= -shape.margin / 2


def test_a_product_of_two_nutrients_is_found_again_from_its_printed_terms():
    spec = curved("printed", 0, 20)
    shape = shape_of(biblend.from_dict(spec).properties[-1].pairs.matrix, False)
    contents = [list(spec["properties"][name]["terms"].values()) for name in ("L0", "L1")]
    assert sorted(abs(np.corrcoef(shape.forms, contents)[:2, 2:]).max(axis=0)) == pytest.approx([1, 1], abs=1e-4)


@pytest.mark.parametrize("seed", range(20))
def test_a_garbled_basis_costs_time_but_never_the_truth(seed):
    rng, model = np.random.default_rng(seed), FractionModel(biblend.from_dict(plant(seed)))
    lp, highs = (simplex(model, 1e-4, lambda: None) for simplex in (CompiledLP, CheckedLP))
    for _ in range(20):
        box = Box(model.least, model.ceiling * (rng.random(model.cost.shape[1]) < 0.7))
        assert lp.solve(box).bound == pytest.approx(highs.solve(box).bound, rel=2e-6)
        state = lp._lp
        state.table[:] *= rng.choice([1.0, -1.0, 3.0, np.nan], state.table.shape, p=[0.9, 0.04, 0.05, 0.01])
        state.column[:, REDUCED] += state.given[:, COST] * rng.normal(size=state.given[:, COST].shape)
        state.link["price"] *= rng.normal(size=len(state.link))
