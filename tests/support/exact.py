"""The front of a small linear problem in rational arithmetic, where no tolerance can hide a trace or a penalty."""

import itertools
import math
from fractions import Fraction

import numpy as np


def least(cost, rows, limits):
    """The least cost'x over x >= 0 with rows x <= limits, for costs of 0 or more; by the dual simplex, lowest first."""
    table = [[*row, limit] for row, limit in zip(rows, limits, strict=True)]
    reduced, nonbasic, basic = [*cost, 0], list(range(len(cost))), [len(cost) + r for r in range(len(rows))]
    while broken := [r for r, line in enumerate(table) if line[-1] < 0]:
        r = min(broken, key=basic.__getitem__)
        pivots = [c for c in range(len(cost)) if table[r][c] < 0]
        if not pivots:
            return math.inf
        c = min(pivots, key=lambda c: (reduced[c] / -table[r][c], nonbasic[c]))
        pivot, table[r][c] = table[r][c], 1
        table[r] = [entry / pivot for entry in table[r]]
        for line in (*table[:r], *table[r + 1 :], reduced):
            if factor := line[c]:
                line[c] = 0
                line[:] = [entry - factor * other for entry, other in zip(line, table[r], strict=True)]
        basic[r], nonbasic[c] = nonbasic[c], basic[r]
    return -reduced[-1]


def cheapest_on(problem, faces):
    """The least cost where each product doses just the materials of its face."""
    places = [(j, i) for j, face in enumerate(faces) for i in face]
    floor = [Fraction(max(problem.products[j].low[i], problem.products[j].min_dose[i])) for j, i in places]
    rows, limits = [], []

    def limit(row, low, high):
        row = [Fraction(entry) for entry in row]
        for sign, value in ((1, high), (-1, low)):
            if math.isfinite(value):
                rows.append([sign * entry for entry in row])
                limits.append(sign * (Fraction(value) - sum(map(Fraction.__mul__, row, floor))))

    for own, product in enumerate(problem.products):
        limit([j == own for j, _ in places], 1, 1)
        for need in product.requirements:
            assert type(need.property).__name__ == "LinearProperty"
            model, swing = need.property, product.radius(need) * np.linalg.norm(need.property.linear)
            row = [model.linear[i] * (j == own) for j, i in places]
            limit(row, need.min - model.constant + swing, need.max - model.constant - swing)
        for material in faces[own]:
            if product.high[material] < 1:
                limit([place == (own, material) for place in places], -math.inf, product.high[material])
    for material, (must_use, available) in enumerate(zip(problem.must_use, problem.available, strict=True)):
        limit([problem.products[j].demand * (i == material) for j, i in places], must_use or -math.inf, available)
    base = Fraction(problem.cost.min())
    cost = [Fraction(problem.products[j].demand) * (Fraction(problem.cost[i]) - base) for j, i in places]
    fixed = sum(map(Fraction.__mul__, cost, floor)) + base * Fraction(problem.demands.sum())
    return float(least(cost, rows, limits) + fixed)


def exact_front(problem):
    """Entry p-1 is the least cost with at most p materials, or infinity."""
    size = len(problem.materials)
    faces = [set(face) for count in range(1, size + 1) for face in itertools.combinations(range(size), count)]
    own_faces = [
        [face for face in faces if len(face) <= product.max_materials and face >= set(np.flatnonzero(product.low))]
        for product in problem.products
    ]
    best = np.full(size, np.inf)
    for choice in itertools.product(*own_faces):
        count = len(set().union(*choice))
        best[count - 1 :] = np.minimum(best[count - 1 :], cheapest_on(problem, choice))
    return best
