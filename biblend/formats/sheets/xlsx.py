"""Excel workbooks as sheets.

calamine reads the values. It shows an error such as #N/A as a blank, knows no percent format, and allocates the whole
rectangle around the values, so each sheet's XML is scanned for those three things first.
"""

from __future__ import annotations

import io
import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from xml.parsers import expat

from python_calamine import CalamineError, CalamineWorkbook

from biblend.base import limits
from biblend.base.fields import show
from biblend.base.patterns import pattern
from biblend.base.text import file_error
from biblend.formats.sheets.numerals import Percent
from biblend.formats.sheets.sheet import (
    UNCALCULATED,
    Grid,
    Sheet,
    UnreadableSheet,
    check_extent,
    column_letters,
    fill_down,
)

_FILLED_CELL = pattern(rb'<c r="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>(?!</c>)')
_WHOLE_CELL = pattern(rb'<c r="([A-Z]{1,3})(\d{1,9})"([^>]*)(?<!/)>(.*?)</c>', re.DOTALL)
_FORMULA = pattern(rb"<f[\s/>]")
_VALUE = pattern(rb"<v\b[^>]*>([^<]+)</v>")
_LABELS = pattern(r'"[^"]*"|[\\_*].|\[[^]]*\]')  # in a number's format, where a % does not scale
_BUILT_IN_PERCENT_FORMATS = {"9", "10"}


def open_xlsx(path: Path, data: bytes, parts: Mapping[str, bytes]) -> list[Sheet]:
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        index = _attributes(parts["xl/workbook.xml"])
        links = _attributes(parts["xl/_rels/workbook.xml.rels"])["Relationships", "Relationship"]
        targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
        contents = {
            entry["name"]: parts.get(posixpath.normpath(targets[link]).lstrip("/").lower(), b"")
            for entry in index["sheets", "sheet"]
            for attribute, link in entry.items()
            if attribute.endswith(":id")
        }
        percent_styles = _percent_styles(parts.get("xl/styles.xml", b"<none/>"))
    except (CalamineError, expat.ExpatError, KeyError) as error:
        raise file_error(path, f"the workbook is damaged: {error}") from None
    # Programs that write formulas without calculating them store 0, and ask for this.
    zeros_are_stale = any(entry.get("fullCalcOnLoad") in ("1", "true") for entry in index["workbook", "calcPr"])

    def load(xml: bytes, sheet: Sheet) -> Grid:
        xml = _regular(xml)
        cells = _FILLED_CELL.findall(xml)
        if not cells:
            return []
        check_extent(max(map(int, {row for _, row in cells})), 1 + max(map(_column, {column for column, _ in cells})))
        try:
            values = book.get_sheet_by_name(sheet.name)
        except CalamineError as error:
            raise UnreadableSheet(f"the sheet is damaged: {error}") from None
        grid: Grid = values.to_python(skip_empty_area=False)  # type: ignore[assignment]
        for row, column, mark in _marked_cells(xml, percent_styles, zeros_are_stale):
            grid += [[] for _ in range(row + 1 - len(grid))]
            grid[row] += [""] * (column + 1 - len(grid[row]))
            value = grid[row][column]
            grid[row][column] = mark or (Percent(value) if isinstance(value, float) else value)
        for (row, column), (last_row, _) in values.merged_cell_ranges or ():
            fill_down(grid, row, column, last_row)
        return grid

    return [Sheet(path, name, f"sheet {show(name)}", partial(load, xml)) for name, xml in contents.items()]


def _attributes(xml: bytes) -> Mapping[tuple[str, str], list[dict[str, str]]]:
    """Of each element, by its parent's name and its own. Importing ElementTree takes as long as a small workbook."""
    found, names, parser = defaultdict(list), [""], expat.ParserCreate()

    def start(tag: str, attributes: dict[str, str]) -> None:
        names.append(tag.rpartition(":")[2])
        found[names[-2], names[-1]].append(attributes)

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: names.pop()
    parser.Parse(xml, True)
    return found


def _percent_styles(xml: bytes) -> set[bytes]:
    styles = _attributes(xml)
    formats = _BUILT_IN_PERCENT_FORMATS | {
        entry.get("numFmtId", "")
        for entry in styles["numFmts", "numFmt"]
        if _scales_by_100(entry.get("formatCode", ""))
    }
    cell_styles = styles["cellXfs", "xf"]
    return {b"%d" % number for number, style in enumerate(cell_styles) if style.get("numFmtId") in formats}


def _scales_by_100(code: str) -> bool:
    """The first section of a format is for positive numbers, unless the sections have conditions."""
    signs = _LABELS.sub("", code)
    return "%" in (signs if re.search(r"\[[<>=]", code) else signs.partition(";")[0])


def _regular(xml: bytes) -> bytes:
    """The XML as Excel writes it: no prefixes, double quotes, and each cell's address as its first attribute."""
    if xml.count(b"</c>") > limits.SHEET_CELLS:
        raise UnreadableSheet(f"it is past the limit of {limits.SHEET_CELLS} cells")
    if b"<sheetData" in xml and not re.search(rb'<c(?! r="[A-Z])[\s/>]', xml):
        return xml
    row, column = 0, 0

    def address(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        attributes = tag[2].replace(b"'", b'"')
        given = re.search(rb'\br="([A-Z]{0,3})(\d{1,9})"', attributes, re.IGNORECASE)
        if tag[1] == b"row":
            row, column = int(given[2]) if given else row + 1, 0
            return tag[0]
        column = _column(given[1].upper()) + 1 if given else column + 1
        return b'<c r="%s%d"%s>' % (column_letters(column - 1).encode(), int(given[2]) if given else row, attributes)

    return re.sub(rb"<(row|c)\b([^>]*)>", address, re.sub(rb"(</?)\w+:", rb"\1", xml))


def _marked_cells(xml: bytes, percent_styles: set[bytes], zeros_are_stale: bool) -> Iterator[tuple[int, int, str]]:
    """Row, column and the text to put there, which is empty for a percent cell."""
    if not (percent_styles or b't="e"' in xml or _FORMULA.search(xml)):
        return
    for letters, number, attributes, content in _WHOLE_CELL.findall(xml):
        mark = None
        if b't="e"' in attributes or _FORMULA.search(content):
            value = found[1] if (found := _VALUE.search(content)) else b""
            if b't="e"' in attributes:
                mark = value.decode(errors="replace") or "#N/A"
            elif (not value and b't="str"' not in attributes) or (value == b"0" and zeros_are_stale):
                mark = UNCALCULATED
        if mark is None and attributes.partition(b' s="')[2].partition(b'"')[0] in percent_styles:
            mark = ""
        if mark is not None and content:
            yield int(number) - 1, _column(letters), mark


def _column(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters))) - 1
