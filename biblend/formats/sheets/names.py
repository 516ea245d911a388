"""Matching names that are typed a little differently from one place to the next."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple

from biblend.base.patterns import pattern

PLAIN_FORMS = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u2019": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "}
    | {chr(0xFEE0 + code): chr(code) for code in range(0x21, 0x7F)}  # full-width letters, digits and signs
)
_INVISIBLE = pattern("[\u200b\u2060\ufeff\xad]")
_ACCENTS = pattern("[\u0300-\u036f]")
_UNIT = pattern(r"(.+?)[ ,]*(?:\(([^()]*)\)|\[([^\[\]]*)\]|((?<= )(?:wt|mass|vol)[ .]?%|%))")
_MASS = "(?:kg|tonne|t|g|lb|100 ?g)"
# With no brackets, only what can be nothing but a unit: "Ca/P" and "Vitamin K" have none.
_BARE_UNIT = pattern(
    rf"(?i)(.+?)(?<![ _]per)(?<!/)(?:[ _]in)?(?: [-/])?[ ,_]+"
    rf"((?:[mµuk]?g|[km]?cal|[km]j|iu)(?:(?:/|[ _]per[ _]){_MASS}| kg-1)|ppm|ppb|kg|(?-i:t|MT)|tonnes|lbs?)"
)
_PLAIN_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d\uff05", "()[]%")
# A quick test, as every name comes this way.
_UNIT_ENDS = ("g", " t", "_t", ",t", "/t", "mt", "b", "ppm", "nne", "nes", "lbs", "-1")
_AFTER_PERCENT = ("of", "in", "by", "as", "on", "dm", "dry", "tm", "ts", "w/w", "m/m", "v/v", "wt", "vol")
_LONGEST_HEADING = 200
UNIT_HEADINGS = ("unit", "units", "uom", "u o m", "unit of measure")


def _normal(form: Literal["NFC", "NFD"], text: str) -> str:
    import unicodedata

    return unicodedata.normalize(form, text)


@lru_cache(16384)
def tidy(text: str) -> str:
    """Without stray spaces, line breaks or invisible characters."""
    if not text.isascii():
        text = _normal("NFC", _INVISIBLE.sub("", text))
    return " ".join(text.split())


@lru_cache(4096)
def fold(text: str) -> str:
    """What is left of a name without letter case and accents. R writes a space as a dot, and others as a low line."""
    if not text.isascii():
        text = _ACCENTS.sub("", _normal("NFD", text)).translate(PLAIN_FORMS)
    return tidy(text.casefold().replace("_", " ").replace(".", " "))


@lru_cache(4096)
def split_unit(heading: str) -> tuple[str, str]:
    """("Cost", "€/kg") for "Cost (€/kg)", ("Ca", "g/kg") for "Ca g/kg", and ("fat", "%") for "% fat"."""
    if len(heading) > _LONGEST_HEADING:
        return heading, ""
    plain = heading if heading.isascii() else heading.translate(_PLAIN_BRACKETS)
    plain = plain.rstrip("*:")
    if plain.endswith((")", "]", "%")) and (found := _UNIT.fullmatch(plain)):
        return found[1], (found[2] or found[3] or found[4] or "").strip()
    if plain[:1] == "%" and (rest := plain[1:].strip())[:1].isalpha() and fold(rest).split()[0] not in _AFTER_PERCENT:
        return rest, "%"
    may_have_one = heading.lower().endswith(_UNIT_ENDS) and not heading.isalpha()
    found = _BARE_UNIT.fullmatch(heading) if may_have_one else None
    return (found[1], re.sub("(?i)[ _]per[ _]", "/", found[2])) if found else (heading, "")


def is_unit_heading(heading: str) -> bool:
    return fold(heading).strip("():") in UNIT_HEADINGS


def has_bare_unit(heading: str) -> bool:
    """One with no brackets, which may also be just the end of a name."""
    return heading[-1:].isalnum() and bool(split_unit(heading)[1])


class Meaning(NamedTuple):
    """The kind is one of those that a formula may state. The built-in cost is a property."""

    kind: str
    name: str


class Names:
    """Names to look up: exactly, or else loosely where only one fits. With `units`, "fat" finds "fat (%)"."""

    def __init__(self, names: Iterable[str], units: bool = False) -> None:
        self.names, self._has_units = dict.fromkeys(names), units

    @cached_property
    def _loose(self) -> dict[str, set[str]]:
        found, last_choices = dict[str, set[str]](), dict[str, set[str]]()
        for name in self.names:
            found.setdefault(fold(name), set()).add(name)
            if self._has_units:
                (last_choices if has_bare_unit(name) else found).setdefault(fold(split_unit(name)[0]), set()).add(name)
        return last_choices | found

    def find(self, text: str) -> str | None:
        if text in self.names:
            return text
        fitting = self._loose.get(fold(text), ())
        return next(iter(fitting)) if len(fitting) == 1 else None

    def fitting(self, text: str) -> list[str]:
        """All that it may be a loose spelling of."""
        return sorted(self._loose.get(fold(text), ()))

    def find_measured(self, text: str) -> str | None:
        """The text may have a unit of its own, so "fat (g/kg)" finds "fat (%)"."""
        return self.find(text) or self.find(split_unit(text)[0])
