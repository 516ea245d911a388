"""Ctrl-C as on Windows, which has no signal masks. Its console's switch is played by an ignored SIGINT, which
children inherit in the same way."""

import ctypes
import signal
import sys
from types import SimpleNamespace

import pytest
from processes import eventually, local_workers

from biblend.runtime.stopping import children_deaf_to_ctrl_c

SCRIPT = """
import ctypes, os, signal, sys, time, types
from biblend.runtime.placement import Placement
from biblend.runtime.opening import open_workers

signal.signal(signal.SIGINT, lambda *_: print("caller heard", file=sys.stderr))
set_handler = ctypes.CDLL(None).signal
set_handler.argtypes, set_handler.restype = (ctypes.c_int, ctypes.c_void_p), ctypes.c_void_p
hearing = set_handler(signal.SIGINT, signal.SIG_IGN)
set_handler(signal.SIGINT, hearing)

def switch(handler, ignore):
    set_handler(signal.SIGINT, signal.SIG_IGN if ignore else hearing)

import biblend.runtime.remote.clusters
from multiprocessing import resource_tracker
resource_tracker.ensure_running()
del signal.pthread_sigmask
if sys.argv[1] == "starting":
    ctypes.windll = types.SimpleNamespace(kernel32=types.SimpleNamespace(SetConsoleCtrlHandler=switch))
with open_workers(Placement(workers=1), print) as workers:
    print("ready", file=sys.stderr)
    while not os.path.exists("pressed"):
        time.sleep(0.02)
    print("answer", workers.submit(0, abs, -3).result(60))
"""


@pytest.mark.parametrize("moment", ["starting", "ready"])
def test_local_workers_do_not_hear_ctrl_c(run, moment):
    """Only the switch covers a worker that is starting. One that is ready is deaf even without it."""
    caller = run.start(sys.executable, "-c", SCRIPT, moment)
    (worker,) = eventually(lambda: local_workers(caller.family()))
    if moment == "starting":
        eventually(lambda: worker.send_signal(signal.SIGINT) or caller.has_shown("ready|Traceback"))
    caller.wait_for("ready")
    caller.press_ctrl_c()
    caller.wait_for("caller heard")
    (run.folder / "pressed").touch()
    assert caller.exit_code() == 0
    assert caller.stdout.endswith("answer 3\n") and "lost" not in caller.stdout


def test_the_caller_hears_again_when_the_last_of_overlapping_starts_ends(monkeypatch):
    ignoring = []
    kernel32 = SimpleNamespace(SetConsoleCtrlHandler=lambda handler, ignore: ignoring.append(ignore))
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel32), raising=False)
    monkeypatch.delattr(signal, "pthread_sigmask")
    first, second = children_deaf_to_ctrl_c(), children_deaf_to_ctrl_c()
    first.__enter__()
    with second:
        first.__exit__(None, None, None)
        assert ignoring[-1] is True
    assert ignoring[-1] is False
