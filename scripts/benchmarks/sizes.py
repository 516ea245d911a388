"""Larger problems, each in a fresh process, so that its peak of memory is its own."""

from __future__ import annotations

import math
from argparse import Namespace

import biblend
from benchmarks.problems import series
from benchmarks.race_runs import Case, measure, vouch
from benchmarks.race_tables import sizes_table


def sizes(args: Namespace) -> str:
    if not args.fronts and not args.cheapest:
        raise biblend.InputError("name problems after --fronts or --cheapest")
    asked = {"front": ("all", args.fronts), "cheapest": ("cheapest", args.cheapest)}
    cases = (
        Case(f"{label}, {title}", problem, (), args.time_limit, counts)
        for title, (counts, names) in asked.items()
        for label, problem in series(Namespace(**vars(args), problems=names, budget=math.inf))
    )
    rows = measure(cases, args.gap, args.workers, fresh_processes=True)
    return vouch(sizes_table(rows), rows)
