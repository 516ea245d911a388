"""Refusing a large TOML problem that is past the limits, without parsing it.

tomli cannot stop early, and takes many times the size of the file in memory. This follows the keys alone. It
refuses only what `from_dict` would refuse, and leaves to tomli whatever it cannot follow.
"""

from __future__ import annotations

import re
from contextlib import suppress
from functools import lru_cache

import tomli

from biblend.base import limits
from biblend.base.errors import InputError
from biblend.base.fields import Fields, Keys, unknown
from biblend.base.toml_file import KEY_PART, STRING
from biblend.problem.build import SETTING_KEYS
from biblend.problem.fitted import Fitted

_MOST = {"materials": limits.MATERIALS, "properties": limits.PROPERTIES, "products": limits.PRODUCTS}
_MOST |= {"groups": limits.GROUPS, "conditions": limits.CONDITIONS, "objective": 2}
_SAMPLED_TERMS = 1000

_GAP = r"(?>[\s,]+|#.*)*+"
_KEY = rf"{KEY_PART}(?>[ \t]*\.[ \t]*{KEY_PART})*+"
_NUMBER = r"[-+0-9][-+.\w]*+"
_NAMES = rf"\[(?>{_GAP}{STRING})*+{_GAP}\]"
_STEP = re.compile(
    rf"{_GAP}(?:\[(?P<list>\[)?[ \t]*(?P<header>{_KEY})[ \t]*\]|(?P<close>\}})"
    rf"|(?P<key>{_KEY})[ \t]*=[ \t]*(?P<value>{_NAMES}|[{{\[]|{STRING}|[^\n,}}#]+))"
)
_KEY_PART = re.compile(KEY_PART)


def _entries(key: str) -> re.Pattern[str]:
    """A run of numbers and flat inline tables, which is most of any file."""
    return re.compile(rf"(?>{_GAP}{key}[ \t]*=[ \t]*(?:{_NUMBER}|\{{[-+.,=\w \t]*+\}}))*+")


_ANY_ENTRIES = _entries(_KEY)
_SIGNLESS_ENTRIES = _entries(r"""(?:[\w.-]++|"[\w .-]*+")""")
_LINES = r"(?>\n[a-z_]++ = [-+.0-9e]++)*+\n++"
_SAME_PRODUCT = re.compile(
    rf"(?P<product>products\.{KEY_PART})(?:\.{KEY_PART}){{0,2}}\]"
    rf"(?:{_LINES}\[(?P<last>(?P=product)\.[a-z]++\.{KEY_PART})\]){{1,1000}}"
)
"""The tables of one product as programs write them. A mill has hundreds for each."""


def refuse_oversize(text: str, source: str) -> None:
    census = _Census(source)
    with suppress(tomli.TOMLDecodeError):
        if census.follow(text):
            census.check_terms()


class _Census:
    def __init__(self, source: str) -> None:
        self._source = source
        self._names: dict[str, set[str]] = {kind: set() for kind in _MOST}
        self._terms: list[tuple[Keys, str]] = []
        """The first few that may be quadratic, with their coefficients."""

    def follow(self, text: str) -> bool:
        """Whether the end of the text was reached."""
        tables: list[Keys] = [()]  # the last header's, then the inline ones that are open
        position = 0
        while step := _STEP.match(text, position):
            position = step.end()
            is_list, header, closes, key, value = step.groups()
            if closes:
                if len(tables) == 1:
                    return False
                tables.pop()
            else:
                keys = _split(header) if header else tables[-1] + _split(key)
                self._count(keys)
                if is_list or (value and value[0] == "[" and (keys[0] != "groups" or value == "[")):
                    raise self._error(keys, "a problem has tables of keys and values, and no lists but groups")
                if len(keys) > 5:
                    raise self._error(keys, "no key of a problem is nested so deeply")
                if header and (same := _SAME_PRODUCT.match(text, step.start("header"))):
                    tables, position = [_split(same["last"])], same.end()
                elif header:
                    tables = [keys]
                elif value == "{":
                    tables.append(keys)
                elif len(keys) == 4 and keys[2] == "terms" and self._sampling(keys) and not keys[3].isidentifier():
                    self._terms.append((keys, value))
            if len(tables[-1]) >= 2:  # within one material, property or product, so no new one can be named
                entries = _SIGNLESS_ENTRIES if self._sampling(tables[-1]) else _ANY_ENTRIES
                position = run.end() if (run := entries.match(text, position)) else position
        return bool(re.compile(_GAP).fullmatch(text, position))

    def check_terms(self) -> None:
        """The limit on materials in quadratic terms."""
        index = {name: i for i, name in enumerate(self._names["materials"])}
        curved: dict[int, int] = {}
        plain = []
        if len(index) > limits.CURVED_MATERIALS:
            for keys, value in self._terms:
                model = {"terms": {keys[3]: tomli.loads(f"x = {value}")["x"]}}
                with suppress(InputError):  # it may have a condition, and any other fault is found later
                    fitted = Fitted.read(Fields(model, self._source, keys=keys[:2]), index, (), {})
                    if fitted.is_of_first_format(index):
                        plain.append(fitted)
        for fitted in plain:
            fitted.as_quadratic("", index, curved)

    def _sampling(self, keys: Keys) -> bool:
        return keys[0] == "properties" and len(self._terms) < _SAMPLED_TERMS

    def _count(self, keys: Keys) -> None:
        kind = keys[0]
        if kind not in _MOST and len(keys) > 1:
            raise self._error(keys[:1], unknown("table", kind, _MOST))
        if kind not in _MOST and kind not in SETTING_KEYS:
            raise self._error(keys, unknown("key", kind, (*SETTING_KEYS, *_MOST)))
        if len(keys) > 1:
            self._names[kind].add(keys[1])
            if len(self._names[kind]) > _MOST[kind]:
                raise self._error(keys[:2], f"with this there are more {kind} than the limit of {_MOST[kind]}")

    def _error(self, keys: Keys, complaint: str) -> InputError:
        return Fields({}, self._source, keys=keys[:6]).error(None, complaint)


def _split(key: str) -> Keys:
    if '"' in key or "'" in key or " " in key or "\t" in key:
        return tuple(map(_unquoted, _KEY_PART.findall(key)))
    return tuple(key.split("."))


@lru_cache(4096)
def _unquoted(part: str) -> str:
    if "\\" in part:
        return tomli.loads(f"x = {part}")["x"]
    return part[1:-1] if part[0] in "\"'" else part
