"""A property's terms, in the scale that they were fitted in, expanded into a model of fractions."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from biblend.base import limits
from biblend.base.aliases import Floats, Ints
from biblend.base.fields import Fields, show
from biblend.problem.kinds.linear import LinearProperty
from biblend.problem.kinds.pairs import Pairs
from biblend.problem.kinds.property import Property
from biblend.problem.kinds.quadratic import QuadraticProperty
from biblend.problem.terms import Term, TermError, parse_term

SCALES = ("fractions", "percent", "amounts", "pseudo")
PROPERTY_KEYS = ("constant", "terms", "scale", "total", "lower")


def frozen(values: object) -> Floats:
    array = np.array(values, dtype=np.float64)
    array.flags.writeable = False
    return array


def build_property(
    name: str, fields: Fields, index: dict[str, int], parsed: dict[str, Term], curved: dict[int, int]
) -> Property:
    """`parsed` keeps the terms already read, which models mostly share. `curved` numbers the materials in pairs."""
    fields.only(PROPERTY_KEYS)
    slope, origin = _scale(fields, index)
    constant = fields.number("constant", 0.0)
    linear = [0.0] * len(index)
    quadratic = None
    terms = fields.table("terms")
    for text in terms.values:
        if text not in parsed:
            try:
                parsed[text] = parse_term(str(text), index)
            except TermError as error:
                raise terms.error(text, str(error)) from None
        term, coefficient = parsed[text], terms.number(text)
        if not term:
            if "constant" in fields.values:
                raise terms.error(text, f"{show(text)} repeats the constant, which is {constant:g} already")
            constant += coefficient
            continue
        # Each factor is slope * fraction - shift.
        first = index[term[0].material]
        first_shift = origin[first] + term[0].centre
        if len(term) == 1:
            linear[first] += coefficient * slope
            constant -= coefficient * first_shift
        elif coefficient:
            if quadratic is None:
                quadratic = np.zeros((min(len(index), limits.CURVED_MATERIALS),) * 2)
            second = index[term[1].material]
            second_shift = origin[second] + term[1].centre
            a, b = curved.setdefault(first, len(curved)), curved.setdefault(second, len(curved))
            if len(curved) > limits.CURVED_MATERIALS:
                raise terms.error(text, too_many_curved(text))
            quadratic[a, b] += coefficient * slope * slope / 2
            quadratic[b, a] += coefficient * slope * slope / 2
            linear[first] -= coefficient * slope * second_shift
            linear[second] -= coefficient * slope * first_shift
            constant += coefficient * first_shift * second_shift
    if not all(np.abs(part).max() <= limits.MAGNITUDE for part in (constant, linear, quadratic) if part is not None):
        raise fields.error(None, f"in fractions, a coefficient is beyond the limit of {limits.MAGNITUDE:g} in size")
    return polynomial(name, quadratic, linear, constant, np.array(list(curved), np.int64))


def polynomial(
    name: str, quadratic: Floats | None, linear: ArrayLike, constant: float, among: Ints | None = None
) -> Property:
    """The simplest kind that holds these coefficients. `quadratic` is `among` these materials, or among all."""
    if quadratic is None or not quadratic.any():
        return LinearProperty(name, frozen(linear), constant)
    return QuadraticProperty(name, Pairs.of(quadratic, among), frozen(linear), constant)


def fitted_from(fields: Fields, index: dict[str, int]) -> Floats:
    slope, origin = _scale(fields, index)
    return frozen(origin) / slope


def too_many_curved(term: str) -> str:
    return f"with {show(term)} more materials are in quadratic terms than the limit of {limits.CURVED_MATERIALS}"


def _scale(fields: Fields, index: dict[str, int]) -> tuple[float, list[float]]:
    """The model's variable for material i is slope * fraction - origin[i]."""
    scale = fields.choice("scale", SCALES)
    for key, scales in (("total", ("amounts", "pseudo")), ("lower", ("pseudo",))):
        if key in fields.values and scale not in scales:
            raise fields.error(key, f"{key} goes with the scale {' or '.join(map(show, scales))}, not {show(scale)}")
    total = fields.positive("total", {"amounts": None, "percent": 100.0}.get(scale, 1.0))
    if scale != "pseudo":
        return total, [0.0] * len(index)
    lower = fields.table("lower").only(index, "material")
    if not lower.values:
        raise fields.error("scale", "pseudo-components need their lower limits, under lower")
    floors = [lower.number(material, 0.0, least=0) for material in index]
    room = total - math.fsum(floors)
    if room <= 1e-12 * total:
        complaint = f"the lower limits add up to {sum(floors):g}, which leaves nothing of the total of {total:g}"
        raise lower.error(None, f"{complaint}; if they are percent or amounts, state the total")
    return total / room, [floor / room for floor in floors]
