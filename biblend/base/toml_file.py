"""TOML files as nested dicts."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import tomli

from biblend.base.fields import show
from biblend.base.text import file_error, read_text

# Repeated groups are atomic, as Python before 3.11.5 loses its place in (?:...)*+.
KEY_PART = r"""(?:[A-Za-z0-9_-]++|"(?>[^"\\\n]+|\\.)*+"|'[^'\n]*+')"""
STRING = (
    r'(?:"""(?>[^"\\]+|\\[\s\S]|"{1,2}(?!"))*+"{3,5}|"(?>[^"\\\n]+|\\.)*+"'
    r"|'''(?>[^']+|'{1,2}(?!'))*+'{3,5}|'[^'\n]*+')"
)
_MOST_KEY_PARTS = 32  # tomli's time and memory grow with their square
_LONG_KEY = rf"(?:\.[ \t]*{KEY_PART}[ \t]*){{{_MOST_KEY_PARTS}}}"


def read_toml(path: Path) -> dict[str, Any]:
    return parse_toml(read_text(path), path)


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    _refuse_long_keys(text, path)
    try:
        return tomli.loads(text)
    except RecursionError:
        raise file_error(path, "broken TOML: its values are nested too deeply") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = (text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]).strip()
        raise file_error(path, f"broken TOML: {error}: {show(line)}") from None


def _refuse_long_keys(text: str, path: Path) -> None:
    dotted_lines = (line for line in text.split("\n") if line.count(".") >= _MOST_KEY_PARTS)
    # It may lie in a string or a comment, and those take longer to tell apart.
    if any(re.search(_LONG_KEY, line) for line in dotted_lines):
        for found in re.finditer(f"({_LONG_KEY})|{STRING}|#.*", text):
            if found[1]:
                line = text.count("\n", 0, found.start()) + 1
                raise file_error(path, f"line {line}: a key has more parts than the limit of {_MOST_KEY_PARTS}")
