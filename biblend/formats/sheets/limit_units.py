"""The number in a limit's cell, in the unit of what it limits."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from biblend.base.fields import printable, show
from biblend.formats.sheets import units
from biblend.formats.sheets.amounts import Amounts
from biblend.formats.sheets.contents import Contents, percent_doubt
from biblend.formats.sheets.draft import Draft
from biblend.formats.sheets.names import Names, fold, split_unit
from biblend.formats.sheets.numerals import Percent, in_unit
from biblend.formats.sheets.table import Row, Table
from biblend.problem.measures import Measure
from biblend.problem.products import total_name

if TYPE_CHECKING:
    from biblend.formats.sheets.ratio_names import Ratio

_MOST_OF_A_TRACE = 0.1  # in percent, as of sulphur in steel
_PLAIN_RATIOS = ("", "ratio", "x", ":1")


def _subject(row: Row) -> str:
    return row.text("property") or row.text("material")


class LimitUnits:
    def __init__(self, draft: Draft, contents: Contents, amounts: Amounts) -> None:
        self._draft, self._contents, self._amounts = draft, contents, amounts
        self._bare: dict[str, Row] = {}
        """The properties with a limit that has no unit."""
        self._converted: set[float] = set()
        """The sizes of the units that some limit was converted to. One with no unit is then in doubt."""
        self._units_by_subject: dict[Table, dict[str, str]] = {}

    def nearest(self, row: Row, side: str, subject: str, in_name: str = "") -> str:
        """The row's own unit wins, then that in the subject's name, then a heading's, which is for many subjects."""
        own, heading = row.own_unit(side), row.heading_unit(side)
        taken = own or in_name or heading
        if not taken and row.table.unit_columns and (taken := self._stated_once(row.table).get(_subject(row), "")):
            self._note(row, f"the unit {show(taken)} of some limits on {show(subject)} was taken for the others too")
        for other in (in_name, heading):
            if other and other != taken and not units.are_alike(other, taken):
                self._note(row, f"{show(subject)} has several units, and {show(taken)} was taken")
        return taken

    def _stated_once(self, table: Table) -> dict[str, str]:
        """By subject, the unit that its rows have, if some have one and no other."""
        if table not in self._units_by_subject:
            found: dict[str, set[str]] = {}
            for row in table.rows:
                found.setdefault(_subject(row), set()).update(filter(None, map(row.own_unit, ("min", "max"))))
            self._units_by_subject[table] = {name: min(own) for name, own in found.items() if len(own) == 1}
        return self._units_by_subject[table]

    def of_property(self, name: str, text: str, row: Row, side: str, value: float) -> float:
        """A limit and its property must agree on whether 20% is 20, 0.2 or 200. `text` is the row's spelling."""
        contents, in_cells = self._contents, name in self._contents.in_percent_cells
        if text == name and not (in_cells or type(value) is not float or side in row.table.measured):
            self._bare[name] = row
            return value
        own, in_name = contents.unit(name), split_unit(text)[1]
        if text == name and (text[0] == "%" or not (in_cells or row.heading_unit(side))):
            in_name = ""
        given = self.nearest(
            row, side, text, in_name if units.share(in_name) or (text != name and (own or "/" in in_name)) else ""
        )
        if isinstance(given, units.BroadUnit) and units.is_per_mass_but_no_price(given) and units.kind(own) != "price":
            given = ""  # the title's unit of energy is not for the protein
        if not (value and (given or isinstance(value, Percent))):
            if in_cells and abs(value) > contents.greatest_share(name):
                raise row.error(side, percent_doubt(value, name))
            if value:
                self._bare[name] = row
            return float(value)
        is_percent, is_large = isinstance(value, Percent), name in contents.large_values
        source, given = (1.0, "%") if is_percent else (units.share(given), given)
        differ = bool(own) and units.plain_unit(own) != units.plain_unit(given)
        if isinstance(given, units.BroadUnit) and not 0.02 < (units.share_factor(given, own) or 1) < 50:
            self._note(row, f"limits on {show(name)} were taken in its own unit, and not the table's {show(given)}")
            return float(value)  # a table in percent has its trace elements in ppm
        if source and (target := contents.size(name)):
            if differ or (in_cells and not is_percent):
                self._note(row, f"limits on {show(name)} were converted from {show(given)}")
            if source != target and not in_cells:
                self._converted.add(target)
                self._draft.converted.add(side)
            return units.scaled(float(value), source / target)
        if differ and not (is_percent or in_cells) and (factor := units.share_factor(given, own)):
            self._note(row, f"limits on {show(name)} were converted from {show(given)}")
            return units.scaled(float(value), factor)
        if is_percent and is_large:
            complaint = (
                f"{100 * value:g}% is ambiguous, as {name} has plain values such as {contents.large_values[name]:g}"
            )
            raise row.error(side, f"{complaint}; write the limit as a plain number, {100 * value:g} or {value:g}")
        if differ or not (own or is_percent or (given == "%" and contents.may_be_percent(name))):
            theirs = f"its values are in {show(own)}" if own else "its values have no unit"
            self._note(row, f"limits on {show(name)} in {show(given)} were NOT converted: {theirs}")
        elif is_percent and name in contents.other_units:
            self._note(row, f"{show(name)} has no unit, so percent cells were read as fractions: 10% is 0.1")
        return float(value)

    def find_fractions(self, rows: Iterable[Row]) -> None:
        """Headings such as "protein (%)" may stand above fractions, if none stands above a value greater than 1."""
        contents, properties = self._contents, self._draft.spec["properties"]
        plain = (name for name in properties if contents.unit(name) == "%" and name not in contents.in_percent_cells)
        values = {name: terms.values() for name in plain if (terms := properties[name].get("terms"))}
        if not values or any(max(each) > 1 for each in values.values()):
            return
        names = Names(properties, units=True)
        for row, name in ((row, names.find_measured(row.text("property")) or "") for row in rows):
            for limit in filter(None, map(row.limit, ("min", "max") if name in values else ())):
                fraction = limit if isinstance(limit, Percent) else limit / 100
                if fraction <= 0.01 or not min(values[name]) <= fraction <= max(values[name]):
                    continue
                if isinstance(limit, Percent) and max(values[name]) > _MOST_OF_A_TRACE:
                    contents.in_percent_cells.add(name)
                    self._note(row, f"{show(name)} was taken to hold fractions, as its limits suggest: 0.16 is 16%")
                else:
                    self._note(row, f"no value of {show(name)} is above 1%; if they are fractions, write 16 for 0.16")

    def tell_assumed(self) -> None:
        for name, row in self._bare.items():
            if self._contents.size(name) in self._converted:
                self._note(row, f"limits on {show(name)} with no unit were taken in {show(self._contents.unit(name))}")

    def of_ratio(self, ratio: Ratio, row: Row, side: str, value: float) -> float:
        """A heading's unit is for the contents in the other rows."""
        unit = row.own_unit(side) or ratio.unit
        if units.share(unit) and not isinstance(value, Percent):
            self._note(row, f"limits on {show(ratio.name)} were converted from {show(unit)} to a plain ratio")
        elif (other := unit or row.heading_unit(side)) and fold(other) not in _PLAIN_RATIOS and not units.share(unit):
            self._note(row, f"limits on {show(ratio.name)} were read as a plain ratio, not in {show(other)}")
        return float(in_unit(value, unit))

    def of_cost(self, text: str, row: Row, side: str, value: float) -> float:
        if isinstance(value, Percent):
            raise row.error(side, f"a limit on the cost is a price, not {100 * value:g}%")
        heading = row.heading_unit(side)
        unit = row.own_unit(side) or split_unit(text)[1] or ("" if units.share(heading) else heading)
        return self._amounts.cost_limit(row, value, unit)

    def of_total(self, name: str, row: Row, side: str, value: float) -> float:
        """A total is the amount times the value, so 160 kg of a content in percent is 16,000."""
        contents, given, common = self._contents, row.unit(side), self._amounts.unit
        if isinstance(value, Percent):
            raise row.error(side, f"a total is an amount, not {100 * value:g}%")
        if factor := self._total_size(name, given):
            if not common:
                self._note(row, f"the demands have no unit, and were taken as {show(given)}")
            if factor != 1:
                held = f"JSON, TOML and sweeps have them as amount times value: times {factor:g}"
                self._note(row, f"totals of {show(name)} are in {show(given)}; {held}")
                self._draft.converted.add(side)
            self._show_total(name, given, factor)
            return units.scaled(float(value), factor)
        size, usual = contents.size(name), self._amounts.labels.amount
        if size not in (None, 1.0):
            meaning = f"the amount times its value in {contents.unit_shown(name)}"
            self._note(
                row, f"totals of {show(name)} were read as {meaning}; for a mass, head them as in total_min (kg)"
            )
        elif given:
            self._note(row, f"totals of {show(name)} in {show(given)} were NOT converted: they are amount times value")
        if size and not given and (factor := self._total_size(name, usual)):
            self._show_total(name, usual, factor)
        return float(value)

    def _total_size(self, name: str, unit: str) -> float | None:
        """The amount times the value that makes one of this unit, if the units tell."""
        contents = self._contents
        (part, _, per), (common, _, common_per), (content, _, content_per) = (
            units.plain_unit(each).partition("/") for each in (unit, self._amounts.unit, contents.unit(name))
        )
        if not part or units.share(unit) or (per and common_per and per != common_per):
            return None
        size = contents.size(name) or (None if contents.unit(name) or name not in contents.small_columns else 1.0)
        if size and (mass := units.mass(part)) and (whole := units.mass(common or part)):
            return units.scaled(mass / whole, 1 / size)
        if part == content and (mass := units.mass(content_per)) and (whole := units.mass(common)):  # MJ, of MJ/kg
            return mass / whole
        return None

    def _show_total(self, name: str, unit: str, size: float) -> None:
        """In the unit of its first limit."""
        measure = Measure(total_name(self._contents.bare_name(name)), printable(units.symbol(unit)), size)
        self._draft.measures.setdefault(total_name(name), measure)

    def _note(self, row: Row, remark: str) -> None:
        self._draft.note(row.table.sheet, remark)
