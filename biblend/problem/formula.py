"""The text of a formula, parsed into a tree. It is never run as code."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from biblend.base import limits
from biblend.base.fields import show
from biblend.base.patterns import pattern

KINDS_OF_NAME = ("material", "property", "group", "condition")
_TOKEN = pattern(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?:(?P<kind>{'|'.join(KINDS_OF_NAME)})\.)?(?:`(?P<quoted>[^`]+)`|(?P<name>[^\W\d][^\W²³]*))"
    r"|(?P<sign>\*\*|\S)"
)
_SIGNS = {"**": "^", "\u00d7": "*", "\u00b7": "*", "\u00f7": "/", "\u2212": "-"}
_SUPERSCRIPTS = {"²": 2.0, "³": 3.0}


class FormulaError(ValueError):
    """A formula that cannot be used. The caller knows its place."""


class Name(NamedTuple):
    """`kind` is empty unless the formula states it. `start` and `end` are its place in the text."""

    text: str
    kind: str = ""
    start: int = 0
    end: int = 0


class Chain(NamedTuple):
    """Each step is one of + - * / ^ and what it applies to the value so far."""

    first: Tree
    steps: tuple[tuple[str, Tree], ...]


Tree = float | Name | Chain


def parse_formula(text: str) -> Tree:
    if len(text) > limits.FORMULA_CHARACTERS:
        raise FormulaError(f"{len(text)} characters are more than the limit of {limits.FORMULA_CHARACTERS}")
    if not text.strip():
        raise FormulaError("the formula is blank")
    parser = _Parser(text)
    tree = parser.sum(0)
    if parser.next is not None:
        raise parser.surprise("+, -, *, / or ^")
    return tree


def refuse_names_read_as_numbers(text: str, names: Iterable[str]) -> None:
    """A fertiliser called 46-0-0 would be taken for 46."""
    bare = re.sub("`[^`]*`", "`", text)
    for name in names:
        if name in bare and re.search(rf"(?<![\w.]){re.escape(name)}(?![\w.])", bare):
            other = "with spaces around its signs" if re.search("[-+*/^]", name) else "with one more decimal"
            raise FormulaError(f"{show(name)} is also a name; for that write `{name}`, and the number {other}")


def names_in(tree: Tree) -> Iterator[Name]:
    if isinstance(tree, Name):
        yield tree
    elif isinstance(tree, Chain):
        for part in (tree.first, *(operand for _, operand in tree.steps)):
            yield from names_in(part)


def spell_name(text: str, kind: str = "") -> str:
    token = _TOKEN.fullmatch(text)
    return (f"{kind}." if kind else "") + (text if token and token["name"] == text else f"`{text}`")


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens = _TOKEN.finditer(text)
        self.next = next(self._tokens, None)

    def _advance(self) -> None:
        self.next = next(self._tokens, None)

    def _take(self, signs: str) -> str:
        """The next sign if it is one of these, and otherwise nothing."""
        sign = _SIGNS.get(self.next[0], self.next[0]) if self.next else ""
        if len(sign) != 1 or sign not in signs:
            return ""
        self._advance()
        return sign

    def surprise(self, expected: str) -> FormulaError:
        if (token := self.next) is None:
            return FormulaError(f"the formula ends where {expected} should follow")
        hints = {",": "; write decimals with a point", "`": "; a name in backticks needs two of them"}
        hint = hints.get(token[0], "; put a name with spaces or signs in `backticks`" * (token[0] not in "+-*/^()"))
        return FormulaError(f"expected {expected} at character {token.start() + 1}, not {show(token[0])}{hint}")

    def sum(self, depth: int) -> Tree:
        first, steps = self._product(depth), []
        while sign := self._take("+-"):
            steps.append((sign, self._product(depth)))
        return Chain(first, tuple(steps)) if steps else first

    def _product(self, depth: int) -> Tree:
        first, steps = self._signed(depth), []
        while sign := self._take("*/"):
            steps.append((sign, self._signed(depth)))
        return Chain(first, tuple(steps)) if steps else first

    def _signed(self, depth: int) -> Tree:
        if depth > limits.FORMULA_DEPTH:
            raise FormulaError(f"brackets, signs and powers are nested deeper than the limit of {limits.FORMULA_DEPTH}")
        if sign := self._take("+-"):
            return Chain(0.0, ((sign, self._signed(depth + 1)),))
        base = self._operand(depth)
        if power := self._take("".join(_SUPERSCRIPTS)):
            return Chain(base, (("^", _SUPERSCRIPTS[power]),))
        return Chain(base, (("^", self._signed(depth + 1)),)) if self._take("^") else base

    def _operand(self, depth: int) -> Tree:
        if self._take("("):
            inner = self.sum(depth + 1)
            if not self._take(")"):
                raise self.surprise("a closing bracket")
            return inner
        if (token := self.next) is None or token["sign"] or token[0][0] in _SUPERSCRIPTS:
            raise self.surprise("a number, a name or an opening bracket")
        self._advance()
        if token["number"]:
            if (number := float(token[0])) > limits.MAGNITUDE:
                raise FormulaError(f"{show(token[0])} is beyond the limit of {limits.MAGNITUDE:g} in size")
            return number
        if self.next and self.next[0] == "(":
            raise FormulaError(f"{show(token[0])} is used as a function, and a formula has only + - * / ^ and brackets")
        return Name(token["quoted"] or token["name"], token["kind"] or "", *token.span())
