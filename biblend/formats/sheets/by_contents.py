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

_OF_LIMITS = pattern(r"\b(limit|constraint|restriction|range|cap|bound|inclusion|(min|max)(im\w+)?)s?\b")
_OF_STOCK = pattern(r"\b(stock|invent|avail|supply|tank|silo|warehouse|yard)")
_OF_TRADE = pattern(r"\b((re)?order|price|cost|purchas|buy|deliver|storage|contract|lead|shelf|size)")
_OF_THE_PAST = pattern(r"\b(result|actual|history|log|report|used|usage|consum|sale)")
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
        """Alone or with a side, as "protein min" does."""
        return self.has(lambda text: known.find_measured(text) or known.find_measured(phrases.split_side(text).rest))

    @property
    def has_sides(self) -> bool:
        return self.has(lambda text: phrases.split_side(text).side or sides_in_cell(text))

    def speaks(self, topic: re.Pattern[str]) -> bool:
        """In its name or its headings."""
        return bool(topic.search(self.name)) or self.has(lambda text: topic.search(fold(text)))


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
        if each.has(lambda text: phrases.demand_rank(text) > 1 or key_of(text, PRODUCTS.all_headings) == "demand")
        and each.numbers
        and (each.has_sides or own.isdisjoint(map(fold, each.texts)))
    )


def find_requirements(sheets: list[Sheet], products: Names, vocabulary: Vocabulary) -> Sheet | None:
    """None if some are named after products or sides. Ranges of the materials' own contents are no requirements."""
    if any(names_a_product(each.name, products) or phrases.side_of_title(each.name) for each in sheets):
        return None
    glances = (each for each in map(Glance, sheets) if each.has_sides and not _OF_THE_PAST.search(each.name))
    return _only(each for each in glances if each.names(vocabulary.properties) and not each.names(vocabulary.materials))


def find_optional(draft: Draft, sheets: list[Sheet]) -> dict[Layout, Sheet]:
    """Shares, stock and models, where the workbook has no sheet of them yet. Each must name a material."""
    materials = Names(row.text("material") for row in draft.rows(MATERIALS))
    properties = Names(draft.tables[MATERIALS].others, units=True)
    glances = [each for each in map(Glance, sheets) if each.names(materials) or _has_terms(each, materials)]
    glances = [each for each in glances if not _OF_THE_PAST.search(each.name)]
    tests: dict[Layout, Callable[[Glance], bool]] = {
        MODELS: lambda each: each.speaks(_OF_A_FIT) and _is_asked_for(draft, each, properties, materials),
        STOCK: lambda each: not each.names(properties) and _holds_stock(each),
        FRACTIONS: lambda each: not each.names(properties) and _holds_shares(each),
    }
    found = dict[Layout, Sheet]()
    declined = {STOCK: Guess.STOCK_SHEET, FRACTIONS: Guess.LIMITS}
    for layout in (each for each in tests if each not in draft.sheets and declined.get(each) not in draft.declined):
        if sheet := _only(each for each in glances if each.sheet not in found.values() and tests[layout](each)):
            found[layout] = sheet
            draft.guesses.add(Guess.BY_CONTENTS)
    return found


def _only(glances: Iterable[Glance]) -> Sheet | None:
    found = list(glances)
    return found[0].sheet if len(found) == 1 else None


def _has_terms(glance: Glance, materials: Names) -> bool:
    return glance.has(lambda text: any(map(materials.find, re.split(r" ?[-+*:()] ?", text))))


def _holds_stock(glance: Glance) -> bool:
    """Amounts under a name that says nothing of stock may be a recipe's."""
    has_amounts = glance.has(lambda text: key_of(text, STOCK.headings) == "available")
    is_stock = glance.has(phrases.stock_rank) or (has_amounts and _OF_STOCK.search(glance.name))
    return bool(is_stock) and not _OF_TRADE.search(glance.name)


def _holds_shares(glance: Glance) -> bool:
    """A min and a max may also be those of an order or a silo."""
    is_of_shares = _OF_LIMITS.search(glance.name) or glance.has(phrases.side_of_a_share)
    has_sides = glance.has_sides or phrases.side_of_title(glance.sheet.name)
    return bool(is_of_shares and has_sides) and not (glance.speaks(_OF_STOCK) or glance.speaks(_OF_TRADE))


def _is_asked_for(draft: Draft, glance: Glance, properties: Names, materials: Names) -> bool:
    """Whether it has a word that the limits or the objective name, and nothing else defines."""
    limits = [draft.sheets[REQUIREMENTS]] if REQUIREMENTS in draft.sheets else draft.spare
    texts = {text for sheet in limits if sheet is not glance.sheet for text in Glance(sheet).texts}
    asked = {
        fold(split_unit(phrases.split_side(text).rest)[0])
        for text in (*texts, *draft.spec.get("objective", {}).values())
        if not (key_of(text, REQUIREMENTS.all_headings) or properties.find_measured(text) or materials.find(text))
    }
    own = f" {' '.join(fold(text).replace(':', ' ') for text in (glance.name, *glance.texts))} "
    return any(f" {name} " in own for name in asked if name)
