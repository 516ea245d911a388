"""Every kind of worker keeps the same promises."""

import subprocess
import sys
import threading

import numpy as np
import pytest
from processes import eventually, needs_two_cpus, thread_affinities

from biblend.base.errors import InputError
from biblend.runtime.hosting import enclosing_stop
from biblend.runtime.local import ThisThread, Threads
from biblend.runtime.opening import open_workers
from biblend.runtime.placement import Placement


class Notebook:
    def __init__(self, bounds=None):
        self.lines = []
        self.bounds = bounds

    def write(self, line):
        self.lines.append(line)
        return list(self.lines)

    def offer(self, offers):
        self.bounds.exchange(**offers)

    def read(self):
        return self.bounds.exchange()


@pytest.fixture(params=["this thread", "threads", "dask"])
def workers(request):
    if request.param == "dask":
        with open_workers(Placement(client=request.getfixturevalue("client"))) as remote:
            yield remote
    else:
        local = Threads(2) if request.param == "threads" else ThisThread()
        yield local
        local.close()


def test_objects_keep_their_state_and_calls_their_order(workers):
    notebooks = [workers.host(worker, Notebook) for worker in workers.alive()]
    futures = [[notebook.call("write", line) for line in range(30)] for notebook in notebooks]
    assert [calls[-1].result(30) for calls in futures] == [list(range(30))] * len(notebooks)


def test_errors_reach_the_caller_and_spare_the_worker(workers):
    worker = workers.alive()[-1]
    assert isinstance(workers.submit(worker, divmod, 1, 0).exception(30), ZeroDivisionError)
    assert isinstance(workers.host(worker, int, "x").call("bit_length").exception(30), ValueError)
    assert workers.submit(worker, divmod, 7, 2).result(30) == (3, 1)


def test_bounds_only_tighten_and_reach_everyone(workers):
    bounds = workers.share_bounds(rising={"use": np.zeros(2)}, falling={"cost": np.full(2, np.inf)})
    first, second = (workers.host(workers.alive()[position], Notebook, bounds) for position in (0, -1))
    first.call("offer", {"use": np.array([1.0, -1.0]), "cost": np.array([5.0, np.nan])})
    second.call("offer", {"use": np.array([0.5, 2.0]), "cost": np.array([7.0, 6.0])})

    def tightest(known):
        return known["use"].tolist() == [1, 2] and known["cost"].tolist() == [5, 6]

    for read in (bounds.sync, lambda: first.call("read").result(30), lambda: second.call("read").result(30)):
        eventually(lambda read=read: tightest(read()))


@needs_two_cpus
def test_borrowed_workers_are_pinned_and_handed_back_as_they_were(client):
    before = client.run(thread_affinities)
    with open_workers(Placement(client=client)) as workers:
        pinned = [workers.submit(worker, thread_affinities).result(30) for worker in workers.alive()]
        assert [[len(cpus) for cpus in affinities] for affinities in pinned] == [[1], [1]]
        assert pinned[0] != pinned[1]
        remarks = []
        with open_workers(Placement(client=client), remarks.append):
            assert len(remarks) == 1 and "pinned" in remarks[0]
    eventually(lambda: client.run(thread_affinities) == before)  # Closing waits only a second for the workers.
    with open_workers(Placement(client=client, pin=False)):
        assert client.run(thread_affinities) == before
    assert client.status == "running"
    eventually(lambda: not any(client.run(lambda dask_worker: list(dask_worker.state.actors)).values()))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": -1}, "not -1"),
        ({"workers": 1.5}, "not 1.5"),
        ({"workers": True}, "not True"),
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "not both workers and scheduler"),
        ({"scheduler": ""}, "address"),
        ({"scheduler": "tcp://127.0.0.1:port"}, "tcp://host:8786"),
        ({"scheduler": "web://127.0.0.1:1"}, "tcp://host:8786"),
        ({"client": "tcp://127.0.0.1:1"}, "distributed.Client"),
    ],
)
def test_a_bad_placement_is_refused(options, message):
    with pytest.raises(InputError, match=message), open_workers(Placement(**options)):
        pass


def test_a_small_run_imports_neither_dask_nor_psutil():
    script = """
import sys
import threading
from biblend.runtime.placement import Placement
from biblend.runtime.opening import open_workers
from biblend.runtime.stopping import StopConditions
with open_workers(Placement()) as workers, StopConditions(None, "100GB", workers) as stop:
    assert stop.poll() is None
print(sorted({"dask", "distributed", "psutil"} & sys.modules.keys()))
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"


def test_a_long_call_on_a_thread_learns_that_the_run_has_ended():
    begun = threading.Event()

    def wait_for_the_end():
        should_stop = enclosing_stop.get()
        before = should_stop()
        begun.set()
        eventually(should_stop)
        return before, should_stop()

    threads = Threads(1)
    future = threads.submit(0, wait_for_the_end)
    assert begun.wait(60)
    threads.close()
    assert future.result() == (None, "interrupt")
