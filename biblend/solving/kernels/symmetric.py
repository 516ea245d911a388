"""A small symmetric system of equations, for the Newton steps of a local search."""

from __future__ import annotations

from biblend.base.aliases import Floats, Record
from biblend.numerics.jit import inner
from biblend.numerics.lanes import LANES, load, store
from biblend.solving.kernels import effort, tuning
from biblend.solving.kernels.records import MATRIX, ROW, aligned

SYSTEM_PART = aligned(("matrix", *MATRIX), ("inverse_pivot", *ROW))


@inner
def solve_symmetric(work: Record, vector: Floats, size: int) -> None:
    """Solve matrix @ x = vector in place, from the upper triangle. A pivot that is not positive is made so."""
    system = work.system
    matrix, inverse = system.matrix, system.inverse_pivot
    for p in range(size):
        inverse[p] = tuning.PIVOT_SHARE * abs(matrix[p, p]) + tuning.LEAST_PIVOT
    for p in range(size):
        line = matrix[p]
        inverse[p] = 1.0 / max(abs(line[p]), inverse[p])
        for q in range(p + 1, size):
            factor = line[q] * inverse[p]
            vector[q] -= factor * vector[p]
            for c in range(q - q % LANES, size, LANES):
                store(matrix[q], c, load(matrix[q], c) - factor * load(line, c))
    for p in range(size - 1, -1, -1):
        entry = vector[p]
        for q in range(p + 1, size):
            entry -= matrix[p, q] * vector[q]
        vector[p] = entry * inverse[p]
    work.spent += size * (effort.SYSTEM_PER_ROW + size * (1.0 + effort.SYSTEM_PER_UPDATE * size))
