"""Problems from arrays, for callers who hold their data in numpy."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from biblend.base.aliases import Floats
from biblend.base.errors import InputError
from biblend.base.fields import Fields, show
from biblend.problem.build import Spec, from_dict
from biblend.problem.kinds.algebra import polynomial
from biblend.problem.model import Problem

_SOURCE = "arrays"


def from_arrays(
    materials: Sequence[str],
    cost: ArrayLike,
    *,
    products: Mapping[str, Any],
    properties: Mapping[str, Any] | None = None,
    available: ArrayLike = np.inf,
    must_use: ArrayLike = 0.0,
    min_dose: ArrayLike = 0.0,
    robustness: float = 0.0,
    perturbation: str = "all",
    name: str = "problem",
    groups: Mapping[str, Sequence[str]] | None = None,
    conditions: Mapping[str, float] | None = None,
    objective: Mapping[str, str] | None = None,
) -> Problem:
    """A problem whose vectors and matrices are in the order of `materials`.

    A property is a vector b, or a dict with any of `quadratic` (A), `linear` (b) and `constant` (d) for x'Ax + b'x + d,
    or the text of a formula. `products`, `groups`, `conditions` and `objective` are laid out as in the file.
    `available`, `must_use` and `min_dose` are one number or one per material.
    """
    names = tuple(materials)
    for material, count in Counter(names).items():
        if count > 1 or not isinstance(material, str):
            raise InputError(f"{_SOURCE}: materials: names must be distinct texts, and {show(material)} is not")
    given = {"cost": cost, "available": available, "must_use": must_use, "min_dose": min_dose}
    columns = {key: _array(key, value, (len(names),), spread=key != "cost").tolist() for key, value in given.items()}
    models = Fields({} if properties is None else properties, _SOURCE, keys=("properties",))
    spec: Spec = {
        "name": name,
        "robustness": robustness,
        "perturbation": perturbation,
        "materials": {
            material: {key: column[i] for key, column in columns.items() if (key, column[i]) != ("available", np.inf)}
            for i, material in enumerate(names)
        },
        "properties": {key: _property(models, key, names) for key in models.values},
        "products": products,
        "groups": groups or {},
        "conditions": conditions or {},
        "objective": objective or {},
    }
    if np.ndim(min_dose) == 0 and names:  # a general dose, which a product may override
        for entry in spec["materials"].values():
            spec["min_dose"] = entry.pop("min_dose")
    return from_dict(spec, _SOURCE)


def _property(models: Fields, name: str, materials: tuple[str, ...]) -> Spec:
    count, place = len(materials), f"properties.{name}"
    if isinstance(models.values[name], str):
        return {"formula": models.values[name]}
    if not isinstance(models.values[name], Mapping):
        return polynomial(name, None, _array(place, models.values[name], (count,)), 0.0).to_dict(materials)
    parts = models.table(name).only(("quadratic", "linear", "constant"))
    linear = _array(f"{place}.linear", parts.values.get("linear", np.zeros(count)), (count,))
    quadratic = None
    if parts.values.get("quadratic") is not None:
        quadratic = _array(f"{place}.quadratic", parts.values["quadratic"], (count, count))
        quadratic = (quadratic + quadratic.T) / 2
    return polynomial(name, quadratic, linear, parts.number("constant", 0.0)).to_dict(materials)


def _array(place: str, values: ArrayLike, shape: tuple[int, ...], spread: bool = False) -> Floats:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{_SOURCE}: {place}: expected numbers, not {show(values)}") from None
    if spread and array.ndim == 0:
        return np.full(shape, array)
    if array.shape != shape:
        raise InputError(f"{_SOURCE}: {place}: expected shape {shape} to match the materials, not {array.shape}")
    return array
