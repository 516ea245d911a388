"""What every kind of worker has in common: a shelf of objects, and a thread that runs calls in order."""

from __future__ import annotations

import itertools
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextvars import ContextVar
from queue import SimpleQueue
from typing import TYPE_CHECKING, Any

from biblend.runtime.bounds import LocalBounds
from biblend.runtime.memory import default_memory_limit, resident_bytes

if TYPE_CHECKING:
    from biblend.base.aliases import Floats, StopReason
    from biblend.runtime.interface import SharedBounds

enclosing_stop: ContextVar[Callable[[], StopReason | None] | None] = ContextVar("enclosing_stop", default=None)
"""The poll of the work that a search is part of, such as a sweep. When that must end, the search is interrupted."""


class Shelf:
    """The objects on one worker. Its methods are all that a worker can be asked to do."""

    def __init__(self) -> None:
        self._objects: dict[int, Any] = {}
        self._failures: dict[int, Exception] = {}

    def create(self, number: int, factory: Callable[..., Any], args: tuple[Any, ...]) -> None:
        try:
            self._objects[number] = factory(*args)
        except Exception as error:
            self._failures[number] = error

    def call(self, number: int, method: str, args: tuple[Any, ...]) -> Any:
        if number in self._failures:
            raise self._failures[number]
        return getattr(self._objects[number], method)(*args)

    def drop(self, number: int) -> None:
        self._objects.pop(number, None)
        self._failures.pop(number, None)

    def run(self, function: Callable[..., Any], args: tuple[Any, ...]) -> Any:
        return function(*args)

    def prepare(self, load: Callable[[], Any]) -> None:
        load()


def settle(future: Future[Any], function: Callable[..., Any], *args: Any) -> None:
    """Run a call and put its value or exception in the future, unless that was cancelled."""
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(function(*args))
        except Exception as error:
            future.set_exception(error)


class Lane:
    """A thread that runs jobs in order. It is a daemon, so a long kernel never holds up the end of a process."""

    def __init__(self, name: str) -> None:
        self._jobs: SimpleQueue[tuple[Any, ...] | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._serve, name=name, daemon=True)
        self._thread.start()

    def put(self, function: Callable[..., Any], *args: Any) -> None:
        self._jobs.put((function, *args))

    def finish(self) -> None:
        """End the thread after the jobs given so far."""
        self._jobs.put(None)

    def join(self) -> None:
        self._thread.join()

    def _serve(self) -> None:
        while job := self._jobs.get():
            job[0](*job[1:])
            del job  # An idle lane must not keep the last arguments alive.


class HostedObject:
    """The caller's handle on an object on a shelf."""

    def __init__(self, workers: BaseWorkers, worker: int, number: int) -> None:
        self.worker = worker
        self._workers = workers
        self._number = number

    def call(self, method: str, *args: Any) -> Future[Any]:
        return self._workers.send(self.worker, "call", self._number, method, args)

    def release(self) -> None:
        self._workers.send(self.worker, "drop", self._number)


class BaseWorkers(ABC):
    """`Workers` on top of one way to reach a shelf. The defaults suit workers in this process."""

    remote = False

    def __init__(self) -> None:
        self._object_numbers = itertools.count()
        self.should_stop: Callable[[], StopReason | None] = lambda: None

    @abstractmethod
    def send(self, worker: int, action: str, *args: Any) -> Future[Any]:
        """Queue a method of `Shelf` on a worker."""

    @abstractmethod
    def alive(self) -> list[int]: ...

    def host(self, worker: int, factory: Callable[..., Any], *args: Any) -> HostedObject:
        number = next(self._object_numbers)
        self.send(worker, "create", number, factory, args)
        return HostedObject(self, worker, number)

    def submit(self, worker: int, function: Callable[..., Any], *args: Any) -> Future[Any]:
        return self.send(worker, "run", function, args)

    def share_bounds(self, rising: Mapping[str, Floats], falling: Mapping[str, Floats]) -> SharedBounds:
        return LocalBounds(rising, falling)

    def prepare(self, load: Callable[[], Any]) -> None:
        return None

    def node(self, worker: int) -> str:
        return "0"

    def want(self, count: int) -> None:
        """Say how many workers the run could keep busy. An adaptive cluster grows toward that."""
        return None

    def out_of_memory(self, limit: int | None) -> bool:
        """Whether the run uses more than `limit` bytes, or than most of what it is allowed if that is None."""
        return resident_bytes() > (limit or default_memory_limit())

    def memory_share(self, worker: int, limit: int | None) -> int | None:
        """The memory limit for a search that runs by itself in that worker's process."""
        return limit

    def close(self) -> None:
        return None
