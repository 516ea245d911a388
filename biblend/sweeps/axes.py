"""One thing that a sweep varies: where it is in the problem, and which values it may take."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import tomli

from biblend.base.errors import InputError
from biblend.base.fields import Keys, dotted, show, unknown
from biblend.problem.build import MATERIAL_KEYS, Spec, from_dict
from biblend.problem.definitions import COST
from biblend.problem.products import FRACTION_KEYS, GROUP_KEYS, PRODUCT_KEYS, REQUIREMENT_KEYS, total_name
from biblend.problem.terms import Factor, TermError, parse_term

Value = float | int | bool | str

OPTIONS = "options"
_SETTINGS = ("min_dose", "robustness", "perturbation")
_PAIRS = (("min", "max"), ("must_use", "available"), ("total_min", "total_max"), ("min_materials", "max_materials"))
_COUNTERPARTS = dict(_PAIRS) | {high: low for low, high in _PAIRS}
_FEW_VALUES = 16
_MEASURED_TABLES = (["properties"], ["requirements"], ["conditions"])


class AxisError(ValueError):
    """A bad axis. The caller knows the file and the place."""


@dataclass(frozen=True)
class Axis:
    """`keys` lead to a value in the problem's nested dicts, or to an option if they start with "options"."""

    keys: Keys
    values: Sequence[Value]

    @property
    def name(self) -> str:
        return dotted(self.keys)

    @property
    def is_option(self) -> bool:
        return self.keys[0] == OPTIONS


def split_path(text: str) -> Keys:
    """The keys in `materials.soy.cost`. As in TOML, a name that holds a dot goes in quotes."""
    if '"' in text or "'" in text:
        try:
            nested = tomli.loads(f"{text} = 0")
        except ValueError:
            pass
        else:
            return tuple(_first_keys(nested))
    return tuple(part.strip() for part in text.split("."))


def _first_keys(nested: Any) -> Iterator[str]:
    while isinstance(nested, dict):
        key, nested = next(iter(nested.items()))
        yield key


def resolve(keys: Keys, spec: Spec, options: Collection[str]) -> Keys:
    """The keys as the problem spells them. A value may be one that it leaves out, but every name must exist."""
    if len(keys) == 1 and keys[0] in options:
        return OPTIONS, keys[0]
    layout = _layout(spec, options)
    found: list[str] = []
    for key in keys:
        if len(found) == 3 and found[0] == "products":
            layout = _within_product(found, key, layout, spec)
        if layout is None:
            raise AxisError(f"{dotted(tuple(found))} is a value, and has no {show(key)}")
        if len(found) == 3 and found[0] == "properties" and found[2] == "terms":
            layout = {(key := _spelt_term(key, spec, found[1])): None}
        if key not in layout:
            alike = _alike(key, layout, may_have_unit=found[-1:] in _MEASURED_TABLES)
            if len(alike) > 1:
                raise AxisError(f"{show(key)} may be {' or '.join(map(show, alike))}; write it in full")
            if not alike:
                raise AxisError(unknown("name" if found else "axis", key, [*layout, *([] if found else options)]))
            key = alike[0]
        found.append(key)
        layout = layout[key]
    if layout is not None:
        raise AxisError(f"this is a table; name a value in it, such as {dotted((*found, *_first_keys(layout)))}")
    if found[0] == "conditions" and all(found[1] in each.get("conditions", ()) for each in spec["products"].values()):
        example = dotted(("products", next(iter(spec["products"])), *found))
        raise AxisError(f"every product has its own {show(found[1])}, so this would change nothing; name {example}")
    return tuple(found)


def _alike(key: str, names: Collection[str], may_have_unit: bool) -> list[str]:
    """In another letter case, or else with a unit that the key leaves out."""
    alike = [name for name in names if name.casefold() == key.casefold()]
    if alike or not may_have_unit:
        return alike
    from biblend.formats.sheets.names import split_unit

    return [name for name in names if split_unit(name)[0].casefold() == key.casefold()]


def _within_product(found: list[str], key: str, layout: Any, spec: Spec) -> Any:
    """The layout of a product's table, where it depends on the next key."""
    if found[2] == "demand" and key.casefold() in ("min", "max"):
        if not isinstance(spec["products"][found[1]]["demand"], Mapping):
            raise AxisError(f"the demand of {show(found[1])} is fixed; give it a min or a max in the problem first")
        return dict.fromkeys(("min", "max"))
    if found[2] == "requirements" and re.search("[/:]", key) and not _alike(key, layout, may_have_unit=True):
        return {key: dict.fromkeys(REQUIREMENT_KEYS)}  # a new ratio, whose names are checked with its values
    return layout


def _layout(spec: Spec, options: Collection[str]) -> Any:
    """Every place that an axis may name, as nested dicts with None at the values."""
    materials, properties = spec["materials"], spec.get("properties", {})
    each_material, conditions = dict.fromkeys(materials), dict.fromkeys(_conditions(spec))
    model = {"constant": None, "terms": each_material, "total": None, "lower": each_material, "upper": each_material}
    limited = (name for product in spec["products"].values() for name in product.get("requirements", ()))
    product = dict.fromkeys(PRODUCT_KEYS) | {
        "fractions": dict.fromkeys(materials, dict.fromkeys(FRACTION_KEYS))
        | dict.fromkeys(spec.get("groups", ()), dict.fromkeys(GROUP_KEYS)),
        "requirements": dict.fromkeys((*properties, COST, *limited), dict.fromkeys(REQUIREMENT_KEYS)),
    }
    optional = {
        "properties": {name: {"formula": None} if "formula" in entry else model for name, entry in properties.items()},
        "conditions": conditions,
        "objective": dict.fromkeys(spec.get("objective", ())),
    }
    return dict.fromkeys(_SETTINGS) | {
        "materials": dict.fromkeys(materials, dict.fromkeys(MATERIAL_KEYS)),
        "products": dict.fromkeys(spec["products"], product | ({"conditions": conditions} if conditions else {})),
        OPTIONS: dict.fromkeys(options),
        **{key: table for key, table in optional.items() if table},
    }


def _conditions(spec: Spec) -> list[str]:
    return [name for owner in (spec, *spec["products"].values()) for name in owner.get("conditions", ())]


def _spelt_term(text: str, spec: Spec, model: str) -> str:
    """The model's own spelling of a term: another one would be added to it, not replace it."""
    materials, conditions = spec["materials"], _conditions(spec)
    try:
        wanted = parse_term(text, materials, None, conditions)
    except TermError as error:
        raise AxisError(str(error)) from None
    terms = {own: parse_term(own, materials, None, conditions) for own in spec["properties"][model].get("terms", {})}
    spellings = [own for own, term in terms.items() if term == wanted]
    if len(spellings) > 1:
        raise AxisError(f"the model has this term more than once, as {' and '.join(map(show, spellings))}")
    turned = tuple(sorted(Factor(each.less, less=each.material) if each.less else each for each in wanted))
    for own in (own for own, term in terms.items() if term == turned and not spellings):
        raise AxisError(f"the model has this term with the other sign, as {show(own)}; name that one")
    return spellings[0] if spellings else text


def is_condition(keys: Keys) -> bool:
    return keys[0] == "conditions" or (keys[0] == "products" and keys[2] == "conditions")


def measured_name(keys: Keys) -> str:
    """The property or total in whose unit an axis is, if any."""
    match keys:
        case ("products", _, "requirements", name, side) if side != "robust":
            return total_name(name) if side.startswith("total") else name
        case ("properties", name, "terms" | "constant", *_):
            return name
    return ""


def own_value(nested: Any, keys: Keys) -> Any:
    """None if the problem leaves it out."""
    for key in keys:
        nested = nested.get(key) if isinstance(nested, Mapping) else None
    return nested


def with_value(nested: Mapping[str, Any], keys: Keys, value: Value | None) -> Spec:
    """A copy with one value set, or removed if it is None. Only the tables on the way to it are copied."""
    changed = dict(nested)
    if len(keys) > 1:
        changed[keys[0]] = with_value(nested.get(keys[0], {}), keys[1:], value)
    elif value is None:
        changed.pop(keys[0], None)
    else:
        changed[keys[0]] = value
    return changed


def telling_positions(values: Sequence[Value]) -> list[int]:
    """Positions of a few values that are all valid only if every one is: the limits on a number are a range."""
    numbers: dict[int, Any] = {
        position: value for position, value in enumerate(values) if type(value) in (int, float) and value == value
    }
    telling = {
        pick(numbers, key=lambda position: measure(numbers[position]))
        for pick in (min, max)
        for measure in (lambda x: x, abs, lambda x: x % 1)
        if numbers
    }
    others: dict[str, int] = {}
    for position in sorted(set(range(len(values))).difference(numbers)):
        if len(others) < _FEW_VALUES:
            others.setdefault(repr(values[position]), position)
    return sorted({*telling, *others.values()})


def check_value(spec: Spec, keys: Keys, value: Value) -> None:
    """Refuse a value that is wrong whatever the other axes do. A min that passes its max only fails those runs."""
    if keys[-1] in _COUNTERPARTS and keys[0] != "properties" and "conditions" not in keys[-2:-1]:
        spec = with_value(spec, (*keys[:-1], _COUNTERPARTS[keys[-1]]), None)
    try:
        from_dict(with_value(spec, keys, value), "", lambda place: "" if place == keys else dotted(place))
    except InputError as error:
        raise AxisError(str(error)) from None
