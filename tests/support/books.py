"""Small problems as workbooks and CSV folders."""

import csv
import io
import zipfile

import pytest
import xlsxwriter

import biblend
from biblend.formats.sheets.save_workbook import write_ods

FORMS = [".xlsx", ".ods", ""]
BASE = {
    "materials": "material,cost,protein\nA,1,10\nB,3,50",
    "products": "product,demand\nfeed,1",
    "requirements": "product,property,min,max\nfeed,protein,20,",
}
BARE = "material,cost\nA,1\nB,3"


def typed(text):
    try:
        return float(text)
    except ValueError:
        return text


def write_book(path, sheets):
    """BASE, with some sheets replaced, in the form that the name asks for. "5%" becomes a percent cell in Excel."""
    grids = {name: list(csv.reader(io.StringIO(text))) for name, text in (BASE | sheets).items() if text}
    if path.suffix == ".ods":
        write_ods(path, {name: [*([*map(typed, row)] for row in grid), [], [""]] for name, grid in grids.items()})
    elif path.suffix == ".xlsx":
        with xlsxwriter.Workbook(path) as workbook:
            percent = workbook.add_format({"num_format": "0.0%"})
            for name, grid in grids.items():
                sheet = workbook.add_worksheet(name)
                for row, cells in enumerate(grid):
                    for column, cell in enumerate(cells):
                        if cell.startswith("#N/A"):
                            sheet.write_formula(row, column, "=NA()", None, cell)
                        elif cell.endswith("%") and isinstance(typed(cell[:-1]), float):
                            sheet.write_number(row, column, float(cell[:-1]) / 100, percent)
                        else:
                            sheet.write(row, column, typed(cell))
    else:
        folder(path, {name: text for name, text in (BASE | sheets).items() if text})
    return path


def folder(path, sheets, encoding="utf-8"):
    path.mkdir(exist_ok=True)
    for name, text in sheets.items():
        (path / f"{name}.csv").write_bytes(text.encode(encoding))
    return path


def patch(path, part, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old.encode() in parts[part]
    parts[part] = parts[part].replace(old.encode(), new.encode())
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)


def content(path):
    return biblend.to_dict(biblend.load(path)) | {"name": ""}


def refusal(path):
    with pytest.raises(biblend.InputError) as caught:
        biblend.load(path)
    assert str(caught.value).startswith(str(path))
    return str(caught.value)
