"""A sweep's file, checked and turned into numbered runs."""

from __future__ import annotations

import hashlib
import json
import math
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from biblend.base.errors import InputError
from biblend.base.fields import Fields, Keys, printable, show
from biblend.base.storage import user_path
from biblend.base.text import warn_about
from biblend.base.toml_file import read_toml
from biblend.formats.files import read_problem
from biblend.problem.build import Spec, from_dict
from biblend.problem.export import to_dict
from biblend.problem.measures import FRACTION, Measures, Units
from biblend.problem.model import Problem
from biblend.sweeps.axes import Axis, AxisError, Value, check_value, resolve, split_path, telling_positions, with_value
from biblend.sweeps.jobs import JOBS
from biblend.sweeps.ranges import axis_values, is_range

FORMAT = 1
MAX_RUNS = 10**9 - 1
_KEYS = ("format", "name", "problem", "job", "options", "scenarios", "zip", "axes")

Complain = Callable[[str, int | None], InputError]
"""Makes an error about an axis, or about its value at a position."""


@dataclass(frozen=True)
class Plan:
    """The axes of a dimension move together. Dimensions are crossed, and the last one changes fastest."""

    name: str
    spec: Spec
    job: str
    options: dict[str, Any]
    dimensions: list[list[Axis]]
    labels: list[str] = field(default_factory=list)
    """The names of the scenarios, which are then the first dimension."""
    units: Units = field(default_factory=Units)
    measures: Measures = field(default_factory=dict)
    run_time_limit: float | None = None
    """One call's cap on every run. It is no part of the digests, so a folder with runs in it can take one."""

    @cached_property
    def runs(self) -> int:
        return math.prod(len(dimension[0].values) for dimension in self.dimensions)

    @cached_property
    def axes(self) -> list[Axis]:
        return [axis for dimension in self.dimensions for axis in dimension]

    def values(self, run: int) -> list[Value]:
        """Each axis's value in a run."""
        values: list[Value] = []
        for dimension in reversed(self.dimensions):
            run, position = divmod(run, len(dimension[0].values))
            values[:0] = [axis.values[position] for axis in dimension]
        return values

    def label(self, run: int) -> str:
        return self.labels[run * len(self.labels) // self.runs]

    def instance(self, run: int) -> tuple[Problem, dict[str, Any]]:
        """A run's problem and options."""
        spec, options = self.spec, dict(self.options)
        for axis, value in zip(self.axes, self.values(run), strict=True):
            if axis.is_option:
                options[axis.keys[1]] = value
            else:
                spec = with_value(spec, axis.keys, value)
        if self.run_time_limit is not None:
            options["time_limit"] = min(options.get("time_limit", math.inf), self.run_time_limit)
        return from_dict(spec, ""), options

    def digests(self) -> dict[str, str]:
        """What must be the same for runs to belong together. Comments, layout and labels of the whole are not."""
        problem = {key: value for key, value in self.spec.items() if key not in ("name", "notes")}
        axes = [[(axis.keys, axis.values) for axis in dimension] for dimension in self.dimensions]
        return {"problem": _digest(problem), "sweep": _digest([self.job, self.options, axes, self.labels])}


def _digest(value: object) -> str:
    plain = json.loads(json.dumps(value, default=float), parse_int=float)  # 2 and 2.0 are one number
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()


def read_plan(sweep: str | os.PathLike[str] | Mapping[str, Any]) -> Plan:
    """From a TOML file, whose paths are relative to it, or from the same as nested dicts."""
    if isinstance(sweep, str | os.PathLike):
        path = user_path(sweep)
        top, home = Fields(read_toml(path), os.fspath(sweep)), path.parent
    else:
        top, home = Fields(sweep, "sweep"), Path()
    top.check_format(FORMAT)
    if "materials" in top.values:
        raise top.error(None, 'this is a problem, not a sweep; a sweep names its problem, as in problem = "feed.toml"')
    top.only(_KEYS)
    spec, problem = _problem(top, home)
    reader = _AxisReader(spec, problem, top.choice("job", tuple(JOBS)), top.table("options"))

    dimensions: list[list[Axis]] = []
    labels: list[str] = []
    if "scenarios" in top.values:
        scenario_axes, labels = reader.from_scenarios(_path(top, "scenarios", home))
        dimensions.append(scenario_axes)
    groups = top.items("zip") if not isinstance(top.values.get("zip"), Mapping) else None
    for group in [groups.table(key) for key in groups.values] if groups else [top.table("zip")]:
        zipped = list(reader.from_table(group))
        if len({len(axis.values) for axis in zipped}) != 1:
            lengths = ", ".join(f"{axis.name} has {len(axis.values)}" for axis in zipped) or "there are none"
            raise group.error(None, f"zipped axes need the same number of values, but {lengths}")
        dimensions.append(zipped)
    dimensions += [[axis] for axis in reader.from_table(top.table("axes"))]
    if not dimensions:
        raise top.error(None, "a sweep needs axes, zip or scenarios")

    name = printable(top.text("name", Path(top.source).stem))
    plan = Plan(
        name, reader.spec, reader.job, reader.options, dimensions, labels, problem.units, dict(problem.measures)
    )
    if plan.runs > MAX_RUNS:
        raise top.error(None, f"{show(plan.runs)} runs are more than the limit of {MAX_RUNS}")
    _doubt_percentages(plan, problem, top.source)
    return plan


def _doubt_percentages(plan: Plan, problem: Problem, source: str) -> None:
    """Percent cells are shown as 18%, but held as 0.18."""
    for axis in plan.axes:
        match axis.keys:
            case ("products", _, "requirements", name, "min" | "max") if name in problem.measures:
                measure = problem.measures[name]
                if (measure.size != 1 or measure.unit == FRACTION) and any(float(value) > 1 for value in axis.values):
                    remark = f"{show(name)} is in percent cells, so give its limits as fractions: 0.18 for 18%"
                    warn_about(source, f"{axis.name}: {remark}")


def _path(top: Fields, key: str, home: Path) -> Path:
    given = top.values[key]
    if isinstance(given, str) and not given.strip():
        raise top.error(key, "expected the path of a file, but it is empty")
    return home / user_path(given if isinstance(given, os.PathLike) else top.text(key, ""))


def _problem(top: Fields, home: Path) -> tuple[Spec, Problem]:
    if "problem" not in top.values:
        raise top.error("problem", "the problem is missing")
    given = top.values["problem"]
    if isinstance(given, Problem):
        return to_dict(given), given
    if isinstance(given, Mapping):
        problem = from_dict(given, f"{top.source}: problem")
        spec: Mapping[str, Any] = given
    else:
        path = _path(top, "problem", home)
        reading, problem = read_problem(path, str(path))
        spec, converted = reading.spec, " or ".join(sorted(reading.converted))
        if converted:
            remark = f"a sweep's plain numbers for {converted} are NOT converted, so give them in the new unit"
            warn_about(path, remark)
    return _plain(spec), problem


def _plain(value: Any) -> Any:
    """Built-in dicts and numbers, which can be stored as JSON and sent to any worker."""
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if hasattr(value, "item"):
        return value.item()
    return value if isinstance(value, int | str) else float(value)


class _AxisReader:
    """Builds axes, each checked against the problem, the job and the axes before it."""

    def __init__(self, spec: Spec, problem: Problem, job: str, options: Fields) -> None:
        self.spec, self._problem, self.job = spec, problem, job
        options.only(JOBS[job].options, "option")
        try:
            JOBS[job].check(options.values)
        except InputError as error:
            raise options.error(None, str(error)) from None
        self.options = _plain({key: value for key, value in options.values.items() if value is not None})
        self._seen: set[Keys] = set()

    def from_table(self, table: Fields, keys: Keys = ()) -> Iterator[Axis]:
        """The axes in a table. TOML nests dotted keys, but a whole path in one key is taken too."""
        for key, entry in table.values.items():
            path = (*keys, str(key)) if keys else split_path(str(key))
            if isinstance(entry, Mapping) and entry and not is_range(entry) and not self._is_value(path, entry):
                yield from self.from_table(table.table(key), path)
                continue

            def complain(complaint: str, position: int | None, key: str = key) -> InputError:
                return table.error(key, complaint)

            found = self._resolve(path, complain)
            if isinstance(entry, Mapping) and not is_range(entry):
                table.table(key).only(("from", "to", "step", "count"))
            yield self._checked(Axis(found, axis_values(table, key)), complain)

    def from_scenarios(self, path: Path) -> tuple[list[Axis], list[str]]:
        from biblend.sweeps.axis_units import without_unit
        from biblend.sweeps.scenarios import read_scenarios

        table = read_scenarios(path)
        axes = []
        for column, heading in table.columns.items():

            def complain(complaint: str, position: int | None, column: int = column) -> InputError:
                row = table.header if position is None else table.rows[position]
                return table.sheet.error(f"{table.columns[column]}: {complaint}", row, column)

            keys = self._resolve(split_path(without_unit(heading)[0]), complain)
            axes.append(self._checked(Axis(keys, table.values(column, keys, self.spec, self._problem)), complain))
        return axes, table.labels

    def _is_value(self, path: Keys, entry: Mapping[str, Any]) -> bool:
        if path[-1].casefold() == "demand" and entry.keys() & {"min", "max"}:
            return False
        try:
            return bool(resolve(path, self.spec, JOBS[self.job].options))
        except AxisError:
            return False

    def _resolve(self, path: Keys, complain: Complain) -> Keys:
        try:
            keys = resolve(path, self.spec, JOBS[self.job].options)
        except AxisError as error:
            raise complain(str(error), None) from None
        if keys in self._seen:
            raise complain("this axis is given twice", None)
        if any(keys == other[:-1] or other == keys[:-1] for other in self._seen):
            raise complain("a sweep can fix a demand or vary its min and max, but not both", None)
        self._seen.add(keys)
        return keys

    def _checked(self, axis: Axis, complain: Complain) -> Axis:
        for position in telling_positions(axis.values):
            value = axis.values[position]
            try:
                if axis.is_option:
                    JOBS[self.job].check(self.options | {axis.keys[1]: value})
                else:
                    check_value(self.spec, axis.keys, value)
            except (AxisError, InputError) as error:
                raise complain(str(error).removeprefix(f"{axis.keys[-1]}: "), position) from None
        return axis
