"""Rows that sum up the others, and so are no material or product."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache

from biblend.base.errors import InputError
from biblend.base.figures import listed
from biblend.formats.sheets.draft import Draft
from biblend.formats.sheets.layout import FRACTIONS, MATERIALS, PRODUCTS
from biblend.formats.sheets.names import fold, split_unit
from biblend.formats.sheets.table import Row

_WORDS = {"total", "totals", "subtotal", "sum", "average", "averages", "avg", "mean"}
_WORDS |= {"gesamt", "summe", "mittelwert", "durchschnitt", "totaal", "gemiddelde", "totale", "moyenne", "promedio"}
_WORDS |= {"insgesamt", "gesamtergebnis", "eindtotaal"}
_WORDS |= {"\u00f8", "\u03c3", "\u2211", "\u2300", "median", "stdev"}  # the first four are signs for a mean and a sum
_PHRASES = ("std dev", "standard deviation", "count")
_BESIDE = {"grand", "overall", "weighted", "sub", "general", "all", "of", "tonnes", "tonnage", "mix", "batch"}
_BESIDE |= {noun + end for noun in ("feed", "product", "material", "ingredient") for end in ("", "s")}
_LIKE_SUMMARIES = {"min", "minimum", "max", "maximum", "sd", "overall", "all", "requirement", "requirements", "target"}
_LIKE_SUMMARIES |= {"mittel", "media", "medel", "snitt", "check", "result", "ergebnis", "range"}
_LIKE_SUMMARIES |= {"somme", "somma", "suma", "toplam", "razem", "итого", "合计", "合計", "平均"}
_SPECS = {"spec", "specs", "specification", "requirement", "requirements", "required", "target"}
_LIKE_RECIPES = _SPECS.union(
    """achieved actual aim allowed analysis blend calculated cheapest current diet difference feed final finished
    formula goal highest limit limits lower lowest lsl max maximum min minimum mix mixture needs nutrient product
    ration recipe recommended standard supplied typical upper usl value values""".split()  # noqa: SIM905
)
"""Among materials, a row with such a name may hold what they come to, or should."""
_ROUNDING = 5e-3
_LONGEST_SECTION = 50
_LAST_ROWS = 5
_HINTS = _WORDS | _LIKE_SUMMARIES | _LIKE_RECIPES | {"std", "count"}
_SIGNS = str.maketrans(dict.fromkeys("-_.,:/()[]*%", " "))


@lru_cache(16384)  # each name is asked about several times
def _words(name: str) -> list[str]:
    if name.isascii() and _HINTS.isdisjoint(name.lower().translate(_SIGNS).split()):  # as for most materials
        return []
    return fold(split_unit(name)[0].replace("-", " ").replace("/", " ")).rstrip(": ").split()


def is_summary(name: str) -> bool:
    words = _words(name)
    return (
        "subtotal" in words
        or " ".join(words) in _PHRASES
        or (not _WORDS.isdisjoint(words) and all(w in _WORDS or w in _BESIDE for w in words))
    )


def may_be_made(name: str) -> bool:
    """A row "Total mix" ends a recipe, but among products it is as likely one of them."""
    return "mix" in _words(name)


def without_total(name: str) -> str:
    """ "Pulses" for "Total pulses" or "Pulses subtotal"."""
    return " ".join(word for word in name.split() if fold(word) not in ("total", "subtotal", "sum", "all"))


def sums_up(row: Row, above: Sequence[Row], name: str) -> bool:
    """Whether a row that only sounds like a summary is one, in every figure, of all the rows above or the nearest."""
    if len(above) < 2 or not sounds_like_summary(name):
        return False
    table, words, rows = row.table, _words(name), [each.index for each in (*above, row)]
    columns = [
        at for at in (*table.columns.values(), *table.others.values()) if table.sheet.holds_number(row.index, at)
    ]
    try:
        figures = [[x or 0.0 for x in table.sheet.numbers(rows, at, "", True)] for at in columns]
    except InputError:
        return False
    extreme = {"min": min, "max": max}.get(words[0][:3]) if len(words) == 1 else None
    if extreme:
        return len(figures) > 1 and all(
            extreme(filter(None, each[:-1]), default=0) == each[-1] or extreme(each[:-1]) == each[-1]
            for each in figures
        )
    starts = {0, *range(max(len(above) - _LONGEST_SECTION, 0), len(above) - 1)}
    if "cost" in table.columns:
        return any(_last_sums_up((each[start:] for each in figures), 2) for start in starts)
    return (
        bool(figures)
        and any(  # one figure tells less, and demands are not averaged
            all(math.isclose(math.fsum(each[start:-1]), each[-1], rel_tol=_ROUNDING) for each in figures)
            for start in starts
        )
    )


def doubt_summaries(draft: Draft) -> None:
    """No list of words is complete. A row that has a limit of its own is meant, however it looks."""
    spec, fractions = draft.spec, draft.tables.get(FRACTIONS)
    meant = {keys[1] for keys in draft.origins if keys[0] == "products" and len(keys) == 4}
    meant |= {keys[-1] for keys, (row, _) in draft.origins.items() if row.table is fractions}
    costs = [entry.get("cost", 0) for entry in spec["materials"].values()]

    def figures() -> Iterator[list[float]]:
        yield costs
        for column in draft.tables[MATERIALS].others:
            if column in spec["properties"]:
                terms = spec["properties"][column].get("terms", {})
                yield [terms.get(name, 0) for name in spec["materials"]]

    demands = [each if isinstance(each := entry.get("demand"), float) else 0 for entry in spec["products"].values()]
    materials, products = list(spec["materials"]), list(spec["products"])
    for layout, names, odd in (
        (MATERIALS, materials, {*_summing_rows(materials, figures), *filter(_sounds_like_recipe, materials)}),
        (PRODUCTS, products, {name for name in products[-1:] if _is_sum(demands[-1], demands)}),
    ):
        doubtful = (name for name in names if name in odd or sounds_like_summary(name))
        if rows := [name for name in doubtful if name not in meant]:
            remark = f"read as a {layout.required[0]}, but like a summary: {listed('row', rows)}"
            draft.note(draft.tables[layout].sheet, f"{remark}; if it is one, call it Total")
        if rows := [name for name in names if name[0] == "#" and not name[1:].lstrip()[:1].isdigit()]:
            remark = f"read as a {layout.required[0]}, as # skips no row: {listed('row', rows)}"
            draft.note(draft.tables[layout].sheet, f"{remark}; delete it to leave it out")


def _summing_rows(names: list[str], figures: Callable[[], Iterator[list[float]]]) -> Iterator[str]:
    """One of the last may sum up those above it, and the first those below."""
    for end in range(max(len(names) - _LAST_ROWS, 2), len(names)):
        if _last_sums_up((column[: end + 1] for column in figures()), 2 if end == len(names) - 1 else 3):
            yield names[end]
    if _last_sums_up((column[::-1] for column in figures()), 3):
        yield names[0]


def _is_sum(one: float, among: list[float]) -> bool:
    return len(among) - among.count(0) > 2 and math.isclose(2 * one, math.fsum(among), rel_tol=_ROUNDING / 2)


def _sounds_like_recipe(name: str) -> bool:
    words = _words(name)
    is_spec = not _SPECS.isdisjoint(words[-1:]) and words[-2:-1] not in (["on"], ["off"])
    return bool(words) and (is_spec or _LIKE_RECIPES.issuperset(words))


def sounds_like_summary(name: str) -> bool:
    """As "Total cereals" does, but "Total milk protein" too."""
    words = _words(name)
    if len(words) == 2 and words[0] == "all":
        return words[1].endswith("s") or words[1] in _WORDS
    return not _WORDS.isdisjoint(words) or (len(words) == 1 and words[0] in _LIKE_SUMMARIES)


def _last_sums_up(columns: Iterable[Sequence[float]], fewest: int) -> bool:
    """Whether the last row is the sum or the mean of the others wherever it has a figure, and in so many columns."""
    telling = 0
    for *others, last in (column for column in columns if len(column) > 2 and column[-1]):
        total, filled = math.fsum(others), len(others) - others.count(0)  # a spreadsheet's mean skips blanks
        if not any(math.isclose(last * count, total, rel_tol=_ROUNDING) for count in (1, len(others), filled)):
            return False
        telling += last not in others
    return telling >= fewest
