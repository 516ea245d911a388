"""How good the front is when a run is stopped early."""

from __future__ import annotations

from argparse import Namespace
from collections import defaultdict

import numpy as np

from benchmarks.markdown import table
from benchmarks.peer_front import Run
from benchmarks.problems import series
from benchmarks.race_runs import Case, run_once
from benchmarks.warming import warm_up

_NEAR = 0.01


def early(args: Namespace) -> str:
    pairs = defaultdict(list)
    for label, problem in series(args):
        warm_up(problem)
        stopped = {stop: run_once(Case(label, problem, (), stop), args.gap, None) for stop in args.stops}
        finished = next((run for run in stopped.values() if run.proved), None)
        finished = finished or run_once(Case(label, problem, (), args.time_limit), args.gap, None)
        for stop, run in stopped.items():
            pairs[label, stop].append((run, finished))
    header = ["problems", "stop, s", "proved by then", "proved in the end", "counts", "with a recipe"]
    lines = [[label, f"{stop:g}", *_line(own)] for (label, stop), own in pairs.items()]
    return table([*header, f"within {_NEAR:.0%}", "worst distance"], lines)


def distances(stopped: Run, finished: Run) -> np.ndarray:
    """From the best cost, at the counts from the fewest to that of the cheapest. Larger ones only repeat the last."""
    best = np.minimum(stopped.costs, finished.costs)
    wanted = np.isfinite(best) & (np.arange(len(best)) <= best.argmin())
    return (stopped.costs[wanted] - best[wanted]) / np.maximum(abs(best[wanted]), 1e-12)


def _line(pairs: list[tuple[Run, Run]]) -> list[object]:
    proved = [f"{sum(run.proved for run in runs)} of {len(pairs)}" for runs in zip(*pairs, strict=True)]
    away = np.concatenate([distances(*pair) for pair in pairs])
    found = np.isfinite(away)
    if not found.any():
        return [*proved, len(away), "0%", "0%", ""]
    return [*proved, len(away), f"{found.mean():.0%}", f"{(away <= _NEAR).mean():.0%}", f"{away[found].max():.2%}"]
