"""The codings that JMP prints within terms: (A-0.3)/0.36 for a pseudo-component, and heat(150,200) for a condition.

It prints them on the main effects alone, but fits every term in them.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from biblend.base.fields import show
from biblend.base.patterns import pattern
from biblend.formats.sheets.draft import Draft
from biblend.formats.sheets.fitted.printed_terms import JMP_ATTRIBUTES
from biblend.formats.sheets.layout import SCALES
from biblend.formats.sheets.names import Names
from biblend.formats.sheets.numerals import parse_numeral
from biblend.formats.sheets.table import Row
from biblend.problem.terms import parse_term, spell_term

_NUMBER = r"\s*([\d.,]+)\s*"
_FROM_BELOW = pattern(rf"(?:\((.+?)\s*[-\u2212]{_NUMBER}\)|(.+?))\s*/{_NUMBER}")
_FROM_ABOVE = pattern(rf"\({_NUMBER}[-\u2212]\s*(.+?)\)\s*/{_NUMBER}")
_RANGE = pattern(r"(.+?)\s*\(\s*(-?[\d.]+)\s*,\s*(-?[\d.]+)\s*\)")
_PRINTED_DIGITS = 1e-3
_LONGEST_TERM = 400


class _Coding(NamedTuple):
    """The model's variable is (value - origin) / divisor. One that is counted from above has a negative divisor."""

    origin: float
    divisor: float
    row: Row


class Codings:
    def __init__(self, draft: Draft, materials: Names, conditions: Names) -> None:
        self._draft, self._materials, self._conditions = draft, materials, conditions
        self._found: dict[str, dict[str, _Coding]] = {}
        """Per model, and material or condition."""

    def strip(self, model: str, row: Row, text: str) -> str:
        """The term without its codings, which are kept for `apply`."""
        if ("/" not in text and "," not in text) or len(text) > _LONGEST_TERM or self._materials.find(text):
            return text
        if name := self._strip_factor(model, row, text):
            return name
        factors = text.split("*")
        names = [self._strip_factor(model, row, factor.strip()) for factor in factors]
        return "*".join(f"`{name}`" if name else factor for name, factor in zip(names, factors, strict=True))

    def _strip_factor(self, model: str, row: Row, text: str) -> str | None:
        text = JMP_ATTRIBUTES.sub("", text)
        if text.startswith("((") and text.endswith(")"):
            text = text[1:-1]
        if found := _FROM_ABOVE.fullmatch(text):
            name, numbers, sign = self._materials.find(found[2]), (found[1], found[3]), -1
        elif found := _FROM_BELOW.fullmatch(text):
            name = self._materials.find(found[1] or found[3]) or self._conditions.find(found[1] or found[3])
            numbers, sign = (found[2] or "0", found[4]), 1
        elif found := _RANGE.fullmatch(text):
            name, numbers, sign = self._conditions.find(found[1]), (found[2], found[3]), 0
        else:
            return None
        first, second = map(parse_numeral, numbers)
        if not (name and first and second):
            return None
        low, high = first.value, second.value
        coding = _Coding(low, sign * high, row) if sign else _Coding((low + high) / 2, (high - low) / 2, row)
        if not coding.divisor:
            raise row.error("term", f"{show(text)} divides by 0")
        if self._found.setdefault(model, {}).setdefault(name, coding)[:2] != coding[:2]:
            raise row.error("term", f"{show(name)} is coded in another way above")
        return name

    def apply(self) -> None:
        for model, codings in self._found.items():
            if parts := {name: each for name, each in codings.items() if name in self._materials.names}:
                self._as_pseudo_components(model, parts)
            if conditions := {name: each for name, each in codings.items() if name not in parts}:
                self._as_coded_conditions(model, conditions)

    def _as_pseudo_components(self, name: str, codings: dict[str, _Coding]) -> None:
        model = self._draft.spec["properties"][name]
        (_, room, first), *others = codings.values()
        for _, divisor, row in others:
            if not math.isclose(divisor, room, rel_tol=_PRINTED_DIGITS):
                raise row.error("term", f"pseudo-components have one divisor, and this is {divisor:g}, not {room:g}")
        if uncoded := [term for term in model["terms"] if term in self._materials.names and term not in codings]:
            raise first.error(
                "term", f"this is a pseudo-component, but {show(uncoded[0])} is not; write all in one way"
            )
        if "scale" in model:
            raise first.error("term", f"this states a scale, and so does {self._draft.sheets[SCALES].label}; keep one")
        ends = {material: coding.origin for material, coding in codings.items()}
        total = float(f"{math.fsum((room, *ends.values())):.15g}")
        model |= {"scale": "pseudo", "lower" if room > 0 else "upper": ends, "total": total}
        self._draft.note(
            first.table.sheet, f"all terms of {show(name)} were read in pseudo-components, as JMP fits them"
        )

    def _as_coded_conditions(self, name: str, codings: dict[str, _Coding]) -> None:
        draft, model, terms = self._draft, self._draft.spec["properties"][name], {}
        materials, conditions = self._materials.names, self._conditions.names
        for text, coefficient in model["terms"].items():
            origin, factors = draft.origins["properties", name, "terms", text], []
            for factor in parse_term(text, materials, None, conditions):
                if coding := codings.get(factor.material):
                    if factor.centre:
                        raise origin[0].error("term", f"{show(factor.material)} is both coded and centred; keep one")
                    factor, coefficient = factor._replace(centre=coding.origin), coefficient / coding.divisor
                factors.append(factor)
            key = spell_term(tuple(factors), {**materials, **conditions})
            terms[key], draft.origins["properties", name, "terms", key] = coefficient, origin
        model["terms"] = terms
        for condition, (origin_value, divisor, row) in codings.items():
            coded = f"({condition} - {origin_value:g}) / {divisor:g}"
            draft.note(row.table.sheet, f"all terms of {show(name)} were read in {coded}, as JMP fits them")
