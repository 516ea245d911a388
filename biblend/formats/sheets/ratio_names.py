"""The ways to read a text such as Ca:P as one thing over another."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from biblend.formats.sheets.names import Meaning, split_unit

FindHalf = Callable[[str], Meaning | None]


class Ratio(NamedTuple):
    """`name` is as it was typed, less the `unit` of the whole."""

    name: str
    unit: str
    above: Meaning
    below: Meaning

    @property
    def is_spelt_exactly(self) -> bool:
        name, above, below = self.name, self.above.name, self.below.name
        return name.startswith(above) and name.endswith(below) and name[len(above) : -len(below)].strip() in (":", "/")


def ratios_in(text: str, find: FindHalf) -> list[Ratio]:
    """In "Met:Lys (%)" the unit is the ratio's."""
    whole = list(_splits(text, "", find))
    if any(ratio.is_spelt_exactly for ratio in whole):
        return [ratio for ratio in whole if ratio.is_spelt_exactly]
    bare, unit = split_unit(text)
    if re.search(r"[)\]%]\s*[:/]", bare):  # each half has its own
        return whole
    return list(_splits(re.sub(r"(?i)^ratio | ratio$", "", bare), unit, find)) or whole


def _splits(text: str, unit: str, find: FindHalf) -> Iterator[Ratio]:
    for sign in re.finditer("[/:]", text):
        above, below = (find(half.strip()) for half in (text[: sign.start()], text[sign.end() :]))
        if above and below:
            yield Ratio(text, unit, above, below)
