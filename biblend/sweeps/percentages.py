"""What a percentage in a table of scenarios stands for."""

from __future__ import annotations

import re
from typing import NamedTuple

from biblend.base.fields import Keys, show
from biblend.formats.sheets import units
from biblend.formats.sheets.names import split_unit
from biblend.problem.build import Spec
from biblend.problem.definitions import COST
from biblend.problem.measures import FRACTION, Measures
from biblend.sweeps.axes import AxisError, is_condition, own_value

_AMOUNTS = ("cost", "available", "must_use", "demand")
_NEAR = 3


class Meaning(NamedTuple):
    """A percentage p stands for (start + p) * factor."""

    start: float
    factor: float
    words: str


def percent_is_change(keys: Keys, spec: Spec) -> bool:
    match keys:
        case ("products", _, "requirements", name, side):
            return side.startswith("total") or (name == COST and COST not in spec.get("properties", {}))
    return keys[0] in ("materials", "products") and keys[2] in _AMOUNTS


def percent_meaning(keys: Keys, spec: Spec, measures: Measures, usual: float) -> Meaning | None:
    """None where it is a plain share. `usual` is the median of those typed, with 18 for 18%."""
    if percent_is_change(keys, spec):
        if not isinstance(own := own_value(spec, keys), int | float):
            raise AxisError("the problem has none for a percentage to change")
        return Meaning(1.0, own, f"percentages were read as changes from {own:g}, so 10% is {1.1 * own:g}")
    if is_condition(keys):
        raise AxisError("a percentage may be a setting or a change; write the condition as a plain number")
    match keys:
        case ("products", _, "requirements", name, _) | ("properties", name, "terms" | "constant", *_):
            is_near = isinstance(own := own_value(spec, keys), int | float) and own / _NEAR < usual < own * _NEAR
            return _of_property(name, spec, measures, is_near)
        case ("properties", _, "total") | ("options", "time_limit"):
            raise AxisError("this is no share; write it as a plain number")
    return None


def _of_property(name: str, spec: Spec, measures: Measures, is_near: bool) -> Meaning:
    """`is_near` is whether the figures as typed are near the problem's own, as 0.8% is to a lysine of 0.7."""
    properties, unit = spec.get("properties", {}), split_unit(name)[1]
    if name not in properties or (not unit and "formula" in properties[name] and re.search("[/:]", name)):
        return Meaning(0.0, 1.0, "percentages were read as a plain ratio: 10% is 0.1")
    if (known := measures.get(name)) and known.unit != FRACTION:
        if not (share := units.share(known.unit)):
            raise AxisError(f"a percentage cannot be converted to {show(known.unit)}; write the new value in that unit")
        factor = known.size / share
    else:
        limits = [each.get("requirements", {}).get(name, {}) for each in spec["products"].values()]
        numbers = [
            *properties[name].get("terms", {}).values(),
            *(each[side] for each in limits for side in ("min", "max") if side in each),
        ]
        # Percent cells are held as fractions, whatever their heading says.
        if all(abs(number) <= 1 for number in numbers) and (known or not is_near):
            words = f"percentages were read as fractions, as no value of {show(name)} is above 1: 10% is 0.1"
            return Meaning(0.0, 1.0, words)
        factor = 1 / (units.share(unit) or 0.01)
    return Meaning(0.0, factor, f"percentages were read in the unit of {show(name)}, so 10% is {0.1 * factor:g}")
