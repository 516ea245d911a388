"""Loading the search's kernels, and compiling them on two cores if they are not in the cache."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np

from biblend.kernels import solve as kernels
from biblend.kernels.jit import announcing, cache_folder
from biblend.kernels.solve.messages import REPLY, REQUEST
from biblend.problem.build import from_dict
from biblend.problem.evaluate import breaches
from biblend.search.cell_list import CellList
from biblend.search.tree import Tree

_TINY = {
    "robustness": 0.01,
    "materials": {"a": {"cost": 1, "available": 0.9}, "b": {"cost": 2}},
    "properties": {"ab": {"terms": {"a*b": 1}}},
    "products": {"blend": {"demand": 1, "requirements": {"ab": {"min": 0.1}}}},
}
_loaded = False


def load_pricing() -> None:
    CellList(from_dict(_TINY), 0).price(np.zeros(0, REQUEST))


def _start_compiling_pricing(cleanup: ExitStack) -> subprocess.Popen[bytes] | None:
    """Another process fills the cache meanwhile. If it fails, this one compiles that part too."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if cores > 1 and cache_folder(Path(kernels.__file__).parent):
        with suppress(OSError):
            child = subprocess.Popen(
                [sys.executable, "-P", "-c", f"import {__name__} as loading; loading.load_pricing()"],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            cleanup.callback(child.wait)
            cleanup.callback(child.kill)
            return child
    return None


def load_kernels(announce: Callable[[], None] | None = None) -> None:
    """Call each kernel once. `announce` is called if they have to be compiled first."""
    global _loaded
    if _loaded:
        return
    problem, child = from_dict(_TINY), None

    def begin_compiling() -> None:
        nonlocal child
        if announce:
            announce()
        child = _start_compiling_pricing(cleanup) if not pricing_begun else None

    with ExitStack() as cleanup, announcing(begin_compiling):
        pricing_begun = False
        Tree(problem, 1e-4).next_requests(np.zeros(0, REPLY), 1)
        breaches(problem, np.full((1, 2), 0.5))
        if child:
            child.wait()
        pricing_begun = True
        load_pricing()
    _loaded = True
