"""What the tree may ask of the joint LP, whichever simplex is behind it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from biblend.base.aliases import Flags, Floats
from biblend.solving.joint.hurdles import Hurdle, Hurdles
from biblend.solving.joint.walks import Walk


class Range(NamedTuple):
    """Limits on a form in one product. Forms are numbered like the materials, and those of `Shapes` come after."""

    product: int
    form: int
    low: float
    high: float


class Box(NamedTuple):
    """Limits on the fractions, [product, material], and on other forms."""

    low: Floats
    high: Floats
    ranges: tuple[Range, ...] = ()


class Split(NamedTuple):
    """At 0, a fraction is split on absent or present."""

    product: int
    form: int
    at: float


class Answer(NamedTuple):
    """`bound` is proved. The rest is about the cheapest point found, and is left out where that cannot matter."""

    bound: float
    used: Flags | None = None
    used_count: int = 0
    clean: bool = False  # the point is a checked solution: it keeps the doses, counts and curved sides too
    fractions: Floats | None = None
    row_sums: Floats | None = None  # if there are free totals

    @property
    def solution(self) -> Floats:
        assert self.fractions is not None
        return self.fractions if self.row_sums is None else self.fractions * self.row_sums[:, None]


class Sharper(NamedTuple):
    """A bound that heeds doses, counts and curved sides; what would raise it; and the materials where it is reached."""

    bound: float
    split: Split | None = None
    used: Flags | None = None


class Relaxation(ABC):
    """One warm LP whose box changes from call to call. A bound that reaches `enough` needs no more work."""

    present: Floats
    """The lower limit of each fraction that is to be present."""
    solves = 0
    effort = 0.0
    """In about nanoseconds. It is counted and not timed, so that a run is repeatable."""

    @abstractmethod
    def solve(self, box: Box, enough: float = math.inf) -> Answer: ...

    def probe(self, box: Box, dropped: Flags, enough: float, room: int) -> list[Answer]:
        """One answer for each row of materials to leave out. It may end once more than `room` reach `enough`."""
        answers = []
        for materials in dropped:
            answers.append(self.solve(Box(box.low, box.high * ~materials), enough))
            if (room := room - (answers[-1].bound >= enough)) < 0:
                break
        return answers

    @abstractmethod
    def solve_among(self, materials: Flags, enough: float) -> tuple[Answer, Hurdle | None]:
        """With these materials, and nothing else decided."""

    @abstractmethod
    def walk_over(self, hurdles: Hurdles) -> Walk:
        """One that is compiled if this is."""

    @abstractmethod
    def recipe(self, box: Box, enough: float = math.inf, start: Floats | None = None) -> Floats | None:
        """A checked solution within the box, if one is found soon. `start` is the LP's point there, if known."""

    def sharpen(
        self, box: Box, inside: Flags, room: int, enough: float, offer: Callable[[Floats], float] | None
    ) -> Sharper:
        """Only `room` materials may be used beside those `inside`.

        With an `offer`, which returns the new `enough`, solutions and a split are looked for too.
        """
        return Sharper(-math.inf)
