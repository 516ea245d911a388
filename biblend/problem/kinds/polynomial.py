"""A polynomial of degree three at most, in the fractions and in linear forms of them."""

from __future__ import annotations

import sys
from typing import NamedTuple

import numpy as np

from biblend.base.aliases import Floats, Ints
from biblend.problem.kinds.pairs import Pairs
from biblend.problem.kinds.triples import NO_TRIPLES, Triples

_ROUNDED_UP = 1 + 1e-10  # more than rounding can take from a sum of the most terms allowed
_NO_FORMS = np.zeros((0, 0))


class Polynomial(NamedTuple):
    """Its pairs and triples, plus b'x + d. Their variables are the fractions, and after them the rows of `forms`.

    So a product of two nutrients is one pair, however many materials bring them.
    """

    pairs: Pairs | None
    linear: Floats
    constant: float
    triples: Triples = NO_TRIPLES
    forms: Floats = _NO_FORMS

    @property
    def degree(self) -> int:
        return 3 if len(self.triples.weights) else 1 if self.pairs is None else 2

    @property
    def variables(self) -> Ints:
        """Those in its pairs and triples, ascending."""
        cubed = self.triples.factors.ravel()
        return np.unique(cubed if self.pairs is None else np.concatenate((self.pairs.curved, cubed)))

    def times(self, factor: float) -> Polynomial:
        pairs, triples = self.pairs and self.pairs.signed(factor), self.triples
        triples = Triples(triples.factors, factor * triples.weights)
        return Polynomial(pairs, factor * self.linear, factor * self.constant, triples, self.forms)

    def basis(self, variables: Ints) -> Floats:
        """[variable, material]."""
        n = len(self.linear)
        rows, single = np.zeros((len(variables), n)), variables < n
        rows[single, variables[single]] = 1.0
        if len(self.forms):
            rows[~single] = self.forms[variables[~single] - n]
        return rows

    def _point(self, recipe: Floats) -> Floats:
        return np.concatenate((recipe, self.forms @ recipe)) if len(self.forms) else recipe

    def value(self, recipe: Floats) -> float:
        point = self._point(recipe)
        curved = self.triples.value(point) + (self.pairs.value(point) if self.pairs else 0.0)
        return curved + float(self.linear @ recipe) + self.constant

    def size(self, recipe: Floats, limit: float) -> float:
        """Of its terms, summed."""
        point = self._replace(forms=abs(self.forms))._point(recipe)
        curved = self.triples.size(point) + (self.pairs.size(point) if self.pairs else 0.0)
        return curved + float(abs(self.linear) @ recipe) + abs(self.constant - limit)

    def slope(self, recipe: Floats) -> Floats:
        point, n = self._point(recipe), len(recipe)
        slope = self.triples.slope(point) + (self.pairs.slope(point) if self.pairs else 0.0)
        return self.linear + slope[:n] + (slope[n:] @ self.forms if len(self.forms) else 0.0)

    def bend(self, recipe: Floats) -> Bend:
        variables = self.variables
        matrix = self.triples.bend(self._point(recipe), variables)
        return Bend(self.basis(variables), matrix + self.pairs.among(variables) if self.pairs else matrix)

    def matrix(self) -> Floats:
        """Its pairs as x'Ax, which is large where the materials are many."""
        n = len(self.linear)
        if len(self.forms) or self.pairs is None:
            return self.bend(np.zeros(n)).among(np.arange(n))
        matrix = np.zeros((n, n))
        matrix[self.pairs.curved[:, None], self.pairs.curved] = self.pairs.matrix
        return matrix

    def tensor(self) -> Floats:
        """Likewise its triples, as C(x, x, x)."""
        if not len(self.forms):
            return self.triples.dense(len(self.linear))
        return self.triples.tensor(self.basis(np.unique(self.triples.factors)))

    def remainder(self, dosed: bool) -> float:
        """Its triples come to no more than this at any error of length 1: the norm of C, laid out as a matrix."""
        if self.degree < 3:
            return 0.0
        basis = self.basis(np.unique(self.triples.factors))
        if dosed:  # such an error sums to 0
            basis = basis - basis.mean(axis=1, keepdims=True)
        tensor = self.triples.tensor(np.linalg.qr(basis.T)[1].T)
        flat = tensor.reshape(len(tensor), -1)
        return _ROUNDED_UP * float(np.sqrt(max(np.linalg.eigvalsh(flat @ flat.T)[-1], 0.0)))

    def curved_range(self, low: Floats | None = None, high: Floats | None = None) -> tuple[float, float]:
        """Of its pairs and triples, over all recipes or over those whose `variables` lie between these ends."""
        if low is None and not len(self.forms):
            pairs = self.pairs.matrix if self.pairs else np.zeros(1)
            ends = [self.triples.range_on_recipes(), (min(pairs.min(), 0.0), max(pairs.max(), 0.0))]
        else:
            ends = self._ranges_in_box(low, high)
        least, greatest = (float(sum(each)) for each in zip(*ends, strict=True))
        doubt = 4 * sys.float_info.epsilon * (abs(least) + abs(greatest))
        return least - doubt, greatest + doubt

    def _ranges_in_box(self, low: Floats | None, high: Floats | None) -> list[tuple[float, float]]:
        variables, parts = self.variables, [(self.triples.factors, self.triples.weights)]
        if low is None or high is None:
            low, high = (end(self.basis(variables), axis=1) for end in (np.min, np.max))
        if self.pairs:
            places = np.argwhere(np.triu(self.pairs.matrix))
            weights = self.pairs.matrix[tuple(places.T)] * (1 + (places[:, 0] != places[:, 1]))
            parts.append((self.pairs.curved[places], weights))
        return [_range_of_terms(np.searchsorted(variables, factors), weights, low, high) for factors, weights in parts]

    def curved_range_by_axes(self) -> tuple[float, float]:
        """Over all recipes, and closer where it is nearly convex, as a variance is."""
        least, greatest = self.curved_range()
        if self.pairs is None or self.degree > 2:
            return least, greatest
        values, length = np.linalg.eigvalsh(self.pairs.matrix), 1 + np.square(self.forms).max(axis=1, initial=0.0).sum()
        lowest = min(values[0], 0.0) - 8 * len(values) * sys.float_info.epsilon * abs(values).max()
        return max(least, float(lowest * length)), greatest


def _range_of_terms(factors: Ints, weights: Floats, low: Floats, high: Floats) -> tuple[float, float]:
    ends = weights[:, None]
    for column in factors.T:
        ends = np.hstack((ends * low[column, None], ends * high[column, None]))
    if factors.shape[1] == 2:  # a square does not change its sign
        squares = factors[:, 0] == factors[:, 1]
        ends[squares] = np.sign(weights[squares, None]) * np.maximum(ends[squares] * np.sign(weights[squares, None]), 0)
    least, greatest = ends.min(axis=1), ends.max(axis=1)
    return least.sum() - (_ROUNDED_UP - 1) * abs(least).sum(), greatest.sum() + (_ROUNDED_UP - 1) * abs(greatest).sum()


class Bend(NamedTuple):
    """d'Ad, where A is `matrix` among the variables `basis` @ d."""

    basis: Floats
    matrix: Floats

    def among(self, materials: Ints) -> Floats:
        """The rows and columns of A for these materials."""
        basis = self.basis[:, materials]
        whole = basis.T @ self.matrix @ basis
        return (whole + whole.T) / 2
