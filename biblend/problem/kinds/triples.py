"""Terms of degree three."""

from __future__ import annotations

from itertools import permutations
from typing import NamedTuple

import numpy as np

from biblend.base.aliases import Floats, Ints

_ORDERS = np.array(list(permutations(range(3))))
_WAYS = np.array([6, 3, 0, 1])  # to order three factors, by how many pairs of them are alike


class Triples(NamedTuple):
    """The sum of each weight times the three variables in its row of `factors`."""

    factors: Ints
    weights: Floats

    def value(self, point: Floats) -> float:
        return float(point[self.factors].prod(axis=1) @ self.weights)

    def size(self, point: Floats) -> float:
        return float(point[self.factors].prod(axis=1) @ abs(self.weights))

    def slope(self, point: Floats) -> Floats:
        values = point[self.factors]
        others = values[:, [1, 2, 0]] * values[:, [2, 0, 1]] * self.weights[:, None]
        return np.bincount(self.factors.ravel(), others.ravel(), len(point)).astype(float)

    def bend(self, point: Floats, variables: Ints) -> Floats:
        """Half the second derivatives, among these variables, which are ascending and hold all the factors."""
        places, matrix = np.searchsorted(variables, self.factors), np.zeros((len(variables),) * 2)
        np.add.at(matrix, (places[:, [1, 2, 0]], places[:, [2, 0, 1]]), point[self.factors] * self.weights[:, None])
        return (matrix + matrix.T) / 2

    def dense(self, variables: int) -> Floats:
        """The symmetric C whose value is C(z, z, z)."""
        places = self.factors[:, _ORDERS] @ (variables**2, variables, 1)
        entries = np.bincount(places.ravel(), (self.weights / 6).repeat(6), variables**3)
        return entries.astype(float, copy=False).reshape((variables,) * 3)

    def tensor(self, basis: Floats) -> Floats:
        """Likewise in y, where `basis` @ y is the variables that occur, ascending."""
        tensor = Triples(np.searchsorted(np.unique(self.factors), self.factors), self.weights).dense(len(basis))
        for _ in range(3):
            tensor = np.tensordot(tensor, basis, (0, 0))
        return tensor

    def range_on_recipes(self) -> tuple[float, float]:
        """The products of three fractions, each as often as its factors can be ordered, sum to 1."""
        first, second, third = self.factors.T
        each = self.weights / _WAYS[1 * (first == second) + (second == third) + (first == third)]
        return float(each.min(initial=0.0)), float(each.max(initial=0.0))


NO_TRIPLES = Triples(np.zeros((0, 3), np.int64), np.zeros(0))
