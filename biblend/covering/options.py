"""The options of `cover` and `combine`, with their defaults and meanings."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from biblend.base.errors import InputError
from biblend.base.fields import Fields, show
from biblend.problem.model import Problem

MOST_MATERIALS = 16  # bounds are kept for each of the 2^n faces
FINEST_ACCURACY = 1e-6


@dataclass(frozen=True)
class Extent:
    """What phase 1 is to cover. None is the default, or the setting of the run that this one starts from."""

    accuracy: float | None = None
    """The longest edge of a finished cell. By default the least robustness radius, or 0.01 if there is none."""
    within: float | None = None
    """Solutions are wanted up to this fraction above the best cost at their count."""
    bounds: str | None = None

    def __post_init__(self) -> None:
        options = Fields({name: value for name, value in vars(self).items() if value is not None}, "")
        if self.accuracy is not None and options.positive("accuracy") < FINEST_ACCURACY:
            raise options.error("accuracy", f"must be at least {FINEST_ACCURACY:g}, not {show(self.accuracy)}")
        options.fraction("within", 0.0)
        options.choice("bounds", ("lp", "vertex"))

    def accuracy_for(self, problem: Problem) -> float:
        radii = [product.robustness for product in problem.products if product.robustness]
        return float(self.accuracy or max(min(radii, default=0.01), FINEST_ACCURACY))


@dataclass(frozen=True)
class Form:
    """How phase 2 is run. Every form keeps the same cells."""

    method: str = "index"
    strategy: int = 2
    """1 shares the workers out among the lists; 2 puts them all on one list after another."""
    first: str = "long"

    def __post_init__(self) -> None:
        options = Fields(vars(self), "")
        options.choice("method", ("index", "scan"))
        options.choice("first", ("long", "short"))
        if options.number("strategy") not in (1, 2):
            raise options.error("strategy", f"must be 1 or 2, not {show(self.strategy)}")


def _beyond_cover(problem: Problem) -> Iterator[str]:
    if any(score.degree > 2 for score in problem.objective.distinct_scores):
        yield f"the objective {show(problem.objective.noun)} is cubic"
    for product in problem.products:
        if product.demand_range:
            yield f"{show(product.name)} has a free total"
        for need in product.requirements:
            if any(side.model.polynomial().degree > 2 for side in need.sides):
                yield f"the requirement on {show(need.property.name)} of {show(product.name)} is cubic"


def check_problem(problem: Problem) -> None:
    for reason in _beyond_cover(problem):
        takes = "cover takes fixed demands, and an objective and limits of degree two at most"
        raise InputError(f"{problem.name}: {reason}; {takes}. Run solve instead")
    if len(problem.materials) > MOST_MATERIALS:
        raise InputError(
            f"{problem.name}: cover takes at most {MOST_MATERIALS} materials, not {len(problem.materials)}; "
            "run solve, and leave out materials that its recipes do not use"
        )
