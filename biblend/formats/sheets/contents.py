"""The properties that are columns of Materials, and what is known of each property's unit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property, partial

from biblend.base import limits
from biblend.base.errors import InputError
from biblend.base.fields import printable, show
from biblend.base.figures import counted, listed
from biblend.formats.sheets import units
from biblend.formats.sheets.draft import Draft
from biblend.formats.sheets.headings import key_of, resembled_key
from biblend.formats.sheets.layout import FRACTIONS, MATERIALS
from biblend.formats.sheets.names import Names, fold, split_unit
from biblend.formats.sheets.numerals import Percent, Quantity
from biblend.problem.measures import FRACTION, Measure

_SAMPLED_ROWS = 30
_NO_SHARES = {
    "energy",
    "me",
    "de",
    "ne",
    "ge",
    "ame",
    "amen",
    "nel",
    "kcal",
    "mj",
    "ph",
    "density",
    "viscosity",
    "index",
}


class Contents:
    def __init__(self, draft: Draft, materials: Names) -> None:
        self._draft, self._table, self._materials = draft, draft.tables[MATERIALS], list(materials.names)
        self._rows = [draft.origins["materials", name][0].index for name in materials.names]
        self.in_percent_cells: set[str] = set()
        self.large_values: dict[str, float] = {}
        """Per property, a plain value which shows that it is no share written as a fraction."""
        self.small_columns: set[str] = set()
        """Those whose values may all be fractions."""
        self.other_units: dict[str, str] = {}
        """Of the formulas."""
        self._units = {name: self._table.units[column] for name, column in self._table.others.items()}
        self._blanks: list[tuple[str, int]] = []
        self._titled: list[str] = []
        """The columns in use that have their unit from a title."""

    def read(self, used: Collection[str]) -> None:
        """`used` names the properties that formulas, ratios and the objective need."""
        draft, table, sheet = self._draft, self._table, self._table.sheet
        blanks_are_zero = draft.blanks_are_zero
        if len(table.others) > limits.PROPERTIES:
            raise sheet.error(f"{len(table.others)} properties are more than the limit of {limits.PROPERTIES}")
        columns, unused = Names(table.others, units=True), []
        required = {columns.find_measured(text) for text in draft.limited}
        for name, column in table.others.items():
            if name in required or name in used:
                self._read_column(name, blanks_are_zero, is_required=True)
            elif any(sheet.holds_number(row, column) for row in self._rows):  # otherwise a supplier or the like
                if self._holds_codes(name):
                    draft.codes.append(name)
                else:
                    self._refuse_misspelt_heading(name)
                    unused.append(name)
                try:
                    self._read_column(name, blanks_are_zero, is_required=False)
                except InputError:
                    continue  # codes or gaps, so its values are not even reported
            elif any(sheet.unit_in(row, column) for row in self._rows[:_SAMPLED_ROWS]):
                unused.append(name)
        self._doubt_written_limits({*unused, *draft.codes})
        self._doubt_dry_basis([name for name in table.others if name in required])
        if unused:
            draft.note(sheet, f"no limit uses {listed('column', unused)}; start a heading with # if that is meant")
        if self._titled:
            unit, where = table.unit_of_contents
            draft.note(sheet, f"the unit {show(unit)} {where} was taken for {listed('column', self._titled, 6)}")
        if draft.codes:
            draft.note(sheet, f"taken for codes, and left out of the reports: {listed('column', draft.codes)}")
        if self._blanks and not blanks_are_zero:
            raise self._blank_error()
        if self._blanks:
            draft.note(sheet, f"{counted(len(self._blanks), 'blank content')} read as 0")

    def _doubt_dry_basis(self, limited: list[str]) -> None:
        """A column of dry matter shows that the amounts are hardly of the dry matter too."""
        table = self._table

        def words(column: int) -> list[str]:
            """Only of a heading that may speak of the dry matter, as few do."""
            text = fold(f"{table.sheet.text(table.header, column)} {table.units[column]}").replace("dry matter", "dm")
            return "".join(sign if sign.isalpha() else " " for sign in text).split() if "dm" in text else []

        names = [name for name in limited if "dm" in (own := words(table.others[name])) and own[0] != "dm"]
        if names and any(words(column)[:1] == ["dm"] for column in table.others.values()):
            remark = f"of the dry matter, but blended by the amounts as they are: {listed('column', names, 6)}"
            advice = "unless those are dry too, give the contents as fed and limit a formula such as 100 * protein / DM"
            if "cost" not in table.columns or "dm" not in words(table.columns["cost"]):
                self._draft.note(table.sheet, f"{remark}; {advice}")

    def _doubt_written_limits(self, named: set[str]) -> None:
        """Such as "max 10%" or "0-10", in any column that is not read, even one of notes."""
        table, sheet = self._table, self._table.sheet
        read = {*table.columns.values(), *(table.others.get(name) for name in self._draft.spec["properties"])}
        for column, title in enumerate(sheet.texts(table.header)):
            if column in read or title.startswith("#") or title in named:
                continue
            if texts := [text for row in self._rows if any(map(str.isdigit, text := sheet.text(row, column)))]:
                from biblend.formats.sheets.limit_layouts.labels import may_state_a_limit

                if found := next((text for text in texts if may_state_a_limit(text, title)), ""):
                    advice = 'if it is a limit, put its figure under "min" or "max"'
                    self._draft.note(sheet, f"NOT used: {show(found)} in the column {show(title)}; {advice}")

    def _values(self, name: str, with_units: bool = False) -> Iterator[float | None]:
        return self._table.sheet.numbers(self._rows, self._table.others[name], name, with_units)

    def _holds_codes(self, name: str) -> bool:
        from biblend.formats.sheets.codes import holds_codes

        is_before_names = self._table.others[name] < self._table.columns["material"]
        try:
            return not self.unit(name) and holds_codes(name, self._values(name), is_before_names)
        except InputError:
            return False

    def _read_column(self, name: str, blanks_are_zero: bool, is_required: bool) -> None:
        sheet, column, values = self._table.sheet, self._table.others[name], list(self._values(name, is_required))
        if None in values and not (is_required or blanks_are_zero):
            return
        if column in self._table.unit_columns or Quantity in map(type, values):
            values = list(map(partial(self._in_one_unit, name), self._rows, values))
        if is_required and not self.unit(name) and self._suits_the_title(name, values):
            self._units[name] = self._table.unit_of_contents[0]
            self._titled.append(name)
        self.note_sizes(name, filter(None, values))
        if name in self.in_percent_cells and name in self.large_values:
            row = self._rows[values.index(self.large_values[name])]
            raise sheet.error(percent_doubt(self.large_values[name], name), row, column)
        if name not in self.large_values:
            self.small_columns.add(name)
        if is_required and None in values:
            self._blanks += [(name, number) for number, value in enumerate(values) if value is None]
        terms = {material: float(value) for material, value in zip(self._materials, values, strict=True) if value}
        self._draft.spec["properties"][name] = {"terms": terms}

    def _suits_the_title(self, name: str, values: list[float | None]) -> bool:
        """Energy or a density is no share, even in a table of contents in percent."""
        if not (unit := self._table.unit_of_contents[0]) or Percent in map(type, values):
            return False
        is_within_the_whole = max(filter(None, values), default=0) * (units.share(unit) or 0) <= 1
        return is_within_the_whole and _NO_SHARES.isdisjoint(fold(name).split())

    def _in_one_unit(self, name: str, row: int, value: float | None) -> float | None:
        """That of its heading, or else of its first row."""
        if not (value and (unit := self._table.own_unit(row, self._table.others[name]))) or isinstance(value, Percent):
            return value
        common = self._units[name] = self._units[name] or unit
        if units.are_alike(unit, common):
            return value
        factor = units.share_factor(unit, common)
        done = f"were converted to {show(common)}" if factor else f"were NOT converted to {show(common)}"
        self._draft.note(self._table.sheet, f"values of {show(name)} in {show(unit)} {done}")
        return units.scaled(float(value), factor or 1.0)

    def _blank_error(self) -> InputError:
        (name, number), columns = self._blanks[0], list(dict.fromkeys(name for name, _ in self._blanks))
        complaint = f"the {name} of {show(self._materials[number])} is blank"
        if len(self._blanks) > 1:
            complaint += f", one of {len(self._blanks)} in {listed('column', columns)}"
        advice = 'write 0 where there is none, or add the setting "blanks" with the value "zero"'
        return self._table.sheet.error(f"{complaint}; {advice}", self._rows[number], self._table.others[name])

    def _refuse_misspelt_heading(self, name: str) -> None:
        """Taken for a property, a misspelt "available" would lift the limits on stock."""
        table = self._table
        absent = {key: others for key, others in MATERIALS.headings.items() if key not in table.columns}
        if (key := resembled_key(name, absent)) and not _is_another_thing(name):
            advice = f"did you mean {show(key)}?"
        elif key_of(name, FRACTIONS.headings) in ("min", "max"):
            advice = f"limits on a material's share belong in {FRACTIONS.name}"
        else:
            return
        complaint = f"no requirement uses the column {show(name)}; {advice} (start it with # to skip it)"
        raise table.sheet.error(complaint, table.header, table.others[name])

    def note_sizes(self, name: str, values: Iterable[float]) -> None:
        greatest_share = self.greatest_share(name)
        if Percent in map(type, given := list(values)):
            self.in_percent_cells.add(name)
        for value in reversed(given):
            if abs(value) > greatest_share and not isinstance(value, Percent):
                self.large_values[name] = value
                break

    def may_be_percent(self, name: str) -> bool:
        """Of a property with no unit: whether it has values above 1, and none that is too great."""
        terms = self._draft.spec["properties"][name].get("terms", {}) if name in self._table.others else {}
        return name in self.large_values and max(terms.values(), default=0) <= 100

    def unit(self, name: str) -> str:
        return self._units.get(name) or self.other_units.get(name) or split_unit(name)[1]

    def size(self, name: str) -> float | None:
        """The share of the whole that a value of 1 is, if that is known."""
        return 1.0 if name in self.in_percent_cells else units.share(self.unit(name))

    def bare_name(self, name: str) -> str:
        """Without its unit, unless that alone tells it from another property."""
        bare = split_unit(name)[0]
        return bare if self._bare_names[bare] == 1 else name

    @cached_property
    def _bare_names(self) -> Counter[str]:
        return Counter(split_unit(name)[0] for name in self._draft.spec["properties"])

    def keep_measures(self) -> None:
        """For the reports. Brackets may hold anything, as in "Lys (dig)", so only plain units count."""
        draft = self._draft
        aims = draft.spec.get("objective", {}).values()
        for name in (name for name in self._table.others if name in draft.spec["properties"]):
            unit, bare, in_name = self.unit(name), self.bare_name(name), split_unit(name)[1]
            if name in self.in_percent_cells:
                label = bare if in_name == "%" else name
                draft.measures[name] = Measure(label, "%", 0.01)
                if name in aims:
                    draft.measures[name] = Measure(label, FRACTION)
                    draft.note(self._table.sheet, f"the objective {show(name)} is shown as a fraction: 0.2 is 20%")
            elif unit and not in_name:
                draft.measures[name] = Measure(name, printable(unit))
            elif bare != name and unit == in_name and (units.share(unit) or "/" in unit):
                draft.measures[name] = Measure(bare, unit)

    def unit_shown(self, name: str) -> str:
        return "percent cells" if name in self.in_percent_cells else self.unit(name) or "no unit"

    def greatest_share(self, name: str) -> float:
        """The largest plain value that may be a fraction. Under a heading such as "salt (%)" not even 0.5 is."""
        return 0 if self.unit(name) == "%" and not (name[0] == "%" and name in self.in_percent_cells) else 1


def _is_another_thing(heading: str) -> bool:
    """As "Available P" and "Stock value" are."""
    first, *others = fold(split_unit(heading)[0]).split() or [""]
    return bool(others) and (first == "available" or (first == "stock" and others[0] in ("value", "days", "date")))


def percent_doubt(value: float, name: str) -> str:
    return f"{value:g} is ambiguous, as {name} is otherwise in percent cells; write {value:g}% or {100 * value:g}%"
