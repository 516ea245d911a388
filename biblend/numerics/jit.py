"""How kernels are compiled."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from biblend.base.garbage import collecting_rarely
from biblend.numerics.cache import KernelCache
from biblend.numerics.linking import PIPELINE, ignoring_literals

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they need no reference counts. Sums may be reordered; infinities stay exact.
OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc"},
    "_nrt": False,
    "no_cfunc_wrapper": True,
    **PIPELINE,
}


def _compile(function: Function, **options: Any) -> Function:
    return cast(Function, numba.njit(**OPTIONS, **options)(function))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    dispatcher: Any = _compile(function, nogil=True)
    dispatcher._cache = KernelCache(function)
    dispatcher.compile = collecting_rarely()(dispatcher.compile)
    return cast(Function, dispatcher)


def inner(function: Function) -> Function:
    """Compile a function that only other kernels call. It has no Python entry, which saves compile time."""
    return ignoring_literals(_compile(function, no_cpython_wrapper=True))


class Direct:
    """Calls a kernel without numba's look at the types, which takes as long as a small LP.

    Only the first call is looked at. Later ones must have the same types, and arrays that are as contiguous.
    """

    def __init__(self, called: Callable[..., Any]) -> None:
        self._called = called

    def __call__(self, *arguments: Any) -> Any:
        result = self._called(*arguments)
        # The ordered dict's own view would hash every type.
        if len(compiled := getattr(self._called, "overloads", {})) == 1:
            self._called = next(iter(dict.values(compiled))).entry_point
        return result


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
