"""Whole processes: a small solve, cold and warm, against the least that any user of numba pays."""

from __future__ import annotations

import tempfile
from argparse import Namespace
from functools import partial
from pathlib import Path

from benchmarks.markdown import table
from benchmarks.problems import CONFIGS
from benchmarks.timing import median_seconds, run_python, seconds_of, write_bytecode

_ONE_KERNEL = """
import numba
import numpy

@numba.njit(cache=True)
def total(values):
    return values.sum()

total(numpy.ones(3))
"""
# It neither rounds nor explains.
_BARE_SOLVE = "import sys, biblend; print(biblend.solve(sys.argv[1]).to_json())"


def startup(args: Namespace) -> str:
    write_bytecode()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "one_kernel.py").write_text(_ONE_KERNEL)
        (folder / "broken.toml").write_text("[materials]\nA = { kost = 1 }\n")
        python = partial(run_python, variables={} if args.warm else {"NUMBA_CACHE_DIR": str(folder / "cache")})
        solve, quadratic = partial(python, "-m", "biblend", "solve"), CONFIGS / "two-products.toml"
        commands = {
            "`biblend solve`, quadratic": partial(solve, quadratic),
            "the same with `--out`": partial(solve, quadratic, "--out", folder / "run"),
            "the same by `biblend.solve` in a script": partial(python, "-c", _BARE_SOLVE, quadratic),
            "a script that only calls one cached numba kernel": partial(python, folder / "one_kernel.py"),
            "`biblend solve`, linear": partial(solve, CONFIGS / "three-materials.toml"),
            "an input error": partial(solve, folder / "broken.toml", exit_code=2),
            "`biblend --help`": partial(python, "-m", "biblend", "--help"),
        }
        first = seconds_of(partial(solve, quadratic))
        python(folder / "one_kernel.py")
        times = median_seconds(commands, args.repeats)
    if not args.warm:
        times["the first quadratic `biblend solve`, which compiles"] = first
    return table(["process", "seconds"], times.items())
