"""A table of scenarios: a column for each axis, a row for each scenario."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from biblend.base.errors import InputError
from biblend.base.fields import Keys, show
from biblend.base.figures import listed
from biblend.base.text import file_error, warn_about
from biblend.formats.sheets import units
from biblend.formats.sheets.book import open_book
from biblend.formats.sheets.headings import is_remark
from biblend.formats.sheets.names import PLAIN_FORMS, is_unit_heading
from biblend.formats.sheets.numerals import Percent, is_label
from biblend.formats.sheets.sheet import NO_VALUE, Sheet
from biblend.formats.sheets.summaries import is_summary
from biblend.problem.build import Spec
from biblend.problem.model import Problem
from biblend.sweeps.axes import AxisError, Value, is_condition, own_value
from biblend.sweeps.axis_units import unit_size, without_unit
from biblend.sweeps.jobs import TEXT_VALUES
from biblend.sweeps.percentages import percent_is_change, percent_meaning

LABEL_HEADINGS = ("scenario", "name", "case")
_AXIS = re.compile(
    r"(materials|products|properties|conditions|objective|options)\s*\..*"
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
    units: dict[int, str]
    """By column: those in its heading, or just above or below it."""

    def values(self, column: int, keys: Keys, spec: Spec, problem: Problem) -> list[Value]:
        """Those of the axis that `keys` lead to in `spec`."""
        values = [self._value(row, column, keys) for row in self.rows]
        shares = [number for number, value in enumerate(values) if isinstance(value, Percent)]
        self._doubt_signs(column, keys, spec, values)
        self._doubt_currency(column, problem)
        sizes, periods = dict[float, None](), dict[str, None]()
        for number, (row, value) in enumerate(zip(self.rows, values, strict=True)):
            own = self.sheet.unit_in(row, column)
            if unit := own if units.is_unit(own) else self.units[column]:
                if (size := unit_size(keys, unit, problem)) is None or isinstance(value, str | bool):
                    complaint = f"{show(unit)} cannot be converted to the problem's unit; give plain numbers in that"
                    raise self._error(complaint, row if unit == own else self.header, column)
                values[number], sizes[size] = value if isinstance(value, Percent) else units.scaled(value, size), None
                periods |= dict.fromkeys(filter(None, units.split_period(unit)[1:]))
                if len(periods) > 1:
                    raise self._error(
                        f"the amounts are per {' and per '.join(periods)}; give them for one", row, column
                    )
        for period in periods:
            self._tell(column, f"one {period} was taken for the time that the problem's amounts are for")
        for size in (size for size in sizes if size != 1):
            self._tell(column, f"converted to the problem's unit: times {size:g}")
        try:
            typed = [100 * float(values[number]) for number in shares]
            meaning = percent_meaning(keys, spec, problem.measures, median(typed)) if typed else None
        except AxisError as error:
            raise self._error(str(error), self.rows[shares[0]], column) from None
        if meaning:
            self._tell(column, meaning.words)
            for number in shares:
                values[number] = units.scaled(meaning.start + float(values[number]), meaning.factor)
        return [float(value) if isinstance(value, float) else value for value in values]

    def _doubt_signs(self, column: int, keys: Keys, spec: Spec, values: list[Value]) -> None:
        """A sign suggests a change, but only a percentage of an amount is read as one."""
        own, signed = own_value(spec, keys), []
        is_odd_if_negative = isinstance(own, int | float) and own >= 0 and not is_condition(keys)
        for row, value in zip(self.rows, values, strict=True):
            if isinstance(value, str | bool) or (isinstance(value, Percent) and percent_is_change(keys, spec)):
                continue
            text = self.sheet.text(row, column)
            has_plus = bool(re.match(r"\D*\+", text.translate(PLAIN_FORMS)))
            if has_plus and isinstance(value, Percent):
                complaint = f"{show(text)} may be a new value, or a change by a share or in points; write the new value"
                raise self._error(f"{complaint} with no sign", row, column)
            if has_plus or (value < 0 and is_odd_if_negative):
                signed.append(text)
        if signed:
            advice = "; only a percentage, such as +10%, is a change" * percent_is_change(keys, spec)
            self._tell(column, f"read as it stands, and NOT as a change: {listed('value', signed, 3)}{advice}")

    def _doubt_currency(self, column: int, problem: Problem) -> None:
        stated = (problem.units.currency, *(self.sheet.unit_in(row, column) for row in self.rows))
        if len(signs := set(map(units.currency, stated)) - {""}) > 1:
            self._tell(column, f"{' and '.join(sorted(signs))} are NOT converted, but taken for one currency")

    def _tell(self, column: int, remark: str) -> None:
        warn_about(self.sheet.path, f"{self.columns[column]}: {remark}")

    def _error(self, complaint: str, row: int, column: int) -> InputError:
        return self.sheet.error(f"{self.columns[column]}: {complaint}", row, column)

    def _value(self, row: int, column: int, keys: Keys) -> Value:
        value: Value | None
        if keys[0] == "objective" or (keys[0] == "properties" and keys[2] == "formula"):
            value = self.sheet.text(row, column) or None
        elif keys[-1] in TEXT_VALUES and keys[0] != "properties" and not is_condition(keys):
            text = self.sheet.text(row, column).casefold()
            value = _FLAGS.get(text, text or None)
        else:
            value = self.sheet.quantity(row, column, self.columns[column])
        if value is None:
            raise self.sheet.error(f"{self.columns[column]} is blank; every scenario needs a value", row, column)
        return value


def read_scenarios(path: Path) -> Scenarios:
    """The scenarios in a CSV file, or on a workbook's first sheet."""
    sheets = [] if path.is_dir() else open_book(path)
    if not sheets:
        raise file_error(path, "expected a CSV file or a workbook of scenarios")
    sheet = sheets[0]
    if others := [each.name for each in sheets[1:] if not each.name.startswith("#") and _is_filled(each)]:
        warn_about(path, f"not used: {listed('sheet', others)}; the scenarios are those on the first")
    filled = [row for row, cells in enumerate(sheet.grid) if any(sheet.text(row, at) for at in range(len(cells)))]
    # Titles and notes may stand above the headings.
    start = next((position for position, row in enumerate(filled) if _names_an_axis(sheet, row)), 0)
    above, filled = filled[:start], filled[start:]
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
            warn_about(path, f"the column {show(headings[column])} is NOT used; {advice}")
    below = [rows.pop(0)] if rows and _holds_units(sheet, rows[0], columns) else []
    stated = _read_units(sheet, above, below, columns)
    if label is not None and len(rows) > 1 and is_summary(name := sheet.text(rows[-1], label)):
        warn_about(path, f"the last row, {show(name)}, is taken for a summary and left out")
        del rows[-1]
    if not columns or not rows:
        raise sheet.error('expected values under the name of an axis, such as "materials.soy.cost"', header)
    labels = [str(number) if label is None else sheet.text(row, label) for number, row in enumerate(rows, 1)]
    return Scenarios(sheet, header, rows, columns, labels, stated)


def _is_filled(sheet: Sheet) -> bool:
    try:
        return any(map(any, sheet.grid))
    except InputError:  # it is not needed, so it need not be readable
        return True


def _names_an_axis(sheet: Sheet, row: int) -> bool:
    return any(_AXIS.fullmatch(without_unit(text)[0]) for text in sheet.texts(row))


def _unit_in(sheet: Sheet, row: int, column: int) -> str:
    text = sheet.text(row, column).strip("()[]")
    return text if is_label(text) else ""


def _holds_units(sheet: Sheet, row: int, columns: dict[int, str]) -> bool:
    filled = [column for column in columns if sheet.text(row, column) not in NO_VALUE]
    return bool(filled) and all(_unit_in(sheet, row, column) for column in filled)


def _read_units(sheet: Sheet, above: list[int], below: list[int], columns: dict[int, str]) -> dict[int, str]:
    """Whatever else stands above the headings is named, as it may say how the numbers are meant."""
    stated, taken = {column: without_unit(heading)[1] for column, heading in columns.items()}, set()
    for row, column in ((row, column) for row in (*above[-1:], *below) for column in columns):
        if unit := _unit_in(sheet, row, column):
            if stated[column] and not units.are_alike(stated[column], unit):
                raise sheet.error(f"{columns[column]} is in {show(stated[column])} already", row, column)
            stated[column] = unit
            taken.add((row, column))
    rows = (row for row in above if not next(filter(None, sheet.texts(row))).startswith("#"))
    if unused := [text for row in rows for at, text in enumerate(sheet.texts(row)) if text and (row, at) not in taken]:
        advice = "start a title with # if that is meant"
        warn_about(sheet.path, f"not used: {listed('text', unused, 6)} above the headings; {advice}")
    return stated
