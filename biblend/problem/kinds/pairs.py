"""A quadratic form in a few of many materials."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biblend.base.aliases import Floats, Ints


class Pairs(NamedTuple):
    """x'Ax, where the symmetric A is `matrix` among the `curved` materials, in ascending order, and 0 elsewhere."""

    curved: Ints
    matrix: Floats

    @classmethod
    def of(cls, matrix: Floats, materials: Ints | None = None) -> Pairs:
        """From a matrix among these materials, or among all."""
        places = np.flatnonzero(matrix.any(axis=0))
        if materials is not None:
            places = places[np.argsort(materials[places])]
        kept = matrix[np.ix_(places, places)]
        kept.flags.writeable = False
        return cls(places if materials is None else materials[places], kept)

    def signed(self, sign: float) -> Pairs:
        return Pairs(self.curved, sign * self.matrix)

    def value(self, recipe: Floats) -> float:
        part = recipe[self.curved]
        return float(part @ self.matrix @ part)

    def size(self, recipe: Floats) -> float:
        """Of its terms, summed."""
        part = recipe[self.curved]
        return float(part @ abs(self.matrix) @ part)

    def slope(self, recipe: Floats) -> Floats:
        slope = np.zeros(len(recipe))
        slope[self.curved] = 2 * self.matrix @ recipe[self.curved]
        return slope

    def among(self, materials: Ints) -> Floats:
        """The rows and columns of A for these materials."""
        places = np.minimum(np.searchsorted(self.curved, materials), len(self.curved) - 1)
        known = self.curved[places] == materials
        return self.matrix[np.ix_(places, places)] * np.outer(known, known)
