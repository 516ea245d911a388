"""`solve` beside general solvers. Every solver proves the same counts, one run at a time."""

from __future__ import annotations

from argparse import Namespace

from benchmarks.problems import series
from benchmarks.race_runs import Case, measure, vouch
from benchmarks.race_tables import cases_table, series_table, summary


def race(args: Namespace) -> str:
    cases = (Case(label, problem, tuple(args.peers), args.time_limit, args.counts) for label, problem in series(args))
    rows = measure(cases, args.gap, args.workers, fresh_processes=args.each)
    text = f"{(cases_table if args.each else series_table)(rows)}\n\n{summary(rows, args.gap)}"
    return f"{vouch(text, rows)} No recipe broke a limit, and no bound a recipe."
