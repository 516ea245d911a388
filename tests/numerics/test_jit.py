import gc
import operator
from itertools import product

import numpy as np
from numba import float64, int64
from numba.core.compiler import Flags
from numba.core.registry import cpu_target

from biblend.numerics.jit import Direct, kernel
from biblend.numerics.shortcuts import RememberingTypes, quick_flags, without_idle_passes


def test_compiling_leaves_the_garbage_collector_as_it_was(monkeypatch):
    @kernel
    def double(values):
        values[0] *= 2.0

    seen, usual, values = [], gc.get_threshold(), np.ones(1)
    monkeypatch.setattr(double._cache, "load_overload", lambda *_: seen.append(gc.get_threshold()))
    monkeypatch.setattr(double._cache, "save_overload", lambda *_: None)
    direct = Direct(double)
    for _ in range(3):
        direct(values)
    assert values[0] == 8 and seen[0] > usual == gc.get_threshold()


def test_quick_flags_compare_as_numbas_own_do():
    flags, others = Flags(), Flags()
    flags.error_model = "numpy"
    quick = quick_flags(flags).copy()
    assert type(quick) is not Flags and quick == flags and hash(quick) == hash(flags)
    assert quick != others and quick != quick_flags(others)
    assert quick.get_mangle_string() == flags.get_mangle_string()


def test_shortcuts_leave_alone_what_they_do_not_know():
    stranger = object()
    assert quick_flags(stranger) is stranger and without_idle_passes(stranger) is stranger


def test_a_remembered_signature_is_that_of_its_own_operator_and_types():
    context = cpu_target.typing_context
    context.refresh()
    remembering = RememberingTypes(context)
    for _, function, kind in product(range(2), (operator.add, operator.truediv, operator.lt), (int64, float64)):
        expected = context.resolve_function_type(function, (kind, kind), {})
        assert remembering.resolve_function_type(function, [kind, kind], {}) == expected
