"""Work that numba does on every function before LLVM sees it, and that kernels can do without.

The compiled code is the same with and without these. Both lean on numba's internals, and do nothing where those are
not as expected.
"""

from __future__ import annotations

from contextlib import suppress
from functools import cache
from typing import Any

# Kernels define no closures in their bodies, and have no array expressions, as they allocate nothing.
_IDLE_PASSES = ("inline_closure_likes", "nopython_rewrites")


@cache
def _quickly_compared(kind: Any) -> Any:
    defaults = {name: option.default for name, option in kind.options.items()}
    return type(kind)(kind.__name__, (kind,), {"values": lambda self: defaults | self._values})


def quick_flags(flags: Any) -> Any:
    """Equal flags. numba compares them for each overload that it tries, by reading every option through a property."""
    kind: Any = type(flags)
    with suppress(AttributeError, TypeError):
        quick = _quickly_compared(kind)(flags)
        if quick.values() == flags.values():
            return quick
    return flags


def without_idle_passes(pipeline: Any) -> Any:
    with suppress(AttributeError, TypeError, ValueError):
        pipeline.passes = [(step, text) for step, text in pipeline.passes if step.name() not in _IDLE_PASSES]
        pipeline.finalize()
    return pipeline
