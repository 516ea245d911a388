"""A property's terms, in the scale that they were fitted in, expanded into a model of fractions."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from biblend.base import limits
from biblend.base.aliases import Floats
from biblend.base.fields import Fields, show
from biblend.problem.kinds.algebra import Terms, add_to, polynomial, product_of
from biblend.problem.kinds.property import Property, frozen
from biblend.problem.terms import Term, TermError, parse_term

SCALES = ("fractions", "percent", "amounts", "pseudo")
PROPERTY_KEYS = ("constant", "terms", "scale", "total", "lower", "upper")


class Fitted(NamedTuple):
    """The model's variable for material i is slope * fraction - origin[i]."""

    fields: Fields
    constant: float
    terms: list[tuple[str, Term, float]]  # as written, its factors, and its coefficient
    slope: float
    origin: list[float]

    @classmethod
    def read(
        cls, fields: Fields, index: dict[str, int], conditions: Collection[str], parsed: dict[str, Term]
    ) -> Fitted:
        """`parsed` keeps the terms already read, which models mostly share."""
        fields.only((*PROPERTY_KEYS, "formula"))
        slope, origin = _scale(fields, index)
        constant, table, terms = fields.number("constant", 0.0), fields.table("terms"), []
        for text in table.values:
            if text not in parsed:
                try:
                    parsed[text] = parse_term(str(text), index, conditions=conditions)
                except TermError as error:
                    raise table.error(text, str(error)) from None
            if parsed[text]:
                terms.append((text, parsed[text], table.number(text)))
            elif "constant" in fields.values:
                raise table.error(text, f"{show(text)} repeats the constant, which is {constant:g} already")
            else:
                constant += table.number(text)
        model = cls(fields, constant, terms, slope, origin)
        if "upper" in fields.values:
            for name in sorted((model.names & index.keys()) - fields.table("upper").values.keys()):
                raise fields.error("upper", f"{show(name)} is in the model, and has no upper limit")
        return model

    @property
    def names(self) -> set[str]:
        """Of its materials and conditions."""
        return {name for _, term, _ in self.terms for factor in term for name in (factor.material, factor.less) if name}

    def is_of_first_format(self, index: dict[str, int]) -> bool:
        return "upper" not in self.fields.values and all(
            text in index or (len(term) < 3 and all(factor.material in index and not factor.less for factor in term))
            for text, term, _ in self.terms
        )

    def region(self, index: dict[str, int]) -> tuple[Floats, Floats]:
        """The least and the greatest fractions of a model in pseudo-components."""
        ends = frozen(self.origin) / self.slope
        if self.slope > 0:
            return ends, np.ones(len(ends))
        return np.zeros(len(ends)), np.where([name in self.fields.values["upper"] for name in index], ends, 1.0)

    def as_quadratic(self, name: str, index: dict[str, int], curved: dict[int, int]) -> Property:
        """For one of the first format. `curved` numbers the materials in pairs."""
        slope, origin, constant = self.slope, self.origin, self.constant
        linear, quadratic = [0.0] * len(index), None
        for text, term, coefficient in self.terms:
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
                    raise self.fields.table("terms").error(text, too_many_curved(text))
                quadratic[a, b] += coefficient * slope * slope / 2
                quadratic[b, a] += coefficient * slope * slope / 2
                linear[first] -= coefficient * slope * second_shift
                linear[second] -= coefficient * slope * first_shift
                constant += coefficient * first_shift * second_shift
        parts = (constant, linear, quadratic)
        if not all(np.abs(part).max() <= limits.MAGNITUDE for part in parts if part is not None):
            raise self.fields.error(None, TOO_LARGE)
        return polynomial(name, quadratic, linear, constant, np.array(list(curved), np.int64))

    def as_terms(self, index: dict[str, int], conditions: Mapping[str, float]) -> Terms:
        """A condition is taken as it stands, whatever the scale of the materials."""
        whole: Terms = add_to({}, {(): self.constant})
        for _, term, coefficient in self.terms:
            part: Terms = {(): coefficient}
            for name, centre, less in term:
                if name in conditions:
                    factor: Terms = {(): conditions[name] - centre}
                else:
                    factor = {(index[name],): self.slope, (): -self.origin[index[name]] - centre}
                if less:
                    add_to(factor, {(index[less],): self.slope, (): -self.origin[index[less]]}, -1.0)
                part = product_of(part, factor)
            add_to(whole, part)
        return whole


TOO_LARGE = f"in fractions, a coefficient is beyond the limit of {limits.MAGNITUDE:g} in size"


def too_many_curved(term: str) -> str:
    return f"with {show(term)} more materials are in quadratic terms than the limit of {limits.CURVED_MATERIALS}"


def _scale(fields: Fields, index: dict[str, int]) -> tuple[float, list[float]]:
    scale = fields.choice("scale", SCALES)
    for key, scales in (("total", ("amounts", "pseudo")), ("lower", ("pseudo",)), ("upper", ("pseudo",))):
        if key in fields.values and scale not in scales:
            raise fields.error(key, f"{key} goes with the scale {' or '.join(map(show, scales))}, not {show(scale)}")
    total = fields.positive("total", {"amounts": None, "percent": 100.0}.get(scale, 1.0))
    if scale != "pseudo":
        return total, [0.0] * len(index)
    if "lower" in fields.values and "upper" in fields.values:
        raise fields.error("upper", "pseudo-components are counted from the lower limits or from the upper; keep one")
    side = "upper" if "upper" in fields.values else "lower"
    table = fields.table(side).only(index, "material")
    if not table.values:
        raise fields.error("scale", "pseudo-components need their lower limits, under lower, or the upper under upper")
    ends = [table.number(material, 0.0, least=0) for material in index]
    room = total - math.fsum(ends)
    if side == "upper" and room >= -1e-12 * total:
        raise table.error(None, f"the upper limits add up to {sum(ends):g}, which is not above the total of {total:g}")
    if side == "lower" and room <= 1e-12 * total:
        complaint = f"the lower limits add up to {sum(ends):g}, which leaves nothing of the total of {total:g}"
        raise table.error(None, f"{complaint}; if they are percent or amounts, state the total")
    return total / room, [end / room for end in ends]
