"""Whether a title says that a unit is its table's, or only speaks of one, as "Premix is delivered in kg bags" does."""

from __future__ import annotations

import re
from collections.abc import Callable

from biblend.base.patterns import pattern
from biblend.formats.sheets.names import fold


def _words(text: str) -> list[str]:
    """Each in the singular, roughly."""
    return [word.removesuffix("s") if len(word) > 3 and word[-2:] != "ss" else word for word in _spelt(text)]


def _spelt(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", fold(text))


def _set(text: str) -> frozenset[str]:
    return frozenset(_words(text))


MONTHS = _set(
    """jan january feb february mar march apr april may jun june jul july aug august sep sept september oct october
    nov november dec december"""
)
_PRICES = _set("price cost quote pricing preis preise prix")
_CONTENTS = _set("analyse analysis chemistry composition content data figure nutrient nutrition value")
_AMOUNTS = _set("amount availability available inventory quantity quantities stock")
_OF_A_TABLE = (_PRICES | _CONTENTS | _AMOUNTS).union(
    _set(
        """angaben assay balance batch bestand bound cap constraint demand dosage dose forecast formula fraction gehalte
        inclusion ingredient level limit material max maxima maximum mengen min minima minimum number order output plan
        product production property rate recipe requirement restriction share size spec specification stocktake supply
        target tonnage volume weight werte"""
    )
)
_FILLERS = MONTHS | _set("a all are as everything expressed given in is n nb note shown stated the unit uom wt")
_LINKS = _FILLERS | _OF_A_TABLE | _set("below here list mass quoted table")
_QUALIFIERS = MONTHS | _set(
    """after as at bag by counted delivered dm drum dry ex except excl excluding feed for fresh from in incl including
    net of on per sack throughout to unless w wet with without"""
)
_VERBS = _set("are can has have is will")
_DOUBTS = _set("converted divide multiply or was were")
_OF_OTHER_THINGS = pattern(
    r"\b(body|intake|live|(bag|pack|sack) (weight|size)|bag$|(additive|delivery|energy|enzyme|freight|haulage|labou?r"
    r"|milling|mineral|packaging|pigment|premix|shipping|storage|transport|vitamin) (price|cost))"
)
_SENTENCE_END = r";|\. (?=[A-Z][a-z])"
_CLAUSE_END = r"[,:(\[*]| [-\u2013\u2014] | and "


def is_statement(before: str, unit: str, after: str, is_name: Callable[[str], object]) -> bool:
    """Of the texts on both sides of a unit. One that names a row or a column is about that alone."""
    before, after = re.split(_SENTENCE_END, before)[-1], re.split(_SENTENCE_END, after)[0]
    before = re.sub(r"\([^()]*\)", "", before)
    lead = re.split(_CLAUSE_END, before)[-1]
    clause, tail = _words(lead), _words(re.split(_CLAUSE_END, after)[0])
    is_apart, is_compound = _FILLERS.issuperset(clause), "/" in unit or unit.casefold().startswith("per ")
    subject = _spelt(before if is_apart else lead)

    is_denied = "not" in clause or not _DOUBTS.isdisjoint(_words(f"{before} {after}"))
    starts_a_remark = not _VERBS.isdisjoint(tail)
    describes_a_thing = bool(tail) and tail[0] not in _QUALIFIERS and not (is_compound or after.startswith(")"))
    is_of_another = bool(_OF_OTHER_THINGS.search(" ".join(clause or _words(before)[-2:]))) or any(
        is_name(word) for word in subject if _words(word)[0] not in _LINKS
    )
    if is_denied or starts_a_remark or describes_a_thing or is_of_another:
        return False
    return is_apart or ((is_compound or clause[-1] in _LINKS) and not _OF_A_TABLE.isdisjoint(clause))


def is_on_prices(before: str) -> bool:
    """As after "Prices of raw materials", but not after "Prices and nutrients"."""
    words = _words(re.sub(r"(?i)\bin stock\b", "", before))
    return next((word in _PRICES for word in reversed(words) if word in _PRICES | _CONTENTS | _AMOUNTS), False)
