"""Work that numba does on every function before LLVM sees it, and that kernels can do without.

The compiled code is the same with and without these shortcuts. They lean on numba's internals, and do nothing where
those are not as expected.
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


class RememberingTypes:
    """Stands in for numba's typing context while one function compiles.

    numba tries every overload of an operator anew for each use of it, and again in each round of inference.
    """

    def __init__(self, context: Any) -> None:
        self._context, self._signatures = context, dict[Any, Any]()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, named: Any, *more: Any, **others: Any) -> Any:
        if named or more or others:
            return self._context.resolve_function_type(function, arguments, named, *more, **others)
        key = function, tuple(arguments)
        if self._signatures.get(key) is None:
            self._signatures[key] = self._context.resolve_function_type(function, arguments, named)
        return self._signatures[key]


def without_idle_passes(pipeline: Any) -> Any:
    with suppress(AttributeError, TypeError, ValueError):
        pipeline.passes = [(step, text) for step, text in pipeline.passes if step.name() not in _IDLE_PASSES]
        pipeline.finalize()
    return pipeline
