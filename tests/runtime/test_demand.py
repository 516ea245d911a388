"""What dask's scheduler sees of a run: enough not to close, not to retire its workers, and to add some."""

from contextlib import contextmanager

import pytest
from distributed import Client, LocalCluster
from processes import ROOT, eventually

import biblend
from biblend.runtime.opening import open_workers
from biblend.runtime.placement import Placement
from biblend.sweeps import dispatch


@contextmanager
def adaptive_cluster(maximum):
    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=0, threads_per_worker=1, processes=False, **loopback) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        cluster.adapt(minimum=0, maximum=maximum, interval="100ms", wait_count=10)
        yield cluster.scheduler, client


def test_a_cluster_is_not_idle_while_a_run_has_it(client):
    def seen(dask_scheduler):
        dask_scheduler.check_idle()  # The first look only notes that tasks have changed.
        return dask_scheduler.check_idle() is not None, len(dask_scheduler.workers_to_close(n=2))

    with open_workers(Placement(client=client)):
        eventually(lambda: client.run_on_scheduler(seen) == (False, 0))
        assert client.gather(client.map(abs, [-1, -2, -3])) == [1, 2, 3]  # Other people's tasks still get threads.
        assert client.run_on_scheduler(seen) == (False, 0)
    eventually(lambda: client.run_on_scheduler(seen) == (True, 2))
    eventually(lambda: not any(client.run(lambda dask_worker: len(dask_worker.active_threads)).values()))


def test_an_adaptive_cluster_grows_from_nothing_for_a_solve_and_shrinks_after_it(kernels):
    with adaptive_cluster(maximum=2) as (scheduler, client):
        assert biblend.solve(ROOT / "configs/two-products.toml", client=client).status == "optimal"
        eventually(lambda: not scheduler.workers and not scheduler.tasks)


def test_an_adaptive_cluster_grows_to_its_maximum_for_a_long_sweep(kernels, tmp_path, monkeypatch):
    sweep = {
        "problem": ROOT / "configs/two-products.toml",
        "axes": {"materials.epoxy.cost": {"from": 100, "to": 150, "count": 100_000}},
    }

    class Grown(Exception):
        pass

    def deal_until_grown(self, workers, runners, in_flight, deal=dispatch.Dispatcher._deal):
        if len(runners) == 3:
            raise Grown
        deal(self, workers, runners, in_flight)

    monkeypatch.setattr(dispatch.Dispatcher, "_deal", deal_until_grown)
    with adaptive_cluster(maximum=3) as (scheduler, client):
        with pytest.raises(Grown):
            biblend.sweep(sweep, tmp_path, client=client, time_limit=60)
        eventually(lambda: not scheduler.tasks)
