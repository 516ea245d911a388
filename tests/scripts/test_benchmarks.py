"""The benchmarks' commands at a tiny size, and the arithmetic of their tables. No time is judged."""

import math
import re
import subprocess
import sys
import tomllib
from argparse import Namespace
from pathlib import Path

import numpy as np
import pytest

import biblend

pytest.importorskip("resource", reason="the benchmarks take peaks of memory from it")

from benchmarks import agree, cli, peer_front, problems, startup
from benchmarks.early import distances
from benchmarks.instances import generate
from benchmarks.peer_front import Run
from benchmarks.peer_solvers import Refused
from benchmarks.race_runs import Case, OurRun, Row, contradictions, run_peers
from benchmarks.race_tables import series_table
from benchmarks.workers import require_one_front

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("words", "printed"),
    [
        ("race linear-n6..7 --seeds 2 --tuning --peers", "| linear-n7 | 2 of 2 |"),
        ("sizes --fronts mill-n8-k2 --cheapest curved-n16-k2 --seeds 1 --tuning", "curved-n16-k2, cheapest | 1 of 1"),
        ("early mill-n10-k2 --seeds 2 --tuning --stops 30 60", "| 100% | 100% | 0.00% |"),
        ("places mill-n10-k2 --seeds 1 --tuning", "| mill-n10-k2 | 1 |"),
        ("sweep --runs 2 --repeats 1", "| a loop over `biblend.solve` |"),
        ("balance wide-n3-s0 --accuracy 0.2 --repeats 1 --cluster-sizes 1", "| 1 dask worker |"),
        ("loading --small --repeats 1", "| 10,001 x 10 x 1, refused |"),
        ("regions wide-n3 --seeds 2 --tuning", "| wide-n3 | 2 of 2 |"),
        ("effort wide-n3-s0 --accuracy 0.2 --repeats 1", "| cells kept |"),
        ("forms wide-n3-s0 --accuracy 0.2 --repeats 1 --cluster-sizes 1", "every form keeps"),
        ("overhead --repeats 1", "| the bare search |"),
        ("traffic mill-n10-k2-s0 --runs 2", "| a sweep of 2 runs |"),
    ],
)
def test_a_command_prints_its_table(capsys, words, printed):
    assert cli.main(words.split()) == 0
    assert printed in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "printed"),
    [
        ("race mill-n9-k2 --counts cheapest --seeds 1 --tuning --peers scip", "| SCIP | 1 of 1 |"),
        ("agree dosed-n8..9 curved_dosed-n8 --seeds 1 --tuning --peers scip", "| dosed | 2 | 2 | 2 | 2 | 0 |"),
    ],
)
def test_a_command_with_a_peer_prints_its_table(capsys, words, printed):
    pytest.importorskip("pyscipopt")
    test_a_command_prints_its_table(capsys, words, printed)


def test_scip_stands_in_and_proves_the_largest_count_alone(monkeypatch):
    pytest.importorskip("pyscipopt")

    def refuse(_):
        raise Refused("licence")

    monkeypatch.setitem(peer_front.SOLVERS, "gurobi", refuse)
    runs = run_peers(Case("", problems.single("mill-n12-k2-s0"), ("gurobi",), 60.0, "cheapest"), 1e-4)
    assert runs["gurobi"] == "licence"
    assert runs["scip"].proved
    assert len(runs["scip"].solutions) == 1
    assert "| SCIP | 1 of 1 |" in series_table([Row("mill-n12", "", run(OurRun, 1.0), runs, [])])


def test_each_first_run_has_an_empty_cache(monkeypatch, capsys):
    caches = []
    monkeypatch.setattr(startup, "write_bytecode", lambda: None)
    monkeypatch.setattr(startup, "run_python", lambda *_, variables, **__: caches.append(variables["NUMBA_CACHE_DIR"]))
    assert cli.main(["startup", "--repeats", "1"]) == 0
    assert len(set(caches[:4])) == capsys.readouterr().out.count("| the first") == 4


@pytest.mark.parametrize("family", ["mill", "curved", "dosed", "curved_dosed"])
@pytest.mark.parametrize("materials", [8, 20])
def test_a_mill_is_feasible(family, materials):
    for seed in range(3):
        assert biblend.solve(generate(family, materials, seed, 2), counts="cheapest", gap=0.05, workers=0).front


def test_a_large_curved_mill_is_within_the_limits():
    assert not biblend.from_dict(generate("curved", 400, 0, 1)).is_linear


def test_the_manual_gives_only_commands_that_parse():
    lines = re.findall(r"(?m)^    python scripts/benchmarks (.*)", (ROOT / "docs/benchmarks.md").read_text("utf-8"))
    assert lines
    for line in lines:
        args = cli._parser().parse_args(line.split())
        assert callable(getattr(cli.import_module(f"benchmarks.{cli.COMMANDS[args.command].module}"), args.command))


def test_a_printed_name_gives_its_problem_back(tmp_path):
    spec = generate("small", 4, 7)
    words = [sys.executable, ROOT / "scripts/benchmarks", "problem", spec["name"]]
    assert tomllib.loads(subprocess.check_output(words, cwd=tmp_path, text=True)) == biblend.to_dict(
        biblend.from_dict(spec)
    )


@pytest.mark.parametrize("name", ["wide-n5", "wide-n1-s0", "wide-n5..4-s0", "wyde-n5-s0"])
def test_a_bad_name_is_refused(capsys, name):
    assert cli.main(["problem", name]) == 2
    assert name in capsys.readouterr().err


@pytest.mark.parametrize(("budget", "seeds"), [(math.inf, [1000, 1001]), (-1, [1000])])
def test_series_take_turns_and_each_gets_one(budget, seeds):
    args = Namespace(problems=["wide-n3..4"], seeds=2, tuning=False, budget=budget)
    names = [problem.name for _, problem in problems.series(args)]
    assert names == [f"wide-n{size}-k2-s{seed}" for seed in seeds for size in (3, 4)]


def run(kind, seconds, proved=True, cost=1.0):
    return kind(np.array([cost]), np.array([cost]), 1e-4, proved, seconds)


@pytest.mark.parametrize(
    ("ours_proved", "peer_proved", "ending"),
    [
        (True, True, "2 of 2 | 18 | 4.0 | 0.50"),
        (True, False, "1 of 2 | > 18 | > 4.0 | > 0.50"),
        (False, True, "2 of 2 | 18 | < 4.0 | < 0.50"),
        (False, False, "1 of 2 | > 18 | ~ 4.0 | ~ 0.50"),
    ],
)
def test_a_stopped_run_stays_in_the_mean_and_is_marked(ours_proved, peer_proved, ending):
    pairs = [(run(OurRun, 1.0), run(Run, 32.0)), (run(OurRun, 8.0, ours_proved), run(Run, 4.0, peer_proved))]
    rows = [Row("wide-n5", "", ours, {"gurobi": peer}, []) for ours, peer in pairs]
    assert series_table(rows).endswith(f"| {ending} |")


def test_distances_are_of_the_counts_up_to_the_cheapest():
    stopped = Run(np.array([math.inf, math.inf, 3, 1, 1]), np.zeros(5), 1e-4)
    finished = Run(np.array([math.inf, 4, 2, 1, 1]), np.zeros(5), 1e-4)
    assert distances(stopped, finished).tolist() == [math.inf, 0.5, 0.0]


def test_only_two_proofs_without_a_fault_agree():
    peers = [(run(Run, 1.0), []), (run(Run, 1.0), ["a fault"]), (run(Run, 1.0, proved=False), []), ("licence", [])]
    rows = [Row("", "", run(OurRun, 1.0), {"gurobi": peer}, faults) for peer, faults in peers]
    assert agree.agreement_table(rows).endswith("| 4 | 4 | 2 | 1 | 1 |")


def test_a_disagreement_fails_the_command(monkeypatch, capsys):
    row = Row("dosed-n8", "dosed-n8-s0", run(OurRun, 1.0), {"gurobi": run(Run, 1.0)}, ["a fault"])
    monkeypatch.setattr(agree, "measure", lambda *_, **__: [row])
    assert cli.main(["agree"]) == 1
    printed = capsys.readouterr()
    assert "| dosed | 1 | 1 | 1 | 0 | 1 |" in printed.out
    assert "dosed-n8-s0: a fault" in printed.err


@pytest.mark.parametrize("other", [run(Run, 1.0, cost=0.9), run(Run, 1.0, cost=math.inf), run(Run, 1.0, proved=False)])
def test_places_must_prove_the_same_front(other):
    require_one_front("mill", {"threads": [run(Run, 1.0)], "dask": [run(Run, 2.0)]})
    with pytest.raises(biblend.RunError, match="mill"):
        require_one_front("mill", {"threads": [run(Run, 1.0)], "dask": [other]})


def test_a_recipe_below_the_other_solvers_bound_is_a_fault():
    assert not list(contradictions(run(Run, 1.0), {"gurobi": run(Run, 1.0)}))
    [fault] = contradictions(run(Run, 1.0), {"gurobi": run(Run, 1.0, cost=0.9)})
    assert "biblend's bound 1 is above gurobi's cost 0.9" in fault
