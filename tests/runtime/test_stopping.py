import math
import signal

import numpy as np
import pytest

from biblend.base.errors import InputError
from biblend.runtime import stopping
from biblend.runtime.memory import cgroup_memory, parse_memory, resident_bytes
from biblend.runtime.pinning import cgroup_cores
from biblend.runtime.stopping import StopConditions


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(stopping, "monotonic", lambda: now[0])
    return now


def test_the_time_limit(clock):
    stop = StopConditions(time_limit=5)
    clock[0] = 4.9
    assert stop.poll() is None
    clock[0] = 5.0
    assert stop.poll() == "time"


def test_memory_that_grows_past_the_limit(clock):
    stop = StopConditions(memory_limit=resident_bytes() + 50e6)
    assert stop.poll() is None
    ballast = np.ones(12_000_000)
    clock[0] += 1
    assert stop.poll() == "memory"
    del ballast


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_search_and_its_handler_is_put_back(number):
    former = signal.getsignal(number)
    with StopConditions() as stop:
        assert stop.poll() is None
        signal.raise_signal(number)
        assert stop.poll() == "interrupt"
    assert signal.getsignal(number) == former


def test_only_a_later_second_ctrl_c_gives_up(clock):
    with StopConditions():
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)
        clock[0] += 2
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize(("size", "count"), [("500MB", 5e8), ("2 g", 2e9), ("1.5GiB", 1.5 * 2**30), (3e9, 3e9)])
def test_sizes(size, count):
    assert parse_memory(size) == count


@pytest.mark.parametrize("size", ["", "much", "-1GB", "4", 0, math.nan, math.inf, True])
def test_bad_sizes(size):
    with pytest.raises(InputError, match="such as 500MB"):
        parse_memory(size)


@pytest.mark.parametrize(
    ("memberships", "settings", "memory", "cores"),
    [
        (
            "0::/slurm/job_7/step_0",
            {"slurm/job_7/memory.max": "4000000", "slurm/job_7/step_0/memory.max": "max", "cpu.max": "150000 100000"},
            4e6,
            2,
        ),
        (
            "5:cpu,cpuacct:/box\n4:memory:/box",
            {
                "memory/memory.limit_in_bytes": "9000000",
                "cpu/box/cpu.cfs_quota_us": "300000",
                "cpu/box/cpu.cfs_period_us": "100000",
            },
            9e6,
            3,
        ),
        ("0::/", {"cpu.max": "max 100000"}, math.inf, math.inf),
    ],
)
def test_limits_of_control_groups(tmp_path, memberships, settings, memory, cores):
    files = {"proc/self/cgroup": memberships} | {f"sys/fs/cgroup/{name}": text for name, text in settings.items()}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert (cgroup_memory(tmp_path), cgroup_cores(tmp_path)) == (memory, cores)
