"""Starting or joining a dask cluster, and releasing what was started."""

from __future__ import annotations

import json
import logging
import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from distributed import Client, Security
from distributed.comm.addressing import get_address_host_port, parse_address

from biblend.errors import InputError, RunError
from biblend.runtime.placement import Notify, Placement
from biblend.runtime.remote.local_cluster import local_cluster
from biblend.runtime.remote.workers import DaskWorkers, patience
from biblend.runtime.stopping import sigterm_as_interrupt, uninterrupted

CONNECT_SECONDS = 4.0


@contextmanager
def open_dask_workers(placement: Placement, notify: Notify) -> Iterator[DaskWorkers]:
    with sigterm_as_interrupt():
        stack = ExitStack()
        try:
            client, wait = _open_client(placement, stack, notify)
            workers = DaskWorkers(client, placement.pin, notify, on_this_machine=bool(placement.workers))
            stack.callback(workers.close)
            workers.start(wait)
            yield workers
        finally:
            with uninterrupted():
                stack.close()


def _open_client(placement: Placement, stack: ExitStack, notify: Notify) -> tuple[Client, float]:
    """The client, and how many seconds its first worker may take to come."""
    if placement.client is not None:
        return _borrowed(placement.client), patience()
    stack.enter_context(_quiet_dask())
    wait = patience()
    security = None
    if placement.workers:
        cluster = stack.enter_context(local_cluster(placement.workers))
    elif placement.cluster is not None:
        from biblend.runtime.remote.batch_cluster import batch_cluster

        cluster, wait = stack.enter_context(batch_cluster(Path(placement.cluster)))
    else:
        cluster = None
    if cluster is None:
        address = placement.scheduler or _address_in(Path(placement.scheduler_file or ""))
    else:
        address, security = cluster.scheduler_address, cluster.security
        notify(f"dashboard: {cluster.dashboard_link}")
    client = _connect(address, security)
    stack.callback(_attempt, lambda: client.close(timeout=0.5))
    return client, wait


def _borrowed(client: Any) -> Client:
    if not isinstance(client, Client):
        raise InputError(f"client must be a distributed.Client, not {client!r}")
    if client.asynchronous:
        raise InputError("client must be a blocking distributed.Client, not an asynchronous one")
    if client.status != "running":
        raise InputError(f"the client is {client.status}, not running")
    return client


def _connect(address: str, security: Security | None) -> Client:
    try:
        scheme, _ = parse_address(address)
        port = get_address_host_port(address)[1]
        if not 0 < port < 65536:
            raise ValueError(f"no port {port}")
    except (ValueError, NotImplementedError) as error:
        raise InputError(f"the scheduler's address must look like tcp://host:8786, not {address!r} ({error})") from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, security=security, set_as_default=False, name="biblend")
    except Exception as error:  # Dask reports bad TLS settings as TypeError, AssertionError, RuntimeError and more.
        cause = error.__cause__ or error
        advice = "; check dask's TLS settings (distributed.comm.tls)" if scheme == "tls" else ""
        raise RunError(f"cannot reach the scheduler at {address}: {str(cause) or 'no answer'}{advice}") from None


def _address_in(scheduler_file: Path) -> str:
    """The address in a scheduler file. A scheduler that is just starting gets a moment to write it."""
    deadline = time.monotonic() + CONNECT_SECONDS
    while True:
        try:
            return str(json.loads(scheduler_file.read_bytes())["address"])
        except OSError as error:
            problem = f"cannot be read ({error.strerror})"
        except (ValueError, KeyError, TypeError):
            problem = "is not a dask scheduler file: it gives no address"
        if time.monotonic() > deadline:
            raise InputError(f"{scheduler_file} {problem}")
        time.sleep(0.1)


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """Dask logs a page of tracebacks for a loss that biblend reports in one line. BIBLEND_DASK_LOGS=1 shows them."""
    names = (
        () if os.environ.get("BIBLEND_DASK_LOGS") else ("distributed", "tornado", "asyncio", "bokeh", "dask_jobqueue")
    )
    loggers = [
        logger
        for name, logger in [
            *((name, logging.getLogger(name)) for name in names),
            *logging.root.manager.loggerDict.items(),
        ]
        if isinstance(logger, logging.Logger) and name.partition(".")[0] in names
    ]
    levels = {logger: logger.level for logger in loggers}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


def _attempt(clean_up: Callable[[], Any]) -> None:
    """A clean-up that fails because the other side is gone must not hide the result."""
    with suppress(Exception):
        clean_up()
