"""The workers that a placement gives."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager

from biblend.runtime.hosting import BaseWorkers
from biblend.runtime.local import ThisThread, Threads
from biblend.runtime.placement import Notify, Placement


@contextmanager
def open_workers(placement: Placement, notify: Notify | None = None) -> Iterator[BaseWorkers]:
    """Start or join the workers, and release on the way out what was started. `notify` gets remarks for the user."""
    if placement.automatic or placement.workers == 0:
        with closing(Threads(pin=placement.pin) if placement.automatic else ThisThread()) as local:
            yield local
    else:
        from biblend.runtime.remote.clusters import open_dask_workers

        with open_dask_workers(placement, notify or (lambda remark: None)) as remote:
            yield remote
