"""Excel workbooks as sheets.

calamine reads the values. It shows an error such as #N/A as a blank, knows no number's format, and allocates the whole
rectangle around the values, so each sheet's XML is scanned for those three things first.
"""

from __future__ import annotations

import io
import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import lru_cache, partial
from itertools import takewhile
from pathlib import Path
from xml.parsers import expat

from python_calamine import CalamineError, CalamineWorkbook

from biblend.base import limits
from biblend.base.fields import show
from biblend.base.patterns import pattern
from biblend.base.text import file_error
from biblend.formats.sheets.numerals import Percent, Quantity, is_label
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
_FORMAT_PART = pattern(r'"([^"]*)"|\\(.)|\[\$([^]-]*)[^]]*\]|\[[^]]*\]|[_*].|([$€£ ])|.')  # its text is in a group
_BUILT_IN_PERCENT_FORMATS = ("9", "10")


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
        styles = _telling_styles(parts.get("xl/styles.xml", b"<none/>"))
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
        for row, column, unit in _styled_cells(xml, styles):
            if row < len(grid) and column < len(grid[row]) and isinstance(value := grid[row][column], float):
                grid[row][column] = Quantity.of(value, unit) if unit else Percent(value)
        for row, column, text in _faulty_cells(xml, zeros_are_stale):
            grid += [[] for _ in range(row + 1 - len(grid))]
            grid[row] += [""] * (column + 1 - len(grid[row]))
            grid[row][column] = text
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


def _telling_styles(xml: bytes) -> dict[bytes, str]:
    """By number, the unit that a style shows beside a figure. It is empty for a percent cell."""
    if xml.count(b"numFmtId") == xml.count(b'numFmtId="0"'):
        return {}
    styles, formats = _attributes(xml), dict.fromkeys(_BUILT_IN_PERCENT_FORMATS, "")
    for entry in styles["numFmts", "numFmt"]:
        code = entry.get("formatCode", "")
        if (is_percent := _scales_by_100(code)) or _label(code):
            formats[entry.get("numFmtId", "")] = "" if is_percent else _label(code)
    used = (style.get("numFmtId", "") for style in styles["cellXfs", "xf"])
    return {b"%d" % number: formats[each] for number, each in enumerate(used) if each in formats}


def _label(code: str) -> str:
    """As "kg" in #,##0 "kg". A comma after the digits shows thousands, so the label is not the stored number's."""
    if re.search(r"\[[<>=]", code) or re.search("[0#?],+(?![0#?,])", _LABELS.sub(" ", code)):
        return ""
    parts = takewhile(lambda found: found[0] != ";", _FORMAT_PART.finditer(code))
    label = "".join("".join(found.groups("")) for found in parts).strip()
    return label if is_label(label) else ""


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


def _styled_cells(xml: bytes, styles: Mapping[bytes, str]) -> Iterator[tuple[int, int, str]]:
    styled = rb'<c r="([A-Z]{1,3})(\d{1,9})"[^>]*? s="(%s)"[^>]*(?<!/)>' % b"|".join(styles)
    for letters, number, style in re.findall(styled, xml) if styles else ():
        yield int(number) - 1, _column(letters), styles[style]


def _faulty_cells(xml: bytes, zeros_are_stale: bool) -> Iterator[tuple[int, int, str]]:
    """Row, column and the text to put there."""
    if b't="e"' not in xml and not _FORMULA.search(xml):
        return
    for letters, number, attributes, content in _WHOLE_CELL.findall(xml):
        if content and (b't="e"' in attributes or _FORMULA.search(content)):
            value = found[1] if (found := _VALUE.search(content)) else b""
            if b't="e"' in attributes:
                yield int(number) - 1, _column(letters), value.decode(errors="replace") or "#N/A"
            elif (not value and b't="str"' not in attributes) or (value == b"0" and zeros_are_stale):
                yield int(number) - 1, _column(letters), UNCALCULATED


@lru_cache(1024)
def _column(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters))) - 1
