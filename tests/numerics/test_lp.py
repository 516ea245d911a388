"""The dense LP against HiGHS, and its bound when the pivots go wrong."""

import highspy
import numba
import numpy as np
import pytest

from biblend.numerics import lp as dense
from biblend.numerics.lp_bound import proved_bound


@numba.njit
def solve(lp, rows, cutoff, noise):
    dense.start(lp, len(lp.group_end))
    status = -1
    for row in rows:
        target = lp.rows[lp.size[dense.ROWS]]
        for c in range(len(row)):
            target[c] = row[c]
        dense.add_row(lp, np.inf)
        for c in range(len(row)):
            lp.table[0, c] += noise[c]
        status = dense.optimise(lp, cutoff)
    return proved_bound(lp, status)


def random_lp(rng):
    ends = np.cumsum(rng.integers(1, 12, size=rng.integers(1, 4)))
    rows = rng.normal(size=(rng.integers(1, 7), ends[-1])).round(rng.choice([0, 6]))
    lp = dense.make_lp(ends[-1], len(rows), len(ends))
    lp.cost[:], lp.group_end[:] = rng.normal(size=ends[-1]).round(rng.choice([0, 6])), ends
    highs = highspy.Highs()
    highs.silent()
    w = highs.addVariables(int(ends[-1]), obj=lp.cost.tolist())
    for begin, end in zip([0, *ends], ends, strict=False):
        highs.addConstr(w[begin:end].sum() == 1)
    for row in rows:
        highs.addConstr((w * row).sum() <= 0)
    highs.run()
    optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return lp, rows, highs.getObjectiveValue() if optimal else np.inf


def test_bound_is_the_optimum_and_never_above_it():
    rng = np.random.default_rng(0)
    infeasible = 0
    for _ in range(200):
        lp, rows, optimum = random_lp(rng)
        quiet = np.zeros(rows.shape[1])
        assert solve(lp, rows, np.inf, quiet) == pytest.approx(optimum, abs=1e-7)
        assert solve(lp, rows, optimum - 0.1, quiet) <= optimum + 1e-9
        assert solve(lp, rows, np.inf, rng.normal(size=len(quiet))) <= optimum + 1e-9
        infeasible += optimum == np.inf
    assert 10 < infeasible < 150
