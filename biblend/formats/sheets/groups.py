"""Groups of materials, from their own sheet and from a column of Materials."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator

from biblend.base.fields import show, unknown
from biblend.base.figures import listed
from biblend.formats.sheets.draft import Draft
from biblend.formats.sheets.headings import key_of
from biblend.formats.sheets.layout import GROUPS, MATERIALS, SIDES
from biblend.formats.sheets.names import Names, fold
from biblend.formats.sheets.sheet import NO_VALUE
from biblend.formats.sheets.table import Row

_HEADINGS = ("group", "groups", "category", "class", "type", "family")


class Groups:
    """A column may sort materials for the user's own ends, so its groups count only where something names them."""

    def __init__(self, draft: Draft, materials: Names) -> None:
        self._draft, self._materials = draft, materials
        self._members: dict[str, dict[str, None]] = {}
        self._carried: dict[str, dict[str, None]] = {}
        """The members that only stand below the name, where each group is named once."""
        self._doubtful: dict[str, dict[str, None]] = {}
        self._read_sheet()
        self.in_sheet = Names(self._members)
        self._read_columns()
        self.names = Names(self._members)

    def _read_sheet(self) -> None:
        spellings = dict[str, str]()
        for text, row in self._draft.by_name(GROUPS, "group"):
            name = spellings.setdefault(fold(text), text)
            self._draft.origins.setdefault(("groups", name), (row, "group"))
            for material in self._listed(row):
                self._draft.claim(("groups", name, "", material), row, "material", f"{show(material)} in {show(name)}")
                self._members.setdefault(name, {})[material] = None

    def _listed(self, row: Row) -> Iterator[str]:
        text, materials = row.name("material"), self._materials
        for part in [text] if materials.find(text) else _parts(text) or [text]:
            if (material := materials.find(part)) is None:
                raise row.error("material", unknown("material", part, materials.names))
            yield material

    def _read_columns(self) -> None:
        table, spellings = self._draft.tables[MATERIALS], {fold(name): name for name in self._members}
        rows = {material: self._draft.origins["materials", material][0] for material in self._materials.names}
        for column in (at for title, at in table.others.items() if fold(title).rpartition(" ")[2] in _HEADINGS):
            texts = [_words_in(row, column) for row in rows.values()]
            is_named_once, meant = any(texts[:1]) and 1 < len(set(texts) - {""}) == sum(map(bool, texts)), ""
            for (material, row), text in zip(rows.items(), texts, strict=True):
                meant = text or (meant if is_named_once else "")
                if not text and meant and column > table.columns["material"]:  # after the names, a blank is just that
                    self._doubtful.setdefault(spellings.get(fold(meant), meant), {})[material] = None
                    continue
                for part in (meant, *_parts(meant)) if meant not in NO_VALUE else ():
                    if not (self._materials.find(part) or key_of(part, SIDES)):  # "Min" may be short for minerals
                        name = spellings.setdefault(fold(part), part)
                        self._draft.origins.setdefault(("groups", name), (row, None))
                        self._members.setdefault(name, {})[material] = None
                        if not text:
                            self._carried.setdefault(name, {})[material] = None

    def keep(self, used: Collection[str]) -> None:
        """Put those into the problem that belong there."""
        own = self.in_sheet.names
        is_meant = bool(own) and self._draft.is_meant(GROUPS, any(name in used for name in own))
        if kept := {
            name: list(each) for name, each in self._members.items() if name in used or (is_meant and name in own)
        }:
            self._draft.spec["groups"] = kept
        self._draft.idle_groups = {name: tuple(each) for name, each in self._members.items() if name not in kept}
        for name in kept:
            for verdict, below in (("counted", self._carried.get(name)), ("NOT counted", self._doubtful.get(name))):
                if below:
                    remark = (
                        f"{verdict} in the group {show(name)}, which is named above: {listed('material', [*below])}"
                    )
                    self._draft.note(self._draft.sheets[MATERIALS], remark)
            for other in (other for other in self._members if other not in kept and _are_alike(name, other)):
                if strangers := [each for each in self._members[other] if each not in self._members[name]]:
                    whom = f"{listed('material', strangers)}, in {show(other)}"
                    self._draft.note(self._draft.sheets[MATERIALS], f"NOT counted in the group {show(name)}: {whom}")


def _words_in(row: Row, column: int) -> str:
    sheet = row.table.sheet
    return "" if sheet.holds_number(row.index, column) else sheet.text(row.index, column)


def _are_alike(name: str, other: str) -> bool:
    from difflib import SequenceMatcher

    return fold(name) in re.split(r"\W+", fold(other)) or SequenceMatcher(None, fold(name), fold(other)).ratio() >= 0.8


def _parts(text: str) -> list[str]:
    return [part.strip() for part in re.split(";" if ";" in text else ",", text) if part.strip()]
