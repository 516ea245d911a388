"""Run biblend and its peers on problems, each in a process of its own, and hold their answers against each other."""

from __future__ import annotations

import math
import multiprocessing
import sys
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import biblend
from benchmarks.peer_front import Run, peer_front, sides_of
from benchmarks.peer_solvers import Refused
from benchmarks.peer_stated import stated_front
from benchmarks.timing import peak_megabytes
from benchmarks.warming import warm_up
from biblend.problem.export import format_of
from biblend.result.model import score_bounds

# The peers' recipes are feasible only within a looser tolerance, which can be worth this much of the cost.
PEER_SLACK = 2e-5
_REPEATS, _REPEAT_BELOW_SECONDS = 3, 0.5


class Case(NamedTuple):
    series: str
    problem: biblend.Problem
    peers: tuple[str, ...]
    time_limit: float
    counts: str = "all"
    timed: bool = True


@dataclass
class OurRun(Run):
    lps: int = 0
    peak_megabytes: float = 0.0


class Row(NamedTuple):
    """A peer's entry is its run, or why it refused."""

    series: str
    name: str
    ours: OurRun
    peers: dict[str, Run | str]
    faults: list[str]


def measure(cases: Iterable[Case], gap: float, workers: int | None, fresh_processes: bool) -> list[Row]:
    """Without `fresh_processes`, a peak of memory is that of all problems so far."""
    context = multiprocessing.get_context("spawn")
    rows = []
    with (
        ProcessPoolExecutor(1, context, max_tasks_per_child=1 if fresh_processes else None) as our_pool,
        ProcessPoolExecutor(1, context) as peer_pool,
    ):
        for case in cases:
            if sys.stderr.isatty():
                print(f"{len(rows) + 1}: {case.problem.name}\033[K", end="\r", file=sys.stderr)
            # Compiling takes memory, so another process does it.
            if fresh_processes and all(row.series != case.series for row in rows):
                our_pool.submit(warm_up, case.problem).result()
            ours = our_pool.submit(run_ours, case, gap, workers).result()
            peers = peer_pool.submit(run_peers, case, gap).result() if case.peers else {}
            # Format 2 has no second model here; the tests hold its recipes against one.
            faults = [
                *(recipe_faults(case.problem, ours) if format_of(case.problem) == 1 else ()),
                *contradictions(ours, peers),
            ]
            rows.append(Row(case.series, case.problem.name, ours, peers, faults))
    return rows


def vouch(text: str, rows: list[Row]) -> str:
    """The text, unless an answer is at fault. Then it is printed, and the faults are raised."""
    if faults := [f"{row.name}: {fault}" for row in rows for fault in row.faults]:
        print(text)
        raise biblend.RunError("\n".join(["the answers are at fault", *faults]))
    return text


def run_ours(case: Case, gap: float, workers: int | None) -> OurRun:
    """The median run of a few, where they are short. Only the first is watched for its first recipe."""
    if case.timed:
        warm_up(case.problem)
    runs = [run_once(case, gap, workers, watch=True)]
    while case.timed and len(runs) < _REPEATS and runs[0].seconds < _REPEAT_BELOW_SECONDS:
        runs.append(run_once(case, gap, workers, watch=False))
    run = sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]
    run.first_seconds, run.peak_megabytes = runs[0].first_seconds, peak_megabytes()
    return run


def run_once(case: Case, gap: float, workers: int | None = None, watch: bool = False, **place: Any) -> OurRun:
    found_at: list[float] = []

    def note_recipe(progress: Any) -> None:
        if not found_at and progress.costs[-1] < math.inf:
            found_at.append(time.perf_counter())

    result = biblend.solve(
        case.problem,
        gap=gap,
        time_limit=case.time_limit,
        counts=case.counts,
        workers=workers,
        progress=watch and note_recipe,
        **place,
    )
    ended, seconds = time.perf_counter(), result.seconds["solve"]
    costs = np.full(len(result.bounds), math.inf)
    for point in result.front:
        costs[point.materials - 1 :] = case.problem.objective.sign * point.value
    first = max(seconds - (ended - found_at[0]), 0.0) if found_at else seconds
    return OurRun(
        costs,
        score_bounds(case.problem, result.bounds),
        gap,
        proved=result.status in ("optimal", "infeasible"),
        seconds=seconds,
        first_seconds=first if result.front else math.inf,
        solutions=[point.fractions for point in result.front],
        lps=result.counters.get("cell_lps", result.counters.get("lps", 0)),
    )


def run_peers(case: Case, gap: float) -> dict[str, Run | str]:
    runs: dict[str, Run | str] = {}
    for name in ("gurobi", "scip"):
        if name in case.peers or (name == "scip" and isinstance(runs.get("gurobi"), str)):
            try:
                runs[name] = (peer_front if format_of(case.problem) == 1 else stated_front)(
                    case.problem, name, gap, case.time_limit, case.counts
                )
            except Refused as refusal:
                runs[name] = str(refusal)
    return runs


def recipe_faults(problem: biblend.Problem, ours: Run) -> Iterator[str]:
    """Checks biblend's recipes with the peers' own model of the problem."""
    sides = sides_of(problem)
    for solution in ours.solutions:
        for side in sides:
            recipe = solution[side.product]
            if side.value(recipe + side.worst_error(recipe, problem.perturbation == "dosed")) > 1e-7 * side.size(
                recipe
            ):
                yield f"a recipe of {problem.products[side.product].name} breaks a requirement"
        for product, recipe in zip(problem.products, solution, strict=True):
            least = np.maximum(product.low - 1e-7, (product.min_dose - 1e-12) * (recipe != 0))
            outside = (recipe < least) | (recipe > product.high + 1e-7)
            if outside.any() or abs(recipe.sum() - 1) > 1e-7 or np.count_nonzero(recipe) > product.max_materials:
                yield f"a recipe of {product.name} breaks a limit on its fractions"
        use = problem.demands @ solution
        if (use > problem.available * (1 + 1e-7)).any() or (use < problem.must_use * (1 - 1e-7)).any():
            yield "a solution breaks a limit on stock"


def contradictions(ours: Run, peers: dict[str, Run | str]) -> Iterator[str]:
    """Counts at which one solver has a recipe below the other's bound."""
    for name, peer in peers.items():
        if isinstance(peer, Run):
            for prover, bounds, finder, costs in (
                ("biblend", ours.bounds, name, peer.costs),
                (name, peer.bounds, "biblend", ours.costs),
            ):
                for i in np.flatnonzero(costs + PEER_SLACK * abs(costs) + 1e-9 < bounds)[:1]:
                    yield f"{i + 1} materials: {prover}'s bound {bounds[i]:.8g} is above {finder}'s cost {costs[i]:.8g}"
