"""From the tables of a workbook to the nested dicts of a problem, remembering each value's cell."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path

from biblend.base import limits
from biblend.base.fields import Fields, Keys, Locate, dotted, show, unknown
from biblend.formats.sheets.find_tables import find_tables
from biblend.formats.sheets.layout import FRACTIONS, MATERIALS, MODELS, PRODUCTS, REQUIREMENTS, SCALES, SETTINGS, Layout
from biblend.formats.sheets.names import Names, fold, split_unit
from biblend.formats.sheets.numerals import Percent, in_unit
from biblend.formats.sheets.printed_terms import PrintedTerms
from biblend.formats.sheets.table import Row, is_summary, key_of, resembled_key
from biblend.problem.build import FORMAT, SETTING_KEYS, Spec
from biblend.problem.polynomial import SCALES as SCALE_NAMES
from biblend.problem.polynomial import too_many_curved

_SCALE_SPELLINGS = {"%": "percent", "fraction": "fractions", "amount": "amounts", "percentage": "percent"}
_SETTING_HEADINGS = dict.fromkeys(SETTING_KEYS, ()) | {"min_dose": ("minimum dose",)}


def read_sheets(path: Path) -> tuple[Spec, Locate]:
    reader = _Reader(path)
    return reader.read(), reader.locate


def _numbers(row: Row, plain: tuple[str, ...], fractions: tuple[str, ...] = ()) -> Spec:
    entry = {key: float(value) for key in plain if (value := row.number(key)) is not None}
    return entry | {key: float(value) for key in fractions if (value := row.fraction(key)) is not None}


class _Reader:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.tables = find_tables(path)
        self.spec: Spec = {}
        self.origins: dict[Keys, tuple[Row, str | None]] = {}
        """The row behind each entry, and the column if the entry is one value."""
        self.properties: dict[str, Spec] = {}
        self.percent_properties: set[str] = set()
        self.large_values: dict[str, float] = {}
        """Per property, a plain value which shows that it is no share written as a fraction."""

    def read(self) -> Spec:
        self._read_settings()
        for layout in (SCALES, PRODUCTS, REQUIREMENTS, FRACTIONS):
            if layout in self.tables:
                self.tables[layout].refuse_other_columns()
        self._read_named(MATERIALS, "materials", limits.MATERIALS, ("cost", "available", "must_use"), ("min_dose",))
        self.materials = Names(self.spec["materials"])
        self.spec["properties"] = self.properties
        self._read_named(PRODUCTS, "products", limits.PRODUCTS, ("demand", "max_materials"), ("min_dose", "robustness"))
        self._read_property_columns()
        self._read_models()
        self._read_scales()
        self._read_limits()
        self._refuse_split_models()
        return self.spec

    def locate(self, keys: Keys) -> str:
        if keys in self.origins:
            row, column = self.origins[keys]
            return f"{row.place(column)} ({dotted(keys[-1:])})"
        for length in range(len(keys) - 1, 0, -1):
            if keys[:length] in self.origins:
                return f"{self.origins[keys[:length]][0].place(keys[-1])} ({', '.join(keys[length - 1 :])})"
        if len(keys) == 4 and keys[2] == "terms" and keys[1] in self.tables[MATERIALS].others:
            table = self.tables[MATERIALS]
            return table.sheet.place(self.origins["materials", keys[3]][0].index, table.others[keys[1]])
        sheets = {"materials": MATERIALS, "products": PRODUCTS}
        return self.tables[sheets[keys[0]]].sheet.label if keys and keys[0] in sheets else dotted(keys)

    def _rows(self, layout: Layout) -> list[Row]:
        return self.tables[layout].rows if layout in self.tables else []

    def _claim(self, keys: Keys, row: Row, column: str | None, what: str) -> None:
        if keys in self.origins:
            raise row.error(column, f"{what} is given in row {self.origins[keys][0].index + 1} already")
        self.origins[keys] = row, column

    def _read_settings(self) -> None:
        rows = {}
        for row in self._rows(SETTINGS):
            text = row.name("setting")
            if (key := key_of(text, _SETTING_HEADINGS)) is None:
                rows[text] = row
                continue
            self._claim((key,), row, "value", key)
            if not row.text("value"):
                continue
            if key == "notes":
                self.spec[key] = str(row.table.sheet.cell(row.index, row.table.columns["value"]))
            elif key in ("name", "perturbation"):
                self.spec[key] = row.text("value") if key == "name" else fold(row.text("value"))
            else:
                self.spec[key] = float(in_unit(row.number("value") or 0.0, split_unit(text)[1]))
        Fields(self.spec, str(self.path), self.locate).check_format(FORMAT)  # a later format may have other settings
        for text, row in rows.items():
            raise row.error("setting", unknown("setting", text, SETTING_KEYS))

    def _read_named(
        self, layout: Layout, section: str, most: int, plain: tuple[str, ...], fractions: tuple[str, ...]
    ) -> None:
        table, kind = self.tables[layout], layout.required[0]
        if len(table.rows) > most:
            raise table.sheet.error(f"{len(table.rows)} {section} are more than the limit of {most}")
        entries = self.spec[section] = {}
        for row in table.rows:
            name = row.name(kind)
            if row is table.rows[-1] and is_summary(name):
                raise row.error(kind, f"{show(name)} looks like a summary and not a {kind}; delete or rename the row")
            self._claim((section, name), row, kind, f"the {kind} {show(name)}")
            entries[name] = _numbers(row, plain, fractions)

    def _read_property_columns(self) -> None:
        table = self.tables[MATERIALS]
        sheet, columns = table.sheet, Names(table.others, units=True)
        if len(table.others) > limits.PROPERTIES:
            raise sheet.error(f"{len(table.others)} properties are more than the limit of {limits.PROPERTIES}")
        required = {columns.find(text) for text in {row.text("property") for row in self._rows(REQUIREMENTS)}}
        for name, column in table.others.items():
            if name not in required:
                if not any(sheet.holds_number(row.index, column) for row in table.rows):
                    continue  # a supplier or the like
                self._refuse_misspelt_heading(name)
            values = [sheet.number(row.index, column, name) for row in table.rows]
            terms = {}
            for row, material, value in zip(table.rows, self.materials.names, values, strict=True):
                if value is None:
                    advice = "write 0 if it has none" + ("" if name in required else ", or start the heading with #")
                    raise sheet.error(f"the {name} of {show(material)} is blank; {advice}", row.index, column)
                if value:
                    terms[material] = float(value)
            self._note_sizes(name, filter(None, values))
            if name in self.percent_properties and name in self.large_values:
                row = table.rows[values.index(self.large_values[name])]
                raise sheet.error(_percent_doubt(self.large_values[name], name), row.index, column)
            self.properties[name] = {"terms": terms}

    def _refuse_misspelt_heading(self, name: str) -> None:
        """Taken for a property, a misspelt "available" would lift the limits on stock unseen."""
        table = self.tables[MATERIALS]
        absent = {key: others for key, others in table.headings.items() if key not in table.columns}
        if key := resembled_key(name, absent):
            advice = f"did you mean {show(key)}?"
        elif key_of(name, FRACTIONS.headings) in ("min", "max"):
            advice = f"limits on a material's share belong in {FRACTIONS.name}"
        else:
            return
        complaint = f"no requirement uses the column {show(name)}; {advice} (start it with # to skip it)"
        raise table.sheet.error(complaint, table.header, table.others[name])

    def _note_sizes(self, name: str, values: Iterable[float]) -> None:
        greatest_share = self._greatest_share(name)
        for value in values:
            if isinstance(value, Percent):
                self.percent_properties.add(name)
            elif abs(value) > greatest_share:
                self.large_values[name] = value

    def _in_percent(self, name: str) -> bool:
        return split_unit(name)[1] == "%" or name in self.tables[MATERIALS].percent_others

    def _greatest_share(self, name: str) -> float:
        """The largest plain value that may be a fraction. Under a heading such as "salt (%)" not even 0.5 is."""
        return 0 if self._in_percent(name) else 1

    def _by_property(self, layout: Layout) -> Iterator[tuple[str, Row]]:
        """The rows with their property, which may be written only once above its rows."""
        name = ""
        for row in self._rows(layout):
            name = row.text("property") or name or row.name("property")
            yield name, row

    def _read_models(self) -> None:
        columns, spellings = Names(self.properties, units=True), dict[str, str]()
        terms = PrintedTerms(self.materials)
        curved: set[str] = set()
        for text, row in self._by_property(MODELS):
            name = columns.find(text) or spellings.setdefault(fold(text), text)
            model = self.properties.setdefault(name, {"terms": {}})
            self.origins.setdefault(("properties", name), (row, "property"))
            if len(self.properties) > limits.PROPERTIES:
                raise row.error(
                    "property", f"with this there are more properties than the limit of {limits.PROPERTIES}"
                )
            written = row.name("term")
            term, key = terms.read(row)
            if (value := row.number("coefficient")) is None:
                raise row.error("coefficient", f"the coefficient of {show(written)} is blank")
            if len(term) == 2 and value:
                curved.update(factor.material for factor in term)
                if len(curved) > limits.CURVED_MATERIALS:
                    raise row.error("term", too_many_curved(written))
            if name in columns.names and key in self.materials.names:
                raise row.error("term", f"{show(key)} has its {name} in {self.tables[MATERIALS].sheet.label} already")
            keys = ("properties", name, "terms", key) if term else ("properties", name, "constant")
            self._claim(keys, row, "coefficient", f"the term {show(written)} of {name}")
            (model["terms"] if term else model)[keys[-1]] = float(value)
            if len(term) < 2:
                self._note_sizes(name, [value])

    def _refuse_split_models(self) -> None:
        """A slip in a property's name would take that row's term out of its model unseen."""
        from difflib import get_close_matches

        used = {name for product in self.spec["products"].values() for name in product.get("requirements", ())}
        for name, model in self.properties.items():
            if name not in used and ("properties", name) in self.origins:
                apart = {other for other in used if model["terms"].keys().isdisjoint(self.properties[other]["terms"])}
                for twin in get_close_matches(name, used, cutoff=0.8) if apart else ():  # comparing names is slow
                    if twin in apart:
                        complaint = f"no requirement uses {show(name)}; did you mean {show(twin)}?"
                        raise self.origins["properties", name][0].error("property", complaint)

    def _read_scales(self) -> None:
        properties = Names(self.properties, units=True)
        for text, row in self._by_property(SCALES):
            if (name := properties.find(text)) is None:
                raise row.error("property", unknown("property", text, properties.names))
            model, scale = self.properties[name], fold(row.text("scale"))
            scale = "pseudo" if "pseudo" in scale and not scale.startswith("u") else _SCALE_SPELLINGS.get(scale, scale)
            if scale and scale not in SCALE_NAMES:
                raise row.error("scale", unknown("scale", row.text("scale"), SCALE_NAMES))
            for key, value in ({"scale": scale} if scale else {}).items() | _numbers(row, ("total",)).items():
                if model.get(key) != value:
                    self._claim(("properties", name, key), row, key, f"another {key} of {name}")
                    model[key] = value
            if (lower := row.fraction("lower")) is not None or row.text("material"):
                material = row.known("material", self.materials)
                if lower is None:
                    raise row.error("lower", f"the lower limit of {show(material)} is blank")
                self._claim(("properties", name, "lower", material), row, "lower", f"the limit of {show(material)}")
                self.origins.setdefault(("properties", name, "lower"), (row, "lower"))
                is_share = isinstance(lower, Percent)
                model.setdefault("lower", {})[material] = lower * (model.get("total", 1.0) if is_share else 1.0)
            self.origins["properties", name] = self.origins.get(("properties", name, "scale"), (row, "scale"))

    def _read_limits(self) -> None:
        products, properties = Names(self.spec["products"]), Names(self.properties, units=True)
        for row in self._rows(REQUIREMENTS):
            name, entry = row.known("property", properties), {}
            for side in ("min", "max"):
                if (value := row.number(side)) is not None:
                    entry[side] = self._in_unit_of(name, row, side, value)
            if (robust := row.flag("robust")) is not None:
                entry["robust"] = robust
            self._add_limit(row, row.known("product", products), "requirements", name, entry)
        for row in self._rows(FRACTIONS):
            entry = _numbers(row, (), ("min", "max", "min_dose"))
            self._add_limit(
                row, row.known("product", products), "fractions", row.known("material", self.materials), entry
            )

    def _add_limit(self, row: Row, product: str, section: str, name: str, entry: Spec) -> None:
        keys = ("products", product, section, name)
        if keys in self.origins:
            self._claim(keys, row, None, f"a limit on {show(name)} for {show(product)}")
        self.origins[keys] = row, None
        self.spec["products"][product].setdefault(section, {})[name] = entry

    def _in_unit_of(self, name: str, row: Row, side: str, value: float) -> float:
        """A limit and its property must agree on whether 20% is 20 or 0.2."""
        if not isinstance(value, Percent):
            if name in self.percent_properties and abs(value) > self._greatest_share(name):
                raise row.error(side, _percent_doubt(value, name))
        elif value and name in self.large_values:
            if self._in_percent(name):
                return float(f"{100 * value:.15g}")
            complaint = f"{100 * value:g}% is ambiguous, as {name} has plain values such as {self.large_values[name]:g}"
            raise row.error(side, f"{complaint}; write the limit as a plain number, {100 * value:g} or {value:g}")
        return float(value)


def _percent_doubt(value: float, name: str) -> str:
    return f"{value:g} is ambiguous, as {name} is otherwise in percent cells; write {value:g}% or {100 * value:g}%"
