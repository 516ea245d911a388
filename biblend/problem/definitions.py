"""What the names of a problem stand for: its properties, groups and conditions, and the built-in cost."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from biblend.base import limits
from biblend.base.aliases import Floats, Ints
from biblend.base.errors import InputError
from biblend.base.fields import Fields, show, unknown
from biblend.problem.fitted import TOO_LARGE, Fitted, plain_contents
from biblend.problem.formula import (
    Chain,
    FormulaError,
    Name,
    Tree,
    names_in,
    parse_formula,
    refuse_names_read_as_numbers,
    spell_name,
)
from biblend.problem.kinds.algebra import Terms, Variables, frozen, property_of
from biblend.problem.kinds.linear import LinearProperty
from biblend.problem.kinds.polynomial import Polynomial
from biblend.problem.kinds.property import Property
from biblend.problem.kinds.ratio import RatioProperty
from biblend.problem.quotient import Multiplier, Quotient
from biblend.problem.terms import Term

COST = "cost"
Conditions = Mapping[str, float]


class _Formula(NamedTuple):
    tree: Tree
    meanings: dict[Name, tuple[str, str]]  # the kind and the name of what each stands for
    fields: Fields
    key: str

    def error(self, complaint: object) -> InputError:
        return self.fields.error(self.key, str(complaint))


class Definitions:
    """A property is built once for each setting of the conditions that it depends on."""

    def __init__(self, top: Fields, index: dict[str, int], cost: Floats, conditions: Collection[str]) -> None:
        self._index, self._conditions, self._variables = index, conditions, Variables(len(index))
        self._gather = partial(self._variables.gathered, sums_to_one=_errors_keep_the_sum(top))
        self.groups = _groups(top.table("groups"), index)
        self.cost, self.uses_cost = LinearProperty(COST, cost, 0.0), False
        table, parsed = top.table("properties"), dict[str, Term]()
        self.names = dict.fromkeys(table.names("properties", limits.PROPERTIES))
        self.as_written: dict[str, dict[str, Any]] = {}
        """The properties that the first format could not hold."""
        self.regions: dict[str, tuple[Floats, Floats]] = {}
        self._sources: dict[str, Fitted | _Formula] = {}
        self._needs: dict[str, tuple[str, ...]] = {}
        self._depths: dict[str, int] = {}
        self._models: dict[tuple[str, tuple[float, ...]], Property] = {}
        self._quotients: dict[Property, Quotient] = {}
        self._paired: dict[int, int] = {}
        self._curved: set[int] = set()
        for name in self.names:
            self._read(name, table.table(name), parsed)
        for name in self.names:
            self._trace(name, ())

    def _read(self, name: str, fields: Fields, parsed: dict[str, Term]) -> None:
        if "formula" in fields.values:
            for key in fields.values.keys() - {"formula"}:
                raise fields.error(key, f"a property has a formula or terms, so {show(key)} cannot go with its formula")
            self.as_written[name] = {"formula": fields.text("formula", "")}
            try:
                tree = parse_formula(fields.text("formula", ""))
                refuse_names_read_as_numbers(fields.text("formula", ""), self._numeric_names)
                meanings = {each: self._meaning(each) for each in names_in(tree)}
            except FormulaError as error:
                raise fields.error("formula", str(error)) from None
            self._sources[name] = _Formula(tree, meanings, fields, "formula")
            return
        if (weights := plain_contents(fields, self._index)) is not None:
            self._models[name, ()] = LinearProperty(name, frozen(weights), 0.0)
            self._needs[name], self._depths[name] = (), 0
            return
        fitted = Fitted.read(fields, self._index, self._conditions, parsed)
        if fields.values.get("scale") == "pseudo":
            self.regions[name] = fitted.region(self._index)
        if fitted.is_of_first_format(self._index):
            self._models[name, ()] = fitted.as_quadratic(name, self._index, self._paired)
            self._needs[name], self._depths[name] = (), 0
        else:
            self._sources[name], self.as_written[name] = fitted, _plain(fields.values)

    @cached_property
    def _numeric_names(self) -> list[str]:
        return [name for name in (*self._index, *self.names, *self.groups, *self._conditions) if name[0].isdigit()]

    def _meaning(self, name: Name) -> tuple[str, str]:
        tables: dict[str, Collection[str]] = {
            "material": self._index,
            "property": self.names if name.text != COST else (COST,),
            "group": self.groups,
            "condition": self._conditions,
        }
        kinds = [kind for kind, table in tables.items() if name.text in table and name.kind in ("", kind)]
        if len(kinds) > 1:
            ways = " or ".join(spell_name(name.text, kind) for kind in kinds)
            raise FormulaError(f"{show(name.text)} is both a {kinds[0]} and a {kinds[1]}; write {ways}")
        if not kinds:
            known = [each for kind, table in tables.items() if name.kind in ("", kind) for each in table]
            raise FormulaError(unknown(name.kind or "name", name.text, known if name.kind else [*known, COST]))
        return kinds[0], name.text

    def _trace(self, name: str, path: tuple[str, ...]) -> None:
        """Find the conditions that a property depends on, and refuse circles."""
        if name in self._needs or name not in self._sources:
            return
        source, depth = self._sources[name], 0
        if isinstance(source, Fitted):
            needs = {each for each in source.names if each in self._conditions}
        else:
            if name in path:
                circle = " uses ".join(map(show, (*path[path.index(name) :], name)))
                raise source.error(f"formulas go in a circle: {circle}")
            needs = {each for kind, each in source.meanings.values() if kind == "condition"}
            used = [each for kind, each in source.meanings.values() if kind == "property"]
            for each in used if len(path) <= limits.FORMULA_DEPTH else ():
                self._trace(each, (*path, name))
                needs.update(self._needs.get(each, ()))
            depth = 1 + max((self._depths.get(each, 0) for each in used), default=0)
            if max(depth, len(path)) > limits.FORMULA_DEPTH:
                raise source.error(f"formulas use each other deeper than the limit of {limits.FORMULA_DEPTH}")
        self._needs[name], self._depths[name] = tuple(sorted(needs)), depth

    def admit(self, name: str, fields: Fields) -> None:
        """Check the key of a requirement in this table. If it spells a ratio such as Ca:P, that becomes a property."""
        if name in self._needs or name == COST:
            return
        ratios = list(self._ratios(name)) if isinstance(name, str) and len(name) <= limits.FORMULA_CHARACTERS else []
        if len(ratios) > 1:
            raise fields.error(name, f"{show(name)} can be read as more than one ratio; define it by a formula")
        if not ratios:
            complaint = unknown("property", name, self.names)
            if name in self.groups:
                complaint = f"{show(name)} is a group, and the limits on its share go under fractions"
            raise fields.error(name, complaint)
        above, below = ratios[0]
        meanings = {each: (each.kind, each.text) for each in (above, below)}
        self._sources[name] = _Formula(Chain(above, (("/", below),)), meanings, fields, name)
        self._trace(name, ())

    def _ratios(self, text: str) -> Iterator[tuple[Name, Name]]:
        tables = (("property", self.names), ("property", (COST,)), ("group", self.groups), ("material", self._index))
        for sign in re.finditer("[/:]", text):
            halves = text[: sign.start()].strip(), text[sign.end() :].strip()
            above, below = (
                next((Name(half, kind) for kind, table in tables if half in table), None) for half in halves
            )
            if above and below:
                yield above, below

    def lacking(self, name: str, conditions: Conditions) -> list[str]:
        return [each for each in self._needs.get(name, ()) if each not in conditions]

    def share(self, group: str) -> Floats:
        return frozen(np.isin(np.arange(len(self._index)), self.groups[group]))

    def model(self, name: str, conditions: Conditions) -> Property:
        """No condition may be `lacking`."""
        if name not in self._needs:
            self.uses_cost = True
            return self.cost
        key = name, tuple(conditions[each] for each in self._needs[name])
        if key not in self._models:
            self._models[key] = self._build(name, self._sources[name], conditions)
        return self._models[key]

    def _build(self, name: str, source: Fitted | _Formula, conditions: Conditions) -> Property:
        if isinstance(source, Fitted):
            return self._checked(name, source.as_terms(self._index, conditions), source.fields, None)
        values = {each: self._value(*meaning, conditions) for each, meaning in source.meanings.items()}
        multiplier = Multiplier(values, self._gather)
        try:
            quotient = multiplier.value(source.tree)
            below = multiplier.times({(): 1.0}, quotient.below)
        except FormulaError as error:
            raise source.error(error) from None
        model = self._checked(name, quotient.top, source.fields, source.key)
        if quotient.below:
            model = RatioProperty(name, model, self._checked(name, below, source.fields, source.key))
        if quotient.below or not model.is_linear(0.0, False):
            self._quotients[model] = quotient
        return model

    def _value(self, kind: str, name: str, conditions: Conditions) -> Quotient:
        if kind == "condition":
            return Quotient.of(conditions[name])
        if kind == "material":
            return Quotient({(self._index[name],): 1.0})
        if kind == "group":
            return Quotient(self._variables.terms_of(Polynomial(None, self.share(name), 0.0)))
        if (model := self.model(name, conditions)) not in self._quotients:
            self._quotients[model] = Quotient(self._gather(self._variables.terms_of(model.polynomial())))
        return self._quotients[model]

    def _checked(self, name: str, terms: Terms, fields: Fields, key: str | None) -> Property:
        self._curved.update(each for term in terms if len(term) > 1 for each in term)
        counts = (
            (self._curved | self._paired.keys(), limits.CURVED_MATERIALS, "curved terms"),
            ({each for term in terms if len(term) > 2 for each in term}, limits.CUBED_MATERIALS, "its cubic terms"),
        )
        for members, most, where in counts:
            if len(members) > most:
                raise fields.error(key, f"more materials and properties are in {where} than the limit of {most}")
        if not all(abs(value) <= limits.MAGNITUDE for value in terms.values()):
            raise fields.error(key, TOO_LARGE)
        parts = self._variables.polynomial_of(terms)
        if not max(abs(parts.linear).max(), *map(abs, parts.curved_range())) <= limits.MAGNITUDE:
            raise fields.error(key, TOO_LARGE)
        return property_of(name, parts)

    def denominators(self, model: Property) -> list[Polynomial]:
        """The factors of its denominator that are not squared."""
        below = self._quotients[model].below if model in self._quotients else ()
        odd = [each for place, each in enumerate(below) if below.count(each) % 2 and each not in below[:place]]
        return list(map(self._variables.polynomial_of, odd))


def _errors_keep_the_sum(top: Fields) -> bool:
    products = top.table("products")
    owners = (top, *map(products.table, products.values))
    return top.text("perturbation", "") == "dosed" or not any(owner.fraction("robustness", 0.0) for owner in owners)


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
