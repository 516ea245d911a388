"""Installs biblend in .venv and runs the tests. Arguments go to pytest."""

import sys

from environment import install, run_module

# Tests that bring about their faults by means which only some systems have.
NEED_LINUX = ["tests/runtime"]  # terminals, namespaces, prlimit and CPU affinity
NEED_POSIX = [
    "tests/covering/test_cover_faults.py",
    "tests/cli/test_cli.py::test_ctrl_c_writes_what_is_known",
]  # signals


def main(arguments):
    left_out = (NEED_LINUX if sys.platform != "linux" else []) + (NEED_POSIX if sys.platform == "win32" else [])
    if left_out:
        print("Left out on this system:", *left_out, file=sys.stderr)
    options = [f"--deselect={test}" if "::" in test else f"--ignore={test}" for test in left_out]
    # The tests read and write their own files in Python's default encoding.
    variables = {"PYTHONUTF8": "1"} if sys.platform == "win32" else {}
    return run_module(install("test"), "pytest", *options, *arguments, **variables)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
