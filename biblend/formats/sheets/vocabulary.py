"""What the names in limits, formulas and the objective stand for, and which of them are used."""

from __future__ import annotations

from typing import TYPE_CHECKING

from biblend.base import limits
from biblend.formats.sheets.draft import Draft
from biblend.formats.sheets.groups import Groups
from biblend.formats.sheets.headings import key_of
from biblend.formats.sheets.layout import FORMULAS, MATERIALS, MODELS, REQUIREMENTS
from biblend.formats.sheets.names import Meaning, Names, fold, split_unit
from biblend.problem.definitions import COST

if TYPE_CHECKING:
    from biblend.formats.sheets.ratio_names import Ratio


class Vocabulary:
    def __init__(self, draft: Draft, materials: Names, groups: Groups, conditions: Names) -> None:
        columns, models = Names(draft.tables[MATERIALS].others, units=True), dict[str, str]()
        for text in dict.fromkeys(row.text("property") for row in draft.rows(MODELS)):
            if text and not columns.find(text):
                models.setdefault(fold(text), text)
        formulas = [row.name("property") for row in draft.rows(FORMULAS)]
        self.properties = Names([*columns.names, *models.values(), *formulas], units=True)
        self.materials, self.groups, self.conditions = materials, groups.names, conditions
        self._listed_groups = groups.in_sheet
        self.used: set[Meaning] = set()

    def used_names(self, kind: str) -> set[str]:
        return {each.name for each in self.used if each.kind == kind}

    def is_cost(self, text: str) -> bool:
        """Whether it names the built-in one."""
        return key_of(text, MATERIALS.headings) == COST and not self.properties.find_measured(text)

    def find_property(self, text: str) -> str | None:
        return self.properties.find_measured(text) or (COST if self.is_cost(text) else None)

    def exactly(self, text: str) -> list[Meaning]:
        """As a problem file would take it."""
        tables = {
            "property": (COST,) if text == COST else self.properties.names,
            "group": self._listed_groups.names,
            "material": self.materials.names,
            "condition": self.conditions.names,
        }
        return [Meaning(kind, text) for kind, table in tables.items() if text in table]

    def loosely(self, text: str) -> list[Meaning]:
        tables = {
            "property": self.properties,
            "group": self.groups,
            "material": self.materials,
            "condition": self.conditions,
        }
        found = [Meaning(kind, name) for kind, names in tables.items() for name in names.fitting(text)]
        return [Meaning("property", COST), *found] if self.is_cost(text) else found

    def all_names(self) -> list[str]:
        return [*self.properties.names, COST, *self.groups.names, *self.materials.names, *self.conditions.names]

    def ratios(self, text: str) -> list[Ratio]:
        """Every way to read a text such as Ca:P."""
        if (":" not in text and "/" not in text) or len(text) > limits.FORMULA_CHARACTERS:
            return []
        from biblend.formats.sheets.ratio_names import ratios_in

        return ratios_in(text, self._half)

    def _half(self, text: str) -> Meaning | None:
        """A property comes before a group, and that before a material, as in a problem file."""
        exact, loose = self.exactly(text), self.loosely(text)
        for kind in ("property", "group", "material"):
            if found := [each for each in exact if each.kind == kind] or [each for each in loose if each.kind == kind]:
                return found[0] if len(found) == 1 else None
        return None


class Subjects(Names):
    """All that a row of Requirements may limit."""

    def __init__(self, vocabulary: Vocabulary, products: Names) -> None:
        super().__init__(())
        self._vocabulary, self._products, self._found = vocabulary, products, dict[str, str | None]()

    def find(self, text: str) -> str | None:
        if text not in self._found:
            known = self._vocabulary
            is_material = known.materials.find(text) and not key_of(text, REQUIREMENTS.all_headings)
            is_other = (
                known.groups.find(text)
                or is_material
                or (known.is_cost(text) and text == split_unit(text)[0])
                or known.ratios(text)
            )
            self._found[text] = known.properties.find(text) or (
                text if is_other and not self._products.find(text) else None
            )
        return self._found[text]
