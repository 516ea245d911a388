"""Typed values out of nested dicts, with errors that name the file, the place and the value."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from biblend.base import limits
from biblend.base.errors import InputError
from biblend.base.patterns import pattern

Keys = tuple[str, ...]
Locate = Callable[[Keys], str]

_BARE_KEY = pattern(r"[\w-]+")
_CONTROL_CHARACTER = pattern("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_LONGEST_SHOWN = 80


def printable(text: str) -> str:
    """The text with everything that would steer a terminal spelt out."""
    return text if text.isprintable() else _CONTROL_CHARACTER.sub(lambda found: ascii(found[0])[1:-1], text)


def show(value: object) -> str:
    """A value as it is quoted in a message."""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, int) and abs(value) > limits.MAGNITUDE:
        return "a number of more than 50 digits"
    text = f'"{value}"' if isinstance(value, str) else str(value)
    return printable(text if len(text) <= _LONGEST_SHOWN else text[:_LONGEST_SHOWN] + "...")


def dotted(keys: Keys) -> str:
    """A place as TOML writes it."""
    return ".".join(key if _BARE_KEY.fullmatch(key) else show(key) for key in keys)


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Says that a name is unknown, and suggests the nearest known one."""
    import difflib

    by_folded = {candidate.casefold(): candidate for candidate in known}
    message = f"unknown {kind} {show(name)}"
    if not by_folded:
        return f"{message}; none is defined"
    folded = str(name)[:_LONGEST_SHOWN].casefold()
    if close := difflib.get_close_matches(folded, by_folded, n=1, cutoff=0.5):
        return f"{message}; did you mean {show(by_folded[close[0]])}?"
    nearest = difflib.get_close_matches(folded, by_folded, n=8, cutoff=0)
    listed = ", ".join(show(known_name) for key, known_name in by_folded.items() if key in nearest)
    return f"{message}; expected one of {listed}{', ...' if len(by_folded) > len(nearest) else ''}"


class Fields:
    """One table of a problem, which knows where it came from."""

    __slots__ = ("keys", "locate", "source", "values")

    def __init__(self, values: object, source: str, locate: Locate = dotted, keys: Keys = ()) -> None:
        self.source, self.locate, self.keys = source, locate, keys
        if type(values) is not dict and not isinstance(values, Mapping):
            raise self.error(None, f"expected a table of keys and values, not {show(values)}")
        self.values: Mapping[str, Any] = values

    def error(self, key: object, complaint: str) -> InputError:
        """An error at one key, or at the table itself if the key is None."""
        place = self.locate(self.keys if key is None else (*self.keys, str(key)))
        return InputError(": ".join(filter(None, [printable(self.source), place, complaint])))

    def only(self, known: Collection[str], kind: str = "key") -> Fields:
        for key in self.values:
            if key not in known:
                raise self.error(key, unknown(kind, key, known))
        return self

    def table(self, key: str) -> Fields:
        return Fields(self.values.get(key, {}), self.source, self.locate, (*self.keys, key))

    def items(self, key: str) -> Fields:
        """A list, as a table keyed by position from 1."""
        values = self.values.get(key, [])
        if not isinstance(values, list | tuple):
            raise self.error(key, f"expected a list, not {show(values)}")
        numbered = {str(position): value for position, value in enumerate(values, 1)}
        return Fields(numbered, self.source, self.locate, (*self.keys, key))

    def texts(self, key: str) -> tuple[str, ...]:
        listed = self.items(key)
        return tuple(listed.text(position, "") for position in listed.values)

    def check_format(self, latest: int) -> None:
        if (version := self.count("format", latest)) > latest:
            raise self.error("format", f"format {version} is later than this biblend reads ({latest}); upgrade biblend")

    def names(self, kind: str, most: int) -> list[str]:
        """The keys of a table whose keys the user chooses."""
        if len(self.values) > most:
            raise self.error(None, f"{len(self.values)} {kind} are more than the limit of {most}")
        for name in self.values:
            if not isinstance(name, str) or not name.strip() or printable(name) != name:
                raise self.error(name, f"a name must be text on one line, not {show(name)}")
        return list(self.values)

    def number(self, key: str, default: float | None = None, least: float = -math.inf) -> float:
        """A finite number. Without a default it is required."""
        if key not in self.values:
            if default is None:
                raise self.error(key, f"the {key} is missing")
            return default
        value = self.values[key]
        if type(value) is float and least <= value and abs(value) <= limits.MAGNITUDE:  # as nearly all are
            return value
        if isinstance(value, bool) or not isinstance(value, int | Real):
            raise self.error(key, f"expected a number, not {show(value)}")
        if value != value or value in (math.inf, -math.inf):
            raise self.error(key, f"expected a finite number, not {show(value)}")
        number = float(value) if not isinstance(value, int) or value.bit_length() < 1000 else math.inf
        if abs(number) > limits.MAGNITUDE:
            raise self.error(key, f"{show(value)} is beyond the limit of {limits.MAGNITUDE:g} in size")
        if number < least:
            raise self.error(key, f"must be at least {least:g}, not {show(value)}")
        return number

    def positive(self, key: str, default: float | None = None) -> float:
        value = self.number(key, default)
        if value <= 0:
            raise self.error(key, f"must be above 0, not {show(self.values[key])}")
        if value < 1 / limits.MAGNITUDE:
            raise self.error(key, f"{show(value)} is below the limit of {1 / limits.MAGNITUDE:g} in size")
        return value

    def fraction(self, key: str, default: float) -> float:
        value = self.values.get(key, default)
        if key not in self.values or (type(value) is float and 0 <= value <= 1):  # a mill has tens of thousands
            return value
        value = self.number(key, default, least=0)
        if value > 1:
            hint = f"; for {value:g}% write {value / 100:g}" if value <= 100 else ""
            raise self.error(key, f"expected a fraction from 0 to 1, not {show(self.values[key])}{hint}")
        return value

    def count(self, key: str, default: int, least: int = 1) -> int:
        value = self.number(key, default, least=least)
        if value != int(value):
            raise self.error(key, f"expected a whole number, not {show(self.values[key])}")
        return int(value)

    def flag(self, key: str, default: bool) -> bool:
        value = self.values.get(key, default)
        if not isinstance(value, bool | np.bool_):
            raise self.error(key, f"expected true or false, not {show(value)}")
        return bool(value)

    def text(self, key: str, default: str) -> str:
        value = self.values.get(key, default)
        if not isinstance(value, str):
            raise self.error(key, f"expected text, not {show(value)}")
        return value

    def choice(self, key: str, choices: tuple[str, ...]) -> str:
        """One of the choices; the first is the default."""
        value = self.text(key, choices[0])
        if value not in choices:
            raise self.error(key, unknown(key, value, choices))
        return value

    def check_order(self, low_key: str, low: float, high_key: str, high: float) -> None:
        if low > high:
            shown_low, shown_high = show(self.values[low_key]), show(self.values[high_key])
            raise self.error(low_key, f"{low_key} {shown_low} is above {high_key} {shown_high}")
