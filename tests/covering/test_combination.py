"""Every form of phase 2 keeps just the cells that trying all combinations keeps."""

import functools
import itertools

import numpy as np
import pytest

import biblend
from biblend.covering import combination, partners
from biblend.covering.cells import Cells
from biblend.covering.combination import Combination
from biblend.covering.crew import Crew
from biblend.covering.ledger import Ledger
from biblend.covering.lists import CellList
from biblend.covering.options import Form
from biblend.runtime.local import ThisThread, Threads
from biblend.runtime.opening import open_workers
from biblend.runtime.placement import Placement

FORMS = [Form(*form) for form in itertools.product(("index", "scan"), (1, 2), ("long", "short"))]


def random_lists(seed, sizes):
    """Cells that are single recipes, with unequal demands, two scarce materials and one that must be used."""
    rng = np.random.default_rng(seed)
    demands = rng.uniform(1, 9, len(sizes))
    materials = {name: {"cost": rng.uniform(-20, 100)} for name in "ABCD"}
    materials["A"]["available"], materials["B"]["available"] = demands.sum() * rng.uniform(0.15, 0.4, 2)
    materials["C"]["must_use"] = 0.15 * demands.sum()
    products = {f"P{j}": {"demand": demand} for j, demand in enumerate(demands)}
    problem = biblend.from_dict({"materials": materials, "products": products})
    ledger = Ledger.unpriced(problem, 0.0)
    if seed % 2:
        ledger = Ledger(problem, 0.0, np.array([-1, -1, 0, 0, 1]), rng.uniform(0, 30, (2, 3)))
    lists = []
    for demand, size in zip(demands, sizes, strict=True):
        faces = np.sort(rng.choice([3, 5, 6, 7, 12, 13, 15], size))
        points = rng.random((size, 4)) * (faces[:, None] >> np.arange(4) & 1)
        needs = ledger.round_down(demand * points / points.sum(axis=1, keepdims=True) @ ledger.weights[0].T)
        lists.append(Cells(faces, np.zeros((size, 4), np.int32), needs, points))
    usual = sum(np.median(cells.needs[:, 0]) for cells in lists if cells.count)
    return ledger, lists, ledger.limits(usual + demands.sum() * np.array([np.inf, np.inf, 5, 0, -5]))


def by_trying_all(lists, limits):
    grid = np.ix_(*(range(cells.count) for cells in lists))
    faces = functools.reduce(np.bitwise_or, (cells.faces[rows] for cells, rows in zip(lists, grid, strict=True)))
    needs = sum(cells.needs[rows] for cells, rows in zip(lists, grid, strict=True))
    fitting = (needs <= limits[np.bitwise_count(faces)]).all(axis=-1)
    return [fitting.any(axis=tuple(set(range(len(lists))) - {j})).tolist() for j in range(len(lists))]


def combined(ledger, lists, limits, form, workers):
    batched = []
    for cells in lists:
        batches = [cells.select(rows) for rows in np.array_split(np.arange(cells.count), 3)]
        batched.append(CellList(batches, cells.points, [np.ones(batch.count, bool) for batch in batches]))
    Combination(ledger, batched, limits, form, Crew(workers, lambda: None)).run(lambda: None)
    return [np.concatenate(cells.kept).tolist() for cells in batched]


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(combination, "_COMPARISONS_PER_CALL", 8000)


@pytest.mark.parametrize("sizes", [(50,), (600, 150), (40, 0), (60, 30, 40), (9, 12, 8, 10), (5, 6, 5, 4, 6)], ids=str)
def test_all_forms_agree_with_trying_all(sizes, small_chunks):
    verdicts, threads = set(), Threads(3)
    for seed in range(6):
        case = random_lists(seed, sizes)
        expected = by_trying_all(*case[1:])
        verdicts.update(*expected)
        for form in FORMS:
            assert combined(*case, form, threads if seed < 2 else ThisThread()) == expected, (seed, form)
    threads.close()
    assert verdicts == ({True, False} if all(sizes) else {False})


def test_dask_workers_agree_too(client):
    case = random_lists(1, (600, 150))
    with open_workers(Placement(client=client)) as workers:
        for form in FORMS:
            assert combined(*case, form, workers) == by_trying_all(*case[1:])


@pytest.mark.parametrize("seed", range(6))
def test_rounded_sums_lose_no_cell_and_all_forms_still_agree(seed, monkeypatch):
    monkeypatch.setattr(partners, "most_rows", lambda products: 10)
    case = random_lists(seed, (20, 25, 20, 20))
    first, *others = (combined(*case, form, ThisThread()) for form in FORMS)
    assert all(other == first for other in others)
    assert (np.concatenate(first) >= np.concatenate(by_trying_all(*case[1:]))).all()


def test_an_index_that_is_too_dear_to_reduce_finds_the_same(monkeypatch):
    def give_up(ledger, first, second, room, pause):
        pause()
        return reduce(ledger, first, second, room, pause)

    reduce = partners.undominated_sums
    monkeypatch.setattr(partners, "undominated_sums", give_up)
    for seed in range(4):
        case = random_lists(seed, (60, 30, 40))
        assert combined(*case, Form(), ThisThread()) == by_trying_all(*case[1:])


def test_each_node_gets_one_copy_of_the_partners(monkeypatch, small_chunks):
    threads, copiers = Threads(4), []
    submit = threads.submit
    monkeypatch.setattr(threads, "node", lambda worker: str(worker // 2))
    monkeypatch.setattr(threads, "submit", lambda worker, *call: copiers.append(worker) or submit(worker, *call))
    case = random_lists(0, (600, 150))
    assert combined(*case, Form("scan"), threads) == by_trying_all(*case[1:])
    threads.close()
    assert [worker // 2 for worker in copiers] == [0, 1, 0, 1]  # in each of the two passes
