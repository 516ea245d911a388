"""A problem's nested dicts while they are read from sheets, with each value's cell and what there is to tell."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from enum import Enum
from functools import cached_property
from pathlib import Path

from biblend.base.errors import InputError
from biblend.base.fields import Keys, dotted, show
from biblend.base.figures import listed
from biblend.base.text import file_error
from biblend.formats.sheets.layout import MATERIALS, PRODUCTS, REQUIREMENTS, Layout
from biblend.formats.sheets.sheet import Sheet
from biblend.formats.sheets.table import Row, Table
from biblend.problem.build import Spec
from biblend.problem.measures import Measure, Units


class Guess(Enum):
    """Sheets and columns that may be the user's own, and are read because their names suggest a use."""

    BY_CONTENTS = "sheets that look like limits, stock or models"
    DEFINITIONS = "formulas, groups or conditions"
    STOCK_SHEET = "figures of stock"
    LIMITS = "limits or stock"


class Draft:
    def __init__(self, path: Path, declined: Collection[Guess] = ()) -> None:
        self.path, self.declined = path, declined
        self.guesses: set[Guess] = set()
        """Those that have made a difference."""
        self.sheets: dict[Layout, Sheet] = {}
        self.tables: dict[Layout, Table] = {}
        self.further: list[Table] = []
        """Of requirements, beside or instead of those on their own sheet."""
        self.spare: list[Sheet] = []
        """The sheets that no use has been found for."""
        self.spec: Spec = {}
        self.origins: dict[Keys, tuple[Row, str | None]] = {}
        """The row behind each entry, and the column if the entry is one value."""
        self.notes: dict[str, None] = {}
        self.unread: list[str] = []
        """Why sheets that could have defined a name were passed over."""
        self.fitted: set[str] = set()
        """The properties that stand in Models alone."""
        self.converted: set[str] = set()
        """Which of cost, stock, demand, limits and totals are in other units than the user's."""
        self.units = Units()
        self.measures: dict[str, Measure] = {}
        self.codes: list[str] = []
        self.idle_groups: dict[str, tuple[str, ...]] = {}
        self.blanks_are_zero = False

    @property
    def states_format_2(self) -> bool:
        return self.spec.get("format", 1) >= 2

    def is_meant(self, layout: Layout, is_used: bool) -> bool:
        """A sheet of groups or conditions that nothing refers to leaves a problem of format 1 as it is."""
        if not (is_meant := is_used or self.states_format_2):
            self.note(self.sheets[layout], "not used, as nothing refers to it; start its name with # if that is meant")
        return is_meant

    def note(self, sheet: Sheet | None, remark: str) -> None:
        self.notes[f"{sheet.label}: {remark}" if sheet and sheet.label else remark] = None

    def name_sheets(self, sheets: list[Sheet]) -> str:
        return listed("file" if self.path.is_dir() else "sheet", [sheet.name for sheet in sheets], len(sheets))

    def lacks(self, layout: Layout) -> InputError:
        missing = f"{layout.name.lower()}.csv" if self.path.is_dir() else f"sheet {show(layout.name)}"
        advice = f"if it is among {self.name_sheets(self.spare)}, name it so. " if self.spare else ""
        return file_error(self.path, f'there is no {missing}; {advice}"biblend init" writes an example to start from')

    @property
    def sheets_of_requirements(self) -> list[Sheet]:
        """Their own, or else those that may yet turn out to hold them."""
        return [self.sheets[REQUIREMENTS]] if REQUIREMENTS in self.sheets else self.spare

    @property
    def requirements(self) -> list[Table]:
        return [self.tables[REQUIREMENTS], *self.further] if REQUIREMENTS in self.tables else self.further

    @cached_property
    def limited(self) -> set[str]:
        """The subjects of the requirements as they are typed, once all their tables are found."""
        return {row.text("property") for table in self.requirements for row in table.rows}

    def rows(self, layout: Layout) -> list[Row]:
        return self.tables[layout].rows if layout in self.tables else []

    def by_name(self, layout: Layout, key: str) -> Iterator[tuple[str, Row]]:
        """The rows with the name in one column, which may be written only once above its rows."""
        name = ""
        for row in self.rows(layout):
            name = row.text(key) or name or row.name(key)
            yield name, row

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
            row = self.origins.get(keys[2:], self.origins[keys[2:4]])[0]  # a limit for all products
            return f"{row.place(keys[-1])} ({', '.join(keys[3:])})"
        if keys[2:3] == ("demand",) and keys[:2] in self.origins and len(keys) == 4:
            return f"{self.origins[keys[:2]][0].place(f'demand_{keys[3]}')} ({', '.join(keys[1:])})"
        for length in range(len(keys) - 1, 0, -1):
            if keys[:length] in self.origins:
                return f"{self.origins[keys[:length]][0].place(keys[-1])} ({', '.join(keys[length - 1 :])})"
        if len(keys) == 4 and keys[2] == "terms" and keys[1] in self.tables[MATERIALS].others:
            table = self.tables[MATERIALS]
            return table.sheet.place(self.origins["materials", keys[3]][0].index, table.others[keys[1]])
        sheets = {"materials": MATERIALS, "products": PRODUCTS}
        return self.sheets[sheets[keys[0]]].label if keys and keys[0] in sheets else dotted(keys)
