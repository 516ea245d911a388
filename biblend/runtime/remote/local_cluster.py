"""A dask cluster on this machine that listens on loopback only and leaves no process behind."""

from __future__ import annotations

import asyncio
import logging
import os
import signal
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker

import dask
from distributed import LocalCluster, Security, SpecCluster

from biblend.base.errors import RunError
from biblend.runtime.remote.deaf_worker import DeafNanny
from biblend.runtime.stopping import children_deaf_to_ctrl_c, uninterrupted

SETTINGS = {
    "distributed.worker.profile.enabled": False,  # It samples stacks under the GIL, a hundred times a second.
    "distributed.comm.require-encryption": False,
    # Dask's default hands freed memory back at once, which slows every array of more than 64 kB.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}


@contextmanager
def local_cluster(count: int) -> Iterator[LocalCluster]:
    with (
        dask.config.set(SETTINGS),
        _environment_restored(),
        _main_module_hidden(),
        tempfile.TemporaryDirectory(prefix="biblend-", ignore_cleanup_errors=True) as scratch,
        dask.config.set({"temporary-directory": scratch}),
    ):
        cluster = None
        try:
            if os.name == "posix":
                resource_tracker.ensure_running()  # Left until the first worker starts, it would undo the next line.
            with children_deaf_to_ctrl_c():
                cluster = LocalCluster(
                    n_workers=0,
                    threads_per_worker=1,
                    processes=True,
                    worker_class=DeafNanny,
                    host="127.0.0.1",
                    protocol="tcp://",
                    security=Security(),
                    dashboard_address="127.0.0.1:0",
                    worker_dashboard_address=None,
                    memory_limit=0,  # The run has its own limit, and stops cleanly where a nanny would kill.
                    silence_logs=False if os.environ.get("BIBLEND_DASK_LOGS") else logging.CRITICAL + 1,
                )
            try:
                start_workers(cluster, n=count)
            except Exception as error:
                raise RunError(f"cannot start {count} local workers: {error.__cause__ or error}") from error
            yield cluster
        finally:
            if cluster is not None:
                with uninterrupted():
                    _stop(cluster)


def start_workers(cluster: SpecCluster, **size: int) -> None:
    """Scale a cluster up, and raise what goes wrong. By itself `scale` works in the background and only logs that."""

    async def start() -> None:
        starting = asyncio.ensure_future(cluster._correct_state_internal())  # It runs before the one that scale queues.
        cluster.scale(**size)
        await asyncio.shield(starting)  # A start that Ctrl-C cut short would leave workers that nobody knows of.

    cluster.sync(start)


def _stop(cluster: LocalCluster) -> None:
    """Kill the workers outright: they hold nothing of value, and one may be deep in a kernel or frozen."""

    async def kill_workers() -> None:
        for nanny in list(cluster._created):
            nanny.close_gracefully()  # Only tells it not to start another.
            with suppress(AttributeError, TypeError, OSError):
                os.kill(nanny.process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))

    with suppress(Exception):
        cluster.sync(kill_workers, callback_timeout=1)
    with suppress(Exception):
        cluster.close(timeout=2)


@contextmanager
def _main_module_hidden() -> Iterator[None]:
    """Workers need nothing from the caller's script, and would run it again unless it has a `__main__` guard."""
    main = vars(sys.modules["__main__"])
    hidden: dict[str, object] = {name: main[name] for name in ("__file__", "__spec__") if name in main}
    main.update(dict.fromkeys(hidden))
    try:
        yield
    finally:
        main.update(hidden)


@contextmanager
def _environment_restored() -> Iterator[None]:
    """Nannies set variables such as OMP_NUM_THREADS in this process, for their workers to inherit."""
    names = [*dask.config.get("distributed.nanny.pre-spawn-environ"), "PYTHONHASHSEED"]
    former = {name: os.environ.get(name) for name in names}
    try:
        yield
    finally:
        for name, value in former.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
