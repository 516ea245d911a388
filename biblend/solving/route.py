"""Which search a problem takes. Each is imported only when it is chosen, as numba is slow to load."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from biblend.problem.model import Problem, SideLimit
from biblend.result.outcome import Controls, Outcome
from biblend.runtime.interface import Workers
from biblend.solving.fit import curved_parts, fits_cells, needs_cubic_cells
from biblend.solving.traces import TRACE

Search = Callable[[Problem, Controls], Outcome]

# Tuning.
_LEAST_MATERIALS = 16  # with fewer, cells are quicker whatever the models
_LEAST_ROWS = 3  # linear requirements per product; it is they that hold a model's forms in narrow ranges


def goes_jointly(problem: Problem) -> bool:
    """Cells pay for every pair of curved materials, and are far tighter where many pairs bend."""
    if problem.is_linear or not fits_cells(problem):
        return True
    if _has_only_a_convex_score(problem):
        return True
    if len(problem.materials) < _LEAST_MATERIALS:
        return False
    if problem.perturbation == "dosed" and any(p.radius(need) for p in problem.products for need in p.requirements):
        return False
    sides = [side for product in problem.products for need in product.requirements for side in need.sides]
    if any(map(_bends_in_a_trace, sides)):
        return False
    from biblend.solving.joint.shapes import bends_in_few_directions

    rows = sum(need.property.is_linear(0.0, False) for product in problem.products for need in product.requirements)
    if rows < _LEAST_ROWS * len(problem.products) and not needs_cubic_cells(problem):
        return False
    return all(map(bends_in_few_directions, curved_parts(problem)))


def _has_only_a_convex_score(problem: Problem) -> bool:
    """Tangents settle that with no splitting."""
    needs = ((need.property, product.radius(need)) for product in problem.products for need in product.requirements)
    if problem.objective.is_plain or not all(
        model.is_linear(radius, problem.perturbation == "dosed") for model, radius in needs
    ):
        return False
    from biblend.solving.joint.shapes import is_convex

    return all(map(is_convex, problem.objective.distinct_scores))


def _bends_in_a_trace(side: SideLimit) -> bool:
    """The joint search's cuts give way by a share of the largest pair term, which a trace makes huge."""
    model = side.model.polynomial()
    if model.pairs is None or len(model.forms):
        return False
    usual = sorted(abs(model.linear).tolist())[len(model.linear) // 2]
    return bool(TRACE * abs(model.pairs.matrix).max() > max(usual, abs(side.limit - model.constant)))


def load_search(
    problem: Problem, announce: Callable[[], None] | None, workers: Workers | None = None, counts: range | None = None
) -> Search:
    """A search that is ready to run, for this problem and for every looser one.

    `announce` is called if kernels have to be compiled first. Without `workers` it runs in the caller's thread.
    `counts`, those that will be asked for, can make it worth loading more.
    """
    if goes_jointly(problem):
        from biblend.solving.joint import loading, search

        if problem.has_free_totals:
            return search.solve_jointly
        several = counts is not None and counts.start < len(problem.materials)
        compiled = search.starts_compiled(problem) or (
            several and search.may_last(problem) and loading.load_if_cached()
        )
        if compiled:
            loading.load_for(problem, announce)
            if workers:
                workers.prepare(loading.load_kernels)
        joint = partial(search.solve_jointly, workers=workers, compiled=compiled or None)
        if problem.is_linear or not fits_cells(problem):
            return joint
        from biblend.solving.second_try import with_second_try

        return partial(with_second_try, joint, announce)
    from biblend.solving.cells.loading import cells_for
    from biblend.solving.cells.rounds import solve_front
    from biblend.solving.cells.spread import solve_on

    kind, load, _ = cells_for(problem)
    load(announce)
    if workers is None:
        return partial(solve_front, kind=kind)
    workers.prepare(load)
    return partial(solve_on, workers, kind=kind)
