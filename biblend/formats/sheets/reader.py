"""From the sheets of a workbook to the nested dicts of a problem."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations
from pathlib import Path

from biblend.base import limits
from biblend.base.errors import InputError
from biblend.base.fields import show, unknown
from biblend.base.figures import listed
from biblend.formats.sheets.amounts import Amounts
from biblend.formats.sheets.arranging import further_requirements, limits_table, plain_table
from biblend.formats.sheets.book import open_book
from biblend.formats.sheets.conditions import Conditions
from biblend.formats.sheets.contents import Contents
from biblend.formats.sheets.draft import Draft, Guess
from biblend.formats.sheets.find_tables import adopt_by_contents, adopt_requirements, find_sheets
from biblend.formats.sheets.groups import Groups
from biblend.formats.sheets.headings import find_header, key_of
from biblend.formats.sheets.layout import (
    FOR_INFORMATION,
    FORMULAS,
    FRACTIONS,
    FREE,
    LATER_LAYOUTS,
    MATERIALS,
    MODELS,
    PRODUCTS,
    REQUIREMENTS,
    SCALES,
    SETTINGS,
    SIDES,
    STOCK,
    STOCK_KEYS,
    Layout,
)
from biblend.formats.sheets.limit_tables import LimitTables
from biblend.formats.sheets.names import Meaning, Names, fold, split_unit
from biblend.formats.sheets.settings import read_settings
from biblend.formats.sheets.sheet import NO_VALUE, Sheet
from biblend.formats.sheets.summaries import doubt_summaries, is_summary, may_be_made, sums_up
from biblend.formats.sheets.table import Row, Table
from biblend.formats.sheets.vocabulary import Subjects, Vocabulary
from biblend.problem.build import Spec, from_dict
from biblend.problem.model import Problem

_DECLINED = [each for count in range(len(Guess) + 1) for each in combinations(Guess, count)]


def read_sheets(path: Path, source: str) -> tuple[Draft, Problem]:
    """A sheet or column that only may be meant for biblend never stops a problem that can be read without it."""
    remarks, failures = list[str](), list[tuple[Draft, InputError]]()
    sheets = open_book(path, remarks.append)
    for declined in _DECLINED:
        draft = Draft(path, declined)
        if failures:
            first, fault = failures[0]
            if not first.guesses.issuperset(declined) or (first.states_format_2 and Guess.DEFINITIONS in declined):
                continue
            cause = str(fault).removeprefix(f"{path}: ").removeprefix(f"{source}: ")
            draft.note(None, f"some {', and some '.join(each.value for each in declined)} are NOT used: {cause}")
        try:
            _Reader(draft).read(sheets)
            problem = from_dict(draft.spec, source, draft.locate)
        except InputError as error:
            failures.append((draft, error))
        else:
            draft.notes = dict.fromkeys(remarks) | draft.notes
            codes, idle = tuple(draft.codes), draft.idle_groups
            return draft, replace(problem, units=draft.units, measures=draft.measures, codes=codes, idle_groups=idle)
    first, fault = failures[0]
    unread = first.unread or [f"not read: {first.name_sheets(first.spare)}"] * bool(first.spare)
    raise InputError(f"{fault} ({'; '.join(unread)})") if unread and "unknown " in str(fault) else fault


def _may_skip(layout: Layout, table: Table, title: str) -> bool:
    """Beside limits, a column of numbers under an unknown heading is most likely one more."""
    if layout in (REQUIREMENTS, FRACTIONS) and table.columns.keys() & SIDES:
        return fold(split_unit(title)[0]) in FOR_INFORMATION or not table.has_numbers(title)
    return layout is PRODUCTS


def _given(**values: float | None) -> Spec:
    return {key: float(value) for key, value in values.items() if value is not None}


class _Reader:
    def __init__(self, draft: Draft) -> None:
        self._draft = draft

    def read(self, sheets: list[Sheet]) -> None:
        draft, tables = self._draft, self._draft.tables
        find_sheets(draft, sheets)
        for layout in (SETTINGS, MATERIALS, PRODUCTS, MODELS, SCALES, STOCK, *LATER_LAYOUTS):
            if layout in draft.sheets:
                tables[layout] = plain_table(draft, layout)
            if layout is SETTINGS:  # first, as a later format may have other sheets
                read_settings(draft)
            if layout is PRODUCTS:
                adopt_by_contents(draft)
        amounts = Amounts(draft)
        materials = self._read_materials(amounts)
        draft.spec["properties"] = {}
        products = self._read_products(amounts)
        caps = self._product_caps(materials, products)
        groups, conditions = Groups(draft, materials), Conditions(draft, products)
        vocabulary = Vocabulary(draft, materials, groups, conditions.names)
        self._find_limits(products, vocabulary)
        every_table = [*tables.items(), *((REQUIREMENTS, table) for table in draft.further)]
        for layout, table in every_table:
            if layout in (SCALES, PRODUCTS, REQUIREMENTS, FRACTIONS, *LATER_LAYOUTS):
                table.refuse_other_columns(partial(_may_skip, layout, table))
        self._read_properties(vocabulary, products, amounts, caps)
        amounts.tell_assumed()
        draft.units = amounts.labels
        doubt_summaries(draft)
        groups.keep(vocabulary.used_names("group"))
        conditions.keep(bool(vocabulary.used_names("condition")))
        for layout, table in every_table:
            for remark in table.unread(
                others=layout is not MATERIALS, even_text=layout in (PRODUCTS, REQUIREMENTS, FRACTIONS)
            ):
                draft.note(table.sheet, remark)

    def _find_limits(self, products: Names, vocabulary: Vocabulary) -> None:
        draft, subjects = self._draft, Subjects(vocabulary, products)
        parts = Names([*vocabulary.materials.names, *vocabulary.groups.names])
        adopt_requirements(draft, products, vocabulary)
        for layout, limited in ((REQUIREMENTS, subjects), (FRACTIONS, parts)):
            if sheet := draft.sheets.get(layout):
                draft.tables[layout] = limits_table(draft, layout, sheet, products, limited)
        draft.further = list(further_requirements(draft, products, subjects))
        if not draft.requirements:
            raise draft.lacks(REQUIREMENTS)
        if draft.spare:
            draft.note(None, f"not used: {draft.name_sheets(draft.spare)}; start a name with # if that is meant")

    def _product_caps(self, materials: Names, products: Names) -> Table | None:
        titles = fold(" ".join(self._draft.tables[MATERIALS].others))
        if Guess.LIMITS in self._draft.declined or not any(fold(name) in titles for name in products.names):
            return None
        from biblend.formats.sheets.limit_layouts.product_caps import take_product_caps

        return take_product_caps(self._draft, materials, products)

    def _read_properties(self, vocabulary: Vocabulary, products: Names, amounts: Amounts, caps: Table | None) -> None:
        """With their limits. All that uses a column is known before the columns are read."""
        draft, formulas, models = self._draft, None, None
        if draft.rows(FORMULAS):  # the modules for these and for models take a while to import
            from biblend.formats.sheets.formulas import Formulas

            formulas = Formulas(draft, vocabulary)
        self._find_objective(vocabulary)
        for text in draft.limited:
            if not (vocabulary.find_property(text) or vocabulary.groups.find_measured(text)):
                vocabulary.used.update(half for ratio in vocabulary.ratios(text) for half in (ratio.above, ratio.below))
        contents = Contents(draft, vocabulary.materials)
        contents.read(vocabulary.used_names("property"))
        if draft.rows(MODELS) or draft.rows(SCALES):
            from biblend.formats.sheets.fitted.models import Models

            models = Models(draft, vocabulary, contents)
            models.read()
        if formulas:
            formulas.add(contents)
        LimitTables(draft, products, vocabulary, contents, amounts).read(caps)
        if models:
            models.refuse_split_ones()
        contents.keep_measures()

    def _find_objective(self, vocabulary: Vocabulary) -> None:
        objective = self._draft.spec.get("objective", {})
        for sense, text in objective.items():
            if (name := vocabulary.find_property(text)) is None:
                row = self._draft.origins["objective", sense][0]
                raise row.error("value", unknown("property", text, [*vocabulary.properties.names, "cost"]))
            objective[sense] = name
            vocabulary.used.add(Meaning("property", name))

    def _named(self, layout: Layout, section: str, most: int) -> Iterator[tuple[str, Row]]:
        draft, table, kind = self._draft, self._draft.tables[layout], layout.required[0]
        if len(table.rows) > most:
            raise table.sheet.error(f"{len(table.rows)} {section} are more than the limit of {most}")
        summaries, titles, kept = [], [], list[Row]()
        may_have_titles = layout is MATERIALS and "objective" not in draft.spec  # or else a name may be all there is
        for row in table.rows:
            if not row.text(kind) and (label := next(filter(is_summary, table.sheet.texts(row.index)), "")):
                summaries.append(label)  # as in the column of codes
            elif not row.text(kind) and sums_up(row, kept, "total"):
                summaries.append(table.sheet.name_row(row.index))
            elif (is_summary(name := row.name(kind)) and not self._is_meant(name, kind)) or (
                sums_up(row, kept, name) and not (self._is_meant(name, kind) or self._is_mentioned(name))
            ):
                summaries.append(name)
            elif may_have_titles and row.is_name_alone(kind) and not self._is_meant(name, kind):
                titles.append(name)
            else:
                draft.claim((section, name), row, kind, f"the {kind} {show(name)}")
                kept.append(row)
                yield name, row
        if summaries:
            draft.note(table.sheet, f"left out as a summary, and no {kind}: {listed('row', summaries)}")
        if titles:
            draft.note(table.sheet, f"left out as a title, with nothing beside it: {listed('row', titles)}")

    def _is_mentioned(self, name: str) -> bool:
        """Anywhere among the limits, as in the heading of a grid."""
        sheets = (sheet for layout, sheet in self._draft.sheets.items() if layout in (REQUIREMENTS, FRACTIONS))
        texts = (fold(str(cell)) for sheet in sheets for cells in sheet.grid for cell in cells)
        return not key_of(name, SIDES) and any(fold(name) in text for text in texts)

    def _is_meant(self, name: str, kind: str) -> bool:
        """A row of a limit or a term shows that one called Total or Average is no summary."""
        if kind == "product" and may_be_made(name):
            return True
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
            stock = {key: amounts.amount(row, key) for key in STOCK_KEYS}
            entries[name] = _given(cost=amounts.cost(row), **stock, min_dose=row.fraction("min_dose"))
        materials = Names(entries)
        if STOCK in draft.tables:
            from biblend.formats.sheets.stock import read_stock

            read_stock(draft, materials, amounts)
        return materials

    def _read_products(self, amounts: Amounts) -> Names:
        """The names include those with a demand of 0, which are not made."""
        entries = {
            name: _demand(row, amounts)
            | _given(max_materials=row.number("max_materials"))
            | _given(min_dose=row.fraction("min_dose"), robustness=row.fraction("robustness"))
            for name, row in self._named(PRODUCTS, "products", limits.PRODUCTS)
        }
        made = {name: entry for name, entry in entries.items() if entry.get("demand") != 0} or entries
        if idle := [name for name in entries if name not in made]:
            self._draft.note(self._draft.sheets[PRODUCTS], f"left out for a demand of 0: {listed('product', idle)}")
        self._draft.spec["products"] = made
        return Names(entries)


def _demand(row: Row, amounts: Amounts) -> Spec:
    ends, text = (
        _given(min=amounts.amount(row, "demand_min"), max=amounts.amount(row, "demand_max")),
        row.text("demand"),
    )
    if fold(text) == FREE or (ends and text in NO_VALUE):
        return {"demand": ends}
    if text in NO_VALUE[1:]:  # as an accounting format shows 0
        return {"demand": 0.0}
    if ends:
        raise row.error("demand", f"a demand of {text} cannot also have a min or a max; clear it, or write {FREE}")
    return _given(demand=amounts.amount(row, "demand"))
