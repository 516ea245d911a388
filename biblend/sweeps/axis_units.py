"""From the unit in the heading of a column of scenarios to that of the problem."""

from __future__ import annotations

from biblend.base.fields import Keys
from biblend.formats.sheets import units
from biblend.formats.sheets.names import split_unit
from biblend.problem.model import Problem
from biblend.sweeps.axes import measured_name

_MEASURED = (
    "cost",
    "available",
    "must_use",
    "demand",
    "min",
    "max",
    "total_min",
    "total_max",
    "min_dose",
    "robustness",
)


def without_unit(heading: str) -> tuple[str, str]:
    """The axis and its unit. Brackets after any other word belong to a name."""
    bare, unit = split_unit(heading)
    is_name = bare.casefold().startswith(("properties", "conditions")) or ".conditions." in bare.casefold()
    return (bare, unit) if not is_name and bare.rpartition(".")[2].strip().casefold() in _MEASURED else (heading, "")


def unit_size(keys: Keys, unit: str, problem: Problem) -> float | None:
    """What one of this unit is in the problem's numbers, if that can be told."""
    match keys:
        case ("materials", _, "cost") | ("products", _, "requirements", "cost", "min" | "max"):
            currency, per = units.price(unit)
            is_own = not currency or not problem.units.currency or currency.upper() == problem.units.currency
            size = _ratio(per, problem.units.amount) if per else 1.0
            return 1 / size if size and is_own else None
        case ("materials", _, "available" | "must_use") | ("products", _, "demand", *_):
            return _ratio(units.split_period(unit)[0], problem.units.amount)
        case ("products", _, "requirements", _, _) | ("properties", _, "terms" | "constant", *_):
            measure = problem.measures.get(measured_name(keys))
            return measure.size * size if measure and (size := _ratio(unit, measure.unit)) else None
    return units.share(unit)


def _ratio(unit: str, own: str) -> float | None:
    for size in (units.mass, units.share):
        if (above := size(unit)) and (below := size(own)):
            return above / below
    return 1.0 if units.plain_unit(unit) == units.plain_unit(own) else None
