"""A product's lists of cells, for the kernels that take cubic sides, a curved score and counts within groups."""

from __future__ import annotations

import math

import numpy as np

from biblend.base.aliases import Floats
from biblend.numerics.faces import face_with
from biblend.numerics.lanes import LANES, padded
from biblend.numerics.lp import make_lp
from biblend.problem.kinds.polynomial import Polynomial
from biblend.problem.model import Problem, Product
from biblend.solving.cells.cell_list import CellList
from biblend.solving.cells.scaling import units_of
from biblend.solving.kernels.cubic.model import GROUP, SCORE, Model
from biblend.solving.kernels.cubic.pricing import SIDE, WORK, price_cubic
from biblend.solving.kernels.cubic.products import FIRST_LIMIT
from biblend.solving.kernels.records import aligned_zeros
from biblend.solving.traces import HEADROOM, TRACE, most_allowed

# Tuning.
ROWS_PER_SIDE, ROWS_PER_MATERIAL, SPARE_ROWS = 3, 20, 120  # of a cell's LP
MOST_SIDE_FACTORS = 8
FEW_MATERIALS = 12  # with no more, products of three shares pay even where nothing is cubic

_NONE = np.zeros(1)


def _most(problem: Problem, product: Product, sides: list[Polynomial]) -> Floats:
    """Of each material. The linear sides are asked only about traces, as a cap costs the LP rows."""
    most, rows = (
        np.minimum(product.high, problem.available / product.demand),
        [each for each in sides if each.degree == 1],
    )
    if not rows:
        return most
    allowed = most_allowed(np.array([each.linear for each in rows]), -np.array([each.constant for each in rows]))
    return np.where(allowed < TRACE, np.clip(allowed, 0.0, most), most)


class CubicCellList(CellList):
    _kernel = staticmethod(price_cubic)

    def _lay_out(self, problem: Problem, product: Product) -> Floats:
        n, dosed = len(problem.materials), problem.perturbation == "dosed"
        sides = [
            (parts._replace(constant=parts.constant - limit).times(sign), product.radius(need))
            for need in product.requirements
            for model, sign, limit in need.sides
            for parts in [model.polynomial()]
        ]
        sides = [(self._score(problem), 0.0), *sorted(sides, key=lambda side: side[0].degree == 1)]
        side, highest = aligned_zeros(len(sides), SIDE), max(parts.degree for parts, _ in sides)
        curved, cubed = 1 + sum(parts.degree > 1 for parts, _ in sides[1:]), n * (highest > 2)
        quadratic, cubic = padded(curved, n, n), padded(curved, cubed, cubed, n)
        self._works, most = aligned_zeros(1, WORK), _most(problem, product, [parts for parts, _ in sides[1:]])
        for number, (parts, radius) in enumerate(sides):
            matrix = parts.matrix() if parts.pairs else _NONE
            tensor = parts.tensor() if parts.degree > 2 else _NONE
            # A penalty or a trace counts only as much as there can be of it.
            linear = parts.linear * np.minimum(HEADROOM * most + radius, 1.0) if number != SCORE else parts.linear
            largest = [abs(parts.constant), *(abs(each).max() for each in (linear, matrix, tensor))]
            # A power of two scales exactly, and frees every tolerance of the user's units.
            scale = 1.0 if number == SCORE else math.ldexp(1.0, -math.frexp(max(largest))[1])
            if number == SCORE:
                self._works["score_size"] = 2 * sum(largest)
            own = side[number]
            own["linear"][:n], own["constant"] = scale * parts.linear, scale * parts.constant
            own["degree"], own["radius"] = parts.degree, radius
            own["remainder"] = radius and scale * parts.remainder(dosed) * radius**3
            if parts.degree > 1:
                quadratic[number, :, :n], cubic[number, ..., :n] = scale * matrix, scale * tensor

        degree = 3 if highest > 2 or n <= FEW_MATERIALS else 2
        rows = ROWS_PER_SIDE * len(side) + ROWS_PER_MATERIAL * n + SPARE_ROWS + len(product.group_counts)
        columns, factors = math.comb(n + degree - 1, degree), FIRST_LIMIT + 2 * n + MOST_SIDE_FACTORS
        self._lp = make_lp(columns + 2 * LANES, rows)
        groups = [(face_with(each.members.tolist()), each.fewest, each.most) for each in product.group_counts]
        self._model = Model(
            *(dosed, degree, side, np.array(groups, GROUP), quadratic, cubic),
            bend=padded(curved, n, n),
            side_row=padded(curved, columns),
            triple=np.zeros((columns, 3), np.int64),
            moment=padded(n if degree > 2 else 1, n, n),
            factor=padded(factors, n + LANES),
            used_factor=padded(factors, n),
            row_side=np.zeros(rows, np.int64),
        )
        self._works["product"]["unit"] = 1.0
        return most

    def _score(self, problem: Problem) -> Polynomial:
        """What a recipe scores beyond the costs that come with a request."""
        parts = problem.objective.unit_scores[self._product]
        beyond = parts._replace(linear=parts.linear + parts.constant - problem.objective.common_split[0], constant=0.0)
        return beyond.times(1 / units_of(problem).cost)
