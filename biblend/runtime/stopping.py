"""The reasons to end a search early: time, memory, Ctrl-C and SIGTERM."""

from __future__ import annotations

import math
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import TYPE_CHECKING, Any

from biblend.runtime.hosting import enclosing_stop
from biblend.runtime.local import ThisThread
from biblend.runtime.memory import parse_memory

if TYPE_CHECKING:
    from biblend.base.aliases import StopReason
    from biblend.runtime.hosting import BaseWorkers

MEMORY_CHECK_SECONDS = 0.05
INSISTENT_SECONDS = 1.0
"""A second Ctrl-C this long after the first gives up on a clean end. A sooner one is an echo, as from `timeout`."""

_deaf_blocks, _deaf_blocks_lock = 0, threading.Lock()


class StopConditions:
    """Gives `poll` for `Controls.should_stop`. Inside its `with`, signals set a flag and raise nothing."""

    def __init__(
        self,
        time_limit: float | None = None,
        memory_limit: float | str | None = None,
        workers: BaseWorkers | None = None,
        watch_memory: bool = True,
    ) -> None:
        now = monotonic()
        self.reason: StopReason | None = None
        self._deadline = math.inf if time_limit is None else now + time_limit
        self._memory_limit = None if memory_limit is None else parse_memory(memory_limit)
        # A limit that the user set is checked at once; the default cannot be reached so soon.
        self._next_memory_check = now if self._memory_limit else now + MEMORY_CHECK_SECONDS
        if not watch_memory:
            self._next_memory_check = math.inf
        self._workers = workers or ThisThread()
        self._enclosing = enclosing_stop.get()
        self._interrupted_at = math.inf
        self._former_handlers: dict[int, Any] = {}

    def poll(self) -> StopReason | None:
        """Why the search must end, if it must. Once there is a reason, it stays."""
        if self.reason is None:
            now = monotonic()
            if self._enclosing and self._enclosing():
                self.reason = "interrupt"
            elif now >= self._deadline:
                self.reason = "time"
            elif now >= self._next_memory_check:
                self._next_memory_check = now + MEMORY_CHECK_SECONDS
                if self._workers.out_of_memory(self._memory_limit):
                    self.reason = "memory"
        return self.reason

    def watching(self, workers: BaseWorkers) -> StopConditions:
        """The same conditions, for a `with` on other workers."""
        self._workers = workers
        return self

    def __enter__(self) -> StopConditions:
        self._former_poll, self._workers.should_stop = self._workers.should_stop, self.poll
        if not self._enclosing:
            self._former_handlers = _handle((signal.SIGINT, signal.SIGTERM), self._interrupt)
        return self

    def __exit__(self, *exception: object) -> None:
        self._workers.should_stop = self._former_poll
        _restore(self._former_handlers)

    def _interrupt(self, number: int, frame: object) -> None:
        if number == signal.SIGINT and monotonic() > self._interrupted_at + INSISTENT_SECONDS:
            raise KeyboardInterrupt
        self._interrupted_at = min(self._interrupted_at, monotonic())
        self.reason = "interrupt"


@contextmanager
def enclosing(poll: Callable[[], StopReason | None]) -> Iterator[None]:
    token = enclosing_stop.set(poll)
    try:
        yield
    finally:
        enclosing_stop.reset(token)


@contextmanager
def sigterm_as_interrupt() -> Iterator[None]:
    """Let SIGTERM unwind the stack as Ctrl-C does, so that a cluster is released on the way out."""
    default = signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    former = _handle((signal.SIGTERM,) if default else (), signal.default_int_handler)
    try:
        yield
    finally:
        _restore(former)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Ignore Ctrl-C and SIGTERM during a short clean-up that must not be left half done."""
    former = _handle((signal.SIGINT, signal.SIGTERM), lambda number, frame: None)
    try:
        yield
    finally:
        _restore(former)


@contextmanager
def children_deaf_to_ctrl_c() -> Iterator[None]:
    """A terminal sends Ctrl-C to child processes too. Those that are started in here never get it.

    On POSIX that holds for those of threads that are started in here too. On Windows this process misses Ctrl-C
    meanwhile, so keep the block short.
    """
    if not hasattr(signal, "pthread_sigmask"):
        with _console_ignores_ctrl_c():
            yield
        return
    former = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, former)


@contextmanager
def _console_ignores_ctrl_c() -> Iterator[None]:
    """Windows has one switch for the whole process, which children inherit. Blocks may overlap in any order."""
    import ctypes

    windows = getattr(ctypes, "windll", None)

    def count_blocks(change: int) -> None:
        global _deaf_blocks
        with _deaf_blocks_lock:
            _deaf_blocks += change
            if windows:
                windows.kernel32.SetConsoleCtrlHandler(None, _deaf_blocks > 0)

    count_blocks(1)
    try:
        yield
    finally:
        count_blocks(-1)


def _handle(numbers: tuple[int, ...], handler: Any) -> dict[int, Any]:
    """Install a handler where Python allows it and the former one can be put back; return the former ones."""
    if threading.current_thread() is not threading.main_thread():
        return {}
    return {number: signal.signal(number, handler) for number in numbers if signal.getsignal(number) is not None}


def _restore(handlers: dict[int, Any]) -> None:
    for number, handler in handlers.items():
        signal.signal(number, handler)
