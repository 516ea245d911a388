"""What a sweep can do in each run."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from biblend.base.gaps import DEFAULT_GAP
from biblend.base.limits import MATERIALS
from biblend.covering.options import Extent, Form
from biblend.problem.model import Problem
from biblend.result.counts import read_counts
from biblend.result.model import Result
from biblend.result.outcome import check_options
from biblend.solving.route import load_search
from biblend.solving.solve import solve


@dataclass(frozen=True)
class Job:
    options: tuple[str, ...]
    check: Callable[[Mapping[str, Any]], None]
    """Raises InputError for a bad option."""
    load_kernels: Callable[[Problem, Callable[[], None] | None], object]
    run: Callable[..., Result]


TEXT_VALUES = ("perturbation", "robust", "bounds", "method", "first", "counts")
"""The keys and options whose values are words, not numbers."""


def _check_solve(options: Mapping[str, Any]) -> None:
    check_options(options.get("gap", DEFAULT_GAP), options.get("time_limit"))
    read_counts(options.get("counts", "all"), MATERIALS)


def _check_cover(options: Mapping[str, Any]) -> None:
    _check_solve(options)
    for record in (Extent, Form):
        record(**{option.name: options[option.name] for option in fields(record) if option.name in options})


def _load_cover(problem: Problem, announce: Callable[[], None] | None = None) -> None:
    from biblend.covering.cover import load_kernels

    load_search(problem, announce)
    load_kernels(announce)


def _cover(problem: Problem, **options: Any) -> Result:
    from biblend.covering.cover import cover

    return cover(problem, **options)


_COVER_OPTIONS = ("accuracy", "within", "bounds", "method", "strategy", "first", "gap", "time_limit")
JOBS = {
    "solve": Job(("gap", "time_limit", "counts"), _check_solve, load_search, solve),
    "cover": Job(_COVER_OPTIONS, _check_cover, _load_cover, _cover),
}
