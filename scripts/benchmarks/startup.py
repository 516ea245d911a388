"""Whole processes: solves, cold and warm, against the least that any user of numba pays."""

from __future__ import annotations

import tempfile
from argparse import Namespace
from functools import partial
from pathlib import Path

import tomli_w

from benchmarks.instances import REPORTING_SEEDS, generate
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


def _write_mill(folder: Path, materials: int, products: int) -> Path:
    path = folder / f"mill-{materials}.toml"
    path.write_text(tomli_w.dumps(generate("mill", materials, REPORTING_SEEDS[0], products)))
    return path


def startup(args: Namespace) -> str:
    write_bytecode()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "one_kernel.py").write_text(_ONE_KERNEL)
        (folder / "broken.toml").write_text("[materials]\nA = { kost = 1 }\n")

        def python(*words: object, cache: str = "quadratic", exit_code: int = 0) -> None:
            """Each kind of problem has its own cache, so that its first run finds nothing there."""
            variables = {} if args.warm else {"NUMBA_CACHE_DIR": str(folder / cache)}
            run_python(*words, exit_code=exit_code, variables=variables)

        solve, example = partial(python, "-m", "biblend", "solve"), CONFIGS / "two-products.toml"
        quadratic = partial(solve, example)
        linear = partial(solve, CONFIGS / "three-materials.toml", cache="linear")
        small = partial(solve, _write_mill(folder, 20, 4), cache="small")
        large = partial(solve, _write_mill(folder, 40, 15), "--counts", "cheapest", cache="large")
        firsts = {
            "the first run of the small linear problem": seconds_of(linear),
            "the first run of the small mill": seconds_of(small),
            "the first run of the large mill, which compiles": seconds_of(large),
            "the first quadratic run, which compiles": seconds_of(quadratic),
        }
        commands = {
            "`biblend solve`, quadratic": quadratic,
            "the same with `--out`": partial(quadratic, "--out", folder / "run"),
            "the same by `biblend.solve` in a script": partial(python, "-c", _BARE_SOLVE, example),
            "a script that only calls one cached numba kernel": partial(python, folder / "one_kernel.py"),
            "`biblend solve`, a small linear problem": linear,
            "`biblend solve`, a small mill": small,
            "`biblend solve --counts cheapest`, a large mill": large,
            "an input error": partial(solve, folder / "broken.toml", exit_code=2),
            "`biblend --help`": partial(python, "-m", "biblend", "--help"),
        }
        python(folder / "one_kernel.py")
        times = median_seconds(commands, args.repeats)
    return table(["process", "seconds"], (times if args.warm else times | firsts).items())
