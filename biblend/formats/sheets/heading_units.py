"""The units that hold for whole columns: in their headings, in rows of their own, or in a title."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, lru_cache
from itertools import islice

from biblend.base.fields import show
from biblend.base.figures import listed
from biblend.base.patterns import pattern
from biblend.formats.sheets import units
from biblend.formats.sheets.names import UNIT_HEADINGS, fold, is_unit_heading, split_unit
from biblend.formats.sheets.sheet import NO_VALUE, Sheet

MASS_KEYS = ("demand", "demand_min", "demand_max", "amount", "available", "must_use")
SHARE_KEYS = ("min", "max", "min_dose")
MEASURED_KEYS = ("cost", *MASS_KEYS, *SHARE_KEYS, "total_min", "total_max")
"""Those whose numbers are converted."""
PERCENT_WORDS = ("pct", "percent")
_PAIRS = (("min", "max"), ("total_min", "total_max"), ("demand_min", "demand_max"))
_MOST_ROWS_BELOW = 3
_LONGEST_TITLE = 200
_EXAMPLES = (", such as ", ", as 0.", " e.g. ", "for example")
_SIGNS = dict.fromkeys(b"()[],.:;*_", " ")
_UNIT_WORDS = {*units.KILOGRAMS, *PERCENT_WORDS, "ton", "tons", "cwt", "ppm", "ppb", "‰", "cent"}
_UNIT_WORDS |= {"percentage", "percentages"}
_OF_CONTENTS = pattern(r"(?i)content|nutri|analy|compos|chemi|value|figure|data|ingredient|material|^all\b")


def units_in_title(title: str) -> Iterator[str]:
    """As in "%", "Plan (kg)", "Limits as % of DM" and "Stock in kg on 1 May". An example of one is none."""
    return (unit for unit, _ in judged_units(title))


def stated_units(title: str, is_name: Callable[[str], object] = lambda _: False) -> Iterator[str]:
    """Those that it gives to its whole table."""
    return (unit for unit, is_stated in judged_units(title, is_name) if is_stated)


def judged_units(title: str, is_name: Callable[[str], object] = lambda _: False) -> list[tuple[str, bool]]:
    """Each with whether it is given to the whole table. `is_name` knows the table's rows and columns."""
    if not (text := _with_any_unit(title)):
        return []
    from biblend.formats.sheets.unit_phrases import units_stated_by

    return units_stated_by(text, is_name)


@lru_cache(256)
def _with_any_unit(title: str) -> str:
    """The title less its examples, or nothing if a quick look finds no unit, as in most."""
    for example in _EXAMPLES:
        title = title.partition(example)[0]
    text = title.casefold() if len(title) <= _LONGEST_TITLE else ""
    return title if "%" in text or "/" in text or not _UNIT_WORDS.isdisjoint(text.translate(_SIGNS).split()) else ""


def _suits(key: str, unit: str, title: str) -> bool:
    """The unit of "Energy in MJ/kg" has the form of a price's, and is none."""
    if units.kind(unit) == "price" or units.currency_within(unit):
        is_money = units.currency_within(title) or "price" in fold(title) or "cost" in fold(title)
        return key == "cost" and bool(is_money) and not unit.lower().startswith(("mj", "kj", "kcal", "mcal", "iu"))
    return key in (MASS_KEYS if units.kind(unit) == "mass" else ("min", "max"))


class HeadingUnits:
    """`of` has one for each column, or the empty text. `rows` are those that hold nothing but units."""

    def __init__(self, sheet: Sheet, header: int, columns: Mapping[str, int], name_key: str) -> None:
        self._sheet, self._header, self._columns = sheet, header, columns
        self._titles = sheet.texts(header)
        self._first = next(column for column, title in enumerate(self._titles) if title)
        self.remarks: list[str] = []
        measured = {key: column for key, column in columns.items() if key in MEASURED_KEYS}
        self._footnotes = list(self._notes_at_the_end()) if measured else []
        self.rows = [*(self._rows_below(name_key) or self._last_row()), *self._footnotes]
        self._above = self._units_above() if header and any(sheet.grid[header - 1]) else {}
        self.of = [self._stated(column) for column in range(len(self._titles))]
        for key, column in columns.items():
            self.of[column] = self.of[column] or (_unit_in_words(self._titles[column], key) if key != name_key else "")
        for pair in (pair for pair in _PAIRS if measured.keys() >= set(pair)):
            lacking, other = sorted(pair, key=lambda key: bool(self.of[measured[key]]))
            if units.is_unit(unit := self.of[measured[other]]):
                self._assume(unit, f"of the {other}", {lacking: measured[lacking]})
        self.of_contents = ("", "")
        """The unit that a title gives to the contents of materials, and the title's place."""
        for title, where in self._titles_of_the_table() if measured else ():
            if found := judged_units(title, self._is_name):
                self._read_title(found, title, where, measured)

    def _read_title(self, found: list[tuple[str, bool]], title: str, where: str, measured: Mapping[str, int]) -> None:
        """Of two units for the contents, neither is for all."""
        has_several = "cost" in self._columns and len({units.share(unit) for unit, _ in found} - {None}) > 1
        for unit, is_stated in sorted(found, key=lambda each: not units.share(each[0])):
            if is_stated and not (has_several and units.share(unit)):
                self._take(units.BroadUnit(unit), title, where, measured)
            else:
                self._pass_over(unit, where)

    def _is_name(self, word: str) -> bool:
        """That of a material or a property."""
        return word in self._names

    @cached_property
    def _names(self) -> set[str]:
        sheet, columns = self._sheet, [at for key, at in self._columns.items() if key in ("material", "property")]
        texts = [sheet.text(row, at) for at in columns for row in range(self._header + 1, len(sheet.grid))]
        texts += (title for at, title in enumerate(self._titles) if at not in self._columns.values())
        return {fold(split_unit(text)[0]) for text in texts}

    def _pass_over(self, unit: str, where: str) -> None:
        if not ("cost" in self._columns and units.is_per_mass_but_no_price(unit)):
            self.remarks.append(f"the unit {show(unit)} {where} is NOT used; if it is meant, put it in a heading")

    def _take(self, unit: str, title: str, where: str, measured: Mapping[str, int]) -> None:
        """Or name it as not used."""
        suited = {key: column for key, column in measured.items() if _suits(key, unit, title)}
        if "property" in self._columns and units.is_per_mass_but_no_price(unit):
            suited = {key: measured[key] for key in ("min", "max") if key in measured}
        if "cost" in self._columns and units.kind(unit) in ("share", "") and "cost" not in suited:
            if title == unit or _OF_CONTENTS.search(title):
                self.of_contents = self.of_contents if self.of_contents[0] else (unit, where)
                return
            suited = suited if "inclu" in title.casefold() else {}
        if suited:
            self._assume(unit, where, suited)
        else:
            self._pass_over(unit, where)

    def _has_no_numbers(self, row: int) -> bool:
        return not any(self._sheet.holds_number(row, column) for column in range(len(self._sheet.grid[row])))

    def _names_units(self, row: int, columns: list[int]) -> bool:
        return any(units.is_unit(self._sheet.text(row, column)) for column in columns) and self._has_no_numbers(row)

    def _is_of_units(self, row: int) -> bool:
        """Whatever its name, as one stands where a number is due."""
        return self._names_units(row, [column for key, column in self._columns.items() if key in MEASURED_KEYS])

    def _rows_below(self, name_key: str) -> list[int]:
        """The first counts if it has no name. Others may follow it, as far as the last one with a unit."""
        sheet, columns, rows = self._sheet, self._columns, list[int]()
        filled = (row for row in range(self._header + 1, len(sheet.grid)) if any(sheet.grid[row]))
        for row in islice(filled, _MOST_ROWS_BELOW):
            is_formula = "formula" in columns and sheet.text(row, columns["formula"])
            if name_key == "group" or is_formula or not self._has_no_numbers(row):
                break
            if fold(sheet.text(row, columns[name_key])) not in ("", "-", *UNIT_HEADINGS) and not self._is_of_units(row):
                break
            rows.append(row)
        while rows and rows[-1] > self._header + 1 and not self._names_units(rows[-1], list(range(len(self._titles)))):
            rows.pop()
        return rows

    def _last_row(self) -> list[int]:
        """As where materials run across the top, and the units stand after them."""
        rows = range(len(self._sheet.grid) - 1, self._header, -1)
        return list(filter(self._is_of_units, islice((row for row in rows if any(self._sheet.grid[row])), 1)))

    def _notes_at_the_end(self) -> Iterator[int]:
        """Such as "All values in %". A name with its unit, as "premix (kg)", is none."""
        for row in range(len(self._sheet.grid) - 1, self._header, -1):
            if len(texts := list(filter(None, self._sheet.texts(row)))) > 1:
                return
            is_sentence = texts and any(word in texts[0].casefold() for word in (" in ", " per ", ": ", "* "))
            if is_sentence and any(units_in_title(texts[0])):
                if any(map(str.isdigit, texts[0])):
                    self.remarks.append(f"the figures in {show(texts[0])} are NOT used")
                yield row

    def _stated(self, column: int) -> str:
        """A bracket in a heading may hold anything, such as a month or a currency, so a known unit comes first."""
        sheet, title = self._sheet, self._titles[column]
        own = split_unit(title)[1]
        if not (own or self.rows or self._above):
            return ""
        if "," in own and any(self._columns.get(key) == column for key in MASS_KEYS):
            own = next(units_in_title(own), own)  # as in "Stock (kg, 1 May)"
        rows = (row for row in self.rows if row not in self._footnotes)
        below = [text for row in rows if (text := sheet.text(row, column).strip("()[]")) not in NO_VALUE]
        if not (known := [each for each in below if units.is_unit(each)] or self._above.get(column)):
            return own or "".join(below[:1])
        if units.currency(own) and not units.price(known[0]).currency:
            return units.spell_price(units.Price(own, units.price(known[0]).per))
        taken = own if units.is_unit(own) and below[:1] != ["%"] else known[0]
        if below and units.is_unit(own) and not units.are_alike(own, known[0]):
            self.remarks.append(f"the column {show(title)} has {show(known[0])} below it, and {show(taken)} was taken")
        return taken

    def _texts_above(self, row: int) -> list[str]:
        """Less initials such as "KG" in "Counted by | KG"."""
        texts = self._sheet.texts(row)
        if not any(map(str.isupper, texts)):
            return texts
        first = next(filter(None, texts), "")
        is_labelled = not (is_unit_heading(first) or units.is_unit(first))
        return ["" if is_labelled and text.isalpha() and text.isupper() else text for text in texts]

    def _units_above(self) -> dict[int, list[str]]:
        """By column. A banner such as "Analysis (g/kg)" holds for the contents to its right too."""
        texts, keys = self._texts_above(self._header - 1), {column: key for key, column in self._columns.items()}
        found, under, banner = {}, dict[str, list[str]](), ""
        for column in range(self._first + 1, len(self._titles)):
            text = "".join(texts[column : column + 1])
            banner = text or ("" if column in keys or column - 1 in keys else banner)
            if units.is_unit(banner.strip("()[]")):
                found[column], banner = [banner.strip("()[]")], ""
            unit, title = next(stated_units(banner), ""), self._titles[column]
            if (
                unit
                and title
                and not split_unit(title)[1]
                and (column not in keys or _suits(keys[column], unit, banner))
            ):
                found[column] = [unit]
                under.setdefault(banner, []).append(title)
        for banner, titles in under.items():
            self.remarks.append(f"the unit in {show(banner)} was taken for {listed('column', titles)}")
        return found

    def _titles_of_the_table(self) -> Iterator[tuple[str, str]]:
        """Each with its place, the nearest first. The heading of the names is one, as in "Nutrient (%)"."""
        sheet = self._sheet
        for key in ("property", "material"):
            if key in self._columns and (unit := self.of[self._columns[key]]):
                yield unit, f"in {sheet.name_row(self._header)}"
        for row in (row for row in range(self._header - 1, -1, -1) if any(sheet.grid[row])):
            texts = self._texts_above(row)[: self._first + 1 if row == self._header - 1 else None]
            yield from ((title, f"in {sheet.name_row(row)}") for title in texts if title and title[0] != "#")
        yield from ((title, f"in {sheet.name_row(row)}") for row in self._footnotes for title in sheet.texts(row))
        if not units.is_unit(sheet.name):
            yield sheet.name, "in its name"

    def _assume(self, unit: str, where: str, columns: Mapping[str, int]) -> None:
        """A heading such as "Price (€)" or "Price (May)" still lacks what the price is for."""
        own = {key: units.price_within(self.of[at]) for key, at in columns.items() if key == "cost"}
        if lacking := {key: at for key, at in columns.items() if not (own[key].per if key in own else self.of[at])}:
            self.remarks.append(f"the unit {show(unit)} {where} was taken for the {' and the '.join(lacking)}")
        for key, column in lacking.items():
            has_currency = key in own and own[key].currency
            self.of[column] = units.spell_price(own[key]._replace(per=units.price(unit).per)) if has_currency else unit


def _unit_in_words(heading: str, key: str) -> str:
    if key in MASS_KEYS and units.mass(heading):
        return heading
    return "%" if fold(heading).rpartition(" ")[2] in PERCENT_WORDS else ""
