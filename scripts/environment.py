"""Makes the checkout's .venv on any system, with the standard library alone.

    python scripts/environment.py [EXTRA]

An old Python must be able to read this file, in order to be told that it is too old.
"""

import hashlib
import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
LEAST_PYTHON = (3, 11)


def program(environment, name):
    """Where a virtual environment keeps a program."""
    return environment / "Scripts" / f"{name}.exe" if sys.platform == "win32" else environment / "bin" / name


def run(*command, **options):
    """The exit code of a command. Ctrl-C reaches it too, and it may take its time to write what it has."""
    former = signal.signal(signal.SIGINT, lambda number, frame: None)
    try:
        code = subprocess.call([str(word) for word in command], cwd=ROOT, **options)
    finally:
        signal.signal(signal.SIGINT, former)
    return code if code >= 0 else 128 - code


def create(environment, *pip_arguments):
    """Make a virtual environment if need be, and install into it."""
    if sys.version_info < LEAST_PYTHON:
        wanted, found = ("{}.{}".format(*version) for version in (LEAST_PYTHON, sys.version_info))
        sys.exit(f"biblend needs Python {wanted} or later, and this is {found}; use a newer one, or set PYTHON to it")
    python = program(environment, "python")
    pip = (python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", *pip_arguments)
    # Windows cannot replace a python.exe that is running, as it is when the environment is active.
    active = Path(sys.prefix).resolve() == environment.resolve()
    for command in [pip] if active else [(sys.executable, "-m", "venv", environment), pip]:
        code = run(*command, stdout=sys.stderr)
        if code:
            print(f"biblend could not be installed in {environment}", file=sys.stderr)
            sys.exit(code)


def install(extra=""):
    """Install biblend in .venv, once for each content of pyproject.toml and place of the checkout."""
    environment = ROOT / ".venv"
    stamp = environment / f"installed-{extra or 'base'}"
    wanted = hashlib.sha256(os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest().encode()
    if not (program(environment, "python").exists() and stamp.exists() and stamp.read_bytes() == wanted):
        print("Installing biblend in .venv", file=sys.stderr, flush=True)
        create(environment, "--editable", f".[{extra}]" if extra else ".")
        stamp.write_bytes(wanted)
    return environment


def run_module(environment, *words, **variables):
    """The exit code of `python -m ...`, with the environment's programs first on the path."""
    python = program(environment, "python")
    path = os.pathsep.join([str(python.parent), os.environ.get("PATH", os.defpath)])
    return run(python, "-m", *words, env=dict(os.environ, PATH=path, **variables))


if __name__ == "__main__":
    install(*sys.argv[1:2])
