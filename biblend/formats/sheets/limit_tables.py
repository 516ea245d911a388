"""The limits on properties and on shares, for one product or for all."""

from __future__ import annotations

from collections.abc import Iterator

from biblend.base.fields import show, unknown
from biblend.formats.sheets import units
from biblend.formats.sheets.contents import Contents
from biblend.formats.sheets.draft import Draft
from biblend.formats.sheets.layout import FRACTIONS, MATERIALS, REQUIREMENTS, Layout
from biblend.formats.sheets.names import Names, fold
from biblend.formats.sheets.numerals import Percent, in_unit
from biblend.formats.sheets.table import Row, Table
from biblend.problem.build import Spec

_ALL = ("*", "all", "any", "every", "all products", "all feeds")
_SHARE_KEYS = ("min", "max", "min_dose")
_LOOSER = {"min": -1, "max": 1}


class LimitTables:
    """A product's own limit replaces the one for all, side by side."""

    def __init__(self, draft: Draft, products: Names, materials: Names) -> None:
        """Some of `products` may not be made, and are not in the draft."""
        self._draft, self._products, self._materials = draft, products, materials
        self._general: dict[tuple[str, str], tuple[Row, Spec]] = {}

    def read(self, contents: Contents) -> None:
        draft, properties = self._draft, Names(self._draft.spec["properties"], units=True)
        for product, row in self._by_product(REQUIREMENTS):
            if (name := properties.find_measured(text := row.name("property"))) is None:
                raise row.error("property", unknown("property", text, properties.names))
            entry: Spec = {side: value for side in _LOOSER if (value := contents.limit(name, row, side)) is not None}
            if (robust := row.flag("robust")) is not None:
                entry["robust"] = robust
            if entry or not (row.text("min") or row.text("max")):  # dashes alone say that there is no limit
                self._add(row, product, "requirements", name, entry)
        rows = [draft.origins["materials", material][0] for material in self._materials.names]
        for row, entry in self._shares(draft.tables[MATERIALS], rows, ("min", "max")):
            if entry:
                self._add(row, None, "fractions", row.name("material"), entry)
        if FRACTIONS in draft.tables:
            shares = self._shares(draft.tables[FRACTIONS], draft.rows(FRACTIONS), _SHARE_KEYS)
            for (product, row), (_, entry) in zip(self._by_product(FRACTIONS), shares, strict=True):
                self._add(row, product, "fractions", row.known("material", self._materials), entry)
        self._spread()

    def _by_product(self, layout: Layout) -> Iterator[tuple[str | None, Row]]:
        """None stands for all products. A name may be written only once above its rows."""
        product: str | None = None
        for number, row in enumerate(self._draft.rows(layout)):
            if "product" in row.table.columns and ((text := row.text("product")) or not number):
                for_all = not self._products.find(text) and fold(text) in _ALL
                product = None if for_all else row.known("product", self._products)
            yield product, row

    def _shares(self, table: Table, own: list[Row], keys: tuple[str, ...]) -> list[tuple[Row, Spec]]:
        keys = tuple(key for key in keys if key in table.columns)
        rows = [(row, {key: value for key in keys if (value := _share(row, key)) is not None}) for row in own]
        plain = [value for _, entry in rows for value in entry.values() if not isinstance(value, Percent)]
        for unit in {row.unit(key) for row, entry in rows for key in entry} - {""}:
            if not units.share(unit) and fold(unit) not in ("fraction", "share", "0-1"):
                self._draft.note(table.sheet, f"{show(unit)} is no unit of a share, and was NOT converted")
        if in_percent := 1 < max(plain, default=0) <= 100:
            self._draft.note(
                table.sheet, f"the shares have no unit and reach {max(plain):g}, so all were read as percent"
            )
        unit = "%" if in_percent else ""
        return [(row, {key: float(in_unit(value, unit)) for key, value in entry.items()}) for row, entry in rows]

    def _add(self, row: Row, product: str | None, section: str, name: str, entry: Spec) -> None:
        draft = self._draft
        if product is None:
            draft.claim((section, name), row, None, f"a limit on {show(name)} for all products")
            self._general[section, name] = row, entry
        elif product in draft.spec["products"]:
            if (keys := ("products", product, section, name)) in draft.origins:
                draft.claim(keys, row, None, f"a limit on {show(name)} for {show(product)}")
            draft.origins[keys] = row, None
            draft.spec["products"][product].setdefault(section, {})[name] = entry

    def _spread(self) -> None:
        draft = self._draft
        for (section, name), (row, general) in self._general.items():
            for product, spec in draft.spec["products"].items():
                own = spec.setdefault(section, {}).get(name, {})
                if not own:
                    spec[section][name] = general
                    continue
                spec[section][name], keys = general | own, ("products", product, section, name)
                draft.origins.update({(*keys, key): (row, key) for key in general.keys() - own.keys()})
                for side in _LOOSER.keys() & own.keys() & general.keys():
                    if _LOOSER[side] * (own[side] - general[side]) > 0:
                        draft.note(
                            None, f"{show(product)} has a looser {side} on {show(name)} than that for all products"
                        )


def _share(row: Row, key: str) -> float | None:
    value = row.limit(key)
    return None if value is None else in_unit(value, row.unit(key))
