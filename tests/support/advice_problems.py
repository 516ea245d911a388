"""Small seeded problems of each kind that advice must handle, built around recipes that meet their limits."""

import numpy as np

KINDS = ("linear", "dosed", "ratio", "groups", "free", "cubic", "aim")


def blend(kind, seed):
    rng = np.random.default_rng([KINDS.index(kind), seed])
    names = [f"m{i}" for i in range(4 if kind in ("cubic", "aim") else 6)]
    contents = {name: rng.uniform(1, 30, len(names)).round(2) for name in "pqr"}
    spec = {
        "min_dose": 0.04 if kind in ("dosed", "groups") or (kind != "linear" and seed % 2) else 0,
        "materials": {name: {"cost": round(rng.uniform(1, 5), 2)} for name in names},
        "properties": {p: {"terms": dict(zip(names, row.tolist(), strict=True))} for p, row in contents.items()},
        "products": {},
    }
    cheapest = min(spec["materials"].values(), key=lambda material: material["cost"])
    cheapest["available"] = 9
    if kind in ("cubic", "aim"):
        terms = {"m0*m1*m2": 60, "m1*m2*m3": 40, "m0*m3": 15, "m0*m1": 20, "m2*m3": 10}
        spec["properties"]["r"]["terms"] |= {term: round(size * rng.uniform(0.3, 1), 1) for term, size in terms.items()}
    if kind == "groups":
        spec["groups"] = {"g": names[:3], "h": names[3:]}
    if kind == "aim":
        spec["objective"] = {"maximize": "r"}
    for name, demand in (("a", 10), ("b", 20)):
        x = rng.dirichlet(np.full(len(names), 4))
        p, q, r = (round(float(row @ x), 2) for row in contents.values())
        needs = {"p": {"min": p}, "q": {"max": q}, "r": {"min": r}}
        product = spec["products"][name] = {"demand": demand, "requirements": needs, "fractions": {"m1": {"max": 0.5}}}
        if kind == "ratio":
            needs["p/q"] = {"min": round(p / q, 3)}
            del needs["q"]
        if kind == "groups":
            product["fractions"] |= {"g": {"min": 0.3, "min_materials": 2}, "h": {"max": 0.6, "max_materials": 2}}
        if kind == "aim":
            needs["cost"] = {"max": round(float(x @ [each["cost"] for each in spec["materials"].values()]), 2)}
            del needs["r"]
        if kind == "free" and (name == "a" or seed % 3):
            product["demand"] = {"min": 0.8 * demand, "max": 1.1 * demand}
            needs["p"], needs["p/r"] = {"total_min": p * demand}, {"max": round(p / r + 0.01, 2)}
    return spec
