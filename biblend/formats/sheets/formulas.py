"""The sheet of formulas, whose names are matched loosely and then spelt as a problem file needs them."""

from __future__ import annotations

import math
from collections.abc import Collection

from biblend.base.fields import show, unknown
from biblend.formats.sheets.contents import Contents
from biblend.formats.sheets.draft import Draft
from biblend.formats.sheets.layout import FORMULAS
from biblend.formats.sheets.names import Meaning
from biblend.formats.sheets.table import Row
from biblend.formats.sheets.vocabulary import Vocabulary
from biblend.problem.definitions import COST
from biblend.problem.formula import Chain, FormulaError, Name, Tree, names_in, parse_formula, spell_name


class Formulas:
    """They are read before the columns, to tell which of those are used, and added after them."""

    def __init__(self, draft: Draft, vocabulary: Vocabulary) -> None:
        self._draft, self._vocabulary = draft, vocabulary
        self._read = [(row, *self._respelt(row)) for row in draft.rows(FORMULAS)]

    def _respelt(self, row: Row) -> tuple[str, list[Meaning]]:
        row.name("formula")
        text, meanings = row.as_typed("formula").removeprefix("="), []
        try:
            names = sorted(names_in(parse_formula(text)), key=lambda name: -name.start)
        except FormulaError as error:
            raise row.error("formula", str(error)) from None
        for name in names:
            meanings.append(meaning := self._meaning(name, row))
            if meaning.name != name.text:
                needs_kind = name.kind or len(self._vocabulary.loosely(meaning.name)) > 1
                text = (
                    text[: name.start] + spell_name(meaning.name, meaning.kind if needs_kind else "") + text[name.end :]
                )
        self._vocabulary.used.update(meanings)
        return text, meanings[::-1]

    def _meaning(self, name: Name, row: Row) -> Meaning:
        known, itself = self._vocabulary, ("property", row.text("property"))
        exact = [each for each in known.exactly(name.text) if name.kind in ("", each.kind)]
        loose = [each for each in known.loosely(name.text) if name.kind in ("", each.kind) and each != itself]
        if not (found := exact or loose):
            raise row.error("formula", unknown(name.kind or "name", name.text, known.all_names()))
        if len(found) > 1:
            ways = " or ".join(spell_name(each.name, each.kind) for each in found)
            raise row.error("formula", f"{show(name.text)} can mean more than one thing; write {ways}")
        for other in (each for each in loose if each.kind != found[0].kind):
            remark = f"{show(name.text)} was read as the {found[0].kind}, not as {spell_name(other.name, other.kind)}"
            self._draft.note(row.table.sheet, remark)
        return found[0]

    def add(self, contents: Contents) -> None:
        draft, properties = self._draft, self._draft.spec["properties"]
        for row, text, meanings in self._read:
            name = row.text("property")
            if name in properties and ("properties", name) not in draft.origins:
                raise row.error("property", f"{show(name)} is a column of the materials already; choose another name")
            draft.claim(("properties", name), row, "property", f"the property {show(name)}")
            draft.origins["properties", name, "formula"] = row, "formula"
            properties[name] = {"formula": text}
            contents.other_units[name] = row.unit("formula")
            used = [each.name for each in meanings if each.kind == "property"]
            shares = {size: each for each in reversed(used) if (size := contents.size(each))}
            if len(shares) > 1:
                *_, second, first = (f"{show(each)} in {contents.unit_shown(each)}" for each in shares.values())
                draft.note(row.table.sheet, f"{show(name)} takes {first} and {second}, which were NOT converted")
            if len(shares) == 1 and (size := contents.size(name)) and size != 1:
                _refuse_plain_ratio(row, text, size, {each for each in used if contents.size(each)})
            if COST in used and COST in draft.converted and COST not in properties:
                draft.note(row.table.sheet, f"{show(name)} takes the cost as converted, per unit of demand")


def _refuse_plain_ratio(row: Row, text: str, size: float, contents: Collection[str]) -> None:
    """Of two contents in one unit, the ratio has none, whatever it is labelled."""
    if _power_of_unit(parse_formula(text), contents) == 0:
        factor, written = f"{1 / size:g}", row.as_typed("formula").removeprefix("=")
        complaint = f"{show(row.text('property'))} has a unit, but its formula is a plain ratio"
        raise row.error("formula", f"{complaint}; write {show(f'{factor} * ({written})')}, or take the unit off")


def _power_of_unit(tree: Tree, contents: Collection[str]) -> float:
    """NaN where a number or another name may be there to convert it."""
    if not isinstance(tree, Chain):
        return 1.0 if isinstance(tree, Name) and tree.text in contents else math.nan
    power = _power_of_unit(tree.first, contents)
    for sign, operand in tree.steps:
        other = _power_of_unit(operand, contents)
        power = {"*": power + other, "/": power - other}.get(sign, power if power == other else math.nan)
    return power
