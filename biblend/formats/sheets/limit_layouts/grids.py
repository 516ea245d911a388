"""Limits that are kept as a grid, brought into one row for each product and subject.

Each number has labels above it and to its left. Between them they say the side, the subject and the product, which
may be left out for all products. The corner and the titles may give the side and the unit of all.
"""

from __future__ import annotations

from collections.abc import Iterator

from biblend.base.fields import show
from biblend.formats.sheets import phrases, units
from biblend.formats.sheets.heading_units import units_in_title
from biblend.formats.sheets.headings import MOST_TITLE_ROWS, is_remark
from biblend.formats.sheets.layout import FRACTIONS, SIDES, Layout
from biblend.formats.sheets.limit_layouts.labels import (
    BOTH,
    NO_LIMIT,
    ON_PLAIN_CAPS,
    ON_TARGETS,
    Label,
    Labels,
    joined,
    may_state_a_limit,
    side_of_word,
    sides_in_cell,
    written_sides,
)
from biblend.formats.sheets.limit_layouts.titles import ALL, names_more, product_of_titles, unit_of_title
from biblend.formats.sheets.names import Names, fold, is_unit_heading
from biblend.formats.sheets.sheet import NO_VALUE, Sheet
from biblend.formats.sheets.summaries import is_summary, without_total
from biblend.formats.sheets.views import Place, Source, View


class LimitGrid:
    def __init__(self, sheet: Sheet, layout: Layout, products: Names, subjects: Names) -> None:
        self._sheet, self._layout, self._products, self._subjects = sheet, layout, products, subjects
        labels = Labels(sheet, layout, products, subjects)
        self._read, self._is_known, self._sides = labels.read, labels.is_known, labels.sides
        self._resembles_a_name = labels.resembles_a_name
        self._heading_units: dict[Place, str] = {}
        self._section_units: dict[int, str] = {}
        self._width = sheet.width
        self._whole, self._unit_columns, self._may_be_least = Label(), list[int](), False
        self.remarks: list[str] = []

    def as_rows(self) -> View | None:
        """None if no row looks like the grid's headings."""
        sheet = self._sheet
        filled = [row for row, cells in enumerate(sheet.grid) if any(cell != "" for cell in cells)]
        first = min((column for row in filled for column in self._filled(row)[:1]), default=0)
        top = next((row for row in filled[:MOST_TITLE_ROWS] if self._heads(row, first)), None)
        if top is None:
            return None
        unit_rows = [row for row in filled if row >= top - 1 and self._holds_units(row, first)]
        if len({tuple(sheet.texts(row)) for row in unit_rows}) > 1:
            raise sheet.error("this is a second row of units; give them in a column instead", unit_rows[1])
        filled = [row for row in filled if row not in unit_rows]
        headings, body = [top], [row for row in filled if row > top]
        while body and len(headings) < 3 and self._goes_on_heading(body[0], top, first):
            headings.append(body.pop(0))
        has_names = any(self._read((row, c)).name for row in headings for c in self._filled(row) if c > first)
        if not has_names and top - 1 in filled and self._filled(top - 1)[-1] > first:
            headings.insert(0, top - 1)  # names that are not known, which is reported later
        labels = [column for column in range(first, self._width) if self._holds_labels(column, first, headings, body)]
        if not labels:
            return None
        self._unit_columns = [c for c in range(self._width) if any(is_unit_heading(sheet.text(r, c)) for r in headings)]
        figures = [column for column in range(first, self._width) if column not in labels]
        titles = [text for row in filled if row < headings[0] for text in sheet.texts(row)]
        if top - 1 in unit_rows and self._filled(top - 1) == figures[:1]:  # merged over all of them
            titles.append(sheet.text(top - 1, figures[0]))
        corner = [text for row in headings for column in labels if (text := sheet.text(row, column))]
        titles = list(filter(None, titles))
        self._refuse_limits_in([row for row in filled if row <= headings[-1]])
        footnotes = list[str]()
        while body and len(own := self._filled(body[-1])) == 1 and own[0] in labels:
            footnotes.append(sheet.text(body.pop(), own[0]))
        self._read_whole(corner, titles[::-1], [text for text in footnotes if not self._is_known(text)])
        columns = dict(self._column_labels(headings, unit_rows, figures))
        entries = self._merged(dict(self._row_labels(top, body, labels, list(columns))), columns)
        if all(product == "" for product, _ in entries):
            self._refuse_stray_products(filled)
            product, remark = product_of_titles(sheet, [*titles, *filter(names_more, corner)], self._products)
            self.remarks += [remark] * bool(remark)
            entries = {key: [product, *entry[1:]] for key, entry in entries.items()}
        header = ["product", self._layout.required[1], *(title for side in self._sides for title in (side, "unit"))]
        return View(sheet, [header, *entries.values()], self._heading_units)

    def _refuse_limits_in(self, rows: list[int]) -> None:
        """Of the titles and headings. A cell such as "max" makes a row of limits look like one of those."""
        sheet = self._sheet
        for row in rows:
            named = [at for at in self._filled(row) if self._subjects.find_measured(sheet.text(row, at))]
            for column in (at for at in self._filled(row) if named and at > named[0]):
                text = sheet.text(row, column)
                if (sheet.holds_value(row, column) or sides_in_cell(text)) and not self._is_known(text):
                    complaint = f"{show(text)} stands under no heading that says min or max"
                    raise sheet.error(complaint, row, column)

    def _read_whole(self, corner: list[str], titles: list[str], footnotes: list[str]) -> None:
        texts = [*corner, *titles, *footnotes, self._sheet.name]
        side, where = next(((side, text) for text in texts if (side := phrases.side_of_title(text))), ("", ""))
        self._may_be_least = any(phrases.split_side(text).side == "min" for text in texts)
        if side and where in (*titles, *footnotes):
            self.remarks.append(f"figures with no side were taken for the {side}, from {show(where)}")
        in_corner = (phrases.share_unit(text) or unit_of_title(text, self._subjects) for text in corner)
        unit = next(filter(None, in_corner), "")
        for text in (text for text in (*corner, *titles, *footnotes, self._sheet.name) if text[:1] != "#"):
            if not unit and (unit := unit_of_title(text, self._subjects)):
                self.remarks.append(f"the unit {show(unit)} in {show(text)} was taken for the limits that have none")
            self._doubt_title(text, unit)
        self._whole = Label(side=side, unit=units.BroadUnit(unit))

    def _doubt_title(self, title: str, taken: str) -> None:
        """Name what it says beside the unit that is `taken`."""
        for unit in units_in_title(title):
            if not (units.currency_within(unit) or units.are_alike(unit, taken)):
                cause = ", as a limit is no amount" * (units.kind(unit) == "mass")
                self.remarks.append(f"the unit {show(unit)} in {show(title)} is NOT used{cause}")
        if may_state_a_limit(title, ""):
            self.remarks.append(f"NOT used: {show(title)}; if it is a limit, give it a row")

    def _holds_labels(self, column: int, first: int, headings: list[int], body: list[int]) -> bool:
        sheet = self._sheet
        texts = {sheet.text(row, column) for row in body} - set(NO_VALUE)
        has_words = bool(texts) and not any(sheet.holds_number(row, column) for row in body)
        if any(self._tells(row, column, first) or self._read((row, column)).side for row in headings):
            return has_words and any(map(self._is_known, texts))  # as below "Max %" in the corner
        if column == first or not has_words or any(map(self._is_known, texts)):
            return column == first or has_words
        if any(map(sides_in_cell, texts)) or any(sheet.unit_in(row, column) for row in body):
            title = " ".join(filter(None, (sheet.text(row, column) for row in headings)))
            if not title or self._resembles_a_name(title):
                return False
            self.remarks.append(f"not used: the column {show(title)}")
        return True

    def _holds_units(self, row: int, first: int) -> bool:
        sheet, filled = self._sheet, self._filled(row)
        if self._heads(row, first) or any(sheet.holds_value(row, column) for column in filled):
            return False
        if any(is_unit_heading(sheet.text(row, column)) for column in filled[:1]):
            return any(units.is_unit(text) for text in sheet.texts(row))
        return all(column > first and units.is_unit(sheet.text(row, column).strip("()[]")) for column in filled)

    def _refuse_stray_products(self, rows: list[int]) -> None:
        """The limits would hold for all products, which is hardly meant."""
        for row, column in ((each, at) for each in rows for at in self._filled(each)):
            text = self._sheet.text(row, column)
            is_product = self._products.find(text) and not self._subjects.find(text)
            if is_product and not self._sheet.holds_number(row, column) and len(self._products.names) > 1:
                complaint = f'which limits are those of {show(text)}? Name it in a column headed "product"'
                raise self._sheet.error(complaint, row, column)

    def _filled(self, row: int) -> list[int]:
        return [column for column, cell in enumerate(self._sheet.grid[row]) if cell != ""]

    def _tells(self, row: int, column: int, first: int) -> bool:
        label = self._read((row, column))
        is_name = bool(label.name) and self._is_known(label.name)
        return column > first and (is_name or bool(label.side and not sides_in_cell(self._sheet.text(row, column))))

    def _heads(self, row: int, first: int) -> bool:
        return any(self._tells(row, column, first) for column in self._filled(row))

    def _goes_on_heading(self, row: int, top: int, first: int) -> bool:
        sheet, corner = self._sheet, self._sheet.text(row, first)
        has_values = any(sheet.holds_value(row, at) or sides_in_cell(sheet.text(row, at)) for at in self._filled(row))
        is_own = corner in ("", sheet.text(top, first)) or not self._is_known(self._read((row, first)).name)
        return is_own and not has_values and any(column > first for column in self._filled(row))

    def _column_labels(
        self, headings: list[int], unit_rows: list[int], columns: list[int]
    ) -> Iterator[tuple[int, Label]]:
        """A heading holds for the columns to its right, as far as the row below it has headings of its own."""
        sheet, carried, last = self._sheet, dict.fromkeys(headings, Label()), Label()
        for column in columns:
            texts = [sheet.text(row, column) for row in headings]
            for number, row in enumerate(headings):
                if texts[number] or not any(texts[number + 1 :]):
                    carried[row] = self._read((row, column))
            own = (sheet.text(row, column).strip("()[]") for row in unit_rows)
            label = joined([*carried.values(), *(Label(unit=text) for text in own if text not in NO_VALUE)])
            label = last = label._replace(unit=label.unit or (last.unit if last.name == label.name else ""))
            if self._is_known(label.name) or not is_remark(label.name):
                yield from ((column, each) for each in self._unless_left_out(label))

    def _unless_left_out(self, label: Label) -> Iterator[Label]:
        if label.side == NO_LIMIT:
            self.remarks.append(ON_TARGETS)
        elif (
            is_summary(label.name) and not self._is_known(label.name) and not self._is_known(without_total(label.name))
        ):
            self.remarks.append(f"left out as a summary: {show(label.name)}")
        else:
            yield label

    def _row_labels(
        self, top: int, body: list[int], before: list[int], columns: list[int]
    ) -> Iterator[tuple[int, Label]]:
        """A name holds for the rows below it that say only a side, and so does a title on a row of its own."""
        sheet = self._sheet
        before = [column for column in before if column not in self._unit_columns] or before
        named = max(before, key=lambda c: sum(self._is_known(self._read((row, c)).name) for row in body))
        last, section = Label(), Label()
        for row in body:
            if sheet.grid[row] == sheet.grid[top]:
                continue
            others = [self._read((row, column))._replace(name="") for column in before if column != named]
            unit = self._unit_beside(row, 0) if len(self._unit_columns) == 1 else ""
            label = joined([Label(unit=unit), self._read((row, named)), *others])
            own, is_header = self._filled(row), sheet.texts(row)[named + 1 :] == sheet.texts(top)[named + 1 :]
            if (len(own) == 1 or is_header) and own[0] <= named and not self._is_known(label.name):
                section = self._section(section, row, own[0])
                continue
            if label.side and not label.name:
                label = label._replace(name=last.name, place=last.place, unit=label.unit or last.unit)
            last = label = label._replace(side=label.side or section.side)
            self._section_units[row] = section.unit
            is_remarks = is_remark(label.name) and not self._is_known(label.name)
            if any(sheet.text(row, column) not in NO_VALUE for column in columns):
                if is_remarks and not any(sheet.holds_number(row, column) for column in columns):
                    continue
                yield from ((row, each) for each in self._unless_left_out(label))

    def _section(self, above: Label, row: int, column: int) -> Label:
        """A min or max holds until another side is named, and all else until the next title."""
        text = self._sheet.text(row, column)
        sides, unit = side_of_word(text), unit_of_title(text, self._subjects)
        # "Targets" and "Low" set a side only among sections that do, and not against the whole grid's.
        if (sides == [NO_LIMIT] and not above.side) or (fold(text) in ("low", "high") and self._whole.side):
            sides = []
        side, carried = BOTH if len(sides) > 1 else "".join(sides), above.side if above.side in SIDES else ""
        if not side and phrases.split_side(text).side and (carried or self._whole.side):
            raise self._sheet.error(
                f'does {show(text)} set the side below it? If so, write "min" or "max"', row, column
            )
        if not side and (held := carried or self._whole.side):
            self.remarks.append(f"figures with no side were taken for the {held} below {show(text)} too")
        if unit:
            self.remarks.append(f"the unit {show(unit)} in {show(text)} was taken for the limits below it")
        self._doubt_title(text, unit)
        return Label(side=side or carried, unit=unit if units.is_per_mass_but_no_price(unit) else str(unit))

    def _merged(self, rows: dict[int, Label], columns: dict[int, Label]) -> dict[tuple[str, str], list[Source]]:
        sheet, entries = self._sheet, dict[tuple[str, str], list[Source]]()
        across, down = ([label.name for label in labels.values() if label.name] for labels in (columns, rows))
        products_across = self._evidence(across, down) >= self._evidence(down, across)
        has_sides = any(label.side for label in (*rows.values(), *columns.values()))
        for row, left in rows.items():
            for column, above in columns.items():
                if sheet.text(row, column) in NO_VALUE:
                    continue
                product, subject = (above, left) if products_across else (left, above)
                figures = self._figures((row, column), {above.side, left.side} - {""}, has_sides)
                if not subject.name or (not product.name and (across if products_across else down)):
                    missing = "product" if subject.name else self._layout.required[1]
                    raise sheet.error(f"no {missing} is named for {show(sheet.text(row, column))}", row, column)
                names: list[Source] = [(product.place, product.name or ALL), (subject.place, subject.name)]
                entry = entries.setdefault((product.name, subject.name), names + ["", ""] * len(self._sides))
                for side, source in figures.items():
                    if entry[at := 2 + 2 * list(self._sides).index(side)] != "":
                        raise sheet.error(f"the {side} of {show(subject.name)} is given twice", row, column)
                    entry[at : at + 2] = source, self._unit_beside(row, column) or subject.unit
                self._heading_units[row, column] = self._section_units[row] or product.unit or self._whole.unit
        return entries

    def _figures(self, place: Place, sides: set[str], has_sides: bool) -> dict[str, Source]:
        """By side. `sides` are those of its labels, and `has_sides` is whether any label has one."""
        text = self._sheet.text(*place)
        if (written := written_sides(self._sheet, place)) and sides in (set(), set(written)):
            return {side: (place, figure) for side, figure in written.items()}
        if sides == {BOTH}:
            return dict.fromkeys(SIDES, place)
        if not (sides or self._whole.side or has_sides or self._may_be_least) and self._layout is FRACTIONS:
            self.remarks.append(ON_PLAIN_CAPS)
            return {"max": place}
        if len(sides := sides or {self._whole.side} - {""}) != 1:
            raise self._sheet.error(f"is {show(text)} a min or a max? Head it so", *place)
        return {min(sides): place}

    def _unit_beside(self, row: int, column: int) -> str:
        at = next((at for at in self._unit_columns if at > column or len(self._unit_columns) == 1), None)
        return "" if at is None or self._sheet.text(row, at) in NO_VALUE else self._sheet.text(row, at)

    def _evidence(self, products: list[str], subjects: list[str]) -> int:
        return sum(bool(self._products.find(name)) for name in set(products)) + sum(
            bool(self._subjects.find_measured(name)) for name in set(subjects)
        )
