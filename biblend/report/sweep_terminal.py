"""What a sweep found, in a few lines."""

from __future__ import annotations

from collections.abc import Iterator

from biblend.base.figures import capital, number
from biblend.report.sweep_runs import SweepRuns, move_in_percent, shown

_MOST_AXES, _MOST_MOVES = 6, 3


def _figure(value: float | None, unit: str) -> str:
    return f"{number(value, 7)} {unit}".rstrip()


def summary_lines(runs: SweepRuns) -> Iterator[str]:
    if not runs.found:
        return
    ranked = sorted(runs.found, key=lambda run: runs.sign * (run.value or 0.0))
    if ranked[0].value == ranked[-1].value:
        yield f"{capital(runs.noun)} {_figure(ranked[0].value, runs.unit)} in every run with recipes."
    else:
        for word, run in (("Best", ranked[0]), ("Worst", ranked[-1])):
            cost = f", cost {_figure(run.cost, runs.currency)}" * runs.has_cost_beside
            setting = runs.setting(run, runs.varied[:_MOST_AXES])
            yield f"{word}: {runs.noun} {_figure(run.value, runs.unit)}{cost}, with {setting}."
    for index in runs.leading[:_MOST_AXES]:
        if len(ends := runs.along(index, 2)) == 2:
            values = f"{number(ends[0].value, 7)} to {_figure(ends[1].value, runs.unit)}"
            moves = [
                f"{material} in {product} {' to '.join(move_in_percent(own, 1))}"
                for (product, material), own in list(runs.moving_shares(ends).items())[:_MOST_MOVES]
            ]
            held = f" (with {runs.setting(ends[0], others[:_MOST_AXES])})" if (others := runs.others(index)) else ""
            spans = " and ".join(
                f"{runs.titles[each]} from {shown(ends[0].values[each])} to {runs.quantity(ends[1], each)}"
                for each in runs.varied
                if each not in others
            )
            yield f"{capital(spans)}{held}: {runs.noun} {values}"
            yield f"  {'; '.join(moves) or 'the same recipes'}"
