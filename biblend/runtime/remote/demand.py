"""Tasks that show the scheduler what a run uses and wants.

A run's work is Actor calls, but dask counts only tasks: to close when idle, to retire workers and to ask for more.
These tasks do nothing, and like the Actors they end with the run's client.
"""

from __future__ import annotations

import time
import uuid

from distributed import Client, Future, get_worker, secede
from distributed.core import Status

from biblend.runtime.remote.actors import submit_by_name

CHECK_SECONDS = 0.5

TASKS_PER_THREAD = 10
"""By default an adaptive cluster takes an unknown task for 0.5 s of work, and wants a thread for every 5 s."""

MOST_THREADS = 256
MOST_TASKS_AT_ONCE = 100
"""Submitting more would hold up the client's event loop."""


def occupy(client: Client, address: str) -> Future:
    """Mark a worker as in use until the future is released."""
    return submit_by_name(client, address, in_use)


def in_use() -> None:
    """A task that lasts until it is released. It takes none of the worker's threads from other people's tasks."""
    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    secede()
    while task.state in ("executing", "long-running") and worker.status not in (Status.closing, Status.closed):
        time.sleep(CHECK_SECONDS)


class Demand:
    """Tasks that wait for a resource which no worker has. To an adaptive cluster they are work in need of workers."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._waiting: list[Future] = []

    def show(self, wanted: int, present: int) -> None:
        """Ask for `wanted` threads in all, but for no more than twice those present, as the cluster may not grow."""
        threads = min(wanted, 2 * present, MOST_THREADS)
        if not present:
            count = 1
        elif threads > present:
            count = min(TASKS_PER_THREAD * threads, len(self._waiting) + MOST_TASKS_AT_ONCE)
        else:
            count = 0
        self._keep(count)
        if keys := [f"biblend-wanted-{uuid.uuid4().hex}" for _ in range(count - len(self._waiting))]:
            self._waiting += self._client.map(abs, range(len(keys)), key=keys, resources={"biblend-wanted": 1})

    def withdraw(self) -> None:
        self._keep(0)

    def _keep(self, count: int) -> None:
        while len(self._waiting) > count:
            self._waiting.pop().release()
