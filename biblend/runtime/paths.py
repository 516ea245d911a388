"""Paths as users write them."""

from __future__ import annotations

import os
from pathlib import Path


def user_path(given: str | os.PathLike[str], relative_to: Path = Path()) -> Path:
    """The path with a leading `~` as the home folder.

    One that still starts with `~`, as "./~" does, is made absolute, so that no library expands it later.
    """
    path = relative_to / os.path.expanduser(given)
    return path.absolute() if str(path).startswith("~") else path
