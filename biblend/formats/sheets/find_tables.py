"""Which sheet is which. Sheets of the user's own are passed over and named, unless one seems meant for biblend."""

from __future__ import annotations

import re
from contextlib import suppress

from biblend.base.errors import InputError
from biblend.base.fields import show
from biblend.base.figures import listed
from biblend.base.patterns import pattern
from biblend.formats.sheets.draft import Draft, Guess
from biblend.formats.sheets.headings import MOST_TITLE_ROWS, Headings, find_header
from biblend.formats.sheets.layout import (
    FRACTIONS,
    LATER_LAYOUTS,
    LAYOUTS,
    MATERIALS,
    NEEDED,
    PRODUCTS,
    REQUIREMENTS,
    STOCK,
    SURELY_STOCK,
    Layout,
)
from biblend.formats.sheets.names import Names, fold, split_unit
from biblend.formats.sheets.sheet import Sheet
from biblend.formats.sheets.units import is_unit
from biblend.formats.sheets.vocabulary import Vocabulary

_STALE_WORD = "(old|backup|draft|copy|previous|prev|archive|obsolete|last (year|month|week|run))"
_STALE = pattern(rf"\b{_STALE_WORD}$|^{_STALE_WORD} (of .*|\w+)$")  # "Stock (last count)" and "Old Mill stock" are not


def find_sheets(draft: Draft, sheets: list[Sheet]) -> None:
    path, found, others = draft.path, dict[Layout, Sheet](), []
    for sheet in sheets:
        layout = next((each for each in LAYOUTS if _name(sheet) in (fold(each.name), *each.other_names)), None)
        if sheet.name.startswith("#"):
            continue
        if layout is None:
            others.append(sheet)
        elif layout in found:
            raise sheet.error(
                f"{found[layout].label} holds the {layout.name} already; start one name with # to skip it"
            )
        else:
            found[layout] = sheet
    others = [sheet for sheet in others if not _is_empty(sheet) or any(_is_misspelt(sheet, each) for each in LAYOUTS)]
    if Guess.DEFINITIONS not in draft.declined:
        others = _adopt_definitions(draft, found, others)
    others = _adopt(draft, found, others)
    absent = [layout for layout in LAYOUTS if layout not in found]
    for sheet in _in_force(others):
        for layout in absent:
            if _is_misspelt(sheet, layout) or _has_header(sheet, layout, layout.headings):
                raise sheet.error(f"is this {show(layout.name)}? Name it so, or start its name with # to skip it")
    draft.spare = others
    for layout in (MATERIALS, PRODUCTS):
        if layout in absent:
            raise draft.lacks(layout)
    for sheet in (*found.values(), *others):
        sheet.siblings = list(found.values())
    # A cleared sheet is a choice, while an empty file is more often a failed export.
    draft.sheets = {
        each: sheet for each, sheet in found.items() if each in NEEDED or path.is_dir() or not _is_empty(sheet)
    }


def _name(sheet: Sheet) -> str:
    return fold(sheet.name.rpartition(" - ")[2])  # Google Sheets exports "Book - Sheet.csv"


def _has_likely_name(sheet: Sheet, layout: Layout) -> bool:
    """A sheet such as "Fractions (May)" may hold recipes, so it must show a min or a max."""
    bare = split_unit(_name(sheet))[0]
    if bare in (fold(layout.name), *layout.other_names):
        return layout is not FRACTIONS or _names_a_side(sheet)
    return _name(sheet) in layout.likely_names or bare in layout.likely_names


def _names_a_side(sheet: Sheet) -> bool:
    with suppress(InputError):
        texts = (text for row in range(min(len(sheet.grid), MOST_TITLE_ROWS)) for text in sheet.texts(row))
        return any(re.search(r"\b(min|max)(imum)?\b", fold(text)) for text in texts)
    return False


def _is_plainly_named(sheet: Sheet, layout: Layout) -> bool:
    """Anything in brackets but a unit may say that it is not the one in force."""
    aside = split_unit(_name(sheet))[1]
    return _has_likely_name(sheet, layout) and (not aside or is_unit(aside))


def _is_set_aside(sheet: Sheet) -> bool:
    """It is named as not used, unless there is no problem without it."""
    return bool(_STALE.search(" ".join(re.findall(r"[^\W\d_]+", _name(sheet)))))


def _adopt_definitions(draft: Draft, found: dict[Layout, Sheet], others: list[Sheet]) -> list[Sheet]:
    """These need both their name and their headings. Returns the sheets that are left."""
    for layout in LATER_LAYOUTS:
        for sheet in others:
            if layout in found or not (
                _name(sheet) in (fold(layout.name), *layout.other_names) or _is_misspelt(sheet, layout)
            ):
                continue
            if _has_header(sheet, layout, layout.headings):
                found[layout] = sheet
                draft.guesses.add(Guess.DEFINITIONS)
            else:
                draft.unread.append(f"{sheet.label} was not read, as it lacks {listed('heading', layout.required)}")
    return [sheet for sheet in others if sheet not in found.values()]


def _adopt(draft: Draft, found: dict[Layout, Sheet], others: list[Sheet]) -> list[Sheet]:
    """Fill what is absent with sheets whose headings, or else whose names, suggest it. Returns those that are left."""
    left = others.copy()

    def take(layout: Layout, sheet: Sheet) -> None:
        found[layout] = sheet
        left.remove(sheet)
        if not _is_plainly_named(sheet, layout):
            _tell_adopted(draft, layout, sheet)

    passes = (
        (True, (REQUIREMENTS, FRACTIONS)),
        (False, (*NEEDED, FRACTIONS, STOCK)),
        (True, (MATERIALS, PRODUCTS, STOCK)),
    )
    for by_headings, layouts in passes:
        for layout in layouts:
            if layout in found or (guess := Guess.STOCK_SHEET if layout is STOCK else Guess.LIMITS) in draft.declined:
                continue
            fitting = [
                sheet
                for sheet in left
                if not (layout not in NEEDED and _is_set_aside(sheet))
                and not (by_headings and layout is STOCK and MATERIALS not in found)
                and (
                    _has_header(sheet, layout, SURELY_STOCK if layout is STOCK else layout.all_headings)
                    if by_headings
                    else _has_likely_name(sheet, layout)
                )
            ]
            if len(fitting) == 1:
                take(layout, fitting[0])
                draft.guesses.add(guess)
    if Guess.LIMITS not in draft.declined and not (MATERIALS in found and PRODUCTS in found):
        from biblend.formats.sheets.by_contents import find_materials, find_products

        if MATERIALS not in found and (priced := find_materials(left)):
            take(MATERIALS, priced)
        if PRODUCTS not in found and MATERIALS in found and (plan := find_products(left, found[MATERIALS])):
            take(PRODUCTS, plan)
    return left


def adopt_by_contents(draft: Draft) -> None:
    """Once the materials are known."""
    if Guess.BY_CONTENTS in draft.declined or not (sheets := _in_force(draft.spare)):
        return
    from biblend.formats.sheets.by_contents import find_optional

    for layout, sheet in find_optional(draft, sheets).items():
        _take_spare(draft, layout, sheet)


def adopt_requirements(draft: Draft, products: Names, vocabulary: Vocabulary) -> None:
    """Once the properties are known too."""
    if REQUIREMENTS in draft.sheets or Guess.LIMITS in draft.declined:
        return
    from biblend.formats.sheets.by_contents import find_requirements

    if sheet := find_requirements(draft, _in_force(draft.spare), products, vocabulary):
        _take_spare(draft, REQUIREMENTS, sheet)


def _take_spare(draft: Draft, layout: Layout, sheet: Sheet) -> None:
    draft.sheets[layout] = sheet
    draft.spare.remove(sheet)
    _tell_adopted(draft, layout, sheet)


def _tell_adopted(draft: Draft, layout: Layout, sheet: Sheet) -> None:
    draft.note(sheet, f"read as {layout.name}; start its name with # if it is not")


def _in_force(sheets: list[Sheet]) -> list[Sheet]:
    return [sheet for sheet in sheets if not _is_set_aside(sheet)]


def _is_empty(sheet: Sheet) -> bool:
    with suppress(InputError):
        return not any(str(cell).strip() for cells in sheet.grid for cell in cells)
    return False


def _is_misspelt(sheet: Sheet, layout: Layout) -> bool:
    from difflib import SequenceMatcher

    return SequenceMatcher(None, fold(sheet.name), fold(layout.name)).ratio() >= 0.85


def _has_header(sheet: Sheet, layout: Layout, headings: Headings) -> bool:
    # Saved recipes have a product and a material too, so a sheet of limits must also show a limit.
    telling = [(*layout.required, side) for side in ("min", "max") if side in layout.headings] or [layout.required]
    with suppress(InputError):
        return any(not find_header(sheet, headings, required)[1] for required in telling)
    return False
