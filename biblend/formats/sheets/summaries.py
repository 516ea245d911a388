"""Rows that sum up the others, and so are no material or product."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from biblend.formats.sheets.names import fold, split_unit
from biblend.formats.sheets.table import Row

_WORDS = {"total", "totals", "subtotal", "sum", "average", "averages", "avg", "mean"}
_WORDS |= {"gesamt", "summe", "mittelwert", "durchschnitt", "totaal", "gemiddelde", "totale", "moyenne", "promedio"}
_BESIDE = {"grand", "overall", "weighted", "sub", "general", "all", "of", "tonnes", "tonnage", "mix", "batch"}
_BESIDE |= {noun + end for noun in ("feed", "product", "material", "ingredient") for end in ("", "s")}
_DOUBTFUL = re.compile(r"(min|max)(imum)?|median|sd|std ?dev|all( \w+s)?|requirements?|target")
_ROUNDING = 5e-3


def _words(name: str) -> list[str]:
    return fold(split_unit(name)[0].replace("-", " ")).rstrip(": ").split()


def is_summary(name: str) -> bool:
    words = _words(name)
    return "subtotal" in words or (not _WORDS.isdisjoint(words) and all(w in _WORDS or w in _BESIDE for w in words))


def sounds_like_summary(name: str) -> bool:
    """As "Total cereals" does, but "Total milk protein" too."""
    words = _words(name)
    return not _WORDS.isdisjoint(words) or bool(_DOUBTFUL.fullmatch(" ".join(words)))


def last_sums_up(rows: Sequence[Row], columns: Sequence[int]) -> bool:
    """Whether the last row is the sum or the mean of the others in all these columns, whatever it is called."""
    if len(rows) < 3:
        return False
    sheet, telling = rows[-1].table.sheet, False
    for column in (column for column in columns if sheet.holds_number(rows[-1].index, column)):
        filled = (row.index for row in rows if sheet.holds_number(row.index, column))
        *others, last = (sheet.number(row, column, "") or 0.0 for row in filled)
        total = math.fsum(others)
        if not any(math.isclose(last, each, rel_tol=_ROUNDING) for each in (total, total / max(len(others), 1))):
            return False
        telling = telling or last not in others
    return telling
