"""Rows that sum up the others, and so are no material or product."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import chain

from biblend.base.figures import listed
from biblend.base.patterns import pattern
from biblend.formats.sheets.draft import Draft
from biblend.formats.sheets.layout import FRACTIONS, MATERIALS, PRODUCTS
from biblend.formats.sheets.names import fold, split_unit

_WORDS = {"total", "totals", "subtotal", "sum", "average", "averages", "avg", "mean"}
_WORDS |= {"gesamt", "summe", "mittelwert", "durchschnitt", "totaal", "gemiddelde", "totale", "moyenne", "promedio"}
_BESIDE = {"grand", "overall", "weighted", "sub", "general", "all", "of", "tonnes", "tonnage", "mix", "batch"}
_BESIDE |= {noun + end for noun in ("feed", "product", "material", "ingredient") for end in ("", "s")}
_DOUBTFUL = pattern(r"(min|max)(imum)?|median|sd|std ?dev|all( \w+s)?|requirements?|target")
_ROUNDING = 5e-3
_HINT = pattern("|".join((*_WORDS, "min", "max", "median", "sd", "std", "all", "requirement", "target")))


def _words(name: str) -> list[str]:
    if name.isascii() and not _HINT.search(name.lower()):  # a quick way out, as every material comes this way
        return []
    return fold(split_unit(name)[0].replace("-", " ")).rstrip(": ").split()


def is_summary(name: str) -> bool:
    words = _words(name)
    return "subtotal" in words or (not _WORDS.isdisjoint(words) and all(w in _WORDS or w in _BESIDE for w in words))


def may_be_made(name: str) -> bool:
    """A row "Total mix" ends a recipe, but among products it is as likely one of them."""
    return "mix" in _words(name)


def doubt_summaries(draft: Draft) -> None:
    """No list of words is complete. A row that has a limit of its own is meant, however it looks."""
    spec, fractions = draft.spec, draft.tables.get(FRACTIONS)
    meant = {keys[1] for keys in draft.origins if keys[0] == "products" and len(keys) == 4}
    meant |= {keys[-1] for keys, (row, _) in draft.origins.items() if row.table is fractions}
    contents = (
        [spec["properties"][column].get("terms", {}).get(name, 0) for name in spec["materials"]]
        for column in draft.tables[MATERIALS].others
        if column in spec["properties"]
    )
    costs = [entry.get("cost", 0) for entry in spec["materials"].values()]
    demands = [each if isinstance(each := entry.get("demand"), float) else 0 for entry in spec["products"].values()]
    for layout, names, adds_up in (
        (MATERIALS, list(spec["materials"]), _last_sums_up(chain([costs], contents), 2)),
        (PRODUCTS, list(spec["products"]), _last_sums_up([demands], 1)),
    ):
        doubtful = (name for name in names if _sounds_like_summary(name) or (adds_up and name == names[-1]))
        if rows := [name for name in doubtful if name not in meant]:
            remark = f"read as a {layout.required[0]}, but like a summary: {listed('row', rows)}"
            draft.note(draft.tables[layout].sheet, f"{remark}; if it is one, call it Total")


def _sounds_like_summary(name: str) -> bool:
    """As "Total cereals" does, but "Total milk protein" too."""
    words = _words(name)
    return not _WORDS.isdisjoint(words) or bool(words and _DOUBTFUL.fullmatch(" ".join(words)))


def _last_sums_up(columns: Iterable[Sequence[float]], fewest: int) -> bool:
    """Whether the last row is the sum or the mean of the others wherever it has a figure, and in so many columns."""
    telling = 0
    for *others, last in (column for column in columns if len(column) > 2 and column[-1]):
        total, filled = math.fsum(others), len(others) - others.count(0)  # a spreadsheet's mean skips blanks
        if not any(math.isclose(last * count, total, rel_tol=_ROUNDING) for count in (1, len(others), filled)):
            return False
        telling += last not in others
    return telling >= fewest
