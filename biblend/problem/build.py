"""From the nested dicts of the file format to the validated problem."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from biblend.base import limits
from biblend.base.fields import Fields, Locate, dotted, printable, show, unknown
from biblend.problem.definitions import COST, Definitions
from biblend.problem.kinds.property import frozen
from biblend.problem.model import Problem
from biblend.problem.products import Shared, known_properties, read_conditions, read_product

if TYPE_CHECKING:
    from biblend.problem.aim import Aim

FORMAT = 2
"""The latest."""
SETTING_KEYS = ("format", "name", "notes", "min_dose", "robustness", "perturbation")
MATERIAL_KEYS = ("cost", "available", "must_use", "min_dose")

Spec = dict[str, Any]


def from_dict(spec: Mapping[str, Any], source: str = "problem", locate: Locate = dotted) -> Problem:
    """The problem that nested dicts describe, laid out like the TOML file.

    Errors name `source`, and the place that `locate` gives for a path of keys.
    """
    top = Fields(spec, source, locate)
    top.check_format(FORMAT)
    top.only((*SETTING_KEYS, "materials", "properties", "products", "groups", "conditions", "objective"))
    top.text("notes", "")
    materials, products = top.table("materials"), top.table("products")
    index = {name: i for i, name in enumerate(materials.names("materials", limits.MATERIALS))}
    top.table("properties").names("properties", limits.PROPERTIES)
    product_names = products.names("products", limits.PRODUCTS)
    for table, kind in ((materials, "material"), (products, "product")):
        if not table.values:
            raise table.error(None, f"a problem needs at least one {kind}")

    needs_cost = not top.table("objective").values
    cost, available, must_use, own_doses = frozen(
        list(zip(*(_material(materials.table(m), needs_cost) for m in index), strict=True))
    )
    conditions = read_conditions(top.table("conditions"))
    definitions = Definitions(top, index, cost, _condition_names(top, index))
    aim = None if needs_cost else _aim(top.table("objective"), definitions)
    aimed_at = aim.name if aim and aim.name in definitions.names else None
    min_dose, robustness = top.fraction("min_dose", 0.0), top.fraction("robustness", 0.0)
    shared = Shared(index, definitions, conditions, own_doses, min_dose, robustness, aimed_at)
    problem = Problem(
        name=printable(top.text("name", PurePath(source).stem)),
        materials=tuple(index),
        cost=cost,
        available=available,
        must_use=must_use,
        perturbation="dosed" if top.choice("perturbation", ("all", "dosed")) == "dosed" else "all",
        properties=known_properties(definitions, conditions),
        products=tuple(read_product(name, products.table(name), shared) for name in product_names),
        fitted_from=definitions.regions,
        groups=definitions.groups,
        conditions=conditions,
        aim=aim,
        as_written=definitions.as_written,
    )
    for name in index if not needs_cost and (definitions.uses_cost or not aimed_at) else ():
        materials.table(name).number("cost")
    if aim and any(product.aim and product.aim.denominator for product in problem.products):
        complaint = f"{show(aim.name)} has a denominator, and an objective must be a polynomial"
        raise top.table("objective").error(aim.sense, f"{complaint}; sweep a limit on it instead")
    if problem.has_free_totals:
        from biblend.problem.free_totals import check_free_totals

        check_free_totals(problem, top)
    return problem


def _material(fields: Fields, needs_cost: bool) -> tuple[float, float, float, float]:
    """Cost, stock, least use, and the material's own minimum dose (NaN if it has none)."""
    fields.only(MATERIAL_KEYS)
    available, must_use = fields.number("available", math.inf, least=0), fields.number("must_use", 0.0, least=0)
    fields.check_order("must_use", must_use, "available", available)
    return (
        fields.number("cost", None if needs_cost else 0.0),
        available,
        must_use,
        fields.fraction("min_dose", math.nan),
    )


def _condition_names(top: Fields, index: dict[str, int]) -> dict[str, None]:
    products, names = top.table("products"), dict[str, None]()
    for table in (owner.table("conditions") for owner in (top, *map(products.table, products.values))):
        for name in table.names("conditions", limits.CONDITIONS):
            if name in index:
                raise table.error(name, f"{show(name)} is a material already, so a term could mean either")
            names[name] = None
    return names


def _aim(table: Fields, definitions: Definitions) -> Aim:
    from biblend.problem.aim import SENSES, Aim

    sense, *others = table.only(SENSES).values
    if others:
        raise table.error(None, "there can be one objective; make the other a requirement, and sweep its limit")
    if (name := table.text(sense, "")) not in definitions.names and name != COST:
        raise table.error(sense, unknown("property", name, [*definitions.names, COST]))
    return Aim(sense, name)
