"""The promise of `cover`, judged by the grid oracle and with geometry of the tests' own."""

import numpy as np
from oracle import feasible_solutions
from tiny_problems import STEPS


def inside_any(simplices, recipes):
    """For each recipe, whether one of these arrays [cell, corner, material] has a cell that holds it."""
    inside = np.zeros(len(recipes), bool)
    for cells in simplices:
        low, high = cells.min(axis=1) - 1e-6, cells.max(axis=1) + 1e-6
        for number in np.flatnonzero(~inside):
            recipe = recipes[number]
            near = cells[((low <= recipe) & (recipe <= high)).all(axis=1)]
            weights = np.maximum(np.linalg.pinv(near.transpose(0, 2, 1)) @ recipe, 0)
            inside[number] = (abs(np.einsum("ca,cam->cm", weights, near) - recipe).max(axis=1) < 1e-6).any()
    return inside


def wanted_solutions(problem, result, within, steps=STEPS):
    """The grid solutions that are within the tolerance of the result's front, which is no lower than the true one."""
    limit = np.full(len(problem.materials) + 1, np.inf)
    for point in result.front:
        limit[point.materials :] = point.cost + within * abs(point.cost)
    wanted = [np.array([point.fractions for point in result.front]).reshape(-1, *shape_of(problem))]
    for batch in feasible_solutions(problem, steps):
        use = problem.demands @ batch
        wanted.append(batch[use @ problem.cost <= limit[(use > 0).sum(axis=1)]])
    return np.concatenate(wanted)


def shape_of(problem):
    return len(problem.products), len(problem.materials)


def assert_covered(result, solutions):
    for j, product in enumerate(result.problem.products):
        recipes = np.unique(np.reshape(solutions, (-1, *shape_of(result.problem)))[:, j], axis=0)
        inside = inside_any(result.simplices(product.name), recipes)
        assert inside.all(), f"{product.name}: {recipes[~inside][0]} lies in no kept cell"


def kept_cells(result):
    """The kept cells of all products, in a form that does not depend on their order or their vertices' numbers."""
    return [
        sorted(cell.tobytes() for cells in result.simplices(product.name) for cell in cells)
        for product in result.problem.products
    ]
