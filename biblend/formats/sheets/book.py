"""Opening a workbook, a CSV file or a folder of them as sheets."""

from __future__ import annotations

import io
from collections.abc import Callable
from functools import partial
from pathlib import Path

from biblend.base import limits
from biblend.base.text import file_error, read_bytes, warn_about
from biblend.formats.sheets.sheet import Sheet

_NOT_NEEDED = (
    *("xl/theme/", "xl/drawings/", "xl/charts/", "xl/calcchain", "docprops/"),  # nor read by calamine
    *("meta-inf/", "meta.xml", "settings.xml", "styles.xml"),  # of an .ods
)
_OLD_OR_LOCKED_WORKBOOK = b"\xd0\xcf\x11\xe0"


def open_book(path: Path, tell: Callable[[str], object] | None = None) -> list[Sheet]:
    """What is assumed while a sheet is loaded goes to `tell`, or else is a warning."""
    if path.is_dir() or path.suffix.lower() in (".csv", ".tsv", ".txt"):
        from biblend.formats.sheets.csv_files import open_csv

        return open_csv(path, tell or partial(warn_about, path))
    data = read_bytes(path)
    if data.startswith(_OLD_OR_LOCKED_WORKBOOK):
        raise file_error(path, "this is an old .xls workbook, or has a password; save it as a plain .xlsx")
    parts = _unpack(path, data)
    if "xl/workbook.xml" in parts:
        from biblend.formats.sheets.xlsx import open_xlsx

        return open_xlsx(path, data, parts)
    if "content.xml" in parts:
        from biblend.formats.sheets.ods import open_ods

        return open_ods(path, parts)
    raise file_error(path, "this is neither an .xlsx nor an .ods workbook; save it as one of them")


def _unpack(path: Path, data: bytes) -> dict[str, bytes]:
    """The XML parts by their names in lower case. None unpacks to more than the size that it declares."""
    import zipfile
    import zlib

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(part.file_size for part in archive.infolist())
            if size > limits.UNPACKED_BYTES:
                most = limits.UNPACKED_BYTES // 2**20
                raise file_error(path, f"the workbook unpacks to {size // 2**20} MB, past the limit of {most} MB")
            parts = {}
            for part in archive.infolist():
                if (name := part.filename.lower()).endswith((".xml", ".rels")) and not name.startswith(_NOT_NEEDED):
                    with archive.open(part) as file:
                        parts[name] = file.read(part.file_size + 1)
            return parts
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, UnicodeError) as error:
        raise file_error(path, f"this is no workbook, or a damaged one: {error}") from None
