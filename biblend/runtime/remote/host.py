"""The Actor that stands for one run on one dask worker.

Being an Actor ties it to the run's client: if that dies, the scheduler drops the Actor, and its work stops.
Its methods are coroutines, so they answer from the worker's event loop while the lanes compute.
"""

from __future__ import annotations

import asyncio
import os
import pickle
import socket
import threading
import time
import traceback
import weakref
from contextlib import suppress
from pathlib import Path
from typing import Any

from distributed import get_worker

from biblend.base.errors import RunError
from biblend.runtime.hosting import Lane, Shelf, enclosing_stop
from biblend.runtime.memory import return_free_memory
from biblend.runtime.pinning import ProcessPin, allowed_cpus
from biblend.runtime.remote.actors import event_loop
from biblend.runtime.remote.identity import code_identity
from biblend.runtime.remote.keeper import KeeperRoute, current_route
from biblend.runtime.topology import filling_order, read_topology

DROP_CHECK_SECONDS = 0.5


def machine_name() -> str:
    """The same for processes that share CPUs, even from containers with host names of their own."""
    with suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return socket.gethostname()


def process_name() -> str:
    return f"{socket.gethostname()}/{os.getpid()}"


class Host:
    """One lane and one shelf for each of the worker's threads."""

    def __init__(self) -> None:
        worker = get_worker()
        self._route = KeeperRoute(event_loop(worker), worker.rpc)
        self._actors = worker.state.actors
        self._lanes = [Lane(f"biblend-{number}") for number in range(worker.state.nthreads)]
        self._shelves = [Shelf() for _ in self._lanes]
        self._pins: list[ProcessPin] = []
        released = threading.Event()
        for lane in self._lanes:
            lane.put(_set_up_lane, self._route, released)
        self._release = weakref.finalize(self, _release, released, self._lanes, self._shelves, self._pins)

    async def identify(self) -> str:
        """Keep this method as it is: it is how other versions find out that they differ."""
        return code_identity()

    async def describe(self) -> dict[str, Any]:
        order = filling_order(read_topology(), allowed_cpus() or set())
        return {
            "lanes": len(self._lanes),
            "machine": machine_name(),
            "process": process_name(),
            "cpus": [tuple(cpu) for cpu in order],
        }

    async def pin(self, cpus: list[int]) -> str:
        """Pin the whole worker, or say why not."""
        try:
            self._pins.append(ProcessPin(cpus))
        except OSError as error:
            return str(error)
        return ""

    async def run(self, lane: int, keeper: tuple[str, str] | None, request: bytes) -> bytes:
        """Run a pickled call on a shelf. Each call says where the bounds are kept now."""
        self._route.place = keeper
        reply: asyncio.Future[bytes] = self._route.loop.create_future()
        self._lanes[lane].put(_answer, self._shelves[lane], self._route, request, reply)
        # This call keeps the Actor alive after dask has dropped it, so its finalizer would come too late.
        while not (await asyncio.wait([reply], timeout=DROP_CHECK_SECONDS))[0]:
            if self not in self._actors.values():
                self._release()
        return reply.result()

    async def close(self) -> None:
        self._release()


def _set_up_lane(route: KeeperRoute, released: threading.Event) -> None:
    current_route.set(route)
    enclosing_stop.set(lambda: "interrupt" if released.is_set() else None)


def _answer(shelf: Shelf, route: KeeperRoute, request: bytes, reply: asyncio.Future[bytes]) -> None:
    started = time.perf_counter()
    try:
        action, args = pickle.loads(request)
        value = getattr(shelf, action)(*args)
        answer = pickle.dumps((value, None, time.perf_counter() - started), protocol=5)
    except Exception as error:
        answer = pickle.dumps((None, _portable(error), time.perf_counter() - started), protocol=5)
    with suppress(RuntimeError):  # The worker has shut down meanwhile.
        route.loop.call_soon_threadsafe(reply.set_result, answer)


def _portable(error: Exception) -> Exception:
    """The error with its traceback as a note, or a stand-in if it would not survive pickling."""
    trace = "".join(traceback.format_tb(error.__traceback__))
    try:
        error = pickle.loads(pickle.dumps(error))
    except Exception:
        error = RunError(f"{type(error).__name__}: {error}")
    error.add_note(f"On worker {process_name()}, thread {threading.current_thread().name}:\n{trace}")
    return error


def _release(released: threading.Event, lanes: list[Lane], shelves: list[Shelf], pins: list[ProcessPin]) -> None:
    released.set()
    shelves.clear()
    for lane in lanes:
        lane.put(return_free_memory)
        lane.finish()
    for pin in pins:
        pin.release()
