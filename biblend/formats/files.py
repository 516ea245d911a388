"""Problems in files, whatever their form."""

from __future__ import annotations

import os
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from biblend.base.fields import printable
from biblend.base.garbage import collecting_rarely
from biblend.base.storage import user_path
from biblend.base.text import file_error, read_text
from biblend.problem.build import Spec, from_dict
from biblend.problem.doubts import doubts_about
from biblend.problem.model import Problem

ProblemLike = Problem | Mapping[str, Any] | str | os.PathLike[str]

_QUICKLY_PARSED_CHARACTERS = 2**19


class Reading(NamedTuple):
    spec: Spec
    problem: Problem
    remarks: Sequence[str] = ()
    fitted: Collection[str] = ()
    """The properties that the file itself calls models."""
    converted: Collection[str] = ()
    """The keys whose numbers are in other units than the file's."""


def is_tables(path: Path) -> bool:
    """Whether a path names a workbook or a folder of CSV files."""
    return path.suffix.lower() in (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods") or os.path.isdir(path)


def read_spec(path: Path, source: str) -> Reading:
    """It warns of nothing. Errors name `source`."""
    if is_tables(path):
        from biblend.formats.sheets.reader import read_sheets

        with collecting_rarely():
            draft, problem = read_sheets(path, source)
        return Reading(draft.spec, problem, list(draft.notes), draft.fitted, draft.converted)
    if path.suffix.lower() in (".csv", ".tsv"):
        raise file_error(path, "one CSV file holds only one table of a problem; name the folder that has them all")
    from biblend.base.toml_file import parse_toml

    text = read_text(path)
    if len(text) > _QUICKLY_PARSED_CHARACTERS:
        from biblend.formats.toml_census import refuse_oversize

        refuse_oversize(text, str(path))
    with collecting_rarely():
        spec = parse_toml(text, path)
        return Reading(spec, from_dict(spec, source))


def read_problem(path: Path, source: str) -> tuple[Reading, Problem]:
    """It warns of all that was skipped, converted or assumed."""
    spec, problem, remarks, fitted, _ = reading = read_spec(path, source)
    told = tuple(printable(remark) for remark in (*remarks, *doubts_about(problem, spec, fitted)))
    for remark in told:
        warnings.warn(f"{printable(source)}: {remark}", stacklevel=3)
    return reading, replace(problem, warnings=told)


def load(path: str | os.PathLike[str]) -> Problem:
    """Read a problem from TOML, a workbook or a folder of CSV files. Bad input raises `InputError`.

    What was skipped, converted or assumed is a Python warning each, and is kept in the problem's `warnings`.
    """
    return read_problem(user_path(path), os.fspath(path))[1]


def as_problem(problem: ProblemLike) -> Problem:
    if isinstance(problem, Problem):
        return problem
    return load(problem) if isinstance(problem, str | os.PathLike) else from_dict(problem)
