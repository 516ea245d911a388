"""The terms of a model, as people and statistics packages spell them."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

from biblend.base.fields import show, unknown
from biblend.base.patterns import pattern

_INTERCEPTS = {"(intercept)", "intercept", "constant", "const"}
_NUMBER = r"(?:\d+\.?\d*|\.\d+|(?![1-9]\d{0,2},\d{3}\b)\d+,\d+)(?:[eE][-+]?\d+)?"
_CENTRED = pattern(rf"\((.+?)([-+\u2212])\s*([-+]?{_NUMBER})\s*\)")
_POWER = pattern(r"(.+?)(?:(?:\^|\*\*)\s*(\d{1,3})|([²³⁴]))")
_WRAPPED = pattern(r"I?\s*\((.+)\)|`(.+)`|(.+?)\s*\(Mixture\)")
_SCHEFFE = pattern(r"cubic\((.+?),(.+)\)|(.+?)\s*\*\s*\(\s*[-\u2212]\s*\)")  # as mixexp and Minitab print A*B*(A-B)
_PAIR = pattern(r"([\w .]+)[*:]([\w .]+)", re.ASCII)
_MINUS = pattern("[-\u2212]")
_TIMES = pattern("[*:\u00d7\u00b7]")
_NOT_A_NAME = pattern(r"[()^/+]")
_LONGEST_TERM = 400
_MOST_SIGNS = 24
_MOST_FACTORS = 12
HIGHEST_DEGREE = 3


class Factor(NamedTuple):
    """A material's amount, or a condition, less a centre or less another material's amount."""

    material: str
    centre: float = 0.0
    less: str = ""


Term = tuple[Factor, ...]


class TermError(ValueError):
    """A term that cannot be used. The caller knows its place."""

    def __str__(self) -> str:
        """The message may be a function: finding the nearest name is slow, and a caller may try another reading."""
        return self.args[0]() if callable(self.args[0]) else self.args[0]


def degree_of(term: Term, conditions: Collection[str] = ()) -> int:
    return sum(factor.material not in conditions for factor in term)


def parse_term(
    text: str,
    materials: Collection[str],
    find: Callable[[str], str | None] | None = None,
    conditions: Collection[str] = (),
) -> Term:
    """The factors of a term, none for the intercept. `find` matches a name that is not spelt exactly.

    A material's name may itself hold `*`, `:` or brackets, so whole names are tried before any splitting.
    """
    if text in materials:
        return (Factor(text),)
    if (pair := _PAIR.fullmatch(text)) and text not in conditions and not (find and find(text)):
        first, second = sorted((pair[1], pair[2]))  # most terms are such, and they have one reading
        if first in materials and second in materials:
            return Factor(first), Factor(second)
    materials = dict.fromkeys((*materials, *conditions)) if conditions else materials
    reader = _TermReader(materials, find)
    simple = len(text) <= _LONGEST_TERM and len(re.findall("[*:\u00d7\u00b7(`^²]", text)) <= _MOST_SIGNS
    readings = reader.read(text) if simple else set()
    if len(readings) > 1:
        raise TermError(f"the term {show(text)} can be read in more than one way; put each name in `backticks`")
    if readings:
        (term,) = readings
        if (degree := degree_of(term, conditions)) > HIGHEST_DEGREE:
            raise TermError(f"the term {show(text)} is of degree {degree}; the highest degree is {HIGHEST_DEGREE}")
        if len(term) > _MOST_FACTORS:
            raise TermError(f"the term {show(text)} has more than {_MOST_FACTORS} factors")
        if any(factor.less and (factor.less in conditions or factor.material in conditions) for factor in term):
            raise TermError(f"the term {show(text)} has a condition in a difference, which is for two materials")
        return term
    if text.strip().casefold() in _INTERCEPTS:
        return ()
    strangers = [name for name in reader.strangers if not _TIMES.search(name) and not _NOT_A_NAME.search(name)]
    if strangers and (strangers[0] == text.strip() or not re.search(r"(?<!I)(?<=\w)\(|/", text)):
        where = "" if strangers[0] == text.strip() else f"in the term {show(text)}: "
        raise TermError(lambda: where + unknown("material", strangers[0], materials))
    raise TermError(
        lambda: (
            f"the term {show(text)} is not a material or a product of up to three, such as A, A^2, A*B*C, "
            f"A*B*(A-B) or (A-0.3)*(B-0.2) ({unknown('material', text, materials)})"
        )
    )


def spell_term(term: Term, materials: Collection[str]) -> str:
    """A spelling of a term that has factors, which `parse_term` reads back. Count conditions among the materials."""
    if len(term) == 1 and not (term[0].centre or term[0].less):
        return term[0].material

    def spell(factor: Factor, quote: str) -> str:
        name = f"{quote}{factor.material}{quote}"
        if factor.less:
            return f"({name}-{quote}{factor.less}{quote})"
        return f"({name}{-factor.centre:+})" if factor.centre else name

    def join(quote: str) -> str:
        if len(term) == 2 and term[0] == term[1]:
            return f"{spell(term[0], quote)}^2"
        return "*".join(spell(factor, quote) for factor in sorted(term, key=lambda factor: bool(factor.less)))

    plain = join("")
    return plain if _TermReader(materials, None).read(plain) == {tuple(sorted(term))} else join("`")


class _TermReader:
    """Finds every way to read a text as a product of factors."""

    def __init__(self, materials: Collection[str], find: Callable[[str], str | None] | None) -> None:
        self.materials, self.find = materials, find
        self.known: dict[str, set[Term]] = {}
        self.strangers: list[str] = []

    def read(self, text: str) -> set[Term]:
        if text not in self.known:
            readings = list(self._readings(text)) or self._differences(text.strip())
            self.known[text] = {tuple(sorted(term)) for term in readings}
        return self.known[text]

    def _material(self, text: str) -> str | None:
        for name in (text, text.strip()):
            if name in self.materials:
                return name
        return self.find(text.strip()) if self.find else None

    def _differences(self, text: str) -> Iterator[Term]:
        """(A-B), and the short ways to write A*B*(A-B)."""
        if short := _SCHEFFE.fullmatch(text):
            halves = self._halves(short[3], _TIMES) if short[3] else self._halves(f"{short[1]}*{short[2]}", _TIMES)
            yield from ((Factor(a), Factor(b), Factor(a, less=b)) for a, b in halves)
        elif (wrapped := _WRAPPED.fullmatch(text)) and wrapped[1]:
            yield from ((Factor(a, less=b),) for a, b in self._halves(wrapped[1], _MINUS))

    def _halves(self, text: str, signs: re.Pattern[str]) -> Iterator[tuple[str, str]]:
        for sign in signs.finditer(text):
            names = [self._material(half.strip().strip("`")) for half in (text[: sign.start()], text[sign.end() :])]
            if names[0] is not None and names[1] is not None:
                yield names[0], names[1]

    def _readings(self, text: str) -> Iterator[Term]:
        if (material := self._material(text)) is not None:
            yield (Factor(material),)
            return
        if not (text := text.strip()):
            return
        self.strangers.append(text)
        for sign in _TIMES.finditer(text):
            rights = self.read(text[sign.end() :]) if (lefts := self.read(text[: sign.start()])) else ()
            yield from (left + right for left in lefts for right in rights)
        if power := _POWER.fullmatch(text):
            exponent = int(power[2]) if power[2] else 2 + "²³⁴".index(power[3])
            bracketed = power[1].rstrip().endswith(")")
            for base in self.read(power[1]):
                # In A*B^2 the power belongs to B alone, and the split above has read it so.
                if exponent and (len(base) == 1 or (bracketed and _WRAPPED.fullmatch(power[1].strip()))):
                    yield (base * exponent)[:1000]
        if centred := _CENTRED.fullmatch(text):
            centre = float(centred[3].replace(",", ".")) * (-1 if centred[2] == "+" else 1)
            for inner in self.read(centred[1]):
                if len(inner) == 1 and not inner[0].less:
                    yield (Factor(inner[0].material, inner[0].centre + centre),)
        if wrapped := _WRAPPED.fullmatch(text):
            if wrapped[2] is None:
                yield from self.read(wrapped[1] or wrapped[3])
            elif (material := self._material(wrapped[2])) is not None:
                yield (Factor(material),)
            elif "`" not in wrapped[2]:
                self.strangers.insert(0, wrapped[2])
