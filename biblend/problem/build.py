"""Between the nested dicts of the file format and the validated problem."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

from biblend.base import limits
from biblend.base.fields import Fields, Locate, dotted, printable
from biblend.problem.kinds.property import Property
from biblend.problem.model import Problem, Product, Requirement
from biblend.problem.polynomial import build_property, fitted_from, frozen
from biblend.problem.terms import Term

FORMAT = 1
SETTING_KEYS = ("format", "name", "notes", "min_dose", "robustness", "perturbation")
MATERIAL_KEYS = ("cost", "available", "must_use", "min_dose")
PRODUCT_KEYS = ("demand", "max_materials", "min_dose", "robustness")
REQUIREMENT_KEYS = ("min", "max", "robust")
FRACTION_KEYS = ("min", "max", "min_dose")

Spec = dict[str, Any]


def from_dict(spec: Mapping[str, Any], source: str = "problem", locate: Locate = dotted) -> Problem:
    """The problem that nested dicts describe, laid out like the TOML file.

    Errors name `source`, and the place that `locate` gives for a path of keys.
    """
    top = Fields(spec, source, locate)
    top.check_format(FORMAT)
    top.only((*SETTING_KEYS, "materials", "properties", "products"))
    top.text("notes", "")
    materials, properties, products = top.table("materials"), top.table("properties"), top.table("products")
    index = {name: i for i, name in enumerate(materials.names("materials", limits.MATERIALS))}
    property_names = properties.names("properties", limits.PROPERTIES)
    product_names = products.names("products", limits.PRODUCTS)
    for table, kind in ((materials, "material"), (products, "product")):
        if not table.values:
            raise table.error(None, f"a problem needs at least one {kind}")

    cost, available, must_use, own_doses = frozen(
        list(zip(*(_material(materials.table(m)) for m in index), strict=True))
    )
    parsed: dict[str, Term] = {}
    curved: dict[int, int] = {}
    models = {name: build_property(name, properties.table(name), index, parsed, curved) for name in property_names}
    min_dose, robustness = top.fraction("min_dose", 0.0), top.fraction("robustness", 0.0)
    return Problem(
        name=printable(top.text("name", PurePath(source).stem)),
        materials=tuple(index),
        cost=cost,
        available=available,
        must_use=must_use,
        perturbation="dosed" if top.choice("perturbation", ("all", "dosed")) == "dosed" else "all",
        properties=tuple(models.values()),
        products=tuple(
            _product(name, products.table(name), index, models, own_doses, min_dose, robustness)
            for name in product_names
        ),
        fitted_from={
            name: fitted_from(properties.table(name), index)
            for name in models
            if "lower" in properties.table(name).values
        },
    )


def _material(fields: Fields) -> tuple[float, float, float, float]:
    """Cost, stock, least use, and the material's own minimum dose (NaN if it has none)."""
    fields.only(MATERIAL_KEYS)
    available, must_use = fields.number("available", math.inf, least=0), fields.number("must_use", 0.0, least=0)
    fields.check_order("must_use", must_use, "available", available)
    return fields.number("cost"), available, must_use, fields.fraction("min_dose", math.nan)


def _product(
    name: str,
    fields: Fields,
    index: dict[str, int],
    models: dict[str, Property],
    own_doses: np.ndarray,
    min_dose: float,
    robustness: float,
) -> Product:
    fields.only((*PRODUCT_KEYS, "requirements", "fractions"))
    doses = np.where(np.isnan(own_doses), fields.fraction("min_dose", min_dose), own_doses)
    low, high = np.zeros(len(index)), np.ones(len(index))
    fractions = fields.table("fractions").only(index, "material")
    for material in fractions.values:
        entry, i = fractions.table(material).only(FRACTION_KEYS), index[material]
        low[i], high[i] = entry.fraction("min", 0.0), entry.fraction("max", 1.0)
        entry.check_order("min", low[i], "max", high[i])
        doses[i] = entry.fraction("min_dose", doses[i])
    requirements = fields.table("requirements").only(models, "property")
    return Product(
        name=name,
        demand=fields.positive("demand"),
        min_dose=frozen(doses),
        robustness=fields.fraction("robustness", robustness),
        low=frozen(low),
        high=frozen(high),
        max_materials=min(fields.count("max_materials", len(index)), len(index)),
        requirements=tuple(_requirement(requirements.table(key), models[key]) for key in requirements.values),
    )


def _requirement(fields: Fields, model: Property) -> Requirement:
    fields.only(REQUIREMENT_KEYS)
    low, high = fields.number("min", -math.inf), fields.number("max", math.inf)
    if math.isinf(low) and math.isinf(high):
        raise fields.error(None, "a requirement needs a min or a max")
    fields.check_order("min", low, "max", high)
    return Requirement(model, low, high, fields.flag("robust", model.robust_by_default))


def to_dict(problem: Problem) -> Spec:
    """Plain dicts from which `from_dict` builds the same problem. Models come out expanded, in fractions."""
    product_doses = [_commonest(product.min_dose.tolist()) for product in problem.products]
    min_dose = _commonest(product_doses)
    robustness = _commonest(product.robustness for product in problem.products)
    doses = np.array([product.min_dose for product in problem.products])
    has_own_dose = (doses == doses[0]).all(axis=0) & np.not_equal(doses.T, product_doses).any(axis=1)
    materials = {
        name: {"cost": float(problem.cost[i])}
        | _unless_default(available=(problem.available[i], math.inf), must_use=(problem.must_use[i], 0))
        | ({"min_dose": float(doses[0, i])} if has_own_dose[i] else {})
        for i, name in enumerate(problem.materials)
    }
    products = {}
    for product, dose in zip(problem.products, product_doses, strict=True):
        entry: Spec = {"demand": float(product.demand)}
        entry |= _unless_default(min_dose=(dose, min_dose), robustness=(product.robustness, robustness))
        if product.max_materials < len(materials):
            entry["max_materials"] = int(product.max_materials)
        entry["requirements"] = {
            requirement.property.name: _requirement_dict(requirement) for requirement in product.requirements
        }
        inherited = np.where(has_own_dose, product.min_dose, dose)
        entry["fractions"] = {
            problem.materials[i]: _unless_default(
                min=(product.low[i], 0), max=(product.high[i], 1), min_dose=(product.min_dose[i], inherited[i])
            )
            for i in np.flatnonzero((product.low > 0) | (product.high < 1) | (product.min_dose != inherited))
        }
        products[product.name] = entry
    return {
        "format": FORMAT,
        "name": problem.name,
        "min_dose": float(min_dose),
        "robustness": float(robustness),
        "perturbation": problem.perturbation,
        "materials": materials,
        "properties": {model.name: model.to_dict(problem.materials) for model in problem.properties},
        "products": products,
    }


def _requirement_dict(requirement: Requirement) -> Spec:
    entry = _unless_default(min=(requirement.min, -math.inf), max=(requirement.max, math.inf))
    if requirement.robust != requirement.property.robust_by_default:
        entry["robust"] = bool(requirement.robust)
    return entry


def _unless_default(**pairs: tuple[float, float]) -> Spec:
    return {key: float(value) for key, (value, default) in pairs.items() if value != default}


def _commonest(values: Iterable[float]) -> float:
    return Counter(values).most_common(1)[0][0]
