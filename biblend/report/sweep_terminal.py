"""What a sweep found, in a few lines."""

from __future__ import annotations

from collections.abc import Iterator

from biblend.base.figures import capital, number
from biblend.report.sweep_runs import SweepRuns, shown

_MOST_AXES, _MOST_MOVES = 6, 3


def summary_lines(runs: SweepRuns) -> Iterator[str]:
    if not runs.found:
        return
    ranked = sorted(runs.found, key=lambda run: runs.sign * (run.value or 0.0))
    if ranked[0].value == ranked[-1].value:
        yield f"{capital(runs.noun)} {number(ranked[0].value, 7)} in every run with recipes."
    else:
        for word, run in (("Best", ranked[0]), ("Worst", ranked[-1])):
            cost = f", cost {number(run.cost, 7)}" * runs.has_cost_beside
            setting = runs.setting(run, runs.varied[:_MOST_AXES])
            yield f"{word}: {runs.noun} {number(run.value, 7)}{cost}, with {setting}."
    for index in runs.leading[:_MOST_AXES]:
        if len(ends := runs.along(index, 2)) == 2:
            values = " to ".join(number(run.value, 7) for run in ends)
            moves = [
                f"{material} in {product} {before:.1%} to {after:.1%}"
                for (product, material), (before, after) in list(runs.moving_shares(ends).items())[:_MOST_MOVES]
            ]
            held = f" (with {runs.setting(ends[0], others[:_MOST_AXES])})" if (others := runs.others(index)) else ""
            spans = " and ".join(
                f"{runs.titles[each]} from {' to '.join(shown(run.values[each]) for run in ends)}"
                for each in runs.varied
                if each not in others
            )
            yield f"{capital(spans)}{held}: {runs.noun} {values}"
            yield f"  {'; '.join(moves) or 'the same recipes'}"
