"""Optimise a kernel and all that it calls once, as a whole.

Left alone, numba optimises and emits every function, and again inside each of its callers, and passes every field
of every array at each call. Doing it once halves the compile time and lets LLVM drop the unused arguments.
This leans on numba's internals; where they are not as expected, kernels are compiled in the usual way.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from numba import types

from biblend.numerics.shortcuts import RememberingTypes, quick_flags, without_idle_passes


def _relink(module: Any, old: set[Any], new: Any) -> None:
    for function in module.functions:
        if not function.is_declaration and function.linkage in old:
            function.linkage = new


def _linking_compiler() -> type:
    from llvmlite.binding import Linkage
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    external, shared, internal = Linkage.external, Linkage.linkonce_odr, Linkage.internal
    not_emitted = Linkage.available_externally

    class Part(JITCodeLibrary):
        """Code that is only ever linked into a kernel, so that none is emitted for it."""

        def _optimize_final_module(self) -> None:
            if not (hasattr(self, "_shared_module") and hasattr(self, "_final_module")):
                return super()._optimize_final_module()
            self._shared_module = self._final_module.clone()
            _relink(self._shared_module, {external}, shared)
            _relink(self._final_module, {external, shared}, not_emitted)

    class Whole(JITCodeLibrary):
        def _optimize_final_module(self) -> None:
            if hasattr(self, "_final_module"):
                _relink(self._final_module, {shared}, internal)
            super()._optimize_final_module()

    class KernelCompiler(Compiler):
        def define_pipelines(self) -> list[Any]:
            return [without_idle_passes(pipeline) for pipeline in super().define_pipelines()]

        def compile_extra(self, function: Any) -> Any:
            with suppress(AttributeError, TypeError):
                kind = Part if self.state.flags.no_cpython_wrapper else Whole
                library = kind(self.state.targetctx.codegen(), function.__qualname__)
                library.enable_object_caching()
                self.state.library, self.state.flags = library, quick_flags(self.state.flags)
                self.state.typingctx = RememberingTypes(self.state.typingctx)
            return super().compile_extra(function)

    return KernelCompiler


PIPELINE: dict[str, type] = {}
"""The option that asks `numba.njit` for this way of compiling, if it can be had."""
with suppress(ImportError, AttributeError, TypeError):
    PIPELINE["pipeline_class"] = _linking_compiler()


def ignoring_literals(function: Any) -> Any:
    """Keep numba from compiling a function once more for each literal number that it is called with."""
    if (template := getattr(function, "get_call_template", None)) and hasattr(types, "unliteral"):
        function.get_call_template = lambda kinds, named: template(tuple(map(types.unliteral, kinds)), named)
    return function
