"""Which search a problem takes. Each is imported only when it is chosen, as numba is slow to load."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from biblend.base.limits import FACE_MATERIALS
from biblend.problem.model import Problem, Requirement
from biblend.result.outcome import Controls, Outcome
from biblend.runtime.interface import Workers
from biblend.solving.traces import TRACE

Search = Callable[[Problem, Controls], Outcome]

# Tuning.
_LEAST_MATERIALS = 16  # with fewer, cells are quicker whatever the models
_LEAST_ROWS = 3  # linear requirements per product; it is they that hold a model's forms in narrow ranges


def goes_jointly(problem: Problem) -> bool:
    """Cells pay for every pair of curved materials, and are far tighter where many pairs bend."""
    if problem.is_linear or len(problem.materials) > FACE_MATERIALS:
        return True
    if len(problem.materials) < _LEAST_MATERIALS:
        return False
    if problem.perturbation == "dosed" and any(p.radius(need) for p in problem.products for need in p.requirements):
        return False
    if any(_bends_in_a_trace(need) for product in problem.products for need in product.requirements):
        return False
    from biblend.solving.joint.shapes import bends_in_few_directions

    needs = [need.property for product in problem.products for need in product.requirements]
    curved = [model for model in needs if not model.is_linear(0.0, False)]
    if len(needs) - len(curved) < _LEAST_ROWS * len(problem.products):
        return False
    return all(bends_in_few_directions(model.polynomial()) for model in dict.fromkeys(curved))


def _bends_in_a_trace(need: Requirement) -> bool:
    """The joint search's cuts give way by a share of the largest pair term, which a trace makes huge."""
    model = need.property.polynomial()
    if model.pairs is None:
        return False
    usual = sorted(abs(model.linear).tolist())[len(model.linear) // 2]
    size = max([usual, *(abs(limit - model.constant) for _, limit in need.limits())])
    return bool(TRACE * abs(model.pairs.matrix).max() > size)


def load_search(
    problem: Problem, announce: Callable[[], None] | None, workers: Workers | None = None, counts: range | None = None
) -> Search:
    """A search that is ready to run, for this problem and for every looser one.

    `announce` is called if kernels have to be compiled first. Without `workers` it runs in the caller's thread.
    `counts`, those that will be asked for, can make it worth loading more.
    """
    if goes_jointly(problem):
        from biblend.solving.joint import loading, search

        several = counts is not None and counts.start < len(problem.materials)
        compiled = search.starts_compiled(problem) or (
            several and search.may_last(problem) and loading.load_if_cached()
        )
        if compiled:
            loading.load_for(problem, announce)
            if workers:
                workers.prepare(loading.load_kernels)
        joint = partial(search.solve_jointly, workers=workers, compiled=compiled or None)
        if problem.is_linear or len(problem.materials) > FACE_MATERIALS:
            return joint
        from biblend.solving.second_try import with_second_try

        return partial(with_second_try, joint, announce)
    from biblend.solving.quadratic.loading import load_kernels
    from biblend.solving.quadratic.rounds import solve_front
    from biblend.solving.quadratic.spread import solve_on

    load_kernels(announce)
    if workers is None:
        return solve_front
    workers.prepare(load_kernels)
    return partial(solve_on, workers)
