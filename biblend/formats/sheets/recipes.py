"""Recipes in a sheet: one row per product and material, or a grid with the materials along either side."""

from __future__ import annotations

import math
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from biblend.base import limits
from biblend.base.aliases import Floats
from biblend.base.errors import InputError
from biblend.base.fields import printable, show, unknown
from biblend.base.text import file_error
from biblend.formats.sheets import units
from biblend.formats.sheets.book import open_book
from biblend.formats.sheets.layout import LAYOUTS, MATERIALS
from biblend.formats.sheets.names import Names, fold, split_unit
from biblend.formats.sheets.numerals import Percent, in_unit
from biblend.formats.sheets.sheet import Sheet
from biblend.formats.sheets.table import Row, Table, find_header, is_summary, is_unit_heading
from biblend.problem.model import Problem, Product

_NAMES = {"product": ("products", "recipe"), "material": MATERIALS.headings["material"]}
_MEASURES = {
    "amount": ("amounts", "amount per batch", "quantity", "weight", "mass", "kg"),
    "fraction": ("fractions", "share", "proportion"),
    "percent": ("percentage", "%"),
}
_SHEET_NAMES = ("recipes", "recipe")
_NEAR = 0.02
_SAME_SHARE = 0.006  # a share may have been rounded to whole percents


class _Entry(NamedTuple):
    value: float
    row: int
    column: int
    unit: str


_Recipes = dict[str, dict[str, _Entry]]


def read_recipes(path: Path, problem: Problem) -> Floats:
    """Fractions [product, material]. Amounts are taken as shares of their sum, whatever the size of the batch."""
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


class _RecipeReader:
    def __init__(self, sheet: Sheet, problem: Problem) -> None:
        self.sheet, self.problem = sheet, problem
        self.names = {"product": Names(each.name for each in problem.products), "material": Names(problem.materials)}

    def read(self) -> Floats:
        headings = _NAMES | _MEASURES
        for required in (("product", "material"), ("material",), ("product",)):
            if not find_header(self.sheet, _NAMES, required)[1]:
                break
        else:
            raise self.sheet.error('found no header row, which needs the heading "material" or "product"')
        if "material" in required:
            table = Table(self.sheet, headings if len(required) == 2 else _NAMES, required, self._is_name)
            across = [title for title in table.others if self._find("product", title)]
            if len(required) == 2 or (len(self.problem.products) == 1 and not across):
                return self._read_list(Table(self.sheet, headings, required))
        return self._read_grid(
            Table(self.sheet, {required[0]: _NAMES[required[0]]}, required, self._is_name), required[0]
        )

    def _is_name(self, title: str) -> bool:
        return any(self._find(kind, title) for kind in _NAMES)

    def _find(self, kind: str, title: str) -> str | None:
        return self.names[kind].find(title) or self.names[kind].find(split_unit(title)[0])

    def _rows(self, table: Table) -> Iterator[Row]:
        for row in table.rows:
            if not any(is_summary(row.text(kind)) and not self._find(kind, row.text(kind)) for kind in _NAMES):
                yield row

    def _read_list(self, table: Table) -> Floats:
        measures = [key for key in _MEASURES if key in table.columns]
        if not measures:
            raise self.sheet.error('no column is headed "fraction", "percent" or "amount"', table.header)
        shares = self._read_column(table, measures[0])
        for measure in measures[1:]:
            with suppress(InputError):
                if abs(self._read_column(table, measure) - shares).max() > _SAME_SHARE:
                    remark = f"the columns of {measures[0]} and {measure} disagree, and {measures[0]} was taken"
                    warnings.warn(printable(f"{self.sheet.path}: {remark}"), stacklevel=1)
        return shares

    def _read_column(self, table: Table, measure: str) -> Floats:
        recipes: _Recipes = defaultdict(dict)
        product = "" if "product" in table.columns else self.problem.products[0].name
        column = table.columns[measure]
        for row in self._rows(table):
            if row.text("product") or not product:
                product = row.known("product", self.names["product"])
            if not row.text("material") and row.text("product") and not row.text(measure):
                continue  # the product's name on a row of its own
            material = row.known("material", self.names["material"])
            if (value := row.number(measure)) is None:
                raise row.error(measure, f"the {measure} of {show(material)} is blank; write 0 if there is none")
            unit = "%" if measure == "percent" else row.unit(measure)
            self._add(recipes[product], material, _Entry(in_unit(value, unit), row.index, column, unit))
        return self._fractions(recipes, dict.fromkeys(recipes, measure))

    def _read_grid(self, table: Table, down: str) -> Floats:
        across = "product" if down == "material" else "material"
        columns: list[tuple[str, int, str]] = []
        for title, column in table.others.items():
            if name := self._find(across, title):
                columns.append((name, column, "" if self.names[across].find(title) else split_unit(title)[1]))
            elif not is_summary(title) and any(self.sheet.holds_number(row.index, column) for row in table.rows):
                complaint = f"{unknown(across, title, self.names[across].names)} (start it with # to skip the column)"
                raise self.sheet.error(complaint, table.header, column)
        recipes: _Recipes = defaultdict(dict)
        measures = {}
        unit_columns = [column for column, title in enumerate(self.sheet.texts(table.header)) if is_unit_heading(title)]
        for row in self._rows(table):
            name = row.known(down, self.names[down])
            own_unit = next((self.sheet.text(row.index, column) for column in unit_columns), "")
            for other, column, unit in columns:
                product, material = (other, name) if down == "material" else (name, other)
                if self.sheet.text(row.index, column) not in ("", "-"):
                    value = in_unit(self.sheet.number(row.index, column, material) or 0.0, unit or own_unit)
                    self._add(recipes[product], material, _Entry(value, row.index, column, unit or own_unit))
                    measures[product] = "amount" if (unit or own_unit) and not isinstance(value, Percent) else ""
        return self._fractions(recipes, measures)

    def _add(self, recipe: dict[str, _Entry], material: str, entry: _Entry) -> None:
        if material in recipe:
            complaint = f"{show(material)} is given in row {recipe[material].row + 1} already"
        elif not 0 <= entry.value <= limits.MAGNITUDE:
            complaint = f"{material}: expected a number from 0 to {limits.MAGNITUDE:g}, not {entry.value:g}"
        else:
            recipe[material] = entry
            return
        raise self.sheet.error(complaint, entry.row, entry.column)

    def _fractions(self, recipes: _Recipes, measures: dict[str, str]) -> Floats:
        rows = []
        for product in self.problem.products:
            recipe = {name: entry for name, entry in recipes[product.name].items() if entry.value}
            if not recipe:
                raise self.sheet.error(f"there is no recipe for {show(product.name)}")
            recipe = self._in_one_unit(recipe)
            whole = self._whole(product, list(recipe.values()), measures[product.name])
            rows.append([recipe[name].value / whole if name in recipe else 0.0 for name in self.problem.materials])
        return np.array(rows)

    def _in_one_unit(self, recipe: dict[str, _Entry]) -> dict[str, _Entry]:
        plain = [entry for entry in recipe.values() if not isinstance(entry.value, Percent)]
        if len({units.plain_unit(entry.unit) for entry in plain} - {""}) < 2:
            return recipe
        for entry in plain:
            if not units.mass(entry.unit):
                unit = show(entry.unit) if entry.unit else "no unit"
                complaint = f"{entry.value:g} has {unit}, which cannot be converted to the recipe's other units"
                raise self.sheet.error(complaint, entry.row, entry.column)
        sizes = {name: units.mass(entry.unit) for name, entry in recipe.items() if entry in plain}
        return recipe | {
            name: recipe[name]._replace(value=recipe[name].value * (size or 1)) for name, size in sizes.items()
        }

    def _whole(self, product: Product, entries: list[_Entry], measure: str) -> float:
        """The number that stands for the whole batch. Shares that miss it are for the check to flag."""
        total = math.fsum(entry.value for entry in entries)
        plain = [entry for entry in entries if not isinstance(entry.value, Percent)]
        if measure == "amount" and len(plain) == len(entries):
            return total
        largest = max(plain or entries)
        if not plain or (largest.value <= 1 and (measure or len(plain) < len(entries))):
            return 1.0
        if measure or len(plain) < len(entries):
            advice = f'write {largest.value:g}%, or head the column "percent" or "amount"'
            raise self.sheet.error(f"{largest.value:g} is no fraction; {advice}", largest.row, largest.column)
        whole = min((1.0, 100.0, product.demand), key=lambda whole: abs(total / whole - 1))
        if abs(total / whole - 1) > _NEAR:
            complaint = f"the recipe of {show(product.name)} adds up to {total:g}, not to 1, 100 or its demand"
            advice = 'if these are amounts, add the unit to their headings, as in "(kg)"'
            raise self.sheet.error(f"{complaint}; {advice}", entries[0].row, entries[0].column)
        return whole
