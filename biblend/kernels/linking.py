"""Optimise a kernel and all that it calls once, as a whole.

Left alone, numba optimises and emits every function, and again inside each of its callers, and passes every field
of every array at each call. Doing it once halves the compile time and lets LLVM drop the unused arguments.
This leans on numba's internals; where they are not as expected, kernels are compiled in the usual way.
"""

from __future__ import annotations

from typing import Any

from llvmlite.binding import Linkage
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


def _relink(module: Any, old: set[Linkage], new: Linkage) -> None:
    for function in module.functions:
        if not function.is_declaration and function.linkage in old:
            function.linkage = new


class _Part(JITCodeLibrary):
    """Code that is only ever linked into a kernel, so that none is emitted for it."""

    def _optimize_final_module(self) -> None:
        if not hasattr(self, "_shared_module"):
            return super()._optimize_final_module()
        self._shared_module = self._final_module.clone()
        _relink(self._shared_module, {Linkage.external}, Linkage.linkonce_odr)
        _relink(self._final_module, {Linkage.external, Linkage.linkonce_odr}, Linkage.available_externally)


class _Whole(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        _relink(self._final_module, {Linkage.linkonce_odr}, Linkage.internal)
        super()._optimize_final_module()


def ignoring_literals(function: Any) -> Any:
    """Keep numba from compiling a function once more for each literal number that it is called with."""
    if template := getattr(function, "get_call_template", None):
        function.get_call_template = lambda kinds, named: template(tuple(map(types.unliteral, kinds)), named)
    return function


class KernelCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        kind = _Part if self.state.flags.no_cpython_wrapper else _Whole
        self.state.library = kind(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)
