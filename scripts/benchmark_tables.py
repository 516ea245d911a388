"""The benchmark's measurements as Markdown."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator, Sequence

import numpy as np
from benchmark_runs import Row
from peer_front import Run

_PEERS = {"gurobi": "Gurobi", "scip": "SCIP"}


def markdown(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (header, ["---"] * len(header), *rows))


def cases_table(rows: list[Row]) -> str:
    """Times to the whole front; then, where a solver stopped short, what each had at the end."""
    peers = [name for name in _PEERS if any(name in row.peers for row in rows)]
    header = ["problem", "biblend, s", "cell LPs", "peak MB", *(f"{_PEERS[name]}, s" for name in peers)]
    lines = [
        [
            row.name,
            _time(row.ours),
            "" if row.ours.cell_lps is None else f"{row.ours.cell_lps:,}",
            f"{row.ours.peak_megabytes:.0f}",
            *(_time(row.peers.get(name, "")) for name in peers),
            *([_ratio(row)] if peers else []),
        ]
        for row in rows
    ]
    text = markdown(header + ["better peer / biblend"] * bool(peers), lines)
    stopped = [line for row in rows if not all(run.proved for run in _runs(row).values()) for line in _standing(row)]
    if stopped:
        header = ["problem", "solver", "best cost", "its gap", "counts proved", "with a recipe", "first recipe, s"]
        text += f"\n\nWhere a solver stopped short:\n\n{markdown(header, stopped)}"
    return text


def summary(rows: list[Row], gap: float) -> str:
    proved, peak = sum(row.ours.proved for row in rows), max(row.ours.peak_megabytes for row in rows)
    infeasible = sum(row.ours.proved and not row.ours.solutions for row in rows)
    median = statistics.median(row.ours.seconds for row in rows)
    lines = [f"biblend proved {proved} of {len(rows)} ({infeasible} infeasible): median {median:.3g} s, {peak:.0f} MB."]
    for name, title in _PEERS.items():
        pairs = [(row.ours, run) for row in rows if row.ours.proved and (run := _runs(row).get(title))]
        if pairs:
            ratios = [peer.seconds / ours.seconds for ours, peer in pairs]
            stopped = sum(not peer.proved for _, peer in pairs)
            lines.append(
                f"{title}'s time over biblend's on {len(pairs)} of these: geometric mean "
                f"{statistics.geometric_mean(ratios):.3g}, least {min(ratios):.3g}"
                + (f" ({stopped} of its runs count only up to their stop)." if stopped else ".")
            )
        if refused := sum(isinstance(row.peers.get(name), str) for row in rows):
            lines.append(f"{title} refused {refused}.")
    if raced := [row for row in rows if _peer_runs(row)]:
        cheap = sum(row.ours.costs[-1] <= _within(min(r.costs[-1] for r in _peer_runs(row)), gap) for row in raced)
        tight = sum(_gap(row.ours) <= max(1.001 * gap, min(map(_gap, _peer_runs(row)))) for row in raced)
        early = sum(row.ours.first_seconds <= min(r.first_seconds for r in _peer_runs(row)) for row in raced)
        lines.append(
            f"Against the better peer on {len(raced)}, with any number of materials: cost no worse in {cheap}, "
            f"gap no wider in {tight}, first recipe no later in {early}."
        )
    faults = [f"FAULT in {row.name}: {fault}." for row in rows for fault in row.faults]
    return "\n".join(f"- {line}" for line in (*lines, *(faults or ["No recipe broke a limit, and no bound a recipe."])))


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
    return f"{run.seconds:.3g}" if run.proved else f"open at {run.seconds:.3g}"


def _ratio(row: Row) -> str:
    peers = _peer_runs(row)
    if finished := [peer.seconds for peer in peers if peer.proved]:
        return f"{'' if row.ours.proved else '< '}{min(finished) / row.ours.seconds:.3g}"
    return f"> {min(peer.seconds for peer in peers) / row.ours.seconds:.3g}" if peers and row.ours.proved else ""


def _standing(row: Row) -> Iterator[list[str]]:
    for solver, run in _runs(row).items():
        found = np.isfinite(run.costs)
        costs = run.costs[found]
        closed = np.isposinf(run.bounds).sum() + (costs - run.bounds[found] <= 1.001 * run.gap * abs(costs)).sum()
        best = [f"{run.costs[-1]:.7g}", f"{_gap(run):.2%}"] if found[-1] else ["none", ""]
        first = f"{run.first_seconds:.3g}" if run.first_seconds < math.inf else ""
        yield [row.name, solver, *best, f"{closed} of {len(found)}", str(found.sum()), first]
