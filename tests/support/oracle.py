"""A slow, obvious judge of tiny problems: try every recipe of a grid on every face.

It shares nothing with the solver but the problem's arrays. Whatever it calls feasible is feasible, so no proved bound
may lie above its costs, and no optimum more than the gap above them.
"""

import itertools

import numpy as np

ROUNDING = 1e-13  # lets a grid recipe meet a limit with min = max
KINDS = ("LinearProperty", "QuadraticProperty")


def face_grid(product, face, steps):
    """Recipes that use just the materials of `face`: each at its floor, and the rest dealt out in `steps` parts."""
    face = list(face)
    floor = np.maximum(product.low, product.min_dose)[face]
    rest = 1 - floor.sum()
    if rest < -1e-12 or np.delete(product.low, face).any():
        return np.empty((0, len(product.low)))
    cuts = np.array(list(itertools.combinations_with_replacement(range(steps + 1), len(face) - 1)), dtype=float)
    parts = np.diff(cuts, axis=1, prepend=0, append=steps)
    recipes = np.zeros((len(parts), len(product.low)))
    recipes[:, face] = floor + max(rest, 0) * parts / steps
    return recipes[(recipes[:, face] > 0).all(axis=1) & (recipes <= product.high + 1e-15).all(axis=1)]


def greatest(quadratic, linear, recipes, radius, dosed):
    """The most that x'Ax + b'x reaches under a dosing error, from above, for recipes that share one face.

    For every mu above 0 and A's eigenvalues, r'Ar + 2w'r <= mu radius^2 + w'(mu - A)^-1 w on the ball. The least such
    bound is exact, and it is convex in mu, so a ternary search finds it.
    """
    value = ((recipes @ quadratic) * recipes).sum(axis=1) + recipes @ linear
    if radius == 0:
        return value
    moves = np.eye(len(linear))
    if dosed:
        used = recipes[0] > 0
        moves = np.diag(used * 1.0) - np.outer(used, used) / used.sum()
    eigenvalues, vectors = np.linalg.eigh(moves @ quadratic @ moves)
    squares = ((recipes @ quadratic + linear / 2) @ moves @ vectors) ** 2
    least_mu = max(eigenvalues.max(), 0.0)

    def bound(extra):
        return (least_mu + extra) * radius**2 + (squares / (least_mu - eigenvalues + extra[:, None])).sum(axis=1)

    low, high = np.zeros(len(recipes)), np.sqrt(squares.sum(axis=1)) / radius + 1e-100
    for _ in range(60):
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        falls = bound(left) > bound(right)
        low, high = np.where(falls, left, low), np.where(falls, high, right)
    return value + bound(high)


def meets_requirements(problem, product, recipes, tolerance=0.0):
    """Which of these recipes, all on one face, meet every side within `tolerance` of the size of its terms."""
    alive = np.ones(len(recipes), dtype=bool)
    # The pass without dosing errors is cheap, and leaves few recipes for the slow one.
    for robust, requirement in itertools.product((False, True), product.requirements):
        model = requirement.property
        assert type(model).__name__ in KINDS, "the oracle must learn each new kind of property"
        quadratic = np.zeros((len(model.linear),) * 2) if model.quadratic is None else model.quadratic
        radius = product.robustness if robust and requirement.robust else 0.0
        for sign, limit in ((1, requirement.max), (-1, requirement.min)):
            if np.isfinite(limit) and alive.any():
                x = recipes[alive]
                worst = greatest(sign * quadratic, sign * model.linear, x, radius, problem.perturbation == "dosed")
                size = ((x @ abs(quadratic)) * x).sum(axis=1) + x @ abs(model.linear) + abs(model.constant - limit)
                alive[alive] = worst + sign * (model.constant - limit) <= tolerance * size
    return alive


def feasible_recipes(problem, product, steps):
    """Every grid recipe that meets all of the product's own limits, one per row. Stock is not looked at."""
    size = len(problem.materials)
    found = [np.empty((0, size))]
    for count in range(1, min(product.max_materials, size) + 1):
        for face in itertools.combinations(range(size), count):
            recipes = face_grid(product, face, steps)
            found.append(recipes[meets_requirements(problem, product, recipes, ROUNDING)])
    return np.concatenate(found)


def feasible_solutions(problem, steps):
    """Every combination of feasible grid recipes within stock, in batches of [solution, product, material]."""
    *lists, last = [feasible_recipes(problem, product, steps) for product in problem.products]
    for others in itertools.product(*lists):
        batch = np.empty((len(last), len(problem.products), len(problem.materials)))
        batch[:, :-1], batch[:, -1] = np.reshape(others, (-1, len(problem.materials))), last
        use = problem.demands @ batch
        yield batch[
            ((use * (1 - ROUNDING) <= problem.available) & (use * (1 + ROUNDING) >= problem.must_use)).all(axis=1)
        ]


def grid_front(problem, steps):
    """Entry p-1 is the least cost on the grid with at most p materials, or infinity."""
    best = np.full(len(problem.materials), np.inf)
    for batch in feasible_solutions(problem, steps):
        use = problem.demands @ batch
        np.minimum.at(best, (use > 0).sum(axis=1) - 1, use @ problem.cost)
    return np.minimum.accumulate(best)


def assert_feasible(problem, solution, tolerance=1e-7):
    """The promise on a reported solution, [product, material]."""
    for product, recipe in zip(problem.products, solution, strict=True):
        used = recipe != 0
        assert abs(recipe.sum() - 1) <= tolerance, f"{product.name} sums to {recipe.sum()}"
        assert (recipe >= product.min_dose - np.minimum(1e-12, 1e-9 * product.min_dose))[used].all(), (
            f"{product.name} breaks a dose"
        )
        assert used.sum() <= product.max_materials, f"{product.name} has too many materials"
        assert (recipe >= product.low * (1 - tolerance)).all(), f"{product.name} breaks a least fraction"
        assert (recipe <= product.high * (1 + tolerance)).all(), f"{product.name} breaks a greatest fraction"
        assert meets_requirements(problem, product, recipe[None], tolerance)[0], f"{product.name} breaks a requirement"
    use = problem.demands @ solution
    assert (use <= problem.available * (1 + tolerance)).all(), "stock is overdrawn"
    assert (use >= problem.must_use * (1 - tolerance)).all(), "must_use is missed"
