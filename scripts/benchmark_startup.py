"""Whole processes: a small solve, cold and warm, against the least that any user of numba pays."""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmark_tables import markdown

_ROUNDS = 9
_CONFIGS = Path(__file__).parent.parent / "configs"
_ONE_KERNEL = """
import numba
import numpy

@numba.njit(cache=True)
def total(values):
    return values.sum()

total(numpy.ones(3))
"""


def startup_table() -> str:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        (folder / "one_kernel.py").write_text(_ONE_KERNEL)
        (folder / "broken.toml").write_text("[materials]\nA = { kost = 1 }\n")

        def seconds(arguments: list[str], exit_code: int) -> float:
            began = time.perf_counter()
            run = subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True)
            if run.returncode != exit_code:
                sys.exit(f"{' '.join(arguments)} ended with {run.returncode}:\n{run.stderr}")
            return time.perf_counter() - began

        solve = ["-m", "biblend", "solve"]
        small = [*solve, str(_CONFIGS / "two-products.toml")]
        commands = {
            "a script that calls one cached numba kernel": ([str(folder / "one_kernel.py")], 0),
            "`biblend solve`, warm": (small, 0),
            "`biblend solve --json`, warm": ([*small, "--json"], 0),
            "`biblend --help`": (["-m", "biblend", "--help"], 0),
            "an input error": ([*solve, str(folder / "broken.toml")], 2),
        }
        cold = seconds(small, 0)
        # Taking turns spreads the machine's noise evenly. The first round only warms the caches.
        rounds = [[seconds(*command) for command in commands.values()] for _ in range(_ROUNDS + 1)][1:]
    medians = dict(zip(commands, map(statistics.median, zip(*rounds, strict=True)), strict=True))
    baseline = next(iter(medians.values()))
    rows = [[label, f"{median:.3f}", f"{median / baseline:.2f}"] for label, median in medians.items()]
    rows.append(["`biblend solve`, first run, which compiles", f"{cold:.1f}", ""])
    return markdown(["process", f"seconds (median of {_ROUNDS})", "over the script's"], rows)
