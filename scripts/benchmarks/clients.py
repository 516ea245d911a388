"""Dask clusters that are running before the clock starts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any


@contextmanager
def dask_places(sizes: Sequence[int]) -> Iterator[dict[str, dict[str, Any]]]:
    """By label, the keywords that send a job to the kind of cluster that `--workers N` starts."""
    from distributed import Client

    from biblend.runtime.remote.local_cluster import local_cluster

    with ExitStack() as stack:
        places = {}
        for size in sizes:
            client = stack.enter_context(Client(stack.enter_context(local_cluster(size)), set_as_default=False))
            places[f"{size} dask worker{'s' * (size > 1)}"] = {"client": client}
        yield places
