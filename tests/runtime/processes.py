"""Real processes for tests: biblend on a terminal, and dask clusters that can be harmed."""

import json
import os
import pty
import re
import select
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

ROOT = Path(__file__).parents[2]
PATIENCE = 120
"""Only a hang takes this long."""

needs_two_cpus = pytest.mark.skipif(
    not hasattr(os, "sched_getaffinity") or len(os.sched_getaffinity(0)) < 2, reason="needs two CPUs"
)


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


def of_the_living(question, subjects):
    """The answer for each thread or process, but for those that have ended since they were listed."""
    answers = []
    for subject in subjects:
        with suppress(ProcessLookupError, psutil.NoSuchProcess):
            answers.append(question(subject))
    return answers


def thread_affinities():
    return set(of_the_living(lambda thread: frozenset(os.sched_getaffinity(thread.id)), psutil.Process().threads()))


class Process:
    """A command in a session of its own, so that all it starts can be found. Its stderr is a terminal."""

    def __init__(self, words, folder, environment):
        self._terminal, stderr = pty.openpty()
        self._stdout = folder / f"stdout-{time.monotonic_ns()}"
        with self._stdout.open("w") as stdout:
            self.popen = subprocess.Popen(
                list(map(str, words)),
                cwd=folder,
                env=os.environ | {"TERM": "xterm", "PYTHONPATH": str(ROOT)} | environment,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                start_new_session=True,
            )
        os.close(stderr)
        self.stderr = ""

    @property
    def stdout(self):
        return self._stdout.read_text()

    def has_shown(self, pattern):
        return re.search(pattern, self._read())

    def wait_for(self, pattern):
        def shown():
            ended = self.popen.poll() is not None
            found = self.has_shown(pattern)
            assert found or not ended, self.stderr
            return found

        return eventually(shown)

    def exit_code(self):
        """Wait for the end, which must leave neither a traceback nor a process."""
        eventually(lambda: self._read() is None or self.popen.poll() is not None)
        eventually(lambda: not self.family())
        assert "Traceback" not in self._read()
        return self.popen.returncode

    def family(self):
        members = []
        for process in psutil.process_iter():
            with suppress(psutil.Error, OSError):
                if os.getsid(process.pid) == self.popen.pid and process.status() != psutil.STATUS_ZOMBIE:
                    members.append(process)
        return members

    def press_ctrl_c(self):
        os.killpg(self.popen.pid, signal.SIGINT)

    def kill(self):
        for process in self.family():
            with suppress(psutil.Error):
                process.kill()
        self.popen.wait()

    def close(self):
        self.kill()
        os.close(self._terminal)

    def _read(self):
        with suppress(OSError):
            while select.select([self._terminal], [], [], 0)[0] and (data := os.read(self._terminal, 65536)):
                self.stderr += data.decode(errors="replace")
        return self.stderr


class Processes:
    """Starts commands in one folder, and ends what is left of them."""

    def __init__(self, folder):
        self.folder = folder
        self._started = []

    def start(self, *words, **environment):
        self._started.append(Process(words, self.folder, environment))
        return self._started[-1]

    def module(self, *words, inside=(), **environment):
        return self.start(*inside, sys.executable, "-m", *words, **environment)

    def biblend(self, *words, **settings):
        return self.module("biblend", *words, **settings)

    def scheduler(self, host="127.0.0.1", *words, **settings):
        """The process and its address, which is also in scheduler.json."""
        file = self.folder / "scheduler.json"
        options = ["--host", host, "--port", 0, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        process = self.module("dask", "scheduler", *options, "--scheduler-file", file, *words, **settings)
        return process, eventually(lambda: _address_in(file))

    def worker(self, address, host="127.0.0.1", *words, **settings):
        """With no nanny, so a worker that is killed stays dead."""
        options = [
            "--host",
            host,
            "--nthreads",
            1,
            "--no-nanny",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        return self.module("dask", "worker", address, *options, *words, **settings)

    def close(self):
        for process in self._started:
            process.close()


def _address_in(file):
    with suppress(OSError, ValueError):
        return json.loads(file.read_text())["address"]


def local_workers(processes):
    """Those that a LocalCluster started."""
    commands = of_the_living(lambda process: (process, " ".join(process.cmdline())), processes)
    return [process for process, command in commands if "spawn_main" in command]
