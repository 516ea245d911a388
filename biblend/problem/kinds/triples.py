"""Terms of degree three."""

from __future__ import annotations

from itertools import permutations
from typing import NamedTuple

import numpy as np

from biblend.base.aliases import Floats, Ints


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

    def tensor(self, basis: Floats) -> Floats:
        """The symmetric C with the value C(y, y, y), where `basis` @ y is the variables that occur, ascending."""
        places, tensor = np.searchsorted(np.unique(self.factors), self.factors), np.zeros((len(basis),) * 3)
        for order in permutations(range(3)):
            np.add.at(tensor, tuple(places.T[list(order)]), self.weights / 6)
        for _ in range(3):
            tensor = np.tensordot(tensor, basis, (0, 0))
        return tensor


NO_TRIPLES = Triples(np.zeros((0, 3), np.int64), np.zeros(0))
