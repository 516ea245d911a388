"""Loading the search's kernels, and compiling them on two cores if they are not in the cache."""

from __future__ import annotations

import os
import subprocess
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np

from biblend.base.aliases import StopReason
from biblend.numerics.cache import cache_folder, unstored
from biblend.numerics.jit import announcing
from biblend.problem.build import from_dict
from biblend.problem.evaluate import breaches
from biblend.result.outcome import Controls, Stopped
from biblend.solving import kernels
from biblend.solving.compiling import NotCached, refuse_to_compile, start_compiling
from biblend.solving.kernels.messages import REPLY, REQUEST
from biblend.solving.quadratic.cell_list import CellList
from biblend.solving.quadratic.tree import Tree

_TINY = {
    "robustness": 0.01,
    "materials": {"a": {"cost": 1, "available": 0.9}, "b": {"cost": 2}},
    "properties": {"ab": {"terms": {"a*b": 1}}},
    "products": {"blend": {"demand": 1, "requirements": {"ab": {"min": 0.1}}}},
}
_loaded = False


def load_master() -> None:
    problem = from_dict(_TINY)
    Tree(problem, Controls()).next_requests(np.zeros(0, REPLY), 1)
    breaches(problem, np.full((1, 2), 0.5))


def load_pricing() -> None:
    CellList(from_dict(_TINY), 0).answer(np.zeros(0, REQUEST), np.zeros(0, REPLY))


def _start_compiling_pricing(cleanup: ExitStack) -> subprocess.Popen[bytes] | None:
    """Another process fills the cache meanwhile. If it fails, this one compiles that part too."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return start_compiling(load_pricing, cleanup) if cores > 1 and cache_folder(Path(kernels.__file__).parent) else None


def _wait_for(child: subprocess.Popen[bytes]) -> None:
    """In short steps, as Ctrl-C does not end a wait on Windows; and not at all for a cache that takes nothing."""
    while not unstored and child.poll() is None:
        with suppress(subprocess.TimeoutExpired):
            child.wait(0.1)
    child.kill()


def load_kernels(announce: Callable[[], None] | None = None) -> None:
    """Call each kernel once. `announce` is called if they have to be compiled first."""
    global _loaded
    if _loaded:
        return
    child = None

    def begin_compiling() -> None:
        nonlocal child
        if announce:
            announce()
        child = _start_compiling_pricing(cleanup) if not pricing_begun else None

    with ExitStack() as cleanup, announcing(begin_compiling):
        pricing_begun = False
        load_master()
        if child:
            _wait_for(child)
        pricing_begun = True
        load_pricing()
    _loaded = True


def load_unless_stopped(announce: Callable[[], None] | None, should_stop: Callable[[], StopReason | None]) -> None:
    """In the middle of a run: other processes compile, so that limits and signals are still heeded."""
    with suppress(NotCached):
        return load_kernels(refuse_to_compile)
    if announce:
        announce()
    with ExitStack() as cleanup:
        children = [start_compiling(load, cleanup) for load in (load_master, load_pricing)]
        while any(child and child.poll() is None for child in children):
            if reason := should_stop():
                raise Stopped(reason)
            time.sleep(0.1)
    return load_kernels()
