"""The process that compiles on a second core, with stand-ins for the compiles and for Windows."""

import os
import signal
import subprocess
import sys

import pytest

from biblend.numerics.jit import inner
from biblend.solving.cells import loading


@pytest.fixture
def children(monkeypatch, tmp_path):
    """Makes `load_kernels` meet a compile. Its children say when they have begun, and then go on for a minute."""
    started = []

    class Child(subprocess.Popen):
        def __init__(self, command, creationflags=0, **options):
            self.flags = creationflags
            script = command[-1].split("; import ")[0] + "; print(flush=True); import time; time.sleep(60)"
            super().__init__([*command[:-1], script], **options | {"stdout": subprocess.PIPE})
            with self.stdout:
                assert self.stdout.readline()
            started.append(self)

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(subprocess, "Popen", Child)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1}, raising=False)
    monkeypatch.setattr(loading, "_loaded", set())
    monkeypatch.setattr(loading, "unstored", set())
    monkeypatch.setattr(loading, "load_pricing", lambda: inner(lambda: 0).compile(()))
    monkeypatch.setattr(loading, "load_master", lambda: None)
    return started


def test_ctrl_c_is_left_to_the_parent_which_ends_the_child(children, monkeypatch):
    wait = subprocess.Popen.wait

    def wait_as_on_windows(child, timeout=None):
        if timeout is None:
            return wait(child)  # Ctrl-C does not end this kind of wait
        if sys.platform != "win32":
            child.send_signal(signal.SIGINT)
        with pytest.raises(subprocess.TimeoutExpired):
            wait(child, 0.5)
        raise KeyboardInterrupt

    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    monkeypatch.setattr(subprocess.Popen, "wait", wait_as_on_windows)
    with pytest.raises(KeyboardInterrupt):
        loading.load_kernels()
    [child] = children
    assert child.flags == 0x200 and child.returncode not in (None, 0, -signal.SIGINT)


def test_nobody_waits_for_a_child_that_cannot_store_its_work(children):
    loading.unstored.add("price")
    loading.load_kernels()
    [child] = children
    assert child.returncode not in (None, 0)
