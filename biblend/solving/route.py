"""Which search a problem takes. Each is imported only when it is chosen, as numba is slow to load."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from biblend.problem.model import Problem
from biblend.result.outcome import Controls, Outcome
from biblend.runtime.interface import Workers

Search = Callable[[Problem, Controls], Outcome]


def load_search(problem: Problem, announce: Callable[[], None] | None, workers: Workers | None = None) -> Search:
    """A search that is ready to run, for this problem and for every looser one.

    `announce` is called if kernels have to be compiled first. Without `workers` it runs in the caller's thread.
    """
    if problem.is_linear:
        from biblend.solving.joint.search import solve_linear

        return solve_linear
    from biblend.solving.quadratic.loading import load_kernels
    from biblend.solving.quadratic.rounds import solve_front
    from biblend.solving.quadratic.spread import solve_on

    load_kernels(announce)
    if workers is None:
        return solve_front
    workers.prepare(load_kernels)
    return partial(solve_on, workers)
