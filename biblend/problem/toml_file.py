"""TOML files as nested dicts."""

from __future__ import annotations

import re
import tomllib
from pathlib import Path
from typing import Any

from biblend.problem.fields import show
from biblend.problem.text import file_error, read_text


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise file_error(path, "broken TOML: its values are nested too deeply") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = (text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]).strip()
        raise file_error(path, f"broken TOML: {error}: {show(line)}") from None
