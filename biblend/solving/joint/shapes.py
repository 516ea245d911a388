"""The curved requirements of a problem, each as a convex part and a few products of two linear forms.

Only those products make a model nonconvex. A model that bends in few directions has few, whatever its materials.
"""

from __future__ import annotations

import sys
from typing import NamedTuple

import numpy as np

from biblend.base.aliases import Floats, Ints
from biblend.problem.kinds.algebra import Variables
from biblend.problem.kinds.pairs import Pairs
from biblend.problem.kinds.polynomial import Polynomial
from biblend.problem.kinds.triples import Triples
from biblend.solving.joint.model import FractionModel

# Tuning.
_MINOR = 2e-3  # of the largest eigenvalue. Smaller ones are taken for the rounding of printed coefficients
_LEAST_FOR_FORMS, _MATERIALS_PER_FORM = 6, 3
_FEW_CURVED = 6

# A margin of the proof, for each material: what rounding can add to an eigenvalue, or to a sum in a cut.
_ROUNDING = 8 * sys.float_info.epsilon


class Shape(NamedTuple):
    """Among the curved materials of a recipe, x'(whole)x >= x'(convex)x + left_over'x + its terms - margin."""

    whole: Floats
    convex: Floats
    left_over: Floats
    forms: Floats  # numbered after the curved materials
    terms: list[tuple[int, int, float]]  # two forms and a weight
    margin: float
    major: list[int]  # the forms whose ranges matter
    convex_rank: int


class CurvedSide(NamedTuple):
    product: int
    shape: int
    constant: float
    radius: float
    is_score: bool = False


class Shapes:
    """One shape and one polynomial for each sign of each model that is limited, and for the objective's curved part.

    `curved` lists the variables that the shapes are about: fractions, and then `stated` forms such as nutrients. These
    are scaled to a largest entry of about 1, and numbered after the materials.
    """

    def __init__(self, model: FractionModel) -> None:
        numbers, signed, n = dict[object, int](), list[Polynomial](), model.cost.shape[1]
        self.sides: list[CurvedSide] = []
        for j, sides in enumerate(model.curved):
            for (each, sign, limit), radius in sides:
                if (number := numbers.setdefault((each, sign), len(numbers))) == len(signed):
                    signed.append(each.polynomial().times(sign))
                self.sides.append(CurvedSide(j, number, sign * (each.polynomial().constant - limit), radius))
            if model.beyond[j]:
                parts = model.problem.objective.unit_scores[j]
                if (number := numbers.setdefault(id(parts), len(numbers))) == len(signed):
                    signed.append(parts._replace(linear=np.zeros(n), constant=0.0))
                self.sides.append(CurvedSide(j, number, 0.0, 0.0, True))
        variables = Variables(n)
        self.parts = [_renumbered(parts, variables) for parts in signed]
        self.stated: Floats = np.reshape(variables.forms, (-1, n))
        paired = {i for each in self.parts if each.pairs for i in each.pairs.curved.tolist()}
        self.curved: Ints = np.array(sorted(paired), np.int64)
        self.shapes = [_shape_among(self.curved, each) for each in self.parts]


def _renumbered(parts: Polynomial, variables: Variables) -> Polynomial:
    """In the forms that all models share. Powers of two scale them exactly."""
    if not len(parts.forms):
        return parts
    n, sizes = len(parts.linear), np.ldexp(1.0, np.frexp(abs(parts.forms).max(axis=1))[1])
    names = np.array([*range(n), *map(variables.number, parts.forms / sizes[:, None])])
    sizes, (factors, weights), pairs = np.append(np.ones(n), sizes), parts.triples, parts.pairs
    if pairs:
        distinct, places = np.unique(names[pairs.curved], return_inverse=True)
        merging = (places == np.arange(len(distinct))[:, None]) * sizes[pairs.curved]
        pairs = Pairs(distinct, merging @ pairs.matrix @ merging.T)
    triples = Triples(names[factors], weights * sizes[factors].prod(axis=1))
    return Polynomial(pairs, parts.linear, parts.constant, triples, np.array(variables.forms))


def _own_shape(model: Polynomial) -> Shape:
    assert model.pairs is not None
    stated = int((model.pairs.curved >= len(model.linear)).sum())
    shape = shape_of(model.pairs.matrix, not stated and len(model.pairs.curved) == len(model.linear))
    return shape._replace(margin=shape.margin * (1 + 2 * stated) ** 2)  # forms do not sum to 1, as fractions do


def _shape_among(curved: Ints, model: Polynomial) -> Shape:
    size = len(curved)
    whole, convex, left_over = np.zeros((size, size)), np.zeros((size, size)), np.zeros(size)
    if model.pairs is None:
        return Shape(whole, convex, left_over, np.zeros((0, size)), [], 0.0, [], 0)
    own = _own_shape(model)
    places, forms = np.searchsorted(curved, model.pairs.curved), np.zeros((len(own.forms), size))
    whole[np.ix_(places, places)], convex[np.ix_(places, places)] = own.whole, own.convex
    left_over[places], forms[:, places] = own.left_over, own.forms
    number = [*places.tolist(), *range(size, size + len(forms))]
    terms = [(number[u], number[v], weight) for u, v, weight in own.terms]
    return Shape(whole, convex, left_over, forms, terms, own.margin, [number[u] for u in own.major], own.convex_rank)


def bends_in_few_directions(model: Polynomial) -> bool:
    """Whether few materials interact, or many through a few forms."""
    if len(model.variables) <= _FEW_CURVED:
        return True
    shapes = (_own_shape(model.times(sign)) for sign in (1, -1))
    return model.degree == 2 and all(len(shape.major) + shape.convex_rank <= _FEW_CURVED for shape in shapes)


def is_convex(model: Polynomial) -> bool:
    """Nearly so, at least."""
    return model.degree == 1 or (model.degree == 2 and not _own_shape(model).major)


def shape_of(matrix: Floats, sums_to_one: bool) -> Shape:
    """By its axes where it is convex or has few, and otherwise pair by pair."""
    size = len(matrix)
    bent, left_over = matrix, np.zeros(size)
    if sums_to_one:  # then a model can be written in many ways, and this one has the fewest axes
        means = matrix.mean(axis=0)
        bent, left_over = matrix - means - means[:, None] + means.mean(), 2 * means - means.mean()
        bent = (bent + bent.T) / 2
    values, axes = np.linalg.eigh(bent)
    least = _MINOR * abs(values).max()
    falling, rising = int((values < -least).sum()), int((values > least).sum())
    few = size >= _LEAST_FOR_FORMS and _MATERIALS_PER_FORM * (falling + min(falling, rising)) <= size
    if falling and not (few and np.count_nonzero(np.triu(matrix)) > size):
        return _by_pairs(matrix)

    forms, terms, rest = list[Floats](), [], bent.copy()
    for number in range(falling):
        down, first = np.sqrt(-values[number]) * axes[:, number], size + len(forms)
        if number < rising:  # a difference of two squares is a product, as a model in nutrients would have it
            up = np.sqrt(values[-1 - number]) * axes[:, -1 - number]
            (u, u_size), (v, v_size) = _normalised(up + down), _normalised(up - down)
            forms += [u, v]
            terms.append((first, first + 1, weight := u_size * v_size))
        else:
            (u, u_size) = (v, _) = _normalised(down)
            forms.append(u)
            terms.append((first, first, weight := -u_size * u_size))
        rest -= weight * (np.outer(u, v) + np.outer(v, u)) / 2
    # What is left is made convex by the same square for each material, which the terms take off again.
    rounding = _ROUNDING * (size + 16) * (np.linalg.norm(matrix) + sum(abs(term[2]) for term in terms))
    shift = max(-float(np.linalg.eigvalsh(rest)[0]), 0.0)
    if shift > rounding:
        terms += [(a, a, -shift) for a in range(size)]
    margin = float(8 * rounding)  # two recipes are at most 2 ** 0.5 apart, so this covers an eigenvalue of -2 roundings
    convex, major = rest + shift * np.eye(size), list(range(size, size + len(forms)))
    return Shape(
        matrix, convex, left_over, np.reshape(forms, (-1, size)), terms, margin, major, max(rising - falling, 0)
    )


def _by_pairs(matrix: Floats) -> Shape:
    size, squares = len(matrix), np.maximum(matrix.diagonal(), 0.0)
    weights = np.triu(matrix) + np.triu(matrix, 1) - np.diag(squares)
    terms = [(a, b, float(weights[a, b])) for a, b in np.argwhere(weights).tolist()]
    margin = float(_ROUNDING * (size + 16) * abs(matrix).sum(axis=0).max())
    major = sorted({form for term in terms for form in term[:2]})
    none = np.zeros((0, size))
    return Shape(matrix, np.diag(squares), np.zeros(size), none, terms, margin, major, int(np.count_nonzero(squares)))


def _normalised(form: Floats) -> tuple[Floats, float]:
    largest = float(abs(form).max())
    return form / largest, largest
