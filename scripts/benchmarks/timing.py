"""Taking times and peaks of memory, of calls and of whole processes."""

from __future__ import annotations

import compileall
import os
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TypeVar

import biblend

Key = TypeVar("Key")
Value = TypeVar("Value")


def interleaved(calls: Mapping[Key, Callable[[], Value]], repeats: int) -> dict[Key, list[Value]]:
    """What each call returned. Taking turns spreads the machine's noise evenly."""
    values: dict[Key, list[Value]] = {key: [] for key in calls}
    for _ in range(repeats):
        for key, call in calls.items():
            values[key].append(call())
    return values


def seconds_of(call: Callable[[], object]) -> float:
    began = time.perf_counter()
    call()
    return time.perf_counter() - began


def median_seconds(calls: Mapping[Key, Callable[[], object]], repeats: int) -> dict[Key, float]:
    times = interleaved({key: partial(seconds_of, call) for key, call in calls.items()}, repeats)
    return {key: statistics.median(own) for key, own in times.items()}


def peak_megabytes() -> float:
    """Of this process, plus the largest of its finished children."""
    unit = 1 if sys.platform == "darwin" else 1024
    own, children = (resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    if sys.platform == "linux":  # where a new process inherits its parent's peak in the figure above
        own = int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
    return (own + children) * unit / 1e6


def write_bytecode() -> None:
    """An installed biblend has it, and a checkout may not."""
    compileall.compile_dir(Path(biblend.__file__).parent, quiet=2)


def run_python(*words: object, exit_code: int = 0, variables: Mapping[str, str] | None = None) -> str:
    """What a fresh interpreter prints."""
    arguments = list(map(str, words))
    run = subprocess.run([sys.executable, *arguments], env=os.environ | (variables or {}), capture_output=True)
    if run.returncode != exit_code:
        raise biblend.RunError(f"{' '.join(arguments)} ended with {run.returncode}:\n{run.stderr.decode()}")
    return run.stdout.decode()
