"""Starting or joining a dask cluster, and releasing what was started."""

from __future__ import annotations

import asyncio
import json
import logging
import os
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from distributed import Client, Security
from distributed.comm import connect
from distributed.comm.addressing import get_address_host_port, parse_address

from biblend.base.errors import InputError, RunError
from biblend.base.storage import user_path
from biblend.runtime.placement import Notify, Placement
from biblend.runtime.remote.batch_cluster import batch_cluster
from biblend.runtime.remote.local_cluster import local_cluster
from biblend.runtime.remote.workers import DaskWorkers, patience
from biblend.runtime.stopping import sigterm_as_interrupt, uninterrupted

CONNECT_SECONDS = 4.0


@contextmanager
def open_dask_workers(placement: Placement, notify: Notify) -> Iterator[DaskWorkers]:
    with sigterm_as_interrupt():
        stack = ExitStack()
        try:
            yield _open(placement, stack, notify)
        finally:
            with uninterrupted():
                stack.close()


def _open(placement: Placement, stack: ExitStack, notify: Notify) -> DaskWorkers:
    """Workers that are ready. Whatever was opened on the way is on the stack."""
    batch = None
    if placement.client is not None:
        client = _borrowed(placement.client)
    else:
        stack.enter_context(_quiet_dask())
        if placement.workers:
            client = _connect_to_own(stack.enter_context(local_cluster(placement.workers)), notify)
        elif placement.cluster is not None:
            batch = stack.enter_context(batch_cluster(user_path(placement.cluster)))
            client = _connect_to_own(batch.cluster, notify)
        else:
            client = _connect(placement.scheduler or _address_in(user_path(placement.scheduler_file or "")), None)
        stack.callback(_disconnect, client)
    workers = DaskWorkers(client, placement.pin, notify, on_this_machine=bool(placement.workers))
    stack.callback(workers.close)
    if batch:
        workers.start(batch.wait, f"wait in {placement.cluster}", batch.check_queue)
    else:
        workers.start(patience(), "DASK_BIBLEND__PATIENCE")
    return workers


def _connect_to_own(cluster: Any, notify: Notify) -> Client:
    if find_spec("bokeh"):
        notify(f"dashboard: {cluster.dashboard_link}")
    return _connect(cluster.scheduler.address, cluster.security)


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
        if security is None:
            with ThreadPoolExecutor(1) as thread:  # This one may have an event loop already, as in a notebook.
                thread.submit(asyncio.run, _greet(address)).result()
        return Client(address, timeout=CONNECT_SECONDS, security=security, set_as_default=False, name="biblend")
    except Exception as error:  # Dask reports bad TLS settings as TypeError, AssertionError, RuntimeError and more.
        cause = error.__cause__ or error
        advice = "; check dask's TLS settings (distributed.comm.tls)" if scheme == "tls" else ""
        raise RunError(f"cannot reach the scheduler at {address}: {str(cause) or 'no answer'}{advice}") from None


async def _greet(address: str) -> None:
    """Dask's handshake has no time limit, so a port that is open but silent would hold its client for ever."""
    async with asyncio.timeout(CONNECT_SECONDS + 0.5):
        connection = await connect(address, CONNECT_SECONDS, **Security().get_connection_args("client"))
    connection.abort()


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


def _disconnect(client: Client) -> None:
    with suppress(Exception):  # A scheduler that is gone must not hide the result.
        client.close(timeout=0.5)
