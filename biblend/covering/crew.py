"""Workers as both phases use them: each has at most a few calls open, and a lost call comes back to be redone."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from biblend.base.aliases import StopReason
from biblend.result.outcome import Stopped
from biblend.runtime.interface import ClusterLost, Hosted, WorkerLost, Workers

_POLL_SECONDS = 0.05


class Crew:
    def __init__(self, workers: Workers, should_stop: Callable[[], StopReason | None]) -> None:
        self.workers = workers
        self._should_stop = should_stop
        self._hosted: dict[tuple[int, Hashable], Hosted] = {}
        self._open: dict[Future[Any], tuple[int, Any]] = {}

    @property
    def jobs(self) -> list[Any]:
        """Those whose calls are open."""
        return [job for _, job in self._open.values()]

    def pause(self) -> None:
        if reason := self._should_stop():
            raise Stopped(reason)

    def alive(self) -> list[int]:
        try:
            return self.workers.alive()
        except ClusterLost:
            raise Stopped(self._should_stop() or "failure") from None

    def idle(self, depth: int = 1) -> list[int]:
        """Each worker once for each further call that it can take, the least busy first."""
        busy, alive = Counter(worker for worker, _ in self._open.values()), self.alive()
        return [worker for level in range(depth) for worker in alive if busy[worker] <= level]

    def hosted(self, worker: int, key: Hashable, factory: Callable[..., Any], *args: Any) -> Hosted:
        if (worker, key) not in self._hosted:
            self._hosted[worker, key] = self.workers.host(worker, factory, *args)
        return self._hosted[worker, key]

    def start(self, worker: int, job: Any, call: Future[Any]) -> None:
        self._open[call] = worker, job

    def ended(self) -> Iterator[tuple[int, Any, Any]]:
        """Wait briefly. Yields (worker, job, value), where the value is None if the worker was lost."""
        done = [call for call in self._open if call.done()] or wait(self._open, _POLL_SECONDS, FIRST_COMPLETED).done
        for call in done:
            try:
                value = call.result()
            except WorkerLost:
                value = None
            except MemoryError:
                raise Stopped("memory") from None
            yield *self._open.pop(call), value

    def dismiss(self) -> None:
        """Give up the open calls, and drop all that is hosted."""
        for call in self._open:
            call.cancel()
        for hosted in self._hosted.values():
            hosted.release()
        self._open, self._hosted = {}, {}
