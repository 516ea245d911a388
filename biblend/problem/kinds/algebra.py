"""Sums and products of models, kept in the quantities that they were stated in."""

from __future__ import annotations

import sys

import numpy as np

from biblend.base.aliases import Floats, Ints
from biblend.problem.kinds.linear import LinearProperty
from biblend.problem.kinds.pairs import Pairs
from biblend.problem.kinds.polynomial import Polynomial
from biblend.problem.kinds.property import Property, frozen
from biblend.problem.kinds.quadratic import QuadraticProperty
from biblend.problem.kinds.triples import Triples

Terms = dict[tuple[int, ...], float]
"""The coefficient of each product of variables, which are in ascending order. None is 0."""

CANCELLED = 4 * sys.float_info.epsilon  # of two terms: a smaller sum is rounding, as in 0.3 - 1.5 * 0.2


def polynomial(
    name: str, quadratic: Floats | None, linear: Floats | list[float], constant: float, among: Ints | None = None
) -> Property:
    """The simplest kind that holds these coefficients. `quadratic` is `among` these materials, or among all."""
    if quadratic is None or not quadratic.any():
        return LinearProperty(name, frozen(linear), constant)
    return QuadraticProperty(name, Pairs.of(quadratic, among), frozen(linear), constant)


def property_of(name: str, parts: Polynomial) -> Property:
    if parts.degree > 2 or len(parts.forms):
        from biblend.problem.kinds.compound import CompoundProperty

        return CompoundProperty(name, parts)
    if parts.pairs is None:
        return LinearProperty(name, frozen(parts.linear), parts.constant)
    return QuadraticProperty(name, parts.pairs, frozen(parts.linear), parts.constant)


def degree(terms: Terms) -> int:
    return max(map(len, terms), default=0)


def add_to(terms: Terms, other: Terms, factor: float = 1.0) -> Terms:
    for key, value in other.items():
        _add_term(terms, key, factor * value)
    return terms


def _add_term(terms: Terms, key: tuple[int, ...], value: float) -> None:
    whole = terms.get(key, 0.0) + value
    if abs(whole) <= CANCELLED * abs(value) < np.inf:
        terms.pop(key, None)
    else:
        terms[key] = whole


def product_of(terms: Terms, other: Terms) -> Terms:
    product: Terms = {}
    for key, value in terms.items():
        for other_key, other_value in other.items():
            _add_term(product, tuple(sorted(key + other_key)), value * other_value)
    return product


class Variables:
    """The fractions, and after them each linear form that has been met."""

    def __init__(self, materials: int) -> None:
        self._materials, self.forms = materials, list[Floats]()
        self._numbers: dict[bytes, int] = {}

    def number(self, form: Floats) -> int:
        number = self._numbers.setdefault((form + 0.0).tobytes(), self._materials + len(self.forms))
        if number == self._materials + len(self.forms):
            self.forms.append(form)
        return number

    def gathered(self, terms: Terms, sums_to_one: bool) -> Terms:
        """A linear sum with a form in it as one form, or in (density - 1000)^3 huge terms would nearly cancel.

        Its constant goes in too if no dosing error can change the fractions' sum.
        """
        if degree(terms) != 1 or len(terms) < 2 or max(terms)[0] < self._materials:
            return terms
        parts = self.polynomial_of(terms)
        form, rest = (parts.linear + parts.constant, 0.0) if sums_to_one else (parts.linear, parts.constant)
        return add_to({(self.number(form),): 1.0} if form.any() else {}, {(): rest})

    def terms_of(self, parts: Polynomial) -> Terms:
        used, names = np.flatnonzero(parts.linear).tolist(), [*range(self._materials), *map(self.number, parts.forms)]
        terms: Terms = {(): parts.constant} if parts.constant else {}
        if len(used) > 1 and (parts.degree == 1 or len(parts.forms)):
            terms[(self.number(parts.linear),)] = 1.0
        else:
            terms |= {(i,): parts.linear.item(i) for i in used}
        if parts.pairs:
            curved, matrix = parts.pairs.curved.tolist(), parts.pairs.matrix
            for a, b in np.argwhere(np.triu(matrix)).tolist():
                terms[tuple(sorted((names[curved[a]], names[curved[b]])))] = matrix.item(a, b) * (1 if a == b else 2)
        for factors, weight in zip(parts.triples.factors.tolist(), parts.triples.weights.tolist(), strict=True):
            terms[tuple(sorted(names[each] for each in factors))] = weight
        return terms

    def polynomial_of(self, terms: Terms) -> Polynomial:
        n, linear, sizes = self._materials, np.zeros(self._materials), np.zeros(self._materials)
        for key, value in terms.items():
            if len(key) == 1 and key[0] < n:
                linear[key[0]] += value
            elif len(key) == 1:
                linear += value * self.forms[key[0] - n]
                sizes += abs(value * self.forms[key[0] - n])
        linear[abs(linear) < CANCELLED * sizes] = 0.0
        forms = sorted({each for key in terms if len(key) > 1 for each in key if each >= n})
        own = {each: n + place for place, each in enumerate(forms)}
        pairs, triples = (
            Triples(
                np.array(
                    [[own.get(each, each) for each in key] for key in terms if len(key) == size], np.int64
                ).reshape(-1, size),
                np.array([value for key, value in terms.items() if len(key) == size], float),
            )
            for size in (2, 3)
        )
        paired = np.unique(pairs.factors)
        matrix = np.zeros((len(paired),) * 2)
        matrix[tuple(np.searchsorted(paired, pairs.factors).T)] = pairs.weights / 2
        rows = np.reshape([self.forms[each - n] for each in forms], (-1, n))
        return Polynomial(
            Pairs(paired, matrix + matrix.T) if len(paired) else None, linear, terms.get((), 0.0), triples, rows
        )
