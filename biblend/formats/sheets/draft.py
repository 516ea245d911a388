"""A problem's nested dicts while they are read from sheets, with each value's cell and what there is to tell."""

from __future__ import annotations

from pathlib import Path

from biblend.base.fields import Keys, dotted
from biblend.formats.sheets.layout import MATERIALS, PRODUCTS, Layout
from biblend.formats.sheets.sheet import Sheet
from biblend.formats.sheets.table import Row, Table
from biblend.problem.build import Spec


class Draft:
    """If `generous`, sheets and columns that may be the user's own are read too, where their names suggest a use."""

    def __init__(self, path: Path, generous: bool) -> None:
        self.path, self.generous = path, generous
        self.sheets: dict[Layout, Sheet] = {}
        self.tables: dict[Layout, Table] = {}
        self.spec: Spec = {}
        self.origins: dict[Keys, tuple[Row, str | None]] = {}
        """The row behind each entry, and the column if the entry is one value."""
        self.notes: dict[str, None] = {}
        self.fitted: set[str] = set()
        """The properties that stand in Models alone."""
        self.converted: set[str] = set()
        """Which of cost, stock and demand are in other units than the user's."""
        self.guessed = False
        """Whether being generous has made a difference."""

    def note(self, sheet: Sheet | None, remark: str) -> None:
        self.notes[f"{sheet.label}: {remark}" if sheet and sheet.label else remark] = None

    def rows(self, layout: Layout) -> list[Row]:
        return self.tables[layout].rows if layout in self.tables else []

    def claim(self, keys: Keys, row: Row, column: str | None, what: str) -> None:
        if keys in self.origins:
            earlier = self.origins[keys][0]
            place = earlier.table.sheet.name_row(earlier.index) if earlier.table is row.table else earlier.place()
            raise row.error(column, f"{what} is given in {place} already")
        self.origins[keys] = row, column

    def locate(self, keys: Keys) -> str:
        if keys in self.origins:
            row, column = self.origins[keys]
            return f"{row.place(column)} ({dotted(keys[-1:])})"
        if keys[:1] == ("products",) and keys[:4] not in self.origins and keys[2:4] in self.origins:
            return f"{self.origins[keys[2:4]][0].place(keys[-1])} ({', '.join(keys[3:])})"  # a limit for all products
        for length in range(len(keys) - 1, 0, -1):
            if keys[:length] in self.origins:
                return f"{self.origins[keys[:length]][0].place(keys[-1])} ({', '.join(keys[length - 1 :])})"
        if len(keys) == 4 and keys[2] == "terms" and keys[1] in self.tables[MATERIALS].others:
            table = self.tables[MATERIALS]
            return table.sheet.place(self.origins["materials", keys[3]][0].index, table.others[keys[1]])
        sheets = {"materials": MATERIALS, "products": PRODUCTS}
        return self.sheets[sheets[keys[0]]].label if keys and keys[0] in sheets else dotted(keys)
