import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from books import FORMS, write_book

collect_ignore = [] if os.name == "posix" else ["runtime"]  # Those tests need terminals, sessions and signals.

_FIRST_USES = (
    "from biblend.solving.cells.loading import load_pricing; load_pricing()",
    "from biblend.solving.joint.loading import load_kernels; load_kernels()",
    "from biblend.solving.cells.loading import load_cubic_pricing; load_cubic_pricing()",
    "from biblend.solving.cells.loading import load_master; load_master()",
    "from biblend.covering.cover import load_kernels; load_kernels()",
)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes(config):
    """Fill the kernel cache first, or each process would compile everything for itself."""

    def use(code):
        subprocess.run([sys.executable, "-c", code], cwd=config.rootpath, capture_output=True)

    with ThreadPoolExecutor(2) as two_cores:
        list(two_cores.map(use, _FIRST_USES))


@pytest.fixture(params=FORMS)
def book(request, tmp_path):
    """Writes a small problem, with some sheets replaced, in each form."""
    return lambda **sheets: write_book(tmp_path / f"book{request.param}", sheets)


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
