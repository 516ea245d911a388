"""Many small problems held against a peer, for the answers alone."""

from __future__ import annotations

from argparse import Namespace
from collections import defaultdict

from benchmarks.markdown import table
from benchmarks.peer_front import Run
from benchmarks.problems import series
from benchmarks.race_runs import Case, Row, measure, vouch


def agree(args: Namespace) -> str:
    cases = (Case(label, problem, tuple(args.peers), args.time_limit, timed=False) for label, problem in series(args))
    rows = measure(cases, args.gap, None, fresh_processes=False)
    return vouch(agreement_table(rows), rows)


def agreement_table(rows: list[Row]) -> str:
    families = defaultdict(list)
    for row in rows:
        families[row.series.partition("-n")[0]].append(row)
    header = ["family", "problems", "biblend proved", "the peer proved", "agreed", "differed"]
    return table(header, [[family, *_tally(own)] for family, own in families.items()])


def _tally(rows: list[Row]) -> list[int]:
    """Two proved fronts, neither of which undercuts the other's bounds, are the same within the gap."""
    ours = [row.ours.proved for row in rows]
    peers = [any(isinstance(run, Run) and run.proved for run in row.peers.values()) for row in rows]
    differed = [bool(row.faults) for row in rows]
    agreed = [own and peer and not fault for own, peer, fault in zip(ours, peers, differed, strict=True)]
    return [len(rows), *map(sum, (ours, peers, agreed, differed))]
