import pytest
import tomli_w
from benchmarks.instances import generate
from processes import Processes


@pytest.fixture(scope="session")
def kernels():
    """Compiled here, so that other processes find them in the cache."""
    from biblend.solving.quadratic.loading import load_kernels

    load_kernels()


@pytest.fixture
def run(tmp_path, kernels):
    processes = Processes(tmp_path)
    yield processes
    processes.close()


@pytest.fixture
def endless(tmp_path):
    """The arguments of a solve that soon has recipes, and would take hours to prove them."""
    (tmp_path / "endless.toml").write_text(tomli_w.dumps(generate("plant", 30, 1, products=12)))
    return ["solve", "endless.toml", "--gap", "1e-8", "--out", "out"]
