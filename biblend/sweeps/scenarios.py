"""A table of scenarios: a column for each axis, a row for each scenario."""

from __future__ import annotations

import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from biblend.base.fields import Keys, printable, show
from biblend.base.text import file_error
from biblend.formats.sheets import units
from biblend.formats.sheets.book import open_book
from biblend.formats.sheets.headings import is_remark
from biblend.formats.sheets.names import is_unit_heading, split_unit
from biblend.formats.sheets.numerals import Percent
from biblend.formats.sheets.sheet import Sheet
from biblend.formats.sheets.summaries import is_summary
from biblend.problem.build import Spec
from biblend.problem.definitions import COST
from biblend.problem.measures import Measures
from biblend.problem.model import Problem
from biblend.sweeps.axes import Value
from biblend.sweeps.axis_units import unit_size, without_unit
from biblend.sweeps.jobs import TEXT_VALUES

LABEL_HEADINGS = ("scenario", "name", "case")
_AXIS = re.compile(
    r"(materials|products|properties|conditions|objective|options)\s*\..*"
    r"|min_dose|robustness|perturbation|gap|time_limit|accuracy|within|bounds|method|strategy|first",
    re.IGNORECASE,
)
_AMOUNTS = ("cost", "available", "must_use", "demand")
_FLAGS = {"true": True, "yes": True, "false": False, "no": False}


@dataclass(frozen=True)
class Scenarios:
    sheet: Sheet
    header: int
    rows: list[int]
    columns: dict[int, str]
    """The headings of the axes."""
    labels: list[str]

    def values(self, column: int, keys: Keys, spec: Spec, problem: Problem) -> list[Value]:
        """Those of the axis that `keys` lead to in `spec`."""
        values = [self._value(row, column, keys) for row in self.rows]
        shares = [number for number, value in enumerate(values) if isinstance(value, Percent)]
        if unit := without_unit(self.columns[column])[1]:
            if (size := unit_size(keys, unit, problem)) is None:
                complaint = f"{show(unit)} cannot be converted to the problem's unit; give plain numbers in that"
                raise self.sheet.error(f"{self.columns[column]}: {complaint}", self.header, column)
            if size != 1:
                remark = f"{self.sheet.path}: {self.columns[column]}: converted to the problem's unit: times {size:g}"
                warnings.warn(printable(remark), stacklevel=1)
            values = [x if isinstance(x, Percent) else units.scaled(float(x), size) for x in values]
        if shares and (meaning := self._percent_meaning(self.rows[shares[0]], column, keys, spec, problem.measures)):
            start, factor, words = meaning
            warnings.warn(printable(f"{self.sheet.path}: {self.columns[column]}: {words}"), stacklevel=1)
            for number in shares:
                values[number] = units.scaled(start + float(values[number]), factor)
        return [float(value) if isinstance(value, float) else value for value in values]

    def _percent_meaning(
        self, row: int, column: int, keys: Keys, spec: Spec, measures: Measures
    ) -> tuple[float, float, str] | None:
        """A percentage p stands for (start + p) * factor. None where it is a plain share."""
        own: Any = spec
        for key in keys:
            own = own.get(key) if isinstance(own, dict) else None
        properties, is_limit = spec.get("properties", {}), keys[0] == "products" and keys[2] == "requirements"
        is_amount = keys[0] in ("materials", "products") and keys[2] in _AMOUNTS
        if is_amount or (is_limit and (keys[4].startswith("total") or (keys[3] == COST and COST not in properties))):
            if not isinstance(own, int | float):
                complaint = "the problem has none for a percentage to change"
                raise self.sheet.error(f"{self.columns[column]}: {complaint}", row, column)
            return 1.0, own, f"percentages were read as changes from {own:g}, so 10% is {1.1 * own:g}"
        if _is_condition(keys):
            complaint = "a percentage may be a setting or a change; write the condition as a plain number"
            raise self.sheet.error(f"{self.columns[column]}: {complaint}", row, column)
        if is_limit:
            name, unit = keys[3], split_unit(keys[3])[1]
            if name not in properties or (not unit and "formula" in properties[name] and re.search("[/:]", name)):
                return 0.0, 1.0, "percentages were read as a plain ratio: 10% is 0.1"
            if (known := measures.get(name)) and (share := units.share(known.unit)):
                factor = known.size / share
                return 0.0, factor, f"percentages were read in the unit of {show(name)}, so 10% is {0.1 * factor:g}"
            limits = [each.get("requirements", {}).get(name, {}) for each in spec["products"].values()]
            numbers = [
                *properties[name].get("terms", {}).values(),
                *(each[side] for each in limits for side in ("min", "max") if side in each),
            ]
            size = units.share(unit) or 0.01
            # Percent cells are held as fractions, whatever their heading says.
            if any(abs(number) > 1 for number in numbers):
                return 0.0, 1 / size, f"percentages were read in the unit of {show(name)}, so 10% is {0.1 / size:g}"
            return 0.0, 1.0, f"percentages were read as fractions, as no value of {show(name)} is above 1: 10% is 0.1"
        return None

    def _value(self, row: int, column: int, keys: Keys) -> Value:
        value: Value | None
        if keys[0] == "objective" or (keys[0] == "properties" and keys[2] == "formula"):
            value = self.sheet.text(row, column) or None
        elif keys[-1] in TEXT_VALUES and keys[0] != "properties" and not _is_condition(keys):
            text = self.sheet.text(row, column).casefold()
            value = _FLAGS.get(text, text or None)
        else:
            value = self.sheet.number(row, column, self.columns[column])
        if value is None:
            raise self.sheet.error(f"{self.columns[column]} is blank; every scenario needs a value", row, column)
        return value


def _is_condition(keys: Keys) -> bool:
    return keys[0] == "conditions" or (keys[0] == "products" and keys[2] == "conditions")


def read_scenarios(path: Path) -> Scenarios:
    """The scenarios in a CSV file, or on a workbook's first sheet."""
    sheets = [] if path.is_dir() else open_book(path)
    if not sheets:
        raise file_error(path, "expected a CSV file or a workbook of scenarios")
    sheet = sheets[0]
    filled = [row for row, cells in enumerate(sheet.grid) if any(sheet.text(row, at) for at in range(len(cells)))]
    # Titles and notes may stand above the headings.
    del filled[: next((position for position, row in enumerate(filled) if _names_an_axis(sheet, row)), 0)]
    if len(filled) < 2:
        raise sheet.error("expected a row of headings, and a row for each scenario below it")
    header, *rows = filled
    rows = [row for row in rows if sheet.grid[row] != sheet.grid[header]]
    headings = {column: sheet.text(header, column) for column in range(max(len(sheet.grid[row]) for row in filled))}
    for row, column in ((row, column) for column, heading in headings.items() if not heading for row in rows):
        if text := sheet.text(row, column):
            raise sheet.error(f"{show(text)} stands under no heading; has a comma split a number?", row, column)
    label = next((column for column, heading in headings.items() if heading.casefold() in LABEL_HEADINGS), None)
    columns = {at: heading for at, heading in headings.items() if heading and at != label and not is_remark(heading)}
    for column in (at for at, heading in headings.items() if is_unit_heading(heading)):
        if any(sheet.text(row, column) for row in rows):
            advice = "put a unit in its axis's heading, as in materials.soy.cost (€/kg)"
            warnings.warn(f"{path}: the column {show(headings[column])} is NOT used; {advice}", stacklevel=1)
    if label is not None and len(rows) > 1 and is_summary(name := sheet.text(rows[-1], label)):
        warnings.warn(f"{path}: the last row, {show(name)}, is taken for a summary and left out", stacklevel=1)
        del rows[-1]
    if not columns or not rows:
        raise sheet.error('expected values under the name of an axis, such as "materials.soy.cost"', header)
    labels = [str(number) if label is None else sheet.text(row, label) for number, row in enumerate(rows, 1)]
    return Scenarios(sheet, header, rows, columns, labels)


def _names_an_axis(sheet: Sheet, row: int) -> bool:
    return any(_AXIS.fullmatch(sheet.text(row, column)) for column in range(len(sheet.grid[row])))
