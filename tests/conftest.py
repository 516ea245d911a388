import os

import pytest

collect_ignore = [] if os.name == "posix" else ["runtime"]  # Those tests need terminals, sessions and signals.


@pytest.fixture(scope="session")
def client():
    """A client of a real two-process cluster on loopback. It is shared, so tests leave its workers alive."""
    from distributed import Client, LocalCluster

    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, scheduler_kwargs={"dashboard": False}, **loopback) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client
