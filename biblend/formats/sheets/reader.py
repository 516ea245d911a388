"""From the sheets of a workbook to the nested dicts of a problem."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from biblend.base import limits
from biblend.base.errors import InputError
from biblend.base.fields import Fields, show, unknown
from biblend.base.figures import listed
from biblend.formats.sheets.amounts import Amounts
from biblend.formats.sheets.arranging import limits_table, plain_table
from biblend.formats.sheets.book import open_book
from biblend.formats.sheets.contents import Contents
from biblend.formats.sheets.draft import Draft
from biblend.formats.sheets.find_tables import find_sheets
from biblend.formats.sheets.layout import (
    FRACTIONS,
    MATERIALS,
    MODELS,
    PRODUCTS,
    REQUIREMENTS,
    SCALES,
    SETTINGS,
    STOCK,
    Layout,
)
from biblend.formats.sheets.limit_tables import LimitTables
from biblend.formats.sheets.models import Models
from biblend.formats.sheets.names import Names, fold, split_unit
from biblend.formats.sheets.numerals import in_unit
from biblend.formats.sheets.sheet import Sheet
from biblend.formats.sheets.table import Row, find_header, is_summary, key_of
from biblend.problem.build import FORMAT, SETTING_KEYS, Spec, from_dict

_SETTING_HEADINGS = dict.fromkeys((*SETTING_KEYS, "blanks"), ()) | {"min_dose": ("minimum dose",)}
_STOCK_KEYS = ("available", "must_use")


def read_sheets(path: Path) -> Draft:
    """A sheet or column that only may be meant for biblend never stops a problem that can be read without it."""
    sheets, draft = open_book(path), Draft(path, generous=True)
    try:
        _Reader(draft).read(sheets)
        if draft.guessed:
            from_dict(draft.spec, str(path), draft.locate)
    except InputError as error:
        if not draft.guessed:
            raise
        draft = Draft(path, generous=False)
        draft.note(None, f"some limits or stock are NOT used: {str(error).removeprefix(f'{path}: ')}")
        try:
            _Reader(draft).read(sheets)
            from_dict(draft.spec)
        except InputError:
            raise error from None
    return draft


def _given(**values: float | None) -> Spec:
    return {key: float(value) for key, value in values.items() if value is not None}


class _Reader:
    def __init__(self, draft: Draft) -> None:
        self._draft, self._blanks_are_zero = draft, False

    def read(self, sheets: list[Sheet]) -> None:
        draft, spec, tables = self._draft, self._draft.spec, self._draft.tables
        find_sheets(draft, sheets)
        for layout in (SETTINGS, MATERIALS, PRODUCTS, MODELS, SCALES, STOCK):
            if layout in draft.sheets:
                tables[layout] = plain_table(draft, layout)
            if layout is SETTINGS:  # first, as a later format may have other sheets
                self._read_settings()
        amounts = Amounts(draft)
        materials = self._read_materials(amounts)
        spec["properties"] = {}
        products = self._read_products(amounts)
        properties = Names([*tables[MATERIALS].others, *(row.text("property") for row in draft.rows(MODELS))], True)
        for layout, subjects in ((REQUIREMENTS, properties), (FRACTIONS, materials)):
            if layout in draft.sheets:
                tables[layout] = limits_table(draft, layout, products, subjects)
        for layout in (SCALES, PRODUCTS, REQUIREMENTS, FRACTIONS):
            if layout in tables:
                tables[layout].refuse_other_columns()
        contents = Contents(draft, materials)
        contents.read(self._blanks_are_zero)
        models = Models(draft, materials, contents)
        models.read()
        LimitTables(draft, products, materials).read(contents)
        models.refuse_split_ones()
        for layout, table in tables.items():
            for remark in table.unread(others=layout is not MATERIALS):
                draft.note(table.sheet, remark)

    def _read_settings(self) -> None:
        draft, spec, strangers = self._draft, self._draft.spec, {}
        for row in draft.rows(SETTINGS):
            text = row.name("setting")
            if (key := key_of(text, _SETTING_HEADINGS)) is None:
                strangers[text] = row
                continue
            draft.claim((key,), row, "value", key)
            if not row.text("value"):
                continue
            if key == "notes":
                spec[key] = str(row.table.sheet.cell(row.index, row.table.columns["value"]))
            elif key == "blanks":
                if fold(row.text("value")) not in ("zero", "0"):
                    raise row.error("value", f'blanks: expected "zero", not {show(row.text("value"))}')
                self._blanks_are_zero = True
            elif key in ("name", "perturbation"):
                spec[key] = row.text("value") if key == "name" else fold(row.text("value"))
            else:
                spec[key] = float(in_unit(row.number("value") or 0.0, split_unit(text)[1] or row.unit("value")))
        Fields(spec, str(draft.path), draft.locate).check_format(FORMAT)  # a later format may have other settings
        for text, row in strangers.items():
            raise row.error("setting", unknown("setting", text, _SETTING_HEADINGS))

    def _named(self, layout: Layout, section: str, most: int) -> Iterator[tuple[str, Row]]:
        draft, table, kind = self._draft, self._draft.tables[layout], layout.required[0]
        if len(table.rows) > most:
            raise table.sheet.error(f"{len(table.rows)} {section} are more than the limit of {most}")
        summaries = []
        for row in table.rows:
            if is_summary(name := row.name(kind)) and not self._is_named_elsewhere(name, kind):
                summaries.append(name)
            else:
                draft.claim((section, name), row, kind, f"the {kind} {show(name)}")
                yield name, row
        if summaries:
            draft.note(table.sheet, f"left out as a summary, and no {kind}: {listed('row', summaries)}")

    def _is_named_elsewhere(self, name: str, kind: str) -> bool:
        """A row of a limit or a term shows that one called Total or Average is no summary."""
        for layout, key in ((REQUIREMENTS, kind), (FRACTIONS, kind), *([(MODELS, "term")] * (kind == "material"))):
            if sheet := self._draft.sheets.get(layout):
                header, missing = find_header(sheet, layout.all_headings, layout.required)
                for column in range(0 if missing else len(sheet.grid[header])):
                    names = (sheet.text(row, column) for row in range(header + 1, len(sheet.grid)))
                    if key_of(sheet.text(header, column), layout.all_headings) == key and name in names:
                        return True
        return False

    def _read_materials(self, amounts: Amounts) -> Names:
        draft = self._draft
        entries = draft.spec["materials"] = {}
        for name, row in self._named(MATERIALS, "materials", limits.MATERIALS):
            stock = {key: amounts.amount(row, key) for key in _STOCK_KEYS}
            entries[name] = _given(cost=amounts.cost(row), **stock, min_dose=row.fraction("min_dose"))
        materials = Names(entries)
        for row in draft.rows(STOCK):
            if is_summary(row.text("material")) and not materials.find(row.text("material")):
                continue
            name = row.known("material", materials)
            for key, value in _given(**{key: amounts.amount(row, key) for key in _STOCK_KEYS}).items():
                if key in entries[name] and ("materials", name, key) not in draft.origins:
                    raise row.error(key, f"{show(name)} has its {key} in {draft.sheets[MATERIALS].label} already")
                draft.claim(("materials", name, key), row, key, f"the stock of {show(name)}")
                entries[name][key] = value
        return materials

    def _read_products(self, amounts: Amounts) -> Names:
        """The names include those with a demand of 0, which are not made."""
        entries = {
            name: _given(demand=amounts.amount(row, "demand"), max_materials=row.number("max_materials"))
            | _given(min_dose=row.fraction("min_dose"), robustness=row.fraction("robustness"))
            for name, row in self._named(PRODUCTS, "products", limits.PRODUCTS)
        }
        made = {name: entry for name, entry in entries.items() if entry.get("demand") != 0} or entries
        if idle := [name for name in entries if name not in made]:
            self._draft.note(self._draft.sheets[PRODUCTS], f"left out for a demand of 0: {listed('product', idle)}")
        self._draft.spec["products"] = made
        return Names(entries)
