"""The units in which the reports show a problem's figures, and how they are stored."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from biblend.base.fields import Fields, printable

FRACTION = "fraction"
"""The unit of an objective in percent cells, as its bounds and rates are shown as they are stored."""


class Units(NamedTuple):
    """Labels for the reports. Each is empty if it is not known."""

    amount: str = ""
    """Of the demands and the stock. Prices are for one of it."""
    currency: str = ""

    @property
    def price(self) -> str:
        return "/".join(self[::-1]) if all(self) else f"per {self.amount}" if self.amount else self.currency

    @classmethod
    def read(cls, stored: Fields) -> Units:
        return cls(*(printable(stored.text(key, "")) for key in cls._fields))


class Measure(NamedTuple):
    """How a property, a total or a share is shown."""

    name: str
    """Without its unit."""
    unit: str = ""
    size: float = 1.0
    """What one of that unit is in the problem's own numbers."""

    @property
    def heading(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


Measures = Mapping[str, Measure]
"""By the name of the property or total."""


def stored_units(units: Units, measures: Measures) -> dict[str, Any]:
    """The section "units" of a JSON file, if anything is known."""
    shown = {"properties": {name: each._asdict() for name, each in measures.items()}} if measures else {}
    return {"units": units._asdict() | shown} if any(units) or measures else {}


def read_measures(stored: Fields) -> dict[str, Measure]:
    table = stored.table("properties")
    return {
        name: Measure(printable(entry.text("name", name)), printable(entry.text("unit", "")), entry.positive("size"))
        for name in table.values
        for entry in [table.table(name)]
    }
