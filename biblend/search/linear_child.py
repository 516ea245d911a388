"""A large `CountModel` in a process of its own, as HiGHS heeds no interrupt during its first LP, which can be long."""

from __future__ import annotations

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from biblend.errors import RunError
from biblend.problem.model import Floats
from biblend.search.linear_mip import Attempt, CountModel
from biblend.search.linear_model import Flags, FractionModel

_POLL_SECONDS = 0.02
_GRACE_SECONDS = 0.5
_INTERRUPT = "interrupt"


class ChildCountModel:
    """Offers the calls of `CountModel`. On a stop the child is asked to answer, and ended if it does not."""

    def __init__(self, model: FractionModel, gap: float, should_interrupt: Callable[[], bool]) -> None:
        self._should_interrupt = should_interrupt
        self._reader = ThreadPoolExecutor(1)
        self._unsent: list[Any] = [(model, gap)]
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,  # Ctrl-C is for the parent to act on
        )
        assert self._child.stdin and self._child.stdout
        self._requests, self._answers = self._child.stdin, self._child.stdout

    def exclude(self, allowed: Flags, from_count: int) -> None:
        self._unsent.append(("exclude", (allowed, from_count)))

    def solve(self, count: int, seconds: float, start: Floats | None) -> Attempt:
        self._unsent.append(("solve", (count, seconds, start)))
        answer = self._reader.submit(pickle.load, self._answers)
        give_up_at = np.inf
        try:
            while time.monotonic() < give_up_at:
                self._send()
                if wait([answer], _POLL_SECONDS).done:
                    return answer.result()
                if give_up_at == np.inf and self._should_interrupt():
                    self._unsent.append(_INTERRUPT)
                    give_up_at = time.monotonic() + _GRACE_SECONDS
        except (EOFError, OSError, pickle.UnpicklingError) as error:
            raise RunError("the process that ran HiGHS ended without an answer") from error
        return Attempt(-np.inf, None, False)

    def _send(self) -> None:
        while self._unsent:
            pickle.dump(self._unsent.pop(0), self._requests)
        self._requests.flush()

    def close(self) -> None:
        self._child.kill()
        self._child.wait()
        self._reader.shutdown()
        self._answers.close()
        with contextlib.suppress(OSError):
            self._requests.close()


def _serve() -> None:
    calls: queue.SimpleQueue[Any] = queue.SimpleQueue()
    interrupted = threading.Event()
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever HiGHS prints must not end up among the answers

    def listen() -> None:
        try:
            while True:
                message = pickle.load(sys.stdin.buffer)
                if message == _INTERRUPT:
                    interrupted.set()
                else:
                    calls.put(message)
        finally:
            os._exit(0)  # the parent is gone

    threading.Thread(target=listen, daemon=True).start()
    model, gap = calls.get()
    mip = CountModel(model, gap, interrupted.is_set)
    while True:
        method, arguments = calls.get()
        if (answer := getattr(mip, method)(*arguments)) is not None:
            pickle.dump(answer, answers)
            answers.flush()


if __name__ == "__main__":
    _serve()
