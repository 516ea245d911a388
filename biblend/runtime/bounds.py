"""Bounds that only tighten. Merging copies in any order, any number of times, gives the same result."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from biblend.base.aliases import Floats


class LocalBounds:
    """One copy of a set of bounds, safe to use from many threads. In one process it is the only copy."""

    def __init__(self, rising: Mapping[str, Floats], falling: Mapping[str, Floats]) -> None:
        self._rising = frozenset(rising)
        self._values = {name: np.array(value, dtype=np.float64) for name, value in {**rising, **falling}.items()}
        self._lock = threading.Lock()

    def exchange(self, **offers: Floats) -> Mapping[str, Floats]:
        self.merge(offers)
        return self.copy()

    def sync(self) -> Mapping[str, Floats]:
        return self.copy()

    def merge(self, offers: Mapping[str, Floats]) -> bool:
        """Take the tighter value everywhere, and say whether any changed. NaN offers nothing."""
        changed = False
        with self._lock:
            for name, offer in offers.items():
                value = self._values[name]
                tighter = offer > value if name in self._rising else offer < value
                if tighter.any():
                    np.copyto(value, offer, where=tighter)
                    changed = True
        return changed

    def copy(self) -> dict[str, Floats]:
        with self._lock:
            return {name: value.copy() for name, value in self._values.items()}

    def by_direction(self) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """The rising and the falling arrays, from which another copy can be built."""
        falling = self.copy()
        return {name: falling.pop(name) for name in self._rising}, falling
