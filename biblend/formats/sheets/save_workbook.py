"""Grids written as .xlsx and .ods. A grid is an explanation, one empty row, a header and its rows."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Iterator, Mapping
from html import escape
from pathlib import Path

from biblend.formats.sheets.sheet import Grid

_ODS_TYPE = "application/vnd.oasis.opendocument.spreadsheet"
_ODS_PREFIXES = {prefix: prefix for prefix in ("office", "table", "text", "style", "manifest")} | {
    "fo": "xsl-fo-compatible"
}
_ODS_NAMESPACES = " ".join(
    f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for prefix, name in _ODS_PREFIXES.items()
)
_XML_START = '<?xml version="1.0" encoding="UTF-8"?>\n'
_ODS_MANIFEST = f"""{_XML_START}<manifest:manifest {_ODS_NAMESPACES} manifest:version="1.2">
<manifest:file-entry manifest:full-path="/" manifest:media-type="{_ODS_TYPE}"/>
<manifest:file-entry manifest:full-path="content.xml" manifest:media-type="text/xml"/>
</manifest:manifest>"""
_ODS_STYLES = """<office:automatic-styles>
<style:style style:name="wide" style:family="table-column">
<style:table-column-properties style:column-width="3.8cm"/></style:style>
<style:style style:name="header" style:family="table-cell">
<style:table-cell-properties fo:background-color="#dde6f0"/><style:text-properties fo:font-weight="bold"/></style:style>
</office:automatic-styles>"""


class _AllDigits(float):
    """XlsxWriter formats numbers to 16 digits, and a float can need 17."""

    def __format__(self, _: str) -> str:
        return repr(float(self)).removesuffix(".0").upper()


def write_xlsx(path: Path, grids: Mapping[str, Grid]) -> None:
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        remark = book.add_format({"italic": True, "font_color": "#555555"})
        heading = book.add_format({"bold": True, "bg_color": "#dde6f0", "bottom": 1})
        for name, grid in grids.items():
            sheet, header = book.add_worksheet(name), grid.index([]) + 1
            sheet.freeze_panes(header + 1, 0)
            for column, cells in enumerate(zip(*grid[header:], strict=True)):
                sheet.set_column(column, column, min(40, max(12, *(len(str(cell)) + 2 for cell in cells))))
            for row, row_cells in enumerate(grid):
                for column, cell in enumerate(row_cells):
                    if isinstance(cell, int | float):
                        sheet.write_number(row, column, _AllDigits(cell))
                    elif cell != "":
                        style = remark if row < header else heading if row == header else None
                        sheet.write_string(row, column, cell, style)
    path.write_bytes(content.getvalue())


def write_ods(path: Path, grids: Mapping[str, Grid]) -> None:
    tables = "".join(piece for name, grid in grids.items() for piece in _ods_table(name, grid))
    content = (
        f'{_XML_START}<office:document-content {_ODS_NAMESPACES} office:version="1.2">{_ODS_STYLES}'
        f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body></office:document-content>"
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("mimetype", _ODS_TYPE, zipfile.ZIP_STORED)  # the format wants it first and unpacked
        archive.writestr("META-INF/manifest.xml", _ODS_MANIFEST)
        archive.writestr("content.xml", content)


def _ods_table(name: str, grid: Grid) -> Iterator[str]:
    header = grid.index([]) + 1
    yield f'<table:table table:name="{escape(name)}">'
    yield f'<table:table-column table:style-name="wide" table:number-columns-repeated="{len(grid[header])}"/>'
    for row, cells in enumerate(grid):
        style = ' table:style-name="header"' if row == header else ""
        yield f"<table:table-row>{''.join(_ods_cell(cell, style) for cell in cells or [''])}</table:table-row>"
    yield "</table:table>"


def _ods_cell(cell: object, style: str) -> str:
    if cell == "":
        return "<table:table-cell/>"
    kind = '"string"' if isinstance(cell, str) else f'"float" office:value="{cell!r}"'
    text = "".join(f"<text:p>{escape(line)}</text:p>" for line in str(cell).split("\n"))
    return f"<table:table-cell{style} office:value-type={kind}>{text}</table:table-cell>"
