"""Where each property of a recipe stands against its limits."""

from __future__ import annotations

from typing import NamedTuple

from biblend.problem.solution import Solution, margin


class Standing(NamedTuple):
    """`least` and `greatest` are under the worst dosing errors. Without a requirement there is no margin."""

    name: str
    min: float | None
    max: float | None
    value: float
    least: float
    greatest: float
    margin: float | None
    broken: bool

    @property
    def verdict(self) -> str:
        return "" if self.margin is None else "BREACH" if self.broken else "ok"


def standings(solution: Solution, product: str) -> list[Standing]:
    """The required properties first."""
    broken = {each.subject for each in solution.breaches if (each.kind, each.product) == ("requirement", product)}
    rows = []
    for name, entry in solution.properties[product].items():
        (least, greatest), room = entry["range"], margin(entry)
        if room is not None and name not in broken:
            room = max(room, 0.0)  # a miss within the tolerance is none
        rows.append(
            Standing(name, entry.get("min"), entry.get("max"), entry["value"], least, greatest, room, name in broken)
        )
    return sorted(rows, key=lambda row: row.margin is None)
