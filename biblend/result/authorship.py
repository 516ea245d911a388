"""Telling the files that biblend wrote, in any release, from the user's files of the same name."""

from __future__ import annotations

import json
import os
import re
from pathlib import Path
from typing import BinaryIO

from biblend.base.storage import describe_failure

_NOT_OURS = "biblend did not write this"
_GLANCE_BYTES = 4096
_MOST_RESULT_BYTES = 2**30
_RESULT_START = re.compile(rb'\{\s*"format": \d+,\s*"name": ".*",\s*"status": "\w+",\s*"stopped_by": ')
_RESULT_KEYS = {"front", "bounds", "problem", "stopped_by"}
_PAGE_END = re.compile(rb'<footer class="note">biblend [^<]+</footer></body></html>\s*\Z')
_WORKBOOK_MARK = "docProps/custom.xml", b'name="biblend format"'
# Spreadsheet programs keep that mark when they save, and put their own version and their user's name in these.
_UNSAVED_MARKS = (
    ("docProps/app.xml", b"<AppVersion>12.0000<"),
    ("docProps/core.xml", b"<cp:lastModifiedBy></cp:lastModifiedBy>"),
)


def why_keep(path: Path) -> str | None:
    """Why a result, a page or a batch sheet must not take this path. None if nothing of the user's is there."""
    if not os.path.lexists(path):
        return None
    try:
        if not path.is_file():
            return _NOT_OURS
        if not path.stat().st_size:  # such as the one that a shell makes for `--json > result.json`
            return None
        with path.open("rb") as file:
            return {".json": _why_keep_json, ".html": _why_keep_page, ".xlsx": _why_keep_workbook}[path.suffix](file)
    except OSError as error:
        return f"it cannot be read to see whose it is: {describe_failure(error)}"


def _why_keep_json(file: BinaryIO) -> str | None:
    start = file.read(_GLANCE_BYTES)
    if _RESULT_START.match(start):  # also if the rest is damaged
        return None
    try:
        stored = json.loads(start + file.read(_MOST_RESULT_BYTES)) if b"{" in start else None
    except (ValueError, RecursionError):
        return _NOT_OURS
    return None if isinstance(stored, dict) and stored.keys() >= _RESULT_KEYS else _NOT_OURS


def _why_keep_page(file: BinaryIO) -> str | None:
    file.seek(max(0, file.seek(0, os.SEEK_END) - _GLANCE_BYTES))
    return None if _PAGE_END.search(file.read()) else _NOT_OURS


def _why_keep_workbook(file: BinaryIO) -> str | None:
    import zipfile
    import zlib

    def has(part: str, mark: bytes) -> bool:
        try:
            with zipfile.ZipFile(file) as archive, archive.open(part) as content:
                return mark in content.read(16 * _GLANCE_BYTES)
        except (zipfile.BadZipFile, zlib.error, KeyError, EOFError, RuntimeError, ValueError):
            return False

    if not has(*_WORKBOOK_MARK):
        return _NOT_OURS
    return None if all(has(*mark) for mark in _UNSAVED_MARKS) else "it was saved by another program, and may hold edits"
