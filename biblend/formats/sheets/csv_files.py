"""CSV files as sheets."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path

from biblend.base import limits
from biblend.base.patterns import pattern
from biblend.base.text import file_error, plain_lines, read_bytes
from biblend.formats.sheets.encoding import guess_code_page, unicode_encoding
from biblend.formats.sheets.numerals import parse_numeral
from biblend.formats.sheets.sheet import Grid, Sheet, UnreadableSheet, check_extent

SUFFIXES = (".csv", ".tsv")
_DELIMITERS = ",;\t|"
_RARE_DELIMITER = pattern("[;\t|]")
_DECLARATION = pattern(r'(?i)"?sep=(.)"?\n')
_FORMULA_START = pattern(r"'*[-=+@]")
_SAMPLE_CHARACTERS = 8000


def open_csv(path: Path, tell: Callable[[str], object]) -> list[Sheet]:
    """The sheets of a folder of CSV files, or of one file."""
    try:
        files = sorted(file for file in path.iterdir() if _is_table(file)) if path.is_dir() else [path]
    except OSError as error:
        raise file_error(path, f"cannot be read: {error.strerror}") from None

    @cache
    def code_page() -> str | None:
        contents = (read_bytes(file) for file in files if file.stat().st_size <= limits.FILE_BYTES)
        guess = guess_code_page(data for data in contents if not unicode_encoding(data))
        if guess:
            tell(f"the text is not in UTF-8 and was read as {guess}; if names look wrong, save it as CSV UTF-8")
        return guess

    def load(file: Path, sheet: Sheet) -> Grid:
        data = read_bytes(file)
        try:
            text = data.decode(unicode_encoding(data) or code_page() or "utf-8")
        except UnicodeDecodeError:
            raise UnreadableSheet("its encoding is unknown; save it as CSV UTF-8") from None
        return _split(plain_lines(text).rstrip("\x1a\x00"), sheet)

    return [Sheet(path, file.stem, "" if file == path else file.name, partial(load, file)) for file in files]


def _is_table(file: Path) -> bool:
    return file.suffix.lower() in SUFFIXES and not file.name.startswith((".", "~$")) and file.is_file()


def _split(text: str, sheet: Sheet) -> Grid:
    declared = _DECLARATION.match(text) if "=" in text[:5] else None
    delimiter = declared[1] if declared else _likeliest_delimiter(text[:_SAMPLE_CHARACTERS])
    if delimiter == ";":  # mostly saved where the comma is the decimal mark, but not always
        sheet.usual_mark = ""
    grid: Grid = []
    widest, unpaired_quote, has_apostrophes = 1, text.count('"') % 2, "'" in text
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            while cells and not cells[-1]:
                cells.pop()
            if unpaired_quote and cells and "\n" in cells[-1]:
                raise csv.Error("a quotation mark is never closed")
            widest = max(widest, len(cells))
            grid.append(list(map(_unescaped, cells) if has_apostrophes else cells))
            check_extent(len(grid), widest)
    except csv.Error as error:
        raise UnreadableSheet(f"row {len(grid) + 1}: broken CSV: {error}") from None
    return grid


def _unescaped(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and _FORMULA_START.match(cell) else cell


def _likeliest_delimiter(sample: str) -> str:
    unquoted = "".join(sample.split('"')[::2]) if sample.count('"') % 2 == 0 else sample
    present = [each for each in _DELIMITERS if each == "," or each in unquoted]
    return max(present, key=partial(_fit, sample)) if len(present) > 1 else ","


def _fit(sample: str, delimiter: str) -> int:
    """How well a delimiter cuts the text into numbers and names. A comma is common inside both, so it tells nothing."""
    score = 0
    for cells in csv.reader(io.StringIO(sample), delimiter=delimiter, skipinitialspace=True):
        if len(cells) > 1:
            for cell in filter(None, cells):
                score += -1 if _RARE_DELIMITER.search(cell.strip()) else 3 if parse_numeral(cell) else 1
    return score


def write_csv(folder: Path, grids: Mapping[str, Grid]) -> None:
    folder.mkdir()
    for name, grid in grids.items():
        # The byte-order mark tells Excel that this is UTF-8.
        with (folder / f"{name.lower()}.csv").open("w", encoding="utf-8-sig", newline="") as file:
            csv.writer(file).writerows([csv_cell(cell) for cell in cells] for cells in grid)


def csv_cell(cell: object) -> str:
    if isinstance(cell, str):
        return f"'{cell}" if _FORMULA_START.match(cell) else cell  # or a spreadsheet would run it as a formula
    return str(cell).removesuffix(".0")
