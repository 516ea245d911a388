"""Workers inside this process. The kernels release the GIL, so threads run them side by side."""

from __future__ import annotations

from concurrent.futures import Future
from functools import cached_property
from typing import Any

from biblend.runtime.hosting import BaseWorkers, Lane, Shelf, enclosing_stop, settle
from biblend.runtime.pinning import allowed_cpus, pin_this_thread, usable_cores
from biblend.runtime.topology import Cpu, filling_order, read_topology


class ThisThread(BaseWorkers):
    """One worker, which is the caller: a call has ended when it returns."""

    def __init__(self) -> None:
        super().__init__()
        self._shelf = Shelf()

    def alive(self) -> list[int]:
        return [0]

    def send(self, worker: int, action: str, *args: Any) -> Future[Any]:
        future: Future[Any] = Future()
        settle(future, getattr(self._shelf, action), *args)
        return future


class Threads(BaseWorkers):
    """One thread per worker, by default one per core. Nothing is started or looked up until it is used."""

    def __init__(self, count: int | None = None, pin: bool = True) -> None:
        super().__init__()
        self._count = count
        self._pin = pin
        self._lanes: dict[int, tuple[Lane, Shelf]] = {}
        self._closed = False

    def alive(self) -> list[int]:
        self._count = self._count or usable_cores()
        return list(range(self._count))

    def send(self, worker: int, action: str, *args: Any) -> Future[Any]:
        if worker not in self._lanes:
            self._lanes[worker] = Lane(f"biblend-{worker}"), Shelf()
            self._lanes[worker][0].put(enclosing_stop.set, lambda: "interrupt" if self._closed else None)
            if self._places:
                node = self._places[worker].node
                self._lanes[worker][0].put(pin_this_thread, {cpu.number for cpu in self._order if cpu.node == node})
        lane, shelf = self._lanes[worker]
        future: Future[Any] = Future()
        lane.put(self._run, future, getattr(shelf, action), args)
        return future

    def node(self, worker: int) -> str:
        return str(self._places[worker].node if self._places else 0)

    def close(self) -> None:
        self._closed = True
        for lane, _ in self._lanes.values():
            lane.finish()
        for lane, _ in self._lanes.values():
            lane.join()
        self._lanes.clear()

    def _run(self, future: Future[Any], action: Any, args: tuple[Any, ...]) -> None:
        if self._closed:
            future.cancel()
        settle(future, action, *args)

    @cached_property
    def _order(self) -> list[Cpu]:
        return filling_order(read_topology(), allowed_cpus() or set())

    @cached_property
    def _places(self) -> list[Cpu]:
        """Each thread's place. Threads share a process with the caller, so they are only kept to their node."""
        count = len(self.alive())
        if not self._pin or len({cpu.node for cpu in self._order}) < 2 or count > len(self._order):
            return []
        return self._order[:count]
