"""A sweep's axis in plain words."""

from __future__ import annotations

from biblend.problem.measures import Units
from biblend.sweeps.axes import split_path

_SETTINGS = {
    "min_dose": "minimum dose",
    "robustness": "dosing error",
    "perturbation": "kind of dosing error",
    "max_materials": "most materials",
    "time_limit": "time limit",
    "cost": "price",
    "available": "stock",
    "must_use": "least use",
    "min": "minimum",
    "max": "maximum",
    "total_min": "minimum total",
    "total_max": "maximum total",
    "min_materials": "fewest members",
}


def axis_unit(name: str, units: Units) -> str:
    match split_path(name):
        case ["materials", _, "cost"]:
            return units.price
        case ["materials", _, "available" | "must_use"] | ["products", _, "demand", *_]:
            return units.amount
    return ""


def axis_title(name: str) -> str:
    match split_path(name):
        case ["materials", material, key]:
            return f"{_words(key)} of {material}"
        case ["products", product, "demand"]:
            return f"demand for {product}"
        case ["products", product, "demand", side]:
            return f"{_words(side)} amount of {product}"
        case ["products", product, "requirements", subject, key]:
            return f"{_words(key)} {subject} of {product}"
        case ["products", product, "fractions", subject, "min" | "max" as side]:
            return f"{_words(side)} share of {subject} in {product}"
        case ["products", product, "fractions", subject, key]:
            return f"{_words(key)} of {subject} in {product}"
        case ["products", product, "conditions", condition]:
            return f"{condition} for {product}"
        case ["products", product, key]:
            return f"{_words(key)} in {product}"
        case ["properties", model, "terms", term]:
            return f"coefficient of {term} in {model}"
        case ["conditions", condition]:
            return condition
        case ["options", key] | [key]:
            return _words(key)
    return name


def _words(key: str) -> str:
    return _SETTINGS.get(key, key)
