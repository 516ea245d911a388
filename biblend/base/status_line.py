"""Notices and the live progress line, on stderr."""

from __future__ import annotations

import os
import sys
from contextlib import suppress
from time import monotonic

_QUIET_SECONDS = 0.5
_REDRAW_SECONDS = 0.1
_CLEAR_LINE = "\r\x1b[K"


def _on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def _write(text: str) -> None:
    with suppress(OSError):  # a terminal that has gone must not end the run
        print(text, end="", file=sys.stderr, flush=True)


def notify(message: str) -> None:
    """Tell the user something, on a terminal or not."""
    _write(f"{_CLEAR_LINE if _on_terminal() else ''}biblend: {message}\n")


def announce_compiling() -> None:
    notify("compiling the kernels for this machine; this takes about a minute and happens once")


class StatusLine:
    """One line that is redrawn while work lasts, on a terminal only, and wiped when the `with` block ends."""

    def __init__(self, wanted: bool = True) -> None:
        self.active = wanted and _on_terminal()
        self._started = monotonic()
        self._next_draw = self._started + _QUIET_SECONDS
        self._drawn = False

    @property
    def due(self) -> bool:
        return self.active and monotonic() >= self._next_draw

    def show(self, text: str) -> None:
        if not self.due:
            return
        now = monotonic()
        self._next_draw, self._drawn = now + _REDRAW_SECONDS, True
        columns = 80
        with suppress(OSError, ValueError):
            columns = os.get_terminal_size(sys.stderr.fileno()).columns or columns
        _write(_CLEAR_LINE + f"{now - self._started:.1f} s  {text}"[: columns - 1])

    def __enter__(self) -> StatusLine:
        return self

    def __exit__(self, *_: object) -> None:
        if self._drawn:
            _write(_CLEAR_LINE)
