import pytest
import tomli_w
from endless_problem import ENDLESS_GAP, ENDLESS_PROBLEM
from processes import Processes


@pytest.fixture(scope="session")
def kernels():
    """Compiled here, so that other processes find them in the cache."""
    from biblend.solving.cells import loading as cells
    from biblend.solving.joint import loading as joint

    cells.load_kernels()
    joint.load_kernels()


@pytest.fixture
def run(tmp_path, kernels):
    processes = Processes(tmp_path)
    yield processes
    processes.close()


@pytest.fixture
def endless(tmp_path, request):
    """The arguments of a solve that soon has recipes, and would take minutes to prove them."""
    spec = dict(ENDLESS_PROBLEM)
    if getattr(request, "param", "joint") == "cells":
        spec |= {"perturbation": "dosed", "robustness": 0.001}
    (tmp_path / "endless.toml").write_text(tomli_w.dumps(spec))
    return ["solve", "endless.toml", "--gap", ENDLESS_GAP, "--out", "out"]
