"""How far the values on a sweep's axis are from the problem's own."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

from biblend.base.fields import Keys
from biblend.base.gaps import DEFAULT_GAP
from biblend.sweeps.axes import own_value

_IF_ABSENT: dict[str, Any] = {
    **dict.fromkeys(("max", "total_max", "available", "max_materials", "time_limit"), math.inf),
    **dict.fromkeys(("min", "total_min"), -math.inf),
    "gap": DEFAULT_GAP,
    "perturbation": "all",
}


def ranks_by_nearness(values: Iterable[Any], keys: Keys, problem: Mapping[str, Any]) -> dict[Any, int]:
    """0 for the nearest. `problem` is as in its file, with the sweep's options."""
    # A product or a material that has no setting or condition of its own has the problem's.
    places = (keys, keys[2:]) if keys[0] in ("products", "materials") else (keys,)
    stated = (own for place in places if (own := own_value(problem, place)) is not None)
    own = next(stated, _IF_ABSENT.get(keys[-1], 0.0))

    def distance(value: Any) -> float:
        if not (isinstance(value, int | float) and isinstance(own, int | float)):
            return 0.0 if value == own else math.inf
        return abs(value - own) if math.isfinite(own) else value if own < 0 else -value

    distances = {value: distance(value) for value in values}
    ranks = {each: rank for rank, each in enumerate(sorted(set(distances.values())))}
    return {value: ranks[each] for value, each in distances.items()}
