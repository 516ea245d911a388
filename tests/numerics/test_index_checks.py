"""Kernels check no index, so here they are run once with all checked. See index_checks.py."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest


def checked(*jobs):
    """The words of each line that the jobs print."""
    done = subprocess.run(
        [sys.executable, Path(__file__).with_name("index_checks.py"), *jobs],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-200:] + done.stderr
    return [line.split() for line in done.stdout.splitlines()]


def test_an_index_out_of_range_fails_in_records_rows_and_lanes():
    passed = {way: [int(index) for index in indices] for way, *indices in checked("probe")}
    one_number, eight_numbers = list(range(16)), list(range(9))
    assert passed == dict(field=one_number, matrix=one_number, row=one_number, load=eight_numbers, store=eight_numbers)


@pytest.mark.index_checks
def test_solve_and_cover_keep_every_index_in_range():
    with ThreadPoolExecutor(2) as two_cores:
        joint, *_ = two_cores.map(
            checked, ["solve-joint", *(f"compile-{part}" for part in ("pricing", "cubic", "master", "cover"))]
        )
        solved, covered, cubic = two_cores.map(checked, ["solve", "cover", "solve-cubic"])
    assert len(cubic) == 38 and min(int(cells) for (cells,) in cubic[30:]) > 0
    largest = [int(cells) for name, cells in solved if "-n64-" in name]
    assert len(largest) == 5 and min(largest) > 0
    assert len(joint) > 40 and min(int(lps) for _, lps in joint) > 0
    assert {complete for _, complete in covered} == {"True"}
