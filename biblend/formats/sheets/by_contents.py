"""What a sheet under a name of the user's own is, judged by the names and headings that it holds."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from contextlib import suppress

from biblend.base.errors import InputError
from biblend.base.patterns import pattern
from biblend.formats.sheets import phrases
from biblend.formats.sheets.draft import Draft, Guess
from biblend.formats.sheets.headings import MOST_TITLE_ROWS, key_of
from biblend.formats.sheets.layout import FRACTIONS, MATERIALS, MODELS, PRODUCTS, REQUIREMENTS, STOCK, Layout
from biblend.formats.sheets.limit_layouts.labels import sides_in_cell
from biblend.formats.sheets.limit_layouts.titles import names_a_product
from biblend.formats.sheets.names import Names, fold, split_unit
from biblend.formats.sheets.sheet import Sheet
from biblend.formats.sheets.vocabulary import Vocabulary

_OF_LIMITS = pattern(r"(limit|constraint|restriction|range|rule|cap|bound|inclusion|(min|max)(im\w+)?)s?")
_OF_STOCK = pattern(r"(stock|stocktake|inventory|availability|tank|silo|bin|warehouse|yard)s?")
_OF_MATERIALS = pattern(r"(charge|closing|component|count|current|formulation|list|rm|scrap|today)s?")
_OF_THE_PAST = pattern(r"\b(result|actual|history|log|report|used|usage|consum|sale|old|last|previous|what if)")
_OF_A_FIT = pattern(r"\b(model|coef|regression|estimate)")


class Glance:
    """The words at the top of a sheet. One that cannot be read has none."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.name, self.texts, self.numbers = sheet, fold(sheet.name), set[str](), 0
        with suppress(InputError):
            for row in range(min(len(sheet.grid), MOST_TITLE_ROWS)):
                words = [text for at, text in enumerate(sheet.texts(row)) if not sheet.holds_value(row, at)]
                self.numbers = max(self.numbers, len(sheet.grid[row]) - len(words))
                self.texts.update(filter(None, words))

    def has(self, is_one: Callable[[str], object]) -> bool:
        return any(map(is_one, self.texts))

    def names(self, known: Names) -> bool:
        return self.has(lambda text: _names(text, known))

    @property
    def has_sides(self) -> bool:
        return self.has(lambda text: phrases.split_side(text).side or sides_in_cell(text))


def find_materials(sheets: Iterable[Sheet]) -> Sheet | None:
    """Of those with prices, the one with the most figures in a row."""
    priced = [each for each in map(Glance, sheets) if each.has(phrases.price_rank)]
    most = max((each.numbers for each in priced), default=0)
    return _only(each for each in priced if each.numbers == most)


def find_products(sheets: Iterable[Sheet], materials: Sheet) -> Sheet | None:
    """The one with amounts of things that are no materials."""
    own = {fold(text) for text in Glance(materials).texts if not key_of(text, MATERIALS.all_headings)}
    return _only(
        each
        for each in map(Glance, sheets)
        if each.has(lambda text: phrases.names_a_demand(text) or key_of(text, PRODUCTS.all_headings) == "demand")
        and each.numbers
        and (each.has_sides or own.isdisjoint(map(fold, each.texts)))
    )


def find_requirements(draft: Draft, sheets: list[Sheet], products: Names, vocabulary: Vocabulary) -> Sheet | None:
    """None if they stand in Products, or on sheets named after products or sides.

    Ranges of the materials' own contents are no requirements.
    """
    properties = vocabulary.properties
    if any(_names(title, properties) for title in draft.tables[PRODUCTS].others) or any(
        names_a_product(each.name, products) or phrases.side_of_title(each.name) for each in sheets
    ):
        return None
    glances = (each for each in map(Glance, sheets) if each.has_sides and not _OF_THE_PAST.search(each.name))
    return _only(each for each in glances if each.names(properties) and not each.names(vocabulary.materials))


def find_optional(draft: Draft, sheets: list[Sheet]) -> dict[Layout, Sheet]:
    """Shares, stock and models, where the workbook has no sheet of them yet.

    The problem can be read without them, and offers, forecasts and lab results look much the same. So more is asked.
    """
    materials = Names(row.text("material") for row in draft.rows(MATERIALS))
    properties = Names(draft.tables[MATERIALS].others, units=True)
    glances = [Glance(each) for each in sheets if not _OF_THE_PAST.search(fold(each.name))]

    def is_by_material(glance: Glance) -> bool:
        return glance.names(materials) and not glance.names(properties)

    tests: dict[Layout, Callable[[Glance], bool]] = {
        MODELS: lambda each: _holds_a_fit(each, materials) and _is_asked_for(draft, each, properties, materials),
        STOCK: lambda each: _holds_stock(each) and is_by_material(each),
        FRACTIONS: lambda each: _holds_shares(each) and is_by_material(each),
    }
    found, declined = dict[Layout, Sheet](), {STOCK: Guess.STOCK_SHEET, FRACTIONS: Guess.LIMITS}
    for layout in (each for each in tests if each not in draft.sheets and declined.get(each) not in draft.declined):
        if sheet := _only(each for each in glances if each.sheet not in found.values() and tests[layout](each)):
            found[layout] = sheet
            draft.guesses.add(Guess.BY_CONTENTS)
    return found


def _only(glances: Iterable[Glance]) -> Sheet | None:
    found = list(glances)
    return found[0].sheet if len(found) == 1 else None


def _names(text: str, known: Names) -> bool:
    """Alone or with a side, as "protein min" does."""
    return bool(known.find_measured(text) or known.find_measured(phrases.split_side(text).rest))


def _is_named_for(topic: re.Pattern[str], name: str) -> bool:
    """And for nothing else: "Yard stock" is, and "Safety stock" is not."""
    words = re.findall(r"[\w'\u2019]+", name)
    others = (word for word in words if not (topic.fullmatch(word) or _OF_MATERIALS.fullmatch(word)))
    is_plain = all(phrases.speaks_of_limits(word) and not word.isdigit() for word in others)
    return is_plain and any(map(topic.fullmatch, words))


def _holds_a_fit(glance: Glance, materials: Names) -> bool:
    is_fit = _OF_A_FIT.search(glance.name) or glance.has(lambda text: key_of(text, MODELS.headings) == "coefficient")
    return bool(is_fit) and glance.has(lambda text: any(map(materials.find, re.split(r" ?[-+*:()] ?", text))))


def _holds_stock(glance: Glance) -> bool:
    is_named = _is_named_for(_OF_STOCK, glance.name) and not any(map(_OF_LIMITS.fullmatch, glance.name.split()))
    return is_named and glance.has(lambda text: phrases.stock_rank(text) or key_of(text, STOCK.headings) == "available")


def _holds_shares(glance: Glance) -> bool:
    """A bare min and max may be those of an order, a silo or the moisture."""
    if _is_named_for(_OF_LIMITS, glance.name):
        return glance.has_sides or bool(phrases.side_of_title(glance.sheet.name))
    return glance.has(phrases.limits_an_inclusion)


def _is_asked_for(draft: Draft, glance: Glance, properties: Names, materials: Names) -> bool:
    """Whether it has a word that the limits or the objective name, and nothing else defines."""
    texts = {
        text for sheet in draft.sheets_of_requirements if sheet is not glance.sheet for text in Glance(sheet).texts
    }
    asked = {
        fold(split_unit(phrases.split_side(text).rest)[0])
        for text in (*texts, *draft.spec.get("objective", {}).values())
        if not (key_of(text, REQUIREMENTS.all_headings) or properties.find_measured(text) or materials.find(text))
    }
    asked -= {fold(row.text("product")) for row in draft.rows(PRODUCTS)}
    own = f" {' '.join(fold(text).replace(':', ' ') for text in (glance.name, *glance.texts))} "
    return any(f" {name} " in own for name in asked if name)
