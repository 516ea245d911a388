"""Stock prices for the cell LP: at each point of the front, what one more unit of each stock would save."""

from __future__ import annotations

import numpy as np

from biblend.base.aliases import Floats
from biblend.covering.cells import whole_faces
from biblend.covering.kernels.bernstein import row_prices, tangent_planes
from biblend.covering.ledger import Ledger
from biblend.covering.product_sides import sides_and_bends
from biblend.numerics.lp import make_lp
from biblend.result.model import Result

_LOOSE = 1e-6  # lets the solution meet every row, so that the LP is feasible


def priced_ledger(front: Result, within: float) -> Ledger:
    """One group of counts for each point of the front, and one without prices for open counts below the first."""
    plain = Ledger.unpriced(front.problem, within)
    starts = [point.materials for point in front.front]
    prices = [_local_prices(plain, point.fractions) for point in front.front]
    possible = [count for count, bound in enumerate(front.bounds, 1) if bound is not None]
    if not starts or possible[0] < starts[0]:
        starts.insert(0, possible[0] if possible else len(front.bounds) + 1)
        prices.insert(0, np.zeros(plain.stocks))
    group_of = np.searchsorted(starts, np.arange(len(plain.group_of)), side="right") - 1
    return Ledger(front.problem, within, group_of, np.array(prices).reshape(len(prices), plain.stocks))


def _local_prices(ledger: Ledger, solution: Floats) -> Floats:
    """The multipliers of stock when sides and scores give way to their tangents. Any prices of 0 or more are safe."""
    problem, n = ledger.problem, solution.shape[1]
    if not ledger.stocks:
        return np.empty(0)
    own_rows, uses = [], []
    for j, (product, recipe) in enumerate(zip(problem.products, solution, strict=True)):
        face = int((recipe > 0) @ (1 << np.arange(n)))
        points, sides = whole_faces(problem, product, np.array([face])).points, sides_and_bends(problem, j)[0]
        planes = np.empty((len(sides.linear) + 1, n))
        tangent_planes(sides, face, np.array(recipe), planes)
        own_rows.append(np.vstack((planes[:-1] @ points.T, (points - product.high).T[product.high < 1])) - _LOOSE)
        uses.append(product.demand * points.T)
    use, ends = np.hstack(uses), np.cumsum([part.shape[1] for part in uses])
    limits = ledger.stock_limits + _LOOSE * abs(ledger.stock_limits)
    blocks = [ledger.stock_rows @ use - limits[:, None] / len(uses)]
    for own, end in zip(own_rows, ends, strict=True):
        blocks.append(np.zeros((len(own), ends[-1])))
        blocks[-1][:, end - own.shape[1] : end] = own
    rows = np.vstack(blocks)
    lp, prices = make_lp(ends[-1], len(rows), len(ends)), np.empty(len(rows))
    slopes = problem.objective.slopes(solution)
    lp.cost[:], lp.group_end[:] = np.concatenate([slope @ own for slope, own in zip(slopes, uses, strict=True)]), ends
    row_prices(lp, rows, prices)
    return np.clip(np.nan_to_num(prices[: ledger.stocks]), 0, 1e3 * abs(slopes).max())
