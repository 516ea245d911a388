"""Plain headings for a table of materials, products or stock whose own are in other words or places."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import takewhile

from biblend.base.fields import show
from biblend.base.figures import listed
from biblend.base.patterns import pattern
from biblend.formats.sheets import phrases, units
from biblend.formats.sheets.codes import names_codes
from biblend.formats.sheets.draft import Draft, Guess
from biblend.formats.sheets.headings import MOST_TITLE_ROWS, Headings, find_header, is_remark, key_of
from biblend.formats.sheets.layout import MATERIALS, PRODUCTS, SIDES, Layout
from biblend.formats.sheets.names import fold, split_unit
from biblend.formats.sheets.numerals import Percent
from biblend.formats.sheets.sheet import Sheet
from biblend.formats.sheets.views import Source, View, transposed

_NO_NAMES = pattern(
    r"\b(supplier|vendor|maker|manufacturer|origin|country|source|site|location|notes?|comments?|remarks?)\b"
)
_PACK = "(pack|package|bag|sack|drum|case)"
_PACK_PRICE = pattern(rf"^{_PACK} (price|cost)|(price|cost) ?(per |/ ?){_PACK}\b")
_PACK_SIZE = pattern(rf"\b{_PACK}\b")


class Reheading:
    """`sheet` is a copy with those headings that could be told, and each guess is noted."""

    def __init__(self, draft: Draft, layout: Layout, headings: Headings) -> None:
        self._draft, self._layout, self._headings = draft, layout, headings
        self.sheet, self.required = draft.sheets[layout], layout.required
        name, figure = layout.required
        if layout is PRODUCTS:
            self._join_banners(find_header(self.sheet, {name: headings[name]}, (name,))[0])
        if layout is PRODUCTS and figure in self._missing:
            for key in layout.later_headings:
                if key not in find_header(self.sheet, headings, (name, key))[1]:
                    self.required = name, key
        if self._missing:
            self._turn_upright()
        self._join_heading_rows()
        if self.required[1] in self._missing:
            self._find_figures()
        if layout is MATERIALS and Guess.LIMITS not in draft.declined and "cost" not in self._missing:
            self._find_stock_and_caps()
        if layout is MATERIALS and "cost" in self._missing and "objective" in draft.spec:
            self.required = (name,)
        header = self._header if len(self._missing) < len(self.required) else _first_header(self.sheet)
        if header is None:
            return
        if "cost" in self._missing and len(prices := list(filter(phrases.price_rank, self.sheet.texts(header)))) > 1:
            raise self.sheet.error(f'which of {listed("column", prices)} is the cost? Head it "cost"', header)
        if self._missing == [name] and (column := self._name_column(header)) is not None:
            self._rename(header, column, name, "", f"{name}'s name")

    @property
    def _header(self) -> int:
        return find_header(self.sheet, self._headings, self.required)[0]

    @property
    def _missing(self) -> list[str]:
        return find_header(self.sheet, self._headings, self.required)[1]

    def _rename(self, row: int, column: int, key: str, unit: str, meaning: str) -> None:
        if title := self.sheet.text(row, column):
            self._draft.note(self.sheet, f"the column {show(title)} was taken for the {meaning}")
        self.sheet = self.sheet.with_text(row, column, f"{key} ({unit})" if unit else key)

    def _turn_upright(self) -> None:
        """Its headings may run down a column, which shows in the numbers beside them."""
        figure = self.required[1]
        if figure not in self._missing and not _numbers_in(self.sheet, self._header):
            return
        turned = transposed(self.sheet)
        is_plain = figure not in find_header(turned, self._headings, self.required)[1]
        if is_plain or (self._figures_in(turned) and not self._figures_in(self.sheet)):
            self.sheet = turned

    def _join_banners(self, header: int) -> None:
        """As "Protein" above "Min" and "Max". A text in the first column is a title."""
        sheet, banner = self.sheet, ""
        for column in range(1, len(sheet.texts(header)) if header else 0):
            above, title = sheet.text(header - 1, column), sheet.text(header, column)
            banner = (above or banner) if key_of(title, SIDES) else ""
            if banner and not units.is_unit(banner.strip("()[]")):
                side, unit = split_unit(title)
                joined = f"{side} {banner}" + f" ({unit})" * bool(unit)
                self.sheet = self.sheet.with_text(header, column, joined).with_text(header - 1, column, "")

    def _join_heading_rows(self) -> None:
        """As "Min" and "Max" below "Inclusion (%)", or the heading of one column a row below the others."""
        sheet, top = self.sheet, self._header
        if self.required[1] in self._missing or top + 1 >= len(sheet.grid) or _numbers_in(sheet, top + 1):
            return
        titles, banner = [sheet.text(top, column) for column in range(len(sheet.grid[top + 1]))], ""
        pairs = list(zip(titles, sheet.texts(top + 1), strict=True))
        if not any(
            below and not title and sheet.has_values_below(top + 1, at) for at, (title, below) in enumerate(pairs)
        ):
            return
        for column, (title, below) in enumerate(pairs):
            banner = title or banner
            if below and not units.is_unit(below.strip("()[]")):
                joined = f"{below} {banner}" if key_of(below, SIDES) else title or below
                self.sheet = self.sheet.with_text(top, column, joined).with_text(top + 1, column, "")

    def _figures_in(self, sheet: Sheet) -> tuple[int, int] | None:
        """The heading of the prices, the demands or the stock, where none is a plain one."""
        rank = {"cost": phrases.price_rank, "demand": phrases.demand_rank}.get(self.required[1], phrases.stock_rank)
        header, missing = find_header(sheet, self._headings, self.required[:1])
        for row in range(min(len(sheet.grid), MOST_TITLE_ROWS)) if missing else (header,):
            is_words = sum(map(bool, sheet.texts(row))) > max(2 * _numbers_in(sheet, row), 1)
            column = self._best(sheet, row, rank) if is_words else None
            if column is not None and sheet.has_values_below(row, column):
                return row, column
        return None

    def _best(self, sheet: Sheet, row: int, rank: Callable[[str], int]) -> int | None:
        """The column whose heading alone ranks highest."""
        ranks = [0 if is_remark(title) or key_of(title, self._headings) else rank(title) for title in sheet.texts(row)]
        return ranks.index(max(ranks)) if any(ranks) and ranks.count(max(ranks)) == 1 else None

    def _find_figures(self) -> None:
        if place := self._figures_in(self.sheet):
            key, title = self.required[1], self.sheet.text(*place)
            unit = phrases.price_unit(title) if key == "cost" else phrases.amount_unit(title)
            self._rename(*place, key, unit, "stock" if key == "available" else key)
            if key == "cost" and _PACK_PRICE.search(fold(title)) and not units.mass(units.price(unit).per):
                self._price_by_the_pack(*place, units.currency_within(title))

    def _price_by_the_pack(self, header: int, cost: int, currency: str) -> None:
        """A column such as "Pack size (kg)" then says what each price is for."""
        sheet, titles = self.sheet, self.sheet.texts(header)
        of_packs = (at for at, title in enumerate(titles) if at != cost and _PACK_SIZE.search(fold(title)))
        if len(sizes := [at for at in of_packs if units.mass_within(titles[at])]) != 1:
            return
        column, unit, width = sizes[0], units.mass_within(titles[sizes[0]]), sheet.width
        rows: list[list[Source]] = [[(row, at) for at in range(width)] for row in range(len(sheet.grid))]
        for row in range(header + 1, len(rows)):
            if sheet.holds_number(row, column):
                rows[row][column] = (row, column), f"{units.spell_count(sheet.number(row, column) or 0.0)} {unit}"
        rows[header][column] = (header, column), "cost unit"
        rows[header][cost] = (header, cost), f"cost ({currency})" if currency else "cost"
        self._draft.note(sheet, f"each price was taken to be for the amount in the column {show(titles[column])}")
        self.sheet = View(sheet, rows)

    def _find_stock_and_caps(self) -> None:
        """Without a unit of a share, "Max level" may be that of a silo."""
        sheet, header = self.sheet, self._header
        keys = {key_of(title, self._headings) for title in sheet.texts(header)}
        if "available" not in keys and (column := self._best(sheet, header, phrases.stock_rank)) is not None:
            self._rename(header, column, "available", phrases.amount_unit(sheet.text(header, column)), "stock")
        in_percent_cells = _in_percent_cells(sheet, header)
        for side in (side for side in SIDES if side not in keys):
            if (column := self._best(sheet, header, partial(_limits_a_share, side, in_percent_cells))) is not None:
                self._rename(header, column, side, phrases.share_unit(sheet.text(header, column)), f"{side} share")
        if self.sheet is not sheet:
            self._draft.guesses.add(Guess.LIMITS)

    def _name_column(self, header: int) -> int | None:
        """Of the columns that are mostly text, that with the most different entries; then, that which others name."""
        sheet, ranks = self.sheet, {}
        others = (other for layout, other in self._draft.sheets.items() if layout is not self._layout)
        named = {fold(cell) for other in others for cells in other.grid for cell in cells if isinstance(cell, str)}
        rows = range(header + 1, len(sheet.grid))
        for column in range(sheet.width):
            title = sheet.text(header, column)
            texts = {sheet.text(row, column) for row in rows if not sheet.holds_value(row, column)} - {""}
            is_text = texts and 2 * len(texts) >= sum(bool(sheet.text(row, column)) for row in rows)
            if is_text and not (key_of(title, self._headings) or title.startswith("#")):
                is_likely = not _NO_NAMES.search(fold(title)), not names_codes(title)
                hits = len(named.intersection(map(fold, texts)))
                ranks[column] = len(texts), hits, is_likely, sum(map(len, texts))
        return max(ranks, key=ranks.__getitem__, default=None)


def _first_header(sheet: Sheet) -> int | None:
    """Where no heading is known: the fullest row of words before any numbers."""
    rows = takewhile(lambda row: not _numbers_in(sheet, row), range(min(len(sheet.grid), MOST_TITLE_ROWS)))
    return max(rows, key=lambda row: (sum(map(bool, sheet.texts(row))), -row), default=None)


def _numbers_in(sheet: Sheet, row: int) -> int:
    return sum(sheet.holds_value(row, column) for column in range(len(sheet.texts(row))))


def _limits_a_share(side: str, in_percent_cells: set[str], title: str) -> int:
    return int(phrases.side_of_a_share(f"{title} (%)" if title in in_percent_cells else title) == side)


def _in_percent_cells(sheet: Sheet, header: int) -> set[str]:
    """Headings such as "Max addition" whose unit shows only in their cells."""
    rows = range(header + 1, min(len(sheet.grid), header + MOST_TITLE_ROWS))
    return {
        title
        for at, title in enumerate(sheet.texts(header))
        if "%" not in title and phrases.limits_an_inclusion(title)
        if any(isinstance(sheet.cell(row, at), Percent) or sheet.text(row, at).endswith("%") for row in rows)
    }
