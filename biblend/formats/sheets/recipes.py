"""Recipes in a sheet: one row per product and material, or a grid with the materials along either side."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path

from biblend.base import limits
from biblend.base.errors import InputError
from biblend.base.fields import show, unknown
from biblend.base.text import file_error, warn_about
from biblend.formats.sheets import phrases
from biblend.formats.sheets.book import open_book
from biblend.formats.sheets.codes import names_codes
from biblend.formats.sheets.heading_units import stated_units
from biblend.formats.sheets.headings import MOST_TITLE_ROWS, find_header, key_of
from biblend.formats.sheets.layout import LAYOUTS, MATERIALS
from biblend.formats.sheets.names import Names, fold, split_unit
from biblend.formats.sheets.numerals import Percent, in_unit
from biblend.formats.sheets.recipe_figures import Entries, Entry, TypedRecipes, as_fractions
from biblend.formats.sheets.sheet import Sheet
from biblend.formats.sheets.summaries import is_summary
from biblend.formats.sheets.table import Row, Table
from biblend.formats.sheets.units import is_unit, mass_within
from biblend.problem.model import Problem

_NAMES = {"product": ("products", "recipe"), "material": MATERIALS.headings["material"]}
_MEASURES = {
    "amount": ("amounts", "amount per batch", "quantity", "qty", "weight", "mass", "kg", "parts"),
    "fraction": ("fractions", "share", "proportion", "inclusion"),
    "percent": ("percentage", "%"),
}
_IN_ALL = "in_all"  # beside the amounts of one batch, those of a whole free total
NOT_MADE = "not made"
_SHEET_NAMES = ("recipes", "recipe")
_SAME_SHARE = 0.006  # a share may have been rounded to whole percents


def read_recipes(path: Path, problem: Problem) -> TypedRecipes:
    """Amounts are taken as shares of their sum, whatever the size of the batch."""
    return _RecipeReader(_find_sheet(path), problem).read()


def _find_sheet(path: Path) -> Sheet:
    sheets = [sheet for sheet in open_book(path) if not sheet.name.startswith("#") or sheet.label == ""]
    named = [sheet for sheet in sheets if fold(sheet.name.rpartition(" - ")[2]) in _SHEET_NAMES]
    if len(sheets) > 1 and not named:
        taken = {name for layout in LAYOUTS for name in (fold(layout.name), *layout.other_names)}
        sheets = [sheet for sheet in sheets if fold(sheet.name) not in taken and any(sheet.grid)]
    if len(named or sheets) != 1:
        raise file_error(path, 'cannot tell which table has the recipes; name its sheet or file "Recipes"')
    return (named or sheets)[0]


def _is_cost_or_batch(title: str) -> bool:
    return (fold(split_unit(title)[0]).split() or [""])[0] in ("cost", "price", "amount", "batch", "demand")


class _RecipeReader:
    def __init__(self, sheet: Sheet, problem: Problem) -> None:
        self.sheet, self.problem = sheet, problem
        self.names = {"product": Names(each.name for each in problem.products), "material": Names(problem.materials)}

    def read(self) -> TypedRecipes:
        headings = _NAMES | _MEASURES | {_IN_ALL: ()}
        self._head_names()
        for required in (("product", "material"), ("material",), ("product",)):
            if not find_header(self.sheet, _NAMES, required)[1]:
                break
        else:
            raise self.sheet.error('found no header row, which needs the heading "material" or "product"')
        if "material" in required:
            table = Table(self.sheet, headings if len(required) == 2 else _NAMES, required, self._is_name)
            across = [title for title in table.others if self._find("product", title)]
            if len(required) == 2 or (len(self.problem.products) == 1 and not across):
                self._head_measure(table)
                return self._read_list(Table(self.sheet, headings, required))
        return self._read_grid(
            Table(self.sheet, {required[0]: _NAMES[required[0]]}, required, self._is_name), required[0]
        )

    def _head_names(self) -> None:
        """A column of the problem's products or materials may be headed anything, or nothing."""
        found = {kind: find_header(self.sheet, _NAMES, (kind,)) for kind in _NAMES}
        rows = range(min(len(self.sheet.grid), MOST_TITLE_ROWS))
        headed = (row for row, missing in found.values() if not missing)
        header = next(chain(headed, (row for row in rows if any(map(self._is_name, self._words(row)[1:])))), None)
        if header is None:
            return
        for kind in (kind for kind, (_, missing) in found.items() if missing):
            for column, title in enumerate(self.sheet.texts(header)):
                own = key_of(title, _NAMES)  # a corner may name what runs across
                if title.startswith("#") or (own and self._holds(own, header, column)):
                    continue
                if self._holds(kind, header, column):
                    unit = next(stated_units(title), "")
                    self.sheet = self.sheet.with_text(header, column, f"{kind} ({unit})" if unit else kind)
                    break

    def _head_measure(self, table: Table) -> None:
        """Failing a plain heading, the one that has a unit of a share or a mass, as "kg/t" and "Dose (kg)" do."""
        if any(key_of(title, _MEASURES) for title in self.sheet.texts(table.header)):
            return
        stated = {title: phrases.share_unit(title) or mass_within(title) for title in table.others}
        found = [title for title, unit in stated.items() if unit and phrases.speaks_of_an_amount(title)]
        if len(found) == 1:
            self._tell(f"the column {show(found[0])} was taken for the amount")
            self.sheet = self.sheet.with_text(table.header, table.others[found[0]], f"amount ({stated[found[0]]})")

    def _words(self, row: int) -> list[str]:
        return ["" if self.sheet.holds_number(row, at) else text for at, text in enumerate(self.sheet.texts(row))]

    def _holds(self, kind: str, header: int, column: int) -> bool:
        """Most of its cells are such names, so that a misspelt one is reported as that."""
        rows = [row for row in range(header + 1, len(self.sheet.grid)) if self.sheet.text(row, column)]
        texts = [self.sheet.text(row, column) for row in rows if not self.sheet.holds_number(row, column)]
        return 2 * sum(bool(self._find(kind, text)) for text in texts) > len(rows) - sum(map(is_summary, texts))

    def _is_name(self, title: str) -> bool:
        return any(self._find(kind, title) for kind in _NAMES)

    def _find(self, kind: str, title: str) -> str | None:
        return self.names[kind].find(title) or self.names[kind].find(split_unit(title)[0])

    def _known(self, row: Row, kind: str) -> tuple[str, str]:
        """The name in a row, and any unit in it, as in "premix (g)"."""
        bare, unit = split_unit(row.text(kind))
        name = None if self.names[kind].find(row.text(kind)) or not is_unit(unit) else self.names[kind].find(bare)
        return (name, unit) if name else (row.known(kind, self.names[kind]), "")

    def _rows(self, table: Table) -> Iterator[Row]:
        for row in table.rows:
            if not any(is_summary(row.text(kind)) and not self._find(kind, row.text(kind)) for kind in _NAMES):
                yield row

    def _read_list(self, table: Table) -> TypedRecipes:
        measures = [key for key in _MEASURES if key in table.columns]
        if not measures:
            raise self.sheet.error('no column is headed "fraction", "percent" or "amount"', table.header)
        self._tell(*table.unread(others=True))
        shares = self._read_column(table, measures[0])
        for measure in measures[1:]:
            with suppress(InputError):
                if abs(self._read_column(table, measure).fractions - shares.fractions).max() > _SAME_SHARE:
                    remark = f"the columns of {measures[0]} and {measure} disagree, and {measures[0]} was taken"
                    self._tell(remark)
        if _IN_ALL in table.columns and any(product.demand_range for product in self.problem.products):
            return shares._replace(amounts=self._read_column(table, _IN_ALL).amounts)
        return shares

    def _read_column(self, table: Table, measure: str) -> TypedRecipes:
        recipes: Entries = defaultdict(dict)
        product = "" if "product" in table.columns else self.problem.products[0].name
        column = table.columns[measure]
        for row in self._rows(table):
            if row.text("product") or not product:
                product = row.known("product", self.names["product"])
            if not row.text("material") and row.text("product") and row.text(measure) in ("", NOT_MADE):
                recipes.setdefault(product, {})
                continue  # the product's name on a row of its own
            material, in_name = self._known(row, "material")
            if (value := row.number(measure)) is None:
                raise row.error(measure, f"the {measure} of {show(material)} is blank; write 0 if there is none")
            unit = "%" if measure == "percent" else row.own_unit(measure) or in_name or row.unit(measure)
            self._add(recipes[product], material, Entry(in_unit(value, unit), row.index, column, unit))
        return as_fractions(
            self.sheet, self.problem, recipes, dict.fromkeys(recipes, "amount" if measure == _IN_ALL else measure)
        )

    def _read_grid(self, table: Table, down: str) -> TypedRecipes:
        across = "product" if down == "material" else "material"
        columns: list[tuple[str, int, str]] = []
        for title, column in table.others.items():
            if name := self._find(across, title):
                in_title, below = split_unit(title)[1], table.units[column]
                unit = ("" if self.names[across].find(title) else in_title) or (
                    below if is_unit(below) and not in_title else ""
                )
                columns.append((name, column, unit))
            elif names_codes(title):  # by its heading alone, or amounts under a misspelt name might pass
                self._tell(f"left out as codes: the column {show(title)}")
            elif _is_cost_or_batch(title):
                self._tell(f"not used: the column {show(title)}")
            elif not is_summary(title) and any(self.sheet.holds_value(row.index, column) for row in table.rows):
                complaint = f"{unknown(across, title, self.names[across].names)} (start it with # to skip the column)"
                raise self.sheet.error(complaint, table.header, column)
        recipes: Entries = defaultdict(dict)
        measures = {}
        corner_unit = next(stated_units(table.units[table.columns[down]]), "")
        self._tell(*table.unread(others=False))
        for row in self._rows(table):
            if not self._find(down, row.text(down)) and _is_cost_or_batch(row.text(down)):
                self._tell(f"not used: the row {show(row.text(down))}")
                continue
            name, in_name = self._known(row, down)
            for other, column, unit in columns:
                product, material = (other, name) if down == "material" else (name, other)
                if self.sheet.text(row.index, column) not in ("", "-"):
                    nearer = (in_name, unit) if down == "material" else (unit, in_name)  # that of the material
                    own = next(filter(None, (table.own_unit(row.index, column), *nearer)), corner_unit)
                    typed = self.sheet.quantity(row.index, column, material)
                    value = in_unit(0.0 if typed is None else typed, own)
                    self._add(recipes[product], material, Entry(value, row.index, column, own))
                    measures[product] = "amount" if own and not isinstance(value, Percent) else ""
        return as_fractions(self.sheet, self.problem, recipes, measures)

    def _tell(self, *remarks: str) -> None:
        for remark in remarks:
            warn_about(self.sheet.path, remark)

    def _add(self, recipe: dict[str, Entry], material: str, entry: Entry) -> None:
        if material in recipe:
            complaint = f"{show(material)} is given in row {recipe[material].row + 1} already"
        elif not 0 <= entry.value <= limits.MAGNITUDE:
            complaint = f"{material}: expected a number from 0 to {limits.MAGNITUDE:g}, not {entry.value:g}"
        else:
            recipe[material] = entry
            return
        raise self.sheet.error(complaint, entry.row, entry.column)
