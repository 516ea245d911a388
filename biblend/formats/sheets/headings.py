"""The keys that headings spell, and the row of a sheet that has them."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache

from biblend.formats.sheets.names import UNIT_HEADINGS, fold, has_bare_unit, split_unit
from biblend.formats.sheets.sheet import Sheet

Headings = Mapping[str, Collection[str]]
"""Each key that may head a column, with its other spellings."""

MOST_TITLE_ROWS = 50
_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "description", *UNIT_HEADINGS}
_NO_SHARES = ("material", "product", "cost", "available", "must_use", "demand")
"""So "% available" is a content, and no stock."""


def is_remark(heading: str) -> bool:
    return heading.startswith("#") or fold(heading) in _REMARKS


@lru_cache(4096)
def _spelling(heading: str) -> tuple[str, str]:
    """As the other spellings are written, and as a key is."""
    folded = fold(split_unit(heading)[0].rstrip(":*").replace("-", " "))
    return folded, folded.replace(" ", "_")


def key_of(heading: str, headings: Headings) -> str | None:
    """The key that a heading spells, with or without a unit."""
    folded, as_key = _spelling(heading)
    for key, others in headings.items():
        if as_key == key or folded in others:
            return None if heading[:1] == "%" and key in _NO_SHARES else key
    return None


def resembled_key(heading: str, headings: Headings) -> str | None:
    """The key that a heading may be a misspelling or a longer form of."""
    from difflib import get_close_matches

    keys = {fold(spelling): key for key, others in headings.items() for spelling in (key, *others)}
    folded = fold(split_unit(heading)[0])
    close = get_close_matches(folded, keys, 1, 0.75) or [word for word in folded.split() if word in keys]
    return keys[close[0]] if close else None


def keys_of(titles: list[str], headings: Headings) -> list[str | None]:
    """In a header, "Cost kg" gives way to "cost", "Name (German)" to "name", "On hand" to "Available"."""
    keys = [key_of(title, headings) for title in titles]
    are_weak = [
        key
        and (
            has_bare_unit(title)
            or (key in ("material", "product") and split_unit(title)[1])
            or (key == "available" and "hand" in title.casefold())
        )
        for title, key in zip(titles, keys, strict=True)
    ]
    plain = {key for key, is_weak in zip(keys, are_weak, strict=True) if not is_weak}
    return [None if is_weak and key in plain else key for key, is_weak in zip(keys, are_weak, strict=True)]


def find_header(sheet: Sheet, headings: Headings, required: Sequence[str]) -> tuple[int, list[str]]:
    """The first row with all the required headings, or else the nearest to that; and the headings that it lacks."""
    best, width = (0, list(required)), 0
    filled = (row for row, cells in enumerate(sheet.grid) if cells.count("") < len(cells))
    for _, row in zip(range(MOST_TITLE_ROWS), filled, strict=False):
        keys = {key_of(title, headings) for title in sheet.texts(row) if title}
        missing = [key for key in required if key not in keys]
        if not missing:
            return row, missing
        own_width = len(sheet.grid[row]) - sheet.grid[row].count("")  # a title such as "Stock" is narrower
        if len(missing) < len(best[1]) or (missing == best[1] != list(required) and own_width > width):
            best, width = (row, missing), own_width
    return best
