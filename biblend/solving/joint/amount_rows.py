"""The rows of the LP in amounts, and the bound that any multipliers on them prove.

Each product has a column for each material, and one for their sum. A limit on a share or on a property is a row that
holds an amount against that sum. The row of a dose is in force only while its material is to be present.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import highspy
import numpy as np

from biblend.base.aliases import Flags, Floats, Ints
from biblend.solving.joint.highs import INFEASIBLE, OPTIONS, Status
from biblend.solving.joint.hurdles import ANY_GAIN, Hurdle
from biblend.solving.joint.model import FractionModel
from biblend.solving.joint.proof import LOOSE, ROUNDING

_TYPICAL_COST = 1e3  # as HiGHS sees it, well above its absolute tolerances
_LARGEST = 1e12
# Where a reduced cost is below 0 by rounding, these stand in for no max: times the usual amount, and the largest seen.
_FAR, _FAR_PAST_SEEN = 1e3, 100.0
_SHARES = (1.0, 1 - 1e-10)


class _Row(NamedTuple):
    columns: Ints
    entries: Floats
    low: float
    high: float


class _Proof(NamedTuple):
    """Every solution costs at least `constant` less the gains of its materials. For a ray, that is at most 0."""

    constant: float
    gains: Floats  # product, material
    is_ray: bool


class AmountRows:
    """Columns are in units of `sizes`, one per product."""

    @classmethod
    def of_amounts(cls, model: FractionModel) -> AmountRows:
        problem, (k, n) = model.problem, model.cost.shape
        sizes, rows = np.ldexp(1.0, np.frexp(problem.usual_row_sums)[1] - 1), []
        for j, product in enumerate(problem.products):
            for need in (need for need in product.requirements if need.total_of and model.is_free[j]):
                for each, sign, limit in need.sides:
                    side = each.linear_side(sign, 0.0, product.radius(need))
                    entries = sizes[j] * np.append(side.linear, -side.limit - side.error)
                    rows.append(_Row(j * (n + 1) + np.arange(n + 1), entries, -math.inf, sign * limit))
        for i in np.flatnonzero((problem.available < math.inf) | (problem.must_use > 0)).tolist():
            limits = problem.must_use.item(i) or -math.inf, problem.available.item(i)
            rows.append(_Row(np.arange(k) * (n + 1) + i, sizes * model.demands, *limits))
        return cls(model, sizes, problem.row_sums, rows)

    @classmethod
    def of_recipes(cls, model: FractionModel) -> AmountRows:
        """One unit of each product, with no regard to totals and stock."""
        return cls(model, np.ones(len(model.cost)), np.ones((len(model.cost), 2)), [])

    def __init__(self, model: FractionModel, sizes: Floats, sums: Floats, more: list[_Row]) -> None:
        (k, n), self.sizes, self._sums = model.cost.shape, sizes, sums / sizes[:, None]
        self._columns, self._is_dosed = np.arange(k * (n + 1)).reshape(k, n + 1), model.floor > 0
        rows = [self._against_sum(j, i, model.floor[j, i], -math.inf, math.inf) for j, i in np.argwhere(self._is_dosed)]
        rows += [
            self._against_sum(j, i, model.ceiling[j, i], -math.inf, 0.0) for j, i in np.argwhere(model.ceiling % 1)
        ]
        for j, own in enumerate(self._columns):
            rows.append(_Row(own, np.append(np.ones(n), -1.0), 0.0, 0.0))
            rows += [
                _Row(own, np.append(row, -limit), -math.inf, 0.0)
                for row, limit in zip(*model.sides(j)[1:], strict=True)
            ]
        rows = [_scaled(row) for row in (*rows, *more)]
        lengths = [len(row.columns) for row in rows]
        self._row, self._column = (
            np.repeat(np.arange(len(rows)), lengths),
            np.concatenate([row.columns for row in rows]),
        )
        self._entry = np.concatenate([row.entries for row in rows])
        self._low, self._high = np.array([row[2:] for row in rows]).T.copy()
        self._doubt = LOOSE + (len(rows) + self._columns.size + 8) * ROUNDING
        self._cost = np.column_stack((model.cost * sizes[:, None], np.zeros(k))).ravel()
        self._unit = float(np.median(abs(self._cost[self._cost != 0]))) / _TYPICAL_COST if self._cost.any() else 1.0
        self.proof: _Proof | None = None
        self._far = np.full(k, _FAR)

        highs: Any = highspy.Highs()
        self._highs = highs
        highs.silent()
        for option, value in OPTIONS.items():
            highs.setOptionValue(option, value)
        low, high = np.zeros((k, n + 1)), np.full((k, n + 1), math.inf)
        low[:, n], high[:, n] = self._sums.T
        highs.addVars(low.size, low.ravel(), high.ravel())
        highs.addRows(
            len(rows), self._low, self._high, len(self._entry), np.cumsum(lengths) - lengths, self._column, self._entry
        )
        self._set_costs(self._cost / self._unit)

    def _against_sum(self, j: int, i: int, share: float, low: float, high: float) -> _Row:
        return _Row(self._columns[j, [i, -1]], np.array([1.0, -share]), low, high)

    def _set_costs(self, costs: Floats) -> None:
        self._highs.changeColsCost(len(costs), np.arange(len(costs)), np.clip(costs, -_LARGEST, _LARGEST))

    def solve(self, present: Flags, allowed: Flags, costs: Floats | None) -> tuple[float, Floats | None]:
        """A bound, and the amounts if any were found. Under other `costs`, only an infinite bound means anything."""
        highs, columns, self.proof = self._highs, self._columns[:, :-1].ravel(), None
        if costs is not None:
            self._set_costs(np.column_stack((costs, np.zeros(len(costs)))).ravel())
        highs.changeColsBounds(len(columns), columns, np.zeros(len(columns)), np.where(allowed, math.inf, 0.0).ravel())
        lows = np.where(present[self._is_dosed], 0.0, -math.inf)
        for row in np.flatnonzero(lows != self._low[: len(lows)]).tolist():
            self._low[row] = lows[row]
            highs.changeRowBounds(row, lows[row], math.inf)
        for attempt in range(2):
            highs.run()
            if (status := highs.getModelStatus()) == Status.kOptimal:
                solution = highs.getSolution()
                amounts = np.maximum(np.reshape(solution.col_value, self._columns.shape)[:, :-1], 0.0) * allowed
                self._far = np.maximum(self._far, _FAR_PAST_SEEN * amounts.sum(axis=1))
                duals, level = np.array(solution.row_dual) * self._unit, 2 * highs.getObjectiveValue() * self._unit
                return self._prove(duals, allowed, level), amounts * self.sizes[:, None]
            if status in INFEASIBLE and (ray := highs.getDualRay())[1]:
                self.proof = self._proof(np.asarray(ray[2]), True, allowed, self._far)
                if self.proof.constant > 0:
                    return math.inf, None
            if status == Status.kUnbounded and not attempt:
                return -math.inf, self._any_amounts(present, allowed)
            highs.clearSolver()
        self.proof = None
        return -math.inf, None

    def _any_amounts(self, present: Flags, allowed: Flags) -> Floats | None:
        """With a limit lifted, as for "why not", the cost may be unbounded."""
        self._set_costs(np.zeros(len(self._cost)))
        amounts, self.proof = self.solve(present, allowed, None)[1], None
        self._set_costs(self._cost / self._unit)
        return amounts

    def _prove(self, multipliers: Floats, allowed: Flags, level: float) -> float:
        """Where everything has a price, no amount is far unless the cost is above `level`."""
        cheapest, far = self._cost.reshape(len(allowed), -1)[:, :-1].min(axis=1), self._far
        if is_priced := level > 0 and cheapest.min() > 0:
            far = np.maximum(level / cheapest, self._sums[:, 0])
        # Multipliers that are a little short keep far amounts out of the bound, but lose a share of any credit.
        proofs = (self._proof(share * multipliers, False, allowed, far) for share in _SHARES)
        proof = max(proofs, key=lambda proof: proof.constant)
        self.proof = proof._replace(constant=min(proof.constant, 0.99 * level)) if is_priced else proof
        return self.proof.constant

    def _proof(self, multipliers: Floats, is_ray: bool, allowed: Flags, far: Floats) -> _Proof:
        limits = np.where(multipliers > 0, np.asarray(self._low), np.asarray(self._high))
        is_limited = np.isfinite(limits)
        multipliers, limits = multipliers * is_limited, np.where(is_limited, limits, 0.0)
        paid, cost = multipliers[self._row] * self._entry, self._cost * (not is_ray)
        net, sizes = (np.bincount(self._column, part, len(cost)) for part in (paid, abs(paid)))
        reduced = (cost - net - self._doubt * (sizes + abs(cost))).reshape(len(allowed), -1)
        # A product's amounts add up to its sum, so its whole amount can at best go to the material that gains most.
        each = reduced[:, :-1] + reduced[:, -1:]
        best = np.where(allowed, each, math.inf).min(axis=1)
        sums = np.where(self._sums < math.inf, self._sums, far[:, None])
        ends = (best[:, None] * sums).min(axis=1)
        earned = multipliers * limits
        constant = float(earned.sum() + ends.sum() - self._doubt * (abs(earned).sum() + abs(ends).sum()))
        others = (each[..., None] * sums[:, None]).min(axis=2)
        gains = np.maximum(ends[:, None] - others, 0.0) * (1 + 4 * self._doubt) * ~allowed
        return _Proof(constant if constant > -math.inf else -math.inf, gains, is_ray)  # never NaN

    def hurdle(self, materials: Flags) -> Hurdle | None:
        """From the last solve, which had these materials and no more doses in force than every solution keeps."""
        if self.proof is None or not abs(self.proof.constant) < 1e-3 * ANY_GAIN:
            return None
        return Hurdle(
            self.proof.constant, np.minimum(self.proof.gains.sum(axis=0), ANY_GAIN) * ~materials, self.proof.is_ray
        )


def _scaled(row: _Row) -> _Row:
    """By a power of two near a usual entry, or near its limit if that is less."""
    sizes = abs(row.entries[row.entries != 0])
    if not len(sizes):
        return row._replace(columns=row.columns[:0], entries=row.entries[:0])
    usual = min([float(np.median(sizes)), *(abs(limit) for limit in row[2:] if limit)])
    scale = math.ldexp(1.0, -math.frexp(max(usual, sizes.max() / _LARGEST))[1])
    return _Row(row.columns[row.entries != 0], scale * row.entries[row.entries != 0], scale * row.low, scale * row.high)
