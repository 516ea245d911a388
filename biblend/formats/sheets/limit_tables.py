"""The limits on properties and on shares, for one product or for all."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING

from biblend.base.fields import Keys, show, unknown
from biblend.base.patterns import pattern
from biblend.formats.sheets import units
from biblend.formats.sheets.amounts import Amounts
from biblend.formats.sheets.contents import Contents
from biblend.formats.sheets.draft import Draft
from biblend.formats.sheets.heading_units import SHARE_KEYS
from biblend.formats.sheets.layout import FRACTIONS, MATERIALS, REQUIREMENTS, Layout, means_all_products
from biblend.formats.sheets.limit_units import LimitUnits
from biblend.formats.sheets.names import Meaning, Names, fold, split_unit
from biblend.formats.sheets.numerals import Percent, Quantity, in_unit
from biblend.formats.sheets.summaries import without_total
from biblend.formats.sheets.table import Row, Table
from biblend.formats.sheets.vocabulary import Vocabulary
from biblend.problem.build import Spec
from biblend.problem.definitions import COST

if TYPE_CHECKING:
    from biblend.formats.sheets.ratios import Ratios

_FRACTION_WORDS = ("fraction", "share", "0-1")
_BETWEEN_NAMES = pattern("[,;&/+]| and ")
_LOOSER = {"min": -1, "max": 1, "total_min": -1, "total_max": 1, "min_materials": -1, "max_materials": 1}

_ShareRow = tuple[str | None, Row, str, str]
"""The product, the row, the material or group, and the unit that stands in its name."""


class LimitTables:
    """A product's own limit replaces the one for all, side by side."""

    def __init__(
        self, draft: Draft, products: Names, vocabulary: Vocabulary, contents: Contents, amounts: Amounts
    ) -> None:
        """Some of `products` may not be made, and are not in the draft."""
        self._draft, self._products, self._vocabulary = draft, products, vocabulary
        self._contents, self._units = contents, LimitUnits(draft, contents, amounts)
        self._general: dict[str, dict[str, Spec]] = {}
        """The limits for all products, by section and subject."""
        self._open: set[Keys] = set()
        """The sides on which a product's own row says that there is no limit."""

    def read(self, caps: Table | None) -> None:
        """`caps` has the limits for one product that stand in Materials."""
        draft = self._draft
        self._units.find_fractions(row for table in draft.requirements for row in table.rows)
        for table in draft.requirements:
            self._read_shares(REQUIREMENTS, self._read_requirements(table))
        if draft.tables[MATERIALS].columns.keys() & {"min", "max"}:
            names = self._vocabulary.materials.names
            self._read_shares(MATERIALS, [(None, draft.origins["materials", name][0], name, "") for name in names])
        for shares in (caps.rows if caps else [], draft.rows(FRACTIONS)):
            named = self._by_product(shares, "material")
            self._read_shares(FRACTIONS, [(product, row, *self._part(row, text)) for product, row, text in named])
        self._spread()
        self._units.tell_assumed()

    @cached_property
    def _ratios(self) -> Ratios:
        from biblend.formats.sheets.ratios import Ratios

        return Ratios(self._draft, self._contents)

    def _read_requirements(self, table: Table) -> list[_ShareRow]:
        """Returns the rows that limit a share."""
        known, columns, group_rows = self._vocabulary, table.columns, list[_ShareRow]()
        properties = Names(self._draft.spec["properties"], units=True)
        find, find_ratios = cache(properties.find_measured), cache(known.ratios)
        sides, totals = (
            [key for key in keys if key in columns] for keys in (("min", "max"), REQUIREMENTS.later_headings)
        )
        for product, row, text in self._by_product(table.rows, "property"):
            entry: Spec = {}
            name = find(text)
            read = self._ratios.limit if not name and find_ratios(text) else Row.limit
            given = [(side, value) for side in sides if (value := read(row, side)) is not None]
            if name:
                entry |= {side: self._units.of_property(name, text, row, side, value) for side, value in given}
            elif known.is_cost(text):
                name = COST
                entry |= {side: self._units.of_cost(text, row, side, value) for side, value in given}
            elif group := known.groups.find_measured(text):
                group_rows.append((product, row, group, "" if known.groups.find(text) else split_unit(text)[1]))
                continue
            elif len(found := find_ratios(text)) == 1:
                name = self._ratios.key(found[0], row)
                entry |= {side: self._units.of_ratio(found[0], row, side, value) for side, value in given}
            elif found:
                raise row.error("property", f"{show(text)} can be read as more than one ratio; define it by a formula")
            elif part := self._find_part(text):
                group_rows.append((product, row, *part))
                continue
            else:
                raise row.error("property", unknown("property", text, [*properties.names, *known.groups.names]))
            known.used.add(Meaning("property", name))
            if len(given) < len(sides):
                self._note_open_sides(row, product, "requirements", name, entry)
            for side in totals:
                if (value := row.limit(side)) is not None:
                    entry[side] = self._units.of_total(name, row, side, value)
            if (robust := row.flag("robust")) is not None:
                entry["robust"] = robust
            if entry or not any(map(row.text, (*sides, *totals))):  # dashes alone say that there is no limit
                self._add(row, product, "requirements", name, entry)
        return group_rows

    def _by_product(self, rows: list[Row], key: str) -> Iterator[tuple[str | None, Row, str]]:
        """Each with its subject. None stands for all products. Either name may be written only once above its rows."""
        products: Sequence[str | None] = [None]
        last = subject = ""
        for number, row in enumerate(rows):
            text = row.text("product")
            if "product" in row.table.columns and (text not in ("", last) or not number):
                products, last = self._products_in(row), text
            if not (own := row.text(key)) and text and row.is_name_alone("product"):
                subject = ""
                continue
            subject = own or (subject if text else "") or row.name(key)
            for product in products:
                yield product, row, subject

    def _products_in(self, row: Row) -> Sequence[str | None]:
        if not self._products.find(text := row.text("product")):
            if means_all_products(text):
                return [None]
            for parts in (text.replace(";", ",").split(","), _BETWEEN_NAMES.split(text)):  # a name may have a sign
                if all(names := [self._products.find(part.strip()) for part in parts]):
                    return names
        return [row.known("product", self._products)]

    def _find_part(self, text: str) -> tuple[str, str] | None:
        """A material or a group, and the unit in its name."""
        known = self._vocabulary
        if text in known.materials.names or text in known.groups.names:
            return text, ""
        if name := known.materials.find(text) or known.groups.find(text):
            return name, ""
        bare, unit = split_unit(text)
        name = known.groups.find(bare) or known.groups.find(without_total(bare))
        name = name or (known.materials.find(bare) if units.is_unit(unit) else None)
        return (name, unit) if name else None

    def _part(self, row: Row, text: str) -> tuple[str, str]:
        if part := self._find_part(text):
            return part
        known = self._vocabulary
        kind = "material or group" if known.groups.names else "material"
        raise row.error("material", unknown(kind, text, [*known.materials.names, *known.groups.names]))

    def _read_shares(self, layout: Layout, rows: list[_ShareRow]) -> None:
        if not rows:
            return
        table, entries, stated = rows[0][1].table, list[Spec](), set[str]()
        keys = [key for key in SHARE_KEYS[: 3 if layout is FRACTIONS else 2] if key in table.columns]
        for _, row, name, in_name in rows:
            entries.append(entry := {})
            for key in keys:
                if (value := row.limit(key)) is not None:
                    if table.measured or in_name or isinstance(value, Quantity):
                        stated.add(unit := self._units.nearest(row, key, name, in_name))
                        value = in_unit(value, unit)
                    entry[key] = value
        in_percent = self._are_percent(layout, table, entries, stated - {""})
        has_counts, materials = table.columns.keys() & FRACTIONS.later_headings, self._vocabulary.materials.names
        for (product, row, name, _), entry in zip(rows, entries, strict=True):
            for key, value in entry.items():
                entry[key] = float(in_unit(value, "%") if in_percent else value)
            if has_counts or name not in materials:
                entry.update(self._counts(row, name))
            if len(entry) < len(keys):
                self._note_open_sides(row, product, "fractions", name, entry)
            if entry or layout is FRACTIONS:
                self._add(row, product, "fractions", name, entry)

    def _are_percent(self, layout: Layout, table: Table, entries: list[Spec], stated: set[str]) -> bool:
        """Whether the shares that have no unit are."""
        values = [(key, value) for entry in entries for key, value in entry.items() if value]
        plain = [(key, value) for key, value in values if not isinstance(value, Percent)]
        most, note = max((value for _, value in plain), default=0), partial(self._draft.note, table.sheet)
        for unit in sorted(unit for unit in stated if not units.share(unit) and fold(unit) not in _FRACTION_WORDS):
            if units.mass(unit) and (layout is MATERIALS or most > 1):
                complaint = f"a min or max on a material is a share, not a mass in {show(unit)}"
                raise table.sheet.error(f'{complaint}; head a stock "available"', table.header)
            if "/" in unit and "%" not in unit and most > 1:
                raise table.sheet.error(f"{show(unit)} cannot be converted to a share; write % or kg/t", table.header)
            note(f"{show(unit)} is no unit of a share, and was NOT converted")
        if 1 < most <= 100:
            note(f"the shares have no unit and reach {most:g}, so all were read as percent")
        elif 0 < most <= 1 and (len(plain) < len(values) or set(plain) == {("max", 1.0)}):
            note(f"the shares with no unit were read as fractions, so {most:g} is {100 * most:g}%")
        return 1 < most <= 100

    def _counts(self, row: Row, name: str) -> Spec:
        """Of a group's members. It refuses the cells that do not go with this kind of row."""
        if name in self._vocabulary.materials.names:
            for key in FRACTIONS.later_headings:
                if row.limit(key) is not None:
                    raise row.error(key, f"{key} is for a group, and {show(name)} is a material")
            return {}
        self._vocabulary.used.add(Meaning("group", name))
        for key in ("min_dose", *REQUIREMENTS.later_headings):
            if row.limit(key) is not None:
                raise row.error(key, f"{key} cannot go with a group such as {show(name)}")
        if row.flag("robust"):
            raise row.error("robust", f"a group's share is not robust; limit a formula that names {show(name)}")
        return {key: float(value) for key in FRACTIONS.later_headings if (value := row.limit(key)) is not None}

    def _add(self, row: Row, product: str | None, section: str, name: str, entry: Spec) -> None:
        """Two rows may each give a part, such as a group's share and the number of its members."""
        draft, keys = self._draft, (section, name) if product is None else ("products", product, section, name)
        if product is None:
            entries = self._general.setdefault(section, {})
        elif product in draft.spec["products"]:
            entries = draft.spec["products"][product].setdefault(section, {})
        else:
            return
        if name not in entries:
            entries[name], draft.origins[keys] = entry, (row, None)
            return
        what = f"a limit on {show(name)} for {'all products' if product is None else show(product)}"
        if not entry or entries[name].keys() & entry.keys():
            draft.claim(keys, row, None, what)
        for key, value in entry.items():
            draft.claim((*keys, key), row, key, what)
            entries[name][key] = value

    def _note_open_sides(self, row: Row, product: str | None, section: str, name: str, entry: Spec) -> None:
        for side in ("min", "max") if product else ():
            if side not in entry and row.text(side):
                self._open.add((product or "", section, name, side))

    def _spread(self) -> None:
        for section, entries in self._general.items():
            for name, general in entries.items():
                for product, spec in self._draft.spec["products"].items():
                    own = spec.setdefault(section, {}).get(name)
                    for side in (side for side in general if (product, section, name, side) in self._open):
                        remark = (
                            f"{show(product)} has no {side} of its own on {show(name)}, so that for all products holds"
                        )
                        self._draft.note(None, remark)
                    spec[section][name] = (
                        self._merged(("products", product, section, name), general, own) if own else general
                    )

    def _merged(self, keys: Keys, general: Spec, own: Spec) -> Spec:
        draft, (_, product, section, name) = self._draft, keys
        for key in general.keys() - own.keys():
            draft.origins[*keys, key] = draft.origins.get((section, name, key), (draft.origins[section, name][0], key))
        for side in (side for side in _LOOSER if side in own and side in general):
            if _LOOSER[side] * (own[side] - general[side]) > 0:
                draft.note(None, f"{show(product)} has a looser {side} on {show(name)} than that for all products")
        return general | own
