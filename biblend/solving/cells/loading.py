"""Loading the search's kernels, and compiling them on two cores if they are not in the cache."""

from __future__ import annotations

import os
import subprocess
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from biblend.base.aliases import StopReason
from biblend.numerics.cache import cache_folder, unstored
from biblend.numerics.jit import announcing
from biblend.problem.build import from_dict
from biblend.problem.evaluate import breaches
from biblend.problem.model import Problem
from biblend.result.outcome import Controls, Stopped
from biblend.solving import kernels
from biblend.solving.cells.cell_list import CellList
from biblend.solving.cells.cubic_list import CubicCellList
from biblend.solving.cells.tree import Tree
from biblend.solving.compiling import NotCached, refuse_to_compile, start_compiling
from biblend.solving.fit import needs_cubic_cells
from biblend.solving.kernels.messages import REPLY, REQUEST

_TINY = {
    "robustness": 0.01,
    "materials": {"a": {"cost": 1, "available": 0.9}, "b": {"cost": 2}},
    "properties": {"ab": {"terms": {"a*b": 1}}},
    "products": {"blend": {"demand": 1, "requirements": {"ab": {"min": 0.1}}}},
}
_loaded: set[Callable[[], None]] = set()


def load_master() -> None:
    problem = from_dict(_TINY)
    Tree(problem, Controls()).next_requests(np.zeros(0, REPLY), 1)
    breaches(problem, np.full((1, 2), 0.5))


def load_pricing() -> None:
    CellList(from_dict(_TINY), 0).answer(np.zeros(0, REQUEST), np.zeros(0, REPLY))


def load_cubic_pricing() -> None:
    CubicCellList(from_dict(_TINY), 0).answer(np.zeros(0, REQUEST), np.zeros(0, REPLY))


def _start_compiling_master(cleanup: ExitStack) -> subprocess.Popen[bytes] | None:
    """Another process fills the cache meanwhile. If it fails, this one compiles that part too."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return start_compiling(load_master, cleanup) if cores > 1 and cache_folder(Path(kernels.__file__).parent) else None


def _wait_for(child: subprocess.Popen[bytes]) -> None:
    """In short steps, as Ctrl-C does not end a wait on Windows; and not at all for a cache that takes nothing."""
    while not unstored and child.poll() is None:
        with suppress(subprocess.TimeoutExpired):
            child.wait(0.1)
    child.kill()


def load_kernels(announce: Callable[[], None] | None = None) -> None:
    """Call each kernel once. `announce` is called if they have to be compiled first."""
    _load(load_pricing, announce)


def load_cubic_kernels(announce: Callable[[], None] | None = None) -> None:
    _load(load_cubic_pricing, announce)


class CellKind(NamedTuple):
    """A kind of cells, and how to load all its kernels or its pricing alone."""

    kind: type[CellList]
    load: Callable[..., None]
    load_pricing: Callable[[], None]


def cells_for(problem: Problem) -> CellKind:
    if needs_cubic_cells(problem):
        return CellKind(CubicCellList, load_cubic_kernels, load_cubic_pricing)
    return CellKind(CellList, load_kernels, load_pricing)


def _load(pricing: Callable[[], None], announce: Callable[[], None] | None) -> None:
    if pricing in _loaded:
        return
    child = None

    def begin_compiling() -> None:
        nonlocal child
        if announce:
            announce()
        child = _start_compiling_master(cleanup) if not master_begun else None

    with ExitStack() as cleanup, announcing(begin_compiling):
        master_begun = False
        pricing()  # the longer of the two, so it is the other that bears the start of a process
        if child:
            _wait_for(child)
        master_begun = True
        load_master()
    _loaded.add(pricing)


def load_unless_stopped(
    cells: CellKind, announce: Callable[[], None] | None, should_stop: Callable[[], StopReason | None]
) -> None:
    """In the middle of a run: other processes compile, so that limits and signals are still heeded."""
    pricing = cells.load_pricing
    with suppress(NotCached):
        return _load(pricing, refuse_to_compile)
    if announce:
        announce()
    with ExitStack() as cleanup:
        children = [start_compiling(load, cleanup) for load in (load_master, pricing)]
        while any(child and child.poll() is None for child in children):
            if reason := should_stop():
                raise Stopped(reason)
            time.sleep(0.1)
    return _load(pricing, None)
