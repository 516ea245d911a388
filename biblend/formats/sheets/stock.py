"""A sheet of stock, which may list several lots of a material, and things that are none."""

from __future__ import annotations

from difflib import get_close_matches

from biblend.base.fields import show
from biblend.base.figures import listed
from biblend.base.patterns import pattern
from biblend.formats.sheets.amounts import Amounts
from biblend.formats.sheets.draft import Draft
from biblend.formats.sheets.layout import MATERIALS, STOCK, STOCK_KEYS
from biblend.formats.sheets.names import Names, fold
from biblend.formats.sheets.summaries import is_summary
from biblend.formats.sheets.table import Row

_LOT = pattern(r"\b(lot|batch|silo|bin|tank|bay|location|warehouse|store|site|supplier)")
_TIME = pattern(r"\b(date|day|week|month|period|year)")


def read_stock(draft: Draft, materials: Names, amounts: Amounts) -> None:
    entries, lots, strangers, unlimited = draft.spec["materials"], dict[str, None](), list[str](), []
    table = draft.tables[STOCK]
    headings = " ".join(map(fold, table.others))
    has_lots = _LOT.search(headings) or not _TIME.search(headings)  # or else its rows are counts of one stock
    for row in table.rows:
        sums = (table.sheet.text(row.index, column) for column in table.others.values())
        if has_lots and (label := next(filter(is_summary, sums), "")):
            strangers.append(label)
            continue
        if not materials.find(text := row.name("material")) and not _is_misspelt(text, materials):
            strangers.append(text)
            continue
        name = row.known("material", materials)
        for key in STOCK_KEYS:
            if (value := amounts.amount(row, key)) is None:
                continue
            if key in entries[name] and ("materials", name, key) not in draft.origins:
                raise row.error(key, f"{show(name)} has its {key} in {draft.sheets[MATERIALS].label} already")
            if key in entries[name] and _is_merged(row, key):
                continue
            if key in entries[name] and has_lots:
                lots[name] = None
            else:
                draft.claim(("materials", name, key), row, key, f"the stock of {show(name)}")
            entries[name][key] = entries[name].get(key, 0.0) + value
        if "available" not in entries[name] and not row.text("available")[:1].isalpha():
            unlimited.append(name)
    for remark, noun, names in (
        ("not used, as there is no such material", "row", [each for each in strangers if not is_summary(each)]),
        ("left out as a summary", "row", list(filter(is_summary, strangers))),
        ("several rows were added up", "material", list(lots)),
        (
            "taken as unlimited; write 0 if none is left",
            "material",
            [each for each in unlimited if "available" not in entries[each]],
        ),
    ):
        if names:
            draft.note(draft.sheets[STOCK], f"{remark}: {listed(noun, names)}")


def _is_merged(row: Row, key: str) -> bool:
    """A cell that is merged down several rows is the very same number in each."""
    cell, above = (row.table.sheet.cell(at, row.table.columns[key]) for at in (row.index, row.index - 1))
    return isinstance(cell, float) and cell is above


def _is_misspelt(text: str, materials: Names) -> bool:
    names = [fold(name) for name in materials.names]
    is_close = get_close_matches(fold(text), names, 1, 0.7) or any(name in fold(text).split() for name in names)
    return bool(is_close) and not is_summary(text)
