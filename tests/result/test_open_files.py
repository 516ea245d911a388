"""Writing where files are open or mapped, under Windows's rules."""

import errno
import itertools
from pathlib import Path

import pytest
from feed import feed, run, saved
from windows import forbid_moving_held_files, lock_as_windows, needs_proc

import biblend
from biblend.base import storage
from biblend.covering import cover as api
from biblend.covering import lists, tables
from biblend.runtime.stopping import StopConditions

pytestmark = needs_proc
COCKTAIL = Path(__file__).parents[2] / "configs/cocktail.toml"
COVER = {"accuracy": 0.05, "within": 0.01, "workers": 0}


@pytest.fixture(autouse=True)
def windows(monkeypatch, tmp_path):
    api.load_kernels()
    biblend.solve(COCKTAIL)
    monkeypatch.chdir(tmp_path)
    forbid_moving_held_files(monkeypatch)


@pytest.fixture
def long_lists(monkeypatch):
    """Every list goes to disk and is mapped."""
    monkeypatch.setattr(lists, "BATCH_ROWS", 20)
    monkeypatch.setattr(tables, "MAPPED_FROM_BYTES", 0)


def solve(capsys, protein):
    return run(capsys, "solve", saved(feed({"min": protein}), Path()), "--out", "run")


def cost_in(path):
    return round(biblend.check(feed(), path).solution.cost, 6)


def files(folder):
    return {str(file.relative_to(folder)): file.read_bytes() for file in Path(folder).rglob("*") if file.is_file()}


def ranges(result):
    return {product: region["ranges"] for product, region in result.regions.items()}


def test_a_batch_sheet_that_is_open_gets_the_new_one_beside_it(capsys):
    solve(capsys, 20)
    with open("run/recipes.xlsx", "rb"):
        code, out, err = solve(capsys, 30)
        assert (code, "optimal" in out) == (1, True)
        warning, complaint = err.splitlines()
        assert "close it before this run ends" in warning
        assert all(part in complaint for part in ("OLD", "close", "run/recipes.pending.xlsx", "biblend report run"))
        assert [cost_in(f"run/{name}") for name in ("recipes.xlsx", "recipes.pending.xlsx", "")] == [1.5, 2, 2]
        assert "50.0000%" in Path("run/report.html").read_text(encoding="utf-8")
        with open("run/recipes.pending.xlsx", "rb"):
            assert "run/recipes.pending-2.xlsx" in solve(capsys, 40)[2]
        assert "biblend report run --materials 1" in run(capsys, "report", "run", "--materials", 1)[2]
    assert run(capsys, "report", "run")[0] == 0
    assert (cost_in("run/recipes.xlsx"), set(files("run"))) == (2.5, {"result.json", "recipes.xlsx", "report.html"})


def test_a_result_that_is_open_loses_no_answer(capsys):
    solve(capsys, 20)
    with open("run/result.json", "rb"):
        code, _, err = solve(capsys, 30)
    assert (code, "run/result.pending.json" in err, "biblend report" in err) == (1, True, False)
    assert cost_in("run/result.pending.json") == cost_in("run/recipes.xlsx") == 2


def test_a_file_that_is_held_for_a_moment_is_waited_for(monkeypatch):
    Path("file").write_text("old")
    with open("file") as scanner:
        monkeypatch.setattr(storage.time, "sleep", lambda _: scanner.close())
        with storage.atomic_file(Path("file")) as scratch:
            scratch.write_text("new")
    assert files(".") == {"file": b"new"}


def test_no_table_is_converted_while_one_is_open(capsys):
    run(capsys, "init", "tables")
    before = files("tables")
    with open("tables/products.csv"):
        code, _, err = run(capsys, "convert", COCKTAIL, "tables", "--force")
    assert (code, "products.csv: it is open" in err, files("tables")) == (2, True, before)


@pytest.mark.parametrize("bounds", ["vertex", "lp"])
def test_mapped_lists_are_stored_combined_refined_and_replaced(long_lists, bounds, capsys):
    wanted = ranges(biblend.cover(COCKTAIL, bounds=bounds, **COVER))
    result = biblend.cover(COCKTAIL, bounds=bounds, out="run", **COVER)
    assert result.complete and ranges(result) == wanted
    assert result.contains("mild", result.best.recipes["mild"])
    del result
    assert run(capsys, "combine", "run")[0] == 0
    assert ranges(biblend.CoverResult.load("run")) == wanted
    for more, accuracy in ((["--from", "run", "--bounds", "lp"], 0.025), (["--accuracy", 0.1], 0.1)):
        code, _, err = run(capsys, "cover", COCKTAIL, "--out", "run", "--force", *more)
        assert (code, err, biblend.CoverResult.load("run").details["cover"]["accuracy"]) == (0, "", accuracy)
        assert not list(Path("run").glob(".cells.*"))


@pytest.mark.parametrize("bounds", ["vertex", "lp"])
def test_a_stopped_run_with_mapped_lists_goes_on(long_lists, bounds, monkeypatch):
    for steps in (int(2**power) for power in itertools.count()):
        polls = itertools.count()
        monkeypatch.setattr(StopConditions, "poll", lambda _, p=polls, s=steps: "time" if next(p) >= s else None)
        stopped_by = biblend.cover(COCKTAIL, bounds=bounds, out="run", **COVER).stopped_by
        assert biblend.CoverResult.load("run").stopped_by == stopped_by
        if stopped_by != "time":
            break
    assert stopped_by == "accuracy" and steps > 2


def test_a_result_in_hand_does_not_hold_short_lists():
    biblend.cover(COCKTAIL, out="run", **COVER)
    earlier = biblend.CoverResult.load("run")
    cells = earlier.cells("mild")
    assert biblend.cover(COCKTAIL, out="run", force=True, accuracy=0.2).complete
    assert earlier.cells("mild").equals(cells)


def test_lists_that_are_in_use_are_refused_before_the_work(long_lists):
    earlier = biblend.cover(COCKTAIL, out="run", bounds="vertex", **COVER)
    before = files("run")
    with pytest.raises(biblend.InputError, match=r"arrow: it is in use.*CoverResult"):
        biblend.cover(COCKTAIL, out="run", force=True)
    with open("run/cells/2-kept.arrow"), pytest.raises(biblend.InputError, match=r"2-kept\.arrow: it is in use"):
        biblend.combine("run")
    assert earlier.complete and files("run") == before


@pytest.mark.parametrize("name", ["cells/1-cells.arrow", "result.json"])
def test_a_file_opened_during_a_run_leaves_the_earlier_run_whole(long_lists, name, monkeypatch):
    biblend.cover(COCKTAIL, out="run", **COVER)
    before = files("run")
    monkeypatch.setattr(api, "check_not_in_use", lambda path: None)
    with open(f"run/{name}"):
        result = biblend.cover(COCKTAIL, out="run", force=True, bounds="vertex", **COVER)
    advice = result.details["cover"]["advice"]
    assert result.stopped_by == "failure" and "close" in advice and "--accuracy" not in advice
    assert len(result.cells("mild")) and files("run").items() >= before.items()


def test_the_lock_keeps_a_second_run_out(monkeypatch):
    lock_as_windows(monkeypatch)
    Path("run").mkdir()
    with storage.locked(Path("run/.cover.lock"), "taken"):
        for _ in range(2):
            with pytest.raises(biblend.InputError, match="another run is writing"):
                biblend.cover(COCKTAIL, out="run", **COVER)
    assert biblend.cover(COCKTAIL, out="run", **COVER).complete


def test_a_disk_without_locks_still_takes_a_run(monkeypatch):
    def unsupported(*_):
        raise OSError(errno.EINVAL, "Invalid argument")

    lock_as_windows(monkeypatch).locking = unsupported
    assert biblend.cover(COCKTAIL, out="run", **COVER).complete
