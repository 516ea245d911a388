"""Which sheet is which. Sheets of the user's own are passed over, unless one seems meant for biblend."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from biblend.base.errors import InputError
from biblend.base.fields import show
from biblend.base.text import file_error
from biblend.formats.sheets.book import open_book
from biblend.formats.sheets.layout import LAYOUTS, NEEDED, Layout
from biblend.formats.sheets.names import fold
from biblend.formats.sheets.sheet import Sheet
from biblend.formats.sheets.table import Table, find_header


def find_tables(path: Path) -> dict[Layout, Table]:
    found: dict[Layout, Sheet] = {}
    others = []
    for sheet in open_book(path):
        name = fold(sheet.name.rpartition(" - ")[2])  # Google Sheets exports "Book - Sheet.csv"
        layout = next((each for each in LAYOUTS if name in (fold(each.name), *each.other_names)), None)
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
    absent = [layout for layout in LAYOUTS if layout not in found]
    for sheet in others:
        for layout in absent:
            if _resembles(sheet, layout):
                raise sheet.error(f"is this {show(layout.name)}? Name it so, or start its name with # to skip it")
    for layout in absent:
        if layout in NEEDED:
            missing = f"{layout.name.lower()}.csv" if path.is_dir() else f"sheet {show(layout.name)}"
            raise file_error(path, f'there is no {missing}; "biblend init" writes an example to start from')
    for sheet in found.values():
        sheet.siblings = list(found.values())
    # A cleared sheet is a choice, while an empty file is more often a failed export.
    return {
        layout: Table(sheet, layout.headings, layout.required)
        for layout, sheet in found.items()
        if layout in NEEDED or path.is_dir() or any(str(cell).strip() for cells in sheet.grid for cell in cells)
    }


def _resembles(sheet: Sheet, layout: Layout) -> bool:
    from difflib import SequenceMatcher

    if SequenceMatcher(None, fold(sheet.name), fold(layout.name)).ratio() >= 0.85:
        return True
    # Saved recipes have a product and a material too, so a sheet of limits must also show a limit.
    telling = [(*layout.required, side) for side in ("min", "max") if side in layout.headings] or [layout.required]
    with suppress(InputError):
        return any(not find_header(sheet, layout.headings, required)[1] for required in telling)
    return False
