"""Runs kernels compiled with every index checked. It changes numba for good, so it needs a process of its own.

    PYTHONPATH=scripts:tests/support python tests/numerics/index_checks.py JOB...

An index out of range ends it with an IndexError that names the kernel's file and line.
"""

import inspect
import os
import sys
from functools import partial

os.environ |= {"NUMBA_BOUNDSCHECK": "1", "NUMBA_OPT": "1"}  # the least at which kernels can be cached

import numba
import numpy as np
from benchmarks import stated
from benchmarks.instances import generate
from curved_problems import KINDS, curved
from numba.core.callconv import CPUCallConv
from numba.core.lowering import Lower
from numba.np import arrayobj

import biblend
from biblend.covering.cover import load_kernels as load_cover_kernels
from biblend.numerics.jit import inner, kernel
from biblend.numerics.lanes import load, store, total
from biblend.result.outcome import Controls
from biblend.solving.cells import loading
from biblend.solving.cells.cubic_list import CubicCellList
from biblend.solving.cells.rounds import LocalPricer, solve_front
from biblend.solving.joint.search import solve_jointly


def tighten_numbas_checks():
    """Refuse negative indices too, since -1 means "none" in the kernels, and say where an index failed."""
    lower, fail, places = Lower.lower_inst, CPUCallConv.return_user_exc, []

    def lower_at_a_place(self, instruction):
        places.append(f"{instruction.loc.filename}:{instruction.loc.line}")
        try:
            return lower(self, instruction)
        finally:
            places.pop()

    def fail_at_the_place(self, builder, kind, exc_args=None, *more, **named):
        if kind is IndexError and exc_args and places:
            exc_args = (f"{exc_args[0]} at {places[-1]}",)
        return fail(self, builder, kind, exc_args, *more, **named)

    Lower.lower_inst, CPUCallConv.return_user_exc = lower_at_a_place, fail_at_the_place
    arrayobj.fix_integer_index = lambda context, builder, kind, index, _: context.cast(builder, index, kind, numba.intp)
    # As a setting, this keeps such code apart in the cache.
    numba.config.INDEX_CHECKS = inspect.getsource(tighten_numbas_checks)
    loading._start_compiling_master = lambda _: None  # that process would not have these checks


@inner
def _touch(record, table, way, at):
    if way == 0:
        record.row[at] = 1.0
    elif way == 1:
        return record.matrix[0, at]
    elif way == 2:
        return table[at][0]
    elif way == 3:
        return total(load(record.matrix[0], at))
    else:
        store(table[0], at, 1.0)
    return 0.0


@kernel
def touch(records, table, way, at):
    return _touch(records[0], table, way, at)


def probe():
    """Print the indices that pass in each way of touching 16 numbers, all with more of the same array behind them."""
    records = np.zeros(2, [("row", "f8", (16,)), ("matrix", "f8", (2, 16))])
    table = np.zeros((48, 16))[16:32]
    for way, name in enumerate(("field", "matrix", "row", "load", "store")):
        passed = []
        for at in range(-3, 20):
            try:
                touch(records, table, way, at)
                passed.append(at)
            except IndexError as error:
                assert "index_checks.py:" in str(error)
        print(name, *passed)


def solve():
    """Small problems run to the end, and large ones for a number of rounds, so that every run does the same."""
    every_one_scarce = generate("wide", 64, 2, 1)
    for material in every_one_scarce["materials"].values():
        material["available"] = 0.4 * every_one_scarce["products"]["P1"]["demand"]
    problems = [
        *((generate("small", 2 + seed % 7, seed), 400) for seed in range(40)),
        (generate("wide", 16, 1), 400),
        (generate("many", 6, 1), 400),
        (generate("narrow", 15, 1), 400),  # dosed
        (generate("convex", 17, 1), 2000),
        (generate("plant", 30, 1, 4), 300),
        (generate("wide", 64, 1, 1), 12),
        (generate("narrow", 64, 1, 1), 12),
        (generate("convex", 64, 1, 1), 50),
        (generate("plant", 64, 1, 2), 200),
        (every_one_scarce, 12),
    ]
    for number, (spec, rounds) in enumerate(problems):
        problem, reasons = biblend.from_dict(spec), iter([None] * rounds)
        pricer = LocalPricer(problem)
        pricer.width = 4 if number < 40 and number % 2 else 1  # several nodes a round, as on workers
        outcome = solve_front(problem, Controls(1e-4, partial(next, reasons, "time"), None), pricer)
        print(spec["name"], outcome.counters["cell_lps"], flush=True)


def solve_cubic():
    problems = [
        *(stated.mixed(np.random.default_rng(seed), 2 + seed % 8, None, 0.01 * (seed % 2)) for seed in range(30)),
        *(generate(family, materials, 1, 1) for family in ("cubic", "lab") for materials in (8, 16, 24)),
        generate("wide", 63, 1, 1) | {"objective": {"maximize": "Q1"}},
        generate("wide", 64, 1, 1),
    ]
    for spec in problems:
        stop = partial(next, iter([None] * 12), "time")
        print(
            solve_front(biblend.from_dict(spec), Controls(1e-4, stop), kind=CubicCellList).counters["cell_lps"],
            flush=True,
        )


def solve_joint():
    problems = [
        *(
            stated.mixed(np.random.default_rng(seed), 3 + seed % 7, None, 0.01 * (seed % 2)) | {"name": "mixed"}
            for seed in range(30)
        ),
        generate("formula", 24, 1, 3),
        *(curved(kind, seed, 6 + 3 * seed) for kind in KINDS for seed in range(4)),
        *(generate("small", 2 + seed % 7, seed) for seed in range(20)),
        generate("dosed", 9, 1, 3),
        generate("mill", 40, 1, 15),
        generate("curved", 300, 1, 2),
        generate("plant", 65, 1, 3),
        generate("convex", 70, 1, 1),
    ]
    for spec in problems:
        stop = partial(next, iter([None] * 300), "time")
        outcome = solve_jointly(biblend.from_dict(spec), Controls(1e-4, stop), compiled=True)
        print(spec["name"].replace(" ", "-"), outcome.counters["lps"], flush=True)


def cover():
    for seed, (materials, products, accuracy) in enumerate([(2, 1, 0.02), (3, 3, 0.04), (4, 2, 0.06), (5, 2, 0.2)]):
        spec = generate("wide", materials, seed, products) | {"perturbation": ("all", "dosed")[seed % 2]}
        for options in ({"bounds": "lp"}, {"bounds": "vertex", "method": "scan"}):
            result = biblend.cover(spec, accuracy=accuracy, within=0.05, workers=0, **options)
            print(spec["name"], result.to_dict()["cover"]["complete"], flush=True)


JOBS = {
    "probe": probe,
    "solve": solve,
    "solve-cubic": solve_cubic,
    "compile-cubic": loading.load_cubic_pricing,
    "solve-joint": solve_joint,
    "cover": cover,
    "compile-pricing": loading.load_pricing,
    "compile-master": loading.load_master,
    "compile-cover": load_cover_kernels,
}

if __name__ == "__main__":
    tighten_numbas_checks()
    for job in sys.argv[1:]:
        JOBS[job]()
