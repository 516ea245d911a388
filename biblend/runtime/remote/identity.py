"""Telling whether two processes run the same biblend."""

from __future__ import annotations

import hashlib
import sys
from functools import cache
from pathlib import Path

from biblend.base.version import __version__


@cache
def code_identity() -> str:
    """The version, and a digest of the source: two checkouts can differ under one version number."""
    package = Path(__file__).parents[2]
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        digest.update(name.encode() + (package / name).read_bytes().replace(b"\r\n", b"\n"))
    python = "{}.{}".format(*sys.version_info)
    return f"biblend {__version__} (source {digest.hexdigest()[:10]}, Python {python})"
