"""A sweep's axis in plain words."""

from __future__ import annotations

from biblend.problem.measures import FRACTION, Measure, Measures, Units
from biblend.sweeps.axes import measured_name, split_path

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


def axis_measure(name: str, units: Units, measures: Measures) -> Measure:
    """Its title, and the unit in which its values are shown."""
    keys = split_path(name)
    match keys:
        case ["materials", _, "cost"]:
            return Measure(_title(name), units.price)
        case ["materials", _, "available" | "must_use"] | ["products", _, "demand", *_]:
            return Measure(_title(name), units.amount)
    if not (measure := measures.get(measured_name(keys))):
        return Measure(_title(name))
    # The unit follows the value, and so leaves the name.
    subject = keys[1 if keys[0] == "properties" else 3]
    title = _title(name).replace(subject, measures.get(subject, Measure(subject)).name)
    return Measure(title, "%", 0.01) if measure.unit == FRACTION else measure._replace(name=title)


def _title(name: str) -> str:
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
