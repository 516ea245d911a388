"""Where each property of a recipe stands against its limits."""

from __future__ import annotations

from typing import NamedTuple

from biblend.base.figures import number
from biblend.problem.amounts import is_made
from biblend.problem.evaluate import TOLERANCE
from biblend.problem.model import Product
from biblend.problem.solution import Solution, margin
from biblend.report.labels import measure_of

UNDEFINED = "undefined"
_AT_LIMIT = 1e-4


class Standing(NamedTuple):
    """`least` and `greatest` are under the worst dosing errors. A ratio's figures are None where it is undefined."""

    name: str
    min: float | None
    max: float | None
    value: float | None
    least: float | None
    greatest: float | None
    margin: float | None
    broken: bool
    excuse: str = ""
    """What is said in place of a breach."""

    @property
    def limits(self) -> list[float]:
        return [limit for limit in (self.min, self.max) if limit is not None]

    @property
    def verdict(self) -> str:
        return "" if not self.limits else (self.excuse or "BREACH") if self.broken else "ok"

    @property
    def binds(self) -> bool:
        return self.margin is not None and self.margin <= _AT_LIMIT * max(map(abs, self.limits))

    def shown(self, digits: int = 6) -> str:
        return number(self.value, digits) or UNDEFINED

    def worst_case(self, digits: int = 6) -> str:
        return " to ".join(dict.fromkeys(number(end, digits) or UNDEFINED for end in (self.least, self.greatest)))


def standings(solution: Solution, product: Product) -> list[Standing]:
    """The required properties first, each in the unit of its heading. A product that is not made has only totals."""
    broken = {each.subject for each in solution.breaches if (each.kind, each.product) == ("requirement", product.name)}
    totals = {need.property.name for need in product.requirements if need.total_of}
    rows = []
    for name, entry in solution.properties[product.name].items():
        if name in solution.problem.codes:
            continue
        if not is_made(product):
            if name not in totals:
                continue
            entry = entry | {"value": 0.0, "range": [0.0, 0.0]}
        room = margin(entry)
        if room is not None and name not in broken:
            room = room if room > TOLERANCE * max(map(abs, entry["range"])) else 0.0  # within the tolerance, it is none
        measure = measure_of(solution.problem, product, name)
        figures = (entry.get("min"), entry.get("max"), entry["value"], *entry["range"], room)
        low, high, value, least, greatest, room = (each and each / measure.size for each in figures)
        rows.append(Standing(measure.heading, low, high, value, least, greatest, room, name in broken))
    return sorted(rows, key=lambda row: not row.limits)
