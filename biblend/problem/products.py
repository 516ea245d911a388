"""A product's table in a problem file, validated."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from biblend.base.aliases import Floats
from biblend.base.fields import Fields, show, unknown
from biblend.problem.definitions import Conditions, Definitions
from biblend.problem.kinds.linear import LinearProperty
from biblend.problem.kinds.property import Property, frozen
from biblend.problem.model import GroupCount, Product, Requirement

PRODUCT_KEYS = ("demand", "max_materials", "min_dose", "robustness")
REQUIREMENT_KEYS = ("min", "max", "robust", "total_min", "total_max")
FRACTION_KEYS = ("min", "max", "min_dose")
GROUP_KEYS = ("min", "max", "min_materials", "max_materials")


class Shared:
    """What the rest of the file says."""

    def __init__(
        self,
        materials: dict[str, int],
        definitions: Definitions,
        conditions: Conditions,
        own_doses: Floats,  # NaN where a material has none
        min_dose: float,
        robustness: float,
        aim: str | None,  # the objective's property, unless that is the built-in cost
    ) -> None:
        self.materials, self.definitions, self.conditions = materials, definitions, conditions
        self.own_doses, self.min_dose, self.robustness, self.aim = own_doses, min_dose, robustness, aim


def read_conditions(table: Fields) -> dict[str, float]:
    return {name: table.number(name) for name in table.values}


def read_product(name: str, fields: Fields, shared: Shared) -> Product:
    fields.only((*PRODUCT_KEYS, "requirements", "fractions", "conditions"))
    index, definitions = shared.materials, shared.definitions
    own = read_conditions(fields.table("conditions"))
    conditions = {**shared.conditions, **own}
    doses = np.where(np.isnan(shared.own_doses), fields.fraction("min_dose", shared.min_dose), shared.own_doses)
    low, high = np.zeros(len(index)), np.ones(len(index))
    fractions, groups = fields.table("fractions"), []
    for material in fractions.values:
        if (i := index.get(material)) is not None:
            entry = fractions.table(material).only(FRACTION_KEYS)
            low[i], high[i] = _shares(entry)
            doses[i] = entry.fraction("min_dose", doses[i])
        elif material in definitions.groups:
            groups.append((material, fractions.table(material).only(GROUP_KEYS)))
        else:
            kind = "material or group" if definitions.groups else "material"
            raise fractions.error(material, unknown(kind, material, [*index, *definitions.groups]))
    table = fields.table("requirements")
    for key in table.values:
        definitions.admit(key, table)
    demand, demand_range = _demand(fields)
    models = {key: _model(definitions, key, conditions, table, key) for key in table.values}
    requirements = [need for key, model in models.items() for need in _requirements(table.table(key), model, demand)]
    requirements += [need for group, entry in groups if (need := _share_limits(group, entry, definitions))]
    for need in requirements:
        if (need.total_of or need.share_of) and need.property.name in definitions.names:
            raise fields.error(
                None, f"a property is called {show(need.property.name)}, as is one of these limits; rename it"
            )
    product = Product(
        name=name,
        demand=demand,
        min_dose=frozen(doses),
        robustness=fields.fraction("robustness", shared.robustness),
        low=frozen(low),
        high=frozen(high),
        max_materials=min(fields.count("max_materials", len(index)), len(index)),
        requirements=tuple(requirements),
        group_counts=tuple(count for group, entry in groups if (count := _count(group, entry, shared, doses))),
        demand_range=demand_range,
        conditions=own,
        properties=known_properties(definitions, conditions) if own else None,
        aim=_model(definitions, shared.aim, conditions, fields, None) if shared.aim else None,
    )
    if ratios := {key: model for key, model in models.items() if model.denominator}:
        _refuse_negative_denominators(product, ratios, definitions, table)
    return product


def _refuse_negative_denominators(
    product: Product, ratios: Mapping[str, Property], definitions: Definitions, table: Fields
) -> None:
    from biblend.problem.reach import Reach, can_be_negative

    reach = Reach(product)
    for key, model in ratios.items():
        if model.denominator and can_be_negative(reach, definitions.derived.denominators(model)):
            doubt = "can be" if model.denominator.is_linear(0.0, False) else "cannot be shown never to be"
            complaint = f"the denominator of {show(key)} {doubt} negative within this product's linear limits"
            raise table.error(key, f"{complaint}; add limits that keep it from that")


def known_properties(definitions: Definitions, conditions: Conditions) -> tuple[Property, ...]:
    """Those that have all their conditions."""
    names = (name for name in definitions.names if not definitions.lacking(name, conditions))
    return tuple(definitions.model(name, conditions) for name in names)


def _model(definitions: Definitions, name: str, conditions: Conditions, fields: Fields, key: str | None) -> Property:
    for condition in definitions.lacking(name, conditions):
        raise fields.error(key, f"{show(name)} needs the condition {show(condition)}, which this product lacks")
    return definitions.model(name, conditions)


def _demand(fields: Fields) -> tuple[float, tuple[float, float] | None]:
    if not isinstance(fields.values.get("demand"), Mapping):
        return fields.positive("demand"), None
    table = fields.table("demand").only(("min", "max"))
    least, most = table.number("min", 0.0, least=0), table.positive("max") if "max" in table.values else math.inf
    table.check_order("min", least, "max", most)
    return (most, None) if least == most else (1.0, (least, most))


def _shares(entry: Fields) -> tuple[float, float]:
    low, high = entry.fraction("min", 0.0), entry.fraction("max", 1.0)
    entry.check_order("min", low, "max", high)
    return low, high


def total_name(name: str) -> str:
    return f"total {name}"


def _requirements(fields: Fields, model: Property, demand: float) -> Iterator[Requirement]:
    fields.only(REQUIREMENT_KEYS)
    if not fields.values.keys() - {"robust"}:
        raise fields.error(None, "a requirement needs a min or a max")
    robust = fields.flag("robust", model.robust_by_default)
    for low_key, high_key in (("min", "max"), ("total_min", "total_max")):
        if low_key in fields.values or high_key in fields.values:
            low, high = fields.number(low_key, -math.inf), fields.number(high_key, math.inf)
            fields.check_order(low_key, low, high_key, high)
            if low_key == "min":
                yield Requirement(model, low, high, robust)
            else:
                from biblend.problem.kinds.ratio import scaled

                yield Requirement(scaled(model, total_name(model.name), demand), low, high, robust, total_of=model.name)


def _share_limits(group: str, entry: Fields, definitions: Definitions) -> Requirement | None:
    low, high = _shares(entry)
    if (low, high) == (0, 1):
        return None
    model = LinearProperty(f"share of {group}", definitions.share(group), 0.0)
    return Requirement(model, low or -math.inf, high if high < 1 else math.inf, False, share_of=group)


def _count(group: str, entry: Fields, shared: Shared, doses: Floats) -> GroupCount | None:
    members = shared.definitions.groups[group]
    fewest, most = entry.count("min_materials", 0, least=0), entry.count("max_materials", len(members), least=0)
    if fewest > len(members):
        raise entry.error("min_materials", f"{fewest} is more than the {len(members)} in the group {show(group)}")
    entry.check_order("min_materials", fewest, "max_materials", most)
    for i in members[doses[members] == 0].tolist() if fewest else ():
        complaint = f"{show(list(shared.materials)[i])} has no minimum dose, so the faintest trace of it would count"
        raise entry.error("min_materials", f"{complaint}; give each member of {show(group)} a min_dose above 0")
    return GroupCount(group, members, fewest, min(most, len(members))) if fewest or most < len(members) else None
