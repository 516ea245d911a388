"""A slow, obvious judge of tiny problems in format 2. It reads their dicts, and shares no code with biblend.

A formula is evaluated from its text, as a fraction of two arrays with one entry for each recipe. Derivatives are
central differences, which are exact for a cubic.
"""

import ast
import itertools
import operator
from functools import cache

import numpy as np

ROUNDING = 1e-13


class Fraction:
    def __init__(self, top, bottom=1.0):
        self.top, self.bottom = top, bottom

    def __add__(self, other):
        if self.bottom is other.bottom:
            return Fraction(self.top + other.top, self.bottom)
        return Fraction(self.top * other.bottom + other.top * self.bottom, self.bottom * other.bottom)

    def __neg__(self):
        return Fraction(-self.top, self.bottom)

    def __sub__(self, other):
        return self + -other

    def __mul__(self, other):
        return Fraction(self.top * other.top, self.bottom * other.bottom)

    def __truediv__(self, other):
        if self.bottom is other.bottom and np.ndim(other.top):
            return Fraction(self.top, other.top)
        if not np.ndim(other.top):
            return Fraction(self.top * other.bottom / other.top, self.bottom)
        return Fraction(self.top * other.bottom, other.top if np.all(self.bottom == 1) else self.bottom * other.top)

    def __pow__(self, other):
        return Fraction(self.top**other.top, self.bottom**other.top)


_SIGNS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}


@cache
def _tree(text):
    return ast.parse(text.replace("^", "**").replace(":", "/"), mode="eval").body


def evaluate(spec, product, text, recipes):
    known = {name: Fraction(recipes[:, i]) for i, name in enumerate(spec["materials"])}
    known |= {
        name: Fraction(value) for name, value in (spec.get("conditions", {}) | product.get("conditions", {})).items()
    }
    known |= {
        group: Fraction(sum(known[name].top for name in names)) for group, names in spec.get("groups", {}).items()
    }
    known["cost"] = Fraction(recipes @ costs(spec))

    def value(node):
        if isinstance(node, ast.Constant):
            return Fraction(float(node.value))
        if isinstance(node, ast.UnaryOp):
            return -value(node.operand)
        if isinstance(node, ast.BinOp):
            return _SIGNS[type(node.op)](value(node.left), value(node.right))
        if node.id not in known:
            model = spec["properties"][node.id]
            terms = (weight * value(_tree(term)).top for term, weight in model.get("terms", {}).items())
            known[node.id] = (
                value(_tree(model["formula"]))
                if "formula" in model
                else Fraction(sum(terms, model.get("constant", 0.0)))
            )
        return known[node.id]

    return value(_tree(text))


def costs(spec):
    return np.array([entry.get("cost", 0.0) for entry in spec["materials"].values()])


def derivatives(function, recipes):
    """The slope and half the Hessian at each recipe, and a sixth of the third derivatives."""
    n = recipes.shape[1]
    unit = np.eye(n)

    def differences(points, order):
        signs = np.array(list(itertools.product((1, -1), repeat=order)))
        moves = signs @ np.array(list(itertools.product(unit, repeat=order))) / 2
        values = function((points[:, None, None] + moves).reshape(-1, n))
        return values.reshape(len(points), *[n] * order, -1) @ signs.prod(axis=1)

    third, bend = differences(np.zeros((1, n)), 3)[0] / 6, differences(recipes, 2) / 2
    slope = differences(recipes, 1) - np.einsum("iii->i", third) / 4
    return slope, bend, third


def worst_rise(function, recipes, radius, dosed):
    """By the rule of the manual: the second-order part's exact worst case, from above, and the cubic remainder."""
    n, (slope, bend, third) = recipes.shape[1], derivatives(function, recipes)
    used = (recipes > 0) * 1.0
    moves = (
        np.eye(n) * used[:, None] - used[:, None] * used[:, :, None] / used.sum(axis=1)[:, None, None]
        if dosed
        else np.eye(n)
    )
    values, axes = np.linalg.eigh(moves @ bend @ moves)
    squares = ((slope[:, None] @ moves @ axes)[:, 0] / 2) ** 2
    least = np.maximum(values.max(axis=1), 0.0)

    def bound(extra):
        return (least + extra) * radius**2 + (squares / (least[:, None] - values + extra[:, None])).sum(axis=1)

    low, high = np.zeros(len(recipes)), np.sqrt(squares.sum(axis=1)) / radius + 1e-100
    for _ in range(30):
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        falls = bound(left) > bound(right)
        low, high = np.where(falls, left, low), np.where(falls, high, right)
    level = np.eye(n) - dosed / n
    remainder = np.linalg.norm(np.einsum("ijk,ia,jb,kc->abc", third, level, level, level).reshape(n, -1), 2) * radius**3
    return bound(high) + remainder * ((used.sum(axis=1) > 1) | (not dosed))


def sides(spec, product):
    """For each limit on a property or a share: functions for N - limit * D and its size, and the dosing radius."""
    groups = {name: entry for name, entry in product.get("fractions", {}).items() if name in spec.get("groups", {})}
    probe = np.random.default_rng(0).random((1, len(spec["materials"])))
    for name, entry in (product.get("requirements", {}) | groups).items():
        for key, sign in (("max", 1), ("min", -1)):
            if key not in entry:
                continue

            def excess(recipes, name=name, limit=entry[key], sign=sign, size=False):
                value = evaluate(spec, product, name, recipes)
                return (
                    abs(value.top) + abs(limit * value.bottom) + 1
                    if size
                    else sign * (value.top - limit * value.bottom)
                )

            radius = spec.get("robustness", 0.0)
            if radius and not entry.get(
                "robust", abs(derivatives(excess, probe)[1]).max() > 1e-10 * excess(probe, size=True)[0]
            ):
                radius = 0.0
            yield excess, radius


def own_limits_met(spec, product, recipes, tolerance=ROUNDING):
    names, used = list(spec["materials"]), recipes > 0
    alive = (abs(recipes.sum(axis=1) - 1) <= 1e-9) & (used.sum(axis=1) <= product.get("max_materials", len(names)))
    alive &= ((recipes >= spec.get("min_dose", 0) - 1e-12) | (recipes == 0)).all(axis=1)
    for name, entry in product.get("fractions", {}).items():
        if name in names:
            share = recipes[:, names.index(name)]
            alive &= (entry.get("min", 0) - tolerance <= share) & (share <= entry.get("max", 1) + tolerance)
        else:
            count = used[:, [names.index(each) for each in spec["groups"][name]]].sum(axis=1)
            alive &= (entry.get("min_materials", 0) <= count) & (count <= entry.get("max_materials", len(names)))
    for robust, (excess, radius) in itertools.product((False, True), list(sides(spec, product))):
        if alive.any() and (radius or not robust):
            x = recipes[alive]
            rise = worst_rise(excess, x, radius, spec["perturbation"] == "dosed") if robust else 0.0
            alive[alive] = excess(x) + rise <= tolerance * excess(x, size=True)
    return alive


def amount_range(spec, product, recipes):
    """The least and the most that may be made of each recipe."""
    demand = (
        product["demand"] if isinstance(product["demand"], dict) else dict.fromkeys(("min", "max"), product["demand"])
    )
    least, most = (np.full(len(recipes), float(demand.get(*default))) for default in (("min", 0), ("max", 1e9)))
    for name, entry in product.get("requirements", {}).items():
        if entry.keys() & {"total_min", "total_max"}:
            value = evaluate(spec, product, name, recipes)
            per_unit = np.maximum(value.top / value.bottom, 1e-100)
            least = np.maximum(least, entry.get("total_min", 0) / per_unit)
            most = np.minimum(most, entry.get("total_max", np.inf) / per_unit)
    return least, most


def unit_scores(spec, product, recipes):
    ((sense, name),) = spec.get("objective", {"minimize": "cost"}).items()
    whole = 1 if name == "cost" else sum(each["demand"] for each in spec["products"].values())
    return evaluate(spec, product, name, recipes).top * (1 if sense == "minimize" else -1) / whole


def grid(spec, steps):
    n, dose, found = len(spec["materials"]), spec.get("min_dose", 0), []
    for face in (face for size in range(1, n + 1) for face in itertools.combinations(range(n), size)):
        cuts = np.array(list(itertools.combinations_with_replacement(range(steps + 1), len(face) - 1)), float)
        recipes = np.zeros((len(cuts), n))
        recipes[:, face] = dose + (1 - dose * len(face)) * np.diff(cuts, axis=1, prepend=0, append=steps) / steps
        found.append(recipes[(recipes[:, face] > 0).all(axis=1)])
    return np.concatenate(found)


def feasible_recipes(spec, product, steps):
    recipes = grid(spec, steps)
    return recipes[own_limits_met(spec, product, recipes)]


def within_stock(spec, use, tolerance=ROUNDING):
    least, most = np.array(
        [(each.get("must_use", 0), each.get("available", np.inf)) for each in spec["materials"].values()]
    ).T
    return ((least * (1 - tolerance) <= use) & (use <= most * (1 + tolerance))).all(axis=-1)


def grid_solutions(spec, steps, most=150):
    """Fractions [solution, product, material], amounts and scores. Each product has its best recipes and a spread."""
    options = []
    for product in spec["products"].values():
        recipes = feasible_recipes(spec, product, steps)
        least, greatest = amount_range(spec, product, recipes)
        fits = least <= greatest * (1 + ROUNDING)
        recipes, amounts = np.tile(recipes[fits], (2, 1)), np.append(least[fits], greatest[fits])
        scores = amounts * unit_scores(spec, product, recipes)
        order = np.lexsort((scores, (recipes > 0) @ (1 << np.arange(recipes.shape[1]))))
        size = max(int(most ** (2 / len(spec["products"]))) // 2, 1)
        kept = np.union1d(np.argsort(scores)[:size], order[:: len(order) // size + 1])
        options.append((recipes[kept], amounts[kept], scores[kept]))
    choices = np.indices([len(option[0]) for option in options]).reshape(len(options), -1)
    fractions, amounts, scores = (
        np.stack([option[part][chosen] for option, chosen in zip(options, choices, strict=True)], axis=1)
        for part in range(3)
    )
    fits = within_stock(spec, (fractions * amounts[:, :, None]).sum(axis=1))
    return fractions[fits], amounts[fits], scores[fits].sum(axis=1)


def grid_front(spec, steps):
    """Entry p-1 is the least score found with at most p materials, or infinity."""
    fractions, _, scores = grid_solutions(spec, steps)
    best = np.full(len(spec["materials"]), np.inf)
    np.minimum.at(best, fractions.any(axis=1).sum(axis=1) - 1, scores)
    return np.minimum.accumulate(best)


def score_of(spec, point):
    """Of a point of a result's JSON, which must be feasible."""
    score, use = 0.0, 0.0
    for name, product in spec["products"].items():
        recipe, amount = (
            np.array([[point["recipes"][name].get(each, 0.0) for each in spec["materials"]]]),
            point["demands"][name],
        )
        assert own_limits_met(spec, product, recipe, 1e-6)[0], f"{name} breaks a limit"
        least, most = amount_range(spec, product, recipe)
        assert least[0] * (1 - 1e-6) <= amount <= most[0] * (1 + 1e-6), f"{name} breaks a total"
        score, use = score + amount * unit_scores(spec, product, recipe)[0], use + amount * recipe[0]
    assert within_stock(spec, use, 1e-7) and np.count_nonzero(use) == point["materials"]
    return score


def assert_true_front(spec, result, grid_scores):
    """It is proved, its recipes are feasible and score what it says, and nothing on the grid beats it."""
    stored = result.to_dict()
    sign = -1 if "maximize" in spec.get("objective", {}) else 1
    assert stored["status"] in ("optimal", "infeasible"), spec["name"]
    for point in stored["front"]:
        assert np.isclose(score_of(spec, point), sign * point.get("objective", point["cost"]), 1e-9, 1e-9), spec["name"]
    for bound, score in zip(stored["bounds"], grid_scores, strict=True):
        assert score == np.inf or (bound is not None and sign * bound <= score + 1e-9 * (abs(score) + 1)), spec["name"]
