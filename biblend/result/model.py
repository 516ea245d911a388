"""What a run found and what it proved, and the JSON that stores it."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np

from biblend.base.aliases import Floats, StopReason
from biblend.base.errors import InputError
from biblend.base.fields import Fields, printable, show
from biblend.base.figures import counted, number
from biblend.base.markup import html_table, join, tag
from biblend.base.storage import user_path
from biblend.base.text import file_error, read_bytes
from biblend.problem.build import from_dict
from biblend.problem.doubts import outside_the_fit
from biblend.problem.evaluate import material_count
from biblend.problem.export import format_of, to_dict
from biblend.problem.measures import Units, read_measures, stored_units
from biblend.problem.model import Problem
from biblend.problem.solution import Solution, read_fractions
from biblend.result.gap import Refutation, cost_floor, refutes, relative_gap
from biblend.result.outcome import Outcome
from biblend.result.outputs import save_result

FORMAT = 2
"""The latest. A result has the format of its problem."""
FILE_NAME = "result.json"
_MOST_BYTES = 2**30
_OWN_KEYS = (
    "format",
    "name",
    "status",
    "stopped_by",
    "gap",
    "counts",
    "front",
    "bounds",
    "seconds",
    "counters",
    "warnings",
    "units",
    "codes",
    "idle_groups",
    "problem",
)

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True, eq=False)
class FrontPoint(Solution):
    """The best recipes found with this many materials in all."""

    bound: float
    """On the objective's `value`."""
    gap: float


class Result:
    """The front of cost against the number of materials, with its proof.

    `bounds[p - 1]` is a proved lower bound on the cost with at most p materials, or None if that is impossible.
    `gaps[p - 1]` is the gap reached there, and `gap` the one asked for.
    `status` speaks of `counts`, the numbers of materials that were to be proved.
    If a recipe refutes a bound, all bounds are withdrawn, and `details["refuted"]` says why.
    `warnings` says what was skipped, converted or assumed in reading, and where a model is used beyond its data.
    `details` holds further sections of the JSON by their keys.
    """

    def __init__(
        self,
        problem: Problem,
        outcome: Outcome,
        gap: float,
        seconds: Mapping[str, float],
        details: Mapping[str, Any] | None = None,
        counts: range | None = None,
    ) -> None:
        self.problem = problem
        self.counts = list(counts or range(1, len(problem.materials) + 1))
        self.gap = gap
        self.stopped_by: StopReason = outcome.stopped_by
        self.seconds = dict(seconds)
        self.counters = {name: int(count) for name, count in outcome.counters.items()}
        self.details = dict(details or {})
        self._source = "result"

        best = _undominated(problem, outcome.solutions, noise=min(1e-9, 1e-4 * gap))
        costs, floors = [math.inf] * len(problem.materials), [0.0] * len(problem.materials)
        for count, cost, solution in best:
            costs[count - 1 :] = [cost] * (len(costs) - count + 1)
            floors[count - 1 :] = [cost_floor(problem, solution)] * (len(costs) - count + 1)
        bounds = _tidy_bounds(problem, outcome.bounds.tolist())
        if refutation := _refutation(problem, best, bounds):
            # Whatever made one bound wrong may have made others so.
            bounds, self.stopped_by = [problem.objective.trivial_bound] * len(bounds), "failure"
            self.details["refuted"] = refutation._asdict()
        bounds = list(map(min, bounds, costs))  # what is left is a recipe's gain from the tolerance
        if costs[self.counts[-1] - 1] == math.inf:  # recipes with too many materials alone are no answer
            best, costs = [], [math.inf] * len(costs)
        sign = problem.objective.sign
        self.bounds = [None if bound == math.inf else sign * bound for bound in bounds]
        self.gaps = list(map(relative_gap, costs, bounds, floors))
        self.front = [FrontPoint(problem, x, sign * bounds[count - 1], self.gaps[count - 1]) for count, _, x in best]
        self.warnings = [*problem.warnings, *(outside_the_fit(problem, self.best.fractions) if self.best else ())]

    def is_proved(self, count: int) -> bool:
        """Whether the cost with at most `count` materials is within the gap, or proved impossible."""
        return self.gaps[count - 1] <= self.gap * 1.0005  # room for the rounding of a search that stops at the gap

    @property
    def status(self) -> Status:
        proved = all(self.is_proved(count) for count in self.counts)
        if self.front:
            return "optimal" if proved else "feasible"
        return "infeasible" if proved else "unknown"

    @property
    def best(self) -> FrontPoint | None:
        """The cheapest point within the counts asked for, if any recipe was found."""
        return self.point() if self.front else None

    def point(self, materials: int | None = None) -> FrontPoint:
        """The cheapest point with at most this many materials; by default, the largest count asked for."""
        most = self.counts[-1] if materials is None else materials
        within = [point for point in self.front if point.materials <= most]
        if not within:
            fewest = f" with fewer than {self.front[0].materials} materials" if self.front else ""
            raise InputError(f"{self._source}: it has no recipes{fewest}")
        return within[-1]

    def section(self, key: str) -> Fields:
        """One of the `details`, to be read with errors that name the file."""
        return Fields(self.details, self._source).table(key)

    def _repr_html_(self) -> str:
        """In a notebook: the front as a table, one column per point, with the recipes below the costs."""
        front, objective = self.front, self.problem.objective
        rows = [
            [objective.noun, "", *(f"{point.value:.7g}" for point in front)],
            [objective.bound_name, "", *(f"{point.bound:.7g}" for point in front)],
            ["gap", "", *(f"{point.gap:.4%}" for point in front)],
        ]
        for j, product in enumerate(self.problem.products):
            for i, material in enumerate(self.problem.materials):
                if any(shares := [point.fractions[j, i] for point in front]):
                    rows.append([product.name, material, *(f"{share:.6g}" if share else "" for share in shares)])
        title = tag("p", tag("strong", self.problem.name), f": {self.status}")
        return join(title, html_table(["materials", "", *(point.materials for point in front)], rows) if front else "")

    def __repr__(self) -> str:
        front = ", ".join(f"{point.materials}: {point.value:.6g}" for point in self.front)
        return f"<Result {self.problem.name!r}, {self.status}, {self.problem.objective.noun} by materials {{{front}}}>"

    def to_dict(self) -> dict[str, Any]:
        """The result as plain JSON values. It includes the problem, so it stands alone."""
        idle = {name: list(members) for name, members in self.problem.idle_groups.items()}
        return {
            "format": format_of(self.problem),
            "name": self.problem.name,
            "status": self.status,
            "stopped_by": self.stopped_by,
            "gap": self.gap,
            "counts": self.counts,
            "front": [point.to_dict() for point in self.front],
            "bounds": self.bounds,
            "seconds": self.seconds,
            "counters": self.counters,
            "warnings": self.warnings,
            **stored_units(self.problem.units, self.problem.measures),
            **({"codes": list(self.problem.codes)} if self.problem.codes else {}),
            **({"idle_groups": idle} if idle else {}),
            **self.details,
            "problem": to_dict(self.problem),
        }

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=1, allow_nan=False) + "\n"

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write `result.json` in a folder. An earlier one stays until the new one is whole."""
        return save_result(folder, self.to_json())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Result:
        """Read a saved result: the JSON file, or the folder that holds it."""
        file = user_path(path)
        file = file / FILE_NAME if os.path.isdir(file) else file
        data = read_bytes(file, _MOST_BYTES)
        try:
            stored = json.loads(data)
        except (ValueError, RecursionError) as error:
            raise file_error(file, f"not a result of biblend: broken JSON: {error}") from None
        return cls.from_dict(stored, str(file))

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any], source: str = "result") -> Result:
        """The reverse of `to_dict`. Costs and status are derived again from the recipes and bounds."""
        top = Fields(stored, source)
        top.check_format(FORMAT)
        for key in ("front", "bounds", "problem", "stopped_by"):
            if key not in stored:
                raise top.error(None, f"not a result of biblend: it has no {show(key)}")
        problem = from_dict(stored["problem"], f"{source}: problem")
        units, idle = top.table("units"), top.table("idle_groups")
        problem = replace(
            problem,
            units=Units.read(units),
            measures=read_measures(units),
            codes=top.texts("codes"),
            idle_groups={name: idle.texts(name) for name in idle.values},
        )
        front, bounds = top.items("front"), top.items("bounds")
        if len(bounds.values) != len(problem.materials):
            raise bounds.error(None, f"expected {len(problem.materials)} bounds, not {len(bounds.values)}")
        seconds, counters = top.table("seconds"), top.table("counters")
        top.choice("stopped_by", get_args(StopReason))
        claimed = [None if bound is None else bounds.number(key) for key, bound in bounds.values.items()]
        outcome = Outcome(
            [
                read_fractions(problem, point.table("recipes"), point.table("demands"))
                for point in map(front.table, front.values)
            ],
            score_bounds(problem, claimed),
            stored["stopped_by"],
            {key: int(counters.number(key)) for key in counters.values},
        )
        details = {key: value for key, value in stored.items() if key not in _OWN_KEYS}
        kind = CoverSummary if cls is Result and "regions" in details else cls
        times = {key: seconds.number(key) for key in seconds.values}
        result = kind(problem, outcome, top.number("gap"), times, details, _stored_counts(top, len(problem.materials)))
        result._source, result.warnings = source, list(map(printable, top.texts("warnings")))
        return result


class CoverSummary(Result):
    """The result of a cover as `result.json` holds it, without the cells."""

    @property
    def regions(self) -> dict[str, dict[str, Any]]:
        """Per product, the counters and each material's `ranges`, as in the JSON."""
        return self.details["regions"]

    @property
    def complete(self) -> bool:
        """False if the run stopped early. Its cells then cover the same solutions, but are more and larger."""
        return bool(self.details["cover"]["complete"])


def _stored_counts(top: Fields, materials: int) -> range | None:
    if "counts" not in top.values:
        return None
    entries = top.items("counts")
    listed = [entries.number(key) for key in entries.values]
    counts = range(int(listed[0]), int(listed[0]) + len(listed)) if listed else range(0)
    if not counts or listed != list(counts) or not 1 <= counts.start <= counts[-1] <= materials:
        raise entries.error(
            None, f"expected a run of numbers between 1 and {materials}, not {show(top.values['counts'])}"
        )
    return counts


def score_bounds(problem: Problem, bounds: list[float | None]) -> Floats:
    """A result's `bounds` as a search has them."""
    return np.array([math.inf if bound is None else problem.objective.sign * bound for bound in bounds])


def _undominated(problem: Problem, solutions: list[Floats], noise: float) -> list[tuple[int, float, Floats]]:
    """(count, score, solution), ascending in count. One more material must save more than rounding noise."""
    rated = [(material_count(solution), problem.objective.score(solution), solution) for solution in solutions]
    best: list[tuple[int, float, Floats]] = []
    for entry in sorted(rated, key=lambda entry: entry[:2]):
        if not best or entry[1] < best[-1][1] - noise * abs(best[-1][1]):
            best.append(entry)
    return best


def _tidy_bounds(problem: Problem, bounds: list[float]) -> list[float]:
    """A bound holds for all smaller counts too."""
    proved, tidy = problem.objective.trivial_bound, []
    for bound in reversed(bounds):
        if bound > proved:
            proved = bound
        tidy.append(proved)
    return tidy[::-1]


def _refutation(problem: Problem, best: list[tuple[int, float, Floats]], bounds: list[float]) -> Refutation | None:
    sign = problem.objective.sign
    for count, cost, solution in best:
        if refutes(problem, solution, cost, bound := bounds[count - 1]):
            return Refutation(count, sign * cost, None if bound == math.inf else sign * bound)
    return None


def describe_refutation(result: Result) -> str:
    """Why the proof was withdrawn, if it was."""
    if "refuted" not in result.details:
        return ""
    refuted = result.section("refuted")
    bound = None if refuted.values.get("bound") is None else number(refuted.number("bound"), 9)
    objective = result.problem.objective
    claim = "had been called impossible" if bound is None else f"had been given a {objective.bound_name} of {bound}"
    recipes = f"recipes of {counted(int(refuted.number('materials')), 'material')}"
    return f"the proof is withdrawn, as {recipes} come to {number(refuted.number('cost'), 9)} and {claim}"
