"""Sparing the garbage collector work that would find nothing."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_OBJECTS_PER_COLLECTION = 200_000


@contextmanager
def collecting_rarely() -> Iterator[None]:
    """Compiling and loading make many objects that live long. Looking through them takes up to a tenth of the time."""
    usual = gc.get_threshold()
    raised = 0 < usual[0] < _OBJECTS_PER_COLLECTION  # otherwise an enclosing block or the user has seen to it
    if raised:
        gc.set_threshold(_OBJECTS_PER_COLLECTION, *usual[1:])
    try:
        yield
    finally:
        if raised:
            gc.set_threshold(*usual)
