import runpy
import shutil
import sys
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def among_released_files(tmp_path, monkeypatch):
    """Each test works in its own copy of them."""
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("0.1.0"), tmp_path / "released"))


@pytest.fixture
def command(capsys, monkeypatch):
    """Runs `python -m biblend` in this process, checks its exit code, and gives all that it printed."""

    def run(line, code=0):
        monkeypatch.setattr(sys, "argv", ["biblend", *line.split()])
        with pytest.raises(SystemExit) as ended:
            runpy.run_module("biblend", run_name="__main__")
        out, err = capsys.readouterr()
        assert ended.value.code == code, err
        return out if "--json" in line and code != 2 else out + err

    return run
