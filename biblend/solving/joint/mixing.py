"""Prices for the stock from mixes of points that the products' own searches have found.

The joint LP's prices suit its relaxation. These suit the products as they are, and so give a higher bound. Any
prices at all give a true one, so nothing here is part of a proof.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np

from biblend.base.aliases import Flags, Floats, Ints
from biblend.problem.evaluate import materials_of
from biblend.solving.joint.kernels.desk import Desk
from biblend.solving.joint.kernels.state import COST, HIGH, LOW, SCALE, BlockLP
from biblend.solving.joint.relaxation import Box, Split

# Tuning. Costs and the stock are scaled to about 1.
_KEPT_PER_PRODUCT, _MOST_NUMBERS = 30, 2e6
_FIRST_REACH, _LEAST_REACH, _FURTHER = 0.3, 0.02, 4.0  # how far prices may move from the best so far
_FITS, _LEAST_WEIGHT, _LEAST_SPREAD, _LEAST_PRICE = 1e-9, 1e-7, 1e-7, 1e-3
_ON_ONE_FACE = 0.3  # such points mix into a recipe, or nearly so, and are less worth a split
_MOST_PRICES = 30
_PRICE_SHARE = 0.2  # of the gap may be left to poor prices
_ROUGH_SHARE, _ROUGHEST = 0.5, 1e-3  # and more at a node that will be split: of its way to go, and of the cost
_WITHIN = 0.7  # of that allowance is given to the products
_OFF_MIX = 0.05  # of the spread


class Mix(NamedTuple):
    value: float  # no prices within reach give a higher bound
    prices: Floats
    targets: Floats  # per product, the priced cost of its best point
    within_stock: bool
    weights: Floats  # of the points in use


class Mixer:
    """Keeps the latest points, each with the box that it was found in."""

    def __init__(self, lp: BlockLP, desk: Desk) -> None:
        self._desk = desk
        self._products, n, self._link = len(lp.block), lp.n, lp.link
        self._stocked = lp.link["material"].copy()
        self._unit_cost = (lp.given[:, COST] / lp.given[:, SCALE])[:, :n]
        self._unit_use = lp.weight / lp.given[:, SCALE, self._stocked]
        places = max(min(_KEPT_PER_PRODUCT * self._products, int(_MOST_NUMBERS / n)), self._products)
        self._owner, self._points = np.full(places, -1), np.zeros((places, n))
        self._boxes, self._next = np.zeros((places, *lp.box.shape[1:])), 0
        self._in_use: list[tuple[Ints, Floats, Floats]] = []
        self._highs: Any = highspy.Highs()
        self._highs.silent()
        self._highs.setOptionValue("presolve", "off")

    def move_prices(
        self, box: Box, room: int, bound: float, level: float, gap: float, price: Callable[[Floats, Floats], float]
    ) -> tuple[float, Mix | None]:
        """From the desk's prices and points, which gave `bound`, until a bound reaches `level` or clearly cannot.

        `price` takes prices and each product's target, and leaves its points on the desk. A mix comes back if the
        node stays open.
        """
        desk, centre, mix = self._desk, self._desk.price.copy(), None
        self._begin(box, desk.inside, room, centre)
        for _ in range(_MOST_PRICES):
            found = np.flatnonzero(desk.found)
            self._add(found, desk.point[found, : len(desk.inside)], desk.guide[found])
            if (mix := self._mix()) is None:
                break
            allowance = mix.value - level
            if allowance < 0:
                rough = min(_ROUGH_SHARE * (level - mix.value), _ROUGHEST * abs(bound))
                allowance = max(rough, _PRICE_SHARE * gap * abs(bound))
                if mix.within_stock and mix.value - bound <= allowance:
                    break
            reached = price(mix.prices, mix.targets - _WITHIN * allowance / self._products)
            if rose := reached > bound:
                bound, centre = reached, mix.prices
            if bound >= level:
                return bound, None
            if mix.within_stock and not desk.found.any():
                break
            self._centre(centre, further=not mix.within_stock and (rose or not desk.found.any()))
        return bound, mix

    def _begin(self, box: Box, inside: Flags, room: int, prices: Floats) -> None:
        """Start on a node, with the kept points that fit it."""
        highs, k, links = self._highs, self._products, len(self._stocked)
        highs.clearModel()
        low, high = np.append(np.ones(k), self._link["low"]), np.append(np.ones(k), self._link["high"])
        highs.addRows(k + links, low, high, 0, np.zeros(k + links, np.int32), [], [])
        # Stock can be bought and sold at prices near the best so far, which keeps the next ones near too.
        rows, signs, zeros = np.tile(k + np.arange(links), 2), np.repeat((1.0, -1.0), links), np.zeros(2 * links)
        highs.addCols(2 * links, zeros, zeros, zeros + np.inf, 2 * links, np.arange(2 * links), rows, signs)
        self._reach = _FIRST_REACH * abs(prices) + _LEAST_REACH * abs(self._unit_cost[:, self._stocked]).mean()
        self._centre(prices)
        owner, points, boxes, self._in_use = self._owner, self._points, self._boxes, []
        own = points[:, : box.low.shape[1]]
        fits = ((own >= box.low[owner] - _FITS) & (own <= box.high[owner] + _FITS)).all(axis=1) & (owner >= 0)
        fits &= np.count_nonzero(points * ~inside, axis=1) <= room
        for product, form, least, most in box.ranges:
            if form < points.shape[1]:
                fits &= (owner != product) | ((points[:, form] >= least - _FITS) & (points[:, form] <= most + _FITS))
            else:
                fits &= (owner != product) | ((boxes[:, LOW, form] >= least) & (boxes[:, HIGH, form] <= most))
        self._use(owner[fits], points[fits], boxes[fits])

    def _centre(self, prices: Floats, further: bool = False) -> None:
        self._reach = self._reach * (_FURTHER if further else 1.0)
        costs = np.append(prices + self._reach, self._reach - prices)
        self._highs.changeColsCost(len(costs), np.arange(len(costs)), costs)

    def _add(self, products: Ints, points: Floats, boxes: Floats) -> None:
        places = (self._next + np.arange(len(products))) % len(self._owner)
        self._owner[places], self._points[places], self._boxes[places] = products, points, boxes
        self._next += len(products)
        self._use(products, points, boxes)

    def _use(self, products: Ints, points: Floats, boxes: Floats) -> None:
        self._in_use.append((products, points, boxes))
        count, links = len(products), len(self._stocked)
        entries, rows = np.ones((count, 1 + links)), np.empty((count, 1 + links), np.int32)
        entries[:, 1:] = self._unit_use[products] * points[:, self._stocked]
        rows[:, 0], rows[:, 1:] = products, self._products + np.arange(links)
        costs, present = (self._unit_cost[products] * points).sum(axis=1), entries != 0
        lengths = present.sum(axis=1)
        starts, zeros = np.cumsum(lengths) - lengths, np.zeros(count)
        self._highs.addCols(count, costs, zeros, zeros + np.inf, lengths.sum(), starts, rows[present], entries[present])

    def _mix(self) -> Mix | None:
        highs, k, traded = self._highs, self._products, 2 * len(self._stocked)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = highs.getSolution()
        duals, weights = np.array(solution.row_dual), np.array(solution.col_value)
        prices = np.where(self._link["low"] < 0, np.minimum(duals[k:], 0.0), duals[k:])
        within_stock = bool(weights[:traded].max() <= _LEAST_WEIGHT)
        return Mix(highs.getObjectiveValue(), prices, duals[:k], within_stock, weights[traded:])

    def read(self, mix: Mix) -> tuple[Flags, list[Floats], Split | None]:
        """The mix's materials, boxes in which to look for a solution, and a split for the product that mixes most."""
        chosen = np.flatnonzero(mix.weights > _LEAST_WEIGHT)
        owners, points, boxes = (np.concatenate(part)[chosen] for part in zip(*self._in_use, strict=True))
        weights = (np.arange(self._products)[:, None] == owners) * mix.weights[chosen]
        heaviest, scarce = weights.argmax(axis=1), points[:, self._stocked]
        mixed = weights @ scarce
        spread = weights @ abs(scarce - mixed[owners])
        several_faces = (weights > 0) @ ((points > 0) != (points[heaviest[owners]] > 0)).any(axis=1)
        score = spread * (spread > _LEAST_SPREAD) * self._unit_use * (abs(mix.prices) + _LEAST_PRICE)
        score *= np.where(several_faces, 1.0, _ON_ONE_FACE)[:, None]
        j, s = np.unravel_index(score.argmax(), score.shape)
        at = mixed[j, s] + _OFF_MIX * spread[j, s] * (1 if scarce[heaviest[j], s] < mixed[j, s] else -1)
        split = Split(int(j), int(self._stocked[s]), float(at)) if score[j, s] > 0 else None
        guides, mixing = [boxes[heaviest]], np.count_nonzero(weights, axis=1) > 1
        if mixing.any():
            whole = np.stack((self._desk.low, self._desk.high), axis=1)
            guides.append(np.where(mixing[:, None, None], whole, guides[0]))
        return materials_of(points), guides, split
