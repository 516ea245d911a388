"""A race's measurements as Markdown."""

from __future__ import annotations

import math
import statistics
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from benchmarks.markdown import figure, table
from benchmarks.peer_front import Run
from benchmarks.race_runs import Row

_PEERS = {"gurobi": "Gurobi", "scip": "SCIP"}


def series_table(rows: list[Row]) -> str:
    """A line for each series and peer, and one for them all if they are of one family and met the same peers."""
    groups = by_series(rows)
    header = ["problems", "biblend proved", "median, s", "slowest, s"]
    if not any(map(_peer_runs, rows)):
        lines = [[label, *_ours(own), _widest_gap(own)] for label, own in groups.items()]
        return table([*header, "widest gap of the cheapest"], lines)
    if len(groups) > 1 and len({(row.series.partition("-n")[0], *_runs(row)) for row in rows}) == 1:
        groups["all"] = rows
    lines = []
    for label, own in groups.items():
        for title in _PEERS.values():
            if raced := [row for row in own if title in _runs(row)]:
                lines.append([label, *_ours(raced), title, *_beside([(row.ours, _runs(row)[title]) for row in raced])])
        if alone := [row for row in own if not _peer_runs(row)]:
            lines.append([label, *_ours(alone), "refused", "", "", "", ""])
    return table([*header, "peer", "peer proved", "median, s", "peer / biblend", "least"], lines)


def sizes_table(rows: list[Row]) -> str:
    lines = [
        [label, *_ours(own), _widest_gap(own), max(row.ours.peak_megabytes for row in own)]
        for label, own in by_series(rows).items()
    ]
    return table(["problems", "proved", "median, s", "slowest, s", "widest gap of the cheapest", "peak MB"], lines)


def by_series(rows: list[Row]) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        groups[row.series].append(row)
    return groups


def _ours(rows: list[Row]) -> list[str]:
    runs: list[Run] = [row.ours for row in rows]
    return [*_proved_and_median(runs), _time(max(runs, key=lambda run: run.seconds))]


def _widest_gap(rows: list[Row]) -> str:
    widest = max(_gap(row.ours) for row in rows)
    return f"{widest:.2%}" if widest < math.inf else "no recipe"


def _proved_and_median(runs: list[Run]) -> list[str]:
    proved, median = sum(run.proved for run in runs), statistics.median(run.seconds for run in runs)
    rests_on_a_stop = any(not run.proved and run.seconds <= median for run in runs) or 2 * proved <= len(runs)
    return [f"{proved} of {len(runs)}", "> " * rests_on_a_stop + figure(median)]


def _beside(pairs: list[tuple[Run, Run]]) -> list[str]:
    least = min(pairs, key=lambda pair: pair[1].seconds / pair[0].seconds)
    return [*_proved_and_median([peer for _, peer in pairs]), _ratio(pairs), _ratio([least])]


def _ratio(pairs: list[tuple[Run, Run]]) -> str:
    """The geometric mean of the peer's time over ours. A stopped run counts up to its stop, and the sign says so."""
    ours_open, peer_open = (not all(run.proved for run in runs) for runs in zip(*pairs, strict=True))
    sign = "~ " if ours_open and peer_open else "< " if ours_open else "> " if peer_open else ""
    return sign + figure(statistics.geometric_mean(peer.seconds / ours.seconds for ours, peer in pairs))


def cases_table(rows: list[Row]) -> str:
    """Times to the proof; then, where a solver stopped short, what each had at the end."""
    peers = [name for name in _PEERS if any(name in row.peers for row in rows)]
    header = ["problem", "biblend, s", "LPs", "peak MB", *(f"{_PEERS[name]}, s" for name in peers)]
    lines = []
    for row in rows:
        times = [_time(row.peers.get(name, "")) for name in peers]
        better = min(_peer_runs(row), key=lambda run: (not run.proved, run.seconds), default=None)
        ratio = [_ratio([(row.ours, better)]) if better else ""] * bool(peers)
        lines.append([row.name, _time(row.ours), row.ours.lps, row.ours.peak_megabytes, *times, *ratio])
    text = table(header + ["better peer / biblend"] * bool(peers), lines)
    stopped = [line for row in rows if not all(run.proved for run in _runs(row).values()) for line in _standing(row)]
    if stopped:
        header = ["problem", "solver", "best cost", "its gap", "counts proved", "with a recipe", "first recipe, s"]
        text += f"\n\nWhere a solver stopped short:\n\n{table(header, stopped)}"
    return text


def summary(rows: list[Row], gap: float) -> str:
    infeasible = sum(row.ours.proved and not row.ours.solutions for row in rows)
    peak = max(row.ours.peak_megabytes for row in rows)
    lines = [f"Infeasible: {infeasible} of {len(rows)}. Peak memory: {peak:.0f} MB."]
    for name, title in _PEERS.items():
        if refusals := [run for row in rows if isinstance(run := row.peers.get(name), str)]:
            lines.append(f"{title} refused {len(refusals)} ({refusals[0]}).")
    if raced := [row for row in rows if _peer_runs(row)]:
        cheap = sum(row.ours.costs[-1] <= _within(min(r.costs[-1] for r in _peer_runs(row)), gap) for row in raced)
        tight = sum(_gap(row.ours) <= max(1.001 * gap, min(map(_gap, _peer_runs(row)))) for row in raced)
        early = sum(row.ours.first_seconds <= min(r.first_seconds for r in _peer_runs(row)) for row in raced)
        lines.append(
            f"In {len(raced)} races, biblend's least cost was no worse in {cheap}, its gap no wider in {tight},\n"
            f"and its first recipe no later in {early}."
        )
    return " ".join(lines)


def _peer_runs(row: Row) -> list[Run]:
    return [run for run in row.peers.values() if isinstance(run, Run)]


def _runs(row: Row) -> dict[str, Run]:
    return {"biblend": row.ours} | {_PEERS[name]: run for name, run in row.peers.items() if isinstance(run, Run)}


def _within(cost: float, gap: float) -> float:
    return cost + gap * abs(cost)


def _gap(run: Run) -> float:
    cost, bound = run.costs[-1], run.bounds[-1]
    return 0.0 if bound >= cost else (cost - bound) / abs(cost) if 0 < abs(cost) < math.inf else math.inf


def _time(run: Run | str) -> str:
    if isinstance(run, str):
        return run and f"refused ({run})"
    return "open at " * (not run.proved) + figure(run.seconds)


def _standing(row: Row) -> Iterator[list[str]]:
    for solver, run in _runs(row).items():
        found = np.isfinite(run.costs)
        costs = run.costs[found]
        closed = np.isposinf(run.bounds).sum() + (costs - run.bounds[found] <= 1.001 * run.gap * abs(costs)).sum()
        best = [f"{run.costs[-1]:.7g}", f"{_gap(run):.2%}"] if found[-1] else ["none", ""]
        first = figure(run.first_seconds) if run.first_seconds < math.inf else ""
        yield [row.name, solver, *best, f"{closed} of {len(found)}", str(found.sum()), first]
