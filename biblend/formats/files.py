"""Problems in files, whatever their form."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from biblend.base.fields import Locate, dotted
from biblend.base.storage import user_path
from biblend.base.text import file_error, read_text
from biblend.base.toml_file import parse_toml
from biblend.problem.build import Spec, from_dict
from biblend.problem.model import Problem

ProblemLike = Problem | Mapping[str, Any] | str | os.PathLike[str]

_QUICKLY_PARSED_CHARACTERS = 2**19


def is_tables(path: Path) -> bool:
    """Whether a path names a workbook or a folder of CSV files."""
    return path.suffix.lower() in (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods") or os.path.isdir(path)


def read_spec(path: Path) -> tuple[Spec, Locate]:
    """A problem file as nested dicts, not yet validated, and the way to name a place in it."""
    if is_tables(path):
        from biblend.formats.sheets.reader import read_sheets

        return read_sheets(path)
    if path.suffix.lower() in (".csv", ".tsv"):
        raise file_error(path, "one CSV file holds only one table of a problem; name the folder that has them all")
    text = read_text(path)
    if len(text) > _QUICKLY_PARSED_CHARACTERS:
        from biblend.formats.toml_census import refuse_oversize

        refuse_oversize(text, str(path))
    return parse_toml(text, path), dotted


def load(path: str | os.PathLike[str]) -> Problem:
    """Read a problem from TOML, a workbook or a folder of CSV files. Bad input raises `InputError`."""
    spec, locate = read_spec(user_path(path))
    return from_dict(spec, os.fspath(path), locate)


def as_problem(problem: ProblemLike) -> Problem:
    if isinstance(problem, Problem):
        return problem
    return load(problem) if isinstance(problem, str | os.PathLike) else from_dict(problem)
