"""What the names of a problem stand for: its properties, groups and conditions, and the built-in cost."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from biblend.base import limits
from biblend.base.aliases import Floats, Ints
from biblend.base.fields import Fields, show, unknown
from biblend.problem.kinds.linear import LinearProperty
from biblend.problem.kinds.property import Property, frozen

if TYPE_CHECKING:
    from biblend.problem.derived import Derived
    from biblend.problem.terms import Term

COST = "cost"
Conditions = Mapping[str, float]


class Definitions:
    """The modules for models and formulas are imported only for a problem that has some."""

    def __init__(self, top: Fields, index: dict[str, int], cost: Floats, conditions: Collection[str]) -> None:
        self._top, self._index, self._conditions = top, index, conditions
        self.groups = _groups(top.table("groups"), index)
        self.cost, self.uses_cost = LinearProperty(COST, cost, 0.0), False
        table = top.table("properties")
        self.names = dict.fromkeys(table.names("properties", limits.PROPERTIES))
        self.as_written: dict[str, dict[str, Any]] = {}
        """The properties that the first format could not hold."""
        self.regions: dict[str, tuple[Floats, Floats]] = {}
        self._fixed: dict[str, Property] = {}
        """The others, which are the same for all products."""
        self._derived_names: set[str] = set()
        self._parsed: dict[str, Term] = {}
        self._paired: dict[int, int] = {}
        for name in self.names:
            self._read(name, table.table(name))
        for name in self.as_written:
            self._derived_names.add(name)
            self.derived.trace(name, ())

    @cached_property
    def derived(self) -> Derived:
        from biblend.problem.derived import Derived, Scope

        names: dict[str, Collection[str]] = {
            "material": self._index,
            "property": {**self.names, COST: None},
            "group": self.groups,
            "condition": self._conditions,
        }
        return Derived(self._top, Scope(self._index, names, self.model, self.share, self._paired))

    def _read(self, name: str, fields: Fields) -> None:
        if "formula" in fields.values:
            self.derived.add_formula(name, fields)
            self.as_written[name] = {"formula": fields.text("formula", "")}
        elif (weights := _plain_contents(fields, self._index)) is not None:
            self._fixed[name] = LinearProperty(name, frozen(weights), 0.0)
        else:
            self._read_model(name, fields)

    def _read_model(self, name: str, fields: Fields) -> None:
        from biblend.problem.fitted import Fitted

        fitted = Fitted.read(fields, self._index, self._conditions, self._parsed)
        if fields.values.get("scale") == "pseudo":
            self.regions[name] = fitted.region(self._index)
        if fitted.is_of_first_format(self._index):
            self._fixed[name] = fitted.as_quadratic(name, self._index, self._paired)
        else:
            self.derived.add_model(name, fitted)
            self.as_written[name] = _plain(fields.values)

    def admit(self, name: str, fields: Fields) -> None:
        """Check the key of a requirement in this table. If it spells a ratio such as Ca:P, that becomes a property."""
        if name in self.names or name in self._derived_names or name == COST:
            return
        if not self.derived.add_ratio(name, fields):
            complaint = unknown("property", name, self.names)
            if name in self.groups:
                complaint = f"{show(name)} is a group, and the limits on its share go under fractions"
            raise fields.error(name, complaint)
        self._derived_names.add(name)

    def lacking(self, name: str, conditions: Conditions) -> list[str]:
        return self.derived.lacking(name, conditions) if name in self._derived_names else []

    def share(self, group: str) -> Floats:
        return frozen(np.isin(np.arange(len(self._index)), self.groups[group]))

    def model(self, name: str, conditions: Conditions) -> Property:
        """No condition may be `lacking`."""
        if name in self._fixed:
            return self._fixed[name]
        if name in self._derived_names:
            return self.derived.model(name, conditions)
        self.uses_cost = True
        return self.cost


def _plain_contents(fields: Fields, index: dict[str, int]) -> Floats | None:
    """The weights of a property that is just a valid number for each material. Most are, and need no parsing."""
    terms = fields.values.get("terms")
    if len(fields.values) > 1 or type(terms) is not dict or not terms.keys() <= index.keys():
        return None
    if not set(map(type, terms.values())) <= {float, int}:
        return None
    weights = np.zeros(len(index))
    with suppress(OverflowError):
        weights[[index[name] for name in terms]] += np.array(list(terms.values()), float)
        if (abs(weights) <= limits.MAGNITUDE).all():
            return weights
    return None


def _plain(table: Mapping[str, Any]) -> dict[str, Any]:
    return {
        str(key): _plain(value) if isinstance(value, Mapping) else value if isinstance(value, str) else float(value)
        for key, value in table.items()
    }


def _groups(table: Fields, index: dict[str, int]) -> dict[str, Ints]:
    groups = {}
    for name in table.names("groups", limits.GROUPS):
        if name in index:
            raise table.error(name, f"{show(name)} is a material already, so a limit on its share could mean either")
        listed, members = table.items(name), dict[int, None]()
        for place in listed.values:
            if (member := listed.text(place, "")) not in index:
                raise listed.error(place, unknown("material", member, index))
            if index[member] in members:
                raise listed.error(place, f"{show(member)} is in this group twice")
            members[index[member]] = None
        if not members:
            raise table.error(name, "a group needs at least one material")
        groups[name] = np.array(sorted(members), np.int64)
    return groups
