"""The terms in a model's table, with the habits of the programs that print them."""

from __future__ import annotations

import re

from biblend.base.fields import show
from biblend.formats.sheets.names import Names
from biblend.formats.sheets.table import Row
from biblend.problem.terms import Term, TermError, parse_term, spell_term


class PrintedTerms:
    """Reads terms from the top of a table down, as Design-Expert lists "A-flour" and "B-sugar" before "AB"."""

    def __init__(self, materials: Names) -> None:
        self._materials = materials
        self._letters = {name: name for name in materials.names if len(name) == 1}
        self._read: dict[str, tuple[Term, str]] = {}

    def read(self, row: Row, text: str) -> tuple[Term, str]:
        """The row's term, and its usual spelling."""
        if lettered := re.fullmatch(r"([A-Z])-(.+)", text):
            material = None if self._materials.find(text) else self._materials.find(lettered[2])
            if material and self._letters.get(lettered[1]) != material:
                self._letters[lettered[1]] = material
                self._read.clear()
            text = material or text
        if text not in self._read:
            try:
                term = self._parse(text)
            except TermError as error:
                raise row.error("term", str(error)) from None
            self._read[text] = term, spell_term(term, self._materials.names) if term else "(Intercept)"
        return self._read[text]

    def _parse(self, text: str) -> Term:
        names, find = self._materials.names, self._materials.find
        try:
            return parse_term(text, names, find)
        except TermError:
            if text.startswith("*"):  # as in the equation "+8.1 * flour * sugar"
                return parse_term(text[1:].strip(), names, find)
            letters = re.sub(r"([A-Z])(?:²|\^2)", r"\1\1", text)
            if not (letters.isupper() and set(letters) <= set(self._letters)):
                raise
        if len(letters) > 2:
            raise TermError(f"the term {show(text)} is of degree {len(letters)}; the highest degree is 2")
        return parse_term("*".join(f"`{self._letters[letter]}`" for letter in letters), names)
