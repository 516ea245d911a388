"""How kernels are compiled, and where the compiled code is kept.

Numba checks only a kernel's own file for changes, not the files of what it calls. So each set of sources gets
a cache folder of its own, named by their hash, and an edit or upgrade can never run stale code.
"""

from __future__ import annotations

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

from biblend.kernels.linking import KernelCompiler, ignoring_literals

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Record = Any  # one element of a structured array, which compiled code passes as a single pointer
Records = Any
Function = TypeVar("Function", bound=Callable[..., Any])

SHARED_SOURCES = Path(__file__).parent
# Kernels allocate nothing, so they need no reference counts. Sums may be reordered; infinities stay exact.
OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc"},
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "pipeline_class": KernelCompiler,
}


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "biblend"
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "biblend"
    if hasattr(os, "getuid"):
        yield Path(tempfile.gettempdir()) / f"biblend-{os.getuid()}"


@cache
def cache_folder(sources: Path) -> Path | None:
    """A writable folder for the kernels in `sources`, which may call the shared ones; None if there is none."""
    digest = hashlib.sha256(numba.__version__.encode())
    for file in sorted({*SHARED_SOURCES.glob("*.py"), *sources.glob("*.py")}):
        digest.update(file.name.encode() + file.read_bytes())
    for root in _cache_roots():
        folder = root / digest.hexdigest()[:20]
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached code is run as it is, so a folder that somebody else made will not do.
            if hasattr(os, "getuid") and root.stat().st_uid not in (0, os.getuid()):
                continue
            folder.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _compile(function: Function, **options: Any) -> Function:
    return cast(Function, numba.njit(**OPTIONS, **options)(function))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    folder = cache_folder(Path(function.__code__.co_filename).parent)
    config: Any = numba.config
    users_folder, config.CACHE_DIR = config.CACHE_DIR, str(folder or "")
    try:
        return _compile(function, nogil=True, cache=folder is not None)
    finally:
        config.CACHE_DIR = users_folder


def inner(function: Function) -> Function:
    """Compile a function that only other kernels call. It has no Python entry, which saves compile time."""
    return ignoring_literals(_compile(function, no_cpython_wrapper=True))


class _FirstCompile(event.Listener):
    def __init__(self, announce: Callable[[], None] | None) -> None:
        self._announce = announce

    def on_start(self, _: Any) -> None:
        announce, self._announce = self._announce, None
        if announce:
            announce()

    def on_end(self, _: Any) -> None:
        pass


def announcing(announce: Callable[[], None] | None) -> AbstractContextManager[Any]:
    """Within this block, call `announce` once if a kernel is not in the cache and has to be compiled."""
    return event.install_listener("numba:compile", _FirstCompile(announce))
