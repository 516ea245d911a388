"""Loading the joint LP's kernels: at once, or behind a search that goes on without them."""

from __future__ import annotations

import subprocess
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache

import numpy as np

from biblend.problem.build import from_dict
from biblend.problem.evaluate import breaches
from biblend.problem.model import Problem
from biblend.solving.compiling import NotCached, refuse_to_compile, start_compiling
from biblend.solving.joint.hurdles import Hurdles
from biblend.solving.joint.model import FractionModel
from biblend.solving.joint.relaxation import Box

_TINY = {"materials": {"a": {"cost": 1}}, "products": {"blend": {"demand": 1}}}
_loaded = False


def load_kernels(announce: Callable[[], None] | None = None) -> None:
    """`announce` is called if they have to be compiled first."""
    global _loaded
    if not _loaded:
        from biblend.numerics.jit import announcing
        from biblend.solving.joint.compiled import CompiledLP

        model = FractionModel(from_dict(_TINY))
        with announcing(announce):
            lp = CompiledLP(model, 1e-4, lambda: None)
            lp.solve(Box(model.least, model.ceiling))
            walk = lp.walk_over(Hurdles(1))
            walk.begin(model.needed, model.needed, 1, 0.0)
            walk.advance(1.0)
        _loaded = True


def load_for(problem: Problem, announce: Callable[[], None] | None) -> None:
    """Also what checking this problem's recipes needs."""
    once = cache(announce) if announce else None
    load_kernels(once)
    if not problem.is_linear:
        from biblend.numerics.jit import announcing

        with announcing(once):
            breaches(problem, np.eye(1, len(problem.materials)).repeat(len(problem.products), axis=0))


def load_if_cached() -> bool:
    with suppress(NotCached):
        load_kernels(refuse_to_compile)
    return _loaded


class KernelsOnTheWay:
    """Loads them from the cache, and has another process fill that first if need be."""

    def __init__(self) -> None:
        self._cleanup, self._tries = ExitStack(), 0
        self._child: subprocess.Popen[bytes] | None = None

    def have_arrived(self) -> bool:
        if self._tries == 0 or (self._tries == 1 and self._child and self._child.poll() is not None):
            self._tries += 1
            if not load_if_cached():
                self._child = start_compiling(load_kernels, self._cleanup) if self._tries == 1 else None
        return _loaded

    def close(self) -> None:
        self._cleanup.close()
