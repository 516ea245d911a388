"""Problems in files, whatever their form."""

from __future__ import annotations

import os
from pathlib import Path

from biblend.problem.build import Spec, from_dict
from biblend.problem.fields import Locate, dotted
from biblend.problem.model import Problem
from biblend.problem.toml_file import read_toml


def read_spec(path: Path) -> tuple[Spec, Locate]:
    """A problem file as nested dicts, not yet validated, and the way to name a place in it."""
    return read_toml(path), dotted


def load(path: str | os.PathLike[str]) -> Problem:
    """Read a problem from a file. Raises `InputError` with the file, the place and the value if it is bad."""
    spec, locate = read_spec(Path(path))
    return from_dict(spec, os.fspath(path), locate)
