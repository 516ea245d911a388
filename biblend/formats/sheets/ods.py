"""OpenDocument spreadsheets as sheets.

These are streamed here, as calamine gives an error cell the 0 or blank stored beside it, and expands repeated rows
before their number can be checked.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from xml.parsers import expat

from biblend.base.fields import show
from biblend.base.patterns import pattern
from biblend.formats.sheets.numerals import Percent, Quantity, parse_numeral, split_label
from biblend.formats.sheets.sheet import UNCALCULATED, Grid, Sheet, UnreadableSheet, check_extent, fill_down

_TABLE_START = pattern(rb"""<table:table\s[^>]*?table:name=(?:"([^"]*)"|'([^']*)')[^>]*(?<!/)>""")
# Such text says no more than the stored value, and is cut out as it would double the work.
_PLAIN_FIGURE = pattern(rb'(="float" office:value="[^<>]*>)<text:p>[-0-9.,]+</text:p>(?=</table:table-cell>)')
_TABLE_END = b"</table:table>"
_CELLS = ("table:table-cell", "table:covered-table-cell")
_REPEATS = "table:number-columns-repeated"
_ERROR = pattern(r"#\D.*|[^\W\d]+:\d{3}")  # in any language, as #WERT! or Fehler:502
_SPACES = {"text:s": " ", "text:tab": "\t", "text:line-break": "\n"}
_MOST_SPACES = 20


def open_ods(path: Path, parts: Mapping[str, bytes]) -> list[Sheet]:
    content, sheets = parts["content.xml"], []
    for start in _TABLE_START.finditer(content):
        name = (start[1] or start[2] or b"").decode(errors="replace")
        if "&" in name:
            from html import unescape

            name = unescape(name)
        sheets.append(Sheet(path, name, f"sheet {show(name)}", partial(_load, content, start.start())))
    return sheets


def _load(content: bytes, start: int, sheet: Sheet) -> Grid:
    reader, parser = _GridReader(), expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler = reader.characters
    try:
        table = content[start : content.index(_TABLE_END, start) + len(_TABLE_END)]
        parser.Parse(b"".join(_PLAIN_FIGURE.split(table)), True)
    except (expat.ExpatError, ValueError) as error:
        raise UnreadableSheet(f"the sheet is damaged: {error}") from None
    for row, column, rows in reader.merged:
        fill_down(reader.grid, row, column, row + rows - 1)
    return reader.grid


class _GridReader:
    """Empty rows and cells are only counted until a value follows them, as a sheet ends with a million of them."""

    def __init__(self) -> None:
        self.grid: Grid = []
        self.merged: list[tuple[int, int, int]] = []
        self._row = self._column = self._widest = self._aside = 0
        self._row_repeats = 1
        self._cells: list[object] = []
        self._attributes: dict[str, str] = {}
        self._paragraphs: list[str] = []
        self._in_paragraph = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if self._aside:
            self._aside += 1
        elif tag in _CELLS:
            self._attributes, self._paragraphs = attributes, []
        elif tag == "text:p":
            self._paragraphs.append("")
            self._in_paragraph = True
        elif tag == "table:table-row":
            self._row_repeats = int(attributes.get("table:number-rows-repeated", 1))
        elif tag == "office:annotation" or tag.startswith("draw:"):
            self._aside = 1  # a comment or a shape, whose text is no part of the cell
        elif tag in _SPACES:
            self.characters(_SPACES[tag] * min(int(attributes.get("text:c", 1)), _MOST_SPACES))

    def characters(self, text: str) -> None:
        if self._in_paragraph and not self._aside:
            self._paragraphs[-1] += text

    def end(self, tag: str) -> None:
        if self._aside:
            self._aside -= 1
        elif tag == "text:p":
            self._in_paragraph = False
        elif tag in _CELLS:
            self._end_cell(tag == _CELLS[1])
        elif tag == "table:table-row":
            if self._cells:
                check_extent(self._row + self._row_repeats, self._widest)
                self.grid += [[] for _ in range(self._row - len(self.grid))]
                self.grid += [self._cells.copy() for _ in range(self._row_repeats)]
            self._row, self._column, self._cells = self._row + self._row_repeats, 0, []

    def _end_cell(self, is_covered: bool) -> None:
        attributes = self._attributes
        repeats = int(attributes[_REPEATS]) if _REPEATS in attributes else 1
        value = "" if is_covered or not (attributes or self._paragraphs) else _value(attributes, self._paragraphs)
        if value != "":
            if self._column + repeats > self._widest:
                self._widest = self._column + repeats
                check_extent(self._row + 1, self._widest)
            if self._column > len(self._cells):
                self._cells += [""] * (self._column - len(self._cells))
            self._cells += [value] * repeats
            if "table:number-rows-spanned" in attributes:
                self.merged.append((self._row, self._column, int(attributes["table:number-rows-spanned"])))
        self._column += repeats


def _shows_hundredfold(text: str, value: float) -> bool:
    """LibreOffice saves a percent cell as a plain one if its format has a section for zero, and a % may be a label."""
    shown = parse_numeral(text.strip("() "))
    return shown is not None and abs(abs(shown.value) - abs(value)) < abs(100 * abs(shown.value) - abs(value))


def _with_label(text: str, value: float) -> float:
    """A format may show kilograms as tonnes, and then its label is not the stored number's."""
    figure, label = split_label(text)
    if not (label and (shown := parse_numeral(figure))):
        return value
    readings = (shown.value, 1000 * shown.value) if shown.ambiguous else (shown.value,)
    return Quantity.of(value, label) if any(abs(abs(each) - abs(value)) <= 0.5 for each in readings) else value


def _value(attributes: dict[str, str], paragraphs: list[str]) -> object:
    kind = attributes.get("office:value-type")
    if not paragraphs and kind == "float" == attributes.get("calcext:value-type", "float"):
        return float(attributes.get("office:value", ""))
    text = "\n".join(paragraphs)
    if kind == "string" and text:  # an error's too
        return text
    may_be_error = text[:1] == "#" or (text[-4:-3] == ":" and not text[0].isdecimal())
    if attributes.get("calcext:value-type") == "error" or (may_be_error and _ERROR.fullmatch(text)):
        return text or "#N/A"
    if kind in ("float", "currency", "percentage"):
        value = float(attributes.get("office:value", text))
        if kind == "percentage" or ("%" in text and _shows_hundredfold(text, value)):
            return Percent(value)
        return value if not text or (text[0].isdigit() and text[-1].isdigit()) else _with_label(text, value)
    if kind == "boolean":
        return attributes.get("office:boolean-value") == "true"
    if kind in ("date", "time"):
        return attributes.get(f"office:{kind}-value", text)
    if kind is None and "table:formula" in attributes and not paragraphs:
        return UNCALCULATED
    return text or attributes.get("office:string-value", "")
