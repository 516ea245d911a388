"""Another process that fills the kernel cache while this one does something else."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress

# Ctrl-C is for the parent to act on, which then ends the child.
_CHILD = "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); import {} as m; m.{}()"


class NotCached(Exception):
    pass


def refuse_to_compile() -> None:
    """In place of announcing a compile."""
    raise NotCached


def start_compiling(load: Callable[[], None], cleanup: ExitStack) -> subprocess.Popen[bytes] | None:
    """Call a module's function `load` in a child, which `cleanup` ends. None if there can be no child."""
    with suppress(OSError):
        child = subprocess.Popen(
            [sys.executable, "-P", "-c", _CHILD.format(load.__module__, load.__name__)],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # Windows sends it no Ctrl-C
        )
        cleanup.callback(child.wait)
        cleanup.callback(child.kill)
        return child
    return None
