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

from benchmarks import cli, problems
from benchmarks.instances import generate
from benchmarks.peer_front import Run
from benchmarks.race_runs import OurRun, Row, contradictions
from benchmarks.race_tables import series_table

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("words", "printed"),
    [
        ("race linear-n6..7 --seeds 2 --tuning --peers", "| linear-n7 | 2 of 2 |"),
        ("loading --small --repeats 1", "| 2,001 x 10 x 1, refused |"),
        ("regions wide-n3 --seeds 2 --tuning", "| wide-n3 | 2 of 2 |"),
        ("effort wide-n3-s0 --accuracy 0.2 --repeats 1", "| cells kept |"),
        ("forms wide-n3-s0 --accuracy 0.2 --repeats 1 --cluster-sizes 1", "every form keeps"),
        ("overhead --repeats 1", "| the bare search |"),
        ("traffic wide-n3-s0 --runs 2", "| a sweep of 2 runs |"),
    ],
)
def test_a_command_prints_its_table(capsys, words, printed):
    assert cli.main(words.split()) == 0
    assert printed in capsys.readouterr().out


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


def test_a_recipe_below_the_other_solvers_bound_is_a_fault():
    assert not list(contradictions(run(Run, 1.0), {"gurobi": run(Run, 1.0)}))
    [fault] = contradictions(run(Run, 1.0), {"gurobi": run(Run, 1.0, cost=0.9)})
    assert "biblend's bound 1 is above gurobi's cost 0.9" in fault
