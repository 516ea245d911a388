"""Seeded problems for each way in which the joint search takes a quadratic model apart."""

import numpy as np
from oracle import greatest

KINDS = ("product", "two products", "printed", "square", "convex", "pairs")


def curved(kind, seed, materials=8, products=2, **top):
    """A problem, with limits drawn around hidden recipes that ignore cost."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    names, contents = [f"M{i}" for i in range(materials)], rng.uniform(0, 3, (4, materials)).round(1)
    outer = np.outer(contents[0], contents[1])
    factors = rng.normal(size=(materials, materials))
    matrix = {
        "product": outer,
        "two products": outer - np.outer(contents[2], contents[3]),
        "printed": (0.3137 * outer).round(3),
        "square": -np.outer(contents[0], contents[0]),
        "convex": factors @ factors.T / materials,
        "pairs": np.triu(rng.normal(0, 4, outer.shape)) * np.outer(*[rng.permutation(materials) < 4] * 2),
    }[kind]
    matrix, linear = (matrix + matrix.T) / 2, rng.normal(size=materials).round(2)
    terms = dict(zip(names, linear.tolist(), strict=True))
    for a, b in np.argwhere(np.triu(matrix)).tolist():
        terms[f"{names[a]}*{names[b]}"] = float(matrix[a, b]) * (1 + (a != b))
    spec = {
        "name": f"{kind}-{seed}",
        "min_dose": float(rng.choice([0, 0.02, 0.08])),
        "robustness": float(rng.choice([0, 0, 0.01])),
        "perturbation": str(rng.choice(["all", "all", "dosed"])),
        "materials": {name: {"cost": round(rng.uniform(1, 3), 2)} for name in names},
        "properties": {
            f"L{r}": {"terms": dict(zip(names, row.tolist(), strict=True))} for r, row in enumerate(contents)
        },
        "products": {},
    } | top
    spec["properties"]["Q"], use = {"terms": terms}, np.zeros(materials)
    for j in range(products):
        recipe = np.zeros(materials)
        recipe[rng.permutation(materials)[:4]] = 0.08 + 0.68 * rng.dirichlet(np.ones(4))
        sign = 1 if kind == "convex" or rng.random() < 0.6 else -1
        worst = greatest(
            sign * matrix, sign * linear, recipe[None], spec["robustness"], spec["perturbation"] == "dosed"
        )
        needs = {
            f"L{r}": {"min": 0.85 * value, "max": 1.2 * value}
            for r, value in enumerate((contents[:3] @ recipe).tolist())
        }
        needs["Q"] = {"max" if sign > 0 else "min": sign * (float(worst[0]) + 0.02)}
        spec["products"][f"P{j}"], use = {"demand": 1.0 + j, "requirements": needs}, use + (1 + j) * recipe
    for name in sorted(names, key=lambda name: spec["materials"][name]["cost"])[:2]:
        spec["materials"][name]["available"] = float(use[names.index(name)]) + 0.2
    return spec
