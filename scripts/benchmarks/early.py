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
        case = Case(label, problem, (), args.stop)
        stopped = run_once(case, args.gap, None)
        finished = stopped if stopped.proved else run_once(case._replace(time_limit=args.time_limit), args.gap, None)
        pairs[label].append((stopped, finished))
    header = ["problems", "proved by the stop", "proved in the end", "counts", "with a recipe", f"within {_NEAR:.0%}"]
    return table([*header, "worst distance"], [[label, *_line(own)] for label, own in pairs.items()])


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
