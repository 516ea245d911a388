"""Compiled kernels on disk. Whatever happens to these files costs a compile and no more.

Numba's own cache will not do. It checks only a kernel's own file for changes, runs a file without checking it, and
numbers its files through an index, so that two kinds of processor can take the same number. Here a file's name
says all that shaped its code, and a checksum covers the name and the content.
"""

from __future__ import annotations

import hashlib
import os
import pickle
import re
import sys
import tempfile
import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np

SHARED_SOURCES = (Path(__file__).parent, Path(__file__).parents[1] / "base" / "limits.py")
"""All that kernels may import code or numbers from, beside their own folder."""

FORMAT = b"biblend kernel 1\n"
# Any other setting is taken to change the code, so that one which numba adds later is safe too.
_HARMLESS_SETTINGS = re.compile("CACHE|THREAD|CUDA|COLOR|DUMP|WARN|GDB|HELP")

unstored: set[str] = set()
"""The kernels that this process compiled and could not store."""


@cache
def _sources_digest(folder: Path) -> str:
    """Of all the sources that a kernel in `folder` may call."""
    own = next((place for place in (folder, *folder.parents[:2]) if place.name == "kernels"), folder)
    digest = hashlib.sha256()
    for top in SHARED_SOURCES if own.is_relative_to(SHARED_SOURCES[0]) else (*SHARED_SOURCES, own):
        for name in sorted(file.relative_to(top) for file in top.rglob("[!.]*.py")) if top.is_dir() else [Path()]:
            digest.update(name.as_posix().encode() + (top / name).read_bytes())
    return digest.hexdigest()[:20]


def _users_cache() -> Path:
    if chosen := os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME"):
        return Path(chosen).expanduser()
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local")
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")


def cache_roots() -> Iterator[Path]:
    """Where compiled code may be kept, the best place first."""
    with suppress(RuntimeError):  # a user without a home
        yield _users_cache() / "biblend"
    if hasattr(os, "getuid"):  # elsewhere, nothing tells whose a file in a shared folder is
        with suppress(OSError):
            yield Path(tempfile.gettempdir()) / f"biblend-{os.getuid()}"


def _check_owner(place: Path | int) -> None:
    """Cached code is run as it is, so what somebody else made will not do."""
    if hasattr(os, "getuid") and os.stat(place).st_uid not in (0, os.getuid()):
        raise PermissionError(0, "it belongs to another user")


def _make_folder(root: Path, name: str) -> Path:
    root.mkdir(mode=0o700, parents=True, exist_ok=True)
    _check_owner(root)
    (root / name).mkdir(exist_ok=True)
    return root / name


def cache_folder(sources: Path) -> Path | None:
    """The folder for the kernels in `sources`, or None if none can be made."""
    for root in cache_roots():
        with suppress(OSError):
            return _make_folder(root, _sources_digest(sources))
    return None


def _write_whole(file: Path, content: bytes) -> None:
    partial = file.with_name(f"{uuid.uuid4().hex}.tmp")
    try:
        partial.write_bytes(content)
        partial.replace(file)
    finally:
        partial.unlink(missing_ok=True)


def _settings() -> list[tuple[str, str]]:
    return sorted(
        (name, repr(value))
        for name, value in vars(numba.config).items()
        if name.isupper() and isinstance(value, int | str | None) and not _HARMLESS_SETTINGS.search(name)
    )


class KernelCache:
    """Stands in for the cache of one numba dispatcher, which calls `load_overload` and `save_overload`."""

    cache_path = None  # read by the dispatcher's `stats`

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module, self._name = function.__module__, function.__name__
        # Hashed on import: a later edit is not in the code that this process compiles.
        self._folder = _sources_digest(Path(function.__code__.co_filename).parent)

    def _file_name(self, argument_types: Any, codegen: Any) -> str:
        versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
        system_and_processor = codegen.magic_tuple()
        key = self._module, [str(kind) for kind in argument_types], versions, system_and_processor, _settings()
        return f"{self._name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:20]}.nbc"

    def _header(self, name: str, body: bytes) -> bytes:
        return FORMAT + hashlib.sha256(f"{self._folder}/{name}".encode() + body).digest()

    def load_overload(self, argument_types: Any, context: Any) -> Any:
        """The compiled kernel, or None if it has to be compiled, which also replaces a damaged file."""
        context.refresh()
        for root in cache_roots():
            with suppress(Exception):
                from numba.core.compiler import CompileResult

                name = self._file_name(argument_types, context.codegen())
                with open(root / self._folder / name, "rb") as file:
                    _check_owner(file.fileno())
                    header, body = file.read(len(self._header(name, b""))), file.read()
                if header == self._header(name, body):
                    return CompileResult._rebuild(context, *pickle.loads(body))
        return None

    def save_overload(self, argument_types: Any, compiled: Any) -> None:
        try:
            from numba.core.serialize import dumps

            if compiled.library.has_dynamic_globals:
                raise ValueError(f"{self._name} holds addresses of this process")
            self._store(self._file_name(argument_types, compiled.codegen), dumps(compiled._reduce()))
        except Exception as error:
            first = not unstored
            unstored.add(self._name)
            if first:
                advice = "so the next run compiles them again; NUMBA_CACHE_DIR can name another folder"
                warnings.warn(f"the compiled kernels cannot be stored ({error}), {advice}", stacklevel=1)

    def _store(self, name: str, body: bytes) -> None:
        faults = []
        for root in cache_roots():
            try:
                return _write_whole(_make_folder(root, self._folder) / name, self._header(name, body) + body)
            except OSError as error:
                faults.append(f"{root}: {error.strerror}")
        raise OSError("; ".join(faults) or "there is no home folder")
