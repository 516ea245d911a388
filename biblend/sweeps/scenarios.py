"""A table of scenarios: a column for each axis, a row for each scenario."""

from __future__ import annotations

import re
import warnings
from dataclasses import dataclass
from pathlib import Path

from biblend.base.fields import show
from biblend.base.text import file_error
from biblend.formats.sheets.book import open_book
from biblend.formats.sheets.sheet import Sheet
from biblend.formats.sheets.table import is_remark, is_summary
from biblend.sweeps.axes import Value

LABEL_HEADINGS = ("scenario", "name")
_AXIS = re.compile(
    r"(materials|products|properties|options)\s*\..*"
    r"|min_dose|robustness|perturbation|gap|time_limit|accuracy|within|bounds|method|strategy|first",
    re.IGNORECASE,
)
_FLAGS = {"true": True, "yes": True, "false": False, "no": False}


@dataclass(frozen=True)
class Scenarios:
    sheet: Sheet
    header: int
    rows: list[int]
    columns: dict[int, str]
    """The headings of the axes."""
    labels: list[str]

    def values(self, column: int, is_text: bool) -> list[Value]:
        return [self._value(row, column, is_text) for row in self.rows]

    def _value(self, row: int, column: int, is_text: bool) -> Value:
        value: Value | None
        if is_text:
            text = self.sheet.text(row, column).casefold()
            value = _FLAGS.get(text, text or None)
        else:
            value = self.sheet.number(row, column, self.columns[column])
        if value is None:
            raise self.sheet.error(f"{self.columns[column]} is blank; every scenario needs a value", row, column)
        return float(value) if isinstance(value, float) else value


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
    if label is not None and len(rows) > 1 and is_summary(name := sheet.text(rows[-1], label)):
        warnings.warn(f"{path}: the last row, {show(name)}, is taken for a summary and left out", stacklevel=1)
        del rows[-1]
    if not columns or not rows:
        raise sheet.error('expected values under the name of an axis, such as "materials.soy.cost"', header)
    labels = [str(number) if label is None else sheet.text(row, label) for number, row in enumerate(rows, 1)]
    return Scenarios(sheet, header, rows, columns, labels)


def _names_an_axis(sheet: Sheet, row: int) -> bool:
    return any(_AXIS.fullmatch(sheet.text(row, column)) for column in range(len(sheet.grid[row])))
