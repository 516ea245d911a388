"""The objective as a problem states it."""

from __future__ import annotations

from typing import Literal, NamedTuple

SENSES: dict[str, Literal[1, -1]] = {"minimize": 1, "maximize": -1}


class Aim(NamedTuple):
    sense: str
    name: str
