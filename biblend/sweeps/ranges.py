"""An axis's values, from a list or a range."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal

import numpy as np

from biblend.base.fields import Fields, show
from biblend.sweeps.axes import Value

MAX_VALUES = 1_000_000
RANGE_KEYS = ("from", "to", "step", "count", "log")
_LISTS = (list, tuple, range, np.ndarray)


def is_range(entry: object) -> bool:
    return isinstance(entry, Mapping) and any(
        key in RANGE_KEYS and not isinstance(value, (Mapping, *_LISTS)) for key, value in entry.items()
    )


def axis_values(table: Fields, key: str) -> list[Value]:
    entry = table.values[key]
    if is_range(entry):
        return _range(table.table(key))
    if not isinstance(entry, _LISTS) or getattr(entry, "ndim", 1) != 1:
        raise table.error(
            key, f"expected a list, or a range such as {{ from = 1, to = 2, count = 5 }}, not {show(entry)}"
        )
    _check_count(table, key, len(entry))
    values = [value.item() if isinstance(value, np.generic) else value for value in entry]
    for value in values:
        if not isinstance(value, float | int | str):
            raise table.error(key, f"expected numbers, not {show(value)}")
    return values


def _range(fields: Fields) -> list[Value]:
    """Both ends are included. Decimal arithmetic makes three steps of 0.1 the same number as 0.3."""
    fields.only(RANGE_KEYS)
    for end in ("from", "to"):
        if end not in fields.values:
            raise fields.error(None, f"a range needs {show(end)}")
    if ("step" in fields.values) == ("count" in fields.values):
        raise fields.error(None, 'a range needs either "step" or "count"')
    first, last = Decimal(repr(fields.number("from"))), Decimal(repr(fields.number("to")))
    if "step" in fields.values:
        if fields.flag("log", False):
            raise fields.error("log", 'a logarithmic range needs "count", not "step"')
        step = Decimal(repr(fields.number("step")))
        if not step or (last - first) / step < 0:
            raise fields.error("step", f"steps of {step} do not lead from {first} to {last}")
        count = int((last - first) / step + Decimal("1e-9")) + 1
        _check_count(fields, "step", count)
        return [float(first + position * step) for position in range(count)]
    count = fields.count("count", 1)
    _check_count(fields, "count", count)
    if count == 1 and first != last:
        raise fields.error("count", f"one value cannot reach from {first} to {last}")
    if fields.flag("log", False):
        spaced = np.geomspace(fields.positive("from"), fields.positive("to"), count)
        return [float(f"{value:.14g}") for value in spaced]
    return [float(first + (last - first) * position / max(count - 1, 1)) for position in range(count)]


def _check_count(fields: Fields, key: str, count: int) -> None:
    if not 1 <= count <= MAX_VALUES:
        raise fields.error(key, f"an axis needs 1 to {MAX_VALUES} values, not {show(count)}")
