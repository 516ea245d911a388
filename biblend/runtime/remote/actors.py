"""Creating and calling dask Actors from an event loop.

Dask's own handles go through the scheduler and wait for ever on a dead worker, so calls are made here instead.
"""

from __future__ import annotations

import asyncio
import operator
import pkgutil
import uuid
from collections.abc import Callable
from typing import Any

from dask.task_spec import Task
from dask.typing import Key
from distributed import Client, Future


class ActorGone(OSError):
    """The worker answered, but no longer has the Actor."""


CONNECTION_ERRORS = (OSError, TimeoutError)


def event_loop(client_or_worker: Any) -> asyncio.AbstractEventLoop:
    return client_or_worker.loop.asyncio_loop


def submit_actor(client: Client, address: str, actor_class: type) -> Future:
    """Ask for an Actor on one worker."""
    return submit_by_name(client, address, actor_class, actor=True)


def submit_by_name(client: Client, address: str, function: Callable[[], Any], actor: bool = False) -> Future:
    """Call a function or class on one worker. It goes by name, so the scheduler itself needs no biblend."""
    find = Task(None, pkgutil.resolve_name, f"{function.__module__}:{function.__name__}")
    key = f"biblend-{function.__name__.lower()}-{uuid.uuid4().hex}"
    return client.submit(operator.call, find, key=key, actor=actor, workers=[address], priority=100)


async def created(actor: Future) -> None:
    """Wait for an Actor to exist, and raise what its class raised if it does not."""
    if error := await actor.exception():
        raise error


async def call_actor(rpc: Any, key: Key, method: str, *args: Any) -> Any:
    """Call a method through a connection to the Actor's worker."""
    try:
        answer = await rpc.actor_execute(actor=key, function=method, args=args)
    except CONNECTION_ERRORS:
        raise
    except Exception as error:  # A method's own errors come back in the answer; this is dask failing to deliver.
        raise ActorGone(repr(error)) from error
    if answer["status"] != "OK":
        raise answer["exception"]
    return answer["result"]
