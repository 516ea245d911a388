"""The shortest vector within linear limits, after Lawson and Hanson, Solving Least Squares Problems, chapter 23.

SciPy has its main step, but takes longer to import than most problems take to solve.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from biblend.base.aliases import Floats

_NOISE = 1e-13


def least_distance(
    rows: Floats, limits: Floats, guess: NDArray[np.bool_] | None = None
) -> tuple[Floats, Floats] | None:
    """The least z with rows z <= limits, and its multipliers; None if there is none. `guess` marks binding rows."""
    lengths = np.sqrt((rows * rows).sum(axis=1))
    lengths[lengths == 0] = 1
    distances = limits / lengths
    scale = -distances.min(initial=0)
    if scale <= 0:
        return np.zeros(rows.shape[1]), np.zeros(len(rows))
    matrix = -np.vstack([rows.T / lengths, distances / scale])
    target = np.zeros(len(matrix))
    target[-1] = 1
    weights = _nonnegative_fit(matrix, target, distances < 0 if guess is None else guess.copy())
    rest = 1 - matrix[-1] @ weights
    if rest < 1e-10:
        return None
    multipliers = weights * scale / (rest * lengths)
    return -multipliers @ rows, multipliers


def _nonnegative_fit(matrix: Floats, target: Floats, free: NDArray[np.bool_]) -> Floats:
    def fit() -> Floats:
        weights = np.zeros(len(free))
        weights[free] = np.linalg.lstsq(matrix[:, free], target, rcond=1e-12)[0]
        return weights

    while ((weights := fit()) <= 0)[free].any():
        free &= weights > 0
    for _ in range(3 * len(free)):
        pull = np.where(free, 0, (target - matrix @ weights) @ matrix)
        entering = pull.argmax()
        if pull[entering] <= _NOISE:
            break
        free[entering] = True
        if (trial := fit())[entering] <= 0:
            break
        while (blocked := np.flatnonzero(free & (trial <= 0))).size:
            shares = weights[blocked] / np.maximum(weights[blocked] - trial[blocked], 1e-300)
            weights += shares.min() * (trial - weights)
            free[blocked[shares.argmin()]] = False
            trial = fit()
        weights = trial
    return weights
