"""The grids that the walk-through starts from."""

import json
import re
from pathlib import Path

from books import content, folder

import biblend
from biblend.formats.convert import EXAMPLE, convert


def test_the_grids_hold_the_example_and_give_no_warning(tmp_path):
    page = (Path(__file__).parents[2] / "docs/walk-through.md").read_text(encoding="utf-8")
    sheets = {
        name: "\n".join(",".join(line.split("|")[1:-1]) for line in table.splitlines() if "---" not in line)
        for name, table in re.findall(r"\*\*([\w ]+)\*\* has.*\n\n((?:\|.*\n)+)", page)
    }
    convert(EXAMPLE, path := tmp_path / "biscuits")
    for name in ("materials", "products", "requirements", "fractions"):
        (path / f"{name}.csv").unlink()
    assert json.loads(json.dumps(content(folder(path, sheets))).replace(" (%)", "")) == content(EXAMPLE)
    assert biblend.load(path).warnings == ()
