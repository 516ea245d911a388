"""Properties that are multiplied out: formulas, ratios, and models that are cubic or have conditions."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial
from typing import NamedTuple

from biblend.base import limits
from biblend.base.aliases import Floats
from biblend.base.errors import InputError
from biblend.base.fields import Fields, show, unknown
from biblend.problem.fitted import TOO_LARGE, Fitted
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
from biblend.problem.kinds.algebra import Terms, Variables, property_of
from biblend.problem.kinds.polynomial import Polynomial
from biblend.problem.kinds.property import Property
from biblend.problem.kinds.ratio import RatioProperty
from biblend.problem.quotient import Multiplier, Quotient


class Scope(NamedTuple):
    """What they may refer to."""

    materials: dict[str, int]
    names: Mapping[str, Collection[str]]  # by kind
    model: Callable[[str, Mapping[str, float]], Property]  # of any property, under these conditions
    share: Callable[[str], Floats]  # of a group
    paired: dict[int, int]  # the materials in the pairs of the other properties


class _Formula(NamedTuple):
    tree: Tree
    meanings: dict[Name, tuple[str, str]]  # the kind and the name of what each stands for
    fields: Fields
    key: str

    def error(self, complaint: object) -> InputError:
        return self.fields.error(self.key, str(complaint))


class Derived:
    """A property is built once for each setting of the conditions that it depends on."""

    def __init__(self, top: Fields, scope: Scope) -> None:
        self._scope, self._variables = scope, Variables(len(scope.materials))
        self._gather = partial(self._variables.gathered, sums_to_one=_errors_keep_the_sum(top))
        self._numeric_names = [name for names in scope.names.values() for name in names if name[0].isdigit()]
        self._sources: dict[str, Fitted | _Formula] = {}
        self._needs: dict[str, tuple[str, ...]] = {}
        self._depths: dict[str, int] = {}
        self._models: dict[tuple[str, tuple[float, ...]], Property] = {}
        self._quotients: dict[Property, Quotient] = {}
        self._curved: set[int] = set()

    def add_model(self, name: str, fitted: Fitted) -> None:
        self._sources[name] = fitted

    def add_formula(self, name: str, fields: Fields) -> None:
        for key in fields.values.keys() - {"formula"}:
            raise fields.error(key, f"a property has a formula or terms, so {show(key)} cannot go with its formula")
        try:
            tree = parse_formula(text := fields.text("formula", ""))
            refuse_names_read_as_numbers(text, self._numeric_names)
            meanings = {each: self._meaning(each) for each in names_in(tree)}
        except FormulaError as error:
            raise fields.error("formula", str(error)) from None
        self._sources[name] = _Formula(tree, meanings, fields, "formula")

    def add_ratio(self, name: str, fields: Fields) -> bool:
        """Whether this key of a table of requirements spells one."""
        ratios = list(self._ratios(name)) if isinstance(name, str) and len(name) <= limits.FORMULA_CHARACTERS else []
        if len(ratios) > 1:
            raise fields.error(name, f"{show(name)} can be read as more than one ratio; define it by a formula")
        for above, below in ratios:
            meanings = {each: (each.kind, each.text) for each in (above, below)}
            self._sources[name] = _Formula(Chain(above, (("/", below),)), meanings, fields, name)
            self.trace(name, ())
        return bool(ratios)

    def _ratios(self, text: str) -> Iterator[tuple[Name, Name]]:
        names, kinds = self._scope.names, ("property", "group", "material")
        for sign in re.finditer("[/:]", text):
            halves = text[: sign.start()].strip(), text[sign.end() :].strip()
            above, below = (next((Name(half, kind) for kind in kinds if half in names[kind]), None) for half in halves)
            if above and below:
                yield above, below

    def _meaning(self, name: Name) -> tuple[str, str]:
        tables = {kind: table for kind, table in self._scope.names.items() if name.kind in ("", kind)}
        kinds = [kind for kind, table in tables.items() if name.text in table]
        if len(kinds) > 1:
            ways = " or ".join(spell_name(name.text, kind) for kind in kinds)
            raise FormulaError(f"{show(name.text)} is both a {kinds[0]} and a {kinds[1]}; write {ways}")
        if not kinds:
            known = [each for table in tables.values() for each in table]
            raise FormulaError(unknown(name.kind or "name", name.text, known))
        return kinds[0], name.text

    def trace(self, name: str, path: tuple[str, ...]) -> None:
        """Find the conditions that a property depends on, and refuse circles."""
        if name in self._needs or name not in self._sources:
            return
        source, depth = self._sources[name], 0
        if isinstance(source, Fitted):
            needs = {each for each in source.names if each in self._scope.names["condition"]}
        else:
            if name in path:
                circle = " uses ".join(map(show, (*path[path.index(name) :], name)))
                raise source.error(f"formulas go in a circle: {circle}")
            needs = {each for kind, each in source.meanings.values() if kind == "condition"}
            used = [each for kind, each in source.meanings.values() if kind == "property"]
            for each in used if len(path) <= limits.FORMULA_DEPTH else ():
                self.trace(each, (*path, name))
                needs.update(self._needs.get(each, ()))
            depth = 1 + max((self._depths.get(each, 0) for each in used), default=0)
            if max(depth, len(path)) > limits.FORMULA_DEPTH:
                raise source.error(f"formulas use each other deeper than the limit of {limits.FORMULA_DEPTH}")
        self._needs[name], self._depths[name] = tuple(sorted(needs)), depth

    def lacking(self, name: str, conditions: Mapping[str, float]) -> list[str]:
        return [each for each in self._needs[name] if each not in conditions]

    def model(self, name: str, conditions: Mapping[str, float]) -> Property:
        key = name, tuple(conditions[each] for each in self._needs[name])
        if key not in self._models:
            self._models[key] = self._build(name, self._sources[name], conditions)
        return self._models[key]

    def _build(self, name: str, source: Fitted | _Formula, conditions: Mapping[str, float]) -> Property:
        if isinstance(source, Fitted):
            return self._checked(name, source.as_terms(self._scope.materials, conditions), source.fields, None)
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

    def _value(self, kind: str, name: str, conditions: Mapping[str, float]) -> Quotient:
        if kind == "condition":
            return Quotient.of(conditions[name])
        if kind == "material":
            return Quotient({(self._scope.materials[name],): 1.0})
        if kind == "group":
            return Quotient(self._variables.terms_of(Polynomial(None, self._scope.share(name), 0.0)))
        if (model := self._scope.model(name, conditions)) not in self._quotients:
            self._quotients[model] = Quotient(self._gather(self._variables.terms_of(model.polynomial())))
        return self._quotients[model]

    def _checked(self, name: str, terms: Terms, fields: Fields, key: str | None) -> Property:
        self._curved.update(each for term in terms if len(term) > 1 for each in term)
        counts = (
            (self._curved | self._scope.paired.keys(), limits.CURVED_MATERIALS, "curved terms"),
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
