"""`cover`: its time with the defaults, effort by rule, phase 2 by form, and the balance of phase 1.

Times are the result's own, which leave out imports, loading kernels and starting clusters.
"""

from __future__ import annotations

import statistics
import tempfile
from argparse import Namespace
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

import biblend
from benchmarks.clients import dask_places
from benchmarks.markdown import gains, table
from benchmarks.problems import series, single
from benchmarks.timing import Key, interleaved

_COUNTERS = {
    "evaluated": "cells evaluated",
    "vertices": "vertices evaluated",
    "own": "rejected by own limits",
    "pareto": "rejected by Pareto",
    "capacity": "rejected by capacity",
    "listed": "cells after phase 1",
    "combination": "rejected in phase 2",
    "kept": "cells kept",
    "kept_vertices": "vertices kept",
}
_FORMS = {
    "scan, strategy 1": {"method": "scan", "strategy": 1},
    "scan, strategy 2, long list first": {"method": "scan", "strategy": 2, "first": "long"},
    "scan, strategy 2, short list first": {"method": "scan", "strategy": 2, "first": "short"},
    "index": {"method": "index"},
}


class Figures(NamedTuple):
    """A result without its lists, which would fill memory and slow the later runs."""

    seconds: dict[str, float]
    regions: dict[str, Any]
    complete: bool

    @classmethod
    def of(cls, call: Callable[[], biblend.CoverResult]) -> Figures:
        result = call()
        return cls(result.seconds, result.regions, result.complete)

    def counts(self, counter: str) -> list[int]:
        return [(region | region["rejected"])[counter] for region in self.regions.values()]


def _repeated(calls: Mapping[Key, Callable[[], biblend.CoverResult]], repeats: int) -> dict[Key, list[Figures]]:
    return interleaved({key: partial(Figures.of, call) for key, call in calls.items()}, repeats)


def _median(runs: list[Figures], phase: str) -> float:
    return statistics.median(run.seconds[phase] for run in runs)


def _check_same_cells(runs: Iterable[list[Figures]]) -> None:
    if len({str([(own["kept"], own["ranges"]) for own in run.regions.values()]) for same in runs for run in same}) > 1:
        raise biblend.RunError("the runs kept different cells")


def _by_product(run: Figures, counter: str) -> str:
    return " and ".join(f"{count:,}" for count in run.counts(counter))


def regions(args: Namespace) -> str:
    runs = defaultdict(list)
    for label, problem in series(args):
        runs[label].append(Figures.of(partial(biblend.cover, problem, time_limit=args.time_limit)))
    rows = [
        [
            label,
            f"{sum(run.complete for run in same)} of {len(same)}",
            _median(same, "solve"),
            max(run.seconds["solve"] for run in same),
            statistics.median_low(sum(run.counts("kept")) for run in same),
        ]
        for label, same in runs.items()
    ]
    return table(["problems", "complete", "median, s", "slowest, s", "cells kept, median"], rows)


def effort(args: Namespace) -> str:
    cover = partial(biblend.cover, single(args.problem), accuracy=args.accuracy, workers=0)
    runs = _repeated({bounds: partial(cover, bounds=bounds) for bounds in ("vertex", "lp")}, args.repeats)
    rows = [[label, *(_by_product(same[0], key) for same in runs.values())] for key, label in _COUNTERS.items()]
    for phase, label in (("branch", "phase 1, s"), ("solve", "the whole run, s")):
        rows.append([label, *(_median(same, phase) for same in runs.values())])
    return table(["by product", "vertex bounds", "LP bounds"], rows)


def forms(args: Namespace) -> str:
    problem = single(args.problem)
    with tempfile.TemporaryDirectory() as folder, dask_places(args.cluster_sizes) as clusters:
        first = Figures.of(
            partial(biblend.cover, problem, accuracy=args.accuracy, bounds="vertex", workers=0, out=folder)
        )
        places = {"one thread": {"workers": 0}} | clusters
        calls = {
            (form, place): partial(biblend.combine, folder, **_FORMS[form], **places[place])
            for form in _FORMS
            for place in places
        }
        runs = _repeated(calls, args.repeats)
    _check_same_cells([[first], *runs.values()])
    rows = [[form, *gains(_median(runs[form, place], "combine") for place in places)] for form in _FORMS]
    sizes = f"The lists have {_by_product(first, 'listed')} cells, and every form keeps {_by_product(first, 'kept')}."
    return f"{table(['phase 2, s', *places], rows)}\n\n{sizes}"


def balance(args: Namespace) -> str:
    cover = partial(biblend.cover, single(args.problem), accuracy=args.accuracy, bounds=args.bounds, within=args.within)
    with dask_places(args.cluster_sizes) as clusters:
        places = {"one thread": {"workers": 0}, "no flag (threads)": {}} | clusters
        runs = _repeated({label: partial(cover, **place) for label, place in places.items()}, args.repeats)
    _check_same_cells(runs.values())
    times = gains(_median(same, "branch") for same in runs.values())
    return table(["cells evaluated", *places], [[_by_product(runs["one thread"][0], "evaluated"), *times]])
