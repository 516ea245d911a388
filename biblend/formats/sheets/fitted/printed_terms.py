"""The terms in a model's table, with the habits of the programs that print them."""

from __future__ import annotations

import re

from biblend.base.fields import show
from biblend.base.patterns import pattern
from biblend.formats.sheets.names import Names
from biblend.formats.sheets.table import Row
from biblend.problem.terms import Term, TermError, parse_term, spell_term

_LETTER = r"([A-Z])(?:([²³])|\^(\d))?|\(([A-Z]) ?[-\u2212] ?([A-Z])\)"
_LETTERS = pattern(rf"(?:(?:{_LETTER}) ?\*? ?){{1,12}}")
JMP_ATTRIBUTES = pattern(r"\s*&\s*(?:RS|Mixture)\b|\s*\(Mixture\)")


class PrintedTerms:
    """Reads terms from the top of a table down, as Design-Expert lists "A-flour" and "B-sugar" before "AB"."""

    def __init__(self, materials: Names, conditions: Names) -> None:
        self._materials, self._conditions = materials, conditions
        self._names = {**materials.names, **conditions.names}
        self._letters = {name: name for name in self._names if len(name) == 1}
        self._read: dict[str, tuple[Term, str]] = {}

    def _find(self, text: str) -> str | None:
        return text if text in self._names else self._materials.find(text) or self._conditions.find(text)

    def read(self, row: Row, text: str) -> tuple[Term, str]:
        """The row's term, and its usual spelling."""
        if lettered := re.fullmatch(r"([A-Z])-(.+)", text):
            name = None if self._find(text) else self._find(lettered[2])
            if name and self._letters.get(lettered[1]) != name:
                self._letters[lettered[1]] = name
                self._read.clear()
            text = name or text
        if text not in self._read:
            try:
                term = self._parse(text)
            except TermError as error:
                raise row.error("term", str(error)) from None
            self._read[text] = term, spell_term(term, self._names) if term else "(Intercept)"
        return self._read[text]

    def _parse(self, text: str) -> Term:
        try:
            return self._parse_plain(text)
        except TermError:
            if text.startswith("*"):  # as in the equation "+8.1 * flour * sugar"
                return self._parse_plain(text[1:].strip())
            if JMP_ATTRIBUTES.search(text):
                return self._parse_plain(JMP_ATTRIBUTES.sub("", text))
            if not _LETTERS.fullmatch(text):
                raise
            if strangers := sorted(set(re.findall("[A-Z]", text)) - self._letters.keys()):
                if len(strangers) == len(set(re.findall("[A-Z]", text))) or len(text) == 1:
                    raise
                complaint = f'the term "{text}" has the letter {strangers[0]}, which no row above names'
                raise TermError(f'{complaint}, as "{strangers[0]}-sugar" would') from None
        spelt = "*".join(self._spelt(*factor) for factor in re.findall(_LETTER, text))
        try:
            return self._parse_plain(spelt)
        except TermError as error:
            raise TermError(str(error).replace(show(spelt), show(text))) from None

    def _parse_plain(self, text: str) -> Term:
        return parse_term(text, self._materials.names, self._find, self._conditions.names)

    def _spelt(self, letter: str, superscript: str, power: str, first: str, less: str) -> str:
        if not letter:
            return f"(`{self._letters[first]}`-`{self._letters[less]}`)"
        return f"`{self._letters[letter]}`{superscript}{power and f'^{power}'}"
